"""From one sample point's results to whole analyses, and how far each can be trusted."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from twin.physics.ions import CARBONATES, IONS, charge_imbalance, equivalents

MAJOR_IONS = ("Ca", "Mg", "Na", "Cl", "SO4", "alkalinity")
# Standard Methods 1030 E accepts 5 %, or 0.2 meq/L. At twice that, a figure is plainly wrong.
DOUBTFUL_IMBALANCE, WRONG_IMBALANCE, LEAST_IMBALANCE_MEQ_L = 0.05, 0.10, 0.2
DOUBTFUL_CONDUCTIVITY = 0.15  # PHREEQC's own databases differ by 8 %
DAYS_APART = 7


@dataclass(frozen=True)
class LabSample:
    """A day's analysis. What was not measured that day is the last that was."""

    day: pd.Timestamp
    analysis: dict[str, float]
    is_complete: bool  # whether that day's results have all the major ions
    conductivity_us_cm: float  # as the laboratory measured it, or NaN

    @property
    def imbalance(self) -> float:
        """NaN where it cannot be judged."""
        if not self.is_complete:
            return np.nan
        cations, anions = equivalents(self.analysis)
        return charge_imbalance(self.analysis) * (abs(cations - anions) > LEAST_IMBALANCE_MEQ_L)

    @property
    def is_wrong(self) -> bool:
        return abs(self.imbalance) > WRONG_IMBALANCE


def samples_of(results: pd.DataFrame) -> list[LabSample]:
    """From rows of `water_analyses`. A result below detection counts as half its limit.

    Of frequent samples one a week is kept, with the complete ones and the last. One that does not
    balance lends nothing to those after it.
    """
    values = results["value"].where(~results["below_detection"], results["value"].fillna(0) / 2)
    by_day: dict[pd.Timestamp, dict[str, float]] = {}
    for day, analyte, value in zip(results["day"], results["analyte"], values, strict=True):
        by_day.setdefault(day, {})[analyte] = value
    samples: list[LabSample] = []
    known: dict[str, float] = {}
    for day, measured in sorted(by_day.items()):
        if "alkalinity" not in measured and "HCO3" in measured:
            meq_l = sum(measured.get(n, 0) / i.g_mol * -i.charge for n, i in CARBONATES.items())
            measured["alkalinity"] = meq_l * IONS["alkalinity"].g_mol
        own = {name: value for name, value in measured.items() if name in (*IONS, "pH")}
        is_complete = own.keys() >= set(MAJOR_IONS)
        sample = LabSample(day, known | own, is_complete, measured.get("conductivity", np.nan))
        known = known if sample.is_wrong else sample.analysis
        if any(own.get(name) for name in IONS):
            samples.append(sample)
    kept = samples[:1]
    for sample in samples[1:]:
        is_due = (sample.day - kept[-1].day).days >= DAYS_APART
        if is_due or sample is samples[-1] or sample.is_complete > kept[-1].is_complete:
            kept.append(sample)
    return kept
