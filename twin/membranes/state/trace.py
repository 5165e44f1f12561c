"""One measure's record, taken apart into levels and rates as they were known at each reading.

Nothing here looks ahead: row i of every array depends on readings 0 to i alone. So one pass gives
the forecast from every past day, and cutting the record changes none of them.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.stats.arrays import Array
from twin.stats.levels import SD_PER_MAD
from twin.stats.rolling import fading_sum, recent_median

Indices = NDArray[np.intp]

YEAR_DAYS = 365

# The rest are judgement, chosen on the real plants of docs/forecasts.md. The memories only have to
# span the range, as the blend weighs them by how they do on each stage.
LEVEL_READINGS = (3, 7, 21)
RECENT_READINGS = (5, 15, 45)
SEASON_SMOOTHING_DAYS = 61
WAVE_MEMORY_READINGS = 3 * YEAR_DAYS
WAVE_PRIOR_DAYS = 30  # a month's worth of no growth, which calms a short record
NOISE_READINGS = 60
FIRST_NOISE, LEAST_NOISE = 0.01, 0.001  # a usual transmitter's error, and the best one's
RECOVERY_SDS, SETBACK_SDS = 4, 6  # a step for the better is the commoner, so is believed sooner
LEAST_STEP = 0.01
UPSET_READINGS, UPSET_SDS = 4, 5  # rare enough to leave real plants' errors as they are
LASTING_READINGS = 5  # in which what a stop gives back is lost again
FIRST_TRUST = 0.1  # gains of this much are taken to have lasted, until the record shows otherwise
LONGEST_GAP_DAYS = 30

_ANGLES = 2 * np.pi * np.arange(YEAR_DAYS) / YEAR_DAYS
YEARLY_WAVE = np.column_stack([np.sin(_ANGLES), np.cos(_ANGLES)]) / _ANGLES[1]


@dataclass(frozen=True, eq=False)
class Trace:
    """By reading. Values are logarithms, signed so that they rise as the stage gets worse.

    `levels` are the last reading and means of the last few; `ages` say how many days old each is.
    `recent` and `long_run` are rates a day, with steps left out. `run` counts the recoveries so
    far; its last entry alone may change, for a step is confirmed by the next reading. `wave` has
    the coefficients of `yearly_terms`. `season` is by day of the record: the summed rates of that
    date in earlier years, and in `seasoned` the count of days that have one.
    """

    days: Indices
    values: Array
    noise: Array
    run: Indices
    levels: Array
    ages: Array
    recent: Array
    upset: Array
    long_run: Array
    wave: Array
    season: Array
    seasoned: Array


class _Jumps(NamedTuple):
    """By reading. `steady` has no spikes, and is known one reading late. `newest` is a reading as
    it is taken until then: a recovery is believed at once, and is `fresh`; a setback is not."""

    noise: Array
    logged: NDArray[np.bool_]
    steady: Array
    recovered: NDArray[np.bool_]
    restarts: NDArray[np.bool_]
    fresh: NDArray[np.bool_]
    newest: Array
    growth: Array
    elapsed: Indices


def steady_growth(days: Indices, values: Array, worked: Indices) -> tuple[Array, Indices]:
    """By reading, the change and the days since the one before; both 0 across a step."""
    steps = _steps(days, values, worked)
    return steps.growth, steps.elapsed


def _steps(days: Indices, values: Array, worked: Indices) -> _Jumps:
    gaps = np.diff(days, prepend=days[0] - 1)
    logged = np.diff(np.searchsorted(worked, days, side="right"), prepend=0) > 0
    slope, noise = _slope_and_noise(values, gaps)
    steady = _without_spikes(values)
    expected = _previous(steady) + _previous(slope) * np.minimum(gaps, 3)
    scale = _previous(noise)

    def is_better(series: Array) -> NDArray[np.bool_]:
        gain = np.minimum(expected, _previous(steady)) - series
        return logged | (gain > np.maximum(RECOVERY_SDS * scale, LEAST_STEP))

    loss = steady - np.maximum(expected, _previous(steady))
    set_back = loss > np.maximum(SETBACK_SDS * scale * np.sqrt(gaps), LEAST_STEP)
    recovered = is_better(steady)
    restarts = recovered | set_back | (gaps > LONGEST_GAP_DAYS)
    restarts[0] = True
    return _Jumps(
        noise,
        logged,
        steady,
        recovered,
        restarts,
        fresh=is_better(values) | (gaps > LONGEST_GAP_DAYS),
        newest=np.clip(values, expected - SETBACK_SDS * scale, expected + SETBACK_SDS * scale),
        growth=np.where(restarts, 0, np.diff(steady, prepend=steady[0])),
        elapsed=np.where(restarts, 0, gaps),
    )


def trace(days: Indices, values: Array, worked: Indices) -> Trace:
    """`worked` are, in order, the days on which logged work began."""
    steps = _steps(days, values, worked)
    noise, logged, steady, recovered, restarts, fresh, newest, growth, elapsed = steps
    long_run = _previous(_long_run(growth, elapsed))
    fading = _fading(days, values, _previous(steady), fresh & ~logged, long_run)
    index = np.arange(len(days))
    started = np.where(fresh, index, _previous(np.maximum.accumulate(index * restarts)))
    levels, ages = _levels(days, steady, np.where(fresh, values + fading, newest), started)

    grown, clock = np.cumsum(growth), np.cumsum(elapsed).astype(float)
    return Trace(
        days,
        values,
        noise,
        np.cumsum(recovered),
        np.column_stack([values, levels]),
        np.column_stack([0 * days, ages]),
        np.column_stack([_previous(_rate(clock, grown, n)) for n in RECENT_READINGS]),
        _upset(days, newest, started),
        long_run,
        _previous(_wave(days, growth, elapsed)),
        *_season(days, grown, clock),
    )


def yearly_terms(days: Indices) -> Array:
    """A line and a yearly wave, on a last axis, each with a steepest slope of 1 a day."""
    return np.concatenate([days[..., None], YEARLY_WAVE[days % YEAR_DAYS]], axis=-1)


def _previous(series: NDArray) -> NDArray:
    return np.concatenate([series[:1], series[:-1]])


def _slope_and_noise(values: Array, gaps: Indices) -> tuple[Array, Array]:
    """The last week's median change a day, and the spread of one reading's change about it."""
    change = np.diff(values, prepend=np.nan)
    slope = np.nan_to_num(recent_median(change / gaps, 7, least=5))
    surprise = np.abs(change - np.append(0, slope[:-1]) * np.minimum(gaps, 3))
    noise = SD_PER_MAD * recent_median(surprise, NOISE_READINGS, least=5)
    return slope, np.maximum(np.nan_to_num(noise, nan=FIRST_NOISE), LEAST_NOISE)


def _without_spikes(values: Array) -> Array:
    """The median of each reading and its two neighbours, so known one reading late."""
    before, after = _previous(values), np.append(values[1:], values[-1])
    return np.clip(values, np.minimum(before, after), np.maximum(before, after))


def _fading(
    days: Indices, values: Array, before: Array, unexplained: NDArray[np.bool_], usual_rate: Array
) -> Array:
    """How much of a sudden gain will go again, as that share of earlier ones did: a stop gives
    some flow back for a few days, and a cleaning for good."""
    gain = np.where(unexplained, np.maximum(before - values, 0), 0)
    earlier = np.maximum(np.arange(len(values)) - LASTING_READINGS, 0)
    usual = np.maximum(usual_rate[earlier], 0) * (days - days[earlier])
    lost = np.clip(values - values[earlier] - usual, 0, gain[earlier])
    return gain * np.cumsum(lost) / (np.cumsum(gain[earlier]) + FIRST_TRUST)


def _levels(days: Indices, steady: Array, newest: Array, started: Indices) -> tuple[Array, Array]:
    index = np.arange(len(days))[:, None]
    first = np.maximum(index + 1 - np.array(LEVEL_READINGS), started[:, None])

    def mean(earlier: NDArray, last: NDArray) -> Array:
        total = np.concatenate([[0], np.cumsum(earlier)])
        return (total[index] - total[first] + last[:, None]) / (index - first + 1)

    return mean(steady, newest), days[:, None] - mean(days, days)


def _rate(clock: Array, grown: Array, readings: int) -> Array:
    """The slope of a least-squares line whose weights fall by 1/e in so many readings."""
    terms = np.column_stack([np.ones_like(clock), clock, grown, clock**2, clock * grown])
    count, x, y, xx, xy = fading_sum(terms, np.exp(-1 / readings)).T
    return (xy - x * y / count) / (xx - x * x / count + readings)  # the ridge calms a short record


def _upset(days: Indices, values: Array, started: Indices) -> Array:
    """Where each of the last readings is worse than the one before, at a median rate far beyond the
    usual one, that excess; else 0. A step or a spike is no upset."""
    rates = np.diff(values, prepend=np.nan) / np.diff(days, prepend=days[0] - 1)
    lately = recent_median(rates, UPSET_READINGS, UPSET_READINGS)
    usual = recent_median(lately, NOISE_READINGS, 2 * UPSET_READINGS)
    spread = SD_PER_MAD * recent_median(np.abs(lately - usual), NOISE_READINGS, UPSET_READINGS)
    index = np.arange(len(days))
    worsening = index - np.maximum(np.maximum.accumulate(index * ~(rates > 0)), started)
    is_upset = (worsening >= UPSET_READINGS) & (lately - usual > UPSET_SDS * spread)
    return np.where(is_upset, lately - usual, 0)


def _long_run(growth: Array, elapsed: Indices) -> Array:
    grown, clock = fading_sum(np.column_stack([growth, elapsed]), np.exp(-1 / YEAR_DAYS)).T
    return grown / (clock + 7)


def _wave(days: Indices, growth: Array, elapsed: Indices) -> Array:
    """Water warms and cools as a sine, which fewer years can show than they can each date's rate.
    Until a year has passed it cannot be told from a trend, and is left at nothing."""
    terms = yearly_terms(days) - yearly_terms(days - elapsed)
    weighted = terms / np.maximum(elapsed, 1)[:, None]
    products = weighted[:, :, None] * np.column_stack([terms, growth])[:, None]
    sums = fading_sum(products, np.exp(-1 / WAVE_MEMORY_READINGS))
    normal = sums[..., :3] + WAVE_PRIOR_DAYS * np.eye(3)
    fitted = np.linalg.solve(normal, sums[..., 3:])[..., 0].astype(float)
    fitted[days - days[0] <= YEAR_DAYS, 1:] = 0
    return fitted


def _season(days: Indices, grown: Array, clock: Array) -> tuple[Array, Array]:
    years = days[-1] // YEAR_DAYS + 4
    calendar = np.arange(years * YEAR_DAYS)
    half = SEASON_SMOOTHING_DAYS // 2

    def in_earlier_years(total: Array) -> Array:
        near = np.interp(calendar + half, days, total) - np.interp(calendar - half, days, total)
        by_year = near.reshape(years, YEAR_DAYS)
        return np.concatenate([np.zeros(YEAR_DAYS), np.cumsum(by_year, axis=0)[:-1].ravel()])

    growth, elapsed = in_earlier_years(grown), in_earlier_years(clock)
    known = elapsed >= half
    return np.cumsum(np.where(known, growth / np.maximum(elapsed, half), 0)), np.cumsum(known)
