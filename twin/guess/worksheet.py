"""One train's meters, as they are put in their places or left out."""

from dataclasses import dataclass, field

import numpy as np

from twin.guess.headings import Heading, units_of
from twin.guess.results import Column, Place
from twin.physics.water import BRACKISH
from twin.stats.arrays import Array

CONTRADICTED = "contradicted: "
NOT_NEEDED = "not needed: "
_KINDS = {"drop": "pressure", "tds": "conductivity"}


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
    """`raw` is as exported, and NaN while the train stands. `level` is in the standard unit; a
    TDS meter's is a conductivity. `preference` adds to the weight of each of its places."""

    tags: tuple[str, ...]
    heading: Heading
    raw: Array
    quantity: str
    unit: str | None
    doubts: list[str] = field(default_factory=list)
    strange: tuple[str, ...] = ()
    level: float = np.nan
    preference: float = 0.0
    is_steady: bool = False
    has_recycle: bool = False  # which its `level` leaves out

    @property
    def name(self) -> str:
        return " + ".join(self.tags)

    @property
    def kind(self) -> str:
        """Meters of one kind vie for the same places."""
        is_recycle = self.heading.stream == "recycle"
        return "recycle" if is_recycle else _KINDS.get(self.quantity, self.quantity)

    @property
    def is_plain(self) -> bool:
        """Whether its heading leaves nothing to explain."""
        return not (self.strange or self.heading.vague or self.heading.equipment)

    @property
    def reads(self) -> str:
        return f"{median(self.raw):.4g} {self.unit}"

    def in_standard(self, values: Array, unit: str) -> Array:
        scale, offset = units_of(self.quantity)[unit]
        return values * scale + offset

    def doubt(self, text: str) -> None:
        if text not in self.doubts:
            self.doubts.append(text)


@dataclass
class Worksheet:
    spare: list[Meter] = field(default_factory=list)
    meters: list[Meter] = field(default_factory=list)  # all that were admitted
    stages: int = 1
    seawater: bool = False
    placed: dict[Place, Meter] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)  # of the train as a whole
    cost: float = 0.0  # the lower, the better its meters fit their headings and the laws

    def spares(self, *quantities: str) -> list[Meter]:
        return [meter for meter in self.spare if meter.quantity in quantities]

    def of(self, suffix: str) -> dict[Place, Meter]:
        return {place: meter for place, meter in self.placed.items() if place[1].endswith(suffix)}

    def put(self, place: Place, meter: Meter) -> None:
        self.placed[place] = meter
        if meter in self.spare:
            self.spare.remove(meter)

    def leave(self, meter: Meter, reason: str) -> None:
        self.spare = [each for each in self.spare if each is not meter]
        self.placed = {place: each for place, each in self.placed.items() if each is not meter}
        self.left_out |= dict.fromkeys(meter.tags, reason)

    def do_without(self, meter: Meter, reason: str) -> None:
        """Leave out what other meters tell already."""
        self.leave(meter, NOT_NEEDED + reason)

    def throw_out(self, meter: Meter, reason: str) -> None:
        """Leave out what the physics contradicts."""
        self.leave(meter, CONTRADICTED + reason)


def running_rows(columns: list[Headed]) -> np.ndarray:
    """The times at which most flows, or failing those most pressures, are well above nil."""
    own = [each for each in columns if not each.heading.equipment]
    for quantities in (("flow",), ("pressure", "drop", "npd")):
        series = [c.column.values for c in own if c.heading.quantity in quantities]
        series = [values for values in series if upper_level(values) > 0]
        if series:
            up = np.sum([values > 0.25 * upper_level(values) for values in series], axis=0)
            return up > 0.5 * np.sum(np.isfinite(series), axis=0)
    return np.zeros(len(columns[0].column.values), dtype=bool)


def set_levels(meters: list[Meter]) -> None:
    """Means over the same usual rows: unlike medians, they balance as each row does."""
    values = np.array([meter.in_standard(meter.raw, meter.unit or "") for meter in meters], ndmin=2)
    medians = np.array([median(row) for row in values])
    with np.errstate(all="ignore"):
        odd = np.fmin(abs(values / medians[:, None] - 1), 1).sum(axis=0)
    read = np.isfinite(values).any(axis=0)
    usual = read & (odd <= median(odd[read]))
    for meter, row, middle in zip(meters, values[:, usual], medians, strict=False):
        row = row[abs(row - middle) <= abs(middle)]
        meter.level = float(row.mean() if len(row) else middle)
        if meter.quantity == "tds":
            meter.level /= BRACKISH.tds_per_conductivity
