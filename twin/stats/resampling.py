"""From readings at any times to hours. Times are integers, in microseconds."""

import numpy as np

HOUR = 3_600_000_000
LEAST_COVERAGE = 0.5


def hourly_statistics(
    times: np.ndarray, values: np.ndarray, edges: np.ndarray, hold: int, linear: bool = False
) -> np.ndarray:
    """Time-weighted mean, lowest and highest value between edges, shaped (3, hours).

    A value lasts until the next reading, for at most `hold`. NaN is a bad reading. An hour
    that good values cover for less than half gives NaN. For `linear`, see `held_at`.
    """
    if not len(times):
        return np.full((3, len(edges) - 1), np.nan)
    lapses = times + hold
    cuts = np.concatenate([edges, times, lapses[lapses < np.r_[times[1:], edges[-1]]]])
    cuts = np.sort(cuts[(cuts >= edges[0]) & (cuts <= edges[-1])], kind="stable")
    cuts = cuts[np.r_[True, np.diff(cuts) > 0]]
    held = lows = highs = held_at(times, values, cuts[:-1], hold, linear)
    if linear:
        ends = held + _slopes_at(times, values, cuts[:-1], hold) * np.diff(cuts)
        held, lows, highs = (held + ends) / 2, np.minimum(held, ends), np.maximum(held, ends)
    weights = np.where(np.isnan(held), 0, np.diff(cuts) / HOUR)

    firsts = np.searchsorted(cuts, edges[:-1])
    covered = np.add.reduceat(weights, firsts)
    low, high = np.fmin.reduceat(lows, firsts), np.fmax.reduceat(highs, firsts)
    total = np.add.reduceat(np.where(weights > 0, held, 0) * weights, firsts)
    # Clipping keeps a constant exactly constant, which the check for stuck sensors needs.
    mean = np.clip(total / np.maximum(covered, LEAST_COVERAGE), low, high)
    return np.where(covered >= LEAST_COVERAGE - 1e-9, [mean, low, high], np.nan)


def held_at(
    times: np.ndarray, values: np.ndarray, instants: np.ndarray, hold: int, linear: bool = False
) -> np.ndarray:
    """The value that stands at each instant; NaN if the last reading is older than `hold`.

    If `linear`, a value runs in a straight line to the next, where that is good and within `hold`.
    """
    if not len(times):
        return np.full(len(instants), np.nan)
    latest = np.searchsorted(times, instants, side="right") - 1
    held = np.where((latest >= 0) & (instants < times[latest] + hold), values[latest], np.nan)
    if linear:
        held += _slopes_at(times, values, instants, hold) * (instants - times[latest])
    return held


def _slopes_at(
    times: np.ndarray, values: np.ndarray, instants: np.ndarray, hold: int
) -> np.ndarray:
    steps, rises = np.diff(times), np.diff(values)
    slopes = np.where((steps <= hold) & np.isfinite(rises), rises / np.maximum(steps, 1), 0)
    return np.r_[0, slopes, 0][np.searchsorted(times, instants, side="right")]


def share_within(starts: np.ndarray, ends: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The share of each hour that lies in sorted periods which do not overlap."""
    if not len(starts):
        return np.zeros(len(edges) - 1)
    lengths = ends - starts
    latest = np.maximum(np.searchsorted(starts, edges, side="right") - 1, 0)
    before = np.r_[0, np.cumsum(lengths)][latest]
    return np.diff(before + np.clip(edges - starts[latest], 0, lengths[latest])) / np.diff(edges)
