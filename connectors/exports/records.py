"""Small tables with named columns: work orders, weighings, whatever is kept by hand."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike

from connectors.errors import SourceError
from connectors.exports import limits, zones
from connectors.exports.cells import (
    Line,
    NoTable,
    Rows,
    SetAside,
    Sheet,
    bare_key,
    excerpt,
    name_key,
)
from connectors.exports.header import column_named
from connectors.exports.numbers import Numbers, is_unit
from connectors.exports.options import Options
from connectors.exports.sheets import explained, table_sheet, tables_in
from connectors.exports.times import TimeReader, Times, order_in_name, zone_in_name

_OFTEN_TWICE = ("description", "work_done", "remarks")
_TOTALS = ("total", "totals", "grandtotal", "sum", "summe", "gesamt", "totale", "totaal", "count")


class Choice(NamedTuple):
    """Where each standard column is, and what a user should know of how that was decided."""

    columns: dict[str, int]
    notes: Sequence[str] = ()


# Given the headings, the first cells under each (none while the header is sought), and the
# columns that the settings name.
Chooser = Callable[[Sequence[str], Sequence[Sequence[str]], Mapping[str, int]], Choice]
Spellings = Mapping[str, Sequence[str]] | Chooser  # standard name to its other headers, best first


@dataclass
class Records:
    """A table's cells, by standard column name. A column that it lacks reads as empty."""

    places: list[str]  # each row's file, and sheet
    rows: Rows
    headers: dict[str, str]  # standard name to the export's
    set_aside: list[SetAside]
    options: Options
    separator: str | None
    source_order: Callable[[], str | None]
    left: list[str] = field(default_factory=list)  # the headers that were not taken
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, name: str) -> bool:
        return name in self.headers

    @property
    def lines(self) -> np.ndarray:
        return self.rows.lines

    def refuse(self, row: int, cause: str) -> None:
        text = ", ".join(filter(None, (column[row].as_py() for column in self.rows.columns)))
        self.set_aside.append(
            SetAside(self.places[row], int(self.lines[row]), cause, excerpt(text, 200))
        )

    def refuse_all(
        self, faults: Mapping[str, tuple[ArrayLike, str]], passed_over: ArrayLike = False
    ) -> np.ndarray:
        """`faults` gives, by column, its wrong rows and what it should hold. Each row is refused
        once, unless it is `passed_over` in silence. Returns the rows to leave out."""
        bad = np.zeros(len(self), bool) | np.asarray(passed_over, bool)
        for name, (wrong, wanted) in faults.items():
            cells, marks = self.text(name), np.asarray(wrong, bool)
            for i in np.flatnonzero(marks & ~bad):
                self.refuse(int(i), f"{self.headers[name]} {cells[i]!r} is not {wanted}")
            bad |= marks
        return bad

    def text(self, name: str) -> list[str]:
        return self._column(name).to_pylist()

    def numbers(self, name: str) -> np.ndarray:
        """NaN where the cell is empty or unreadable."""
        rows = Rows([self._column(name)], self.lines, self.rows.widths)
        reader = Numbers(self._file, self.options.decimal, self.separator == ";")
        reader.learn(rows, [0])
        return reader.read(rows.columns[0]).number.to_numpy(zero_copy_only=False)

    def rewrite(self, name: str, cells: Sequence[str]) -> None:
        """Put other cells in a column. One that the table lacks is added, with no header."""
        if name not in self:
            self.headers[name] = ""
            self.rows.columns.append(pa.repeat("", len(self)))
        self.rows.columns[list(self.headers).index(name)] = pa.array(cells, pa.string())

    def as_written(self, name: str, clock: str = "", order: str | None = None) -> Times:
        """Times before the plant's zone is applied. `clock` names the column of times of day."""
        header = self.headers.get(name, "")
        order = self.options.date_order or order_in_name(header) or order
        reader = TimeReader(self._file, self.options.timezone, order, self.source_order)
        rows = Rows([self._column(name), self._column(clock)], self.lines, self.rows.widths)
        times = reader.read(rows, 0, 1 if clock in self else None)
        if zone := zone_in_name(header):
            return Times(zones.to_utc(times, zone).first, np.ones(len(self), bool))
        return times

    def date_order(self, names: Sequence[str]) -> str | None:
        """The order of day and month, if a date in any of these columns proves it."""
        if self.options.date_order:
            return self.options.date_order
        cells = pa.concat_arrays([self._column(name) for name in names])
        rows = Rows([cells], np.tile(self.lines, len(names)), np.ones(len(cells)))
        return TimeReader(self._file, self.options.timezone, None, lambda: None).proven(rows, 0)

    @property
    def _file(self) -> str:
        return self.places[0] if self.places else ""

    def _column(self, name: str) -> pa.Array:
        if name not in self:
            return pa.repeat("", len(self))
        return self.rows.columns[list(self.headers).index(name)]


def read_records(
    source: Path | pa.Table,
    spellings: Spellings,
    required: Sequence[str],
    options: Options,
    place: str | None = None,
    source_order: Callable[[], str | None] = lambda: None,
) -> Records:
    """Read a file in any form that exports take, or a query's result."""
    place = place or str(source)
    choose = spellings if callable(spellings) else partial(_by_spelling, spellings)
    recognise = partial(_header, choose=choose, required=required, options=options)
    headers: dict[str, str] = {}
    found: list[tuple[str, int, dict[str, str]]] = []
    set_aside: list[SetAside] = []
    left: list[str] = []
    notes: list[str] = []
    with explained(place):
        if isinstance(source, Path):
            tables = tables_in(source, place, options, recognise)
        else:
            tables = ((sheet, recognise(sheet)) for sheet in [table_sheet(place, source)])
        for sheet, (header, (columns, remarks)) in tables:
            body, titles = _body(sheet, header, set_aside), header.cells
            if body and _holds_units(body[0].cells):
                units = zip(titles, body.pop(0).cells, strict=False)
                titles = [f"{title} ({unit})" if unit else title for title, unit in units]
            headers = {name: titles[i] for name, i in columns.items()} | headers
            left += [title for i, title in enumerate(titles) if title and i not in columns.values()]
            notes += remarks
            for number, cells in body:
                found.append((sheet.place, number, {n: cells[i] for n, i in columns.items()}))
    lines = (Line(number, [row.get(name, "") for name in headers]) for _, number, row in found)
    rows = Rows.of(lines, len(headers))
    places = [where for where, _, _ in found]
    left, notes = (list(dict.fromkeys(each)) for each in (left, notes))
    return Records(
        places, rows, headers, set_aside, options, sheet.separator, source_order, left, notes
    )


def _by_spelling(
    spellings: Mapping[str, Sequence[str]],
    headings: Sequence[str],
    cells: Sequence[Sequence[str]],
    given: Mapping[str, int],
) -> Choice:
    free = [(i, cell) for i, cell in enumerate(headings) if i not in given.values()]
    # Backwards, so that the first of two alike wins.
    keys = {key_of(cell): i for key_of in (bare_key, name_key) for i, cell in free[::-1]}
    known = {name: map(name_key, (name, *others)) for name, others in spellings.items()}
    best = {name: next((key for key in each if key in keys), None) for name, each in known.items()}
    return Choice({name: keys[key] for name, key in best.items() if key} | dict(given))


def _header(
    sheet: Sheet, choose: Chooser, required: Sequence[str], options: Options
) -> tuple[Line, Choice]:
    """The row that names the most known columns, and where each of them is."""
    own = {name_key(header): name for name, header in options.columns.items()}

    def known(line: Line) -> int:
        given = {own[key]: i for i, key in enumerate(map(name_key, line.cells)) if key in own}
        return len(set(choose(line.cells, (), given).columns.values()))

    def filled(line: Line) -> int:
        return sum(map(bool, line.cells))

    header = max(sheet.head, key=lambda line: (known(line), filled(line)))
    if not known(header):
        header = max(sheet.head, key=filled)
    given = {
        name: column_named(sheet.place, header.cells, wanted, f"columns.{name}")
        for name, wanted in options.columns.items()
    }
    width = max(i for i, name in enumerate(header.cells) if name) + 1
    below = [line.cells for line in sheet.head if line.number > header.number and filled(line) > 1]
    below = [row for row in below if row != header.cells and not _holds_units(row)]
    cells = [[row[i] for row in below if i < len(row)] for i in range(width)]
    choice = choose(header.cells[:width], cells, given)
    columns = choice.columns
    for choices in required:
        if not any(name in columns for name in choices.split("|")):
            name = choices.split("|")[0]
            raise NoTable(
                f"{sheet.place}, line {header.number}: no column for `{name}` among "
                f"{excerpt(', '.join(filter(None, header.cells)), 300)}. "
                f'Rename one, or set columns = {{ {name} = "its name" }} for this source.'
            )
    for name, i in columns.items():
        copies = [j for j, cell in enumerate(header.cells) if cell == header.cells[i]]
        if name not in _OFTEN_TWICE and len(copies) > 1 and _differ(sheet, header, copies):
            raise SourceError(
                f"{sheet.place}, line {header.number}: {len(copies)} different columns are named "
                f"{header.cells[i]!r}. Rename all but the one to be read."
            )
    return header, choice


def _holds_units(cells: list[str]) -> bool:
    """Whether a row is a second line of the header: units, or the form of dates."""
    return all(is_unit(cell) or order_in_name(cell) for cell in cells if cell)


def _differ(sheet: Sheet, header: Line, columns: list[int]) -> bool:
    rows = (cells for number, cells in sheet.head if number > header.number)
    return any(len({cells[i] for i in columns}) > 1 for cells in rows if len(cells) > columns[-1])


def _body(sheet: Sheet, header: Line, set_aside: list[SetAside]) -> list[Line]:
    """The rows under the header, without rules, repeats of the header, and footers."""
    width = max(i for i, name in enumerate(header.cells) if name) + 1
    lines = list(islice(sheet.filled_lines(), limits.RECORDS + 1))
    limits.check(sheet.place, "rows", len(lines), limits.RECORDS)
    while lines and sum(map(bool, lines[-1].cells)) == 1 and lines[-1].number > header.number:
        if not any(c.isspace() or c == ":" for c in "".join(lines[-1].cells)):
            break
        lines.pop()
    body = []
    for number, cells in lines:
        first = next(filter(None, cells))
        is_total = name_key(first) in _TOTALS
        if number <= header.number or cells == header.cells or is_total or first.startswith("# "):
            continue
        if sheet.separator and any(cells[max(width, len(header.cells)) :]):
            cause = f"the row has {len(cells)} cells where the header has {width}"
            set_aside.append(SetAside(sheet.place, number, cause, excerpt(", ".join(cells), 200)))
        elif any(map(name_key, cells)):
            body.append(Line(number, cells + [""] * (width - len(cells))))
    return body
