"""What a train needs next: which stage, which measure, when, and what waiting costs."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import get_args

import numpy as np

from twin.membranes.events.condition import Condition
from twin.membranes.fit.residue import Residues
from twin.membranes.forecast.blend import FURTHEST_DAYS, LONGEST_SILENCE_DAYS
from twin.membranes.forecast.prospects import Prospect, prospects
from twin.membranes.fouling.causes import UNKNOWN
from twin.membranes.fouling.diagnosis import Diagnosis
from twin.planning.advice.standing import (
    MONTH_DAYS,
    STALE_DAYS,
    LimitStatus,
    Status,
    limit_status,
    safe_days,
)
from twin.planning.futures.cheapest_day import (
    Cycle,
    NextCleaning,
    StageDue,
    next_cleaning,
    read_cycle,
)
from twin.stats.arrays import Array
from twin.stats.estimate import Estimate

WORTH_CLEANING = 0.25  # of the worst stage's fouling
CLEAR_OF_THE_SEASON = 0.1
LEAST_FOULING = 0.05  # below this, a rise in salt passage is not fouling's doing
RECENT_RUNS = 4


@dataclass(frozen=True, eq=False)
class Economics:
    """`fouling_cost` is by stage and day of the record, NaN where unknown. `cleaning_price` is the
    whole train's, and `stage_shares` each stage's share of its elements, and so of that price."""

    fouling_cost: Array
    cleaning_price: float
    stage_shares: tuple[float, ...] = (1.0,)


@dataclass(frozen=True)
class Renewal:
    """The days until a cleaned stage no longer meets this measure's limits."""

    stage: int
    measure: str
    days: Estimate


@dataclass(frozen=True, eq=False)
class Advice:
    """`first` is the measure that decides, and `others` the rest, the most urgent first.

    `diagnosis` is the likely cause of the first, and `faults` are the open ones that no cleaning
    mends. `days_to_clean` count from `as_of`: the cheapest day or the limit's, whichever is sooner;
    None if neither is within a year, or if no cleaning helps. `stages_to_clean` are the fouled
    ones. `renewal` is the soonest need for new elements. If `for_energy`, the limits would allow a
    later cleaning.
    """

    as_of: date
    first: LimitStatus
    others: tuple[LimitStatus, ...]
    diagnosis: Diagnosis | None
    faults: tuple[Diagnosis, ...]
    cleaning_helps: bool
    stages_to_clean: tuple[int, ...]
    cycle: Cycle | None
    days_to_clean: int | None
    renewal: Renewal | None
    for_energy: bool = False

    @property
    def is_cleaning_near(self) -> bool:
        """Within the horizon: no day further off is sure enough to ask for."""
        return self.days_to_clean is not None and self.days_to_clean <= self.first.horizon_days

    @property
    def days_to_limit(self) -> Array:
        """The 5th, 50th and 95th percentile for any measure; NaN if unknown or unsupported."""
        if self.first.status == "unknown":
            return self.first.days
        fresh = [each for each in self.others if each.status not in ("due", "unknown")]
        return np.fmin.reduce([each.supported_days for each in (self.first, *fresh)])


def advise(
    condition: Condition,
    economics: Economics | None = None,
    diagnoses: Sequence[Diagnosis] = (),
    as_of: date | None = None,
    known: Sequence[Prospect] | None = None,
    residues: Residues | None = None,
) -> Advice | None:
    """From the record so far; None if it has no reading. `known` spares forecasting again."""
    as_of = as_of or condition.record.last_day
    every = [
        limit_status(each, condition, as_of)
        for each in (prospects(condition) if known is None else known)
        if np.isfinite(each.trend.values).any()
    ]
    if not every:
        return None
    # One dead instrument must not hide what the others show.
    newest = min(each.silent_days for each in every)
    first, *others = sorted(
        every, key=lambda each: (each.silent_days > newest + _patience(each.status), each.urgency)
    )
    fouling = _fouling_by_stage(every)
    coming = _fouling_by_stage(every, days_ahead=MONTH_DAYS)
    worst = max(coming, key=coming.__getitem__)
    stages = {stage for stage, own in coming.items() if own >= WORTH_CLEANING * coming[worst]}
    if first.status in ("due", "ahead"):
        stages.add(first.prospect.trend.stage)
    days, cycle, for_energy = first.days[1], None, False
    # Where temperature is not measured, cold water's energy would be taken for fouling's.
    season = max(abs(each.prospect.trend.season[-1] - 1) for each in every)
    is_real = condition.record.has_temperature or fouling[worst] >= max(CLEAR_OF_THE_SEASON, season)
    if first.status != "unknown":
        fresh = [first, *(each for each in others if each.status not in ("due", "unknown"))]
        days = min(each.days[1] for each in fresh)
        if economics and is_real:
            # The other measures that are past a limit count unless the first says they are stale.
            due = [each for each in others if each.status == first.status == "due"]
            watched = [*fresh, *(each for each in due if not each.prospect.trend.measure.ages)]
            cleaning = _cheapest(condition, economics, watched, as_of)
            if cleaning.cycle:
                days, chosen, cycle, for_energy = cleaning
                stages = set(chosen)
    trend, diagnosis = first.prospect.trend, _diagnosis(first, diagnoses)
    helps = True
    if trend.measure.ages and first.status in ("due", "ahead"):
        is_damage = diagnosis is not None and _is_fault(diagnosis)
        helps = not is_damage and fouling[trend.stage] >= LEAST_FOULING
    return Advice(
        as_of=as_of,
        first=first,
        others=tuple(others),
        diagnosis=diagnosis,
        faults=tuple(filter(_is_fault, diagnoses)),
        cleaning_helps=helps,
        stages_to_clean=tuple(sorted(stages)),
        cycle=cycle,
        days_to_clean=round(days) if helps and days <= FURTHEST_DAYS else None,
        renewal=_renewal(residues or {}),
        for_energy=for_energy,
    )


def urgency(advice: Advice | None) -> tuple[float, ...]:
    """Least for the train that comes first: those past a limit, then those that want work, by its
    day, then the rest. One with no data comes with the other unknowns."""
    if not advice:
        return get_args(Status).index("unknown"), np.inf
    first = advice.first
    if first.status in ("due", "unknown"):
        return first.urgency
    days = [first.days[1]] if first.status == "ahead" else []
    days += [advice.days_to_clean or 0] if advice.is_cleaning_near else []
    days += [0] if advice.faults and not advice.is_cleaning_near else []
    return (get_args(Status).index("ahead"), min(days), *first.urgency) if days else first.urgency


def _cheapest(
    condition: Condition, economics: Economics, standings: Sequence[LimitStatus], as_of: date
) -> NextCleaning:
    """Each stage has its own cycle, price and limits."""
    due, today = {}, condition.record.index(as_of)
    for stage, cost in enumerate(np.atleast_2d(economics.fouling_cost), 1):
        runs = next((trend.runs for trend in condition.of_stage(stage).values()), ())
        cycle = read_cycle(cost, [run.first for run in runs if run.worked])
        price = economics.cleaning_price * economics.stage_shares[stage - 1]
        limits = [safe_days(x, today) for x in standings if x.prospect.trend.stage == stage]
        cheapest = cycle.days_to_cheapest(price) if cycle else np.inf
        due[stage] = StageDue(cycle, cheapest, min(limits, default=np.inf))
    return next_cleaning(due)


def _patience(status: Status) -> int:
    return LONGEST_SILENCE_DAYS if status == "due" else STALE_DAYS


def _fouling_by_stage(standings: Sequence[LimitStatus], days_ahead: int = 0) -> dict[int, float]:
    """The largest change since cleaning, now or then, of the measures that only fouling moves."""
    fouling = {each.prospect.trend.stage: 0.0 for each in standings}
    for each in standings:
        trend, forecaster = each.prospect.trend, each.prospect.against_limit
        if not trend.measure.ages:
            now, then = forecaster.median(forecaster.trace.days[-1:], [0, days_ahead])[0]
            change = each.change + np.fmax(trend.measure.change(then, now), 0)
            fouling[trend.stage] = float(np.fmax(fouling[trend.stage], change))
    return fouling


def _is_fault(diagnosis: Diagnosis) -> bool:
    return diagnosis.is_open and (diagnosis.sudden or not diagnosis.cause.cleaning_helps)


def _diagnosis(standing: LimitStatus, diagnoses: Sequence[Diagnosis]) -> Diagnosis | None:
    """A fault shows in the measure that ages, and fouling in any. Early in a run too little has
    happened to tell a cause, so the last runs speak for it."""
    trend = standing.prospect.trend
    runs = [each for each in diagnoses if not each.sudden][-RECENT_RUNS:]
    fouling = [each for each in runs if each.cause.cleaning_helps and each.cause != UNKNOWN]
    faults = [each for each in diagnoses if _is_fault(each) and trend.measure.ages]
    own = [each for each in (*fouling, *faults) if each.stage in (None, trend.stage)]
    return own[-1] if own else None


def _renewal(residues: Residues) -> Renewal | None:
    dated = [
        Renewal(*key, residue.days_left)
        for key, residue in residues.items()
        if residue.days_left and np.isfinite(residue.days_left.value)
    ]
    return min(dated, key=lambda each: each.days.value, default=None)
