"""Moving medians and fading sums. They are compiled, as a refresh takes thousands."""

from math import prod

import numpy as np
from numpy.typing import ArrayLike, NDArray

from twin.stats.arrays import Array
from twin.stats.compiled import compiled


def recent_median(values: ArrayLike, readings: int, least: int) -> Array:
    """Of each value and those just before it, `readings` in all. NaN is passed over, and is the
    answer where fewer than `least` are left."""
    values = np.array(values, float)
    return _medians(values, np.arange(len(values)) - readings + 1, least)


def median_within(values: ArrayLike, days: NDArray[np.intp], span_days: int, least: int) -> Array:
    """The same, of the values on the last `span_days` of the rising `days`."""
    return _medians(
        np.array(values, float), np.searchsorted(days, days - span_days, "right"), least
    )


def fading_sum(values: ArrayLike, kept: float) -> Array:
    """Along the first axis: each value, plus the share `kept` of the sum before it."""
    sums = np.array(values, float, order="C")
    _accumulate(sums.reshape(len(sums), prod(sums.shape[1:])), float(kept))
    return sums


@compiled
def _accumulate(rows: Array, kept: float) -> None:
    for row in range(1, len(rows)):
        for column in range(rows.shape[1]):
            rows[row, column] += kept * rows[row - 1, column]


@compiled
def _medians(values: Array, firsts: NDArray[np.intp], least: int) -> Array:
    """The window is kept in order, so each value moves only past those between it and its place."""
    medians, window = np.empty(len(values)), np.empty(len(values))
    size = first = 0
    for last in range(len(values)):
        while first < firsts[last]:
            if not np.isnan(values[first]):
                size -= 1
                for at in range(size):
                    if window[at] >= values[first]:
                        window[at] = window[at + 1]
            first += 1
        if not np.isnan(values[last]):
            at = size
            while at and window[at - 1] > values[last]:
                window[at] = window[at - 1]
                at -= 1
            window[at] = values[last]
            size += 1
        is_enough = size >= least and size > 0
        medians[last] = (window[(size - 1) // 2] + window[size // 2]) / 2 if is_enough else np.nan
    return medians
