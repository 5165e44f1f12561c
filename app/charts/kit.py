"""A chart built up from layers, which gives each its units, tooltips, legend and download.

It writes Vega-Lite directly: Altair's classes took most of the time in which a screen must draw.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import cycle
from typing import Any, NamedTuple, Self

import pandas as pd

from app.charts.axes import Axis
from app.units import Units

Spec = dict[str, Any]
Tips = Mapping[str, str] | None

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, RED = "#0072b2", "#e69f00", "#009e73", "#d55e00"
SKY, PURPLE, INK, GREY = "#56b4e9", "#cc79a7", "#1c2733", "#8a949e"
PALETTE = (BLUE, ORANGE, GREEN, PURPLE, SKY, RED, INK, GREY)

_DASHED = [5, 3]
_SLATE = "#4a5663"
_CONFIG = {
    "background": "white",
    "view": {"stroke": None},
    "text": {"fontSize": 12, "color": _SLATE},
    "axis": {
        "labelFontSize": 12,
        "labelColor": _SLATE,
        "labelLimit": 220,
        "titleFontSize": 12,
        "titleFontWeight": "normal",
        "titleColor": _SLATE,
        "titlePadding": 7,
        "gridColor": "#eceff2",
        "domainColor": "#c5ccd3",
        "tickColor": "#c5ccd3",
    },
    "scale": {"barBandPaddingInner": 0.3},
}


class Key(NamedTuple):
    """An entry of the legend."""

    name: str
    colour: str
    symbol: str


@dataclass
class Figure:
    """Layers take frames in stored units and name their columns. Empty frames add nothing.

    A layer has one `name` and `colour`, or is split `by` a column. `tips` maps further tooltip
    titles to columns.
    """

    units: Units
    title: str
    x: Axis
    y: Axis
    note: str = ""
    height: int = 250
    legend: list[Key] = field(default_factory=list)
    about: dict[str, object] = field(default_factory=dict)  # more columns for its download
    _layers: list[Spec] = field(default_factory=list)
    _hovers: list[Spec] = field(default_factory=list)
    _datasets: dict[str, pd.DataFrame] = field(default_factory=dict)
    _drawn: list[pd.DataFrame] = field(default_factory=list)

    @property
    def empty(self) -> bool:
        return not self._drawn

    def line(
        self,
        frame: pd.DataFrame,
        x: str,
        y: str,
        name: str = "",
        colour: str = BLUE,
        *,
        by: str | None = None,
        dashed: bool = False,
        width: float = 1.8,
        dots: bool = False,
    ) -> Self:
        for number, (label, shade, rows) in enumerate(_series(frame, y, name, colour, by)):
            broken = dashed or number >= len(PALETTE)
            base = self._add(rows, Key(label, shade, "dashed" if broken else "line"), x=x, y=y)
            stroke = {"strokeWidth": width, "strokeDash": _DASHED if broken else [1, 0]}
            self._layers.append(_mark(base, "line", color=shade, clip=True, **stroke))
            known = rows[y].notna().astype(int)
            lone = (known > known.shift(1).fillna(0) + known.shift(-1).fillna(0)).any()
            if dots or lone:  # a value between two gaps makes no line
                size = 35 if dots or known.sum() < 30 else 1.3 * width**2
                self._layers.append(
                    _mark(base, "circle", color=shade, size=size, opacity=1, clip=True)
                )
            self._hovers.append(_mark(base, "circle", size=200, opacity=0, clip=True))
        return self

    def band(
        self, frame: pd.DataFrame, x: str, low: str, high: str, name: str, colour: str = BLUE
    ) -> Self:
        if frame[low].notna().any():
            base = self._add(frame, Key(name, colour, "band"), x=x, y=low, y2=high)
            self._layers.append(_mark(base, "area", color=colour, opacity=0.17, clip=True))
            self._hovers.insert(0, _mark(base, "rule", opacity=0, strokeWidth=9, clip=True))
        return self

    def points(
        self,
        frame: pd.DataFrame,
        x: str,
        y: str,
        name: str = "",
        colour: str = BLUE,
        *,
        by: str | None = None,
        shape: str = "circle",
        size: int = 70,
        opacity: float = 1,
        label: str | None = None,
        tips: Tips = None,
    ) -> Self:
        for series, shade, rows in _series(frame.dropna(subset=[x, y]), y, name, colour, by):
            base = self._add(rows, Key(series, shade, shape), tips, label, x=x, y=y)
            look = {"shape": shape, "size": size, "opacity": opacity}
            self._layers.append(_mark(base, "point", color=shade, filled=True, **look))
            if label:
                text = {"text": {"field": "label", "type": "nominal"}}
                self._layers.append(_mark(base, "text", text, align="left", dx=7, dy=-8, color=INK))
        return self

    def bars(
        self,
        frame: pd.DataFrame,
        x: str,
        y: str,
        name: str = "",
        colour: str = BLUE,
        *,
        by: str | None = None,
        until: str | None = None,
    ) -> Self:
        """Bars split `by` a column are stacked, the first at the foot; `until` ends bins."""
        if not (series := _series(frame, y, name, colour, by)):
            return self
        rows = pd.concat([rows.assign(series=label) for label, _, rows in series])
        rows = rows.sort_index(kind="stable")  # names keep their order if a series lacks some
        ends = {"x2": until} if until else {}
        base = self._add(rows, None, None, None, drawn=True, x=x, y=y, **ends)
        more = {"y2": {"datum": 0}} if until else {"order": {"field": "row"}}
        return self._coloured_bars(base, {label: shade for label, shade, _ in series}, more)

    def cells(
        self, frame: pd.DataFrame, x: str, until: str, y: str, tips: Tips, colours: dict[str, str]
    ) -> Self:
        """A grid of days against names, coloured by the column `series`."""
        if frame.empty:
            return self
        return self._coloured_bars(self._add(frame, None, tips, x=x, x2=until, y=y), colours, {})

    def whiskers(
        self, frame: pd.DataFrame, x: str, low: str, high: str, colour: str = GREY
    ) -> Self:
        if frame[low].notna().any():
            base = self._add(frame, None, x=x, y=low, y2=high)
            self._layers.append(_mark(base, "rule", color=colour, strokeWidth=1.5, clip=True))
        return self

    def spans(
        self,
        frame: pd.DataFrame,
        start: str,
        end: str,
        name: str,
        colour: str,
        strip: bool = False,
    ) -> Self:
        """Shade stretches of the x axis, or mark them by a `strip` along the top."""
        if len(frame):
            base = self._add(
                frame, Key(name, colour, "square" if strip else "band"), x=start, x2=end
            )
            look: Spec = {"y": 0, "y2": 5} if strip else {"opacity": 0.17}
            self._layers.insert(0, _mark(base, "rect", color=colour, clip=True, **look))
        return self

    def rule(self, name: str = "", colour: str = GREY, align: str = "left", **at: Any) -> Self:
        """A dashed line across the chart at `x=` or `y=`, with its name written at one end."""
        ((channel, value),) = at.items()
        if pd.isna(value):
            return self
        rows = pd.DataFrame({channel: [value]})
        base = self._add(rows, None, None, None, drawn=False, **{channel: channel})
        self._layers.append(_mark(base, "rule", color=colour, strokeDash=_DASHED, clip=True))
        if name:
            end = 5 if align == "left" else "width"
            corner: Spec = {"x": end, "dy": -7} if channel == "y" else {"y": 8, "dx": 4}
            text = {"text": {"value": name}}
            self._layers.append(_mark(base, "text", text, align=align, **corner))
        return self

    def write(self, text: str, x: float, y: float) -> Self:
        """Name a region of the chart."""
        base = self._add(pd.DataFrame({"x": [x], "y": [y]}), None, drawn=False, x="x", y="y")
        more = {"text": {"value": text}, "tooltip": None}
        self._layers.append(_mark(base, "text", more, fontStyle="italic"))
        return self

    def data(self) -> pd.DataFrame:
        """Everything drawn, one row a point, in the chosen units."""
        return self.units.table(pd.concat(self._drawn, ignore_index=True).assign(**self.about))

    def spec(self, width: int | None = None) -> Spec:
        """Vega-Lite whose `datasets` are frames. A fixed width is for print: nothing to hover."""
        return {
            "layer": [*self._layers, *([] if width else self._hovers)],
            "datasets": dict(self._datasets),
            "width": width or "container",
            "height": self.height,
            "autosize": {"type": "fit", "contains": "padding"},
            "config": _CONFIG | {"font": "sans-serif" if width else '"Source Sans", sans-serif'},
            "usermeta": {"embedOptions": {"renderer": "canvas"}},
        }

    def _coloured_bars(self, base: Spec, colours: dict[str, str], more: Mapping[str, Any]) -> Self:
        self.legend += [Key(name, shade, "square") for name, shade in colours.items() if name]
        scale = {"domain": list(colours), "range": list(colours.values())}
        colour = {"color": {"field": "series", "type": "nominal", "scale": scale, "legend": None}}
        self._layers.append(_mark(base, "bar", {**colour, **more}, stroke="white", strokeWidth=0.5))
        return self

    def _add(
        self,
        rows: pd.DataFrame,
        key: Key | None,
        tips: Tips = None,
        label: str | None = None,
        *,
        drawn: bool = True,
        **columns: str,
    ) -> Spec:
        """Register a layer's rows under fixed field names, so that no user's text is a field."""
        rows, tips = rows.reset_index(drop=True), tips or {}
        series = pd.Series(key.name if key else rows.get("series", ""), rows.index, name="series")
        shown, encoding = {"series": series, "row": rows.index}, {}
        tooltips = [{"field": "series", "title": "Series"}] if (series != "").any() else []
        for channel, column in columns.items():
            axis, is_end = self.x if channel[0] == "x" else self.y, channel[-1] == "2"
            shown[channel] = axis.values(rows[column], self.units)
            encoding[channel] = {"field": channel} | ({} if is_end else axis.encoding(self.units))
            end = " to" if is_end else " from" if f"{channel}2" in columns else ""
            tooltips.append({"field": channel} | axis.tooltip(self.units, end))
        for number, (title, column) in enumerate(tips.items()):
            shown[f"tip{number}"] = rows[column].astype("str").fillna("")
            tooltips.append({"field": f"tip{number}", "title": title})
        if label:
            shown["label"] = rows[label]
        if key and key.name and key not in self.legend:
            self.legend.append(key)
        if drawn:
            kept = list(dict.fromkeys([*columns.values(), *tips.values()]))
            self._drawn.append(pd.concat([series, rows[kept]], axis=1))
        name = f"layer_{len(self._datasets)}"
        self._datasets[name] = pd.DataFrame(shown)
        return {"data": {"name": name}, "encoding": encoding | {"tooltip": tooltips}}


def shared_legend(stacks: Sequence[Sequence[Figure]]) -> list[Key]:
    return list(dict.fromkeys(key for stack in stacks for each in stack for key in each.legend))


def _mark(base: Spec, kind: str, encoding: Spec | None = None, /, **look: Any) -> Spec:
    return base | {"mark": {"type": kind, **look}, "encoding": base["encoding"] | (encoding or {})}


def _series(
    frame: pd.DataFrame, value: str, name: str, colour: str, by: str | None
) -> list[tuple[str, str, pd.DataFrame]]:
    groups = frame.groupby(by, sort=False) if by else [(name, frame)]
    shades: Sequence[str] = PALETTE if by else [colour]
    return [
        (str(label), shade, rows)
        for (label, rows), shade in zip(groups, cycle(shades))
        if rows[value].notna().any()
    ]
