"""The measures of a stage's condition. Everything else is written once, over this list."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from twin.stats.arrays import Array

AGEING_A_YEAR = 0.1  # the rise in salt passage that makers' design guides allow for


@dataclass(frozen=True)
class Measure:
    """One normalised figure that fouling or damage moves.

    `column` holds it in `stage_daily`. `worse` is +1 if it rises as the stage gets worse, else -1.
    `warning` and `critical` are the default limits, which the keys `warning_<limit_key>` and
    `critical_<limit_key>` of `[limits]` replace. If `relative`, a limit is a share of the level
    after the last cleaning that worked; else it is in the measure's own unit. If it `ages`, time
    and cleanings worsen it for good, whatever the fouling.

    `least_recovery` is the smallest step, as a share, that can show a cleaning; None if no step
    does. `change_per_degc` is the share by which warmer water moves it, where the temperature is
    not measured. `finding` is the kind of its warnings, by default `<name>_limit`.
    """

    name: str
    column: str
    words: str
    unit: str
    worse: Literal[1, -1]
    limit_key: str
    warning: float
    critical: float
    relative: bool = True
    ages: bool = False
    least_recovery: float | None = None
    change_per_degc: float = 0.0
    finding: str = ""

    def burden(self, value: ArrayLike, clean: ArrayLike) -> Array:
        """Fouling as a multiple of the clean resistance: 0 when new, and rising as it worsens."""
        return (np.asarray(value, dtype=float) / np.asarray(clean)) ** self.worse - 1

    def value_at(self, burden: ArrayLike, clean: ArrayLike) -> Array:
        """The inverse of `burden`."""
        return np.asarray(clean) * (1 + np.asarray(burden, dtype=float)) ** self.worse

    def change(self, value: ArrayLike, level: ArrayLike) -> Array:
        """The share of `level` by which `value` is worse than it."""
        return self.worse * (np.asarray(value, dtype=float) / np.asarray(level) - 1)

    def aged(self, days: ArrayLike) -> Array:
        """The factor by which time alone may have moved it."""
        return (1 + AGEING_A_YEAR * self.ages) ** (self.worse * np.asarray(days) / 365)

    def limit_value(self, limit: float, cleaned: ArrayLike) -> Array:
        """A limit in the measure's unit, given the level after the last cleaning that worked."""
        cleaned = np.asarray(cleaned, dtype=float)
        return cleaned * (1 + self.worse * limit) if self.relative else np.full_like(cleaned, limit)

    def is_past(self, value: ArrayLike, limit_value: ArrayLike) -> np.ndarray:
        return self.worse * (np.asarray(value) - np.asarray(limit_value)) >= 0


NPD = Measure(
    "npd",
    "npd_bar",
    "NPD",
    "bar",
    worse=1,
    limit_key="npd_bar",
    warning=3.0,
    critical=3.5,
    relative=False,
    least_recovery=0.025,
    change_per_degc=-0.014,
)
PERMEABILITY = Measure(
    "permeability",
    "permeability_lmh_bar",
    "permeability",
    "L/m²/h/bar",
    worse=-1,
    limit_key="flow_loss",
    warning=0.15,
    critical=0.3,
    least_recovery=0.04,  # any stop gives back a percent or two
    change_per_degc=0.03,
    finding="permeate_flow",
)
SALT = Measure(
    "salt",
    "salt_permeability_lmh",
    "salt passage",
    "L/m²/h",
    worse=1,
    limit_key="salt_rise",
    warning=0.5,
    critical=1.0,
    ages=True,
    change_per_degc=0.03,
    finding="salt_passage",
)

MEASURES = {measure.name: measure for measure in (NPD, PERMEABILITY, SALT)}
