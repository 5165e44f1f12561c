"""The day to clean on which cleaning and fouling's energy together cost least."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from twin.stats.arrays import Array

USUAL_DAYS = 180
RECENT_DAYS = 60
START_DAYS = 14
LEAST_READINGS = 7
EARLIER_RUNS_WEIGHT = 30**3 / 12  # that of thirty daily readings on a slope
NEARLY_DUE = 0.2  # of its cycle: such a stage is cleaned in the same stop as another


@dataclass(frozen=True)
class Cycle:
    """The cost a day of the fouling since the last cleaning, `days` ago: `today`'s, its `mean`
    over those days, and its `growth` a day. Any currency."""

    days: int
    today: float
    mean: float
    growth: float

    def days_to_cheapest(self, price: float, removed: float = 1.0) -> float:
        """Until the day's cost reaches the cycle's mean daily cost, the cleaning's price included.

        With even growth a from nothing, that is T = sqrt(2 price / a) days after the last cleaning.
        If cleanings take only the share r, `removed`, of the loose fouling, the rest is carried
        into later cycles: the mean cost a day is price / T + a T (1 / r - 1 / 2), as if the price
        were r / (2 - r) of itself. 0 once it has passed; infinite if the cost does not grow.
        """
        short = price * removed / (2 - removed) - self.days * (self.today - self.mean)
        if short <= 0:
            return 0.0
        if self.growth <= 0:
            return np.inf
        return float(np.sqrt(self.days**2 + 2 * short / self.growth)) - self.days

    def cost_of_week(self, after_days: float) -> float:
        return 7 * max(self.today + self.growth * (after_days + 3.5), 0)


class StageDue(NamedTuple):
    """The days until a stage's `cheapest` cleaning, and until the `latest` that a limit allows."""

    cycle: Cycle | None
    cheapest: float
    latest: float


class NextCleaning(NamedTuple):
    """`cycle` is that of the `stages` together."""

    days: float
    stages: tuple[int, ...]
    cycle: Cycle | None
    saves_energy: bool


def next_cleaning(due: Mapping[int, StageDue]) -> NextCleaning:
    """Of the stage that is due first, and of those that are nearly due by then."""
    days = {stage: min(own.cheapest, own.latest) for stage, own in due.items()}
    soonest = min(days.values())
    stages = tuple(
        stage
        for stage, own in sorted(due.items())
        if (1 - NEARLY_DUE) * ((age := own.cycle.days if own.cycle else 0) + days[stage])
        <= age + soonest
    )
    latest = min(due[stage].latest for stage in stages)
    cheapest = float(np.mean([days[stage] for stage in stages]))
    cycles = [cycle for stage in stages if (cycle := due[stage].cycle)]
    costs = np.sum([(each.today, each.mean, each.growth) for each in cycles], axis=0)
    together = Cycle(min(each.days for each in cycles), *costs.tolist()) if cycles else None
    return NextCleaning(min(cheapest, latest), stages, together, bool(cheapest < latest))


def cost_by_day(fouling_kwh: Array, hours_running: Array, price_per_kwh: float) -> Array:
    """Fouling's cost on each day, had the train run for its usual share of that day."""
    if not (hours_running > 0).any():
        return np.full(len(fouling_kwh), np.nan)
    usual_hours = np.nanmean(hours_running[np.isfinite(hours_running)][-USUAL_DAYS:])
    hours = np.where(hours_running > 0, hours_running, np.nan)
    return fouling_kwh / hours * usual_hours * price_per_kwh


def read_cycle(cost: Array, cleaned: Sequence[int]) -> Cycle | None:
    """`cost` is fouling's, by day, NaN where unknown; `cleaned` the first day of each run.

    Early in a run its growth leans on the earlier runs'. None if too few days tell.
    """
    *earlier, present = np.split(cost, [day for day in cleaned if day > 0])
    days = np.flatnonzero(np.isfinite(present))
    if not len(days) or np.isfinite(cost).sum() < LEAST_READINGS:
        return None
    moment, spread = np.sum([_moments(run) for run in earlier], axis=0) if earlier else (0, 0)
    weight = min(spread, EARLIER_RUNS_WEIGHT)
    usual = weight * moment / spread if spread else 0

    def line(first: int, end: int) -> tuple[float, float]:
        own_moment, own_spread = _moments(present[first:end])
        slope = (own_moment + usual) / max(own_spread + weight, 1)
        read = days[(first <= days) & (days < end)]
        return float(np.median(present[read] - slope * read)), slope

    age = len(present) - 1
    start, _ = line(days[0], days[0] + START_DAYS)
    _, growth = line(max(days[-1] - RECENT_DAYS, 0), len(present))
    last = days[-LEAST_READINGS:]
    today = float(np.median(present[last] + growth * (days[-1] - last)))
    mean = np.interp(np.arange(age + 1), days, present[days]).mean()
    return Cycle(age, max(today - start, 0), max(mean - start, 0), float(growth))


def _moments(cost: Array) -> tuple[float, float]:
    """The two sums whose ratio is the least-squares slope."""
    days = np.flatnonzero(np.isfinite(cost))
    centred = days - days.sum() / max(len(days), 1)
    return float(centred @ cost[days]), float(centred @ centred)
