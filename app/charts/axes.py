"""A chart's axes: their titles, scales and tooltips, in the chosen units."""

from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from app.units import Units

_DATE_LABELS = {
    "hours": " ",
    "date": "%-d %b",
    "week": "%-d %b",
    "month": "%b %Y",
    "quarter": "%b %Y",
    "year": "%Y",
}
_MONTH_STARTS = [day.day_of_year for day in pd.date_range("2001", periods=12, freq="MS")]


@dataclass(frozen=True)
class Axis:
    """`unit` is the stored one. Names keep the order in which they first appear.

    A "season" counts the days of the year, and is labelled by month. `padded` keeps points off
    the chart's edges. Charts whose y axes are `aligned` line up one above the other.
    """

    title: str
    unit: str = ""
    kind: Literal["number", "day", "season", "name"] = "number"
    zero: bool = False
    padded: bool = False
    aligned: bool = False
    domain: tuple[Any, Any] | None = None
    format: str | None = None

    def values(self, stored: pd.Series, units: Units) -> pd.Series:
        if self.kind == "day":  # as UTC milliseconds, so that no browser's zone moves a day
            return (pd.to_datetime(stored) - pd.Timestamp(0)) / pd.Timedelta(milliseconds=1)
        if self.kind == "name":
            return stored.astype("str")
        return units.value(stored.astype(float), self.unit)

    def encoding(self, units: Units) -> dict[str, Any]:
        scale: dict[str, Any] = {"padding": 14} if self.padded else {}
        labels: dict[str, Any]
        if self.kind == "name":
            labels = {"labelAngle": 0}
        elif self.kind == "day":
            scale["type"] = "utc"
            labels = {"format": _DATE_LABELS, "tickCount": 7, "labelSeparation": 16}
        elif self.kind == "season":
            scale["domain"] = [1, 366]
            month = "utcFormat(utc(2001, 0, datum.value), '%b')"
            labels = {"values": _MONTH_STARTS, "labelExpr": month, "labelAlign": "left"}
        else:
            scale["zero"] = self.zero
            labels = {"tickCount": 5} | ({"format": self.format} if self.format else {})
        if self.domain and self.kind == "day":  # a browser's Vega misreads milliseconds here
            scale["domain"] = [
                {"year": day.year, "month": day.month, "date": day.day, "utc": True}
                for day in self.domain
            ]
            labels["title"] = None
        elif self.domain:
            scale["domain"] = self.values(pd.Series(self.domain), units).tolist()
        if self.aligned:
            labels |= {"minExtent": 42, "maxExtent": 42, "title": units.unit(self.unit).label}
        order = {"sort": None} if self.kind == "name" else {}
        return self._described(units) | {"scale": scale, "axis": labels} | order

    def tooltip(self, units: Units, end: str) -> dict[str, Any]:
        tip = self._described(units)
        tip["title"] += end
        if self.kind == "day":
            return tip | {"timeUnit": "utcyearmonthdate", "format": "%-d %b %Y"}
        return tip if self.kind == "name" else tip | {"format": self.format or ",.4~r"}

    def _described(self, units: Units) -> dict[str, Any]:
        kind = {"day": "temporal", "name": "nominal"}.get(self.kind, "quantitative")
        return {"type": kind, "title": units.title(self.title, self.unit)}


DAY = Axis("Date", kind="day")
SEASON = Axis("Day of the year", kind="season")
NPD = Axis("NPD", "bar")
