"""A stage's growth of fouling, measured over stretches at one set-point within one run."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.chemistry.scaling import wall_factor
from twin.stats.arrays import Array

LONGEST_DAYS, FEWEST_READINGS, LONGEST_GAP_DAYS = 14, 4, 4
# A change of set-point, from one reading to the next: a point of recovery at 75 %, or a twelfth
# of the flux. Permeability steps a little at each, as no normalising is exact.
CONCENTRATION_STEP, FLUX_STEP = 0.035, 0.08
UNLOGGED_CLEANING = 0.03  # a rise in permeability, if it is also clear of the noise
NOISE_SDS, LEAST_NOISE = 4, 0.001


class StageDays(NamedTuple):
    """One stage, by day of its record, NaN where there is no reading."""

    day: NDArray[np.int64]  # since 1970
    run: NDArray[np.int64]  # changes at each cleaning or replacement
    hours_running: Array
    burden: Array  # clean permeability / permeability - 1
    recovery: Array  # the train's
    concentration_factor: Array  # at the wall, over the train's feed
    feed_us_cm: Array
    flux_lmh: Array
    temperature_c: Array


class Stretches(NamedTuple):
    """Growth is of the burden, for each day of running. The set-points are those at a stretch's
    start, which its own fouling cannot have moved; `loose` is the burden gained in the run by
    then."""

    day: Array
    days: Array
    growth: Array
    growth_sd: Array
    level: Array  # 1 + the burden
    loose: Array
    recovery: Array
    log_wall: Array
    log_flux: Array
    temperature_c: Array
    warming_c_day: Array
    salting_per_day: Array  # of the logarithm of the feed's conductivity
    recovery_drift: Array  # a day


def concentration_factors(
    recovery: Array, stage_recoveries: Array, elements: Sequence[int]
) -> Array:
    """At each stage's last wall, over the train's feed; stages are the first axis.

    It is counted back from the concentrate, so that it holds with recycle too.
    """
    passed_on = 1 - stage_recoveries
    later = np.cumprod(passed_on[::-1], axis=0)[::-1] / passed_on
    walls = [wall_factor(own, n) for own, n in zip(stage_recoveries, elements, strict=True)]
    return np.asarray(later / (1 - recovery) * walls)


def stretches_of(stage: StageDays) -> Stretches:
    needed = np.array([stage.burden, stage.concentration_factor, stage.flux_lmh])
    is_read = np.isfinite(needed).all(axis=0) & (needed[1:] > 0).all(axis=0) & (needed[0] > -1)
    clock = np.cumsum(np.nan_to_num(stage.hours_running, nan=24)) / 24
    days = StageDays(*(each[is_read] for each in stage))
    if len(days.day) < FEWEST_READINGS:
        return Stretches(*np.empty((len(Stretches._fields), 0)))
    clock, level = clock[is_read], np.log1p(days.burden)
    factor, flux = np.log(days.concentration_factor), np.log(days.flux_lmh)
    noise = _noise(level)
    cut = (np.diff(days.run) != 0) | (np.diff(days.day) > LONGEST_GAP_DAYS)
    cut |= np.diff(level) < -max(UNLOGGED_CLEANING, NOISE_SDS * np.sqrt(2) * noise)
    for values, step in ((factor, CONCENTRATION_STEP), (flux, FLUX_STEP)):
        cut |= abs(np.diff(values)) > max(step, NOISE_SDS * np.sqrt(2) * _noise(values))
    edges = [0, *(np.flatnonzero(cut) + 1), len(level)]
    parts = [
        np.linspace(first, end, -((first - end) // LONGEST_DAYS), endpoint=False).astype(int)
        for first, end in pairwise(edges)
    ]
    starts = np.concatenate(parts)
    count = np.diff(starts, append=len(level))

    def mean(values: Array) -> Array:
        return np.add.reduceat(values, starts) / count

    elapsed = clock - mean(clock).repeat(count)
    spread = np.maximum(mean(elapsed**2), 1e-9)

    def slope(values: Array) -> Array:
        return mean(elapsed * values) / spread

    def at_start(values: Array) -> Array:
        return mean(values) + slope(values) * elapsed[starts]

    lowest = np.concatenate(
        [np.minimum.accumulate(run) for run in np.split(days.burden, _changes(days.run))]
    )
    degrees, salts = _filled(days.temperature_c), np.log(_filled(days.feed_us_cm))
    found = Stretches(
        mean(days.day.astype(float)),
        count.astype(float),
        slope(days.burden),
        noise * (1 + mean(days.burden)) / np.sqrt(count * spread),
        1 + mean(days.burden),
        (days.burden - lowest)[starts],
        at_start(days.recovery),
        at_start(factor) + np.nan_to_num(mean(salts)),
        at_start(flux),
        mean(degrees),
        slope(degrees),
        np.nan_to_num(slope(salts)),
        slope(days.recovery),
    )
    return Stretches(*(each[count >= FEWEST_READINGS] for each in found))


def _changes(labels: NDArray[np.int64]) -> NDArray[np.int64]:
    return np.flatnonzero(np.diff(labels)) + 1


def _noise(values: Array) -> float:
    """A reading's standard deviation, from second differences, which a trend leaves alone."""
    return max(float(1.4826 * np.median(abs(np.diff(values, 2))) / np.sqrt(6)), LEAST_NOISE)


def _filled(values: Array) -> Array:
    known = np.flatnonzero(np.isfinite(values))
    return np.interp(np.arange(len(values)), known, values[known]) if len(known) else values
