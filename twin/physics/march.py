"""The march through a vessel's elements, by the solution-diffusion model (Wijmans and Baker 1995).

For each element, with P its mean pressure and r its recovery:

    flux      J  = A TCF (P - Pp - (osmotic(Cw) - osmotic(Cp)))
    wall      Cw = mean of inlet and outlet salinity * exp(0.7 r)     the makers' polarisation
    permeate  Cp = B TCF Cw / (J + B TCF)

The stage's pressure drop is shared among its elements in proportion to flow^1.7. A stage's
vessels are alike, and so are their elements. A is in L/m2/h/bar and B in L/m2/h, both at 25 degC.
Each row is solved on its own, so its result does not depend on the others. Here the march runs
backwards, from readings to A and B; `twin.physics.train` runs it forwards.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from twin.physics import water as properties
from twin.physics.water import Water
from twin.stats.arrays import Array
from twin.stats.compiled import compiled

POLARISATION = 0.7
DROP_EXPONENT = 1.7
MOST_RECOVERY = 0.9  # of one element; it only keeps a poor first guess finite
BRINE_MG_L = 250_000.0
MOST_SWEEPS = 40
TOLERANCE = 1e-4  # of a sweep's change, which is far more than the error that it leaves


class Bank(NamedTuple):
    """A stage's size: vessels in parallel, each with elements in series."""

    vessels: int
    elements: int
    element_area_m2: float = 37.0

    @property
    def area_m2(self) -> float:
        return self.vessels * self.elements * self.element_area_m2

    @property
    def as_flux(self) -> float:
        """From the stage's m3/h to a vessel's flow over one element's area, in L/m2/h."""
        return 1000 / (self.vessels * self.element_area_m2)


class StageDuty(NamedTuple):
    """What a stage is fed, and at which pressures. Each is a number or an array."""

    feed_m3h: ArrayLike
    feed_tds_mg_l: ArrayLike
    feed_bar: ArrayLike
    dp_bar: ArrayLike
    permeate_bar: ArrayLike = 0.0
    temperature_c: ArrayLike = properties.STANDARD_C


def permeabilities(
    bank: Bank, water: Water, duty: StageDuty, permeate_m3h: ArrayLike, permeate_tds_mg_l: ArrayLike
) -> tuple[Array, Array]:
    """The A and B that give this permeate. NaN where an input is, or where none would."""
    feed, tds, feed_bar, dp, permeate_bar, degrees = (np.asarray(each, float) for each in duty)
    columns = np.broadcast_arrays(
        *(feed * bank.as_flux, tds, feed_bar - permeate_bar, dp),
        *(properties.osmotic_warmth(degrees), np.asarray(permeate_m3h) * bank.as_flux),
        np.asarray(permeate_tds_mg_l, float),
    )
    rows = np.stack([column.ravel() for column in columns], axis=1)
    a, b = _march_rows(rows, bank.elements, water.osmotic).reshape(2, *columns[0].shape)
    correction = properties.temperature_correction(degrees)
    return a / correction, b / correction


_osmotic_fit = compiled(properties.osmotic_at_25c_bar)


@compiled
def _osmotic(tds: float, terms: Any) -> float:
    """In proportion past brine, where only a trial goes and the fit would turn down."""
    fitted: float = _osmotic_fit(min(tds, BRINE_MG_L), terms)
    return fitted * max(tds / BRINE_MG_L, 1.0)


@compiled
def element(
    flux: float, flow: float, tds: float, b: float, warmth: float, terms: Any
) -> tuple[float, float, float, float]:
    """One element at a given flux, with `flow` as a flux too.

    Gives the wall's salinity, the osmotic pressure across the membrane, and about how fast that
    rises with this flux and with the flux of the elements before.
    """
    r, passage = flux / flow, b / (flux + b)
    lift = np.exp(POLARISATION * r)
    wall = lift * tds * (2 - r) / (2 * (1 - r) + lift * r * passage)
    at_wall = warmth * _osmotic(wall, terms)
    per_flow = at_wall * (1 - passage) / flow
    per_flux = per_flow * (POLARISATION + 1 / ((1 - r) * (2 - r))) + at_wall * passage / (flux + b)
    across = at_wall - warmth * _osmotic(wall * passage, terms)
    return wall, across, per_flux, per_flow * (1 + 1.2 * r)


@compiled
def _march_rows(rows: Array, elements: int, terms: Any) -> Array:
    found = np.full((2, len(rows)), np.nan)
    work = np.empty((3, elements))
    for index, row in enumerate(rows):
        if index and _same(row, rows[index - 1]):  # a slow logger's reading stands for hours
            found[0, index], found[1, index] = found[0, index - 1], found[1, index - 1]
        elif np.isfinite(row.sum()) and min(row[0], row[2], row[5]) > 0:
            found[0, index], found[1, index] = _march(row, terms, work)
    return found


@compiled
def _same(row: Array, other: Array) -> bool:
    for index in range(len(row)):  # noqa: SIM110 - compiled code has no generators
        if row[index] != other[index]:
            return False
    return True


@compiled
def _march(row: Array, terms: Any, work: Array) -> tuple[float, float]:
    """Newton's method on all fluxes and A at once. Flows are as fluxes."""
    feed, feed_tds, feed_bar, dp, warmth, wanted, wanted_tds = row
    flux, per_a, pressure = work[0], work[1], work[2]
    flux[:] = wanted / len(flux)
    mean_tds = feed_tds * feed / (feed - wanted / 2)
    driving = feed_bar - dp / 2 - warmth * _osmotic(mean_tds, terms)
    a, b = flux[0] / max(driving, 0.05 * feed_bar), flux[0] * wanted_tds / max(mean_tds, 1e-9)

    change = 1.0
    for sweep in range(MOST_SWEEPS):
        if sweep < 2 or change > 0.02:  # the powers are dear, and the pressures soon settle
            share_drop(feed, feed_bar, dp, flux, pressure)
        flow, salt, flow_per_a, change = feed, feed * feed_tds, 0.0, 0.0
        for i in range(len(flux)):
            j = min(flux[i], MOST_RECOVERY * flow)
            wall, across, per_flux, per_flow = element(j, flow, salt / flow, b, warmth, terms)
            driving, stiffness = pressure[i] - across, 1 + a * per_flux
            flux[i] = min(max(j + (a * driving - j) / stiffness, 0.1 * j), MOST_RECOVERY * flow)
            per_a[i] = (driving - a * per_flow * flow_per_a) / stiffness
            change += abs(flux[i] - j)
            flow_per_a += per_a[i]
            flow -= flux[i]
            salt -= flux[i] * wall * b / (flux[i] + b)
        made, made_tds = feed - flow, (feed * feed_tds - salt) / (feed - flow)
        step = min(max((wanted - made) / max(flow_per_a, 1e-9), -0.5 * a), a)
        a += step
        for i in range(len(flux)):
            flux[i] = max(flux[i] + per_a[i] * step, 0.1 * flux[i])
        ratio = wanted_tds / made_tds if wanted_tds > 0 else 1.0
        b *= ratio
        change = max(change / made, abs(step) / a, abs(ratio - 1))
        if change < TOLERANCE:
            return a, b
    return np.nan, np.nan


@compiled
def share_drop(feed: float, feed_bar: float, dp: float, flux: Array, pressure: Array) -> None:
    """Fill in each element's mean pressure."""
    flow, total = feed, 0.0
    for i in range(len(flux)):
        drop = max(flow - flux[i] / 2, 1e-9) ** DROP_EXPONENT
        pressure[i] = total + drop / 2
        total += drop
        flow -= flux[i]
    for i in range(len(flux)):
        pressure[i] = feed_bar - dp * pressure[i] / total
