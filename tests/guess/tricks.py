"""Headings as other people write them: shuffled, vague, or plainly misleading."""

import numpy as np

from tests.guess.plants import ROWS, Point

TRICKS = ("plain", "shuffled", "vague", "misleading", "plausible swap")
FEED, OUTLET = Point(0, "feed", "pressure"), Point(0, "concentrate", "pressure")
FRESH, MADE = Point(0, "permeate", "conductivity"), Point(0, "permeate", "flow")
SALT = Point(0, "feed", "conductivity")
_SWAPS = ((FEED, OUTLET), (SALT, FRESH), (Point(0, "feed", "flow"), MADE))


class Trick:
    """One site's ways. A vague site leaves the stream out of a third of its headings. A misleading
    one gives a signal's name to another column, or swaps two names."""

    def __init__(self, kind, design, namer, rng):
        self.namer, self.rng = namer, rng
        self.words, self.swapped, self.false = {}, {}, []
        if kind == "vague":
            named = [point for point in design.points if point.stream]
            for number, point in enumerate(rng.sample(named, len(named) // 3 + 1)):
                self.words[point] = f"X{41 + number}"
        possible = [point for point in (FEED, OUTLET, FRESH, MADE) if point in design.points]
        possible += [pair for pair in _SWAPS if {*pair} <= {*design.points}]
        # Swapped, these may still read as a sound train does, so they are counted apart.
        plausible = [(MADE, Point(0, "concentrate", "flow")), *_SWAPS[: design.boosted]]
        possible = [each for each in possible if each not in plausible]
        plausible = [pair for pair in plausible if {*pair} <= {*design.points}] or [()]
        chosen = rng.choice({"misleading": possible, "plausible swap": plausible}.get(kind, [()]))
        if isinstance(chosen, Point):
            self.false = [chosen]
            self.words = {chosen: "X41"} if chosen.quantity == "pressure" else {}
        elif chosen:
            self.swapped = dict([chosen, chosen[::-1]])

    def heading(self, train, point):
        return self.namer.of_point(train, self.swapped.get(point, point), self.words.get(point))

    def decoys(self, train, true):
        """The supply before the pump, a gauge after the valve, finished water, a day's volume."""
        wobble = np.random.default_rng(train).normal(1, 0.01, ROWS) * (true[MADE] > 0)
        uniform, name = self.rng.uniform, self.namer.of_point
        for point in self.false:
            if point == FEED:
                yield name(train, point), "pressure", uniform(2, 5) * wobble
            elif point == OUTLET:
                yield name(train, point), "pressure", uniform(0.3, 2) * wobble
            else:
                word = self.namer.words["permeate"] + (" total" if point == MADE else " final")
                factor = uniform(12, 24) if point == MADE else uniform(2, 12)
                yield name(train, point, word), point.quantity, true[point] * factor * wobble
