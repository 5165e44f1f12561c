"""Where a table's dates and times of day come from."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import pairwise

from connectors.exports.cells import NoTable
from connectors.exports.clocks import (
    clocks,
    is_clock,
    may_be_clock,
    meridiem,
    part_of_day,
    start_of_period,
)
from connectors.exports.columns import Columns
from connectors.exports.header import is_dated
from connectors.exports.headings import is_time_name, meanings, mentions
from connectors.exports.numbers import is_figure
from connectors.exports.spellings import (
    HOUR,
    day_number,
    is_time,
    is_weekday,
    month_number,
    parse_day,
    split_time,
)
from connectors.exports.titles import gives_period, stated, stated_outside

TIME_SUFFIX = re.compile(r"[\s._:/(\[-]*(time ?stamp|date ?time|time|date)[)\]]?$", re.IGNORECASE)
DITTO = frozenset(["", *'"\u3003\u201d\u201e\u2193-', "''", '""', "//", "idem", "\u00eddem"])
DITTO |= {"ditto", "dito", "id.", "do.", "dto."}
_MOST_SHIFTS = 8  # spellings of them, or crews


@dataclass(frozen=True)
class Timing:
    """The columns that make a row's time, and what the title adds to them."""

    date: int | None  # or the whole time, or only the day
    clock: int | None = None  # or only the hour
    year: int | None = None
    month: int | None = None
    minute: int | None = None
    second: int | None = None
    meridiem: int | None = None  # AM or PM
    shift: int | None = None  # tells apart the rows of a date that has no time of day
    lacks: str | None = None  # "date", "month" or "year", which lines outside the table state
    stated: str | None = None  # by the title
    from_its_start: bool = False  # whether that gives a period, and not just its month
    carried: bool = False  # whether an empty cell means the same as the row above

    @property
    def parts(self) -> dict[str, int]:
        names = ("year", "month", "date", "clock", "minute", "second", "meridiem", "shift")
        return {name: i for name in names if (i := getattr(self, name)) is not None}

    @property
    def main(self) -> int:
        return self.parts.get("date", self.clock or 0)

    @property
    def is_plain(self) -> bool:
        """Whether each row has its time in one cell, or in a date and a time of day."""
        return self.date is not None and self == Timing(self.date, self.clock)


def time_columns(columns: Columns) -> list[int]:
    """Those that hold dates or whole times."""
    first = columns.names[0]

    def holds_times(i: int) -> bool:
        name, cells = columns.names[i], columns.cells[i]
        # "DP time" is like "Flow time", even if empty or in figures; "Run time" is unlike "Time".
        endings = [m and m[1].lower() for m in map(TIME_SUFFIX.search, (first, name))]
        alike = endings[0] and endings[0] == endings[1] and not is_time_name(first)
        if not (alike or is_time_name(name)):
            return i in columns.unclear and columns.mostly(i, is_dated)
        return columns.mostly(i, is_time) if cells else bool(alike) or name == first

    return [i for i in columns.free if holds_times(i)]


def find_timing(columns: Columns, times: list[int]) -> Timing:
    """The table's own time. `times` are its `time_columns`."""
    names, options = columns.names, columns.options
    wanted = options.time_column or options.columns.get("time")
    if wanted:
        main = columns.named(wanted, "time_column")
        timing = None if main in times else _in_parts(columns, main)
        return _completed(columns, timing or timing_of(columns, main))
    # A column of dates that never change, such as "Last cleaned", may stand beside the parts.
    steady = all(len(set(columns.cells[i])) == 1 < len(columns.cells[i]) for i in times)
    if times and not (steady and _in_three(columns)):
        named = [i for i in times if is_time_name(names[i])]
        main = min(named or times, key=lambda i: (columns.keys[i][:2] in ("to", "en"), i))
        return _completed(columns, timing_of(columns, main))
    if timing := _in_parts(columns, None):
        return _completed(columns, timing)
    if columns.mostly(0, is_time):
        return _completed(columns, timing_of(columns, 0))
    last_resort = next((i for i in columns.free if is_time_name(names[i])), None)
    if last_resort is None:
        raise NoTable(f"{columns.place}: found no column of times. Name it with `time_column`.")
    return timing_of(columns, last_resort)


def timing_of(columns: Columns, time: int) -> Timing:
    """A time column, with its partner if date and time of day are in two."""
    if columns.mostly(time, is_clock):
        dates = (i for i in columns.beside(time) if columns.mostly(i, is_time))
        return next((Timing(i, time) for i in dates), Timing(time))
    if not columns.mostly(time, is_bare_date):
        return Timing(time)
    return Timing(time, _clock_column(columns, {time}))


def is_bare_date(cell: str) -> bool:
    day = parse_day(re.sub(r"[ T](0?0:00(:00)?(\.0+)?( GMT.*)?|12:00(:00)? AM)$", "", cell))
    return day is not None and day.clock is None


def _in_three(columns: Columns) -> Timing | None:
    """Year, month and day, each in a column."""
    year = columns.meaning("year", lambda cell: re.fullmatch(r"(19|20)?\d\d", cell))
    month = columns.meaning("month", lambda cell: day_number(cell) or month_number(cell))
    day = columns.meaning("day", day_number)
    return None if None in (year, month, day) else Timing(day, year=year, month=month)


def _in_parts(columns: Columns, wanted: int | None) -> Timing | None:
    """The time of a table in which no column is full of dates."""
    timing = _in_three(columns) or _sparse_dates(columns) or _days(columns, wanted)
    if timing is not None:
        clock = timing.clock or _clock_column(columns, set(timing.parts.values()))
        return replace(timing, clock=clock)
    clock = _clock_column(columns, set()) if wanted is None else wanted
    if clock is None or not columns.mostly(clock, may_be_clock):
        return None
    timing = _with_title(columns, Timing(None, clock, lacks="date"))
    if timing is None and columns.mostly(clock, is_clock):
        raise NoTable(
            f"{columns.place}: the column {columns.names[clock]!r} gives times of day, but no "
            "title gives their date. Write it above the table, or, if it is there, set "
            "`date_label` to the words before it."
        )
    return timing


def _sparse_dates(columns: Columns) -> Timing | None:
    """A date that is written once a day, among weekdays, ditto marks or times of day."""
    for i in columns.free[:3]:
        rows = [row for row in columns.rows if columns.has_readings(row, i)]
        cells = [row[i] for row in rows if row[i].lower() not in DITTO and not is_weekday(row[i])]
        if cells and is_dated(cells[0]):
            others = [cell for cell in cells if not is_clock(cell)]
            if 2 * sum(map(is_dated, others)) > len(others):
                return Timing(i, carried=True)
    return None


def _days(columns: Columns, wanted: int | None) -> Timing | None:
    """Days whose month, or year, is stated elsewhere."""
    for i in columns.free[:3] if wanted is None else [wanted]:
        name, cells = columns.names[i], columns.cells[i]
        dated = mentions(name) & {"day", "date"} and not mentions(name) & {"hour", "clock"}
        numbers = [n for n in map(day_number, cells) if n]
        counts = numbers[:3] == [1, 2, 3] and not meanings(name) and not is_time_name(name)
        if counts and not dated:  # hours and rows are numbered so too, under a whole date
            counts = not stated(columns.header.title, "date") or len(numbers) > 27
        if columns.mostly(i, day_number) and (dated or counts):
            month = columns.meaning("month", lambda cell: day_number(cell) or month_number(cell))
            timing = Timing(i, month=month, lacks="month" if month is None else "year")
        elif columns.mostly(i, lacks_year) and (dated or not columns.mostly(i, may_be_clock)):
            timing = Timing(i, lacks="year")
        else:
            continue
        if found := _with_title(columns, timing):
            return found
        if dated and (is_time_name(name) or meanings(name) or numbers[:2] == [1, 2]):
            raise NoTable(
                f"{columns.place}: the column {name!r} gives days, but no title gives their "
                f'{timing.lacks}. Write it above the table, as in "January 2025".'
            )
    return None


def lacks_year(cell: str) -> bool:
    return not is_time(cell) and parse_day(with_year(cell, "2024")) is not None


def with_year(cell: str, year: str) -> str:
    """ "14/03" or "14 March" as a whole date."""
    mark = re.search(r"\d([-/.])\d", cell)
    return f"{cell.rstrip('.')}{mark[1] if mark else ' '}{year}"


def _with_title(columns: Columns, timing: Timing) -> Timing | None:
    header, part = columns.header, timing.lacks or "date"
    first = [row for row in columns.rows[:1] if not columns.has_readings(row)]
    if any(stated(" ".join(row), part) for row in first):
        return timing  # each stretch of rows has a line of its own above it
    texts, label = [header.title, header.names[timing.main]], columns.options.date_label
    # Only where nothing above the table gives it: a signature's date stands below, too.
    texts += [" ".join(row) for row in columns.rows[-5:] if not columns.has_readings(row)]
    period = gives_period(header.title)
    found = stated_outside(columns.place, texts, part, label, columns.notes)
    return None if found is None else replace(timing, stated=found, from_its_start=period)


def _clock_column(columns: Columns, dates: set[int]) -> int | None:
    """The column of times of day: by its heading, its spelling, or its round of hours."""
    if wanted := columns.options.columns.get("clock"):
        return columns.named(wanted, "columns.clock")
    free = [i for i in columns.free if i not in dates]
    beside = [i for date in dates for i in columns.beside(date) if i in free]
    named = [i for i in free if is_time_name(columns.names[i])]
    named = [i for i in named if not re.search("da[yt]|ms", columns.keys[i].replace("ofday", ""))]
    hours = [i for i in free if "hour" in meanings(columns.names[i])]
    named += [i for i in hours if i in beside or not dates or _goes_round(columns, i, dates, 2)]
    for i in (i for i in beside + free if i not in named):
        said, near = mentions(columns.names[i]), i in beside or not dates
        hourly = "hour" in said and (near or len(set(columns.cells[i])) > 2)
        if (hourly and _goes_round(columns, i, dates, 2)) or (
            "clock" in said and i in beside and repeats_in(columns, dates)
        ):
            named.append(i)
    spelled = [i for i in beside + named if columns.mostly(i, is_clock)]
    if dates and not repeats_in(columns, dates):  # "22 h" may be how long the plant ran that day
        spelled = [i for i in spelled if i in named or not columns.mostly(i, is_figure)]
    spelled.sort(key=lambda i: "end" in meanings(columns.names[i]))
    figures = [i for i in named if columns.mostly(i, may_be_clock)]
    partly = [i for i in named if i in beside and any(map(is_clock, columns.cells[i]))]
    if spelled or figures or partly:
        return (spelled or figures or partly)[0]
    unnamed = [i for i in free if meanings(columns.names[i]) <= {"shift"}]
    for i in unnamed:
        cells = columns.cells[i]
        mixed = any(map(is_clock, cells)) and columns.mostly(i, may_be_clock)
        if (mixed and (not dates or repeats_in(columns, dates))) or _goes_round(columns, i, dates):
            return i
    return None


def repeats_in(columns: Columns, dates: set[int]) -> bool:
    days = [tuple(row[i] for i in dates) for row in columns.rows]
    return 3 * len(set(days)) <= 2 * len(days)


def _goes_round(columns: Columns, i: int, dates: set[int], least: int = 3) -> bool:
    """Whether a column's whole numbers step through the hours of each date."""
    cells = [row[i] for row in columns.rows if row[i] and columns.has_readings(row, i)]
    if not cells or not all(cell.isdecimal() for cell in cells):
        return False
    seen = sorted(set(map(int, cells)))
    if seen[-1] > 24 and all(number % 100 in (0, 15, 30, 45) for number in seen):
        seen = sorted({number // 100 for number in seen})
    if len(seen) < least or seen[-1] > 24 or (dates and not repeats_in(columns, dates)):
        return False
    if least < 3:  # its heading vouches for it
        return True
    by_date = {(tuple(row[j] for j in dates), row[i]) for row in columns.rows if row[i]}
    if 4 * max(Counter(date for date, _ in by_date).values()) < 3 * len(seen):
        return False  # hours are the same from day to day, and temperatures are not
    if len(seen) < 6 and dates and not dates.intersection(columns.beside(i)):
        return False
    order = [int(cell) for cell in cells]
    moves = [after - before for before, after in pairwise(order) if after != before]
    steady = 3 * max(sum(m > 0 for m in moves), sum(m < 0 for m in moves)) >= 2 * len(moves)
    step = min(after - before for before, after in pairwise(seen))
    regular = 5 * len(seen) >= 4 * ((seen[-1] - seen[0]) // step + 1)
    # Trains and vessels are numbered 1, 2, 3 too, but not in fours, nor from 6, nor up to 24.
    far = seen[-1] >= 12 or (len(seen) > 4 and seen[0] > 1)
    return steady and regular and far and (seen[0] != 1 or step > 1 or seen[-1] >= 23)


def _completed(columns: Columns, timing: Timing) -> Timing:
    """With the columns that refine its time of day, and whether its cells are left out."""
    last = clock = timing.main if timing.clock is None else timing.clock
    if timing.clock is not None and columns.mostly(last, lambda c: c.isdecimal() and len(c) < 3):
        for part in ("minute", "second"):
            named = last + 1 in columns.free and part in meanings(columns.names[last + 1])
            if not (named and columns.mostly(last + 1, lambda c: c.isdecimal() and int(c) < 60)):
                break
            last += 1
            timing = (
                replace(timing, minute=last) if part == "minute" else replace(timing, second=last)
            )
    if timing.clock is not None or not columns.mostly(last, is_bare_date):
        halves = (i for i in columns.unclear if _gives_halves(columns, i, clock))
        timing = replace(timing, meridiem=next(halves, None))
    if timing.clock is None and (
        timing.lacks or timing.month or columns.mostly(last, is_bare_date)
    ):
        timing = replace(timing, shift=_shift_column(columns, timing))
    if timing.date is not None and len(columns.rows) > 1:
        cells = [row[timing.date] for row in columns.rows if columns.has_readings(row, timing.date)]
        left_out = sum(c.lower() in DITTO or is_weekday(c) or is_clock(c) for c in cells)
        if 4 * left_out >= len(cells) > 0 or (left_out and timing.clock is not None):
            timing = replace(timing, carried=True)
    return timing


def _shift_column(columns: Columns, timing: Timing) -> int | None:
    """Beside dates that come several times, or are written once: a few labels, so headed or
    worded."""
    dates = set(timing.parts.values())
    if columns.options.repeats:  # the user has said what rows of one date are
        return None
    given = {name.casefold() for name in columns.options.columns.values()}
    for i in (i for i in columns.unclear if i not in dates):
        if columns.names[i].casefold() in given:
            continue
        labels = set(columns.cells[i])
        is_worded = any(part_of_day(c) or (meridiem(c) and len(c) > 1) for c in labels if c[1:])
        is_named = "shift" in mentions(columns.names[i])
        if 1 < len(labels) <= _MOST_SHIFTS and (is_named or is_worded):
            days = {row[timing.main] for row in columns.rows} - DITTO
            return i if len(days) < len(columns.rows) else None
    return None


def _gives_halves(columns: Columns, i: int, clock: int) -> bool:
    """AM and PM. A lone "A" or "P" may be a pump, unless it stands by the time or is so headed."""
    if not columns.mostly(i, lambda cell: meridiem(cell) or (len(cell) > 1 and part_of_day(cell))):
        return False
    cells = [split_time(cell)[1] or cell for cell in columns.cells[clock]]
    hours = [each.micros // HOUR for each in clocks(list(map(start_of_period, cells))) if each]
    if "shift" in mentions(columns.names[i]) or not any(map(meridiem, columns.cells[i])):
        return all(1 <= hour <= 12 for hour in hours)  # a shift may stand beside a 24-hour clock
    letters = {cell.lower() for cell in columns.cells[i] if len(cell) == 1}
    headed = columns.keys[i] in ("ampm", "ap", "meridiem")
    return headed or not letters or (letters == {"a", "p"} and abs(i - clock) == 1)
