"""The small changes to a draft plan that the search tries."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple

from twin.membranes.actions import CLEANINGS
from twin.planning.optimiser.calendars import CleaningRule, Cleanings
from twin.planning.optimiser.layouts import Opening, openings

Openings = tuple[Opening | None, ...]


class Draft(NamedTuple):
    """Each year's opening, and its cleanings or else one `rule` for all years."""

    openings: Openings
    cleanings: tuple[Cleanings, ...]
    rule: CleaningRule | None = None

    def opened(self, year: int, opening: Opening | None) -> "Draft":
        return self._replace(openings=(*self.openings[:year], opening, *self.openings[year + 1 :]))

    def cleaned(self, years: Sequence[int], change: dict[int, str | None]) -> "Draft":
        """In these years, give each slot in `change` its kind of cleaning, or none."""

        def changed(cleanings: Cleanings) -> Cleanings:
            kinds = dict(cleanings) | change
            return tuple((slot, kind) for slot, kind in sorted(kinds.items()) if kind)

        by_year = (changed(own) if y in years else own for y, own in enumerate(self.cleanings))
        return self._replace(cleanings=tuple(by_year))


Move = Callable[[Draft], Iterable[Draft]]  # the choices for one decision


@dataclass(frozen=True)
class Moves:
    """For a calendar with so many `slots` a year, of which at most `cap` may be used, and for
    the `rules` that may take its place."""

    years: int
    sockets: int
    slots: int
    cap: int
    may_open: bool
    rules: Sequence[CleaningRule] = ()

    def of_openings(self) -> list[Move]:
        years = range(self.years) if self.may_open else ()
        return [partial(move, year) for move in (self._reopen, self._hand_on) for year in years]

    def of_all_years(self) -> list[Move]:
        return [self._respace, *self._of_cleanings(range(self.years), reach=3), self._by_rule]

    def coarse(self) -> list[Move]:
        return self.of_openings() + self.of_all_years()

    def of_single_years(self) -> list[Move]:
        return [move for year in range(self.years) for move in self._of_cleanings([year], reach=1)]

    def even(self, count: int, kind: str, phase: float = 0.5) -> tuple[Cleanings, ...]:
        slots = (int((n + phase) * self.slots / count) for n in range(count))
        return (tuple((slot, kind) for slot in slots),) * self.years

    def programmes(self) -> list[list[Openings]]:
        """For each rhythm of openings, its programmes from the fewest new elements to the most."""
        return _programmes(self.years, self.sockets, self.may_open)

    def _reopen(self, year: int, draft: Draft) -> Iterator[Draft]:
        own = draft.openings[year]
        now = own.new_elements if own else 0
        for opening in (None, *openings((now - 1, now, now + 1), self.sockets)):
            yield draft.opened(year, opening)

    def _hand_on(self, year: int, draft: Draft) -> Iterator[Draft]:
        """Another year takes one of this year's new elements, or all of them."""
        own = draft.openings[year]
        for other, theirs in enumerate(draft.openings):
            if own and other != year:
                yield draft.opened(year, theirs).opened(other, own)
                if theirs:
                    both = min(own.new_elements + theirs.new_elements, self.sockets)
                    yield draft.opened(year, None).opened(other, Opening(both))
                if theirs and own.new_elements > 1 and theirs.new_elements < self.sockets:
                    yield draft.opened(
                        year, own._replace(new_elements=own.new_elements - 1)
                    ).opened(other, theirs._replace(new_elements=theirs.new_elements + 1))

    def _respace(self, draft: Draft) -> Iterator[Draft]:
        now = max(map(len, draft.cleanings))
        near = range(max(now - 1, 0), min(now + 1, self.cap) + 1)
        for count in (0, self.cap // 2, self.cap) if draft.rule else near:
            for kind in CLEANINGS:
                yield draft._replace(cleanings=self.even(count, kind), rule=None)

    def _by_rule(self, draft: Draft) -> Iterator[Draft]:
        return (Draft(draft.openings, ((),) * self.years, rule) for rule in self.rules)

    def _of_cleanings(self, years: Sequence[int], reach: int) -> list[Move]:
        edits = [partial(self._edit, years, slot, reach) for slot in range(self.slots)]
        return [*edits, partial(self._add, years)]

    def _edit(self, years: Sequence[int], slot: int, reach: int, draft: Draft) -> Iterator[Draft]:
        """The cleaning in this slot is dropped, is of another kind, or moves."""
        kinds = {year: dict(draft.cleanings[year]).get(slot) for year in years}
        having = [year for year, kind in kinds.items() if kind]
        if having:
            for kind in (None, *CLEANINGS):
                yield draft.cleaned(having, {slot: kind})
            for shift in range(1, reach + 1):
                for other in ((slot - shift) % self.slots, (slot + shift) % self.slots):
                    yield draft.cleaned(having, {slot: None, other: kinds[having[0]]})

    def _add(self, years: Sequence[int], draft: Draft) -> Iterator[Draft]:
        """One more cleaning, of the strongest kind, midway between two others."""
        room = [year for year in years if len(draft.cleanings[year]) < self.cap]
        if room and not draft.rule:
            used = [slot for slot, _ in draft.cleanings[room[0]]]
            ends = zip(used, [*used[1:], used[0] + self.slots] if used else [], strict=True)
            middles = {(a + b) // 2 % self.slots for a, b in ends if b - a > 1}
            strongest = max(CLEANINGS, key=lambda kind: CLEANINGS[kind].mean)
            for slot in sorted(middles) if len(used) > 2 else range(self.slots):
                yield draft.cleaned(room, {slot: strongest})


@cache
def _programmes(years: int, sockets: int, may_open: bool) -> list[list[Openings]]:
    rhythms = {
        tuple(year >= first and (year - first) % every == 0 for year in range(years))
        for every in (1, 2, 3, years)
        for first in range(years * may_open)
    }
    counts = range(1, sockets + 1)
    return [
        [(None,) * years],
        *(
            [tuple(Opening(count) if due else None for due in rhythm) for count in counts]
            for rhythm in sorted(rhythms)
        ),
    ]
