"""The day to clean on which cleaning and fouling's energy together cost least.

The simulator cleans the stage at each of many intervals until its cycle repeats. The cheapest of
those says how thick it pays to let the loose fouling get, and the forecast says when it will be.
With even growth a, and cleanings of price F that take everything, the interval is sqrt(2 F / a).
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from twin.membranes.fouling import kernel
from twin.membranes.measures import NPD
from twin.planning.futures.stage import FORECAST_DAYS, Futures, quantiles
from twin.planning.schedule import Trigger
from twin.stats.arrays import Array

INTERVALS = np.geomspace(3, 1500, 192)  # in days; 3 % apart
CYCLES, PARTS = 8, 16  # cleanings until the cycle repeats, and steps between two of them
LASTING_DAYS = 3 * 365  # for which residue is paid for: about half of an element's usual life
# These three are judgement, tried on the closed loop's first seeds.
LEAST_REGROWN = 0.5  # of what a cleaning on the cheapest day would take, or of half the deposit
MARGIN_SDS, MOST_MARGIN = 3, 1 / 3  # kept from a limit: in errors, and as a share of the room
MOST_MARGIN_DAYS = 7  # for the forecast's error: the likeliest day is too late half the time


class Cycle(NamedTuple):
    """A stage that is cleaned every so many `days`. `cost_per_day` is of cleanings and of fouling's
    energy, residue's included, and `life_per_day` the share of its elements' life that residue
    uses up. `loose_kwh` is a day's just before a cleaning, which leaves `left` of it."""

    days: float
    cost_per_day: float
    life_per_day: float
    loose_kwh: float
    left: float


class DueDay(NamedTuple):
    """`days` from the horizon's first. If `for_energy`, the limits would allow longer."""

    days: float
    for_energy: bool


def cheapest_day_rule(
    futures: Futures, action: str, price: float, energy_per_kwh: float | None
) -> Trigger:
    """Clean on the cheapest day, or sooner to stay inside the warning limits. `price` is of one
    cleaning of this stage."""
    trigger = _inside_limits(futures, action)
    if not (energy_per_kwh and futures.kwh_per_level.any()):
        return trigger
    cycle = cheapest_cycle(futures, action, price, energy_per_kwh, within_limits=False)
    if cycle.days == INTERVALS[-1]:
        return trigger
    return trigger._replace(
        loose_kwh=cycle.loose_kwh, regrown=LEAST_REGROWN * max(1 - cycle.left, 0.5)
    )


def cheapest_cycle(
    futures: Futures,
    action: str,
    price: float,
    energy_per_kwh: float | None,
    within_limits: bool = True,
) -> Cycle:
    """At the stage's usual rate of growth. If no cycle keeps within the limits, the shortest."""
    levels, lasting = _last_cycles(futures, action)
    loose_kwh = futures.kwh_per_level @ (levels - lasting)
    lasted = (lasting[-1] - lasting[0]) / INTERVALS
    kwh = np.trapezoid(loose_kwh, axis=0) / PARTS + LASTING_DAYS * futures.kwh_per_level @ lasted
    cost = max(price, 1e-9) / INTERVALS + (energy_per_kwh or 0) * kwh
    allowed = np.ones(len(INTERVALS), bool)
    for row, measure in enumerate(futures.measures if within_limits else ()):
        if futures.terms.row(measure) == row and not measure.ages:
            level = levels[-1, row] / levels[0, row] if measure.relative else levels[-1, row]
            allowed &= level <= futures.limits["warning"][row]
    best = np.argmin(np.where(allowed, cost, np.inf))
    life = float((lasted[:, best] / futures.room).max())
    before, after = float(loose_kwh[-1, best]), float(loose_kwh[0, best])
    return Cycle(INTERVALS[best], float(cost[best]), life, before, after / max(before, 1e-12))


def next_due(futures: Futures, trigger: Trigger) -> DueDay:
    """When a trigger first falls due with no other work: infinite beyond a year. A limit is given
    up to a week for the forecast's error."""

    def days(own: Trigger) -> Array:
        if own.is_open:
            return np.full(3, np.inf)
        first = np.sort(futures.run([], own).tallies.first_due)
        band = np.array(quantiles(first))
        return np.where(band < min(FORECAST_DAYS, futures.horizon.days), band, np.inf)

    soonest, likeliest, _ = days(trigger._replace(loose_kwh=np.inf))
    latest = max(soonest, likeliest - MOST_MARGIN_DAYS)
    cheapest = days(trigger._replace(shares={}, npd_bar=np.inf))[1]
    return DueDay(float(np.floor(min(cheapest, latest))), bool(cheapest < latest))


def _inside_limits(futures: Futures, action: str) -> Trigger:
    """The true level should stay inside, and not only its readings. Both the present level and the
    cleaned one, from which a limit may count, are read with an error. Salt passage counts only
    where a part of it is loose."""
    stage, shares, npd_bar = futures.stage, {}, np.inf
    for measure in futures.measures:
        state, limit = stage.states.get(measure.name), stage.limits[measure.name][0]
        error = MARGIN_SDS * (state.noise if state else 0)
        if measure == NPD and futures.terms.row(NPD) is not None:
            room = max(1 - stage.cleaned.get(NPD.name, 0) / limit, 0)
            npd_bar = limit * (1 - min(error, MOST_MARGIN * room))
        elif state and (not measure.ages or state.growth_per_day.low > 0):
            shares[measure.name] = limit - min(np.sqrt(2) * error, MOST_MARGIN * limit)
    return Trigger(action, shares, npd_bar)


def _last_cycles(futures: Futures, action: str) -> tuple[Array, Array]:
    """Levels and their lasting parts, from a cleaning until the next: (parts + 1, measures,
    intervals). Each interval is a member, whose clock runs at its own speed."""
    terms = replace(futures.terms, members=len(INTERVALS), calm=True, typical=True)
    days, steps = INTERVALS / PARTS, CYCLES * (PARTS + 1)
    lumped = [
        replace(
            each,
            growth=days * np.asarray(each.growth),
            hardening=days * np.asarray(each.hardening),
            ageing_per_day=days * np.asarray(each.ageing_per_day),
        )
        for each in terms.lumped
    ]
    kappa = futures.terms.kappa
    kappa = None if kappa is None else np.tile(kappa.mean() * days, (steps, 1))
    sockets, watches = futures.stage.sockets, [kernel.Watch()] * len(terms.measures)
    stage = kernel.StageKernel(
        kernel.daily(steps), terms.deltas(action, 1), sockets, terms.vessels, kappa, lumped, watches
    )
    jobs = [kernel.job(step, sockets, 0) for step in range(0, steps, PARTS + 1)]
    tallies = stage.run(jobs, level_rows=steps)[0]
    return tallies.levels[-PARTS - 1 :].astype(float), tallies.lasting[-PARTS - 1 :].astype(float)
