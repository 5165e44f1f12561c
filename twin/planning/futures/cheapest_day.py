"""The day to clean on which cleaning and fouling's energy together cost least."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from twin.planning.futures.deposit import LEAST_READINGS, Deposit, read_deposit
from twin.stats.arrays import Array

USUAL_DAYS = 180
LASTING_DAYS = 3 * 365  # for which residue is paid for: about half of an element's usual life
LEAST_REGROWN = 0.5  # of what a cleaning on the cheapest day would take
NEARLY_DUE = 0.1  # of its cycle: such a stage is cleaned in the same stop as another
DEPTHS = np.geomspace(0.02, 8, 600)  # tried, as multiples of the best for even growth
PARTS = (np.arange(16)[:, None] + 0.5) / 16  # of a run, to sum over it


@dataclass(frozen=True)
class Cycle:
    """`today` is the cost a day of the fouling since the last cleaning, `days` ago."""

    days: int
    today: float
    deposit: Deposit

    def days_to_cheapest(self, price: float) -> float:
        """Until the deposit is as thick as it pays to let it get.

        That is where cleaning at that thickness, again and again, has the least mean daily cost:
        the price, the loose deposit's energy, and that of what turns lasting meanwhile. With even
        growth a and cleanings that take everything, it is sqrt(2 price / a) days after the last.
        0 once it has passed; infinite if the cost does not grow.
        """
        deposit = self.deposit
        if deposit.growth <= 0:
            return np.inf
        depths = DEPTHS * np.sqrt(2 * max(price, 1e-9) * deposit.growth)
        days, energy = self._run(deposit.left * depths, depths)
        lasting = deposit.hardening * energy + deposit.share * (1 - deposit.left) * depths
        best = depths[np.argmin((price + energy + LASTING_DAYS * lasting) / days)]
        # What the last cleaning could not take is no reason for another at once.
        best = max(best, deposit.loose + LEAST_REGROWN * (1 - deposit.left) * best - self.today)
        return self._run(deposit.loose, best)[0].item() if best > deposit.loose else 0.0

    def _run(self, first: Array | float, last: Array) -> tuple[Array, Array]:
        """The days that the loose deposit takes from one daily cost to another, and their cost."""
        loose = first + (last - first) * PARTS
        days = (last - first) / len(PARTS) / self.deposit.growth_at(loose)
        return days.sum(axis=0), (days * loose).sum(axis=0)

    def cost_of_week(self, after_days: float) -> float:
        return 7 * (self.today + self.deposit.growth * (after_days + 3.5))


class StageDue(NamedTuple):
    """The days until a stage's `cheapest` cleaning, and until the `latest` that a limit allows."""

    cycle: Cycle | None
    cheapest: float
    latest: float


class NextCleaning(NamedTuple):
    """`cycle` is that of the `stages` together. If `for_energy`, a limit would allow longer."""

    days: float
    stages: tuple[int, ...]
    cycle: Cycle | None
    for_energy: bool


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
    today, growth = sum(each.today for each in cycles), sum(x.deposit.growth for x in cycles)
    together = None
    if cycles:
        together = Cycle(min(each.days for each in cycles), today, Deposit(today, growth))
    for_energy = min(due[stage].cheapest for stage in stages) <= cheapest < latest
    return NextCleaning(min(cheapest, latest), stages, together, for_energy)


def cost_by_day(fouling_kwh: Array, hours_running: Array, price_per_kwh: float) -> Array:
    """Fouling's cost on each day, had the train run for its usual share of that day."""
    if not (hours_running > 0).any():
        return np.full(len(fouling_kwh), np.nan)
    usual_hours = np.nanmean(hours_running[np.isfinite(hours_running)][-USUAL_DAYS:])
    hours = np.where(hours_running > 0, hours_running, np.nan)
    return fouling_kwh / hours * usual_hours * price_per_kwh


def read_cycle(cost: Array, cleaned: Sequence[int]) -> Cycle | None:
    """`cost` is fouling's, by day, NaN where unknown; `cleaned` the first day of each run."""
    if not (deposit := read_deposit(cost, cleaned)):
        return None
    run = cost[max([0, *cleaned]) :]
    days = np.flatnonzero(np.isfinite(run))
    first, last = days[:LEAST_READINGS], days[-LEAST_READINGS:]
    start = np.median(run[first] - deposit.growth * (first - first[0]))
    now = np.median(run[last] - deposit.growth * (last - last[-1]))
    return Cycle(len(run) - 1, max(float(now - start), 0), deposit)
