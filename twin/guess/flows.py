"""Flows add up: a stage's feed is its permeate and its concentrate."""

from itertools import combinations, permutations

import numpy as np

from twin.guess.pressures import BY_VALUES
from twin.guess.results import Place
from twin.guess.worksheet import Meter, Worksheet, median
from twin.stats.arrays import Array

MOST_IMBALANCE = 0.05  # of the feed
MOST_UNNAMED = 6
# Deviations as shares of the feed, and costs beside their squares
_METER_SD, _USUAL_SD, _UNUSED_COST, _NO_PERMEATE_COST = 0.015, 0.08, 7, 1


def _terms(place: Place, stages: int) -> Array:
    """A flow as a sum of the unknowns: each stage's permeate, and the last concentrate."""
    (stage, signal), unknown = place, np.arange(1, stages + 2)
    if signal == "permeate_flow":
        return np.asarray(unknown == stage if stage else unknown <= stages, float)
    return np.asarray(unknown > (0 if signal == "feed_flow" else stage or stages), float)


def _matrix(places: list[Place], stages: int) -> Array:
    return np.array([_terms(place, stages) for place in places]).reshape(-1, stages + 1)


def gives_recovery(places: list[Place], stages: int) -> bool:
    wanted = [(0, "permeate_flow"), (0, "concentrate_flow")]
    rank = np.linalg.matrix_rank
    return len(places) > 1 and rank(_matrix(places, stages)) == rank(
        _matrix(places + wanted, stages)
    )


def _usual(sheet: Worksheet, stages: int, recovery: float | None) -> Array:
    """Equations that hold in a usual train, in which every stage recovers the same share."""
    recovery = recovery or (0.45 if sheet.seawater else {1: 0.68, 2: 0.77}.get(stages, 0.86))
    each = 1 - (1 - recovery) ** (1 / stages)
    return np.eye(stages, stages + 1) - each * np.triu(np.ones((stages, stages + 1)))


def unknowns(sheet: Worksheet) -> Array:
    """Each stage's permeate and the last concentrate, in m3/h; as usual where meters are silent."""
    meters = sheet.of("_flow")
    usual = 1e-3 * _usual(sheet, sheet.stages, None)
    levels = np.r_[[meter.level for meter in meters.values()], np.zeros(sheet.stages)]
    return np.linalg.lstsq(np.r_[_matrix([*meters], sheet.stages), usual], levels)[0]


def recovery_of(sheet: Worksheet) -> float | None:
    if not gives_recovery([*sheet.of("_flow")], sheet.stages):
        return None
    flows = unknowns(sheet)
    return float(1 - flows[-1] / flows.sum())


def place_unnamed(sheet: Worksheet, recovery: float | None) -> None:
    """Where the named flows give no recovery, find the places at which the others fit best."""
    named, loose = sheet.of("_flow"), sheet.spares("flow")[:MOST_UNNAMED]
    if gives_recovery([*named], sheet.stages):
        return
    stages = sheet.stages
    places = [(0, "permeate_flow"), (0, "concentrate_flow"), (0, "feed_flow")]
    places += [(n, "permeate_flow") for n in range(1, stages + 1) if stages > 1]
    places += [(n, "concentrate_flow") for n in range(1, stages)]
    levels = np.array([meter.level for meter in loose])
    fixed = [meter.level for meter in named.values()]
    best: tuple[float, dict[Place, Meter]] = (np.inf, {})
    for count in range(1, len(loose) + 1):
        orders = np.array([*permutations(range(len(loose)), count)])
        for chosen in combinations([place for place in places if place not in named], count):
            used = [*named, *chosen]
            if not gives_recovery(used, stages):
                continue
            readings = np.c_[np.tile(fixed, (len(orders), 1)), levels[orders]]
            costs = _misfits(used, readings, _usual(sheet, stages, recovery))
            costs += _UNUSED_COST * (len(loose) - count)
            costs += _NO_PERMEATE_COST * ((0, "permeate_flow") not in used)
            costs += 0.8 * ((0, "concentrate_flow") not in used)
            costs += 1.5 * sum(stage > 0 and "concentrate" in name for stage, name in chosen)
            if costs.min() < best[0]:
                meters = [loose[n] for n in orders[costs.argmin()]]
                best = costs.min(), dict(zip(chosen, meters, strict=True))
    for place, meter in best[1].items():
        sheet.put(place, meter, BY_VALUES)


def _misfits(places: list[Place], readings: Array, usual: Array) -> Array:
    """For each row of readings, its squared distance from a balanced and usual train."""
    equations = np.r_[_matrix(places, len(usual)) / _METER_SD, usual / _USUAL_SD]
    given = np.c_[readings / _METER_SD, np.zeros((len(readings), len(usual)))]
    flows = given @ np.linalg.pinv(equations).T
    misfits = ((flows @ equations.T - given) ** 2).sum(axis=1) / flows.sum(axis=1) ** 2
    return np.where((flows > 0).all(axis=1), misfits, np.inf)


def check_balance(sheet: Worksheet) -> None:
    """Leave out flows until the others add up. Where any might be at fault, doubt them all."""
    while (share := _imbalance(meters := sheet.of("_flow"), sheet.stages)) > MOST_IMBALANCE:
        without = {
            place: _imbalance({p: m for p, m in meters.items() if p != place}, sheet.stages)
            for place in meters
        }
        suspects = [place for place in meters if without[place] <= MOST_IMBALANCE]
        # The feed's meter is the likeliest to take in other water, or to miss some.
        wrong = min(suspects or meters, key=lambda p: (p[1] != "feed_flow", without[p], -p[0]))
        reason = f"with {meters[wrong].name}, the flows miss their balance by {share:.0%}"
        sheet.throw_out(meters[wrong], reason)
        for place in suspects or meters:
            meters[place].doubt(reason)


def _imbalance(meters: dict[Place, Meter], stages: int) -> float:
    """The usual mismatch as a share of the largest flow; or 1, if a flow would be negative."""
    if len(meters) < 2:
        return 0
    matrix, readings = _matrix([*meters], stages), np.array([m.values for m in meters.values()])
    if not np.isfinite(readings).all(axis=0).any():
        readings = np.array([[meter.level] for meter in meters.values()])
    inverse = np.linalg.pinv(matrix)
    flows = inverse @ readings
    told = np.isclose(np.diag(inverse @ matrix), 1)
    if any(median(flow) <= 0 for flow in flows[told]):
        return 1
    return median(abs(matrix @ flows - readings).sum(axis=0) / abs(readings).max(axis=0).clip(1e-9))


def check_recovery(sheet: Worksheet, by_salt: float | None) -> None:
    """The flows' recovery must be possible, and agree with its own meter and with the salt."""
    recovery, meters = recovery_of(sheet), sheet.of("_flow").values()
    if recovery is None:
        return
    said, doubt = f"the flows give a recovery of {recovery:.0%}", ""
    if not 0.03 < recovery < (0.7 if sheet.seawater else 0.985):
        for meter in meters:
            sheet.throw_out(meter, f"{said}, which no such train reaches")
        return
    if own := sheet.placed.get((0, "recovery")):
        if abs(own.level - recovery) <= 0.025:
            sheet.do_without(own, "the flows give the same recovery")
            return
        doubt = f"{said}, but {own.name} reads {own.level:.0%}"
        sheet.throw_out(own, doubt)
    low, high = (0.3, 0.55) if sheet.seawater else (0.55 if sheet.stages > 1 else 0.4, 0.93)
    if by_salt is not None and abs(by_salt - recovery) > 0.12:
        doubt = f"{said}, but the conductivities give {by_salt:.0%}"
    elif by_salt is None and not low <= recovery <= high:
        doubt = doubt or f"{said}, which is unusual"
    for meter in meters if doubt else ():
        meter.doubt(doubt)
