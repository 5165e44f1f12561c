"""A stored table of daily figures, as each train's arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

import numpy as np
import pyarrow.compute as pc

from twin.pipeline.job import Job
from twin.stats.arrays import Array


@dataclass(frozen=True, eq=False)
class DailyRows:
    """One train's rows, in the table's order. The day is among the `columns`."""

    columns: dict[str, np.ndarray]

    @property
    def first_day(self) -> date:
        return self.columns["day"].min().item()

    @property
    def last_day(self) -> date:
        return self.columns["day"].max().item()

    def since(self, first: date) -> np.ndarray:
        """Each row's day, counted from `first`."""
        return (self.columns["day"] - np.datetime64(first)).astype(int)

    def by_day(
        self, names: Sequence[str], first: date, last: date, stage: int | None = None
    ) -> Array:
        """Shaped (names, days), NaN on days with no row."""
        found, days = np.full((len(names), (last - first).days + 1), np.nan), self.since(first)
        own = (days >= 0) & (days < found.shape[1])
        if stage is not None:
            own &= self.columns["stage"] == stage
        found[:, days[own]] = [self.columns[name][own] for name in names]
        return found


def daily_rows(
    job: Job, table: str, columns: Sequence[str], train: str | None = None
) -> dict[str, DailyRows]:
    """By the name of each train that has any; or of `train` alone."""
    rows = job.rows(table, train, columns)
    if job.until:  # a train whose step failed may still hold later days
        rows = rows.filter(pc.less_equal(rows["day"], job.until))
    trains = pc.run_end_encode(rows["train"].combine_chunks())
    arrays = {name: rows[name].to_numpy() for name in rows.column_names if name != "train"}
    spans = pairwise([0, *trains.run_ends.to_pylist()])
    return {
        name: DailyRows({column: values[first:end] for column, values in arrays.items()})
        for name, (first, end) in zip(trains.values.to_pylist(), spans, strict=True)
    }
