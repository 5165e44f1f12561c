"""Rows that would overwrite one another.

A few repeated times may be corrections: the last wins, with a note. Where most times are repeated
with other values, the rows belong to different tags or trains, or the times have lost a part.
"""

from collections import defaultdict

import numpy as np

from connectors.errors import SourceError
from connectors.exports.cells import Line, Rows, distinct, name_key
from connectors.exports.numbers import parse_number
from connectors.exports.shape import Group
from connectors.exports.spellings import SECOND

_TIMES_WATCHED = 50
_ROWS_KEPT = 2000


class Repeats:
    """Watches a sample of one time column's times, wherever in the sheet they come up."""

    def __init__(self, place: str, names: list[str], group: Group) -> None:
        self._place, self._names, self._group = place, names, group
        self._watched = np.zeros(0, np.int64)
        self._samples: list[tuple[Rows, np.ndarray]] = []
        self._first: tuple[int, int] | None = None  # the lines of the first clash
        self._count = 0

    @property
    def notes(self) -> list[str]:
        if self._first is None:
            return []
        more = f" In all, {self._count:,} rows do so." * (self._count > 1)
        return [
            f"{self._place}, line {self._first[1]}: gives another value for the same tag and time "
            f"as line {self._first[0]}, and the later was kept.{more} If the rows are of different "
            "trains or hours, name that column in `columns`; if they are corrections, set "
            'repeats = "last".'
        ]

    def add(self, rows: Rows, utc: np.ndarray, series: np.ndarray) -> None:
        self._count_clashes(rows, utc, series)
        if len(self._watched) < _TIMES_WATCHED:
            opening = np.unique(utc[:_ROWS_KEPT])[:_TIMES_WATCHED]
            self._watched = np.union1d(self._watched, opening)
        near = np.flatnonzero((self._watched[0] <= utc) & (utc <= self._watched[-1]))
        room = _ROWS_KEPT - sum(len(times) for _, times in self._samples)
        found = near[np.isin(utc[near], self._watched)][:room]
        if len(found):
            self._samples.append((rows.take(found), utc[found]))

    def _count_clashes(self, rows: Rows, utc: np.ndarray, series: np.ndarray) -> None:
        if _plainly_distinct(utc, series):
            return
        order = np.lexsort((utc, series))
        twice = (np.diff(utc[order]) == 0) & (np.diff(series[order]) == 0)
        earlier, later = order[:-1][twice], order[1:][twice]
        differ = np.zeros(len(later), bool)
        for i in self._group.values if len(later) else ():
            cells, index = distinct(rows.columns[i].take(np.r_[earlier, later]))
            values = np.array([c if (n := parse_number(c)) is None else n for c in cells], object)[
                index
            ]
            one, other = values[: len(later)], values[len(later) :]
            differ |= (one != other) & (one != "") & (other != "")
        if differ.any():
            at = np.flatnonzero(differ)[np.argmin(later[differ])]
            self._first = self._first or (int(rows.lines[earlier[at]]), int(rows.lines[later[at]]))
            self._count += int(differ.sum())

    def check(self) -> None:
        times = [time for _, utc in self._samples for time in utc.tolist()]
        if len(set(times)) == len(times):
            return
        series = self._group.keys
        by_key: dict[tuple, list[Line]] = defaultdict(list)
        lines = Rows.join([rows for rows, _ in self._samples]).as_lines()
        for time, line in zip(times, lines, strict=True):
            by_key[time, *(line.cells[i].casefold() for i in series)].append(line)
        clashes = [alike for alike in by_key.values() if self._clash(alike)]
        if clashes and self._first is None:  # far apart, in different runs of rows
            self._first, self._count = (clashes[0][0].number, clashes[0][-1].number), len(clashes)
        if len(clashes) < 2 or 2 * len(clashes) <= len(by_key):
            return
        column = self._telling_column(clashes)
        if column is None and self._lost_only_seconds(clashes):
            return
        if column is None:
            fix = "Check that the times are whole and that the file holds one table"
        else:
            long = not self._group.is_long and "value" in map(name_key, self._names)
            setting = f'columns = {{ {"tag" if long else "asset"} = "{self._names[column]}" }}'
            fix = f"If the column {self._names[column]!r} tells them apart, set {setting}"
        raise SourceError(
            f"{self._place}, line {clashes[0][1].number}: has the same time as line "
            f"{clashes[0][0].number} but other values, as most rows do, so they would overwrite "
            f'one another. {fix}. To keep the last row of each time, set repeats = "last".'
        )

    def _clash(self, lines: list[Line]) -> bool:
        columns = (i for channel in self._group.channels for i in channel.columns)
        return any(len({line.cells[i] for line in lines} - {""}) > 1 for i in columns)

    def _telling_column(self, clashes: list[list[Line]]) -> int | None:
        """One that runs through the same few names or numbers at every time."""
        most = max(map(len, clashes))
        for i, name in enumerate(self._names):
            cells = [{line.cells[i] for line in lines} for lines in clashes]
            all_differ = list(map(len, cells)) == list(map(len, clashes))
            if name and all_differ and len(set().union(*cells)) == most:
                return i
        return None

    def _lost_only_seconds(self, clashes: list[list[Line]]) -> bool:
        """Spreadsheets save times to the minute, and logs to the second. Any row will then do."""
        first, second = clashes[0][:2]
        timing = self._group.timing
        clock = first.cells[timing.main if timing.clock is None else timing.clock]
        precision = 60 * SECOND if clock.count(":") == 1 else SECOND
        steps = np.diff(self._watched)
        close = self._group.is_long or second.number - first.number == 1
        return close and len(steps) > 0 and bool(np.median(steps) <= precision)


def _plainly_distinct(utc: np.ndarray, series: np.ndarray) -> bool:
    """The quick answer for rows in order of time and then series, or of series and then time."""
    later, changes = utc[1:] > utc[:-1], series[1:] != series[:-1]
    if later.all() or (later | ((utc[1:] == utc[:-1]) & (series[1:] > series[:-1]))).all():
        return True
    return bool((later | changes).all() and (series[1:] >= series[:-1]).all())
