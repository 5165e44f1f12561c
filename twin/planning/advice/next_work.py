"""What a train's readings call for: the limit that is nearest, its cause, and each stage's need."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import get_args

import numpy as np

from twin.membranes.events.condition import Condition
from twin.membranes.fouling.causes import UNKNOWN
from twin.membranes.fouling.diagnosis import Diagnosis
from twin.membranes.state.blend import LEAST_HORIZON_DAYS, LONGEST_SILENCE_DAYS
from twin.membranes.state.today import FoulingState
from twin.planning.advice.standing import STALE_DAYS, LimitStatus, Status, limit_status
from twin.planning.advice.work_list import NEAR_DAYS, Need, NextJob, TrainPlan, plan_work
from twin.planning.futures.outlook import forecasts_of
from twin.planning.trains import PlannedStage
from twin.stats.arrays import Array
from twin.stats.estimate import Estimate

LEAST_FOULING = 0.05  # below this, a rise in salt passage is not fouling's doing
CLEAR_OF_THE_SEASON = 0.1  # the makers' trigger for lost flow


@dataclass(frozen=True)
class Renewal:
    """The days until a cleaned stage no longer meets this measure's limits."""

    stage: int
    measure: str
    days: Estimate


@dataclass(frozen=True, eq=False)
class Assessment:
    """`first` is the measure that is nearest to a limit, and `others` the rest, in that order.

    `causes` and `needs` are by stage; a cause is what fouls it. `faults` are the open diagnoses
    that no cleaning mends. `renewal` is the soonest need for new elements.
    """

    as_of: date
    recorded_from: date
    first: LimitStatus
    others: tuple[LimitStatus, ...]
    causes: Mapping[int, Diagnosis]
    faults: tuple[Diagnosis, ...]
    needs: Mapping[int, Need]
    renewal: Renewal | None

    @property
    def days_to_limit(self) -> Array:
        """The 5th, 50th and 95th percentile for any measure; NaN if unknown or unsupported."""
        if self.first.status == "unknown":
            return self.first.days
        fresh = [each for each in self.others if each.status not in ("due", "unknown")]
        return np.fmin.reduce([each.supported_days for each in (self.first, *fresh)])

    @property
    def cleaning_helps(self) -> bool:
        """Whether a cleaning would keep the first measure from its limit, if that is in sight."""
        trend = self.first.trend
        is_beyond = trend.measure.name in self.needs[trend.stage].beyond_cleaning
        return not (is_beyond and self.first.status in ("due", "ahead"))

    def is_near(self, job: NextJob | None) -> bool:
        """Whether to ask for the job now: it is to be ordered, or its limit is in sight."""
        if job is None:
            return False
        in_sight = job.why == "limit" and self.first.status == "ahead"
        return in_sight or (job.day - self.as_of).days <= NEAR_DAYS + 1


def next_job(condition: Condition, plan: TrainPlan) -> NextJob | None:
    """A train's first stop under a plan, as a refresh finds it, with no store and no diagnosis."""
    found = assess_needs(condition, plan.train.stages, forecasts_of(plan.futures.values()))
    return plan_work(plan, found.needs if found else {}).job


def assess_needs(
    condition: Condition,
    stages: Sequence[PlannedStage],
    forecasts: Mapping[tuple[int, str], Array],
    diagnoses: Sequence[Diagnosis] = (),
    as_of: date | None = None,
) -> Assessment | None:
    """From the record so far; None if it has no reading. `forecasts` are by stage and measure."""
    as_of = as_of or condition.record.last_day
    states = {(x.number, name): state for x in stages for name, state in x.states.items()}
    every = [
        limit_status(
            trend,
            forecasts.get(key),
            states[key].horizon_days if key in states else LEAST_HORIZON_DAYS,
            condition,
            as_of,
        )
        for key, trend in condition.trends.items()
        if np.isfinite(trend.values).any()
    ]
    if not every:
        return None
    newest = min(each.silent_days for each in every)

    def is_dead(each: LimitStatus) -> bool:
        """One dead instrument must not hide what the others show."""
        patience = LONGEST_SILENCE_DAYS if each.status == "due" else STALE_DAYS
        return each.silent_days > newest + patience

    first, *others = sorted(every, key=lambda each: (is_dead(each), each.urgency))
    faults, causes, needs = tuple(filter(_is_fault, diagnoses)), {}, {}
    for stage in sorted({each.trend.stage for each in every}):
        own = [each for each in every if each.trend.stage == stage]
        # Early in a run too little has happened to tell a cause, so the last that told one speaks.
        told = [each for each in diagnoses if each.stage in (None, stage) and _is_fouling(each)]
        if told:
            causes[stage] = told[-1]
        is_damaged = any(fault.stage in (None, stage) for fault in faults)
        alive = [each for each in own if not is_dead(each)]
        needs[stage] = _need(own, alive, causes.get(stage), is_damaged)
    return Assessment(
        as_of,
        condition.record.first_day,
        first,
        tuple(others),
        causes,
        faults,
        needs,
        _renewal(states),
    )


def urgency(found: Assessment | None, job: NextJob | None = None) -> tuple[float, ...]:
    """Least for the train that comes first: those past a limit, then those that want work, by its
    day, then the rest. One with no data comes with the other unknowns."""
    if not found:
        return get_args(Status).index("unknown"), np.inf
    first = found.first
    if first.status in ("due", "unknown"):
        return first.urgency
    days = [first.days[1]] if first.status == "ahead" else []
    days += [(job.day - found.as_of).days] if job and found.is_near(job) else []
    days += [0] if found.faults else []
    return (get_args(Status).index("ahead"), min(days), *first.urgency) if days else first.urgency


def _need(
    own: Sequence[LimitStatus],
    alive: Sequence[LimitStatus],
    cause: Diagnosis | None,
    is_damaged: bool,
) -> Need:
    """Salt passage calls for a cleaning only beside fouling, and with no damage to explain it."""
    salts = [each for each in own if each.trend.measure.ages]
    is_fouled = any(each.fouled >= LEAST_FOULING for each in own if each not in salts)
    # With no temperature, cold water's energy would be taken for fouling's.
    is_clear = any(
        not each.trend.uncorrected[-1]
        or each.fouled >= max(CLEAR_OF_THE_SEASON, abs(each.trend.season[-1] - 1))
        for each in own
        if each not in salts
    )
    beyond = salts if is_damaged or not is_fouled else []
    judged = [each for each in alive if each.status != "unknown"]
    days = min((each.days[1] for each in judged if each not in beyond), default=np.inf)
    just_cleaned = not judged and any(each.awaiting for each in own)
    is_repeat = any(each.failed for each in judged if each not in beyond)
    return Need(
        max(days - 1, 0),
        cause.cause.chemistry if cause and not is_repeat else None,
        [each.trend.measure.name for each in beyond],
        silent=not judged and not just_cleaned,
        just_cleaned=just_cleaned,
        may_be_the_season=not is_clear,
    )


def _is_fault(diagnosis: Diagnosis) -> bool:
    return diagnosis.is_open and (diagnosis.sudden or not diagnosis.cause.cleaning_helps)


def _is_fouling(diagnosis: Diagnosis) -> bool:
    cause = diagnosis.cause
    return not diagnosis.sudden and cause.cleaning_helps and cause.name != UNKNOWN.name


def _renewal(states: Mapping[tuple[int, str], FoulingState]) -> Renewal | None:
    dated = [
        Renewal(*key, state.days_left)
        for key, state in states.items()
        if state.days_left and np.isfinite(state.days_left.value)
    ]
    return min(dated, key=lambda each: each.days.value, default=None)
