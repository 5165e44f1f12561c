"""From rows of hours to days."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from twin.stats.arrays import Array


class DayGroups:
    """Sums are taken in order, so that a day's figure does not depend on other days' rows."""

    def __init__(self, day_of_row: pd.DatetimeIndex) -> None:
        self.of_row, days = pd.factorize(day_of_row, sort=True)
        self.days = pd.DatetimeIndex(days, name="day")

    def count(self, marks: ArrayLike) -> Array:
        return np.bincount(self.of_row[np.asarray(marks)], minlength=len(self.days)).astype(float)

    def mean(self, values: Array) -> Array:
        """Of the values that are not NaN; NaN for a day with none. So too for `sum` and `last`."""
        total, count = self._totals(values)
        return total / count

    def sum(self, values: Array) -> Array:
        total, count = self._totals(values)
        return np.where(count > 0, total, np.nan)

    def last(self, values: Array) -> Array:
        rows = np.flatnonzero(np.isfinite(values))
        last = np.full(len(self.days), -1)
        np.maximum.at(last, self.of_row[rows], rows)
        return np.append(values, np.nan)[last]

    def means(self, columns: Mapping[str, Array]) -> dict[str, Array]:
        return {name: self.mean(values) for name, values in columns.items()}

    def _totals(self, values: Array) -> tuple[Array, Array]:
        known = np.isfinite(values)
        days, size = self.of_row[known], len(self.days)
        count = np.bincount(days, minlength=size)
        total = np.bincount(days, values[known], size).astype(float)
        return total, np.where(count > 0, count, np.nan)
