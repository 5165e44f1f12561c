"""What the readings of any running train keep to.

Each law gives a figure and its usual range. Figures are arrays, with an entry for each way of
placing the meters, and NaN where a place is empty. Ranges are those of makers' design guides,
widened for worn and fouled membranes. Pressures are in bar, flows in m3/h and salt in uS/cm.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from twin.guess.candidates import place_of
from twin.guess.flows import balance
from twin.guess.results import Levels, Place
from twin.physics.water import BRACKISH, SEAWATER, SEAWATER_FROM_US_CM, osmotic_at_25c_bar
from twin.stats.arrays import Array

SEAWATER_FROM_BAR = 40
FLUX_LMH = {True: 14, False: 22}  # usual in design, on seawater and on other water
FEED, OUTLET = (0, "feed_pressure"), (0, "concentrate_pressure")
SALT, BRINE, FRESH = ((0, f"{of}_conductivity") for of in ("feed", "concentrate", "permeate"))
FLOWS = tuple((0, f"{stream}_flow") for stream in ("feed", "permeate", "concentrate"))
RECOVERY, HIGHEST = (0, "recovery"), (0, "highest pressure")  # known before any meter is placed
_SUPPLY_BAR = 6.5  # mains and filter pumps give less
_GAUGE_BAR = 0.3  # the error of a difference between two gauges


class Law(NamedTuple):
    """`give` is the logarithm of the factor, below and above the range, that is one deviation.

    `credit` rewards keeping a law that a stray meter would seldom keep by chance. A law that real
    plants do break costs `most` at the most.
    """

    what: str  # its figure goes between the braces
    places: tuple[Place, ...]
    value: Array
    usual: tuple[Array | float, Array | float]
    give: tuple[float, float]
    credit: Array | float = 0.0
    most: Array | float = 30.0

    @property
    def deviations(self) -> Array:
        value = np.maximum(self.value, 1e-12)
        below, above = np.log(self.usual[0] / value), np.log(value / self.usual[1])
        return np.maximum(np.maximum(below / self.give[0], above / self.give[1]), 0)

    @property
    def cost(self) -> Array:
        cost = np.minimum(self.deviations**2 / 2, self.most) - self.credit
        return np.where(np.isnan(cost), 0, cost)

    def __str__(self) -> str:
        low, high = (float(each) for each in self.usual)
        side, limit = ("least", low) if self.value < low else ("most", high)
        figure = self.what[self.what.index("{") : self.what.index("}") + 1]
        return f"{self.what.format(float(self.value))} (usually at {side} {figure.format(limit)})"


def _or(first: Array, second: Array | float) -> Array:
    return np.where(np.isnan(first), second, first)


def is_seawater(at: Levels) -> np.ndarray:
    pressure = _or(at(FEED), at(OUTLET))
    return np.where(pressure > 3, pressure > SEAWATER_FROM_BAR, at(SALT) >= SEAWATER_FROM_US_CM)


def pressure_laws(at: Levels, stages: int) -> Iterator[Law]:
    """Pressures fall along a train, but for boosters, and the permeate's is low."""
    feed, last = at(FEED), np.where(np.isnan(at(FEED)), at(OUTLET), np.nan)
    yield Law("the feed pressure would be {:.3g} bar", (FEED,), feed, (6, 85), (0.22, 0.1), most=8)
    yield Law("the outlet would be at {:.3g} bar", (OUTLET,), last, (4, 85), (0.1, 0.1))
    share = np.where(feed < _SUPPLY_BAR, feed / at(HIGHEST), np.nan)
    what = "the feed would be at {:.0%} of the highest gauge's pressure"
    yield Law(what, (FEED,), share, (0.67, 9), (0.1, 1))
    for stage in range(stages + 1):
        place = stage, "permeate_pressure"
        share = np.maximum(at(place), 0.01) / _or(feed, _or(last, 10))
        what = "the permeate would be at {:.0%} of the feed's pressure"
        yield Law(what, (place,), share, (1e-6, 0.35), (1, 0.15))
    yield from _falls(at, stages)
    if stages > 1:
        parts = np.stack(np.broadcast_arrays(*(at((n, "dp")) for n in range(1, stages + 1))))
        boosted = sum(np.isfinite(at((n, "feed_pressure"))) for n in range(2, stages + 1))
        expected = _or(parts.sum(axis=0), np.where(boosted, np.nan, feed - at(OUTLET)))
        whole = at((0, "dp"))
        yield _drop(((0, "dp"),), whole / stages, stages, 0)
        yield _agreement(((0, "dp"), OUTLET), whole, expected)
        share = np.fmax.reduce(parts) / whole
        what = "one stage would take {:.0%} of the train's drop"
        yield Law(what, ((0, "dp"),), share, (1e-6, 0.85), (1, 0.05))


def _falls(at: Levels, stages: int) -> Iterator[Law]:
    """From each gauge to the next. `metered` adds up the drops of the stages `crossed`."""
    upstream, crossed, metered = at(FEED), np.zeros(()), np.zeros(())
    for stage in range(1, stages + 1):
        outlet, drop = (place_of(stage, of, "pressure", stages) for of in ("concentrate", "dp"))
        crossed, metered, fall = crossed + 1, metered + at(drop), upstream - at(outlet)
        yield _drop((drop,), at(drop), stages, 0)
        yield _drop((FEED, outlet), fall / crossed, stages, 1.5)
        what = "a gauge would read {:.0%} of the one before it"
        yield Law(what, (FEED, outlet), at(outlet) / upstream, (0.55, 9), (0.15, 1))
        yield _agreement((drop, outlet), metered, fall)
        is_gauged, inlet = np.isfinite(at(outlet)), (stage + 1, "feed_pressure")
        lift = at(inlet) / _or(at(outlet), upstream - _or(metered, 0))
        what = f"stage {stage + 1} would be fed at {{:.0%}} of the pressure before it"
        yield Law(what, (inlet,), lift, (np.where(is_gauged, 0.97, 1.06), 2.5), (0.02, 0.2))
        upstream, is_gauged = _or(at(inlet), _or(at(outlet), upstream)), is_gauged | (at(inlet) > 0)
        crossed, metered = np.where(is_gauged, 0, crossed), np.where(is_gauged, 0, metered)


def _drop(places: tuple[Place, ...], bar: Array, stages: int, credit: float) -> Law:
    most = 4.5 if stages == 1 else 3.0  # a train taken as one stage may be a whole array
    return Law("a stage would lose {:.2g} bar", places, bar, (0.2, most), (0.6, 0.22), credit)


def _agreement(places: tuple[Place, ...], metered: Array, expected: Array) -> Law:
    ratio = (metered + _GAUGE_BAR) / (expected + _GAUGE_BAR)
    what = "the metered drop would be {:.0%} of what the other gauges give"
    return Law(what, places, ratio, (0.95, 1.05), (0.05, 0.05), 3)


def flow_laws(at: Levels, stages: int) -> Iterator[Law]:
    """Flows balance, none runs backwards, and each stage makes less than the one before."""
    flows, mismatch, redundant = balance(at, stages)
    what = "the flows would miss their balance by {:.0%}"
    yield Law(what, (*flows,), mismatch + 1e-9, (1e-9, 0.02), (1, 0.38), 3.5 * redundant)
    every = np.stack([*flows.values()])
    least = np.fmin.reduce(every) / np.fmax.reduce(every)
    yield Law("a stream would be {:.1%} of the largest", (*flows,), least, (0.025, 1), (0.3, 1))
    for stage in range(1, stages):
        places = (stage, "permeate_flow"), (stage + 1, "permeate_flow")
        what = f"stage {stage + 1} would make {{:.0%}} of what stage {stage} does"
        yield Law(what, places, flows[places[1]] / flows[places[0]], (0.2, 0.8), (0.4, 0.2))


def salt_laws(at: Levels, stages: int) -> Iterator[Law]:
    """The water grows saltier along a train, and so does its permeate, which is far fresher."""
    yield Law(
        "the feed would have {:.0f} uS/cm", (SALT, FRESH), at(SALT), (100, 7e4), (0.5, 0.1), most=5
    )
    yield Law("the brine would have {:.0f} uS/cm", (BRINE,), at(BRINE), (300, 1.1e5), (0.8, 0.1))
    upstream = at(SALT)
    for stage in range(1, stages + 1):
        place = place_of(stage, "concentrate", "conductivity", stages)
        what = "a concentrate would be {:.2g} times as salty as the water before it"
        yield Law(what, (SALT, place), at(place) / upstream, (1.2, 10), (0.04, 0.3), 0.5)
        upstream = _or(at(place), upstream)
    feed = _or(at(SALT), upstream / 3)
    own = [(stage, FRESH[1]) for stage in range(1, stages + 1) if stages > 1]
    for place in (FRESH, *own):
        what = "the permeate would have {:.0f} uS/cm"
        yield Law(what, (place,), at(place), (1, 1500), (1, 0.4))
        what, most = "{:.1%} of the feed's salt would pass", 0.06 * max(place[0], 1)
        yield Law(what, (place, SALT), at(place) / feed, (0.002, most), (0.7, 0.42), 1)
    rising = [*pairwise(own), *([(own[0], FRESH), (FRESH, own[-1])] if own else [])]
    for fresher, saltier in rising:
        what = "a permeate would have {:.0%} of the salt of one made before it"
        yield Law(what, (fresher, saltier), at(saltier) / at(fresher), (1.05, 10), (0.2, 0.5))


def train_laws(at: Levels, stages: int) -> Iterator[Law]:
    """Those that join pressures, flows and salt."""
    sea, by_flows = is_seawater(at), balance(at, stages).recovery
    low, high = {1: (0.4, 0.85), 2: (0.62, 0.88)}.get(stages, (0.76, 0.95))
    usual = np.where(sea, 0.35, low), np.where(sea, 0.5 if stages == 1 else 0.6, high)
    what = f"the recovery of {stages} stage{'s' * (stages > 1)} would be {{:.0%}}"
    # Small units recover little, so one stage's recovery never settles which flow is which.
    yield Law(what, FLOWS, by_flows, usual, (0.15, 0.06), most=np.where(sea | (stages > 1), 6, 2.4))
    left = (1 - by_flows) / (1 - at(RECOVERY))
    what = "the concentrate would be {:.0%} of what the recovery's own meter gives"
    yield Law(what, FLOWS, left, (0.95, 1.05), (0.05, 0.05), 2.5, 6)
    recovery = _or(by_flows, at(RECOVERY))
    what = "the brine would carry {:.0%} of the feed's salt"
    carried = at(BRINE) * (1 - recovery) / at(SALT)
    yield Law(what, (*FLOWS, BRINE), carried, (0.8, 1.1), (0.12, 0.08), 2.5, 9)

    recovery = np.clip(_or(recovery, np.where(sea, 0.42, low)), 0.01, 0.95)
    feed = _or(at(SALT), at(BRINE) * (1 - recovery))
    feed = feed * np.where(sea, SEAWATER.tds_per_conductivity, BRACKISH.tds_per_conductivity)
    brine, mean = (
        osmotic_at_25c_bar(np.clip(feed * factor, 0, 1.5e5), SEAWATER.osmotic)
        for factor in (1 / (1 - recovery), -np.log1p(-recovery) / recovery)
    )
    pressure = at(FEED)
    for stage in range(2, stages + 1):
        pressure = np.fmax(pressure, at((stage, "feed_pressure")))
    what = "the feed pressure would be {:.0%} of the brine's osmotic pressure"
    yield Law(what, (FEED, SALT), pressure / brine, (1, 1e9), (0.15, 1), most=9)
    driving = np.maximum((pressure + _or(at(OUTLET), pressure)) / 2 - mean, 0.1)
    permeability = np.where(sea, FLUX_LMH[True], FLUX_LMH[False]) / driving
    usual = np.where(sea, 0.35, 0.8), np.where(sea, 3.0, 7.0)
    what = "at a usual flux, permeability would be {:.3g} L/m²/h/bar"
    yield Law(what, (FEED, SALT), permeability, usual, (0.15, 0.3), most=5)


def cost_of_gaps(at: Levels, stages: int) -> Array:
    """An export that is worth bringing seldom lacks these."""

    def has(*places: Place) -> np.ndarray:
        return np.asarray(sum(np.isfinite(at(place)) for place in places) > 0)

    own, flows = range(stages + 1), balance(at, stages)
    told = has(RECOVERY) | (has(SALT) & has(BRINE))
    has_recovery = np.isfinite(flows.recovery) | (told & has(*flows.flows))
    has_drop = (has(FEED) & has(OUTLET)) | has(*((n, "dp") for n in own))
    salts = 0.7 * ~has(SALT) + 0.3 * ~has(SALT, BRINE) + ~has(*((n, FRESH[1]) for n in own))
    return 8 * ~has_recovery + 0.5 * ~has(FLOWS[1]) + 3 * ~has(FEED) + 2 * ~has_drop + salts


LAWS = {"pressure": pressure_laws, "flow": flow_laws, "conductivity": salt_laws}
