"""What goes into a guess, and what comes out."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from twin.stats.arrays import Array

Place = tuple[int, str]  # a stage, or 0 for the whole train, and a signal's name in plant.toml
Levels = Callable[[Place], Array]  # what the meter at a place usually reads; NaN if there is none
_WORDS = {"dp": "pressure drop", "drop": "pressure drop", "npd": "NPD", "tds": "TDS", "ph": "pH"}
_WORDS |= {"toc": "TOC"}


def in_words(place: Place) -> str:
    stage, signal = place
    words = (_WORDS.get(word, word) for word in signal.split("_"))
    return f"stage {stage} " * bool(stage) + " ".join(words)


@dataclass(frozen=True, eq=False)
class Column:
    """A tag's readings at times that all columns share. `words` holds those that are text.

    `train` is the start of its tag, if that comes from the name of its file.
    """

    tag: str
    unit: str | None
    values: Array = field(default_factory=lambda: np.empty(0))
    words: np.ndarray | None = None
    train: str | None = None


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
    npd_allowance_bar: float = 0.0
    feed_includes_recycle: bool = False


@dataclass(frozen=True)
class PlantGuess:
    """`left_over` says of each unused tag why it is."""

    trains: list[TrainGuess] = field(default_factory=list)
    left_over: dict[str, str] = field(default_factory=dict)
