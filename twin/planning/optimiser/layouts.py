"""The layouts worth trying on a vessel. Of the millions that exist, few make sense.

Wear gathers at the lead, and a worn element does least harm there as it trails none. So the
elements discarded are the leading or the oldest ones, and the new ones go behind the rest.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import NamedTuple

from twin.planning.ages import Ages


def _layout(kept: Iterable[int], sockets: int) -> str:
    return "".join(str(socket + 1) for socket in kept).ljust(sockets, "N")


def _oldest_first(sockets: Iterable[int], ages: Ages) -> list[int]:
    return sorted(sockets, key=lambda socket: -ages[socket])


def drop_oldest(ages: Ages, count: int) -> str:
    return _layout(sorted(_oldest_first(range(len(ages)), ages)[count:]), len(ages))


def drop_leading(ages: Ages, count: int) -> str:
    """With no new element, the lead moves to the tail."""
    return _layout(range(count, len(ages)) if count else [*range(1, len(ages)), 0], len(ages))


def drop_leading_and_sort(ages: Ages, count: int) -> str:
    return _layout(_oldest_first(range(count, len(ages)), ages), len(ages))


def drop_lead_and_oldest(ages: Ages, count: int) -> str:
    rest = _oldest_first(range(1, len(ages)), ages)
    return _layout(sorted(rest[count - 1 :]), len(ages)) if count else drop_leading(ages, 0)


Style = Callable[[Ages, int], str]
STYLES: Sequence[Style] = (drop_oldest, drop_leading, drop_leading_and_sort, drop_lead_and_oldest)


class Opening(NamedTuple):
    """A rule for a layout, which stays sensible whatever earlier years do to the elements.

    Keeping to the `front_half` halves the labour.
    """

    new_elements: int
    style: Style = drop_oldest
    front_half: bool = False

    def layout(self, ages: Ages) -> str | None:
        """None if it would change nothing."""
        unchanged = _layout(range(len(ages)), len(ages))
        moved = len(ages) // 2 if self.front_half else len(ages)
        layout = self.style(ages[:moved], min(self.new_elements, moved)) if moved else ""
        layout += unchanged[moved:]
        return None if layout == unchanged else layout


@cache
def openings(counts: tuple[int, ...], sockets: int) -> list[Opening]:
    """Every way to bring in each of these numbers of new elements."""
    return [
        Opening(count, style, front_half)
        for count in counts
        if 0 <= count <= sockets
        for front_half in (False, True)[: 1 + (count <= sockets // 2)]
        for style in STYLES
    ]
