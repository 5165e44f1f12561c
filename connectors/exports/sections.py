"""Sheets that hold several tables, one under another, rewritten as one."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from connectors.exports.cells import OPENING_ROWS, Line, Sheet, clean, distinct
from connectors.exports.header import Header
from connectors.exports.headings import train_in
from connectors.exports.numbers import is_figure
from connectors.exports.titles import stated


def is_influx(names: list[str]) -> bool:
    return "_time" in names and ("_measurement" in names or "_field" in names)


def influx_as_one(sheet: Sheet) -> Sheet:
    """InfluxDB starts a new table, with its own header, for each set of tag columns."""
    first = next((line for line in sheet.head[:10] if is_influx(line.cells)), None)
    if first is None or not _changes_header(sheet, first):
        return sheet
    names = [""]
    for _, cells in sheet.filled_lines():
        names += [name for name in cells if name not in names] if is_influx(cells) else []

    def lines() -> Iterator[Line]:
        yield Line(first.number, names)
        own = first.cells
        for number, cells in sheet.filled_lines():
            if is_influx(cells):
                own = cells
            elif number > first.number and not cells[0].startswith("#"):
                by_name = dict(zip(own, cells, strict=False))
                yield Line(number, [by_name.get(name, "") for name in names])

    return sheet.rewritten(lines)


def _changes_header(sheet: Sheet, first: Line) -> bool:
    width = len(first.cells)
    for rows in sheet.rows(first.number + 1, width):
        cells, index = distinct(rows.columns[1])
        heads = np.flatnonzero(np.isin(cells, [first.cells[1], "result"])[index])
        again = [list(map(clean, line.cells)) for line in rows.take(heads).as_lines()]
        if (rows.widths[heads] != width).any() or any(each != first.cells for each in again):
            return True
    return False


def with_trains(sheet: Sheet, header: Header) -> Sheet | None:
    """With a column of trains, if each one's rows stand under a line that names it."""
    opening = (cells for number, cells in sheet.head if number < header.first_line)
    if not any(map(_names_a_train, opening)):
        return None
    if len({_names_a_train(cells) for _, cells in _opening(sheet)} - {None}) < 2:
        return None
    below = {_names_a_train(cells) for n, cells in _opening(sheet) if n > header.first_line}
    if below == {None}:
        return None
    width = len(header.names)

    def lines() -> Iterator[Line]:
        train = ""
        for number, cells in sheet.lines():
            fitted = (cells + [""] * width)[:width]
            if named := _names_a_train(cells):
                train = named
                if stated(" ".join(cells), "month"):
                    yield Line(number, cells)
            elif list(map(clean, fitted)) == header.written:
                yield Line(number, [*fitted, "Train"])
            else:
                measured = number >= header.first_line and any(map(is_figure, fitted[1:]))
                yield Line(number, [*fitted, train * measured])

    return sheet.rewritten(lines)


def _opening(sheet: Sheet) -> Iterator[Line]:
    return islice(sheet.lines(), OPENING_ROWS)


def _names_a_train(cells: list[str]) -> str | None:
    """Of a line that holds nothing else, or a label such as "Train:" and a name."""
    if len(cells) - cells.count("") > 2:
        return None
    first, *others = [cell for cell in map(clean, cells) if cell] or [""]
    return None if others and not first.endswith(":") else train_in(" ".join([first, *others]))
