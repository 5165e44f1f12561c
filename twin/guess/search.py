"""Try the ways of placing a train's meters: each kind's by a beam search, then all together."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from twin.guess.candidates import candidates, named_place, swap_credit
from twin.guess.laws import LAWS, Law, cost_of_gaps, is_seawater, train_laws
from twin.guess.results import Levels, Place
from twin.guess.worksheet import Meter
from twin.stats.arrays import Array

MOST_METERS = 24  # of one kind, in one train
_BEAM, _SHORTLIST, _WITHIN = 400, 40, 14.0
_UNNAMED_STAGE = 2.0  # the cost of a stage that no heading names; on seawater, twice this
_EMPTY = np.array(np.nan)


@dataclass(frozen=True)
class Placings:
    """Ways to place the meters of one kind. A row has each place's meter by number, or -1."""

    meters: Sequence[Meter]
    places: Sequence[Place]
    rows: np.ndarray
    costs: Array

    def levels(self, shape: Sequence[int] = (-1,)) -> dict[Place, Array]:
        levels = np.array([*(meter.level for meter in self.meters), np.nan])[self.rows]
        return {place: levels[:, n].reshape(shape) for n, place in enumerate(self.places)}

    def cheapest(self, costs: Array, most: int, within: float = np.inf) -> "Placings":
        """Of equals, those that keep the export's order come first."""
        kept = np.argsort(costs.round(6), kind="stable")[:most]
        kept = kept[costs[kept] <= costs[kept[0]] + within]
        return replace(self, rows=self.rows[kept], costs=self.costs[kept])

    def __iter__(self) -> Iterator[tuple[float, dict[Place, Meter]]]:
        for cost, row in zip(self.costs.tolist(), self.rows.tolist(), strict=True):
            filled = zip(self.places, row, strict=True)
            yield cost, {place: self.meters[n] for place, n in filled if n >= 0}


@dataclass(frozen=True)
class Arrangement:
    """The best train of some stages. `others` has each kind's other placings, with the cost of
    the best train that they are part of."""

    stages: int
    cost: float
    placed: dict[Place, Meter]
    others: dict[str, Placings]


def reader(levels: Mapping[Place, Array | float]) -> Levels:
    return lambda place: np.asarray(levels.get(place, _EMPTY))


def all_laws(at: Levels, stages: int) -> list[Law]:
    return [law for laws in (*LAWS.values(), train_laws) for law in laws(at, stages)]


def best_layout(
    meters: Sequence[Meter], stages: int, named_stages: int, known: Mapping[Place, float]
) -> Arrangement:
    lists = {kind: _shortlist(kind, meters, stages, known) for kind in LAWS}
    shapes = 1 - 2 * np.eye(len(lists), dtype=int)  # an axis for each kind
    levels: dict[Place, Array | float] = dict(known)
    costs = np.zeros(())
    for placings, shape in zip(lists.values(), shapes, strict=True):
        levels |= placings.levels(shape)
        costs = costs + placings.costs.reshape(shape)
    at = reader(levels)
    if stages > named_stages:
        # No stage is added that no meter shows. A lone conductivity may be of finished water.
        shown = sum(np.isfinite(at(p)) / (1 + ("conductivity" in p[1])) for p in levels if p[0])
        each = np.where(shown >= 1, _UNNAMED_STAGE * (1 + is_seawater(at)), np.inf)
        costs = costs + each * (stages - named_stages)
    costs = (costs + _total(train_laws(at, stages)) + cost_of_gaps(at, stages)).round(6)
    best = np.unravel_index(costs.argmin(), costs.shape)
    placed: dict[Place, Meter] = {}
    for axis, (kind, placings) in enumerate(lists.items()):
        placed |= [*placings][best[axis]][1]
        least = np.moveaxis(costs, axis, 0).min(axis=(1, 2))
        lists[kind] = replace(placings, costs=least)
    return Arrangement(stages, float(costs.min()), placed, lists)


def _total(laws: Iterable[Law]) -> Array:
    return np.asarray(sum(law.cost for law in laws))


def _along_the_train(place: Place) -> tuple[int, int]:
    """The order in which to fill places: an outlet can be judged only once any booster is."""
    stage, signal = place
    step = ("feed", "dp", "concentrate", "permeate").index(signal.partition("_")[0])
    return stage or (99 if step else 0), step


def _shortlist(
    kind: str, meters: Sequence[Meter], stages: int, known: Mapping[Place, float]
) -> Placings:
    offers = {meter: candidates(meter, stages) for meter in meters if meter.kind == kind}
    likeliest = sorted(offers, key=lambda meter: -max(offers[meter].values(), default=-np.inf))
    meters = [meter for meter in offers if meter in likeliest[:MOST_METERS]]
    places = sorted({place for meter in meters for place in offers[meter]}, key=_along_the_train)
    # A sum of meters uses up its parts.
    clash = np.array([[bool({*a.tags} & {*b.tags}) for b in meters] + [False] for a in meters])
    named = [named_place(meter, stages) for meter in meters]
    credits = np.array([*map(swap_credit, meters), 0])
    homes = np.array([*(places.index(place) if place in places else -1 for place in named), -1])

    def judged(placings: Placings) -> Array:
        at, home = reader({**known, **placings.levels()}), homes[placings.rows]
        own = np.arange(len(places))
        swapped = (np.take_along_axis(home, home, axis=1) == own) & (home != own) & (home >= 0)
        credit = (credits[placings.rows] * swapped).sum(axis=1)
        return placings.costs + _total(LAWS[kind](at, stages)) - credit

    beam = Placings(meters, places, np.full((1, len(places)), -1), np.zeros(1))
    for column, place in enumerate(places):
        rows, costs = [], []
        for number, meter in enumerate(meters):
            if place in offers[meter]:
                is_free = ~clash[number][beam.rows].any(axis=1)
                rows.append(beam.rows[is_free])
                rows[-1][:, column] = number
                costs.append(beam.costs[is_free] - offers[meter][place])
        parents = replace(beam, rows=np.vstack([*rows, beam.rows]))
        beam = replace(parents, costs=np.concatenate([*costs, beam.costs]))
        if len(beam.rows) > _BEAM:
            beam = beam.cheapest(judged(beam), _BEAM)
    order = np.lexsort((beam.rows % (len(meters) + 1)).T[::-1]) if places else np.zeros(1, int)
    beam = replace(beam, rows=beam.rows[order], costs=judged(beam)[order])
    gaps = cost_of_gaps(reader({**known, **beam.levels()}), stages)
    return beam.cheapest(beam.costs + gaps, _SHORTLIST, _WITHIN)
