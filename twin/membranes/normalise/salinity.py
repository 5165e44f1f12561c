"""Every stream's conductivity, from those that are metered, and readings that cannot be true."""

from collections.abc import Mapping

import numpy as np

from twin.membranes.normalise import lumped
from twin.membranes.normalise.design import Readings, TrainDesign, key
from twin.physics import balances
from twin.stats.arrays import Array

FEED, PERMEATE, CONCENTRATE = (
    f"{stream}_conductivity" for stream in ("feed", "permeate", "concentrate")
)
UPSTREAM = "upstream_us_cm"  # of the water that the trains before this one send it
DEAD_SHARE = 0.1  # of its usual reading: the meter's sample line is shut, or its cell is dry
DEAD_US_CM = 100


def feed_side_meters(meters: Readings, stages: range) -> list[list[str]]:
    """The meters on the train's feed, and then on each stage's concentrate; the best first."""
    last = stages[-1]
    places = [[key(1, FEED), FEED]]
    places += [[key(i + 1, FEED), key(i, CONCENTRATE)] for i in stages[:-1]]
    places += [[key(last, CONCENTRATE), CONCENTRATE]]
    return [[name for name in place if name in meters] for place in places]


def first_known(*choices: Array | None) -> Array | None:
    """Row by row, the first that is not NaN. None if there is nothing to choose from."""
    found = None
    for values in choices:
        if values is not None:
            found = values if found is None else np.where(np.isnan(found), values, found)
    return found


def metered_feed_side(meters: Readings, stages: range) -> list[Array | None]:
    places = feed_side_meters(meters, stages)
    return [first_known(*(meters[name] for name in place)) for place in places]


def dead_feed_side(meters: Readings, stages: range, usual: Mapping[str, float]) -> dict[str, Array]:
    """For each feed-side meter, the rows in which it reads next to nothing."""
    permeates = [values for name, values in meters.items() if name.endswith(PERMEATE)]
    freshest = np.fmin.reduce(permeates) if permeates else 0
    return {
        name: (meters[name] <= DEAD_SHARE * np.nan_to_num(usual.get(name, 0)))
        | (meters[name] <= np.minimum(freshest, DEAD_US_CM))
        for place in feed_side_meters(meters, stages)
        for name in place
    }


def impossible_permeate(
    design: TrainDesign, meters: Readings, flows: Readings
) -> dict[str, np.ndarray]:
    """For each permeate meter, the rows in which it reads nothing, or more than its feed."""
    found = conductivities(design, without_permeates(meters), flows)
    return {
        name: (meters[name] <= 0) | (meters[name] >= found.get(key(stage, FEED), np.inf))
        for stage in (0, *design.stages)
        if (name := key(stage, PERMEATE)) in meters
    }


def conductivities(
    design: TrainDesign, meters: Readings, flows: Readings, held_feed: Array | None = None
) -> dict[str, Array]:
    """The conductivity of each stream that the meters determine.

    Conductivity rises more slowly than salinity, so the balance from the feed is preferred to a
    meter further down. Where no meter gives the feed's, the trains upstream do, or `held_feed`.
    """
    stages = design.stages
    metered = metered_feed_side(meters, stages)
    recoveries = [recovery_of(flows, stage) for stage in stages]
    found = _permeates(design, meters, flows)
    passing = [np.nan_to_num(found.get(key(stage, PERMEATE), 0.0)) for stage in stages]

    feed = metered[-1]
    for i in reversed(range(len(stages))):
        recovery = recoveries[i]
        if feed is not None and recovery is not None:
            feed = first_known(metered[i], balances.feed_salinity(feed, passing[i], recovery))
        else:
            feed = metered[i]
    feed = first_known(feed, meters.get(UPSTREAM))
    along = [None if feed is None else first_known(feed, held_feed)]
    for i, recovery in enumerate(recoveries):
        before, after = along[-1], None
        if before is not None and recovery is not None:
            after = balances.concentrate_salinity(before, passing[i], recovery)
        along.append(first_known(after, metered[i + 1]))

    named = {FEED: along[0], CONCENTRATE: along[-1]}
    for stage in stages:
        named |= {key(stage, FEED): along[stage - 1], key(stage, CONCENTRATE): along[stage]}
    return found | {name: values for name, values in named.items() if values is not None}


def salt_mismatch(meters: Readings, found: Readings, stages: range) -> Array | None:
    """The largest share by which a feed-side meter is off the balance; None with under two."""
    names = [name for place in feed_side_meters(meters, stages) for name in place if name in found]
    if len(names) < 2:
        return None
    return np.fmax.reduce([abs(meters[name] / found[name] - 1) for name in names])


def sharing_a_permeate_meter(meters: Readings, stages: range) -> tuple[int, ...]:
    """The stages whose permeate is metered only in the train's, if there are several."""
    unmetered = tuple(stage for stage in stages if key(stage, PERMEATE) not in meters)
    return unmetered if PERMEATE in meters and len(unmetered) > 1 else ()


def without_permeates(meters: Readings) -> dict[str, Array]:
    return {name: values for name, values in meters.items() if not name.endswith(PERMEATE)}


def recovery_of(flows: Readings, stage: int) -> Array | None:
    feed, permeate = (flows.get(key(stage, flow)) for flow in ("feed_flow", "permeate_flow"))
    return None if feed is None or permeate is None else balances.fraction(permeate / feed)


def _permeates(design: TrainDesign, meters: Readings, flows: Readings) -> dict[str, Array]:
    stages = design.stages
    found = {name: values for name, values in meters.items() if name.endswith(PERMEATE)}
    if len(stages) == 1:
        only = first_known(found.get(key(1, PERMEATE)), found.get(PERMEATE))
        return {} if only is None else {PERMEATE: only, key(1, PERMEATE): only}
    if not all(
        key(stage, flow) in flows for stage in stages for flow in ("feed_flow", "permeate_flow")
    ):
        return found

    flow = {stage: flows[key(stage, "permeate_flow")] for stage in stages}
    unmetered = [stage for stage in stages if key(stage, PERMEATE) not in found]
    salt = sum(flow[s] * found[key(s, PERMEATE)] for s in stages if s not in unmetered)
    if not unmetered:
        return {PERMEATE: np.asarray(salt / sum(flow.values()))} | found
    if PERMEATE in found:
        # Like membranes pass salt in proportion to their area and the salinity beside them.
        weights = {i: design.banks[i - 1].area_m2 * _saltiness(flows, i) for i in unmetered}
        rest = found[PERMEATE] * sum(flow.values()) - salt
        rest = np.where(rest > 0, rest, np.nan) / sum(weights.values())
        found |= {key(stage, PERMEATE): rest * weights[stage] / flow[stage] for stage in unmetered}
    return found


def _saltiness(flows: Readings, stage: int) -> Array:
    feed, permeate = flows[key(stage, "feed_flow")], flows[key(stage, "permeate_flow")]
    factor = lumped.concentration_factor(balances.fraction(permeate / feed))
    return factor / feed
