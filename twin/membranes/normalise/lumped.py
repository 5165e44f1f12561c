"""Correct readings to reference conditions, so that what is left is the membranes' own change.

The NPD is from van Rooij (2022), section 3.3. Flow and salt passage follow makers' practice;
they claim no conformance to ASTM D4516. Flows are in m3/h, pressures in bar, temperatures in degC.
"""

import numpy as np

Values = np.ndarray | float

SEAWATER_FROM_US_CM = 20_000
SEAWATER_TDS_PER_CONDUCTIVITY = 0.68
BRACKISH_TDS_PER_CONDUCTIVITY = 0.6


def viscosity_mpa_s(temperature_c: Values) -> np.ndarray:
    """Viscosity of water, by Vogel's equation. Valid from 0 to 100 degC."""
    return np.exp(-3.7188 + 578.919 / (np.asarray(temperature_c) + 273.15 - 137.546))


def normalised_dp_bar(
    dp_bar: Values,
    flow_ratio: Values,
    viscosity_ratio: Values = 1.0,
    flow_exponent: float = 1.4,
) -> np.ndarray:
    """The NPD. Each ratio is reference over actual; the flow is feed plus concentrate."""
    return np.asarray(dp_bar) * np.power(flow_ratio, flow_exponent) * np.power(viscosity_ratio, 0.6)


def temperature_correction(temperature_c: Values) -> np.ndarray:
    """A membrane's permeability relative to that at 25 degC (the TCF)."""
    temperature_c = np.asarray(temperature_c)
    activation = np.where(temperature_c >= 25, 2640, 3020)
    return np.exp(activation * (1 / 298 - 1 / (273 + temperature_c)))


def concentration_factor(recovery: Values) -> np.ndarray:
    """Mean feed-side concentration over the feed's, for a recovery between 0 and 1."""
    recovery = np.asarray(recovery)
    return -np.log1p(-recovery) / recovery


def osmotic_pressure_bar(tds_mg_l: Values, temperature_c: Values) -> np.ndarray:
    """Osmotic pressure of brackish water up to 20,000 mg/L, and of seawater above it."""
    tds_mg_l, warmth = np.asarray(tds_mg_l), np.asarray(temperature_c) + 320
    seawater = (0.0117 * tds_mg_l - 34) / 14.23 * warmth / 345
    return np.where(tds_mg_l <= 20_000, tds_mg_l * warmth / 491_000, seawater)


def default_tds_per_conductivity(feed_us_cm: float) -> float:
    seawater = feed_us_cm >= SEAWATER_FROM_US_CM
    return SEAWATER_TDS_PER_CONDUCTIVITY if seawater else BRACKISH_TDS_PER_CONDUCTIVITY


def driving_pressure_bar(
    feed_bar: Values, dp_bar: Values, permeate_bar: Values, osmotic_bar: Values
) -> np.ndarray:
    """Net driving pressure: what pushes water through the average element."""
    return np.asarray(feed_bar) - np.asarray(dp_bar) / 2 - permeate_bar - osmotic_bar


def normalised_permeate_m3h(
    permeate_m3h: Values, driving_pressure_ratio: Values, tcf_ratio: Values = 1.0
) -> np.ndarray:
    """Permeate flow at reference conditions. Each ratio is reference over actual."""
    return np.asarray(permeate_m3h) * driving_pressure_ratio * tcf_ratio


def normalised_salt_passage(
    passage: Values, permeate_ratio: Values, tcf_ratio: Values = 1.0
) -> np.ndarray:
    """`passage` is permeate over mean feed-side salinity. Each ratio is reference over actual."""
    return np.asarray(passage) / permeate_ratio * tcf_ratio
