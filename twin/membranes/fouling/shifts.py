"""Steps and drifts for the worse in one measure, found by looking only backwards."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from twin.membranes.events.condition import Trend
from twin.membranes.events.season import FASTEST_DEGC_A_DAY
from twin.stats.arrays import Array, carried_forward, runs
from twin.stats.rolling import median_within, recent_median

# Set by judgement, and scored by `make bench AREAS=findings`.
NEW_NORMAL_DAYS = 180  # after which a shift that is no damage stops hiding the next
RECENT_READINGS, LEAST_READINGS, LEAST_LONG_READINGS = 10, 5, 20  # in the medians
LONGEST_GAP_DAYS = 30  # across which a step can be told from a drift
DRIFT_READINGS, CLEAR_READINGS = 5, 3  # running, to confirm a drift and to close a shift
NOISE_SDS = 5
MENDED = 0.1  # half the default of `salt_step`, as for any shift that closes


@dataclass(frozen=True)
class ShiftSizes:
    """The least step and drift, as shares of the level, and the readings that confirm a step."""

    step: float
    drift: float
    step_readings: int


@dataclass(frozen=True)
class Shift:
    """The days `first` to `last`. `change` is the worst that held, as a share of `before`.

    One that is `accepted` lasted so long that it is now taken as normal.
    """

    first: int
    last: int
    is_open: bool
    sudden: bool
    before: float
    change: float
    threshold: float
    accepted: bool = False


def find_shifts(trend: Trend, sizes: ShiftSizes) -> list[Shift]:
    """Changes from the median of the last ten readings, or of the last half-year.

    The level is frozen while a shift lasts, and a shift's days stay out of later levels. New
    elements start afresh. A season that is not corrected for would pass for a drift.
    """
    shifts = []
    for first, end in pairwise([*trend.renewals, len(trend.values)]):
        days, after = first + np.flatnonzero(np.isfinite(trend.values[first:end])), -1
        while shift := _next(trend, days, after, sizes, end):
            shifts.append(shift)
            if shift.accepted:
                days = days[max(np.searchsorted(days, shift.last) - RECENT_READINGS + 1, 0) :]
            else:
                days = days[(days < shift.first) | (days > shift.last)]
            after = shift.last
    return shifts


def mended_on(trend: Trend, first: int, before: float, rise: float, since: int) -> int | None:
    """The first day, from `since`, whose readings show a fault gone; None while it stands.

    The fault raised the measure by the share `rise` from `before`, on the day `first`. It is gone
    with new elements; or when two thirds of it go with no cleaning to explain that; or when under a
    third of it is left. After a cleaning, that is over what the last one before the fault left.
    """
    end = min((day for day in trend.renewals if day > first), default=len(trend.values))
    days = first + np.flatnonzero(np.isfinite(trend.values[first:end]))
    logs, size = np.log(trend.values[days] / trend.season[days]), np.log1p(rise)
    run = np.searchsorted([each.first for each in trend.runs], days, "right")
    sound = before / trend.season[first]
    sound = np.where(run > run[0], np.fmin(sound, trend.cleaned[first - 1]), sound)
    allowed = np.clip(np.log(trend.measure.aged(days - first)) + size / 3, MENDED, size / 1.5)
    usual = _earlier(recent_median(logs, LEAST_READINGS, LEAST_READINGS), CLEAR_READINGS)
    fell = (usual - logs > size / 1.5) & (_earlier(run, CLEAR_READINGS + LEAST_READINGS) == run)
    at = _cleared((days >= since) & (fell | (logs - np.log(sound) < allowed)))
    return int(days[at]) if at is not None else end if end < len(trend.values) else None


def _cleared(calm: np.ndarray) -> int | None:
    """The position of the first of a few calm readings running."""
    return next((first for first, end in runs(calm) if end - first >= CLEAR_READINGS), None)


def worst_held(values: Array) -> float:
    """The highest level that held for three readings running; one wild day does not set it."""
    if len(values) < 3:
        return float(np.min(values))
    return float(recent_median(values, 3, least=3)[2:].max())


def _next(trend: Trend, days: np.ndarray, after: int, sizes: ShiftSizes, end: int) -> Shift | None:
    if len(days) <= LEAST_READINGS or days[-1] <= after:
        return None
    measure, values = trend.measure, trend.values[days]
    logs = measure.worse * np.log(values)
    recent = _earlier(recent_median(logs, RECENT_READINGS, LEAST_READINGS))
    # For white noise each of these is about one standard deviation. The second also sees wander.
    jitter, wander = (
        _earlier(recent_median(np.abs(each), 60, LEAST_READINGS - 1))
        for each in (logs - _earlier(logs), 1.2 * (logs - recent))
    )
    noise = np.fmax(jitter, wander) if trend.measure.ages else jitter
    drift = _expected_drift(logs, days)
    blind = trend.uncorrected[days]
    long = _earlier(median_within(logs, days, NEW_NORMAL_DAYS, LEAST_LONG_READINGS))
    if blind.any():  # the water may have warmed or cooled since the recent readings
        unseen = days - _earlier(recent_median(days, RECENT_READINGS, 1))
        warming = abs(measure.change_per_degc) * FASTEST_DEGC_A_DAY * unseen
        drift = np.where(blind, np.maximum(drift, warming), drift)
        # When a thermometer comes back, the levels from before it are of no use.
        last_blind = carried_forward(np.where(blind, np.arange(len(days)), np.nan))
        recent[~blind & (np.arange(len(days)) - last_blind <= RECENT_READINGS)] = np.nan
        long[days - carried_forward(np.where(blind, days, np.nan)) < NEW_NORMAL_DAYS] = np.nan
    tests = [
        (True, recent, drift, sizes.step, sizes.step_readings),
        (False, long, np.zeros(len(days)), sizes.drift, DRIFT_READINGS),
    ]

    found = []
    for sudden, log_level, onward, setting, readings in tests:
        level = np.exp(measure.worse * np.maximum(log_level, _floor(trend)[days]))
        expected = level * np.exp(measure.worse * onward)
        threshold = np.maximum(NOISE_SDS * noise, setting)
        is_over = days > after
        for ahead in range(readings):
            later = np.append(values[ahead:], np.full(ahead, np.nan))
            is_over &= measure.change(later, expected) >= threshold
        passed = np.flatnonzero(is_over)
        # A step that the next few readings take back was a spike.
        held = (
            np.median(measure.change(values[at : at + LEAST_READINGS], expected[at]))
            for at in passed
        )
        at = next((int(a) for a, h in zip(passed, held, strict=True) if h >= threshold[a]), None)
        if at is not None:
            found.append((at + readings, at, sudden, float(level[at]), float(threshold[at])))
    if not found:
        return None
    _, at, sudden, before, threshold = min(found)  # whichever was confirmed first

    stop = min([end, *(day for day in _restored(trend) if day > days[at])])
    days = days[at : np.searchsorted(days, stop)]
    change = measure.change(trend.values[days], before)
    cleared = _cleared(change < threshold / 2)
    count = cleared or len(days)
    accepted = bool(days[count - 1] > days[0] + NEW_NORMAL_DAYS)
    count = min(count, int(np.searchsorted(days, days[0] + NEW_NORMAL_DAYS, "right")))
    is_open = not (cleared or accepted) and stop == len(trend.values)
    first, last, worst = int(days[0]), int(days[count - 1]), worst_held(change[:count])
    return Shift(first, last, is_open, sudden, before, worst, threshold, accepted)


def _earlier(values: np.ndarray, readings: int = 1) -> Array:
    return np.append(np.full(readings, np.nan), values)[: len(values)]


def _expected_drift(logs: Array, days: np.ndarray) -> Array:
    """What a drift that was under way adds to the recent median by each reading, gaps and all.

    NaN after a gap too long to tell a step from a drift.
    """
    half = RECENT_READINGS // 2
    levels, centres = _earlier(recent_median(logs, half, half)), _earlier(days, half // 2 + 1)
    rise, apart = (each - _earlier(each, RECENT_READINGS) for each in (levels, centres))
    drift = np.fmax(rise / apart, 0) * (days - np.nan_to_num(_earlier(days, half)))
    return np.where(np.diff(days, prepend=0) > LONGEST_GAP_DAYS, np.nan, drift)


def _floor(trend: Trend) -> Array:
    """Scale that covers a membrane can lower its salt passage too, until the next cleaning. So a
    return to the level after the cleaning before is no rise."""
    floor = np.full(len(trend.values), -np.inf)
    if trend.measure.ages:
        for earlier, run in pairwise(trend.runs):
            is_same = np.isfinite(earlier.cleaned) and earlier.baseline == run.baseline
            floor[run.first :] = (
                trend.measure.worse * np.log(earlier.cleaned) if is_same else -np.inf
            )
    return floor


def _restored(trend: Trend) -> list[int]:
    """The days of work that won back some of this very measure."""
    least = trend.measure.least_recovery or np.inf
    return [
        run.first
        for run in trend.runs
        if run.worked and trend.measure.change(run.before.value, run.after.value) > least
    ]
