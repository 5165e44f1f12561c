"""Write out in every row what a hand-kept sheet says only once, or in pieces."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial

import numpy as np
import pyarrow as pa

from connectors.errors import SourceError
from connectors.exports.cells import Rows, distinct, name_key
from connectors.exports.clocks import clocks, is_clock, meridiem, part_of_day, start_of_period
from connectors.exports.columns import Columns
from connectors.exports.headings import is_summary
from connectors.exports.numbers import is_figure, parse_number
from connectors.exports.spellings import (
    HOUR,
    Day,
    clock_text,
    day_number,
    is_time,
    is_weekday,
    month_number,
    parse_day,
    split_time,
)
from connectors.exports.timing import DITTO, Timing, with_year
from connectors.exports.titles import other_words, stated

_SHIFT_STARTS = {"pm": 14, "2": 14, "night": 22, "3": 22}


class Filler:
    """Gives each row two more cells, its whole date and its time of day, and drops the titles.

    `carried` are other columns in which an empty cell means the same as the one above. With
    `shared_times`, so does an empty time of day: the rows of one round have it once.
    """

    def __init__(
        self, columns: Columns, timing: Timing, carried: list[int], shared_times: bool
    ) -> None:
        self._timing, self._carried, self._shared = timing, carried, shared_times
        self._place, self._label = columns.place, columns.options.date_label
        self._heading = name_key(columns.header.written[timing.main])
        first = [row for row in columns.rows[:1] if not columns.has_readings(row)]
        lines = [columns.header.title, *(" ".join(row) for row in (columns.names, *first))]
        self._title_words = other_words(" ".join(lines))
        self._day: Day | None = None
        self._stated = timing.stated or ""
        self._above: dict[int, str] = {}
        self._last = "", ""
        self._shifts: dict[str, dict[str, int]] = defaultdict(dict)  # by date, each one's hour

    def fill(self, rows: Rows) -> Rows:
        timing = self._timing
        parts = set(timing.parts.values())
        texts = {i: _texts(rows.columns[i]) for i in (*parts, *self._carried)}
        measured = np.zeros(len(rows), bool)
        for column in (c for i, c in enumerate(rows.columns) if i not in texts):
            if not measured.all():
                cells, index = distinct(column)
                measured |= np.array(list(map(is_figure, cells)), bool)[index]
        # A title may hold figures too, as in "Shift: 1", but its time is in words.
        for i in parts:
            measured &= ~np.array([cell.endswith(":") for cell in texts[i]], bool)
        bare = np.flatnonzero(~measured)
        words = dict(zip(bare.tolist(), rows.take(bare).as_lines(), strict=True))
        kept, found = [], []
        for row in range(len(rows)):
            own = {i: column[row] for i, column in texts.items()}
            if any(is_summary(own[i]) for i in parts if not own[i].isdecimal()):
                continue
            if row in words and self._is_between(own, words[row].cells):
                continue
            date, clock = self._time(own)
            if not is_time(date) and day_number(own.get(timing.main, "")):
                cells = rows.take(np.array([row])).as_lines()[0].cells
                if not any(parse_number(c) for i, c in enumerate(cells) if i not in own):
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
            if len(other_words(" ".join(cells)) - self._title_words) > 1:
                return False  # a remark that mentions a date
            if timing.lacks:
                self._stated = found[0] if len(found) == 1 else " or ".join(found)
                self._above.clear()
                self._day = None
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
        later = clock if timing.shift is None else own[timing.shift]
        if self._shared and date.lower() in DITTO and later.lower() in DITTO:
            return self._last
        if timing.clock is None and not timing.lacks and timing.month is None:
            date, clock = ("", date) if is_clock(date) else split_time(date)
            if not (date or clock or later):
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
        date = self._whole_date(date, own)
        if timing.shift is not None:
            clock = f"{self._hour_of(date, self._or_above(own, timing.shift).casefold()):02}:00"
        self._last = date, clock or ("00:00" if timing.clock is None else "")
        return self._last

    def _hour_of(self, date: str, shift: str) -> int:
        """A shift's usual start, if its name tells and that is free; else the first that is."""
        hours = self._shifts[date]
        usual = _SHIFT_STARTS.get(part_of_day(shift) or meridiem(shift) or shift, 6)
        free = (hour for hour in (usual, 14, 22, 6, *range(24)) if hour not in hours.values())
        return hours.setdefault(shift, next(free, usual))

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
            return self._after_the_last(lambda month: f"{month}-{day:02}", 20) if day else date
        return date if is_time(date) else self._after_the_last(partial(with_year, date), 300)

    def _after_the_last(self, dated: Callable[[str], str], days_back: int) -> str:
        """The date in the title's month or year, or in the next once the days have begun again."""
        now, last = parse_day(dated(self._stated)), self._day
        steps = (
            [a - b for a, b in zip(now[:2], last[:2], strict=True) if a and b]
            if now and last
            else []
        )
        if steps and min(steps) < -days_back:
            if not self._timing.from_its_start:
                raise SourceError(
                    f"{self._place}: its days run on into another {self._timing.lacks}, so the "
                    f"title's, {self._stated}, may be the first or the second. Write the period "
                    'there, as in "26 January 2025 to 25 February 2025".'
                )
            self._stated = str(np.datetime64(self._stated) + 1)
        self._day = parse_day(dated(self._stated)) or last
        return dated(self._stated)


def _texts(column: pa.Array) -> list[str]:
    cells, index = distinct(column)
    return [cells[i] for i in index.tolist()]


def _starts_with_figure(cell: str) -> bool:
    return cell[:1].isdigit()


def _in_its_half(clock: str, half: str) -> str:
    """A time on a twelve-hour clock, with AM or PM, on the 24-hour one. 15:00 needs neither."""
    (found,), which = clocks([start_of_period(clock)]), meridiem(half) or part_of_day(half)
    if found is None or found.micros >= 13 * HOUR or "m" in clock.lower():
        return clock
    if which is None or found.offset is not None:
        return f"{clock} {half or '(AM or PM)'}"
    if which == "night":
        which = "pm" if 6 * HOUR <= found.micros < 12 * HOUR else "am"
    elif found.micros >= 12 * HOUR and not meridiem(half):
        which = "pm"  # the morning's last reading
    return clock_text(found.micros % (12 * HOUR) + 12 * HOUR * (which == "pm"))
