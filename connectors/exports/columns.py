"""A table's columns as witnesses to its shape: each one's heading, and its first cells."""

import re
from collections import Counter
from collections.abc import Callable

from connectors.exports.cells import bare_key
from connectors.exports.header import Header, column_named, is_dated
from connectors.exports.headings import is_summary, is_time_name, meanings
from connectors.exports.numbers import is_figure
from connectors.exports.options import Options

_CELLS_ASKED = 40
_READINGS = re.compile(r"(?:-?\d{1,4}(?:\.\d+)?(?: |$))+")


class Columns:
    def __init__(self, place: str, header: Header, options: Options) -> None:
        self.place, self.header, self.options = place, header, options
        self.names = header.names
        self.rows = [row for row in header.rows if not _sums_up(row)] or header.rows
        self.keys = [bare_key(name) for name in self.names]
        self.cells = [
            [r[i] for r in self.rows if r[i]][:_CELLS_ASKED] for i in range(len(self.names))
        ]
        ignored = {name.casefold() for name in options.ignore}
        self.free = [i for i, name in enumerate(self.names) if name.casefold() not in ignored]
        # Most columns plainly hold readings, and are spared the questions about times and labels.
        self.unclear = [i for i in self.free if not _plainly_readings(self.names[i], self.cells[i])]
        self.notes: list[str] = []  # doubts to pass on

    def mostly(self, column: int, test: Callable[[str], object]) -> bool:
        cells = self.cells[column]
        needed, spare = len(cells) // 2 + 1, (len(cells) + 1) // 2
        for cell, count in Counter(cells).items():
            needed, spare = (needed - count, spare) if test(cell) else (needed, spare - count)
            if needed <= 0 or spare <= 0:
                break
        return needed <= 0

    def named(self, wanted: str, setting: str) -> int:
        return column_named(self.place, self.names, wanted, setting)

    def meaning(self, meaning: str, test: Callable[[str], object]) -> int | None:
        """The first column whose heading and cells agree that it holds this."""
        headed = (i for i in self.free if meaning in meanings(self.names[i]))
        return next((i for i in headed if self.mostly(i, test)), None)

    def beside(self, column: int) -> list[int]:
        return [i for i in (column + 1, column - 1) if i in self.free]

    def has_readings(self, row: list[str], besides: int | None = None) -> bool:
        return any(cell and i != besides and is_figure(cell) for i, cell in enumerate(row))


def _plainly_readings(name: str, cells: list[str]) -> bool:
    text = " ".join(cells)
    return "." in text and bool(_READINGS.fullmatch(text)) and not is_time_name(name)


def _sums_up(row: list[str]) -> bool:
    return is_summary(next(filter(None, row), "")) and not any(map(is_dated, row[:12]))
