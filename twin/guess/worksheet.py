"""One train's meters, as they are put in their places or left out."""

from dataclasses import dataclass, field

import numpy as np

from twin.guess.headings import Heading
from twin.guess.results import Column, Place
from twin.plant.units import UNITS
from twin.stats.arrays import Array

CONTRADICTED = "contradicted: "
NOT_NEEDED = "not needed: "
_UNIT_KINDS = {"drop": "pressure", "npd": "pressure", "recovery": "share"}


def median(values: Array) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan


def upper_level(values: Array) -> float:
    """What a meter reads when its train runs, even if it mostly stands and sometimes spikes."""
    known = values[np.isfinite(values)]
    return float(np.quantile(known, 0.9 if len(known) < 100 else 0.97)) if len(known) else np.nan


@dataclass(frozen=True, eq=False)
class Headed:
    """A column with what its heading says. `strange` are its words that need explaining."""

    column: Column
    heading: Heading
    strange: tuple[str, ...] = ()


@dataclass(eq=False)
class Meter:
    """`raw` is as exported, and NaN while the train stands."""

    tags: tuple[str, ...]
    heading: Heading
    raw: Array
    quantity: str
    unit: str | None
    doubts: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        return " + ".join(self.tags)

    @property
    def values(self) -> Array:
        """In the standard unit."""
        return self.in_standard(self.raw, self.unit or "")

    @property
    def level(self) -> float:
        return median(self.values)

    @property
    def reads(self) -> str:
        return f"{median(self.raw):.4g} {self.unit}"

    def in_standard(self, values: Array, unit: str) -> Array:
        scale, offset = UNITS[_UNIT_KINDS.get(self.quantity, self.quantity)][unit]
        return values * scale + offset

    def doubt(self, text: str) -> None:
        if text not in self.doubts:
            self.doubts.append(text)


@dataclass
class Worksheet:
    spare: list[Meter]
    stages: int = 1
    seawater: bool = False
    placed: dict[Place, Meter] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)
    contradictions: int = 0

    def spares(self, *quantities: str) -> list[Meter]:
        return [meter for meter in self.spare if meter.quantity in quantities]

    def of(self, suffix: str) -> dict[Place, Meter]:
        return {place: meter for place, meter in self.placed.items() if place[1].endswith(suffix)}

    def place(self, stage: int, signal: str) -> Place:
        """One name for each point: stage 1's feed is the train's, and so on."""
        stream, _, quantity = signal.partition("_")
        if stream == "feed" and stage > 1 and quantity != "pressure":  # a booster may lie between
            return stage - 1, f"concentrate_{quantity}"
        at_an_end = (stream, stage) in (("feed", 1), ("concentrate", self.stages))
        whole = self.stages == 1 or at_an_end or signal in ("temperature", "npd", "recovery")
        return 0 if whole else stage, signal

    def put(self, place: Place, meter: Meter, doubt: str = "") -> None:
        self.placed[place] = meter
        if meter in self.spare:
            self.spare.remove(meter)
        if doubt:
            meter.doubt(doubt)

    def leave(self, meter: Meter, reason: str) -> None:
        self.spare = [each for each in self.spare if each is not meter]
        self.placed = {place: each for place, each in self.placed.items() if each is not meter}
        self.left_out |= dict.fromkeys(meter.tags, reason)

    def do_without(self, meter: Meter, reason: str) -> None:
        """Leave out what other meters tell already."""
        self.leave(meter, NOT_NEEDED + reason)

    def throw_out(self, meter: Meter, reason: str) -> None:
        """Leave out what the physics contradicts."""
        self.contradictions += 1
        self.leave(meter, CONTRADICTED + reason)


def running_rows(columns: list[Headed]) -> np.ndarray:
    """The times at which most flows, or failing those most pressures, are well above nil."""
    for quantities in (("flow",), ("pressure", "drop", "npd")):
        series = [c.column.values for c in columns if c.heading.quantity in quantities]
        series = [values for values in series if upper_level(values) > 0]
        if series:
            up = np.sum([values > 0.25 * upper_level(values) for values in series], axis=0)
            return up > 0.5 * np.sum(np.isfinite(series), axis=0)
    return np.zeros(len(columns[0].column.values), dtype=bool)


def is_same(one: Meter, other: Meter, share: float = 0.03) -> bool:
    """Whether two meters read alike."""
    return median(abs(one.values - other.values)) <= share * abs(one.level)
