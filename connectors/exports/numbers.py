"""Cells to numbers, with either decimal mark and any thousands separator."""

import math
import re
from collections import defaultdict
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from connectors.exports.cells import (
    Rows,
    Undecided,
    distinct,
    is_text,
    name_key,
    raw_bytes,
    text_array,
)
from connectors.exports.quality import is_good_word

_EITHER = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"  # 1,234: a little over one, or over a thousand
_SPELLINGS = {
    mark: rf"[-+]?(?:\d+|[1-9]\d{{0,2}}(?:[{thousands}]\d{{2,3}})*[{thousands}]\d{{3}})?"
    rf"(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?"
    for mark, thousands in ((".", ", '\u2019"), (",", ". '\u2019"))
}
_UNIT = re.compile(
    r"[(\[]?\s*(m?bar ?[gad]?|bare?s|psi ?[gad]?|[km]?pa|gpm|mgd|mld|hz|rpm|[km]?wh?|hp"
    r"|ppm|ppb|ntu|ph|mv|%|-+|°|1/min"
    r"|[°º] ?[cf]|deg ?[cf]|[cfkavm]|ft|m[3³]|kg|lbs?|h|hrs?|hours"
    r"|lp[msh]|gp[hd]|cmh|m3h|lmh|gfd|[µμum]s|kgf?/cm[2²]|mh2o|mca|mwc|atm"
    r"|fraction|state|code|units?|n/a|(m[3³]|m\^3|[mk]?[lg]|gal|[µμum]?s|mm|in|kg)/[a-z3³í]{1,4})"
    r"( ?(@|at|a|à|bei) ?2[05] ?[°º]?c)?\s*[)\]]?"
)
# A number and what follows it. K and M are no units: dashboards use them to scale.
_SUFFIXED = re.compile(
    r"([-+\u2212]?[.,]?\d(?:[\d.,'\u2019]|\s(?=\d{3}))*(?:[eE][-+]?\d+)?)\s*"
    r"(?![kKM]$|[eE][-+]?\d|(?i:st|nd|rd|th|[ap]\.?m\.?)$)"
    r"((?:[(\[]?(?:[^\W\d_]|[°%‰℃℉])|(?<= )1/(?=[a-z]))[^:=<>]{0,29})"
)
_SAME_UNIT = {"bars": "bar", "bares": "bar", "lpm": "lmin", "lps": "ls", "lph": "lh", "us": "uscm"}
_SAME_UNIT |= {"m3hr": "m3h", "cmh": "m3h", "kgfcm2": "kgcm2", "ppm": "mgl", "galmin": "gpm"}
_FLAGS = {"true": 1.0, "false": 0.0}
_SWAP_MARKS = np.frombuffer(bytes.maketrans(b",.", b".,"), np.uint8)


class Values(NamedTuple):
    """A column of values. A cell with neither number nor word was empty."""

    number: pa.Array
    word: pa.Array | None = None
    good: np.ndarray | None = None

    def filled_from(self, other: "Values") -> "Values":
        """With its empty and null cells taken from another column."""
        words = [each.word or pa.nulls(len(self.number), pa.string()) for each in (other, self)]
        goods = [True if each.good is None else each.good for each in (other, self)]
        is_null = pc.is_in(pc.utf8_lower(words[1]), pa.array(["null", "(null)", "\\n", "nan"]))
        has_other = pc.or_(other.number.is_valid(), words[0].is_valid())
        empty = pc.and_(self.number.is_null(), pc.or_(words[1].is_null(), is_null))
        empty = pc.and_(empty, has_other)
        return Values(
            pc.if_else(empty, other.number, self.number),
            pc.if_else(empty, *words),
            np.where(empty.to_numpy(zero_copy_only=False), goods[0], goods[1]),
        )


def is_unit(text: str) -> bool:
    return bool(_UNIT.fullmatch(text.lower()))


def unit_key(unit: str) -> str:
    """The same for °C and degC, or m³/h and M3/H; empty for what stands for no unit."""
    key = name_key(unit.replace("%", "percent").replace("º", "")).removeprefix("deg")
    key = key.replace("\u03bc", "u")
    return "" if key in ("null", "na", "none") else _SAME_UNIT.get(key, key)


def unit_in_name(name: str) -> str | None:
    """The unit of "DP (bar)", and of "DP (bar).RO1" from a merged heading."""
    bracket = re.search(r"[(\[]([^()\[\]]+)[)\]](\.[^()\[\]]+)?$", name)
    return bracket[1] if bracket and (not bracket[2] or is_unit(bracket[1])) else None


def unit_in(cell: str) -> str:
    """What follows a cell's number, if that could be a unit."""
    split = _SUFFIXED.fullmatch(cell)
    return split[2] if split else ""


@lru_cache(100_000)
def is_figure(cell: str) -> bool:
    """Whether a cell is a number, with or without something like a unit."""
    if cell.replace(".", "", 1).isdigit() and cell.isascii():
        return True
    unit = unit_in(cell)
    if unit and not is_unit(unit) and (" " in unit or re.search(r"\d\d", unit)):
        return False  # 14 March 2025
    return parse_number(cell.removesuffix(unit).rstrip()) is not None


def parse_number(cell: str, decimal: str = ".") -> float | None:
    """A cell's number, without its unit. `decimal` settles only what the cell leaves open."""
    cell = cell.replace("\u2212", "-").removeprefix("'")
    if negative := re.fullmatch(r"\((\d[\d.,]*)\)|(\d[\d.,]*)-", cell):  # as in accounts
        cell = f"-{negative[1] or negative[2]}"
    if is_unit(unit := unit_in(cell)):
        cell = cell.removesuffix(unit).rstrip()
    for mark in (decimal, *_SPELLINGS):
        if re.fullmatch(_SPELLINGS[mark], cell):
            with suppress(ValueError):
                number = float(re.sub(rf"[^-+\deE{mark}]", "", cell).replace(",", "."))
                return number if math.isfinite(number) else None
    return None


class Numbers:
    """Reads one sheet's numbers, and learns its decimal mark from them."""

    def __init__(self, place: str, decimal: str | None, commas_likely: bool) -> None:
        self.place, self.decimal, self._commas_likely = place, decimal, commas_likely
        self.units: dict[int, set[str]] = {}  # by column, of cells such as "1.5 bar"
        self._by_column: dict[int, str] = {}  # where columns disagree

    def learn(self, rows: Rows, columns: list[int]) -> None:
        """Settle the decimal mark if these rows can. Fail if they need it and cannot."""
        texts = {i: rows.columns[i] for i in columns if is_text(rows.columns[i])}
        if self.decimal or not texts:
            return
        if not self._by_column:
            self.decimal = _mark([cells[: 1 + 20_000 // len(texts)] for cells in texts.values()])
        if self.decimal:
            return
        marked = {
            i: cells for i, cells in texts.items() if i not in self._by_column and _has_mark(cells)
        }
        self._by_column |= {i: mark for i, cells in marked.items() if (mark := _mark([cells]))}
        if len(marks := set(self._by_column.values())) == 1:
            self.decimal = marks.pop()
            return
        for i, cells in marked.items():
            # A point is taken for decimals, unless 1.002 stands beside 998.
            hundreds = pc.match_substring_regex(cells, r"^\s*[1-9]\d\d\s*$").true_count
            doubt = _EITHER if self._commas_likely or hundreds else _EITHER.replace("[.,]", ",")
            row = pc.index(
                pc.match_substring_regex(cells, rf"^\s*{doubt}(\D*|\s*[^\d.,eE]\D+\d\D*)$"), True
            ).as_py()
            if row >= 0 and i not in self._by_column:
                raise Undecided(
                    f"{self.place}, line {rows.lines[row]}: cannot tell whether the mark in "
                    f"{cells[row].as_py().strip()} is for decimals or thousands. "
                    'Set decimal = "." or decimal = "," for this source.',
                    "decimal",
                    (",", ".") if self._commas_likely else (".", ","),
                )

    def read(self, column: pa.Array, index: int = 0) -> Values:
        decimal = self._by_column.get(index) or self.decimal or "."
        if not is_text(column):
            return _finite(column.cast(pa.float64(), safe=False))
        bounds, data = raw_bytes(column)
        filled = bounds[1:] > bounds[:-1]
        if not filled.any():
            return Values(pa.nulls(len(column), pa.float64()))
        # Nearly every cell is a plain number, which Arrow reads fast. Those end in a digit.
        plain = filled & (data.take(bounds[1:] - 1) - np.uint8(ord("0")) < 10)
        if decimal == ",":
            data = _SWAP_MARKS.take(data)
        masked = text_array(plain, bounds, data)
        try:
            masked[:20].cast(pa.float64())  # failing on every cell is slow
            number = masked.cast(pa.float64())
        except pa.ArrowInvalid:
            return self._read_any(column, index, decimal, int(filled.sum()))
        odd = filled & ~plain
        if not odd.any():
            return _finite(number)
        at = np.flatnonzero(odd)
        rest = self._read_any(column.take(at), index, decimal, int(filled.sum()))
        good = np.ones(len(column), bool)
        good[at] = rest.good
        if rest.number.null_count < len(at):
            number = pc.replace_with_mask(number, pa.array(odd), rest.number)
        return _finite(number, _scattered(rest.word, at, len(column)), good)

    def _learn_units(
        self, cells: list[str], counts: np.ndarray, index: int, filled: int
    ) -> set[str]:
        """Known units, and any other that follows number after number in a column full of them."""
        found: dict[str, list[int]] = defaultdict(list)
        for i, cell in enumerate(cells):
            if (unit := unit_in(cell)) and (is_unit(unit) or not re.search(r"\d\d", unit)):
                found[unit].append(i)
        units = set(filter(is_unit, found))
        if 2 * sum(counts[rows].sum() for rows in found.values()) > filled:
            # "1 Running" and "2 Stopped" are states: each word has one number.
            usual = {unit_key(unit) for unit, rows in found.items() if len(rows) > 1}
            units |= {u for u in found if unit_key(u) in usual or "/" in u or len(found) == 1}
            units = {u for u in units if is_good_word(u) or is_unit(u)}
        if units:
            self.units.setdefault(index, set()).update(units)
        return self.units.get(index, set())

    def _read_any(self, column: pa.Array, index: int, decimal: str, filled: int) -> Values:
        cells, rows = distinct(column)
        units = self._learn_units(cells, np.bincount(rows), index, filled)
        bare = (c.removesuffix(u).rstrip() if (u := unit_in(c)) in units else c for c in cells)
        read = (_read_cell(cell, decimal) for cell in (bare if units else cells))
        numbers, words, good = zip(*read, strict=True)
        return Values(
            pa.array(numbers, pa.float64()).take(rows),
            pa.array(words, pa.string()).take(rows),
            np.array(good)[rows],
        )


def _scattered(words: pa.Array, at: np.ndarray, length: int) -> pa.Array:
    """A column of nulls but for these words. Arrow's own way takes longer than the numbers do."""
    bounds, data = raw_bytes(words)
    filled = np.zeros(length, bool)
    filled[at] = words.is_valid().to_numpy(zero_copy_only=False)
    return text_array(filled, np.repeat(bounds, np.diff(at, prepend=-1, append=length)), data)


def _has_mark(cells: pa.Array) -> bool:
    data = raw_bytes(cells)[1]
    return bool((data == ord(".")).any() or (data == ord(",")).any())


def _mark(columns: list[pa.Array]) -> str | None:
    """The decimal mark of the cells that can be read in only one way, if they agree."""
    cells = pa.concat_arrays(columns).unique()
    cells = cells.filter(pc.match_substring_regex(cells, r"\d[.,]|[.,]\d"))
    cells = pc.replace_substring_regex(cells, r"^[\s(\"]+|[^\d.,]+$|[\x{a0}\x{202f}]", "")
    unit = r"(\d) ?[^\d\s.,'\x{2019}eE:/+-]\D*\d+$"  # that has a figure, as kg/cm2 has
    cells = pc.replace_substring_regex(cells, unit, r"\1")
    points, commas = (pc.match_substring_regex(cells, f"^{s}$") for s in _SPELLINGS.values())
    point, comma = pc.and_not(points, commas).true_count, pc.and_not(commas, points).true_count
    if max(point, comma) <= 100 * min(point, comma):
        return None
    return "." if point > comma else ","


@lru_cache(200_000)
def _read_cell(cell: str, decimal: str) -> tuple[float | None, str | None, bool]:
    number = _FLAGS.get(cell.lower(), parse_number(cell, decimal))
    if number is not None or not cell:
        return number, None, True
    return None, cell, is_good_word(cell)


def _finite(
    number: pa.Array, word: pa.Array | None = None, good: np.ndarray | None = None
) -> Values:
    """NaN and infinity are bad readings, as they are when spelled out."""
    finite = pc.is_finite(number)
    if not finite.false_count:
        return Values(number, word, good)
    fine = finite.fill_null(True)
    words = pa.nulls(len(number), pa.string()) if word is None else word
    return Values(
        pc.if_else(fine, number, None),
        pc.if_else(fine, words, "NaN"),
        fine.to_numpy(zero_copy_only=False) & (True if good is None else good),
    )
