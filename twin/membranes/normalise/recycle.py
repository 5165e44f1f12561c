"""Concentrate that returns to the feed. The membranes see more flow than the train's meters do,
and saltier water: Qf + Qr, at (Qf Cf + Qr Cc) / (Qf + Qr). A stage's own meters are at its vessels.
"""

import numpy as np

from twin.membranes.normalise.design import Readings, TrainDesign
from twin.membranes.normalise.hydraulics import hydraulics
from twin.membranes.normalise.salinity import CONCENTRATE, FEED, PERMEATE, UPSTREAM, conductivities
from twin.physics import balances
from twin.stats.arrays import Array

RECYCLE = "recycle_flow"


def at_the_membranes(design: TrainDesign, readings: Readings) -> dict[str, Array]:
    """The train's readings, as meters inside the loop would give them."""
    meters = dict(readings)
    if design.recycle_m3h and RECYCLE not in meters:
        meters[RECYCLE] = np.full_like(next(iter(meters.values())), design.recycle_m3h)
    if RECYCLE not in meters or "npd" in meters:
        return meters
    recycle, recovery = meters[RECYCLE], meters.pop("recovery", None)
    outside = {"concentrate_flow", UPSTREAM}
    outside |= set() if design.feed_includes_recycle else {"feed_flow", FEED}
    fresh = {name: meters.pop(name) for name in (FEED, UPSTREAM) if name in outside & set(meters)}
    meters |= {name: meters[name] + recycle for name in outside & set(meters)}

    flows = hydraulics(design, meters).values
    if recovery is None and FEED in fresh and CONCENTRATE in meters:
        passing = np.nan_to_num(meters.get(PERMEATE, 0.0))
        recovery = balances.share_in_mixture(fresh[FEED], passing, meters[CONCENTRATE])
    if recovery is not None and not {"feed_flow", "permeate_flow"} <= set(flows):
        meters |= _second_flow(flows, recycle, recovery)
        flows = hydraulics(design, meters).values
    if not {"feed_flow", "permeate_flow"} <= set(flows):
        return meters

    passing = np.nan_to_num(conductivities(design, meters, flows).get(PERMEATE, 0.0))
    share, recovery = recycle / flows["feed_flow"], whole_recovery(flows | {RECYCLE: recycle})
    for name, values in fresh.items():
        returned = balances.concentrate_salinity(values, passing, recovery)
        meters[name] = (1 - share) * values + share * returned
    return meters


def whole_recovery(streams: Readings) -> Array:
    """The permeate as a share of the feed before the recycle joins it."""
    return balances.fraction(streams["permeate_flow"] / (streams["feed_flow"] - streams[RECYCLE]))


def fresh_feed_us_cm(streams: Readings) -> Array:
    """The feed's conductivity before the recycle joins it."""
    feed, recycle = streams["feed_flow"], streams[RECYCLE]
    return (feed * streams[FEED] - recycle * streams[CONCENTRATE]) / (feed - recycle)


def _second_flow(flows: Readings, recycle: Array, recovery: Array) -> dict[str, Array]:
    if "permeate_flow" in flows:
        return {"concentrate_flow": flows["permeate_flow"] * (1 / recovery - 1) + recycle}
    if "concentrate_flow" in flows:
        return {"permeate_flow": (flows["concentrate_flow"] - recycle) / (1 / recovery - 1)}
    if "feed_flow" in flows:
        return {"permeate_flow": (flows["feed_flow"] - recycle) * recovery}
    return {}
