"""A stage taken as one average element: the figures that operators hold against a maker's workbook.

Flow and salt passage follow makers' practice, and claim no conformance to ASTM D4516. Flows are
in m3/h, pressures in bar, temperatures in degC. Each ratio is reference over actual.
"""

import numpy as np
from numpy.typing import ArrayLike

from twin.stats.arrays import Array


def normalised_dp_bar(
    dp_bar: ArrayLike,
    flow_ratio: ArrayLike,
    viscosity_ratio: ArrayLike = 1.0,
    flow_exponent: float = 1.4,
) -> Array:
    """The NPD (van Rooij 2022, section 3.3). The flow is feed plus concentrate.

    A friction factor that is a power of the Reynolds number makes the two exponents sum to 2.
    The flow's is 1 in laminar flow and 2 in fully rough flow; makers use 1.4 to 1.7.
    """
    viscous = np.power(viscosity_ratio, 2 - flow_exponent)
    return np.asarray(dp_bar) * np.power(flow_ratio, flow_exponent) * viscous


def concentration_factor(recovery: ArrayLike) -> Array:
    """Mean feed-side salinity over the feed's: ln(1 / (1 - R)) / R, for R between 0 and 1."""
    recovery = np.asarray(recovery)
    return -np.log1p(-recovery) / recovery


def makers_osmotic_bar(tds_mg_l: ArrayLike, temperature_c: ArrayLike) -> Array:
    """Osmotic pressure by makers' rule: one line up to 20,000 mg/L, and one for seawater.

    It is 5 % above TEOS-10 on seawater. Only the lumped figures use it, so that they compare.
    """
    tds_mg_l, warmth = np.asarray(tds_mg_l), np.asarray(temperature_c) + 320
    seawater = (0.0117 * tds_mg_l - 34) / 14.23 * warmth / 345
    return np.where(tds_mg_l <= 20_000, tds_mg_l * warmth / 491_000, seawater)


def driving_pressure_bar(
    feed_bar: ArrayLike, dp_bar: ArrayLike, permeate_bar: ArrayLike, osmotic_bar: ArrayLike
) -> Array:
    """Net driving pressure, Pf - dP/2 - Pp - osmotic: what pushes water through the membrane."""
    return np.asarray(feed_bar) - np.asarray(dp_bar) / 2 - permeate_bar - osmotic_bar


def normalised_permeate_m3h(
    permeate_m3h: ArrayLike, driving_pressure_ratio: ArrayLike, tcf_ratio: ArrayLike = 1.0
) -> Array:
    """Permeate flow at reference conditions."""
    return np.asarray(permeate_m3h) * driving_pressure_ratio * tcf_ratio


def normalised_salt_passage(
    passage: ArrayLike, permeate_ratio: ArrayLike, tcf_ratio: ArrayLike = 1.0
) -> Array:
    """`passage` is permeate over mean feed-side salinity, as measured."""
    return np.asarray(passage) / permeate_ratio * tcf_ratio
