"""Metric or US units, for numbers, tables and the figures in a finding's text."""

import math
import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from twin.membranes.measures import MEASURES
from twin.plant.units import PSI_BAR, US_GALLON_M3


class DisplayUnit(NamedTuple):
    """The shown value is `scale * stored + offset`. `suffix` ends a column's name."""

    label: str
    suffix: str
    digits: int
    scale: float = 1
    offset: float = 0


_MGAL = 1e-6 / US_GALLON_M3
_GFD = 24 * 0.3048**2 / (1000 * US_GALLON_M3)  # gallons a square foot a day, in one L/m²/h
# By the stored unit: metric, then US. A suffix stands before any shorter one that it ends in.
_UNITS = {
    "L/m²/h/bar": (
        DisplayUnit("L/m²/h/bar", "_lmh_bar", 2),
        DisplayUnit("gfd/psi", "_gfd_psi", 3, _GFD * PSI_BAR),
    ),
    "L/m²/h": (DisplayUnit("L/m²/h", "_lmh", 3), DisplayUnit("gfd", "_gfd", 3, _GFD)),
    "kWh/m3": (
        DisplayUnit("kWh/m³", "kwh_per_m3", 2),
        DisplayUnit("kWh/kgal", "kwh_per_kgal", 2, 1000 * US_GALLON_M3),
    ),
    "per m3": (
        DisplayUnit("per m³", "_per_m3", 3),
        DisplayUnit("per kgal", "_per_kgal", 3, 1000 * US_GALLON_M3),
    ),
    "per bar": (
        DisplayUnit("per bar", "_per_bar", 2),
        DisplayUnit("per psi", "_per_psi", 3, PSI_BAR),
    ),
    "bar": (DisplayUnit("bar", "_bar", 2), DisplayUnit("psi", "_psi", 1, 1 / PSI_BAR)),
    "m3/h": (
        DisplayUnit("m³/h", "_m3h", 0),
        DisplayUnit("gpm", "_gpm", 0, 1 / (60 * US_GALLON_M3)),
    ),
    "m3/d": (DisplayUnit("m³/day", "_m3_per_day", 0), DisplayUnit("MGD", "_mgd", 2, _MGAL)),
    "m3": (DisplayUnit("m³", "_m3", 0), DisplayUnit("Mgal", "_mgal", 2, _MGAL)),
    "degC": (DisplayUnit("°C", "_c", 1), DisplayUnit("°F", "_f", 1, 1.8, 32)),
    "mm/s": (DisplayUnit("mm/s", "_mm_s", 1), DisplayUnit("in/s", "_in_s", 3, 1 / 25.4)),
    "kg": (DisplayUnit("kg", "_kg", 1), DisplayUnit("lb", "_lb", 1, 1 / 0.45359237)),
    "m": (DisplayUnit("m", "_m", 1), DisplayUnit("ft", "_ft", 0, 1 / 0.3048)),
    "share": (DisplayUnit("%", "_percent", 1, 100),) * 2,
}
_SPELLINGS = {"m³/h": "m3/h", "m³": "m3", "°C": "degC", "m3/day": "m3/d", "m³/day": "m3/d"}
_NUMBER = r"[-+]?\d{1,15}(?:,\d{3}){0,5}(?:\.\d{1,15})?"
_IN_TEXT = "|".join(sorted({*_UNITS, *_SPELLINGS} - {"share"}, key=len, reverse=True))
# "1.2 bar", "1.2 to 1.5 bar", "1.2-1.5 bar"; not the 07 of "RO-07 bar screen".
_FIGURE = re.compile(
    rf"(?<![\w.,-])(?:({_NUMBER})( to | and | or |-|\u2013))?({_NUMBER}) ({_IN_TEXT})(?![\w/³])"
)
_TEXT_COLUMNS = ("message", "advice", "evidence", "basis", "reason", "why", "work", "rests_on")
# In a table with a row for each measure, parameter or unit, these are in the row's own unit.
_BY_ROW = (
    *("value", "low", "high", "target", "quantity", "mae", "p05", "p50", "p95"),
    *("warning", "critical", "baseline", "cleaned", "before", "after"),
)


@dataclass(frozen=True)
class Units:
    us: bool = False

    def unit(self, stored: str) -> DisplayUnit:
        """A unit that is the same in both systems, such as days, is its own label."""
        return _UNITS[stored][self.us] if stored in _UNITS else DisplayUnit(stored, "", 0)

    def value(self, value: Any, stored: str) -> Any:
        unit = self.unit(stored)
        return value * unit.scale + unit.offset

    def title(self, name: str, stored: str) -> str:
        return f"{name} ({self.unit(stored).label})" if stored else name

    def number(self, value: float, stored: str, sign: str = "") -> str:
        if pd.isna(value):
            return ""
        return f"{self.value(value, stored):{sign}z,.{self.unit(stored).digits}f}"

    def amount(self, value: float, stored: str, sign: str = "") -> str:
        return f"{self.number(value, stored, sign)} {self.unit(stored).label}"

    def text(self, text: str) -> str:
        """Text with its metric figures converted, each to about the precision that it had."""
        return _FIGURE.sub(self._figure, text) if self.us else text

    def _figure(self, match: re.Match[str]) -> str:
        first, joint, last, spelling = match.groups()
        stored = _SPELLINGS.get(spelling, spelling)
        unit = self.unit(stored)

        def converted(number: str) -> str:
            value = self.value(float(number.replace(",", "")), stored)
            step = unit.scale * 10 ** -len(number.partition(".")[2])
            three_figures = 2 - math.floor(math.log10(abs(value))) if value else 0
            digits = max(0, min(-math.floor(math.log10(step)), three_figures))
            return f"{value:{'+' if number[0] == '+' else ''},.{digits}f}"

        return f"{converted(first) + joint if first else ''}{converted(last)} {unit.label}"

    def column(self, name: str) -> tuple[str, str | None]:
        """A column's name in this system, and its stored unit if that is converted."""
        for stored, (metric, us) in _UNITS.items():
            if self.us and metric != us and name.endswith(metric.suffix):
                return name.removesuffix(metric.suffix) + us.suffix, stored
        return name, None

    def table(self, frame: pd.DataFrame) -> pd.DataFrame:
        """A table in this system, going by the units that end its columns' names, or its rows'."""
        columns = {}
        for name, values in self._by_row(frame).items():
            if values.dtype == object and values.map(pd.api.types.is_list_like).any():
                continue  # the twin's own working, which has no place in a cell
            renamed, stored = self.column(name)
            if stored:
                values = self.value(values.astype(float), stored)
            elif self.us and name in _TEXT_COLUMNS:
                values = values.map(self.text, na_action="ignore")
            columns[renamed] = values
        return pd.DataFrame(columns)

    def _by_row(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Convert the figures whose unit differs from row to row, and name it in `unit`."""
        figures = [name for name in _BY_ROW if name in frame and frame[name].dtype.kind == "f"]
        if not figures or not {"unit", "measure", "parameter"} & set(frame):
            return frame
        if "unit" in frame:
            stored = [_SPELLINGS.get(each, each) for each in frame["unit"]]
        elif "measure" in frame:
            stored = [MEASURES[each].unit if each in MEASURES else "" for each in frame["measure"]]
        else:
            stored = [Units(us=True).column(each)[1] or "" for each in frame["parameter"]]
            frame = frame.assign(parameter=[self.column(each)[0] for each in frame["parameter"]])
        given = frame.get("unit", stored)
        units = [
            self.unit(each)
            if self.us and each in _UNITS and each != "share"
            else DisplayUnit(own, "", 0)
            for each, own in zip(stored, given, strict=True)
        ]
        scales, offsets = [unit.scale for unit in units], [unit.offset for unit in units]
        converted = {name: frame[name] * scales + offsets for name in figures}
        return frame.assign(**converted, unit=[unit.label for unit in units])
