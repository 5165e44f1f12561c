"""The march through a vessel's elements, by the solution-diffusion model (Wijmans and Baker 1995).

For each element, with P its mean pressure and r its recovery:

    flux      J  = A TCF (P - Pp - (osmotic(Cw) - osmotic(Cp)))
    wall      Cw = mean of inlet and outlet salinity * exp(0.7 r)     the makers' polarisation
    permeate  Cp = B TCF Cw / (J + B TCF)

The stage's pressure drop is shared among its elements in proportion to flow^1.7. A stage's
vessels are alike, and so are their elements. A is in L/m2/h/bar and B in L/m2/h, both at 25 degC.
Each row is solved on its own, so its result does not depend on the others.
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


class Duty(NamedTuple):
    """What a stage is fed, and at which pressures. Each is a number or an array."""

    feed_m3h: ArrayLike
    feed_tds_mg_l: ArrayLike
    feed_bar: ArrayLike
    dp_bar: ArrayLike
    permeate_bar: ArrayLike = 0.0
    temperature_c: ArrayLike = properties.STANDARD_C


def permeabilities(
    bank: Bank, water: Water, duty: Duty, permeate_m3h: ArrayLike, permeate_tds_mg_l: ArrayLike
) -> tuple[Array, Array]:
    """The A and B that give this permeate. NaN where an input is, or where none would."""
    return _solved(bank, water, duty, permeate_m3h, permeate_tds_mg_l, inverse=True)


def permeate(
    bank: Bank, water: Water, duty: Duty, a_lmh_bar: ArrayLike, b_lmh: ArrayLike
) -> tuple[Array, Array]:
    """The flow in m3/h and the salinity in mg/L that membranes of this A and B give."""
    return _solved(bank, water, duty, a_lmh_bar, b_lmh, inverse=False)


def _solved(
    bank: Bank, water: Water, duty: Duty, first: ArrayLike, second: ArrayLike, inverse: bool
) -> tuple[Array, Array]:
    feed, tds, feed_bar, dp, permeate_bar, degrees = (np.asarray(each, float) for each in duty)
    correction = properties.temperature_correction(degrees)
    as_flux = 1000 / (bank.vessels * bank.element_area_m2)  # a flow, over one element's area
    scales = (as_flux, 1.0) if inverse else (correction, correction)
    columns = np.broadcast_arrays(
        *(feed * as_flux, tds, feed_bar - permeate_bar, dp, properties.osmotic_warmth(degrees)),
        *(np.asarray(first) * scales[0], np.asarray(second) * scales[1]),
    )
    rows = np.stack([column.ravel() for column in columns], axis=1)
    found = _march_rows(rows, bank.elements, water.osmotic, inverse).reshape(2, *columns[0].shape)
    return (
        (found[0] / correction, found[1] / correction)
        if inverse
        else (found[0] / as_flux, found[1])
    )


_osmotic = compiled(properties.osmotic_at_25c_bar)


@compiled
def _march_rows(rows: Array, elements: int, terms: Any, inverse: bool) -> Array:
    found = np.full((2, len(rows)), np.nan)
    work = np.empty((3, elements))
    for index, row in enumerate(rows):
        if index and _same(row, rows[index - 1]):  # a slow logger's reading stands for hours
            found[0, index], found[1, index] = found[0, index - 1], found[1, index - 1]
        elif np.isfinite(row.sum()) and min(row[0], row[2], row[5]) > 0:
            found[0, index], found[1, index] = _march(row, terms, inverse, work)
    return found


@compiled
def _same(row: Array, other: Array) -> bool:
    for index in range(len(row)):  # noqa: SIM110 - compiled code has no generators
        if row[index] != other[index]:
            return False
    return True


@compiled
def _march(row: Array, terms: Any, inverse: bool, work: Array) -> tuple[float, float]:
    """Newton's method on all fluxes at once, and on A if `inverse`. Flows are as fluxes."""
    feed, feed_tds, feed_bar, dp, warmth, first, second = row
    flux, per_a, pressure = work[0], work[1], work[2]
    if inverse:
        flux[:] = first / len(flux)
        mean_tds = feed_tds * feed / (feed - first / 2)
        driving = feed_bar - dp / 2 - warmth * _osmotic(mean_tds, terms)
        a, b = flux[0] / max(driving, 0.05 * feed_bar), flux[0] * second / max(mean_tds, 1e-9)
    else:
        flux[:] = 0.4 * feed / len(flux)
        a, b = first, second

    change = 1.0
    for sweep in range(MOST_SWEEPS):
        if sweep < 2 or change > 0.02:  # the powers are dear, and the pressures soon settle
            _share_drop(feed, feed_bar, dp, flux, pressure)
        flow, salt, flow_per_a, change = feed, feed * feed_tds, 0.0, 0.0
        for i in range(len(flux)):
            j = min(flux[i], MOST_RECOVERY * flow)
            r, passage = j / flow, b / (j + b)
            lift = np.exp(POLARISATION * r)
            wall = lift * salt / flow * (2 - r) / (2 * (1 - r) + lift * r * passage)
            at_wall = warmth * _osmotic(wall, terms)
            driving = pressure[i] - at_wall + warmth * _osmotic(wall * passage, terms)
            per_flow = at_wall * (1 - passage) / flow
            stiffness = 1 + a * (
                per_flow * (POLARISATION + 1 / ((1 - r) * (2 - r))) + at_wall * passage / (j + b)
            )
            flux[i] = min(max(j + (a * driving - j) / stiffness, 0.1 * j), MOST_RECOVERY * flow)
            per_a[i] = (driving - a * per_flow * (1 + 1.2 * r) * flow_per_a) / stiffness
            change += abs(flux[i] - j)
            flow_per_a += per_a[i]
            flow -= flux[i]
            salt -= flux[i] * wall * b / (flux[i] + b)
        made, made_tds = feed - flow, (feed * feed_tds - salt) / (feed - flow)
        change /= made
        if inverse:
            step = min(max((first - made) / max(flow_per_a, 1e-9), -0.5 * a), a)
            a += step
            for i in range(len(flux)):
                flux[i] = max(flux[i] + per_a[i] * step, 0.1 * flux[i])
            ratio = second / made_tds if second > 0 else 1.0
            b *= ratio
            change = max(change, abs(step) / a, abs(ratio - 1))
        if change < TOLERANCE:
            return (a, b) if inverse else (made, made_tds)
    return np.nan, np.nan


@compiled
def _share_drop(feed: float, feed_bar: float, dp: float, flux: Array, pressure: Array) -> None:
    """Fill in each element's mean pressure."""
    flow, total = feed, 0.0
    for i in range(len(flux)):
        drop = max(flow - flux[i] / 2, 1e-9) ** DROP_EXPONENT
        pressure[i] = total + drop / 2
        total += drop
        flow -= flux[i]
    for i in range(len(flux)):
        pressure[i] = feed_bar - dp * pressure[i] / total
