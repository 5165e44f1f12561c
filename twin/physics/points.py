"""From how a train ran to the membranes and the duty that `operate` takes."""

from typing import NamedTuple

import numpy as np

from twin.physics import march
from twin.physics.balances import concentrate_salinity
from twin.physics.energy import Pumping, StagePoints
from twin.physics.march import Bank
from twin.physics.train import Duty, Membranes
from twin.physics.water import Water
from twin.stats.arrays import Array


class Points(NamedTuple):
    """Each stage's operating point, shaped (stages, ...). The feed is the one that the membranes
    see, with the recycle. The permeate's salinity and the NPD are NaN where nothing meters them."""

    feed_m3h: Array
    permeate_m3h: Array
    feed_bar: Array
    dp_bar: Array
    permeate_bar: Array
    feed_tds_mg_l: Array
    permeate_tds_mg_l: Array
    npd_bar: Array
    temperature_c: Array
    recycle_m3h: Array


class Running(NamedTuple):
    """A train as it runs: `operate(*running)` gives its readings back."""

    membranes: Membranes
    duty: Duty


def as_run(
    banks: tuple[Bank, ...],
    water: Water,
    pumping: Pumping,
    flow_exponent: Array | float,
    points: Points,
) -> Running:
    """The membranes that give these points. With no permeate salinity, they pass no salt.

    Flows and salt are carried down from the first stage's feed, so that the balances close.
    """
    flow, tds, degrees = points.feed_m3h[0], points.feed_tds_mg_l[0], points.temperature_c[0]
    npd = np.where(np.isnan(points.npd_bar), points.dp_bar, points.npd_bar)
    found = []
    with np.errstate(all="ignore"):
        for s, bank in enumerate(banks):
            made, made_tds = points.permeate_m3h[s], np.nan_to_num(points.permeate_tds_mg_l[s])
            pressures = points.feed_bar[s], points.dp_bar[s], points.permeate_bar[s]
            duty = march.StageDuty(flow, tds, *pressures, degrees)
            reference = (2 * flow - made) * (npd[s] / points.dp_bar[s]) ** (1 / flow_exponent)
            found.append((*march.permeabilities(bank, water, duty, made, made_tds), reference))
            flow, tds = flow - made, concentrate_salinity(tds, made_tds, made / flow)
        recycle, permeate = points.recycle_m3h[0], points.permeate_m3h.sum(axis=0)
        fresh = points.feed_m3h[0] - recycle
        fresh_tds = (points.feed_m3h[0] * points.feed_tds_mg_l[0] - recycle * tds) / fresh
        recovery = permeate / fresh
    a, b, reference = (np.array(each) for each in zip(*found, strict=True))
    lift = np.concatenate([0 * points.feed_bar[:1], StagePoints(*points[:4]).lift_bar])
    return Running(
        Membranes(banks, a, b, npd, reference, degrees, flow_exponent),
        Duty(
            water,
            fresh_tds,
            recovery,
            permeate,
            temperature_c=degrees,
            permeate_bar=points.permeate_bar,
            lift_bar=lift,
            recycle_m3h=recycle,
            pumping=pumping,
        ),
    )
