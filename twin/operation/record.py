"""How a train has run, day by day."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from twin.physics.energy import Pumping
from twin.physics.march import Bank
from twin.physics.points import Points, Running, as_run
from twin.physics.water import Water
from twin.stats.arrays import Array

RARE = 0.5  # percent of days: a duty that was only run on fewer is no part of the record's range


@dataclass(frozen=True, eq=False)
class OperatingRecord:
    """A train's operating points, shaped (stages, days), on the days when it could be solved."""

    banks: tuple[Bank, ...]
    water: Water
    pumping: Pumping
    flow_exponent: float
    max_feed_bar: float
    days: pd.DatetimeIndex
    points: Points

    def until(self, day: pd.Timestamp) -> "OperatingRecord":
        count = self.days.searchsorted(day, "right")
        points = Points(*(each[:, :count] for each in self.points))
        return replace(self, days=self.days[:count], points=points)

    def running(
        self,
        days: int | slice | np.ndarray,
        osmotic_ratio: float = 1.0,
        flow_exponent: ArrayLike | None = None,
    ) -> Running:
        """The membranes and the duty on a day, or on several, by position in `days`."""
        terms = tuple(osmotic_ratio * term for term in self.water.osmotic)
        exponent = np.asarray(self.flow_exponent if flow_exponent is None else flow_exponent)
        water = self.water._replace(osmotic=(terms[0], terms[1], terms[2], terms[3]))
        points = Points(*(each[:, days] for each in self.points))
        membranes, duty = as_run(self.banks, water, self.pumping, exponent, points)
        return Running(membranes, duty._replace(max_feed_bar=self.max_feed_bar))

    @property
    def permeate_m3h(self) -> Array:
        return self.points.permeate_m3h.sum(axis=0)

    @property
    def recovery(self) -> Array:
        return self.permeate_m3h / (self.points.feed_m3h[0] - self.points.recycle_m3h[0])

    @property
    def has_salt(self) -> np.ndarray:
        """By stage, whether a meter gives its permeate's salinity."""
        return self.points.permeate_tds_mg_l[:, -1] > 0

    @property
    def has_drop(self) -> np.ndarray:
        return np.isfinite(self.points.npd_bar[:, -1])


def range_of(values: Array) -> tuple[float, float]:
    """The lowest and highest by day, but for freak days; today's always counts."""
    low, high = np.nanpercentile(values, [RARE, 100 - RARE])
    return float(np.fmin(low, values[-1])), float(np.fmax(high, values[-1]))
