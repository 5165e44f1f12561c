"""The days on which each train may be cleaned or opened.

Trains take turns in the CIP system: the year is cut into rounds, and each train has its own days
in every round. Any choice of rounds is then free of clashes, so trains can be planned apart.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from math import ceil
from typing import NamedTuple

from twin.membranes.actions import PERMUTATION, REPLACEMENT
from twin.planning.futures.scenario import Rules
from twin.planning.pricing.costs import Prices
from twin.planning.schedule import Task, falling_in, in_date_order, on_stage
from twin.planning.trains import PlannedStage, PlannedTrain

SHORTEST_ROUND_DAYS = 14
REST_DAYS = 270  # between two openings of a train's vessels: those of one season count as one
NEAR_LIMIT = 0.75  # of the way to a critical one
YEARS_WEIGHED = 5  # a day's week of the year drifts
Cleanings = tuple[tuple[int, str], ...]  # a slot in the calendar and a kind, in the slots' order


class CleaningRule(NamedTuple):
    """Clean at this multiple of the makers' trigger or, with none, on the cheapest day."""

    action: str
    times: float | None = None


class Year(NamedTuple):
    """Twelve months' work on one stage: at most one opening, and cleanings by date or by a rule."""

    layout: str | None = None
    cleanings: Cleanings = ()
    rule: CleaningRule | None = None


Plan = tuple[Year, ...]


@dataclass(frozen=True)
class Calendar:
    """A train's month-days. In a year with an opening the `blocked` slots fall away; in a train of
    several stages they always do, as another stage may be open. A stage in `resting` was opened
    too lately to be opened in the first year, and its elements can wait. In that year the
    stages and slots in `too_soon` fall away too."""

    slots: tuple[str, ...]
    opening: str | None = None
    blocked: frozenset[int] = frozenset()
    several_stages: bool = False
    resting: frozenset[int] = frozenset()
    too_soon: frozenset[tuple[int, int]] = frozenset()

    def work(self, year: Year, stage: int, number: int) -> list[tuple[str, Task]]:
        """A year's tasks, as yet undated, each with its month-day."""
        own = stage if self.several_stages else None
        blocked = self.blocked if year.layout or self.several_stages else ()
        work = [
            (self.slots[slot], Task(date.min, kind, stage=own))
            for slot, kind in year.cleanings
            if slot not in blocked and not (number == 1 and (stage, slot) in self.too_soon)
        ]
        if year.layout and self.opening:
            if set(year.layout) == {"N"}:
                work.append((self.opening, Task(date.min, REPLACEMENT.name, stage=own)))
            else:
                work.append((self.opening, Task(date.min, PERMUTATION.name, year.layout, 0, own)))
        return work

    def year_tasks(self, year: Year, number: int, start: date, stage: int = 1) -> list[Task]:
        work = self.work(year, stage, number)
        return in_date_order(task._replace(day=falling_in(on, start, number)) for on, task in work)

    def tasks(self, plan: Sequence[Year], start: date, stage: int = 1) -> list[Task]:
        return [t for n, year in enumerate(plan, 1) for t in self.year_tasks(year, n, start, stage)]


def make_calendars(
    trains: Sequence[PlannedTrain], start: date, rules: Rules, prices: Prices
) -> dict[str, Calendar]:
    """Give each train its turns in the CIP system, and a day for opening its vessels.

    The train that is nearest to a limit has the first turn. Openings are spread evenly over the
    months allowed, the train with the least life left first, and before an element's life ends.
    Where there is a choice they keep out of weeks with no train to spare, and away from the train's
    last real opening.
    """
    month_days = month_days_from(start)
    turn_days = max(ceil(prices.longest_cleaning_days), 1)
    spacing = turn_days if rules.one_at_a_time else 0
    rounds = 365 // max(spacing * len(trains), SHORTEST_ROUND_DAYS)
    outage_days = ceil(prices.opening_days)
    openings = _opening_days(month_days, rules.life.months, outage_days)
    tight = {
        day: sum(
            prices.downtime.tight_days(falling_in(month_days[day], start, year), outage_days)
            for year in range(1, YEARS_WEIGHED + 1)
        )
        for day in openings
    }
    oldest = {train.name: max(max(stage.ages_days) for stage in train.stages) for train in trains}
    spent = {
        train.name: max(oldest[train.name] / rules.life.days, *(x.worn_out for x in train.stages))
        for train in trains
    }
    by_age = sorted(spent, key=lambda name: -spent[name])
    by_need = sorted(trains, key=lambda train: -max(stage.limit_used for stage in train.stages))
    calendars = {}
    for position, train in enumerate(by_need):
        slots = [n * 365 // rounds + position * spacing for n in range(rounds)]
        opening, blocked, resting = None, [], []
        if openings:
            life_left = rules.life.days - oldest[train.name]
            in_time = [day for day in openings if day < life_left] or openings
            least = min(tight[day] for day in in_time)
            spare = [day for day in in_time if tight[day] == least]
            rests = {x.number: _days_of_rest(train, x, start) for x in train.stages}
            rested = [day for day in spare if day >= max(rests.values())] or spare
            day = rested[by_age.index(train.name) * len(rested) // len(trains)]
            resting = [n for n, days in rests.items() if day < days and day + 365 < life_left]
            opening = month_days[day]
            blocked = [n for n, slot in enumerate(slots) if -turn_days < slot - day < outage_days]
        calendars[train.name] = Calendar(
            tuple(month_days[slot] for slot in slots),
            opening,
            frozenset(blocked),
            len(train.stages) > 1,
            frozenset(resting),
            frozenset(_too_soon(train, slots, start, rules.rest_days)),
        )
    return calendars


def _too_soon(
    train: PlannedTrain, slots: Sequence[int], start: date, rest_days: int
) -> Iterator[tuple[int, int]]:
    """A stage that is near a critical limit gets no rest."""
    for stage in train.stages:
        done = [task.day for task in on_stage(train.past, stage.number) if not task.days]
        if done and stage.limit_used < NEAR_LIMIT:
            wait = rest_days - (start - done[-1]).days
            yield from ((stage.number, n) for n, day in enumerate(slots) if day < wait)


def _days_of_rest(train: PlannedTrain, stage: PlannedStage, start: date) -> int:
    opened = [task.day for task in on_stage(train.past, stage.number) if task.kind.opens_vessels]
    return REST_DAYS - (start - opened[-1]).days if opened else 0


def _opening_days(
    month_days: Sequence[str], months: Collection[int], outage_days: int
) -> list[int]:
    """Days from which an opening ends within the plan's year and, if it can, those months."""
    allowed = [int(month_day[:2]) in months for month_day in month_days]
    starts = [day for day in range(366 - max(outage_days, 1)) if allowed[day]]
    return [day for day in starts if all(allowed[day : day + outage_days])] or starts


def month_days_from(start: date) -> list[str]:
    """The 365 month-days that every year has, beginning with `start`'s."""
    days = (f"{start + timedelta(days=n):%m-%d}" for n in range(366))
    return [month_day for month_day in days if month_day != "02-29"][:365]
