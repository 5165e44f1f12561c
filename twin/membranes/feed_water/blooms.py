"""Find the blooms in a plant's daily kappa: rises that are steep, sure and common to its trains."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from twin.membranes import defaults
from twin.membranes.feed_water.regimes import BloomPeriod, Regimes, excess, fit_regimes
from twin.membranes.feed_water.samplers import bloom_shape
from twin.stats.arrays import Array
from twin.stats.smoothing import SMOOTH_DAYS, filled, slopes

LEAST_RECORD_DAYS = 45
LEAST_HEIGHT = 0.003
HEIGHT_SDS, LEAST_SURENESS = 3.5, 4.0  # in standard errors; many dates and lengths are tried
LENGTHS = np.array([3, 5, 7, 9, 12, 15, 18, 21, 25, 29, 34, 39, 45, 52, 60, 70, 82, 96, 120])


def find_blooms(kappa: Array, by_train: Array, recorded: Sequence[BloomPeriod] = ()) -> Regimes:
    """Search for blooms, fit them together, and drop the doubtful ones, the weakest first."""
    fit = fit_regimes(kappa, recorded) if recorded else Regimes(())
    fit = fit_regimes(kappa, _search(kappa, by_train, fit))
    while doubtful := _doubtful(fit):
        weakest = min(doubtful, key=lambda bloom: bloom.sureness)
        fit = fit_regimes(kappa, [bloom for bloom in fit.blooms if bloom is not weakest])
    return fit


def _search(kappa: Array, by_train: Array, recorded: Regimes) -> list[BloomPeriod]:
    """Take the strongest rise that is still unexplained as a bloom, until none is left."""
    blooms, beta = list(recorded.blooms), defaults.BETA.mean
    open_to_search = np.isfinite(kappa)
    if open_to_search.sum() < LEAST_RECORD_DAYS:
        return blooms
    whole = filled(kappa)
    low = max(float(np.quantile(slopes(whole, 61)[open_to_search], 0.25)), 0)
    least = _least_height(slopes(whole)[open_to_search], low)
    for bloom in blooms:
        open_to_search[max(bloom.first - 30, 0) : max(bloom.last + 45, 0)] = False
    while open_to_search.any():
        explained = excess(blooms, beta, len(kappa))
        left = np.where(open_to_search, slopes(whole - explained) - low - 0.5 * explained, -np.inf)
        peak = int(left.argmax())
        if left[peak] < least:
            break
        bloom = _best_bloom(whole - explained, np.arange(peak - 90, peak + 8, 2), beta)
        open_to_search[max(peak - SMOOTH_DAYS, 0) : peak + SMOOTH_DAYS] = False
        if _stands(bloom, blooms, least) and _is_common(bloom, by_train, low + explained):
            blooms.append(bloom)
            open_to_search[bloom.first : bloom.last + SMOOTH_DAYS] = False
    return blooms


def _doubtful(fit: Regimes) -> list[BloomPeriod]:
    """A bloom at least doubles the rate of fouling."""
    blooms, least = fit.blooms, max(LEAST_HEIGHT, fit.low)
    weak = [s for s in blooms if s.height < least or s.sureness < LEAST_SURENESS]
    overlapping = [s for pair in pairwise(blooms) if pair[1].first <= pair[0].last for s in pair]
    return [bloom for bloom in (*weak, *overlapping) if not bloom.recorded]


def _least_height(smooth: Array, low: float) -> float:
    changes = smooth[SMOOTH_DAYS:] - smooth[:-SMOOTH_DAYS]
    changes = changes[np.abs(changes) > 1e-9]
    # From the calmer half of the changes, as the blooms themselves make the rest.
    noise = np.quantile(np.abs(changes), 0.35) / 0.454 / np.sqrt(2) if len(changes) else 0
    return float(max(HEIGHT_SDS * noise, 0.8 * low, LEAST_HEIGHT))


def _stands(bloom: BloomPeriod, others: Sequence[BloomPeriod], least: float) -> bool:
    overlaps = any(bloom.first <= o.last + 7 and o.first <= bloom.last + 7 for o in others)
    return bloom.height >= least and not overlaps


def _is_common(bloom: BloomPeriod, by_train: Array, expected: Array) -> bool:
    """More than half of the trains that ran must have felt it."""
    span = slice(bloom.first, bloom.last + SMOOTH_DAYS)
    above = by_train[:, span] - expected[span]
    days = np.isfinite(above).sum(axis=1)
    ran = days * 2 >= above.shape[1]
    felt = np.nansum(above[ran], axis=1) / days[ran] > 0.25 * bloom.height
    return bool(felt.sum() * 2 > ran.sum())


def _best_bloom(kappa: Array, firsts: np.ndarray, beta: float) -> BloomPeriod:
    """The one bloom that best explains the running total near its possible first days."""
    firsts = np.unique(np.clip(firsts, 0, len(kappa) - 5))
    day = np.arange(max(firsts[0] - 50, 0), min(firsts[-1] + 150, len(kappa)))
    since = np.arange(-1, day[-1] - firsts[0] + 1)
    totals = np.cumsum(bloom_shape(since, 0, LENGTHS[:, None] - 1, beta), axis=1)
    shapes = totals[:, np.maximum(day - firsts[:, None] + 1, 0)]
    line = np.linalg.qr(np.column_stack([np.ones(len(day)), day]))[0]
    total = np.cumsum(kappa[day])
    total -= line @ (total @ line)
    sizes = np.einsum("lfd,lfd->lf", shapes, shapes) - ((shapes @ line) ** 2).sum(axis=-1)
    heights = np.maximum(shapes @ total, 0) / np.maximum(sizes, 1e-6)
    length, first = np.unravel_index((heights**2 * sizes).argmax(), heights.shape)
    last = min(firsts[first] + LENGTHS[length], len(kappa)) - 1
    return BloomPeriod(int(firsts[first]), int(last), float(heights[length, first]))
