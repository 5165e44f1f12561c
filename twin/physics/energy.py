"""The power that a train's pumps draw."""

from typing import NamedTuple

import numpy as np

from twin.stats.arrays import Array

M3H_BAR_PER_KW = 36


class Pumping(NamedTuple):
    """`recovery_device_efficiency` is 0 where the concentrate's pressure is thrown away."""

    pump_efficiency: float = 0.8
    suction_bar: float = 0.0
    recovery_device_efficiency: float = 0.0


class StagePoints(NamedTuple):
    """How a train runs. Each is shaped (stages, cases)."""

    feed_m3h: Array
    permeate_m3h: Array
    feed_bar: Array
    dp_bar: Array

    @property
    def lift_bar(self) -> Array:
        """The rise in pressure before each stage after the first; below 0, a loss in its pipes."""
        return self.feed_bar[1:] - self.feed_bar[:-1] + self.dp_bar[:-1]


def power_kw(pumping: Pumping, points: StagePoints) -> Array:
    """Flow times lift over efficiency, for the feed pump and every booster.

    With an energy recovery device only the permeate's flow is lifted from suction. The rest needs
    the feed pressure less the device's efficiency times the concentrate's pressure.
    """
    feed, feed_bar = points.feed_m3h[0], points.feed_bar[0]
    lift = np.maximum(feed_bar - pumping.suction_bar, 0)
    work = feed * lift + (points.feed_m3h[1:] * np.maximum(points.lift_bar, 0)).sum(axis=0)
    if pumping.recovery_device_efficiency:
        returned_bar = pumping.recovery_device_efficiency * (points.feed_bar - points.dp_bar)[-1]
        concentrate = feed - points.permeate_m3h.sum(axis=0)
        work += concentrate * (np.maximum(feed_bar - returned_bar, 0) - lift)
    return work / M3H_BAR_PER_KW / pumping.pump_efficiency
