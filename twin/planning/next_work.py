"""What a train needs next: which stage, which measure, when, and what waiting costs."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal, get_args

import numpy as np

from twin.membranes.events.course import Condition
from twin.membranes.forecast.blend import FURTHEST_DAYS, LONGEST_SILENCE_DAYS
from twin.membranes.forecast.prospects import Prospect, prospects
from twin.planning.cheapest_day import Cycle, read_cycle
from twin.stats.arrays import Array

Status = Literal["due", "ahead", "unknown", "possible", "clear"]  # the most urgent first

STALE_DAYS = 7
LEVEL_READINGS = 3
WORTH_CLEANING = 0.25  # of the worst stage's fouling
CLEAR_OF_THE_SEASON = 0.1


@dataclass(frozen=True)
class Remedy:
    """A standing diagnosis: `stage` is None for all, and `words` name the cause."""

    stage: int | None
    cause: str
    words: str
    advice: str
    cleaning_helps: bool


@dataclass(frozen=True, eq=False)
class Economics:
    """`fouling_cost` is by day of the record, NaN where unknown. `cleaning_price` is the whole
    train's, and `stage_shares` each stage's share of its elements, and so of that price."""

    fouling_cost: Array
    cleaning_price: float
    stage_shares: tuple[float, ...] = (1.0,)


@dataclass(frozen=True, eq=False)
class Standing:
    """One measure of one stage against its warning limit, on a given day.

    `days` are the 5th, 50th and 95th percentile to that limit, however far the record supports
    them. `depth` is 0 at the warning limit and 1 at the critical one. `change` is against the last
    cleaned level. `awaiting` is the day of work whose effect no reading has shown yet.
    """

    prospect: Prospect
    status: Status
    days: Array
    horizon_days: int
    value: float
    warning: float
    depth: float
    change: float
    last_reading: date
    silent_days: int
    awaiting: date | None

    @property
    def urgency(self) -> tuple[float, ...]:
        """Least for the most urgent."""
        days = {"ahead": self.days[1], "possible": self.days[0]}.get(self.status, 0)
        return get_args(Status).index(self.status), days, -np.nan_to_num(self.depth, nan=-np.inf)


@dataclass(frozen=True, eq=False)
class Advice:
    """`first` is the measure that decides, and `others` the rest, the most urgent first.

    `days_to_clean` count from `as_of`: the cheapest day or the limit's, whichever is sooner; None
    if neither is within a year, or if no cleaning helps. `stages_to_clean` are the fouled ones.
    """

    as_of: date
    first: Standing
    others: tuple[Standing, ...]
    remedy: Remedy | None
    stages_to_clean: tuple[int, ...]
    cycle: Cycle | None
    days_to_clean: int | None


def advise(
    condition: Condition,
    economics: Economics | None = None,
    remedies: Sequence[Remedy] = (),
    as_of: date | None = None,
    known: Sequence[Prospect] | None = None,
) -> Advice | None:
    """From the record so far; None if it has no reading. `known` spares forecasting again."""
    as_of = as_of or condition.record.last_day
    every = [
        _standing(each, condition, as_of)
        for each in (prospects(condition) if known is None else known)
        if np.isfinite(each.course.values).any()
    ]
    if not every:
        return None
    # One dead instrument must not hide what the others show.
    newest = min(each.silent_days for each in every)
    first, *others = sorted(
        every, key=lambda each: (each.silent_days > newest + _patience(each.status), each.urgency)
    )
    fouling = _fouling_by_stage(every)
    worst = max(fouling, key=fouling.__getitem__)
    stages = {stage for stage, own in fouling.items() if own >= WORTH_CLEANING * fouling[worst]}
    if first.status in ("due", "ahead"):
        stages.add(first.prospect.course.stage)
    remedy = _remedy(first, remedies)
    days, cycle = first.days[1], None
    is_real = condition.record.has_temperature or fouling[worst] >= CLEAR_OF_THE_SEASON
    if economics and is_real and first.status != "unknown":
        runs = next(iter(condition.of_stage(worst).values())).runs
        cycle = read_cycle(economics.fouling_cost, [run.first for run in runs if run.worked])
        price = economics.cleaning_price * sum(economics.stage_shares[s - 1] for s in stages)
        days = np.nanmin([cycle.days_to_cheapest(price) if cycle else np.inf, days])
    if first.status != "unknown":
        days = np.nanmin([days, *(each.days[1] for each in others if each.status != "unknown")])
    helps = remedy is None or remedy.cleaning_helps or first.status not in ("due", "ahead")
    to_clean = round(days) if helps and days <= FURTHEST_DAYS else None
    return Advice(as_of, first, tuple(others), remedy, tuple(sorted(stages)), cycle, to_clean)


def urgency(advice: Advice | None) -> tuple[float, ...]:
    """Least for the train that comes first. One with no data comes with the other unknowns."""
    return advice.first.urgency if advice else (get_args(Status).index("unknown"), np.inf)


def _patience(status: Status) -> int:
    return LONGEST_SILENCE_DAYS if status == "due" else STALE_DAYS


def _standing(prospect: Prospect, condition: Condition, as_of: date) -> Standing:
    course, record = prospect.course, condition.record
    measure, today = course.measure, record.index(as_of)
    read = np.flatnonzero(np.isfinite(course.values))
    last = read[-1]
    run_start = max(run.first for run in course.runs if run.first <= last)
    latest = read[read >= run_start][-LEVEL_READINGS:]
    warning, critical = course.warning[last], course.critical[last]
    value = float(course.values[last])
    awaiting = [
        event.day
        for event in condition.events
        if event.restores and event.is_on(course.stage) and record.index(event.day) > last
    ]
    usual_gap = np.median(np.diff(read[-10:])) if len(read) > 1 else 1
    is_stale = today - last > max(STALE_DAYS, 2 * usual_gap)
    horizon, days = prospect.against_limit.horizon_days, prospect.days_to_limit(today)
    status: Status
    if course.past("warning")[last] and not awaiting:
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
        depth=float((np.median(course.values[latest]) - warning) / (critical - warning)),
        change=float(course.change[last]),
        last_reading=record.day(last),
        silent_days=int(today - last),
        awaiting=max(awaiting, default=None),
    )


def _fouling_by_stage(standings: Sequence[Standing]) -> dict[int, float]:
    """The largest change since cleaning, among the measures that only fouling moves."""
    fouling: dict[int, float] = {}
    for each in standings:
        course = each.prospect.course
        change = 0 if course.measure.ages else np.nan_to_num(each.change)
        fouling[course.stage] = max(fouling.get(course.stage, 0), change)
    return fouling


def _remedy(standing: Standing, remedies: Sequence[Remedy]) -> Remedy | None:
    """Damage shows in the measure that ages, and fouling in any."""
    course = standing.prospect.course
    own = [each for each in remedies if each.stage in (None, course.stage)]
    damage = [each for each in own if not each.cleaning_helps and course.measure.ages]
    return next(iter(damage or [each for each in own if each.cleaning_helps]), None)
