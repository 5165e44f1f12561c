"""The day to clean on which cleaning and fouling's energy together cost least."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from twin.stats.arrays import Array

USUAL_DAYS = 180
RECENT_DAYS = 60
START_DAYS = 14
LEAST_READINGS = 7
EARLIER_RUNS_WEIGHT = 30**3 / 12  # that of thirty daily readings on a slope
MOST_CARRIED = 0.75  # from one cleaning to the next; at 1 the cleanings would never catch up
EVEN_RUNS = 2  # so many runs of even growth are added to those seen
NEARLY_DUE = 0.2  # of its cycle: such a stage is cleaned in the same stop as another


@dataclass(frozen=True)
class Cycle:
    """The cost a day of the fouling since the last cleaning, `days` ago: `today`'s, its `mean`
    over those days, and its `growth` a day. Any currency. `quickening` is how many times faster
    than at their start the stage's runs grow at their end."""

    days: int
    today: float
    mean: float
    growth: float
    quickening: float = 1.0

    def days_to_cheapest(self, price: float, removed: float = 1.0) -> float:
        """Until one more day's cost reaches the cycle's mean daily cost, the price included.

        With even growth a from nothing, that is sqrt(2 price / a) days after the last cleaning.
        If cleanings take only the share `removed` of the loose fouling, a day's growth also costs
        what it adds to later cycles. 0 once it has passed; infinite if the cost does not grow.
        """
        short = price - self.days * (self.today - self.mean)
        if self.growth <= 0:
            return np.inf if short > 0 else 0.0
        squared = (self.days**2 + 2 * short / self.growth) / (1 + 2 * self._carried(1 - removed))
        return max(float(np.sqrt(max(squared, 0))) - self.days, 0.0)

    def _carried(self, left: float) -> float:
        """The cycles for which a unit of fouling is paid again, after a cleaning leaves its share.

        Where growth quickens, fouling feeds on fouling: what is left multiplies by as much.
        """
        times = min(self.quickening, MOST_CARRIED / left) if left > 0 else 1
        return float(left * exprel(np.log(times)) / (1 - left * times))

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
    return NextCleaning(min(cheapest, latest), stages, together)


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
    return Cycle(
        age, max(today - start, 0), max(mean - start, 0), float(growth), _quickening(earlier)
    )


def _quickening(runs: Sequence[Array]) -> float:
    """From the slopes of the runs' two halves, which lie half a run apart."""
    halves = [[_moments(half) for half in np.array_split(run, 2)] for run in runs]
    slopes = [(a / b, c / d) for (a, b), (c, d) in halves if min(b, d) >= LEAST_READINGS**3 / 12]
    sums = np.sum(np.reshape(slopes, (-1, 2)), axis=0)
    if sums.sum() <= 0:
        return 1.0
    early, late = np.maximum(sums, 0) + EVEN_RUNS * sums.mean() / len(slopes)
    return float(late / early) ** 2


def _moments(cost: Array) -> tuple[float, float]:
    """The two sums whose ratio is the least-squares slope."""
    days = np.flatnonzero(np.isfinite(cost))
    centred = days - days.sum() / max(len(days), 1)
    return float(centred @ cost[days]), float(centred @ centred)
