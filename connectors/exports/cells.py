"""A sheet of cells, whatever kind of file it came from."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from connectors.errors import SourceError
from connectors.exports import limits

FORMATS_HINT = "Save it as CSV, xlsx or Parquet, or narrow `path` to leave this file out."
HEAD_ROWS = 200
OPENING_ROWS = 20_000
CELLS_AT_ONCE = 2_000_000
_PLAIN = (
    dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x00\x1a"))  # invisible
    | dict.fromkeys(map(ord, "\xa0\u202f\u2009"), " ")
    | {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # full-width ASCII
)


class NoTable(SourceError):
    """A sheet holds no table of the kind wanted: it may be a cover page or a read-me."""


class EmptyFile(SourceError):
    """A file holds nothing at all."""


class Undecided(SourceError):
    """A file can be read in more than one way, and a setting decides."""

    def __init__(self, message: str, setting: str = "", choices: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.setting, self.choices = setting, choices  # the likeliest first


class Line(NamedTuple):
    number: int
    cells: list[str]


class SetAside(NamedTuple):
    """A row that could not be read."""

    file: str
    line: int
    cause: str
    text: str


@dataclass(frozen=True)
class Rows:
    """A run of rows, by column."""

    columns: list[pa.Array]
    lines: np.ndarray
    widths: np.ndarray  # the cells that each row had before it was cut or padded to fit

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, rows: np.ndarray) -> "Rows":
        indices = pa.array(rows)
        return Rows([c.take(indices) for c in self.columns], self.lines[rows], self.widths[rows])

    def as_lines(self) -> list[Line]:
        cells = zip(*(column.to_pylist() for column in self.columns), strict=True)
        return [
            Line(int(number), [as_text(cell) for cell in row])
            for number, row in zip(self.lines, cells, strict=True)
        ]

    @staticmethod
    def join(parts: list["Rows"]) -> "Rows":
        if len(parts) == 1:
            return parts[0]
        return Rows(
            [pa.concat_arrays(c) for c in zip(*(part.columns for part in parts), strict=True)],
            np.concatenate([part.lines for part in parts]),
            np.concatenate([part.widths for part in parts]),
        )

    @staticmethod
    def of(lines: Iterable[Line], width: int, ragged: bool = True) -> "Rows":
        numbers, widths, rows = [], [], []
        for number, cells in lines:
            overflows = any(cell.strip() for cell in cells[width:])
            numbers.append(number)
            widths.append(len(cells) if ragged and (overflows or len(cells) < width) else width)
            rows.append(cells[:width] + [""] * (width - len(cells)))
        columns = zip(*rows, strict=True) if rows else [()] * width
        return Rows(
            [pa.array(column, pa.string()) for column in columns],
            np.array(numbers, np.int64),
            np.array(widths, np.int32),
        )


@dataclass
class Sheet:
    place: str
    lines: Callable[[], Iterator[Line]]  # row by row, as text
    rows: Callable[[int, int], Iterator[Rows]]  # in bulk, given the first line and the width
    separator: str | None = None
    train: str | None = None  # its name, in a workbook that has such a sheet for each train
    _open: dict[tuple[int, int], tuple[list[Rows], Iterator[Rows]]] = field(default_factory=dict)

    @staticmethod
    def of_lines(place: str, lines: Callable[[], Iterator[Line]]) -> "Sheet":
        """A sheet whose cells cannot slip into the wrong column, as a spreadsheet's."""

        def rows(first_line: int, width: int) -> Iterator[Rows]:
            body = (line for line in lines() if line.number >= first_line)
            while some := list(islice(body, CELLS_AT_ONCE // width)):
                yield Rows.of(some, width, ragged=False)

        return Sheet(place, lines, rows)

    def rewritten(self, lines: Callable[[], Iterator[Line]]) -> "Sheet":
        """The same sheet with other lines."""
        return replace(self, lines=lines, rows=Sheet.of_lines(self.place, lines).rows, _open={})

    @cached_property
    def head(self) -> list[Line]:
        """The first rows that hold anything, cleaned."""
        return list(islice(self.filled_lines(), HEAD_ROWS))

    def opening(self, first_line: int, width: int) -> list[Rows]:
        """The first runs of `rows`, which `body` then hands on without splitting them again."""
        if (first_line, width) not in self._open:
            runs, rest = [], self.rows(first_line, width)
            for run in rest:
                runs.append(run)
                if sum(map(len, runs)) >= OPENING_ROWS:
                    break
            self._open[first_line, width] = runs, rest
        return self._open[first_line, width][0]

    def is_all_open(self, first_line: int, width: int) -> bool:
        return sum(map(len, self.opening(first_line, width))) < OPENING_ROWS

    def body(self, first_line: int, width: int) -> Iterator[Rows]:
        opened = self._open.pop((first_line, width), None)
        return chain(*opened) if opened else self.rows(first_line, width)

    def filled_lines(self) -> Iterator[Line]:
        for number, cells in self.lines():
            limits.check(f"{self.place}, line {number}", "columns", len(cells), limits.COLUMNS)
            text = "".join(cells)
            plain = text.isascii() and text.isprintable() and '"' not in text
            if text and any(cleaned := list(map(str.strip if plain else clean, cells))):
                yield Line(number, cleaned)


def clean(cell: str) -> str:
    """A cell without the spaces, invisible marks and quotes that programs wrap it in."""
    if not (cell.isascii() and cell.isprintable()):
        cell = unicodedata.normalize("NFC", cell.translate(_PLAIN))
    cell = cell.strip()
    if cell.endswith('"') and (quoted := re.fullmatch(r'=?"([^"]*)"', cell)):
        return quoted[1].strip()
    return cell


@lru_cache(4096)
def name_key(name: str) -> str:
    """A column name without its case, accents, spaces and punctuation."""
    return "".join(c for c in unicodedata.normalize("NFKD", name.casefold()) if c.isalnum())


def plain_text(text: str) -> str:
    """Without case and accents."""
    if text.isascii():
        return text.lower()
    return "".join(
        c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c)
    )


def bare_key(name: str) -> str:
    """The same, also without a note in brackets: "Weight (kg)" is "weight"."""
    return name_key(re.sub(r"[(\[].*", "", name))


def as_text(cell: object) -> str:
    """A typed cell, spelled so that reading it back cannot go wrong."""
    if isinstance(cell, float):
        text = str(int(cell)) if cell.is_integer() else repr(cell)
        # 1.234 could be taken for a thousand and more; 1.2340 cannot.
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    return "" if cell is None else str(cell)


def is_text(column: pa.Array) -> bool:
    return bool(column.type == pa.string())


def raw_bytes(column: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """A text column's offsets and bytes, without a copy."""
    _, offsets, data = column.buffers()
    bounds = np.frombuffer(offsets, np.int32, len(column) + 1, column.offset * 4)
    return bounds, np.frombuffer(data or b"", np.uint8)


def text_array(filled: np.ndarray, bounds: np.ndarray, data: np.ndarray) -> pa.Array:
    """The reverse of `raw_bytes`, with nulls where not `filled`."""
    buffers = [np.packbits(filled, bitorder="little"), bounds, data]
    return pa.Array.from_buffers(pa.string(), len(filled), list(map(pa.py_buffer, buffers)))


def distinct(column: pa.Array) -> tuple[list[str], np.ndarray]:
    """A column's distinct cells, cleaned, and each row's index among them."""
    encoded = column.dictionary_encode(null_encoding="encode")
    cells = [clean(as_text(cell)) for cell in encoded.dictionary.to_pylist()]
    return cells, encoded.indices.to_numpy()


def excerpt(text: str, length: int = 60) -> str:
    return text if len(text) <= length else text[: length - 3] + "..."
