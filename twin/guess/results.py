"""What goes into a guess, and what comes out."""

from dataclasses import dataclass, field

import numpy as np

from twin.stats.arrays import Array

Place = tuple[int, str]  # a stage, or 0 for the whole train, and a signal's name in plant.toml


@dataclass(frozen=True, eq=False)
class Column:
    """A tag's readings at times that all columns share. `words` holds those that are text."""

    tag: str
    unit: str | None
    values: Array = field(default_factory=lambda: np.empty(0))
    words: np.ndarray | None = None


@dataclass(frozen=True)
class SignalGuess:
    """`tags` are added up. `typical` is the median while running, in `unit`."""

    tags: tuple[str, ...]
    unit: str
    typical: float
    doubts: tuple[str, ...] = ()
    running_above: float | None = None


@dataclass(frozen=True)
class StateGuess:
    """`codes` lists the codes of running and, where their words tell, of cleaning and failed."""

    tag: str
    codes: dict[str, list[str]]
    others: list[str]


@dataclass(frozen=True)
class TrainGuess:
    """`vessels` has an estimate for each stage. `doubts` are about the train as a whole."""

    name: str
    seawater: bool
    vessels: tuple[int, ...]
    signals: dict[Place, SignalGuess]
    state: StateGuess | None = None
    aliases: tuple[str, ...] = ()
    feed_water: str | None = None
    doubts: tuple[str, ...] = ()


@dataclass(frozen=True)
class PlantGuess:
    """`left_over` says of each unused tag why it is, or nothing if it is simply of no use."""

    trains: list[TrainGuess] = field(default_factory=list)
    left_over: dict[str, str] = field(default_factory=dict)
