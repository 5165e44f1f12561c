"""Smoothing a daily kappa, and finding where it changes.

A day's kappa is the difference of two noisy readings, so its errors cancel in a sum. Everything
here works on sums: the running total, or blocks of days.
"""

import numpy as np
from scipy.ndimage import correlate1d

from twin.stats.arrays import Array
from twin.stats.compiled import compiled
from twin.stats.levels import robust_sd

SMOOTH_DAYS = 21
CHANGE_BLOCK_DAYS = 5


def filled(kappa: Array) -> Array:
    """With each gap bridged from the fortnights either side of it."""
    known = np.isfinite(kappa)
    if not known.any():
        return np.zeros(len(kappa))
    taper = np.hanning(SMOOTH_DAYS + 2)
    days = np.flatnonzero(known)
    local = correlate1d(kappa[known], taper / taper.sum(), mode="reflect")
    return np.where(known, kappa, np.interp(np.arange(len(kappa)), days, local))


def slopes(kappa: Array, days: int = SMOOTH_DAYS) -> Array:
    """The slope of a line through the running total (Savitzky-Golay, degree 1). No gaps."""
    total = np.cumsum(kappa)
    half = min(days // 2, (len(total) - 1) // 2)
    if half < 1:
        return kappa.copy()
    offsets = np.arange(-half, half + 1)
    return np.pad(np.correlate(total, offsets / (offsets @ offsets), "valid"), half, "edge")


def smoothed(kappa: Array) -> Array:
    """NaN only where there is no kappa within a few days."""
    near = correlate1d(np.isfinite(kappa).astype(float), np.ones(11), mode="constant") > 0
    return np.where(near, slopes(filled(kappa)), np.nan)


def block_means(values: Array, known: np.ndarray, days: int) -> tuple[Array, Array]:
    """Means over the known days of each block, on the last axis, and how many those are.

    Blocks end on the last day. Those with less than half their days known are left out.
    """
    pad = -len(known) % days
    counts = np.pad(known, (pad, 0)).reshape(-1, days).sum(axis=1)
    padded = np.pad(np.where(known, values, 0), [(0, 0)] * (values.ndim - 1) + [(pad, 0)])
    totals = padded.reshape(*values.shape[:-1], -1, days).sum(axis=-1)
    kept = counts * 2 >= days
    return totals[..., kept] / counts[kept], counts[kept].astype(float)


def change_points(kappa: Array) -> list[tuple[int, float, float]]:
    """The day, kappa before and kappa after, for each change in the rate of fouling.

    It is the best partition into steady segments of two blocks or more (Jackson's dynamic
    programme), with a penalty for each change that noise does not earn.
    """
    days = np.flatnonzero(np.isfinite(kappa))
    blocks = len(days) // CHANGE_BLOCK_DAYS
    if blocks < 8:
        return []
    by_block = days[-blocks * CHANGE_BLOCK_DAYS :].reshape(blocks, -1)
    means = kappa[by_block].mean(axis=1)
    steps = means[2:] - means[:-2]
    steps = steps[np.abs(steps) > 1e-12]  # an NPD that is clipped at clean shows no noise
    noise = robust_sd(steps) / np.sqrt(2) if len(steps) else 0
    penalty = 3 * np.log(blocks) * max(noise, 0.001) ** 2
    totals = np.append(0, np.cumsum(means))
    previous = _best_partition(totals, penalty)
    edges = [blocks]
    while edges[0]:
        edges.insert(0, int(previous[edges[0]]))
    levels = (np.diff(totals[edges]) / np.diff(edges)).tolist()
    return [
        (int(by_block[edge, 0]), levels[n], levels[n + 1]) for n, edge in enumerate(edges[1:-1])
    ]


@compiled
def _best_partition(totals: Array, penalty: float) -> np.ndarray:
    """For each number of blocks, where the last segment of their best partition starts."""
    best, previous = np.zeros(len(totals)), np.zeros(len(totals), np.int64)
    for end in range(1, len(totals)):
        best[end] = np.inf
        for first in range(end - 1):
            cost = best[first] + penalty - (totals[end] - totals[first]) ** 2 / (end - first)
            if cost < best[end]:
                best[end], previous[end] = cost, first
    return previous
