"""A new element's A and B, from its data sheet."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from twin.physics import march
from twin.physics.water import PERMEATE_TDS_PER_CONDUCTIVITY, SODIUM_CHLORIDE, Water
from twin.stats.arrays import Array

EIGHT_INCH_M2 = 37.0
LEAST_EIGHT_INCH_M2 = 27.0  # every 8-inch element has about the same channel, whatever its area


class DataSheet(NamedTuple):
    """What one element makes of sodium chloride at 25 degC. Rejection is against the feed."""

    area_m2: float
    permeate_m3_d: float
    rejection: float
    test_bar: float
    test_nacl_mg_l: float
    test_recovery: float


def permeabilities(sheet: DataSheet) -> tuple[float, float]:
    """By marching one element at its test conditions. NaN if no membrane would do as it says."""
    made = sheet.permeate_m3_d / 24
    feed = made / sheet.test_recovery
    drop = clean_drop_bar(feed - made / 2, sheet.area_m2)
    a, b = march.permeabilities(
        march.Bank(1, 1, sheet.area_m2),
        Water(PERMEATE_TDS_PER_CONDUCTIVITY, SODIUM_CHLORIDE),
        march.StageDuty(feed, sheet.test_nacl_mg_l, sheet.test_bar, drop),
        made,
        (1 - sheet.rejection) * sheet.test_nacl_mg_l,
    )
    return float(a), float(b)


def size(area_m2: float) -> float:
    """The flow that suits an element, as a share of an 8-inch one's."""
    return 1.0 if area_m2 >= LEAST_EIGHT_INCH_M2 else area_m2 / EIGHT_INCH_M2


def clean_drop_bar(mean_m3h: ArrayLike, area_m2: float) -> Array:
    """Across one new element: FilmTec's 0.01 psi per gpm^1.7 for the 8-inch size, in our units."""
    return 0.00857 * np.power(np.asarray(mean_m3h) / size(area_m2), march.DROP_EXPONENT)
