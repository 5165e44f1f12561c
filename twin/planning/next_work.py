"""What a train needs next: which stage, which measure, when, and what waiting costs."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal, get_args

import numpy as np

from twin.membranes.events.condition import Condition, Trend
from twin.membranes.fit.residue import Residues
from twin.membranes.forecast.blend import FURTHEST_DAYS, LONGEST_SILENCE_DAYS
from twin.membranes.forecast.prospects import Prospect, prospects
from twin.membranes.fouling.causes import UNKNOWN
from twin.membranes.fouling.diagnosis import Diagnosis
from twin.planning.cheapest_day import Cycle, NextCleaning, StageDue, next_cleaning, read_cycle
from twin.stats.arrays import Array
from twin.stats.estimate import Estimate

Status = Literal["due", "ahead", "unknown", "possible", "clear"]  # the most urgent first

STALE_DAYS = 7
LEVEL_READINGS = 3
WORTH_CLEANING = 0.25  # of the worst stage's fouling
CLEAR_OF_THE_SEASON = 0.1
LEAST_FOULING = 0.05  # below this, a rise in salt passage is not fouling's doing
RECENT_RUNS = 4
MONTH_DAYS = 30
MARGIN_SDS = 3  # of the readings' error, kept between a stage and its limit
MOST_MARGIN = 1 / 3  # of the way from the limit back to the cleaned level
PACE_DAYS = 7
MOST_MARGIN_DAYS = 7  # for the forecast's error: the likeliest day is too late half the time


@dataclass(frozen=True, eq=False)
class Economics:
    """`fouling_cost` is by stage and day of the record, NaN where unknown. `cleaning_price` is the
    whole train's, and `stage_shares` each stage's share of its elements, and so of that price."""

    fouling_cost: Array
    cleaning_price: float
    stage_shares: tuple[float, ...] = (1.0,)


@dataclass(frozen=True, eq=False)
class Standing:
    """One measure of one stage against its warning limit, on a given day.

    `days` are the 5th, 50th and 95th percentile to that limit, however far the record supports
    them. `depth` is 0 at the warning limit and 1 at the critical one. `change` is against the last
    cleaned level, and `allowed` is the change at the limit. `awaiting` is the day of work whose
    effect no reading has shown yet; `failed` that of recent work which left it past the limit.
    """

    prospect: Prospect
    status: Status
    days: Array
    horizon_days: int
    value: float
    warning: float
    depth: float
    change: float
    allowed: float
    last_reading: date
    silent_days: int
    awaiting: date | None
    failed: date | None

    @property
    def supported_days(self) -> Array:
        """`days`, NaN beyond the horizon."""
        return np.where(self.days <= self.horizon_days, self.days, np.nan)

    @property
    def urgency(self) -> tuple[float, ...]:
        """Least for the most urgent."""
        days = np.nan_to_num(self.days[int(self.status == "ahead")], posinf=np.inf)
        return get_args(Status).index(self.status), days, -np.nan_to_num(self.depth, nan=-np.inf)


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
    first: Standing
    others: tuple[Standing, ...]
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
        _standing(each, condition, as_of)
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
    condition: Condition, economics: Economics, standings: Sequence[Standing], as_of: date
) -> NextCleaning:
    """Each stage has its own cycle, price and limits."""
    due, today = {}, condition.record.index(as_of)
    for stage, cost in enumerate(np.atleast_2d(economics.fouling_cost), 1):
        runs = next((trend.runs for trend in condition.of_stage(stage).values()), ())
        cycle = read_cycle(cost, [run.first for run in runs if run.worked])
        price = economics.cleaning_price * economics.stage_shares[stage - 1]
        limits = [_safe_days(x, today) for x in standings if x.prospect.trend.stage == stage]
        cheapest = cycle.days_to_cheapest(price) if cycle else np.inf
        due[stage] = StageDue(cycle, cheapest, min(limits, default=np.inf))
    return next_cleaning(due)


def _safe_days(standing: Standing, today: int) -> float:
    """For which the true level should stay inside the limit, and not only its readings. Both the
    present level and the cleaned one, from which a limit may count, are read with an error."""
    if standing.status == "due":
        return 0.0
    prospect, trend = standing.prospect, standing.prospect.trend
    measure, limit = trend.measure, prospect.limit[-1]
    error = trend.noise.share * np.sqrt(1 + measure.relative)
    room = np.fmax(measure.change(limit, trend.runs[-1].cleaned), 0)
    margin = float(min(MARGIN_SDS * error, MOST_MARGIN * room))
    soonest, likeliest, _ = prospect.days_to_limit(today, margin)
    forecast = max(soonest, likeliest - MOST_MARGIN_DAYS) - 1
    return min(forecast, _days_at_this_pace(trend, limit * (1 - measure.worse * margin), today))


def _days_at_this_pace(trend: Trend, limit: float, today: int) -> float:
    """A forecast is slow to believe an upset. So if the last week's readings clearly worsen, and
    would pass the limit within another, their line is believed instead."""
    days = np.arange(max(trend.runs[-1].first, today - PACE_DAYS + 1), len(trend.values))
    days = days[np.isfinite(trend.values[days])]
    if len(days) < LEVEL_READINGS:
        return np.inf
    beyond = trend.measure.change(trend.values[days] / trend.season[days], limit)
    centred = days - days.mean()
    spread = centred @ centred
    pace = centred @ beyond / spread
    if not pace > MARGIN_SDS * trend.noise.share / np.sqrt(spread):
        return np.inf
    left = days.mean() - beyond.mean() / pace - today
    return max(left - 1, 0) if left <= PACE_DAYS else np.inf


def _patience(status: Status) -> int:
    return LONGEST_SILENCE_DAYS if status == "due" else STALE_DAYS


def _standing(prospect: Prospect, condition: Condition, as_of: date) -> Standing:
    trend, record = prospect.trend, condition.record
    measure, today = trend.measure, record.index(as_of)
    read = np.flatnonzero(np.isfinite(trend.values))
    last = read[-1]
    run = next(each for each in reversed(trend.runs) if each.first <= last)
    latest = read[read >= run.first][-LEVEL_READINGS:]
    warning, critical = trend.warning[last], trend.critical[last]
    value = float(trend.values[last])
    awaiting = [
        event.day
        for event in condition.events
        if event.restores and event.is_on(trend.stage) and record.index(event.day) > last
    ]
    usual_gap = np.median(np.diff(read[-10:])) if len(read) > 1 else 1
    is_stale = today - last > max(STALE_DAYS, 2 * usual_gap)
    horizon, days = prospect.against_limit.horizon_days, prospect.days_to_limit(today)
    past, earlier = trend.past("warning"), read[read < run.first]
    stayed = measure.is_past(trend.values, trend.warning)[read[read >= run.first]].all()
    # A recovery that fell short of the limit does not start the count of readings again.
    is_due = past[last] or (stayed and not run.worked and past[earlier[-1:]].any())
    logged = run.event.day if run.event and run.event.origin == "logged" else None
    has_failed = is_due and stayed and today - run.first <= MONTH_DAYS
    status: Status
    if is_due and not awaiting:
        status, days = "due", np.zeros(3)
    elif awaiting or is_stale or np.isnan(days[1]):
        status, days = "unknown", np.full(3, np.nan)
    else:
        if measure.is_past(value, warning):  # one reading, which the next may or may not confirm
            days[0] = 0
        status = "ahead" if days[1] <= horizon else "possible" if days[0] <= horizon else "clear"
    return Standing(
        prospect=prospect,
        status=status,
        days=days,
        horizon_days=horizon,
        value=value,
        warning=float(warning),
        depth=float((np.median(trend.values[latest]) - warning) / (critical - warning)),
        change=float(trend.change[last]),
        allowed=float(measure.change(warning, trend.cleaned[last] * trend.season[last])),
        last_reading=record.day(last),
        silent_days=int(today - last),
        awaiting=max(awaiting, default=None),
        failed=logged if has_failed else None,
    )


def _fouling_by_stage(standings: Sequence[Standing], days_ahead: int = 0) -> dict[int, float]:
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


def _diagnosis(standing: Standing, diagnoses: Sequence[Diagnosis]) -> Diagnosis | None:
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
