"""Every stage's flows and pressures, from whichever are metered.

What the balances leave open is shared among the stages concerned as if their membranes were alike.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from twin.membranes.normalise import lumped, salinity
from twin.membranes.normalise.design import Readings, TrainDesign, key, of_stage
from twin.physics import balances
from twin.physics.balances import Sum, derive
from twin.physics.water import BRACKISH, STANDARD_C
from twin.stats.arrays import Array

FLOWS = ("feed_flow", "concentrate_flow", "permeate_flow")  # in, out, and their difference
PRESSURES = ("feed_pressure", "concentrate_pressure", "dp")
ASSUMED_DROP_BAR = 0.15  # across one element, for want of any meter; clean ones have 0.1 to 0.25
IDLE_DP_BAR = 0.05
IDLE_RECOVERY = 0.05
SHARING_ROUNDS = 8
Groups = list[tuple[int, ...]]


@dataclass(frozen=True)
class Hydraulics:
    """`values` has what is determined, by signal. A mismatch is None with no redundant meter."""

    values: dict[str, Array]
    sharing_flow: Groups  # stages whose permeate is known only together
    sharing_drop: Groups
    flow_mismatch: Array | None  # as a share of the train's feed
    pressure_mismatch: Array | None  # as a share of its feed pressure


def hydraulics(design: TrainDesign, meters: Readings) -> Hydraulics:
    flows, flow_mismatch = _flows(design, meters)
    pressures, pressure_mismatch = _pressures(design, meters)
    unsplit_flow = list(_unsplit(flows, FLOWS, design.stages))
    unsplit_drop = list(_unsplit(pressures, PRESSURES, design.stages, design.boosted))

    def shared_out(weights: dict[int, Array | float]) -> dict[str, Array]:
        values = derive(flows | _shares(unsplit_flow, "permeate_flow", weights), _flow_sums(design))
        drops = {i: _friction(design, values, i) for group, _ in unsplit_drop for i in group}
        shares = _shares(unsplit_drop, "dp", drops)
        return values | derive(pressures | shares, _pressure_sums(design))

    areas = {stage: design.banks[stage - 1].area_m2 for group, _ in unsplit_flow for stage in group}
    weights: dict[int, Array | float] = dict(areas)
    values = shared_out(weights)
    if areas and _has_pressures(design, values):
        for round_ in range(SHARING_ROUNDS):
            salt = salinity.conductivities(design, salinity.without_permeates(meters), values)
            known = with_assumed_drops(design, {**meters, **values, **salt})
            for stage, area in areas.items():
                wanted = area * _driving_bar(design, known, stage)
                weights[stage] = (weights[stage] + wanted) / 2 if round_ else wanted
            values = shared_out(weights)
    by_flow, by_drop = ([group for group, _ in each] for each in (unsplit_flow, unsplit_drop))
    return Hydraulics(values, by_flow, by_drop, flow_mismatch, pressure_mismatch)


def boosters_shown(design: TrainDesign, meters: Readings, drops: Mapping[int, float]) -> list[int]:
    """Stages whose own feed meter reads higher than the stages before could leave it.

    `drops` are the usual pressure drops, by stage, as they follow with no further booster.
    """
    found = set()
    for stage in (stage for stage, drop in drops.items() if drop < 0):
        for later in design.stages[stage:]:
            if key(later - 1, "concentrate_pressure") in meters:
                break
            if key(later, "feed_pressure") in meters:
                found.add(later)
                break
    return sorted(found)


def is_idle(values: Readings) -> np.ndarray:
    """Rows with no pressure drop or next to no permeate. A negative drop is a sensor's fault."""
    permeate, feed = (values.get(name, np.nan) for name in ("permeate_flow", "feed_flow"))
    # Stage by stage, as a booster can make up for the drop of the whole train.
    drops = [abs(drop) for name, drop in values.items() if name.endswith("dp")]
    largest = np.fmax.reduce(drops) if drops else np.nan
    return np.logical_or(largest < IDLE_DP_BAR, permeate <= IDLE_RECOVERY * feed)


def permeate_bar(values: Readings, stage: int) -> Array | float:
    return values.get(key(stage, "permeate_pressure"), values.get("permeate_pressure", 0.0))


def with_assumed_drops(design: TrainDesign, values: Readings) -> dict[str, Array]:
    """For figures that barely feel the pressure drop, and so need not be lost for want of it."""
    ones = np.ones_like(next(iter(values.values())))
    banks = enumerate(design.banks, 1)
    drops = {key(i, "dp"): ASSUMED_DROP_BAR * bank.elements * ones for i, bank in banks}
    return derive({**drops, **values}, _pressure_sums(design))


def _sums(names: tuple[str, str, str], stages: range) -> list[Sum]:
    inlet, outlet, difference = names
    return [
        Sum(inlet, (key(1, inlet),)),
        Sum(outlet, (key(stages[-1], outlet),)),
        Sum(difference, tuple(key(stage, difference) for stage in stages)),
        *(Sum(key(i, inlet), (key(i, outlet), key(i, difference))) for i in stages),
    ]


def _links(names: tuple[str, str, str], stages: range) -> list[Sum]:
    return [Sum(key(i + 1, names[0]), (key(i, names[1]),)) for i in stages[:-1]]


def _flow_sums(design: TrainDesign) -> list[Sum]:
    return [Sum(FLOWS[0], FLOWS[1:]), *_sums(FLOWS, design.stages), *_links(FLOWS, design.stages)]


def _pressure_sums(design: TrainDesign) -> list[Sum]:
    lifted = [key(stage, PRESSURES[0]) for stage in design.boosted]
    links = [link for link in _links(PRESSURES, design.stages) if link.total not in lifted]
    return [*_sums(PRESSURES, design.stages), *links]


def _has_pressures(design: TrainDesign, values: Readings) -> bool:
    known = with_assumed_drops(design, values)
    return all(key(stage, "feed_pressure") in known for stage in design.stages)


def _flows(design: TrainDesign, meters: Readings) -> tuple[dict[str, Array], Array | None]:
    """A redundant meter stands in for one that is unsound. If they disagree, none is believed."""
    sums = _flow_sums(design)
    flows = {name: values for name, values in meters.items() if name.endswith(FLOWS)}
    expected = balances.by_the_others(flows, sums)
    mismatch = None
    if expected:
        largest: Array = np.fmax.reduce(list(flows.values()))
        feed = derive(flows, sums).get("feed_flow", largest)
        lost = np.fmax.reduce([abs(flows[name] - expected[name]) for name in expected])
        mismatch = lost / np.where(feed > 0, feed, np.nan)
        flows |= {n: np.where(np.isnan(flows[n]), expected[n], flows[n]) for n in expected}
        unbalanced = mismatch > design.flow_imbalance_share
        flows = {name: np.where(unbalanced, np.nan, values) for name, values in flows.items()}
    flows = derive(flows, sums)
    while more := next(_by_salt(design.stages, meters, flows), None):
        flows = derive(flows | more, sums)
    return flows, mismatch


def _by_salt(stages: range, meters: Readings, flows: Readings) -> Iterator[dict[str, Array]]:
    """Flows that the meters of flow leave open, but a recovery or a salt balance gives."""
    along = salinity.metered_feed_side(meters, stages)
    for stage in (0, *stages):
        known = [flow for flow in FLOWS if key(stage, flow) in flows]
        feed, concentrate = along[stage - 1 : stage + 1] if stage else (along[0], along[-1])
        recovery = None if stage else meters.get("recovery")
        if len(known) == 1 and recovery is None and feed is not None and concentrate is not None:
            names = [key(stage, salinity.PERMEATE), salinity.PERMEATE]
            passing: Array = next((meters[name] for name in names if name in meters), 0 * feed)
            fresh = np.where(passing < feed, passing, 0)
            recovery = balances.share_in_mixture(feed, fresh, concentrate)
        if len(known) == 1 and recovery is not None:
            shares = dict(zip(FLOWS, (np.ones_like(recovery), 1 - recovery, recovery), strict=True))
            whole = flows[key(stage, known[0])] / shares[known[0]]
            yield {key(stage, flow): whole * shares[flow] for flow in FLOWS if flow not in known}

    unknown = [stage for stage in stages if key(stage, "permeate_flow") not in flows]
    all_salts = all(key(stage, salinity.PERMEATE) in meters for stage in (0, *stages))
    if len(unknown) == 2 and "permeate_flow" in flows and all_salts:
        water = flows["permeate_flow"]
        salt = water * meters[salinity.PERMEATE]
        for stage in (stage for stage in stages if stage not in unknown):
            own = flows[key(stage, "permeate_flow")]
            water, salt = water - own, salt - own * meters[key(stage, salinity.PERMEATE)]
        pair = [meters[key(stage, salinity.PERMEATE)] for stage in unknown]
        share = balances.share_in_mixture(salt / water, *pair)
        yield {key(unknown[0], "permeate_flow"): water * share}


def _pressures(design: TrainDesign, meters: Readings) -> tuple[dict[str, Array], Array | None]:
    """A stage is fed at the pressure that the one before leaves, unless it has its own meter."""
    pressures = {name: values for name, values in meters.items() if name.endswith(PRESSURES)}
    sums = _sums(PRESSURES, design.stages)
    found = derive(derive(pressures, sums), _pressure_sums(design))
    expected = balances.by_the_others(pressures, sums)
    if not expected or "feed_pressure" not in found:
        return found, None
    off = np.fmax.reduce([abs(pressures[name] - expected[name]) for name in expected])
    return found, off / found["feed_pressure"]


def _unsplit(
    known: Readings, names: tuple[str, str, str], stages: range, boosted: tuple[int, ...] = ()
) -> Iterator[tuple[tuple[int, ...], Array]]:
    """Groups of stages whose permeate, or pressure drop, is known only in total; and the total."""
    inlet, outlet, part = names
    spans, start = [], None
    for stage in stages:
        if key(stage, inlet) in known:
            start = stage
        elif stage in boosted:
            start = None
        if start and key(stage, outlet) in known:
            total = known[key(start, inlet)] - known[key(stage, outlet)]
            spans.append((range(start, stage + 1), total))
            start = None
    if not any(len(span) > 1 for span, _ in spans) and part in known:
        spans = [(stages, known[part])]
    for span, total in spans:
        if group := tuple(stage for stage in span if key(stage, part) not in known):
            yield group, total - sum(known[key(i, part)] for i in span if i not in group)


def _shares(
    unsplit: list[tuple[tuple[int, ...], Array]], part: str, weights: dict[int, Array | float]
) -> dict[str, Array]:
    return {
        key(stage, part): total * weights[stage] / sum(weights[each] for each in group)
        for group, total in unsplit
        for stage in group
    }


def _friction(design: TrainDesign, flows: Readings, stage: int) -> Array | float:
    bank, own = design.banks[stage - 1], of_stage(flows, stage)
    flow = own.get("feed_flow", np.nan) + own.get("concentrate_flow", np.nan)
    return bank.elements * np.power(flow / bank.vessels, design.flow_exponent)


def _driving_bar(design: TrainDesign, values: Readings, stage: int) -> Array:
    own = of_stage(values, stage)
    factor = lumped.concentration_factor(
        balances.fraction(np.divide(own.get("permeate_flow", np.nan), own.get("feed_flow", np.nan)))
    )
    per_us_cm = design.tds_per_conductivity or BRACKISH.tds_per_conductivity
    tds = np.nan_to_num(own.get(salinity.FEED, 0.0) * factor * per_us_cm)
    pressures = own["dp"], permeate_bar(values, stage)
    osmotic = lumped.makers_osmotic_bar(tds, STANDARD_C)
    driving = lumped.driving_pressure_bar(own["feed_pressure"], *pressures, osmotic)
    return np.maximum(driving, 0.02 * own["feed_pressure"])
