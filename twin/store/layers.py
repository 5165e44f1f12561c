"""One tag's readings with the loads that gave them: which are shown, and which lie hidden.

Loads that agree on a reading share one row, so exports that overlap take no more room than one.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from connectors.readings import READINGS

SERIES = READINGS.remove(0)  # one tag's rows
Loads = frozenset[int]
_FORGOTTEN, _NOBODY = -1, -2


def micros_of(rows: pa.Table) -> np.ndarray:
    return rows["time"].to_numpy().view(np.int64)


def run_starts(keys: np.ndarray) -> np.ndarray:
    changes = np.ones(len(keys), bool)
    changes[1:] = keys[1:] != keys[:-1]
    return changes.nonzero()[0]


def runs(keys: np.ndarray) -> Iterator[tuple[int, int]]:
    return pairwise([*run_starts(keys).tolist(), len(keys)])


class Layer(NamedTuple):
    """Rows of SERIES, each with the code that `Origins` has for its loads."""

    rows: pa.Table
    codes: np.ndarray

    def take(self, which: np.ndarray) -> "Layer":
        return Layer(self.rows.take(which), self.codes[which])

    def where(self, wanted: np.ndarray) -> "Layer":
        if wanted.all():
            return self
        return self.take(np.flatnonzero(wanted)) if wanted.any() else EMPTY

    def at(self, times: np.ndarray) -> "Layer":
        """The same rows at other times."""
        return Layer(self.rows.set_column(0, "time", pa.array(times, SERIES[0].type)), self.codes)


EMPTY = Layer(SERIES.empty_table(), np.zeros(0, np.int32))


def stacked(layers: Sequence[Layer]) -> Layer:
    layers = [layer for layer in layers if len(layer.codes)] or [EMPTY]
    if len(layers) == 1:
        return layers[0]
    rows, codes = zip(*layers, strict=True)
    return Layer(pa.concat_tables(rows), np.concatenate(codes))


class Origins:
    """Gives each set of loads a code. `ranks` is None for a forgotten load, else from 1."""

    def __init__(self, ranks: Mapping[int, int | None]) -> None:
        self._ranks = ranks
        self._codes: dict[Loads, int] = {}
        self.sets: list[Loads] = []
        self._best: list[int] = []

    def code(self, loads: Loads) -> int:
        if loads not in self._codes:
            self._codes[loads] = len(self.sets)
            self.sets.append(loads)
            self._best.append(max(map(self.rank, loads), default=_NOBODY))
        return self._codes[loads]

    def rank(self, load: int) -> int:
        rank = self._ranks.get(load, 0)  # a load that nothing is known of lies under all others
        return _FORGOTTEN if rank is None else rank

    def best_ranks(self, codes: np.ndarray) -> np.ndarray:
        return np.array(self._best, np.int32)[codes]

    def layer(self, rows: pa.Table, loads: Loads) -> Layer:
        return Layer(rows, np.full(len(rows), self.code(loads), np.int32))

    def mapped(self, codes: np.ndarray, change: Callable[[Loads], Loads]) -> np.ndarray:
        starts = run_starts(codes)
        heads = codes[starts].tolist()
        new = {code: self.code(change(self.sets[code])) for code in set(heads)}
        if all(code == other for code, other in new.items()):
            return codes
        lengths = np.diff(starts, append=len(codes))
        return np.repeat(np.array([new[code] for code in heads], np.int32), lengths)

    def without(self, layer: Layer, loads: Loads, times: np.ndarray) -> Layer:
        """A layer in which `loads` have no rows at `times`."""
        codes, there = layer.codes.copy(), np.isin(micros_of(layer.rows), times)
        codes[there] = self.mapped(codes[there], lambda each: each - loads)
        return Layer(layer.rows, codes)


class Overlap(NamedTuple):
    by: int
    of: int
    times: np.ndarray


class Settled(NamedTuple):
    shown: Layer
    hidden: Layer
    overlaps: list[Overlap]  # where one load gave a good reading of another a new value


def settle(layers: Sequence[Layer], origins: Origins, revise: Callable[[Loads], Loads]) -> Settled:
    """At each time, show the row of the highest load; of equals, the one in the later layer.

    `revise` gives a row's loads as they are to be from now on. A row with none is dropped.
    """
    layer, given = _merged(layers, origins)
    layer = Layer(layer.rows, origins.mapped(layer.codes, revise))
    ranks, times = origins.best_ranks(layer.codes), micros_of(layer.rows)
    shared = times[1:] == times[:-1]
    if not shared.any():
        return Settled(layer.where(ranks >= 0), layer.where(ranks == _FORGOTTEN), [])
    order, rivals = np.arange(len(times)), _with_neighbours(shared)
    order[rivals] = rivals[np.lexsort((given[rivals], ranks[rivals], times[rivals]))]
    layer, ranks = layer.take(order), ranks[order]
    shown = np.r_[~shared, True] & (ranks >= 0)
    under = np.flatnonzero(shared & (ranks[:-1] >= 0) & (ranks[:-1] < ranks[1:]))
    overlaps = _overlaps(layer.take(under), layer.take(under + 1), origins) if len(under) else []
    return Settled(layer.where(shown), layer.where(~shown & (ranks != _NOBODY)), overlaps)


def last_of_each_time(rows: pa.Table) -> pa.Table:
    """In time order, keeping the last row given for each time."""
    times = micros_of(rows)
    if (times[1:] > times[:-1]).all():
        return rows
    order = np.argsort(times, kind="stable")
    return rows.take(order[np.append(np.diff(times[order]) > 0, True)])


def _merged(layers: Sequence[Layer], origins: Origins) -> tuple[Layer, np.ndarray]:
    """In time order, with equal rows as one; and where each was last given."""
    kept: list[Layer] = []
    for layer in layers:
        if kept and layer.rows.equals(kept[-1].rows) and len(run_starts(layer.codes)) == 1:
            # The usual overlap, an export that repeats a whole month, needs no sorting.
            loads = origins.sets[layer.codes[0]]
            layer = Layer(layer.rows, origins.mapped(kept.pop().codes, loads.union))
        kept.append(layer)
    layer = stacked(kept)
    times = micros_of(layer.rows)
    if (times[1:] > times[:-1]).all():
        return layer, np.arange(len(times))
    order = np.argsort(times, kind="stable")
    times, (number, rest) = times[order], (key[order] for key in _contents(layer.rows))
    shared = times[1:] == times[:-1]
    differ = (number[1:] != number[:-1]) | (rest[1:] != rest[:-1])
    if (shared & differ).any():
        rivals = _with_neighbours(shared)
        alike = rivals[np.lexsort((rest[rivals], number[rivals], times[rivals]))]
        order[rivals], number[rivals], rest[rivals] = order[alike], number[alike], rest[alike]
        differ = (number[1:] != number[:-1]) | (rest[1:] != rest[:-1])
    starts = np.flatnonzero(np.r_[True, ~shared | differ])
    last = order[np.r_[starts[1:], len(order)] - 1]
    return Layer(layer.rows.take(last), _united(layer.codes[order], starts, origins)), last


def _contents(rows: pa.Table) -> tuple[np.ndarray, np.ndarray]:
    """Two whole numbers for each row, which are the same where the readings are."""
    values, rest = rows["value"].to_numpy(), rows["good"].to_numpy().astype(np.int32)
    if rows["text"].null_count < len(rows):
        words = rows["text"].combine_chunks().dictionary_encode().indices
        rest += 2 * (words.fill_null(-1).to_numpy() + 1)
    return np.where(np.isnan(values), np.nan, values + 0.0).view(np.int64), rest


def _with_neighbours(shared: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.r_[shared, False] | np.r_[False, shared])


def _united(codes: np.ndarray, starts: np.ndarray, origins: Origins) -> np.ndarray:
    """For each group of rows, all its loads. Most groups repeat the one before."""
    sizes = np.diff(starts, append=len(codes))
    before = np.maximum(np.arange(len(codes)) - np.repeat(sizes, sizes), 0)
    repeats = np.logical_and.reduceat(codes == codes[before], starts)
    heads = np.flatnonzero(~(repeats & np.r_[False, sizes[1:] == sizes[:-1]]))
    groups = [tuple(codes[s : s + n].tolist()) for s, n in np.c_[starts, sizes][heads].tolist()]
    code_of = {
        group: origins.code(Loads().union(*(origins.sets[code] for code in group)))
        for group in set(groups)
    }
    lengths = np.diff(heads, append=len(starts))
    return np.repeat(np.array([code_of[group] for group in groups], np.int32), lengths)


def _overlaps(under: Layer, over: Layer, origins: Origins) -> list[Overlap]:
    """The first load to give the new value is named, not those that went on repeating it."""
    old, new = (layer.rows["value"].to_numpy() for layer in (under, over))
    matters = under.rows["good"].to_numpy() & ~(
        np.isclose(old, new, rtol=1e-6, atol=0) & over.rows["good"].to_numpy()
    )
    times, found = micros_of(under.rows), []
    pairs = under.codes.astype(np.int64) << 32 | over.codes
    for pair in np.unique(pairs[matters]).tolist():
        of = max(origins.sets[pair >> 32], key=origins.rank)
        later = (n for n in origins.sets[pair & 0xFFFFFFFF] if origins.rank(n) > origins.rank(of))
        found.append(Overlap(min(later, key=origins.rank), of, times[matters & (pairs == pair)]))
    return found
