"""Pressures fall along a train, but for boosters, and the permeate's is low."""

from itertools import pairwise, permutations

import numpy as np

from twin.guess.results import Place
from twin.guess.worksheet import Meter, Worksheet, median
from twin.stats.arrays import Array

BY_VALUES = "its heading does not say where it is, so it was placed by its values"
UNPLACED = "its tag does not say where it is"
MOST_DROP_BAR = 7  # of a stage: twice what makers allow
LEAST_DROP_BAR = 0.03
FEED, OUTLET = (0, "feed_pressure"), (0, "concentrate_pressure")


def place_unnamed_chain(sheet: Worksheet) -> None:
    """Gauges of which none is named, and the drops that agree with them."""
    gauges, drops = sheet.spares("pressure"), sheet.spares("drop")
    high = _high(gauges, gauges)
    if any(meter.heading.stream for meter in high) or not 2 <= len(high) <= 6:
        return
    is_told = any(
        _agrees(drop, a.values - b.values) for drop in drops for a, b in permutations(high, 2)
    )
    if drops and not is_told and high[0].level < high[1].level:
        return  # the second may well follow a booster
    _place_chain(sheet, high)
    for drop in (meter for meter in drops if not meter.heading.stage):
        stages = [n for n in range(1, sheet.stages + 1) if _agrees(drop, _drop_by_gauges(sheet, n))]
        if stages and (place := sheet.place(stages[0], "dp")) not in sheet.placed:
            sheet.put(place, drop)
        else:
            sheet.leave(drop, "it is not the drop between the gauges of a stage")


def _agrees(drop: Meter, expected: Array) -> bool:
    return abs(median(drop.values - expected)) <= 0.04 * drop.level


def _drop_by_gauges(sheet: Worksheet, stage: int) -> Array:
    chain = dict(_chain(sheet))
    inlet, outlet = chain.get(2 * stage) or chain.get(2 * stage - 1), chain.get(2 * stage + 1)
    return inlet.values - outlet.values if inlet and outlet else np.array([np.nan])


def _high(gauges: list[Meter], among: list[Meter]) -> list[Meter]:
    top = max((meter.level for meter in among), default=0)
    return [meter for meter in gauges if meter.level > max(0.55 * top, 3)]


def place_unnamed(sheet: Worksheet) -> None:
    """Where the named meters give no pressure drop, try the others."""
    gauges = sheet.spares("pressure")
    high = _high(gauges, [*gauges, *sheet.of("pressure").values()])
    if (
        high
        and not (sheet.of("dp") or OUTLET in sheet.placed)
        and (FEED in sheet.placed or len(high) > 1)
    ):
        sheet.put(OUTLET, min(high, key=lambda meter: meter.level), BY_VALUES)
    _place_lone_feed(sheet)


def place_unnamed_drops(sheet: Worksheet) -> None:
    """Several drops with no stage named are the stages', and perhaps their sum."""
    drops = [meter for meter in sheet.spares("drop") if not meter.heading.stage]
    if any(meter.heading.stage for meter in sheet.spares("drop")) or not 2 <= len(drops) <= 4:
        return
    largest = max(drops, key=lambda meter: meter.level)
    parts = [meter for meter in drops if meter is not largest]
    if len(parts) > 1 and abs(sum(m.level for m in parts) / largest.level - 1) < 0.05:
        sheet.do_without(largest, "it is the sum of the stages' drops")
        drops = parts
    alike = len({(meter.heading.unknown, meter.heading.meanings) for meter in drops}) == 1
    if alike and len(drops) <= 3 and sheet.stages in (1, len(drops)):
        sheet.stages = len(drops)
        for stage, meter in enumerate(drops, 1):
            sheet.put((stage, "dp"), meter, BY_VALUES)


def _place_lone_feed(sheet: Worksheet) -> None:
    high = [meter for meter in sheet.spares("pressure") if meter.level > 4]
    if len(high) == 2 and sheet.stages > 1 and not sheet.of("feed_pressure"):
        sheet.put(
            (sheet.stages, "feed_pressure"), high.pop(high[1].level > high[0].level), BY_VALUES
        )
    if high and FEED not in sheet.placed:
        sheet.put(FEED, max(high, key=lambda meter: meter.level), BY_VALUES)


def _place_chain(sheet: Worksheet, high: list[Meter]) -> None:
    """In the export's order if that makes a train with boosters; else from the highest down."""
    rises = [b.level > a.level for a, b in pairwise(high)]
    boosted = not (rises[0] or rises[-1] or any(a and b for a, b in pairwise(rises)))
    if not boosted:
        high, rises = sorted(high, key=lambda meter: -meter.level), [False] * len(rises)
    stages = rises.count(False)
    sheet.put(FEED, high[0], BY_VALUES)
    if stages > 3 or sheet.stages not in (1, stages):
        sheet.put(OUTLET, high[-1], BY_VALUES)
        return
    sheet.stages, stage = stages, 0
    for meter, rise in zip(high[1:], rises, strict=True):
        stage += not rise
        place = (stage + 1, "feed_pressure") if rise else (stage, "concentrate_pressure")
        sheet.put(sheet.place(*place), meter, BY_VALUES)


def check_ranges(sheet: Worksheet) -> None:
    for (stage, signal), meter in (sheet.of("pressure") | sheet.of("dp") | sheet.of("npd")).items():
        if signal in ("dp", "npd"):
            low, high = LEAST_DROP_BAR, MOST_DROP_BAR * (1 if stage or sheet.seawater else 2)
        elif signal == "permeate_pressure":
            low, high = -0.5, 20
        else:
            low, high = 20 if sheet.seawater else 2, 125
        if not low <= meter.level <= high:
            what = signal.replace("_", " ").replace("dp", "pressure drop")
            sheet.throw_out(meter, f"{meter.reads} is no {what} of a running train")


def check_order(sheet: Worksheet) -> None:
    while _one_out_of_order(sheet):
        pass
    lowest = min((meter.level for _, meter in _chain(sheet)), default=np.inf)
    for meter in sheet.of("permeate_pressure").values():
        if meter.level > 0.6 * lowest:
            sheet.throw_out(meter, f"at {meter.reads}, too little would drive water through")
    for (stage, _), meter in sheet.of("dp").items():
        _compare_drop(sheet, stage, meter)


def _chain(sheet: Worksheet) -> list[tuple[int, Meter]]:
    """The gauges on the feed side in flow order. Stage n lies between positions 2n and 2n + 1."""
    places: list[tuple[int, Place]] = [
        (2 * stage + end, sheet.place(stage, signal))
        for stage in range(1, sheet.stages + 1)
        for end, signal in enumerate(("feed_pressure", "concentrate_pressure"))
    ]
    return [(position, sheet.placed[place]) for position, place in places if place in sheet.placed]


def _one_out_of_order(sheet: Worksheet) -> bool:
    for (start, one), (end, other) in pairwise(_chain(sheet)):
        fall, crossed = median(one.values - other.values), (end + 1) // 2 - (start + 1) // 2
        if crossed == 0 and fall < 1:
            continue
        if LEAST_DROP_BAR <= fall <= min(MOST_DROP_BAR * crossed, 0.5 * one.level):
            continue
        if fall < LEAST_DROP_BAR and end % 2 == 0 and (start // 2, "dp") in sheet.placed:
            continue  # a booster, after a stage whose drop is metered
        how = "far below" if fall > 1 else "not below"
        reason = f"{other.name} ({other.reads}) is {how} {one.name} ({one.reads}), upstream of it"
        # A feed pressure far below the next gauge is the pump's suction.
        wrong, kept = (one, other) if one.level < 0.5 * other.level else (other, one)
        sheet.throw_out(wrong, reason)
        kept.doubt(reason)
        return True
    return False


def _compare_drop(sheet: Worksheet, stage: int, meter: Meter) -> None:
    """A drop must agree with the gauges on either side, and the whole with its parts."""
    chain = dict(_chain(sheet))
    first, last = (stage, stage) if stage else (1, sheet.stages)
    ends = [chain.get(2 * first) or chain.get(2 * first - 1), chain.get(2 * last + 1)]
    parts = [sheet.placed.get((n, "dp")) for n in range(1, sheet.stages + 1)]
    expected: Array
    if not stage and all(parts):
        others = [part for part in parts if part]
        expected = np.sum([part.values for part in others], axis=0)
    elif all(ends) and (stage or not any(2 * n in chain for n in range(2, last + 1))):
        others = [end for end in ends if end]
        expected = others[0].values - others[1].values
    else:
        return
    if abs(median(meter.values - expected)) > max(0.15 * meter.level, 0.1):
        names = " and ".join(other.name for other in others)
        reason = (
            f"{meter.name} reads {meter.level:.2f} bar, but {names} give {median(expected):.2f}"
        )
        sheet.throw_out(meter, reason)
        for other in others:
            other.doubt(reason)
