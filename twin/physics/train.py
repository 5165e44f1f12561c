"""A train solved forwards: from its membranes and a duty to its pressures, permeate and power.

The stages are chained, each by the march of `twin.physics.march`. A stage's pressure drop is its
NPD, taken back to the flows and the temperature at hand. Boosters keep their lift. Recycled
concentrate joins the feed before the pump.

Any figure may be an array, and all are broadcast together. Those "by stage" have the stages on
their first axis, or are a list with a number or an array for each.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.physics import energy, roots
from twin.physics import water as properties
from twin.physics.energy import Pumping, StagePoints
from twin.physics.march import BRINE_MG_L, POLARISATION, Bank
from twin.physics.water import PERMEATE_TDS_PER_CONDUCTIVITY, STANDARD_C, Water
from twin.stats.arrays import Array

Values = Array | float
ByStage = Sequence[Values] | Array
LEAST_B_LMH = 1e-6  # with none at all, a tail at equilibrium would have no root


class Membranes(NamedTuple):
    """By stage: A and B at 25 degC, and the drop when feed plus concentrate is `reference_m3h`."""

    banks: tuple[Bank, ...]
    permeability_lmh_bar: ByStage
    salt_permeability_lmh: ByStage
    npd_bar: ByStage
    reference_m3h: ByStage
    reference_c: Values = STANDARD_C
    flow_exponent: Values = 1.4


class Duty(NamedTuple):
    """Give `permeate_m3h` or `feed_bar`. Salinity and recovery are of the feed before recycle.

    `permeate_bar` and `lift_bar` are by stage, and 0 if left out. A lift comes before its stage:
    above 0 it is a booster's, and below 0 a loss in the pipes. The first stage's is not used.
    """

    water: Water
    feed_tds_mg_l: Values
    recovery: Values
    permeate_m3h: Values | None = None
    feed_bar: Values | None = None
    temperature_c: Values = STANDARD_C
    permeate_bar: ByStage | None = None
    lift_bar: ByStage | None = None
    recycle_m3h: Values = 0.0
    pumping: Pumping = Pumping()
    max_feed_bar: float = np.inf

    @property
    def feed_us_cm(self) -> Values:
        return self.feed_tds_mg_l / self.water.tds_per_conductivity


class Stop(IntEnum):
    """What keeps a duty from being run. From NO_ROOT on, there are no figures: all are NaN."""

    NONE = 0
    PRESSURE = 1  # a stage's feed is above max_feed_bar
    OSMOTIC = 2  # the concentrate's osmotic pressure is above the pressure left at the tail
    DROP = 3  # the pressure drop leaves an element below its permeate's pressure
    NO_ROOT = 4  # no pressure, or no flow, would do
    INPUT = 5  # a figure is NaN, or out of its range


class Elements(NamedTuple):
    """One vessel of a stage, shaped (elements, ...). Pressures are each element's mean."""

    feed_m3h: Array
    permeate_m3h: Array
    pressure_bar: Array
    flux_lmh: Array
    feed_tds_mg_l: Array
    wall_tds_mg_l: Array
    permeate_tds_mg_l: Array

    @property
    def recovery(self) -> Array:
        return self.permeate_m3h / self.feed_m3h


@dataclass(frozen=True)
class Operation:
    """How a train runs. `stages` and what begins with `stage_` are shaped (stages, ...)."""

    membranes: Membranes
    duty: Duty
    stages: StagePoints  # feed_m3h, permeate_m3h, feed_bar and dp_bar
    stage_feed_tds_mg_l: Array
    stage_permeate_tds_mg_l: Array
    concentrate_tds_mg_l: Array
    elements: tuple[Elements, ...]

    @property
    def permeate_m3h(self) -> Array:
        return np.asarray(self.stages.permeate_m3h.sum(axis=0))

    @property
    def feed_m3h(self) -> Array:
        """What the train takes in, without its recycle."""
        return np.asarray(self.stages.feed_m3h[0] - self.duty.recycle_m3h)

    @property
    def feed_bar(self) -> Array:
        return np.asarray(self.stages.feed_bar[0])

    @property
    def permeate_tds_mg_l(self) -> Array:
        salt = self.stages.permeate_m3h * self.stage_permeate_tds_mg_l
        return np.asarray(salt.sum(axis=0) / self.permeate_m3h)

    @property
    def permeate_us_cm(self) -> Array:
        return self.permeate_tds_mg_l / PERMEATE_TDS_PER_CONDUCTIVITY

    @property
    def wall_tds_mg_l(self) -> Array:
        """At the wall where the last element ends, which is where scale starts."""
        lift = np.exp(POLARISATION * self.elements[-1].recovery[-1])
        return np.asarray(self.concentrate_tds_mg_l * lift)

    @property
    def concentrate_osmotic_bar(self) -> Array:
        duty = self.duty
        tds = np.minimum(self.concentrate_tds_mg_l, BRINE_MG_L)
        return properties.osmotic_pressure_bar(tds, duty.temperature_c, duty.water)

    @property
    def tail_bar(self) -> Array:
        """The pressure across the membrane where the last element ends."""
        back = 0.0 if self.duty.permeate_bar is None else self.duty.permeate_bar[-1]
        return np.asarray(self.stages.feed_bar[-1] - self.stages.dp_bar[-1] - back)

    @property
    def power_kw(self) -> Array:
        return energy.power_kw(self.duty.pumping, self.stages)

    @cached_property
    def stop(self) -> NDArray[np.int_]:
        """The `Stop` of each case."""
        cases, _ = _rows(self.membranes, self.duty)
        tails = np.min([each.flux_lmh.min(axis=0) for each in self.elements], axis=0)
        reasons = {
            Stop.INPUT: np.isnan(cases[..., roots.RECOVERY]),
            Stop.NO_ROOT: np.isnan(self.feed_bar),
            Stop.PRESSURE: self.stages.feed_bar.max(axis=0) > self.duty.max_feed_bar,
            Stop.DROP: tails <= 0,
            Stop.OSMOTIC: self.concentrate_osmotic_bar > self.tail_bar,
        }
        return np.select(list(reasons.values()), list(map(int, reasons)), int(Stop.NONE))


def operate(membranes: Membranes, duty: Duty) -> Operation:
    """Solve a train for its feed pressure, or for its permeate flow if the pressure is given.

    It raises nothing for a duty that cannot run: see `Operation.stop`.
    """
    if (duty.permeate_m3h is None) == (duty.feed_bar is None):
        raise ValueError("A duty needs either permeate_m3h or feed_bar.")
    banks = membranes.banks
    cases, stages = _rows(membranes, duty)
    shape = cases.shape[:-1]
    found, solved = roots.solve(
        cases.reshape(-1, cases.shape[-1]),
        stages.reshape(-1, *stages.shape[-2:]),
        np.array([bank.elements for bank in banks]),
        np.array([bank.as_flux for bank in banks]),
        tuple(map(float, duty.water.osmotic)),
    )
    permeate, bar, tds = found.T.reshape(3, *shape)
    solved = np.moveaxis(solved, 0, -1).reshape(*solved.shape[1:], *shape)
    own = [solved[s, :, : bank.elements] for s, bank in enumerate(banks)]

    with np.errstate(all="ignore"):
        # Share out what the root's tolerance left, so that the balances close exactly.
        total = sum(e[roots.FLUX].sum(axis=0) / b.as_flux for e, b in zip(own, banks, strict=True))
        flow = permeate / cases[..., roots.RECOVERY] + cases[..., roots.RECYCLE]
        rows, elements = [], []
        for s, (bank, (flux, net_bar, wall)) in enumerate(zip(banks, own, strict=True)):
            _, b, friction, permeate_bar, lift = np.moveaxis(stages[..., s, :], -1, 0)
            flux, wall = flux * permeate / total, wall + 0 * permeate
            made, made_tds = flux / bank.as_flux, wall * b / (flux + b)
            fed = flow - made.cumsum(axis=0) + made
            salt = made * made_tds
            fed_tds = (flow * tds - salt.cumsum(axis=0) + salt) / fed
            pressure = net_bar + permeate_bar + 0 * permeate
            vessel = fed / bank.vessels, made / bank.vessels
            elements.append(Elements(*vessel, pressure, flux, fed_tds, wall, made_tds))
            made, salt = made.sum(axis=0), salt.sum(axis=0)
            drop = friction * (2 * flow - made) ** cases[..., roots.EXPONENT]
            rows.append((flow, made, bar + lift, drop, tds, np.where(made == 0, tds, salt / made)))
            flow, tds, bar = flow - made, (flow * tds - salt) / (flow - made), bar + lift - drop
    *points, feed_tds, permeate_tds = (np.array(column) for column in zip(*rows, strict=True))
    return Operation(
        membranes, duty, StagePoints(*points), feed_tds, permeate_tds, tds, tuple(elements)
    )


def power_kw(
    membranes: Membranes, duty: Duty, npd_bar: ByStage, permeability_lmh_bar: ByStage
) -> Array:
    """The power that a train needs for a duty, were its stages at this NPD and permeability."""
    fouled = membranes._replace(npd_bar=npd_bar, permeability_lmh_bar=permeability_lmh_bar)
    return operate(fouled, duty).power_kw


def _rows(membranes: Membranes, duty: Duty) -> tuple[Array, Array]:
    """The cases, shaped (..., 7), and their stages, (..., stages, 5), as `roots` takes them."""
    count, exponent = len(membranes.banks), np.asarray(membranes.flow_exponent, float)
    degrees = np.asarray(duty.temperature_c, float)
    with np.errstate(all="ignore"):
        correction = properties.temperature_correction(degrees)
        viscous = properties.viscosity_mpa_s(degrees)
        viscous = (viscous / properties.viscosity_mpa_s(membranes.reference_c)) ** (2 - exponent)
        columns = [
            np.nan if duty.permeate_m3h is None else duty.permeate_m3h,
            np.nan if duty.feed_bar is None else duty.feed_bar,
            *(duty.recovery, duty.recycle_m3h, duty.feed_tds_mg_l),
            properties.osmotic_warmth(degrees),
            exponent,
        ]
        for s in range(count):
            reference = np.asarray(membranes.reference_m3h[s], float) ** exponent
            columns += [
                np.asarray(membranes.permeability_lmh_bar[s]) * correction,
                np.maximum(membranes.salt_permeability_lmh[s], LEAST_B_LMH) * correction,
                np.asarray(membranes.npd_bar[s]) * viscous / reference,
                0.0 if duty.permeate_bar is None else duty.permeate_bar[s],
                0.0 if duty.lift_bar is None or not s else duty.lift_bar[s],
            ]
    table = np.empty((*np.broadcast_shapes(*map(np.shape, columns)), len(columns)))
    for index, column in enumerate(columns):
        table[..., index] = column
    cases, stages = (
        table[..., :7].copy(),
        table[..., 7:].reshape(*table.shape[:-1], count, 5).copy(),
    )
    given, recovery = np.fmax(cases[..., 0], cases[..., 1]), cases[..., roots.RECOVERY]
    sound = (
        (given > 0) & (recovery > 0) & (recovery < 1) & np.isfinite(given + table[..., 2:].sum(-1))
    )
    sound &= (cases[..., roots.RECYCLE :] >= 0).all(axis=-1)
    sound &= ((stages[..., roots.A] > 0) & (stages[..., roots.FRICTION] >= 0)).all(axis=-1)
    cases[..., roots.RECOVERY] = np.where(sound, recovery, np.nan)
    return cases, stages
