"""Operators who move the recovery, the scale that follows from it, and the laboratory's results."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from twin.demo.operation import season

ONSET, WIDTH = 0.785, 0.024  # of recovery: scale starts, and so much higher has its usual pace
HELD_DAYS = (70, 150)
# The feed in mg/L, when it holds WATER_MG_L in all. In summer, calcite is at its limit near ONSET.
WATER = {
    "Calcium": 150,
    "Magnesium": 48,
    "Sodium": 655,
    "Potassium": 14,
    "Strontium": 2.4,
    "Chloride": 1010,
    "Sulfate": 345,
    "Fluoride": 0.7,
    "Silica as SiO2": 21,
    "Alkalinity as CaCO3": 285,
}
WATER_MG_L, FEED_PH = 2600, 7.1
LAB_FILE = "lab-results.csv"
SETTINGS = f"""
[[sources]]
name = "lab"
kind = "lab"
path = "{LAB_FILE}"
feed_point = "RO feed"

[chemistry.limits]  # the antiscalant supplier's, as ratios to saturation
calcite = 48
gypsum = 3.0
"""
COSTS = """\
feed_per_m3 = 0.06  # wells and pretreatment
concentrate_per_m3 = 0.15  # disposal
chemicals = [
  { name = "Antiscalant", dose_mg_l = 3, price_per_kg = 3.2 },
  { name = "Sulfuric acid", dose_mg_l = 35, price_per_kg = 0.25 },
]
"""


def recoveries_run(
    choices: Mapping[str, Sequence[float]], days: int, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """By train and day. Each goes through its choices in turn, and ends on the last."""
    found = {}
    for train, own in choices.items():
        lengths = rng.integers(*HELD_DAYS, days // HELD_DAYS[0] + 1)
        found[train] = np.resize(own[::-1], len(lengths)).repeat(lengths)[:days][::-1]
    return found


def seasonal_salinity(days: pd.DatetimeIndex) -> np.ndarray:
    return 1 + 0.06 * season(days, 270)


def scale_pace(recovery: np.ndarray, days: pd.DatetimeIndex) -> np.ndarray:
    """As a multiple of the foulant's usual growth. It follows the brine."""
    as_if = 1 - (1 - recovery) / seasonal_salinity(days)
    return 0.15 + (np.maximum(as_if - ONSET, 0) / WIDTH) ** 2.5


def write_lab_results(
    path: Path, mg_l: pd.Series, us_cm: pd.Series, rng: np.random.Generator
) -> None:
    """Quarterly. `mg_l` is the feed's salts by day."""
    rows, strength = [], mg_l / WATER_MG_L
    for day in strength.index[-25::-91][::-1]:
        results = [
            (name, f"{value * strength[day] * rng.normal(1, 0.012):.4g}", "mg/L")
            for name, value in WATER.items()
        ]
        results += [
            ("Barium", f"{rng.normal(45, 3):.0f}", "ug/L"),
            ("Orthophosphate as P", "<0.01", "mg/L"),
            ("pH", f"{FEED_PH:.1f}", ""),
            ("Conductivity", f"{us_cm[day]:.0f}", "uS/cm"),
        ]
        rows += [(f"{day:%Y-%m-%d}", "RO feed", *result) for result in results]
        rows += [(f"{day:%Y-%m-%d}", "Permeate", "Chloride", f"{rng.normal(19, 2):.1f}", "mg/L")]
    table = pd.DataFrame(rows, columns=["Sampled", "Sample point", "Analyte", "Result", "Units"])
    table.to_csv(path, index=False, lineterminator="\n")
