"""The day to clean on which cleaning and fouling's energy together cost least."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from twin.stats.arrays import Array

USUAL_DAYS = 180
RECENT_DAYS = 60
START_DAYS = 14
LEAST_READINGS = 7
EARLIER_RUNS_WEIGHT = 30**3 / 12  # that of thirty daily readings on a slope


@dataclass(frozen=True)
class Cycle:
    """The cost a day of the fouling since the last cleaning, `days` ago: `today`'s, its `mean`
    over those days, and its `growth` a day. Any currency."""

    days: int
    today: float
    mean: float
    growth: float

    def days_to_cheapest(self, price: float) -> float:
        """Until the day's cost reaches the cycle's mean daily cost, the cleaning's price included.

        With even growth a from nothing, that is sqrt(2 price / a) days after the last cleaning.
        0 once it has passed; infinite if the cost does not grow.
        """
        short = price - self.days * (self.today - self.mean)
        if short <= 0:
            return 0.0
        if self.growth <= 0:
            return np.inf
        return float(np.sqrt(self.days**2 + 2 * short / self.growth)) - self.days

    def cost_of_week(self, after_days: float) -> float:
        return 7 * max(self.today + self.growth * (after_days + 3.5), 0)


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
