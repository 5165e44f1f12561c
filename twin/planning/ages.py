"""How old a vessel's elements get under planned work, and whether they can be replaced in time."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache
from math import ceil
from typing import NamedTuple

from twin.planning.schedule import DAYS_PER_YEAR, Horizon, Task

Ages = tuple[float, ...]  # days, by socket


@dataclass(frozen=True)
class Life:
    """How long an element may serve, and the months in which vessels may be opened."""

    years: float
    months: Collection[int]

    @property
    def days(self) -> int:
        # Ten calendar years hold two or three leap days; either is within ten years.
        return ceil(self.years * DAYS_PER_YEAR)

    def steady_pace(self, sockets: int) -> int:
        """Elements per vessel and year that renew the vessel within one life."""
        return ceil(sockets / self.years)

    def days_over(self, ages: Sequence[float]) -> float:
        days = self.days
        return sum(age - days for age in ages if age > days)

    def backlog_days(self, ages: Sequence[float], on: date) -> float:
        """Element-days past life if, from `on`, the oldest are replaced at the steady pace.

        Each year's elements are replaced on the first day that the months allow.
        """
        pace, wait = self.steady_pace(len(ages)), _days_until_month(on, frozenset(self.months))
        oldest_first = enumerate(sorted(ages, reverse=True))
        return self.days_over([age + wait + n // pace * 365 for n, age in oldest_first])


class Ageing(NamedTuple):
    """`days_over` sums, over all elements, the days served past their life."""

    oldest_days: float
    days_over: float
    backlog_days: float
    at_end: Ages


@cache
def _days_until_month(day: date, months: frozenset[int]) -> int:
    return next((n for n in range(366) if (day + timedelta(days=n)).month in months), 0)


def rearranged(ages: Ages, layout: str) -> Ages:
    return tuple([0.0 if source == "N" else ages[int(source) - 1] for source in layout])


def after_task(ages: Ages, task: Task) -> Ages:
    if layout := task.layout_in(len(ages)):
        return rearranged(ages, layout)
    return (*ages[1:], ages[0]) if task.kind.mechanism == "lead_to_tail" else ages


def older(ages: Ages, days: float) -> Ages:
    return tuple([age + days for age in ages])


def ages_on(day: date, ages: Ages, tasks: Sequence[Task], since: date) -> Ages:
    """Ages after `day`'s work, from `ages` on the day `since`."""
    for task in tasks:
        if task.kind.opens_vessels and task.day <= day:
            ages, since = after_task(older(ages, (task.day - since).days), task), task.day
    return older(ages, (day - since).days)


def follow(ages: Ages, tasks: Sequence[Task], horizon: Horizon, life: Life) -> Ageing:
    """Follow each element from its age on the horizon's first day to its removal, or the end."""
    today, served = horizon.first_day, []
    for task in tasks:
        if task.kind.opens_vessels:
            ages, today = older(ages, (task.day - today).days), task.day
            if layout := task.layout_in(len(ages)):
                served += [age for i, age in enumerate(ages, 1) if str(i) not in layout]
            ages = after_task(ages, task)
    ages = older(ages, (horizon.end - today).days)
    served += ages
    return Ageing(max(served), life.days_over(served), life.backlog_days(ages, horizon.end), ages)
