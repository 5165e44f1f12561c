"""What a piece of work costs, in money and in days offline (van Rooij 2022, section 8.1)."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from twin.membranes.actions import ACTIONS, PERMUTATION
from twin.planning.pricing.downtime import Downtime
from twin.planning.schedule import Task
from twin.planning.trains import PlannedTrain

CHEMICALS = {"acid": "acid", "alkaline": "alkali"}


@dataclass(frozen=True)
class Prices:
    """`element` is the price of one. `labour`, for opening the vessels, and the `work` and
    `days_offline` of each kind of maintenance are for a whole train, once."""

    element: float
    labour: float
    work: Mapping[str, float]
    days_offline: Mapping[str, float]
    energy_per_kwh: float | None = None
    downtime: Downtime = field(default_factory=Downtime)

    @property
    def opening_days(self) -> float:
        return self.days_offline[PERMUTATION.name]

    @property
    def longest_cleaning_days(self) -> float:
        return max(days for name, days in self.days_offline.items() if ACTIONS[name].delta)


class Bill(NamedTuple):
    """`cost` is what is paid for the work; the water that it loses comes on top."""

    days_offline: float
    cleaning_cost: float = 0.0
    labour_cost: float = 0.0
    element_cost: float = 0.0
    new_elements: int = 0
    downtime_cost: float = 0.0

    @property
    def cost(self) -> float:
        return self.cleaning_cost + self.labour_cost + self.element_cost


def front_half_only(layout: str) -> bool:
    """Tell whether every element in the rear half of the vessel stays where it is."""
    return all(layout[i] == str(i + 1) for i in range(len(layout) // 2, len(layout)))


def bill(task: Task, train: PlannedTrain, prices: Prices) -> Bill:
    """Work on one stage costs that stage's share of the train's elements, but stops the train."""
    due = _work(task, train, prices)
    return due._replace(downtime_cost=prices.downtime.cost(train.name, task.day, due.days_offline))


def mean_price(task: Task, train: PlannedTrain, prices: Prices) -> float:
    """With the water lost, for work that may fall in any week."""
    due, by_week = _work(task, train, prices), prices.downtime.cost_per_day.get(train.name, [0])
    return due.cost + due.days_offline * sum(by_week) / len(by_week)


def _work(task: Task, train: PlannedTrain, prices: Prices) -> Bill:
    stages = train.stages_of(task)
    share = sum(stage.elements for stage in stages) / train.elements
    price = share * prices.work.get(task.action, 0)
    if not task.kind.opens_vessels:
        return Bill(task.days or prices.days_offline.get(task.action, 0), price)
    if task.layout and front_half_only(task.layout):
        share /= 2
    new = sum((task.layout_in(each.sockets) or "").count("N") * each.vessels for each in stages)
    return Bill(
        share * prices.opening_days, price, share * prices.labour, new * prices.element, new
    )


def describe(task: Task, new_elements: int) -> str:
    words = task.kind.instruction or task.kind.words
    if task.chemistry:
        words = f"Clean in place ({task.action}) with {CHEMICALS[task.chemistry]}"
    if task.layout:
        words += f" to {task.layout}"
    if task.layout or new_elements:
        words += f", with {new_elements} new elements in all"
    if task.days:
        words += f" for {task.days} days"
    if task.expected:
        words += ", on about this day"
    return f"Stage {task.stage}: {words}" if task.stage else words
