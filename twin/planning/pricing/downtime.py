"""What a train's stop costs: the water that the other trains cannot make up."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from math import ceil

WEEKS = 52


@dataclass(frozen=True, eq=False)
class Downtime:
    """`cost_per_day` is by train, for each ISO week, with that train alone out; a train that has
    no entry stops for nothing. In the `tight_weeks` demand leaves no train to spare."""

    cost_per_day: Mapping[str, Sequence[float]] = field(default_factory=dict)
    tight_weeks: Collection[int] = ()

    def cost(self, train: str, first: date, days: float) -> float:
        if not (by_week := self.cost_per_day.get(train)):
            return 0.0
        return sum(share * by_week[week - 1] for week, share in _weeks(first, days))

    def tight_days(self, first: date, days: float) -> float:
        return sum(share for week, share in _weeks(first, days) if week in self.tight_weeks)


def _weeks(first: date, days: float) -> Iterator[tuple[int, float]]:
    """For each day of a stop, its week and the share of that day which is lost."""
    for n in range(ceil(days)):
        yield min((first + timedelta(n)).isocalendar().week, WEEKS), min(days - n, 1)
