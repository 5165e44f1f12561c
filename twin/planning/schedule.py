"""Dated work, and the span of time in which it is planned."""

from calendar import isleap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property, lru_cache
from math import inf
from typing import NamedTuple

from twin.membranes.actions import ACTIONS, MaintenanceKind
from twin.membranes.measures import NPD, PERMEABILITY

DAYS_PER_YEAR = 365.25
MAKERS_TRIGGER = {PERMEABILITY.name: 0.10, NPD.name: 0.15}  # of membrane makers' manuals


class Task(NamedTuple):
    """One piece of work on one `stage` of a train, or on all. `days` is a preservation's length.

    An `expected` task stands for a cleaning on a trigger, whose day is only the likely one.
    """

    day: date
    action: str
    layout: str | None = None
    days: int = 0
    stage: int | None = None
    expected: bool = False
    chemistry: str | None = None

    @property
    def kind(self) -> MaintenanceKind:
        return ACTIONS[self.action]

    def layout_in(self, sockets: int) -> str | None:
        return "N" * sockets if self.kind.mechanism == "replaces" else self.layout


class Trigger(NamedTuple):
    """Clean a stage once any of these measures is worse than its cleaned level by its share.

    Or once NPD reaches `npd_bar`; or once the loose fouling takes `loose_kwh` a day, and the share
    `regrown` of that has come since the last cleaning. With none of these it `is_open`, and stands
    for the cheapest day, whose terms follow from the state and the prices.
    """

    action: str
    shares: Mapping[str, float]
    npd_bar: float = inf
    loose_kwh: float = inf
    regrown: float = 0.0

    @property
    def is_open(self) -> bool:
        return not self.shares and self.npd_bar == self.loose_kwh == inf


Schedule = dict[str, list[Task]]  # by train, each in date order


@dataclass(frozen=True)
class WorkPlan:
    """What a policy comes to within a horizon. `triggers` are by train and stage."""

    schedule: Schedule
    triggers: Mapping[tuple[str, int], Trigger] = field(default_factory=dict)
    description: str = ""


def on_stage(tasks: Iterable[Task], stage: int) -> list[Task]:
    return [task for task in tasks if task.stage in (None, stage)]


def in_date_order(tasks: Iterable[Task]) -> list[Task]:
    return sorted(tasks, key=lambda task: task.day)


def whole_trains(by_stage: Sequence[Sequence[Task]]) -> list[Task]:
    """What every stage gets on one day is one piece of work on the train."""
    on_all = set.intersection(*({task._replace(stage=None) for task in own} for own in by_stage))
    tasks = in_date_order(task for own in by_stage for task in own)
    merged = (whole if (whole := task._replace(stage=None)) in on_all else task for task in tasks)
    return list(dict.fromkeys(merged))


def years_after(day: date, years: int) -> date:
    if (day.month, day.day) == (2, 29) and not isleap(day.year + years):
        return date(day.year + years, 3, 1)
    return day.replace(year=day.year + years)


@lru_cache(maxsize=10_000)
def falling_in(month_day: str, start: date, year: int) -> date:
    """The date of "MM-DD" in the `year`-th twelve months from `start`, counted from 1."""
    month, day = map(int, month_day.split("-"))
    calendar_year = start.year + year - 1 + ((month, day) < (start.month, start.day))
    if (month, day) == (2, 29) and not isleap(calendar_year):
        day = 28
    return max(date(calendar_year, month, day), years_after(start, year - 1))


@dataclass(frozen=True)
class Horizon:
    """Whole years, from the first day that is projected."""

    first_day: date
    years: int

    @cached_property
    def end(self) -> date:
        """The day after the last."""
        return years_after(self.first_day, self.years)

    @property
    def days(self) -> int:
        return self.index(self.end)

    def index(self, day: date) -> int:
        return (day - self.first_day).days

    def day(self, index: int) -> date:
        return self.first_day + timedelta(days=index)

    def year_of(self, day: date) -> int:
        """Which twelve months hold this day, counted from 1."""
        first = self.first_day
        return day.year - first.year + ((day.month, day.day) >= (first.month, first.day))

    def year_starts(self) -> Iterator[date]:
        return (years_after(self.first_day, year) for year in range(self.years))

    def __contains__(self, day: date) -> bool:
        return self.first_day <= day < self.end
