"""Cut a stage's measures into runs at its work, and take the levels that each is held against."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from twin.membranes.events.condition import Run, Trend
from twin.membranes.events.detection import DAMAGING_SALT_RISE, SAME_JOB_DAYS, Sign, break_days
from twin.membranes.events.record import Event, TrainRecord
from twin.membranes.events.recoveries import STOPPED_HOURS, DailySeries, best_sustained
from twin.membranes.events.season import (
    CLEANINGS_MOVE,
    FASTEST_DEGC_A_DAY,
    SEASON_DAYS,
    YEAR_DAYS,
    YEARLY_SWING_DEGC,
)
from twin.membranes.measures import PERMEABILITY, Measure
from twin.membranes.normalise.baseline import steady_period
from twin.stats.arrays import Array, runs
from twin.stats.levels import UNKNOWN, Level, edge_levels, find_spikes

BRIEF_READINGS = 2  # a longer spike could confirm a warning, so it is kept
LEAST_REGAINED = 1 / 3  # by judgement, near the default of `weak_cleaning_share`


class _WorkResult(NamedTuple):
    """What one piece of work did to one measure. `limit` is its warning limit."""

    measure: Measure
    cleaned: float
    before: Level
    after: Level
    limit: float
    year_before: Callable[[], float]

    @property
    def gain(self) -> float:
        return float(self.measure.change(self.before.value, self.after.value))


def stage_trends(
    record: TrainRecord,
    stage: int,
    series: Mapping[str, DailySeries],
    events: Sequence[Event],
    signs: Sequence[Sign],
) -> dict[str, Trend]:
    """`events` and `signs` are those of this stage. No season is allowed for yet."""
    work = {
        record.index(event.day): event
        for event in sorted(events, key=lambda each: each.replaces)
        if event.restores and 0 < record.index(event.day) < record.days
    }
    firsts = [0, *sorted(work)]
    ends = [*firsts[1:], record.days]
    unsettled, breaks = _days_of_work(record, work, signs), break_days(record, events)
    renewed = [day for day in firsts if not day or work[day].replaces]

    starting = np.zeros(record.days, bool)
    for day in renewed:
        duty = None if day else record.stages[stage - 1].duty
        starting[_commissioning(series, duty, day, ends[firsts.index(day)])] = True
    if record.baseline:
        starting[max(record.index(record.baseline[0]), 0) : ends[0]] = False

    believed, calm, edges = {}, {}, {}
    for name, each in series.items():
        values = np.where(unsettled | starting, np.nan, each.values)
        spikes = find_spikes(values, each.noise, breaks)
        calm[name] = np.where(spikes, np.nan, values)
        believed[name] = np.where(_brief(values, spikes), np.nan, values)
        starts, finishes = edge_levels(calm[name], firsts, each.noise)
        edges[name] = list(zip([UNKNOWN, *finishes], starts, strict=False))

    limits = {
        name: record.stages[stage - 1].limits.get(name, (s.measure.warning, s.measure.critical))
        for name, s in series.items()
    }
    found: dict[str, list[Run]] = {name: [] for name in series}
    cleaned, baseline = dict.fromkeys(series, np.nan), dict.fromkeys(series, np.nan)
    taken = dict.fromkeys(series, 0)
    for number, (first, end) in enumerate(zip(firsts, ends, strict=True)):
        is_new = first in renewed
        worked = is_new or _worked(
            [
                _WorkResult(
                    s.measure,
                    cleaned[n],
                    *edges[n][number],
                    limits[n][0],
                    _year_before(s.measure, calm[n], first, record.uncorrected[first]),
                )
                for n, s in series.items()
                if s.measure.least_recovery and np.isfinite(edges[n][number][1].value)
            ]
        )
        flow = edges[PERMEABILITY.name][number] if PERMEABILITY.name in edges else (UNKNOWN,) * 2
        descaled = flow[1].value > (1 + CLEANINGS_MOVE) * flow[0].value
        for name in series:
            before, after = edges[name][number]
            if is_new:
                life_end = min((day for day in renewed if day > first), default=record.days)
                baseline[name] = _in_baseline(record, calm[name], first, life_end)
                cleaned[name] = np.nan
            if np.isnan(baseline[name]):
                baseline[name] = after.value
            most = _undamaged(record, series[name].measure, cleaned[name], taken[name], first)
            if descaled and not before.value > most:  # scale had covered it, and that is no damage
                most = np.inf
            if np.isnan(cleaned[name]) or (worked and after.value <= most):
                cleaned[name], taken[name] = after.value, first
            run = Run(first, end, work.get(first), before, after, worked, np.nan, baseline[name])
            found[name].append(replace(run, cleaned=cleaned[name]))
    flat, blind = np.ones(record.days), record.uncorrected
    return {
        name: Trend(
            stage,
            s.measure,
            believed[name],
            s.noise,
            (*found[name],),
            flat,
            limits[name],
            blind,
            flat,
        )
        for name, s in series.items()
    }


def _undamaged(record: TrainRecord, measure: Measure, cleaned: float, then: int, day: int) -> float:
    """The most that a measure which ages can read after a cleaning, if it read `cleaned` after that
    of the day `then`. More is a leak or oxidation, which must not become the new normal."""
    if not measure.ages:
        return np.inf
    warming = min(FASTEST_DEGC_A_DAY * record.uncorrected[then : day + 1].sum(), YEARLY_SWING_DEGC)
    allowed = (1 + DAMAGING_SALT_RISE) * np.exp(measure.change_per_degc * warming)
    return float(cleaned * allowed * measure.aged(day - then))


def _days_of_work(record: TrainRecord, work: Mapping[int, Event], signs: Sequence[Sign]) -> Array:
    """The days that are neither before nor after. An order's dates may be days off its effect."""
    unsettled = np.zeros(record.days, bool)
    for day, event in work.items():
        last = record.index(event.ended)
        near = [sign.recovery for sign in signs if sign.is_near(event, record)]
        if near:
            before, after, _ = max(near, key=lambda each: each.share)
            unsettled[min(day, before + 1) : max(day, after)] = True
        else:
            unsettled[day : (last if last - day <= SAME_JOB_DAYS else day) + 1] = True
        unsettled[day] |= record.hours_running[day] < 24 - STOPPED_HOURS
    return unsettled


def _commissioning(
    series: Mapping[str, DailySeries], duty: Array | None, first: int, end: int
) -> slice:
    """The days from `first` until the first steady period, which set no level and pass no limit."""
    values = [s.values[first:end] for s in series.values() if s.measure.least_recovery]
    values = [each for each in values if np.isfinite(each).any()]
    if not values:
        return slice(0)
    loads = duty[first:end] if duty is not None and np.isfinite(duty[first:end]).any() else None
    steady = steady_period(np.transpose(values), loads)
    return slice(first, first + steady[0]) if len(steady) else slice(0)


def _brief(values: Array, spikes: np.ndarray) -> np.ndarray:
    """Spikes that were seen to end soon. A longer one, or one that goes on, may be a fault."""
    days = np.flatnonzero(np.isfinite(values))
    brief = np.zeros(len(values), bool)
    for first, end in runs(spikes[days]):
        brief[days[first:end]] = end - first <= BRIEF_READINGS and end < len(days)
    return brief


def _in_baseline(record: TrainRecord, values: Array, first: int, end: int) -> float:
    """The median over the settings' baseline period, if it falls in these elements' life."""
    if record.baseline is None:
        return np.nan
    since, until = map(record.index, record.baseline)
    within = values[max(first, since) : max(min(end, until + 1), 0)]
    return float(np.nanmedian(within)) if np.isfinite(within).any() else np.nan


def _year_before(
    measure: Measure, values: Array, day: int, uncorrected: bool
) -> Callable[[], float]:
    """The best level of the year before a day, to be worked out only if it is needed. With no
    temperature only the same season compares, if it was read."""

    def best() -> float:
        then = day - YEAR_DAYS
        if then <= 0:
            return np.nan
        season = values[max(then - SEASON_DAYS, 0) : then + SEASON_DAYS]
        is_comparable = uncorrected and np.isfinite(season).any()
        return best_sustained(measure, season if is_comparable else values[then:day])

    return best


def _worked(outcomes: Sequence[_WorkResult]) -> bool:
    """Whether work won back a fair part of some loss, and of any that had passed its limit.

    With nothing to win back, it has. If it did some good, what was already lost a year before
    is residue, and not held against it.
    """
    verdicts = []
    did_good = any(each.gain > (each.measure.least_recovery or 0) for each in outcomes)
    for measure, cleaned, before, after, limit, year_before in outcomes:
        least = measure.least_recovery or 0
        lost, left = measure.change([before.value, after.value], cleaned)
        won_back = not left > max((1 - LEAST_REGAINED) * lost, least)
        if did_good and not won_back:
            lost_lately, left_lately = measure.change([before.value, after.value], year_before())
            won_back = left_lately <= max((1 - LEAST_REGAINED) * lost_lately, least)
        if measure.relative and left >= limit and not won_back:
            return False
        if lost > max(least, 3 * before.sd / before.value):
            verdicts.append(won_back)
    return bool(outcomes) and (any(verdicts) or not verdicts)
