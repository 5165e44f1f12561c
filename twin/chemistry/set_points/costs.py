"""A train's cost a day at other duties, by part."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from twin.chemistry.drivers.law import GrowthLaw, Stress
from twin.chemistry.drivers.stretches import concentration_factors
from twin.physics.train import Operation
from twin.stats.arrays import Array

FACTORS = np.array([0.03, 0.15, 0.5, 1.5, 5.0, 25.0])  # on growth, at which cycles are simulated
FEWEST_CLEANINGS, MOST_RESIDUE = 4, 0.2
CYCLE_ERROR = 0.25  # of the logarithm of a cycle's cost: judgement
# Where water has no price it is still not free. Intake, pretreatment and disposal are then taken to
# cost anything from nothing to as much as this energy, which needs no currency.
MOST_WATER_KWH_M3 = 2.0


class Cycles(NamedTuple):
    """One stage's cheapest cycle of cleaning at each `factor` on its growth. Costs are a day's."""

    factor: Array
    days: Array
    cleanings: Array
    fouling_energy: Array
    element_life: Array

    def at(self, name: str, factor: Array) -> Array:
        """Each figure is near a power of the factor; past the last, costs go on rising with it."""
        logs = np.log(np.maximum(getattr(self, name), 1e-9))
        beyond = np.maximum(factor / self.factor[-1], 1) ** (-1 if name == "days" else 1)
        return np.asarray(np.exp(np.interp(np.log(factor), np.log(self.factor), logs)) * beyond)


class WaterPrices(NamedTuple):
    """`feed_per_m3` is None where neither feed nor concentrate has a price."""

    energy_per_kwh: float
    feed_per_m3: float | None
    concentrate_per_m3: float
    chemicals_per_m3: float


class DailyCosts(NamedTuple):
    """Each part is shaped (duties, draws)."""

    parts: dict[str, Array]
    feed_m3: Array  # a day, by duty
    days_between_cleanings: Array  # (stages, duties, draws)

    @property
    def total(self) -> Array:
        return np.asarray(sum(self.parts.values()))


def residue_of_scale(before: Array, after: Array) -> float | None:
    """The share of growth that lasts: how the burden after a cleaning drifts with all that has
    grown. The burdens are about each cleaning of one set of elements. None with too few."""
    is_read = np.isfinite(before + after)
    before, after = before[is_read], after[is_read]
    grown = np.cumsum(np.append(0, (before[1:] - after[:-1]).clip(0)))
    if len(after) < FEWEST_CLEANINGS or not grown[-1]:
        return None
    return float(np.clip(np.polyfit(grown, after, 1)[0], 0, MOST_RESIDUE))


def stresses(run: Operation) -> list[Stress]:
    """By stage, as `stretches_of` measures them."""
    duty, banks, stages = run.duty, run.membranes.banks, run.stages
    recoveries = stages.permeate_m3h / stages.feed_m3h
    factors = concentration_factors(
        np.asarray(duty.recovery), recoveries, [b.elements for b in banks]
    )
    feed_us_cm = np.asarray(duty.feed_tds_mg_l) / duty.water.tds_per_conductivity
    return [
        Stress(np.log(feed_us_cm * factor), np.log(1000 * made / bank.area_m2), duty.temperature_c)
        for factor, made, bank in zip(factors, stages.permeate_m3h, banks, strict=True)
    ]


def growth_factor(law: GrowthLaw, now: Stress, then: Stress) -> Array:
    """On the stage's usual growth. Whatever the record's noise allows, neither more concentration
    nor more flux is counted on to slow fouling."""
    rising = law._replace(wall=law.wall.clip(0), flux=law.flux.clip(0))
    return law.factor(now) * rising.factor(then) / rising.factor(now)


def daily_costs(
    now: Operation,
    run: Operation,
    laws: Sequence[GrowthLaw],
    cycles: Sequence[Cycles],
    prices: WaterPrices,
    hours_a_day: float,
    rng: np.random.Generator,
) -> DailyCosts:
    """`run` has a duty for each row. `laws` and `cycles` are by stage."""
    factors = [*map(growth_factor, laws, stresses(now), stresses(run))]
    draws = factors[0].shape[-1]
    error = np.exp(CYCLE_ERROR * rng.standard_normal(draws) - CYCLE_ERROR**2 / 2)

    def of_cycles(name: str) -> Array:
        return np.array([own.at(name, f) for own, f in zip(cycles, factors, strict=True)])

    feed_m3, made_m3 = (hours_a_day * flow[:, None] for flow in (run.feed_m3h, run.permeate_m3h))
    assumed = prices.energy_per_kwh * rng.permutation(np.linspace(0, MOST_WATER_KWH_M3, draws))
    pumping = hours_a_day * run.power_kw[:, None] * prices.energy_per_kwh
    parts = {
        "energy": pumping + error * of_cycles("fouling_energy").sum(axis=0),
        "feed_water": feed_m3 * (assumed if prices.feed_per_m3 is None else prices.feed_per_m3),
        "concentrate": (feed_m3 - made_m3) * prices.concentrate_per_m3,
        "chemicals": feed_m3 * prices.chemicals_per_m3,
        "cleanings": error * of_cycles("cleanings").sum(axis=0),
        "element_life": error * of_cycles("element_life").sum(axis=0),
    }
    parts = {name: part + np.zeros(draws) for name, part in parts.items()}
    return DailyCosts(parts, feed_m3[:, 0], of_cycles("days"))
