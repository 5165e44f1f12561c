"""What a unit was doing at each moment. Times are days since 1970 in UTC."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from twin.reliability.design import Floats

_EPOCH = pd.Timestamp(0, tz="UTC")


class UnitState(IntEnum):
    UNKNOWN = 0
    RUNNING = 1
    STOPPED = 2
    PLANNED = 3
    FAILED = 4


_NAMED = {
    "running": UnitState.RUNNING,
    "stopped": UnitState.STOPPED,
    "cleaning": UnitState.PLANNED,
    "failed": UnitState.FAILED,
    "unknown": UnitState.UNKNOWN,
}


def to_days(times: Any) -> Floats:
    """Instants as days since 1970; NaN where missing."""
    instants = pd.DatetimeIndex(pd.to_datetime(times, utc=True, cache=False))
    return (instants.to_numpy("datetime64[us]") - np.datetime64(0, "us")) / np.timedelta64(1, "D")


def to_times(days: Any) -> pd.DatetimeIndex:
    return pd.to_datetime(np.round(np.asarray(days, dtype=float) * 86400), unit="s", utc=True)


@dataclass(frozen=True)
class Timeline:
    """`states[i]` holds from `edges[i]` to `edges[i + 1]`; outside them the state is unknown."""

    edges: Floats
    states: NDArray[np.int8]

    @classmethod
    def constant(cls, start: float, end: float, state: UnitState) -> "Timeline":
        return cls(np.array([start, max(start, end)]), np.array([state], dtype=np.int8))

    @classmethod
    def from_spells(cls, spells: pd.DataFrame) -> "Timeline":
        """From rows of `started`, `ended` and `state` that are in order and do not overlap."""
        if spells.empty:
            return cls(np.empty(0), np.empty(0, dtype=np.int8))
        started, ended = to_days(spells["started"]), to_days(spells["ended"])
        edges = np.union1d(started, ended)
        spell = np.searchsorted(started, edges[:-1], side="right") - 1
        states = spells["state"].map(_NAMED).to_numpy(dtype=np.int8)[spell]
        return cls(edges, np.where(edges[:-1] < ended[spell], states, 0).astype(np.int8))

    def at(self, times: Floats) -> NDArray[np.int8]:
        """The state at each time."""
        padded = np.concatenate([[UnitState.UNKNOWN], self.states, [UnitState.UNKNOWN]]).astype(
            np.int8
        )
        return padded[np.searchsorted(self.edges, times, side="right")]

    def marked(
        self,
        starts: Floats,
        ends: Floats,
        state: UnitState,
        over: Sequence[UnitState] = tuple(UnitState),
    ) -> "Timeline":
        """A copy with `state` in the given spans, wherever the old state is one of `over`."""
        edges = np.unique(np.concatenate([self.edges, starts, ends]))
        old = self.at(edges[:-1])
        begun = np.searchsorted(np.sort(starts), edges[:-1], side="right")
        over_by_then = np.searchsorted(np.sort(ends), edges[:-1], side="right")
        inside = (begun > over_by_then) & np.isin(old, over)
        return Timeline(edges, np.where(inside, state, old).astype(np.int8))

    def within(self, start: float, end: float) -> "Timeline":
        edges = np.unique(np.clip(self.edges, start, end))
        return Timeline(edges, self.at(edges[:-1]))

    def days_before(self, times: Floats, states: Sequence[UnitState]) -> Floats:
        """Days spent in any of these states up to each time."""
        if not len(self.edges):
            return np.zeros(len(times))
        spent = np.cumsum(np.diff(self.edges) * np.isin(self.states, states))
        return np.interp(times, self.edges, np.concatenate([[0.0], spent]))


def side_by_side(
    timelines: Sequence[Timeline], cuts: Floats | None = None
) -> tuple[Floats, NDArray[np.int8]]:
    """Common edges, and each timeline's state between them as one row of a matrix."""
    every = [timeline.edges for timeline in timelines] + ([] if cuts is None else [cuts])
    edges = np.unique(np.concatenate(every))
    return edges, np.array([timeline.at(edges[:-1]) for timeline in timelines])
