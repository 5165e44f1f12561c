"""Properties of water, and how temperature acts on a membrane."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from twin.stats.arrays import Array

STANDARD_C = 25.0
SEAWATER_FROM_US_CM = 20_000
# Permeate is dilute sodium chloride, whatever the feed (Walton 1989, Desalination 72).
PERMEATE_TDS_PER_CONDUCTIVITY = 0.5
Terms = tuple[float, float, float, float]  # of c, c^1.5, c^2 and c^2.5, with c in g/L, giving bar
# A least-squares fit to TEOS-10 (gsw 3.6) at 25 degC, from 0.5 to 80 g/kg.
SEA_SALT: Terms = (0.777039, -0.0351871, 0.00536668, -0.000182679)
SODIUM_CHLORIDE: Terms = (0.795, 0.0, 0.0, 0.0)  # up to 10 g/L


class Water(NamedTuple):
    """A feed: its mg/L per uS/cm, and the terms of its osmotic pressure."""

    tds_per_conductivity: float
    osmotic: Terms


SEAWATER = Water(0.68, SEA_SALT)
BRACKISH = Water(0.6, SEA_SALT)


def water_of(
    feed_us_cm: float, tds_per_conductivity: float | None = None, bar_per_g_l: float | None = None
) -> Water:
    """The water of this conductivity, with whatever an analysis has told of it.

    Brackish water is taken for dilute sea salt (0.72 to 0.75 bar per g/L). Its TDS factor says
    more: at 0.5 the salt is sodium chloride, whose lighter ions exert more pressure per gram.
    """
    is_seawater = feed_us_cm >= SEAWATER_FROM_US_CM
    factor = tds_per_conductivity or (SEAWATER if is_seawater else BRACKISH).tds_per_conductivity
    if bar_per_g_l:
        return Water(factor, (bar_per_g_l, 0.0, 0.0, 0.0))
    share = 0 if is_seawater else np.interp(factor, [0.5, BRACKISH.tds_per_conductivity], [1, 0])
    terms = share * np.array(SODIUM_CHLORIDE) + (1 - share) * np.array(SEA_SALT)
    return Water(factor, tuple(terms.tolist()))


def viscosity_mpa_s(temperature_c: ArrayLike) -> Array:
    """Viscosity of water, by Vogel's equation (van Rooij 2022, section 3.3); 0 to 100 degC."""
    return np.exp(-3.7188 + 578.919 / (np.asarray(temperature_c) + 273.15 - 137.546))


def temperature_correction(temperature_c: ArrayLike) -> Array:
    """A polyamide membrane's permeability relative to that at 25 degC (the TCF); 5 to 45 degC.

    TCF = exp(U (1/298 - 1/(273 + T))), as makers give it: U is 2640 from 25 degC up, else 3020.
    """
    temperature_c = np.asarray(temperature_c)
    activation = np.where(temperature_c >= STANDARD_C, 2640, 3020)
    return np.exp(activation * (1 / 298 - 1 / (273 + temperature_c)))


def osmotic_pressure_bar(tds_mg_l: ArrayLike, temperature_c: ArrayLike, water: Water) -> Array:
    """Osmotic pressure. For seawater, within 1 % of TEOS-10 up to 70 g/kg and from 5 to 40 degC."""
    return osmotic_at_25c_bar(np.asarray(tds_mg_l), water.osmotic) * osmotic_warmth(temperature_c)


def osmotic_at_25c_bar(tds_mg_l: Any, terms: Terms) -> Any:
    grams = tds_mg_l * 0.001
    root = np.sqrt(grams)
    return grams * (terms[0] + root * (terms[1] + root * (terms[2] + root * terms[3])))


def osmotic_warmth(temperature_c: ArrayLike) -> Array:
    """Osmotic pressure over that at 25 degC: van 't Hoff's law, with the exponent of the fit."""
    return ((np.asarray(temperature_c) + 273.15) / 298.15) ** 1.06
