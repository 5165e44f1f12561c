"""Boron in the permeate. Boric acid has no charge and passes far more than salt; borate does not.

passage = (1 - borate's share) * Bb / (flux + Bb)       at each element's wall
"""

from collections.abc import Sequence

import numpy as np

from twin.physics.march import POLARISATION
from twin.physics.sheets import DataSheet
from twin.physics.train import Operation

TEST_BORATE_SHARE = 0.13  # at the data sheets' pH 8, in their sodium chloride, where pK is 8.83
PER_DEGC = 0.067  # the rise of Bb that is commonly quoted for seawater elements


def boron_permeability_lmh(sheet: DataSheet, rejection: float) -> float:
    """Bb at 25 degC, from the sheet's rejection, which is against the feed."""
    flux, r = sheet.permeate_m3_d / 24 * 1000 / sheet.area_m2, sheet.test_recovery
    concentrate = (1 - r * (1 - rejection)) / (1 - r)
    wall = np.exp(POLARISATION * r) * (1 + concentrate) / 2
    passage = (1 - rejection) / wall / (1 - TEST_BORATE_SHARE)
    return float(flux * passage / max(1 - passage, 1e-3))


def permeate_boron_mg_l(
    run: Operation, feed_mg_l: float, borate_share: float, permeability_lmh: Sequence[float]
) -> float:
    """Of one duty. `permeability_lmh` is each stage's Bb."""
    warmth = np.exp(PER_DEGC * (np.asarray(run.duty.temperature_c) - 25))
    left = 1.0  # the share of the boron fed to the membranes that stays in the brine
    for elements, bb in zip(run.elements, permeability_lmh, strict=True):
        for r, flux in zip(elements.recovery, elements.flux_lmh, strict=True):
            passage = (1 - borate_share) * warmth * bb / (flux + warmth * bb)
            lift = np.exp(POLARISATION * r)
            left *= 1 - r * passage * lift * (2 - r) / (2 * (1 - r) + lift * r * passage)
    brine_m3h = run.stages.feed_m3h[0] - run.permeate_m3h
    fed = feed_mg_l * run.feed_m3h / (1 - left * run.duty.recycle_m3h / brine_m3h)
    return float(fed * (1 - left) / run.permeate_m3h)
