"""The power that a train's pumps draw, and the pressure that given membranes need."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from twin.physics import march
from twin.physics.balances import concentrate_salinity
from twin.physics.march import Bank
from twin.physics.water import Water
from twin.stats.arrays import Array

M3H_BAR_PER_KW = 36
MOST_TRIALS = 15
TOLERANCE = 1e-3  # of the permeate flow, before a last correction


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


def with_other_membranes(
    banks: Sequence[Bank],
    water: Water,
    guess: StagePoints,
    lift_bar: Array,
    duties: Sequence[march.Duty],
    a_lmh_bar: Array,
    b_lmh: Array,
    flow_exponent: float,
) -> StagePoints:
    """How membranes of this A and B would run to make as much water from the same feed.

    The feed pressure is found by the secant method, from that of `guess`. `duties` give the feed
    and the permeate pressures. Boosters keep their lift, and each pressure drop follows its
    stage's flow. NaN where no pressure would do.
    """
    target = guess.permeate_m3h.sum(axis=0)
    feed_tds, temperature = np.asarray(duties[0].feed_tds_mg_l), np.asarray(duties[0].temperature_c)
    permeate_bar = np.array([duty.permeate_bar for duty in duties])
    mean_flow = guess.feed_m3h - guess.permeate_m3h / 2
    feed, made, feed_bar, dp = (np.array(each) for each in guess)
    # Each bar gives this much more water, until the salt that it leaves behind pushes back.
    slope = np.sum([bank.area_m2 * a for bank, a in zip(banks, a_lmh_bar, strict=True)], 0) / 2000
    last_step, last_error = np.zeros_like(target), np.zeros_like(target)
    at = np.flatnonzero(np.isfinite(target + slope))
    solved = np.zeros(len(target), dtype=bool)

    for trial in range(MOST_TRIALS):
        tds = feed_tds[at]
        for i, bank in enumerate(banks):
            if i:
                feed[i, at] = feed[i - 1, at] - made[i - 1, at]
                feed_bar[i, at] = feed_bar[i - 1, at] - dp[i - 1, at] + lift_bar[i - 1, at]
            duty = march.Duty(
                feed[i, at], tds, feed_bar[i, at], dp[i, at], permeate_bar[i, at], temperature[at]
            )
            made[i, at], made_tds = march.permeate(
                bank, water, duty, a_lmh_bar[i, at], b_lmh[i, at]
            )
            tds = concentrate_salinity(tds, made_tds, made[i, at] / feed[i, at])
        error = made[:, at].sum(axis=0) - target[at]
        if trial:
            secant = (error - last_error[at]) / last_step[at]
            slope[at] = np.clip(secant, slope[at] / 3, slope[at] * 3)
        limit = 0.3 * (feed_bar[0, at] - permeate_bar[0, at])
        last_step[at], last_error[at] = np.clip(-error / slope[at], -limit, limit), error
        feed_bar[:, at] += last_step[at]
        made[:, at] *= target[at] / (target[at] + error)
        feed[1:, at] = feed[0, at] - np.cumsum(made[:-1, at], axis=0)
        flow_ratio = (feed[:, at] - made[:, at] / 2) / mean_flow[:, at]
        before, dp[:, at] = dp[:, at], guess.dp_bar[:, at] * flow_ratio**flow_exponent
        feed_bar[1:, at] -= np.cumsum(dp[:, at] - before, axis=0)[:-1]
        moved = np.maximum(abs(error) / target[at], abs(dp[:, at] - before).sum(axis=0) / limit)
        solved[at] = moved < TOLERANCE
        at = at[(moved >= TOLERANCE) & (last_step[at] != 0)]
        if not len(at):
            break
    return StagePoints(*(np.where(solved, each, np.nan) for each in (feed, made, feed_bar, dp)))
