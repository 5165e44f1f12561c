"""What is known of one train: its daily figures, its work orders and its settings."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from twin.membranes.actions import ACTIONS, PRESERVATION, Mechanism
from twin.membranes.measures import NPD
from twin.stats.arrays import Array, carried_forward, runs

NEW_WITHIN_DAYS = 14  # of commissioning: too short a time to foul
HELD_DEGC_DAYS = 7  # in which water warms by under a degree, so the last temperature serves

Chemistry = Literal["acid", "alkaline"]


@dataclass(frozen=True)
class Event:
    """Work on a train's membranes, first and last day. `origin` is logged or detected.

    `stage` counts from 1, and is None for all. A `doubtful` order may or may not have been work
    on the membranes: it counts only if the readings show a recovery at it.
    """

    day: date
    ended: date
    action: str
    layout: str | None = None
    origin: str = "logged"
    evidence: str = ""
    confirmed: bool = False
    stage: int | None = None
    chemistry: Chemistry | None = None
    doubtful: bool = False
    recipe: str | None = None

    @property
    def mechanism(self) -> Mechanism:
        """An order for a soak, until it is joined to its cleaning, only preserves."""
        return ACTIONS.get(self.action, PRESERVATION).mechanism

    @property
    def restores(self) -> bool:
        return self.mechanism != "preserves"

    @property
    def replaces(self) -> bool:
        return self.mechanism == "replaces"

    @property
    def acts_as_cleaning(self) -> bool:
        """A permutation with no layout is known only by its fall in NPD, as a cleaning is."""
        return self.mechanism == "cleans" or (self.mechanism == "rearranges" and not self.layout)

    def is_on(self, stage: int) -> bool:
        return self.stage in (None, stage)

    def is_near(self, first: date, last: date, days: int) -> bool:
        return (first - self.ended).days <= days and (self.day - last).days <= days


def on_stage(stage: int, elements: int, events: Iterable[Event]) -> list[Event]:
    """A stage's events. A layout says nothing of vessels of another length than its own."""
    return [
        event if len(event.layout or "") in (0, elements) else replace(event, layout=None)
        for event in events
        if event.is_on(stage)
    ]


@dataclass(frozen=True)
class Verdict:
    """A person's word on a detected cleaning. `action` is what a confirmed one really was."""

    day: date
    confirmed: bool
    action: str | None = None


@dataclass(frozen=True, eq=False)
class StageRecord:
    """By the name of a measure: its value by day (NaN where unknown), and its warning and critical
    limits as the settings give them. A measure with no limits here has its defaults. `duty` is any
    flow by day, which tells commissioning from normal operation."""

    values: Mapping[str, Array]
    limits: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    duty: Array | None = None


@dataclass(frozen=True, eq=False)
class TrainRecord:
    """All that a train's condition is judged from. Arrays are by day from `first_day`.

    Each of `orders` is one work order. `baseline` is the period that the settings name, if any.
    `has_temperature` also holds where a ready NPD is read, which leaves no `temperature_c`.
    """

    name: str
    first_day: date
    stages: tuple[StageRecord, ...]
    hours_running: Array
    hours_cleaning: Array
    orders: tuple[Event, ...] = ()
    verdicts: tuple[Verdict, ...] = ()
    baseline: tuple[date, date] | None = None
    has_temperature: bool = True
    commissioned: date | None = None
    temperature_c: Array | None = None

    @property
    def starts_new(self) -> bool:
        """Whether the elements were new when the record began."""
        return bool(self.commissioned and abs(self.index(self.commissioned)) <= NEW_WITHIN_DAYS)

    @cached_property
    def uncorrected(self) -> NDArray[np.bool_]:
        """The days on which the season moves the measures: all, with no thermometer, and else
        those of a week or more in which it was stuck or silent."""
        blind = np.full(self.days, not self.has_temperature)
        if self.temperature_c is not None and np.isfinite(self.temperature_c).any():
            unread = np.where(self.hours_running > 0, np.isnan(self.temperature_c), np.nan)
            for first, end in runs(carried_forward(unread) == 1):
                blind[first:end] |= np.count_nonzero(unread[first:end] == 1) >= HELD_DEGC_DAYS
        return blind

    @property
    def days(self) -> int:
        return len(self.hours_running)

    @property
    def last_day(self) -> date:
        return self.day(self.days - 1)

    def day(self, index: int) -> date:
        return self.first_day + timedelta(days=int(index))

    def index(self, day: date) -> int:
        return (day - self.first_day).days

    def until(self, last: date) -> "TrainRecord":
        """Without anything that was not known by the end of the day `last`."""
        end = max(self.index(last) + 1, 0)
        return replace(
            self,
            stages=tuple(
                StageRecord(
                    {name: each[:end] for name, each in stage.values.items()},
                    stage.limits,
                    None if stage.duty is None else stage.duty[:end],
                )
                for stage in self.stages
            ),
            hours_running=self.hours_running[:end],
            hours_cleaning=self.hours_cleaning[:end],
            temperature_c=None if self.temperature_c is None else self.temperature_c[:end],
            orders=tuple(
                replace(order, ended=min(order.ended, last))
                for order in self.orders
                if order.day <= last
            ),
            verdicts=tuple(each for each in self.verdicts if each.day <= last),
        )


@dataclass(frozen=True, eq=False)
class Weighing:
    """The elements of one opened vessel, by socket; NaN where not weighed."""

    day: date
    weight_kg: Array


@dataclass(frozen=True, eq=False)
class Record:
    """What the twin of one stage's vessels is fitted to. Arrays are by day from `first_day`, NaN
    where unknown. Each order is one work order.

    `clean_npd_bar`, `alpha` and `gamma` are given only where the settings fix them.
    """

    name: str
    elements: int
    first_day: date
    npd_bar: Array
    hours_running: Array
    hours_cleaning: Array
    recovery: Array
    orders: tuple[Event, ...] = ()
    verdicts: tuple[Verdict, ...] = ()
    weighings: tuple[Weighing, ...] = ()
    commissioned: date | None = None
    design_recovery: float | None = None
    clean_npd_bar: float | None = None
    alpha: float | None = None
    gamma: float | None = None
    stage: int = 1
    feed_water: str | None = None
    has_temperature: bool = True
    temperature_c: Array | None = None

    @property
    def last_day(self) -> date:
        return self.day(len(self.npd_bar) - 1)

    def day(self, index: int) -> date:
        return self.first_day + timedelta(days=int(index))

    def index(self, day: date) -> int:
        return (day - self.first_day).days

    def as_train(self) -> TrainRecord:
        """As a train of one stage, of which only the NPD is known."""
        return TrainRecord(
            self.name,
            self.first_day,
            (StageRecord({NPD.name: self.npd_bar}),),
            self.hours_running,
            self.hours_cleaning,
            tuple(replace(each, stage=None) for each in self.orders if each.is_on(self.stage)),
            self.verdicts,
            has_temperature=self.has_temperature,
            commissioned=self.commissioned,
            temperature_c=self.temperature_c,
        )

    def between(self, first: date, last: date) -> "Record":
        """The daily figures from `first`, and nothing that was not known by the end of `last`."""
        first = max(first, self.first_day)
        span = slice(self.index(first), max(self.index(last) + 1, 0))
        return replace(
            self,
            first_day=first,
            npd_bar=self.npd_bar[span],
            hours_running=self.hours_running[span],
            hours_cleaning=self.hours_cleaning[span],
            recovery=self.recovery[span],
            temperature_c=None if self.temperature_c is None else self.temperature_c[span],
            orders=tuple(
                replace(order, ended=min(order.ended, last))
                for order in self.orders
                if order.day <= last
            ),
            verdicts=tuple(each for each in self.verdicts if each.day <= last),
            weighings=tuple(each for each in self.weighings if each.day <= last),
        )
