"""Sudden, lasting gains in one measure: the mark that a cleaning leaves.

A gain is the log of the ratio of two levels, or that as a share. It is tested twice: as a jump
between neighbouring readings, and as the step between two local lines (a regression discontinuity).
Each threshold is a number of robust standard deviations of that same statistic, from its median
absolute deviation, with a floor that the measure gives.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import median
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy.ndimage import median_filter

from twin.membranes.measures import MEASURES, Measure
from twin.stats.arrays import Array
from twin.stats.checkpoints import Checkpoints
from twin.stats.levels import (
    LINE_DAYS,
    SD_PER_MAD,
    Noise,
    NoiseByDay,
    find_spikes,
    fit_lines,
    lowest_sustained,
    quantile,
)

# No source gives these. They are set by judgement, and scored by `make bench AREAS=diagnosis`.
SAME_JOB_DAYS = 3  # a soak and its cleaning, or a train's stages in turn
PERIOD_DAYS = 14  # with ROUND_TRIP_DAYS and SAME_JOB_DAYS, well inside the 60 days promised
CONTEXT_READINGS = 300  # from which the scatter is taken: most of a year
STEP_SDS, STEP_SDS_AT_A_STOP = 5, 4  # a cleaning needs a stop, so less proof will do at one
JUMP_SDS, JUMP_SDS_AT_A_STOP = 5, 3
UNMISTAKABLE_GAIN = 0.2  # ten times what a stop alone gives back
LEAST_RENEWAL = 0.5  # of salt passage, which only new elements halve
SIDE_READINGS, LEAST_SIDE_READINGS, LEVEL_READINGS = 8, 4, 5  # in a line, at least, in a median
LONGEST_STOP_DAYS, LONGEST_BLIND_DAYS = 10, 21  # for a cleaning; of running unread, for a step
ROUND_TRIP_DAYS, UNDONE_SHARE = 30, 0.6  # an instrument's excursion comes back this soon and far
STOPPED_HOURS = 4  # of a day: the shortest cleaning, with its flushing
# How far a measure may wander unseen: 3 % a degree, at the pace and swing of `season.py`.
DRIFT_A_DAY, MOST_DRIFT = 0.003, 0.35


class Recovery(NamedTuple):
    """The days of the readings either side, and the step as a share of the larger level."""

    before: int
    after: int
    share: float


@dataclass(frozen=True, eq=False)
class DailySeries:
    """One measure of one stage by day, NaN where unknown, and the hours that its train ran."""

    measure: Measure
    values: Array
    noise: NoiseByDay
    hours_running: Array

    @property
    def least(self) -> float:
        """The smallest recovery, as a share."""
        return self.measure.least_recovery or LEAST_RENEWAL

    @cached_property
    def _stops_so_far(self) -> np.ndarray:
        stopped = (self.hours_running < 24 - STOPPED_HOURS) | np.isnan(self.values)
        return np.append(0, np.cumsum(stopped))

    def has_stop(self, before: ArrayLike, after: ArrayLike) -> np.ndarray:
        """Whether the train stopped, or the measure went unread, between two days of readings."""
        return self._stops_so_far[np.add(after, 1)] > self._stops_so_far[np.asarray(before)]

    def was_stopped(self, before: int, after: int) -> bool:
        """Whether the train is known to have stopped."""
        return bool((self.hours_running[before : after + 1] < 24 - STOPPED_HOURS).any())

    def is_excursion(self, before: int, after: int, gain: float) -> bool:
        """Whether a gain undoes, or is undone by, a jump the other way, as an instrument's does.

        But a sudden loss that lasted, and came back over a stop, was cleaned away. And in a gap
        fouling can undo a cleaning's work unseen, so only a jump that was seen counts.
        """
        first = max(before - ROUND_TRIP_DAYS, 0)
        days = first + np.flatnonzero(np.isfinite(self.values[first : after + ROUND_TRIP_DAYS + 1]))
        if self.was_stopped(before, after):
            days = days[max(np.searchsorted(days, before) - 2, 0) :]
        setbacks = self.measure.worse * np.diff(np.log(self.values[days]))
        least = max(UNDONE_SHARE * gain, 3 * np.sqrt(2) * self.noise.share[before])
        return bool((setbacks[np.diff(days) <= SAME_JOB_DAYS] > least).any())

    def level_from(self, day: int) -> float:
        """The median of the first few readings from a day on; NaN if none is near."""
        return _median(self.values[day : day + LINE_DAYS])

    def level_until(self, day: int) -> float:
        return _median(self.values[max(day - LINE_DAYS, 0) : day + 1][::-1])

    def gain_across(self, before: int, after: int) -> float:
        """The log of the factor by which the level got better between two days."""
        return float(self.measure.worse * np.log(self.level_until(before) / self.level_from(after)))

    def short_of_best(self, first: int, day: int, level: float) -> float:
        """The log of the factor by which `level` is worse than the best that was sustained on the
        days `first` to `day`."""
        best = best_sustained(self.measure, self.values[max(first, 0) : day + 1])
        return float(self.measure.worse * np.log(level / best))


def best_sustained(measure: Measure, values: Array) -> float:
    """The best level that held for a week's readings; NaN if there are none."""
    if not np.isfinite(values).any():
        return np.nan
    return lowest_sustained(values**measure.worse) ** measure.worse


def find_recoveries(
    series: DailySeries, breaks: Sequence[int], checkpoints: Checkpoints
) -> list[Recovery]:
    """In order of time. `breaks` are the days of known work; a recovery at one may be among them.

    Each fortnight is judged on the readings up to 30 days after its end, and on none later. So a
    recovery is final at most 47 days after its first reading, whatever comes then.
    """
    days, found = np.flatnonzero(np.isfinite(series.values)), list[Recovery]()
    for first in np.unique(days // PERIOD_DAYS * PERIOD_DAYS).tolist():
        end = min(first + PERIOD_DAYS + ROUND_TRIP_DAYS, len(series.values))
        since = int(days[max(days.searchsorted(end) - CONTEXT_READINGS, 0)])
        # The period before may have dated a step just after its own end.
        period = first - SAME_JOB_DAYS - since, first + PERIOD_DAYS - since
        seen = checkpoints.of(
            _in_period,
            series.measure.name,
            series.values[since:end],
            series.hours_running[since:end],
            series.noise.on(end - 1),
            [day - since for day in breaks if since <= day < end],
            period,
        )
        for before, after, share in seen:
            each = Recovery(since + before, since + after, share)
            if not any(are_one_job(each, other) for other in found):
                found.append(each)
    return sorted(found)


def _in_period(
    name: str, values: Array, hours: Array, noise: Noise, breaks: list[int], period: tuple[int, int]
) -> list[Recovery]:
    """Jumps that stand out from one reading to the next come first, as they show at once, and even
    in a stage that collapses within weeks. Lines through the readings then find smaller steps."""
    series = DailySeries(MEASURES[name], values, NoiseByDay.steady(noise, len(values)), hours)
    if np.isfinite(values).sum() <= LEAST_SIDE_READINGS or not _has_gain(series, *period):
        return []
    jumps = _jumps(series)
    steps = _steps(series, sorted({*breaks, *(jump.after for jump in jumps)}))
    found: list[Recovery] = []
    for each in (*jumps, *steps):
        if not any(are_one_job(each, other) for other in found):
            found.append(each)
    return [each for each in found if period[0] <= each.after < period[1]]


def _has_gain(series: DailySeries, first: int, end: int) -> bool:
    """Whether a mean of three readings gains half of what a recovery must. Most periods have no
    such gain, and need no closer look."""
    days = np.flatnonzero(np.isfinite(series.values))
    low, high = days.searchsorted([first, end])
    logs = series.measure.worse * np.log(series.values[days[max(low - 5, 0) : high + 3]])
    means = np.convolve(np.r_[logs[0], logs, logs[-1]], np.ones(3) / 3, "valid")
    gain = max((means[:-lag] - means[lag:]).max(initial=0) for lag in (3, 5))
    return bool(gain > max(series.least / 2, 2 * series.noise.share[-1]))


def are_one_job(one: Recovery, other: Recovery) -> bool:
    return max(one.before, other.before) - min(one.after, other.after) < SAME_JOB_DAYS


def _median(values: Array) -> float:
    nearest = values[np.isfinite(values)][:LEVEL_READINGS].tolist()
    return median(nearest) if nearest else np.nan


def _jumps(series: DailySeries) -> list[Recovery]:
    """The last two readings before against the first two after; the largest first."""
    days = np.flatnonzero(np.isfinite(series.values))
    logs = series.measure.worse * np.log(series.values[days])
    scatter, least = _scatter(np.diff(logs)), 2 * series.least
    padded = np.pad(logs, (1, 2), "edge")
    best_before = np.minimum(padded[:-3], padded[1:-2])
    worst_after = np.maximum(padded[1:-2], padded[2:-1])
    found = []
    for skipped in (0, 1):  # the day of the work may hold readings from both sides
        gains = best_before[: -1 - skipped] - worst_after[1 + skipped :]
        unseen = days[1 + skipped :] - days[: -1 - skipped] - 1
        at_a_stop = series.has_stop(days[: -1 - skipped], days[1 + skipped :])
        sds = np.where(at_a_stop & (gains > UNMISTAKABLE_GAIN), JUMP_SDS_AT_A_STOP, JUMP_SDS)
        needed = np.maximum(sds * scatter[: len(gains)], least)
        needed += np.minimum(DRIFT_A_DAY * unseen, MOST_DRIFT)
        passed = 1 + np.flatnonzero((gains > needed)[1:])
        for at in sorted(passed, key=lambda each: -gains[each]):
            then, gain = at + 1 + skipped, gains[at]
            before, after = int(days[at]), int(days[then])
            if best_before[at] - _median(logs[then:]) < gain / 2:
                continue  # the flow that any stop gives back for a day or two
            if series.is_excursion(before, after, gain):
                continue
            if len(days) - then < LEAST_SIDE_READINGS:
                beyond_clean = series.short_of_best(0, before, series.values[after]) < -gain / 2
                if beyond_clean or not (at_a_stop[at] or gain > UNMISTAKABLE_GAIN):
                    continue
            found.append(Recovery(before, after, float(-np.expm1(-gain))))
    return found


def _scatter(moves: Array) -> Array:
    """The standard deviation of the move from one reading to the next, overall and at the time."""
    sizes = np.abs(moves - quantile(moves, 0.5))
    usual = quantile(sizes, 0.5)
    local = median_filter(sizes, 31, mode="reflect") if len(sizes) > 15 else 2 * usual
    return SD_PER_MAD * np.maximum(local, usual) * np.ones(len(moves))


def _steps(series: DailySeries, breaks: Sequence[int]) -> list[Recovery]:
    """The step between a line through the readings before and one through those after, so that a
    slow change has none. A step that undoes or is undone by another is an excursion."""
    calm = np.where(find_spikes(series.values, series.noise, breaks), np.nan, series.values)
    calm[[day for day in breaks if 0 <= day < len(calm)]] = np.nan
    days = np.flatnonzero(np.isfinite(calm))
    if len(days) < 2 * LEAST_SIDE_READINGS:
        return []
    stretch = np.searchsorted(breaks, days, "right")
    blind = np.cumsum(np.nan_to_num(series.hours_running, nan=24) > 0)[days]
    ending, starting = (_lines(series, days, calm[days], stretch, way) for way in (-1, 1))
    worse, found = series.measure.worse, []
    for skipped in (0, 2):  # a step may take days
        there = np.minimum(np.arange(len(days)) + 1 + skipped, len(days) - 1)
        (before, slope_before), (after, slope_after) = ending, starting[:, there]
        apart = days[there] - days
        gaining = np.maximum(-worse * (slope_before + slope_after) / 2, 0) * apart
        gains = np.nan_to_num((worse * (before - after) - gaining) / np.maximum(before, after))
        gains[(stretch[there] != stretch) | (blind[there] - blind > LONGEST_BLIND_DAYS)] = 0
        at_a_stop = series.has_stop(days, days[there]) & (apart <= LONGEST_STOP_DAYS)
        sds = np.where(at_a_stop, STEP_SDS_AT_A_STOP, STEP_SDS)
        least = np.maximum(sds * _step_sd(gains, series.noise.on(-1)), series.least)
        least *= np.sqrt(1 + np.clip(apart - 1, 0, 21) / 14)
        for at in sorted(np.flatnonzero(gains > least), key=lambda each: -gains[each]):
            nearby = np.abs(days - days[at]) <= ROUND_TRIP_DAYS
            step = Recovery(int(days[at]), int(days[there[at]]), float(gains[at]))
            if series.was_stopped(step.before, step.after):  # fast regrowth can look like a step
                is_undone = series.is_excursion(*step)
            else:
                is_undone = gains[nearby].min() < -UNDONE_SHARE * step.share
            if not is_undone:
                found.append(step)
    return found


def _lines(
    series: DailySeries, days: np.ndarray, values: Array, stretch: np.ndarray, way: int
) -> Array:
    """At each reading, the level and slope of a line through it and the next ones in direction
    `way`, within its stretch. NaN where those are too few."""

    def windows(array: np.ndarray, filler: float) -> np.ndarray:
        padded = np.append(array[::way], np.full(SIDE_READINGS - 1, filler))
        return sliding_window_view(padded, SIDE_READINGS)[::way]

    offsets = windows(days, 0) - days[:, None]
    used = (windows(stretch, -1) == stretch[:, None]) & (np.abs(offsets) <= LINE_DAYS)
    lines = fit_lines(offsets.astype(float), windows(values, 0), used, series.noise.on(-1))
    return np.where(used.sum(axis=1) >= LEAST_SIDE_READINGS, lines, np.nan)


def _step_sd(gains: Array, noise: Noise) -> Array:
    """This series' own restlessness, overall and at the time."""
    telling = np.abs(gains) > 1e-9
    if telling.sum() < 10:
        return np.full(len(gains), noise.share)
    sizes = np.abs(gains[telling] - quantile(gains[telling], 0.5))
    local = median_filter(np.pad(sizes, 30, "symmetric"), 61)[30:-30].clip(quantile(sizes, 0.5))
    return SD_PER_MAD * np.interp(np.arange(len(gains)), np.flatnonzero(telling), local)
