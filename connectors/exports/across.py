"""Sheets laid out like paper forms, with the parameters down the side and the times across."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice, pairwise

import numpy as np

from connectors.exports import limits
from connectors.exports.cells import Line, NoTable, Sheet
from connectors.exports.clocks import clocks, is_clock, may_be_clock, meridiem
from connectors.exports.header import is_dated
from connectors.exports.headings import is_summary, is_time_name, is_train, meanings
from connectors.exports.numbers import is_figure, is_unit, unit_in_name
from connectors.exports.options import Options
from connectors.exports.spellings import (
    DAY,
    day_number,
    first_weekday,
    is_time,
    is_weekday,
    parse_day,
    split_time,
)
from connectors.exports.timing import is_bare_date, lacks_year, with_year
from connectors.exports.titles import stated, stated_once, stated_outside

HEADINGS = ["Date", "Time", "Tag", "Value", "Unit"]
_TITLE_ROWS = 30


@dataclass
class Turned:
    """A sheet rewritten with one reading a row, and what became of its own columns."""

    sheet: Sheet
    taken: dict[str, str]
    left: list[str]
    notes: list[str]
    title: str


@dataclass
class _Block:
    """A row of times, and the rows under it."""

    head: Line
    kind: str  # what that row holds: "date", "yearless", "day", "weekday" or "clock"
    columns: list[int]
    title: str
    above: list[str]
    rows: list[Line] = field(default_factory=list)


def turned(sheet: Sheet, options: Options) -> Turned | None:
    """None unless the sheet's times run across."""
    if not _runs_across(sheet.head):
        return None
    lines = list(islice(sheet.filled_lines(), limits.RECORDS + 1))
    limits.check(sheet.place, "rows under times that run across", len(lines), limits.RECORDS)
    width = max(len(line.cells) for line in lines)
    lines = [Line(number, cells + [""] * (width - len(cells))) for number, cells in lines]
    blocks = _blocks(lines)
    found = Turned(sheet, {}, [], [], "\n".join(block.title for block in blocks))
    body = [row for block in blocks for row in _Form(block, options, found).readings()]
    timed = any(line.cells[1] for line in body)
    table = [Line(0, HEADINGS), *(Line(n, [c[0], c[1] or "00:00", *c[2:]]) for n, c in body)]
    table = table if timed else [Line(n, [c[0], *c[2:]]) for n, c in table]
    found.sheet = sheet.rewritten(lambda: iter(table))
    return found


def _runs_across(head: list[Line]) -> bool:
    for at, (_, row) in enumerate(head[:_TITLE_ROWS]):
        below = [cells for _, cells in head[at + 1 : at + 40]]
        if not (found := _times_in(row)):
            table = sum(map(bool, row)) > 2 or any(is_dated(cells[0]) for cells in below[:2])
            if table and any(map(is_figure, row)) and any(map(_is_time, row[:3])):
                return False  # the readings have begun
            continue
        kind, columns = found
        under = [cells[i] for cells in below for i in columns if i < len(cells) and cells[i]]
        under = [cell for cell in under if not is_train(cell)]
        side = [cells[: columns[0]] for cells in below if any(map(is_figure, cells[columns[0] :]))]
        if not side or 2 * sum(map(is_figure, under)) <= sum(not _is_time(c) for c in under):
            continue
        timed = 2 * sum(any(map(_is_time, cells)) for cells in side) > len(side)
        days_down = 2 * sum(any(map(is_bare_date, cells)) for cells in side) > len(side)
        worded = 2 * sum(any(map(_is_label, cells)) for cells in side) > len(side)
        if days_down if timed else worded or "signal" in meanings(row[0]):
            hours = [row[i] for i in columns]
            return not timed or kind == "clock" or hours == list(map(str, range(1, 25)))
    return False


def _is_time(cell: str) -> bool:
    return is_dated(cell) or is_clock(cell)


def _is_label(cell: str) -> bool:
    return bool(cell) and not is_figure(cell) and not _is_time(cell) and not is_weekday(cell)


def _times_in(row: list[str]) -> tuple[str, list[int]] | None:
    """What kind of times a row holds, and in which columns, if it heads a form."""
    filled = [i for i, cell in enumerate(row) if i and any(map(str.isdigit, cell))]
    if not filled:
        days = [i for i, cell in enumerate(row) if i and is_weekday(cell)]
        weekly = len(days) > 4 and first_weekday([row[i] for i in days]) is not None
        return ("weekday", days) if weekly else None
    if len(filled) == 1:
        alone = is_dated(row[filled[0]]) and "signal" in meanings(row[0])
        return ("date", filled) if alone else None
    if is_dated(row[0]) and not is_clock(row[filled[0]]):
        return None
    for kind, test in (("date", is_dated), ("clock", is_clock), ("yearless", _is_yearless)):
        if 3 * sum(test(row[i]) for i in filled[-6:]) >= len(filled[-6:]):
            columns = [i for i in filled if test(row[i])]
            between = [row[i] for i in range(columns[0], columns[-1]) if row[i]]
            if len({row[i] for i in columns}) > 1 and 4 * len(columns) >= 3 * (len(between) + 1):
                figures = (i for i in filled if i not in columns and is_figure(row[i]))
                return None if any(figures) else (kind, columns)
    counted = _counted(
        [row[i] for i in filled], frozenset().union(*map(meanings, row[: filled[0]]))
    )
    return (counted, filled) if counted else None


def _counted(cells: list[str], headed: frozenset[str]) -> str | None:
    """What figures in even steps count, if they could be times."""
    if all(re.fullmatch(r"(\d\d?\.|\d\d)[03]0", cell) for cell in cells):
        times = [clock.micros for clock in clocks(cells) if clock]
        even = len({(after - before) % DAY or None for before, after in pairwise(times)}) == 1
        return "clock" if even and len(set(times)) == len(cells) > 2 else None
    if not all(map(str.isdecimal, cells)):
        return None
    first, last = int(cells[0]), int(cells[-1])
    steps = {int(after) - int(before) for before, after in pairwise(cells)}
    if len(steps) > 1 or steps == {0}:
        return None
    if (first == 0 and 18 <= last <= 24) or ("hour" in headed and last <= 24):
        return "clock"
    if steps == {1} and last <= 31 and ("day" in headed or len(cells) > 4):
        return "day"
    return "date" if steps <= {1, 7} and len(cells) > 2 and all(map(is_time, cells)) else None


def _is_yearless(cell: str) -> bool:
    return not is_figure(cell) and lacks_year(cell)


def _blocks(lines: list[Line]) -> list[_Block]:
    """A sheet may hold one week's form under another's."""
    blocks: list[_Block] = []
    since: list[Line] = []  # the lines after the last readings
    for line in lines:
        found, last = _times_in(line.cells), blocks[-1] if blocks else None
        refines = (
            last
            and found
            and found[0] == "clock" != last.kind
            and not any(is_figure(cell) for row in last.rows for cell in row.cells)
        )
        renumbered = last and found and is_figure(line.cells[found[1][0]])
        refines = refines or (last and found and found[0] == "weekday" and not last.rows)
        if (
            found
            and not refines
            and not (last and renumbered and line.cells[0] != last.head.cells[0])
        ):
            title = "\n".join(" ".join(filter(None, each.cells)) for each in since)
            above = since[-1].cells if since else [""] * len(line.cells)
            if (
                last and not last.rows and last.kind in ("clock", "weekday")
            ):  # the dates are under the times
                blocks.pop()
                title, above = last.title, last.head.cells
            blocks.append(_Block(line, *found, title, above))
            since = []
            continue
        if last:
            last.rows.append(line)
        is_data = last and any(is_figure(line.cells[i]) for i in last.columns)
        since = [] if is_data else [*since, line]
    return [block for block in blocks if block.rows]


class _Form:
    """Reads one block, and tells `found` what it made of its columns."""

    def __init__(self, block: _Block, options: Options, found: Turned) -> None:
        self._block, self._options, self._found = block, options, found
        self._place, self._names = found.sheet.place, block.head.cells
        self._rows = list(block.rows)
        self._columns = list(block.columns)
        self._trains: dict[int, str] = {}
        self._clocks = self._times_of_day()
        self._data = [row for row in self._rows if self._has_values(row)]

    def _has_values(self, row: Line) -> bool:
        return any(row.cells[i].strip("-") and not _is_time(row.cells[i]) for i in self._columns)

    def _times_of_day(self) -> dict[int, str]:
        """From a row beside the dates, each of which may be merged over several, or over trains."""
        block, first = self._block, self._block.columns[0]
        if block.kind == "clock":
            return {i: self._names[i] for i in block.columns}
        times: dict[int, str] = {}
        for row in [Line(0, block.above), *self._rows[:3]]:
            cells = {i: cell for i, cell in enumerate(row.cells) if cell and i >= first}
            cells = {i: cell for i, cell in cells.items() if not is_summary(cell)}
            named = any(is_time_name(c) or "hour" in meanings(c) for c in row.cells[:first])
            if not cells:
                continue
            if times and all(map(meridiem, cells.values())):
                times = {i: f"{clock} {cells.get(i, '')}".strip() for i, clock in times.items()}
            elif not times and all(map(may_be_clock if named else is_clock, cells.values())):
                times = cells
                self._found.taken["time of day"] = f"line {row.number or block.head.number - 1}"
            elif row.number and all(map(is_train, cells.values())):
                self._trains = cells
            elif not all(map(is_weekday, cells.values())):
                continue
            self._rows = [other for other in self._rows if other is not row]
        under = (i for i in (*times, *self._trains) if not self._names[i])
        self._columns = sorted({*block.columns, *under})
        return times

    def _week(self, title: str) -> dict[int, str]:
        """The dates of columns headed Monday to Sunday, from the week's first or last day."""
        columns = self._block.columns
        first = first_weekday([self._names[i] for i in columns]) or 0
        day = parse_day(title) or (None, None)
        for before in (0, len(columns) - 1, 6):
            for start in (n - before for n in day[:2] if n is not None):
                if (start + 3) % 7 == first:
                    return {i: str(np.datetime64(start + n, "D")) for n, i in enumerate(columns)}
        raise NoTable(
            f"{self._place}, line {self._block.head.number}: {title} neither starts nor ends a "
            "week of these days. Write each date at the top of its column."
        )

    def _dates(self) -> dict[int, str]:
        """Each column's date; empty where the rows give it."""
        block, names = self._block, self._names
        own = {i: next(filter(None, names[i::-1])) for i in self._columns}
        if block.kind == "date":
            return own
        if self._date_column() is not None:
            if block.kind == "day":
                self._clocks = own
            return dict.fromkeys(own, "")
        part = {"day": "month", "yearless": "year"}.get(block.kind, "date")
        texts, label = [block.title, " ".join(names[: block.columns[0]])], self._options.date_label
        given = stated_outside(self._place, texts, part, label, self._found.notes)
        if given is None and block.kind == "day":
            given = stated_once(self._place, texts, "date", label)
        if given is None:
            raise NoTable(
                f"{self._place}, line {block.head.number}: the times run across, but no title "
                f"gives their {part}. Write it above the table."
            )
        self._found.taken[part] = f"{given}, from the title"
        if block.kind == "weekday":
            return self._week(given)
        if block.kind == "day" and len(own) == 24 and stated(block.title, "date"):
            self._clocks, given = own, stated(block.title, "date")[0]  # they are hours
            return dict.fromkeys(own, given)
        if block.kind == "day":
            return {i: f"{given}-{day_number(day):02}" for i, day in own.items()}
        return {i: with_year(day, given) if part == "year" else given for i, day in own.items()}

    def _side(self, column: int) -> list[str]:
        return [row.cells[column] for row in self._data if row.cells[column]]

    def _date_column(self) -> int | None:
        side = range(self._block.columns[0])
        return next((i for i in side if self._side(i) and is_bare_date(self._side(i)[0])), None)

    def _labels(self, date: int | None) -> tuple[list[int], int | None]:
        """The columns that name the rows, and that of their units."""
        side = [i for i in range(self._block.columns[0]) if i != date and self._side(i)]
        outside = [i for i in range(len(self._names)) if i not in self._columns and self._side(i)]
        unit = next((i for i in outside if self._holds_units(i)), None)
        side = [i for i in side if i != unit]
        if wanted := self._options.columns.get("tag"):
            side = [i for i in side if self._names[i].casefold() == wanted.casefold()] or side
        words = [i for i in side if 2 * sum(map(_is_label, self._side(i))) > len(self._side(i))]
        numbered = [i for i in side if "equipment" in meanings(self._names[i])]
        fullest = max(words or side, key=lambda i: len(set(self._side(i))), default=None)
        labels = [] if fullest is None else [fullest]
        if date is None and labels and len(set(self._side(labels[0]))) == len(self._data):
            return labels, unit
        return sorted({*labels, *words, *numbered}), unit

    def _holds_units(self, i: int) -> bool:
        cells = self._side(i)
        known = sum(map(is_unit, cells))
        return 2 * known > len(cells) or (known > 0 and "unit" in meanings(self._names[i]))

    def readings(self) -> Iterator[Line]:
        dates = self._dates()
        date = self._date_column() if not any(dates.values()) else None
        labels, unit = self._labels(date)
        self._describe(labels, unit, date)
        rows = list(self._named_rows(labels, date))
        twins = len({(day, name) for _, day, _, name in rows}) < len(rows)
        alike = len({each[1:] for each in rows}) < len(rows)
        for row, day, section, name in rows:
            tag = ".".join(filter(None, (section if twins else "", name)))
            tag += f" ({row.cells[unit]})" if alike and unit is not None else ""
            for i in (i for i in self._columns if row.cells[i]):
                own, clock = split_time(day or dates[i])
                clock = self._clocks.get(i, "?" if self._clocks else clock)
                if not (is_time(own) or is_figure(row.cells[i])):
                    continue  # the 30th, on February's form
                units = "" if unit is None else row.cells[unit]
                whose = f"{self._trains[i]}." if i in self._trains else ""
                units = units or unit_in_name(name) or ""
                yield Line(row.number, [own, clock, whose + tag, row.cells[i], units])

    def _named_rows(
        self, labels: list[int], date: int | None
    ) -> Iterator[tuple[Line, str, str, str]]:
        """Each row of readings with its date, the section that it is in, and its name."""
        section, above = "", dict.fromkeys([*labels[:-1], date], "")
        for row in self._rows:
            for i in above:
                above[i] = "" if i is None else row.cells[i] or above[i]
            if not self._has_values(row):
                if sum(map(bool, row.cells)) == 1:
                    section = next(filter(None, row.cells))
                elif any(row.cells[i] for i in self._columns):
                    self._found.left.append(f"line {row.number}")
            elif not any(is_summary(c) and c.rstrip(".:").isalpha() for c in row.cells[:1]):
                own = [row.cells[i] for i in labels[-1:]] or ["Value"]
                name = ".".join(filter(None, [*(above[i] for i in labels[:-1]), *own]))
                yield row, above[date], section, name
            else:
                self._found.left.append(f"line {row.number}")

    def _describe(self, labels: list[int], unit: int | None, date: int | None) -> None:
        found, line = self._found, self._block.head.number
        names = [name or f"column {i + 1}" for i, name in enumerate(self._names)]
        found.taken.setdefault("times", f"across line {line}")
        for role, columns in (("date", [date]), ("series", labels), ("units", [unit])):
            if used := [names[i] for i in columns if i is not None]:
                found.taken[role] = ", ".join(used)
        for i, name in enumerate(names):
            if i in (*self._columns, *labels, unit, date) or not self._side(i):
                continue
            found.left += [name] * (name not in found.left)
            beyond = i > self._columns[0] and any(map(is_figure, self._side(i)))
            if beyond and (i < self._columns[-1] or not self._names[i]) and not is_summary(name):
                found.notes.append(
                    f"{self._place}, line {line}: the figures under {name!r} were left out, since "
                    "that is not a date or time. Correct the top of the column."
                )
