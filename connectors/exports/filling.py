"""Write out in every row what a hand-kept sheet says only once, or in pieces."""

import numpy as np
import pyarrow as pa

from connectors.exports.cells import Rows, distinct, name_key
from connectors.exports.clocks import clocks, is_clock, meridiem, start_of_period
from connectors.exports.headings import is_summary
from connectors.exports.numbers import is_figure
from connectors.exports.spellings import (
    HOUR,
    clock_text,
    day_number,
    is_time,
    is_weekday,
    month_number,
    split_time,
)
from connectors.exports.timing import DITTO, Timing, with_year
from connectors.exports.titles import stated


class Filler:
    """Gives each row two more cells, its whole date and its time of day, and drops the titles.

    `carried` are other columns in which an empty cell means the same as the one above. With
    `shared_times`, so does an empty time of day: the rows of one round have it once.
    """

    def __init__(
        self,
        timing: Timing,
        headings: list[str],
        carried: list[int],
        shared_times: bool,
        label: str | None,
    ) -> None:
        self._timing, self._carried, self._shared, self._label = (
            timing,
            carried,
            shared_times,
            label,
        )
        self._heading = name_key(headings[timing.main])
        self._stated = timing.stated or ""
        self._above: dict[int, str] = {}
        self._last = "", ""

    def fill(self, rows: Rows) -> Rows:
        timing = self._timing
        parts = set(timing.parts.values())
        texts = {i: _texts(rows.columns[i]) for i in (*parts, *self._carried)}
        measured = np.zeros(len(rows), bool)
        for column in (c for i, c in enumerate(rows.columns) if i not in texts):
            if not measured.all():
                cells, index = distinct(column)
                measured |= np.array(list(map(is_figure, cells)), bool)[index]
        bare = np.flatnonzero(~measured)
        words = dict(zip(bare.tolist(), rows.take(bare).as_lines(), strict=True))
        kept, found = [], []
        for row in range(len(rows)):
            own = {i: column[row] for i, column in texts.items()}
            if row in words and self._is_between(own, words[row].cells):
                continue
            if any(is_summary(own[i]) for i in parts if own[i][:1].isalpha()):
                continue
            date, clock = self._time(own)
            if row in words and not is_time(date) and day_number(own.get(timing.main, "")):
                continue  # the 30th, on February's form
            kept.append(row)
            found.append((date, clock, *(self._or_above(own, i) for i in self._carried)))
        rows = rows.take(np.array(kept, np.int64))
        filled = zip(*found, strict=True) if found else [()] * (2 + len(self._carried))
        dates, times, *labels = (pa.array(cells, pa.string()) for cells in filled)
        replaced = dict(zip(self._carried, labels, strict=True))
        columns = [replaced.get(i, column) for i, column in enumerate(rows.columns)]
        return Rows([*columns, dates, times], rows.lines, rows.widths)

    def _is_between(self, own: dict[int, str], cells: list[str]) -> bool:
        """Whether a row without figures only parts the rows around it. It may date those below."""
        timing = self._timing
        clock = "" if timing.clock is None else own[timing.clock]
        if self._heading and name_key(own[timing.main]) == self._heading and cells[-1].strip():
            return False  # a header, which is checked against the first
        if is_clock(clock) or clock.isdecimal():
            return False
        others = [cell for i, cell in enumerate(cells) if cell.strip() and i not in own]
        if timing.clock is None and others and _starts_with_figure(own[timing.main]):
            return False  # a day on which the plant stood still
        if found := stated(" ".join(cells), timing.lacks or "date", self._label):
            if timing.lacks:
                self._stated = found[0] if len(found) == 1 else " or ".join(found)
                self._above.clear()
            else:
                self._above[timing.main] = found[0]
            return True
        for i in self._carried:
            self._or_above(own, i)
        return not (others and any(_starts_with_figure(own[i]) for i in timing.parts.values()))

    def _or_above(self, own: dict[int, str], column: int | None) -> str:
        if column is None:
            return ""
        if own[column].lower() not in DITTO:
            self._above[column] = own[column]
        return self._above.get(column, "")

    def _time(self, own: dict[int, str]) -> tuple[str, str]:
        timing = self._timing
        date = "" if timing.date is None else own[timing.date]
        clock = "" if timing.clock is None else own[timing.clock]
        if self._shared and date.lower() in DITTO and clock.lower() in DITTO:
            return self._last
        if timing.clock is None and not timing.lacks and timing.month is None:
            date, clock = ("", date) if is_clock(date) else split_time(date)
            if not date and not clock:
                return "", ""
            clock = clock or "00:00"
        if timing.date is not None:
            left_out = timing.carried and (date.lower() in DITTO or is_weekday(date))
            date = self._above.get(timing.date, "") if left_out else date
            self._above[timing.date] = date
        pieces = [own[i] or "0" for i in (timing.minute, timing.second) if i is not None]
        clock = ":".join([clock, *(piece.zfill(2) for piece in pieces)])
        if timing.meridiem is not None and clock:
            clock = _in_its_half(clock, self._or_above(own, timing.meridiem))
        self._last = self._whole_date(date, own), clock or ("00:00" if timing.clock is None else "")
        return self._last

    def _whole_date(self, date: str, own: dict[int, str]) -> str:
        timing = self._timing
        if timing.lacks == "date":
            return self._stated
        if not timing.lacks and timing.month is None:
            return date
        day = day_number(date)
        if timing.month is not None:
            month, year = self._or_above(own, timing.month), self._or_above(own, timing.year)
            year = year or self._stated
            return f"{'20' * (len(year) == 2)}{year}-{month_number(month) or month}-{day or date}"
        if timing.lacks == "month":
            return f"{self._stated}-{day:02}" if day else date
        return date if is_time(date) else with_year(date, self._stated)


def _texts(column: pa.Array) -> list[str]:
    cells, index = distinct(column)
    return [cells[i] for i in index.tolist()]


def _starts_with_figure(cell: str) -> bool:
    return cell[:1].isdigit()


def _in_its_half(clock: str, half: str) -> str:
    """A time on a twelve-hour clock, with AM or PM, on the 24-hour one. 15:00 needs neither."""
    (found,), which = clocks([start_of_period(clock)]), meridiem(half)
    if found is None or found.micros >= 13 * HOUR or "m" in clock.lower():
        return clock
    if which is None or found.offset is not None:
        return f"{clock} {half or '(AM or PM)'}"
    return clock_text(found.micros % (12 * HOUR) + 12 * HOUR * (which == "pm"))
