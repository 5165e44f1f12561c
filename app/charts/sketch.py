"""The flow sketch of a train: its stages and boosters, with a label at each signal's place."""

from base64 import b64encode
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from markupsafe import Markup

from app.markup import TEMPLATES, style
from twin.plant import Train

Place = tuple[int, str]  # a stage, or 0 for the whole train, and a signal's name in plant.toml


class Callout(NamedTuple):
    """What stands at a signal's place. `tone` is a severity or empty; `trend` is plotted small."""

    name: str
    value: str
    detail: str = ""
    tone: str = ""
    trend: Sequence[float] | np.ndarray = ()


class StageBox(NamedTuple):
    """`lines` stand under the stage's name. A `boosted` stage has a pump of its own before it."""

    lines: Sequence[str] = ()
    tone: str = ""
    boosted: bool = False


def stage_boxes(train: Train) -> list[StageBox]:
    """As the settings give them. A later stage's own feed pressure is taken to mean a booster."""
    return [
        StageBox(
            [f"{stage.vessels} x {stage.elements} elements"]
            if not train.costs_are_per_vessel
            else [f"{stage.elements} elements a vessel"],
            boosted=number > 1 and stage.signals.feed_pressure is not None,
        )
        for number, stage in enumerate(train.stages, 1)
    ]


def sketch(stages: Sequence[StageBox], callouts: Mapping[Place, Callout]) -> Markup:
    """HTML for a screen or the report. A name that is of no stream stands under the feed pipe."""
    last = len(stages)
    cells: dict[tuple[int, int], list[Callout]] = {}
    for (stage, signal), callout in callouts.items():
        cells.setdefault(_cell(stage, signal, last), []).append(callout)
    html = TEMPLATES.get_template("sketch.html").render(stages=stages, cells=cells, plot=_plot)
    return style("sketch.css") + Markup(html)


def _cell(stage: int, signal: str, last: int) -> tuple[int, int]:
    """Row and column. Pipes have the odd columns and stages the even; row 2 is the main line."""
    stream = signal.partition("_")[0]
    if stream in ("feed", "temperature"):
        return 1, 2 * max(stage, 1) - 1
    if stream == "concentrate":
        return 1, 2 * (stage or last) + 1
    if stream == "permeate":
        return 3, 2 * stage or 2 * last + 1
    if stage or (last == 1 and signal in ("dp", "npd")):
        return 1, 2 * max(stage, 1)
    return 3, 1


def _plot(trend: Sequence[float] | np.ndarray) -> str:
    """A line as an image's address, broken where values are missing."""
    values = np.asarray(trend, dtype=float)
    known = np.isfinite(values)
    if known.sum() < 2:
        return ""
    low, high = values[known].min(), values[known].max()
    heights = 19 - 18 * ((values - low) / (high - low) if high > low else values * 0 + 0.5)
    across = np.linspace(1, 71, len(values))
    path = "".join(
        f"{'L' if n and known[n - 1] else 'M'}{across[n]:.1f} {heights[n]:.1f}h0"
        for n in np.flatnonzero(known)
    )
    image = (
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 72 20">'
        f'<path d="{path}" fill="none" stroke="#0072b2" stroke-linecap="round"/></svg>'
    )
    return f"data:image/svg+xml;base64,{b64encode(image.encode()).decode()}"
