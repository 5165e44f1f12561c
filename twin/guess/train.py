"""One train: its meters in their places, held to the physics."""

from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from twin.guess import flows, pressures, salinity
from twin.guess.results import Place, SignalGuess
from twin.guess.units import UNIT_DOUBT, settle_units
from twin.guess.worksheet import Headed, Meter, Worksheet, is_same, median

ELEMENTS = 7
_VESSEL_M2 = ELEMENTS * 37
_FLUX_LMH = {True: 14, False: 22}  # usual in design, on seawater and on other water
_STEADY = "it never changes, so it may be a set point"
_SIGNALS = {"drop": "dp", "npd": "npd", "recovery": "recovery", "temperature": "temperature"}


def work_out(columns: list[Headed], running: np.ndarray) -> Worksheet:
    sheet = Worksheet([])
    for each in _explained(columns):
        _admit(sheet, each, running)
    steady = [meter for meter in sheet.spares("flow") if _STEADY in meter.doubts]
    for meter in steady if len(sheet.spares("flow")) > len(steady) + 1 else ():
        sheet.leave(meter, _STEADY)
    settle_units(sheet)
    sheet.stages = _stages_named(sheet)
    pressures.place_unnamed_chain(sheet)
    pressures.place_unnamed_drops(sheet)
    _place_named(sheet)
    pressures.check_ranges(sheet)
    pressures.place_unnamed(sheet)
    pressures.check_ranges(sheet)
    pressures.check_order(sheet)
    salinity.place_unnamed(sheet)
    salinity.check(sheet)
    by_salt, own = salinity.recovery_by_salt(sheet), sheet.placed.get((0, "recovery"))
    flows.place_unnamed(sheet, own.level if own else by_salt)
    flows.check_balance(sheet)
    flows.check_recovery(sheet, by_salt)
    _prefer_readings_to_npd(sheet)
    for meter in sheet.spare:
        sheet.leave(meter, f"a {meter.quantity} whose place is not clear")
    return sheet


def is_enough(sheet: Worksheet) -> bool:
    """Whether the train has what a refresh needs."""
    known = len(sheet.of("_flow")) + len(sheet.of("recovery"))
    return bool(sheet.of("npd")) or (known > 1 and bool(sheet.of("pressure") | sheet.of("dp")))


def vessels_of(sheet: Worksheet) -> tuple[int, ...]:
    """As many as give a usual flux, shared out so that each has the same flow along it."""
    streams = flows.unknowns(sheet).clip(1e-9)
    along = np.cumsum(streams[::-1])[:0:-1] - streams[:-1] / 2
    vessels = streams[:-1].sum() * 1000 / _FLUX_LMH[sheet.seawater] / _VESSEL_M2
    return tuple(max(round(count), 1) for count in vessels * along / along.sum())


def signals_of(sheet: Worksheet, has_state: bool) -> dict[Place, SignalGuess]:
    signals = {
        place: SignalGuess(meter.tags, meter.unit or "", median(meter.raw), tuple(meter.doubts))
        for place, meter in sheet.placed.items()
    }
    # A flush moves water at a low pressure, and a standing train may hold its pressure.
    streams = sheet.of("permeate_flow") or sheet.of("_flow")
    tests = dict.fromkeys(sorted(streams)[:1], 0.2) | {pressures.FEED: 0.45}
    most = max(np.isfinite(meter.raw).sum() for meter in sheet.placed.values())
    for place, share in tests.items() if not has_state else ():
        if place in signals and np.isfinite(sheet.placed[place].raw).sum() >= 0.9 * most:
            threshold = float(f"{share * signals[place].typical:.2g}")
            signals[place] = replace(signals[place], running_above=threshold)
    return signals


def _explained(columns: list[Headed]) -> list[Headed]:
    """A word, letter or digit that most of a train's headings share names the train. Any other
    may mean a stage, or another piece of equipment."""

    def marks(each: Headed) -> list[str]:
        short = [id for id in each.heading.ids if len(id) == 1 and not each.heading.instrument]
        return [*dict.fromkeys([*each.strange, *short])]

    counts = Counter(mark for each in columns for mark in marks(each))
    most = max(0.6 * len(columns), 3)
    return [
        replace(each, strange=tuple(mark for mark in marks(each) if counts[mark] < most))
        for each in columns
    ]


def _admit(sheet: Worksheet, each: Headed, running: np.ndarray) -> None:
    heading, tag = each.heading, each.column.tag
    if heading.quantity in (None, "state"):
        return
    raw = np.where(running, each.column.values, np.nan)
    meter = Meter((tag,), heading, raw, heading.quantity or "", heading.unit)
    known = raw[np.isfinite(raw)]
    steps, may_be_nil = (
        np.diff(known),
        (heading.quantity, heading.stream) == ("pressure", "permeate"),
    )
    if not len(known) and each.column.words is not None:
        sheet.leave(meter, f'it holds text, such as "{max(each.column.words)}", and no numbers')
    elif not len(known) or (median(known) <= 0 and not may_be_nil):
        sheet.leave(meter, "it reads nothing while the train runs")
    elif meter.quantity == "flow" and len(known) > 20 and (steps > 0).mean() > 0.97:
        sheet.throw_out(meter, "it only ever rises, as a totaliser does")
    elif meter.quantity == "analyser" and 4 < median(known) < 11:
        sheet.leave(meter, "an analyser that reads like a pH")
    else:
        sheet.spare.append(meter)
        is_placed = heading.stream or heading.stage
        if heading.instrument and meter.quantity in ("drop", "temperature") and not is_placed:
            meter.doubt(pressures.UNPLACED)
        if each.strange:
            meter.doubt(f'"{" ".join(each.strange)}" in its heading is not understood')
        for word, meaning in heading.inferred:
            sense = "for part of the site's name" if meaning == "filler" else f"to mean {meaning}"
            meter.doubt(f'"{word}" is taken {sense}')
        if heading.vague:
            meter.doubt("its heading only hints at where it is")
        if len(known) > 20 and not steps.any() and not may_be_nil:
            meter.doubt(_STEADY)


def _signal_named(meter: Meter) -> str | None:
    stream = meter.heading.stream
    return _SIGNALS.get(meter.quantity) or (f"{stream}_{meter.quantity}" if stream else None)


def _stages_named(sheet: Worksheet) -> int:
    meters = [meter for meter in sheet.spare if _signal_named(meter)]
    stages = max(
        (m.heading.stage + ("interstage" in m.heading.meanings) for m in meters), default=1
    )
    stages = max(stages, 1)
    # Another follows if the last stage's concentrate, or a lone one's permeate, is not the train's.
    beyond = [
        other
        for one in meters
        for other in meters
        if (one.heading.stage, other.heading.stage) == (stages, 0)
        and _signal_named(one) == _signal_named(other)
        and one.heading.stream in ("concentrate", "permeate" if stages == 1 else "")
        and not is_same(one, other, 0.02)
    ]
    for meter in beyond:
        meter.doubt(f"it differs from stage {stages}'s, so a stage {stages + 1} is assumed")
    return stages + bool(beyond)


def _place_named(sheet: Worksheet) -> None:
    rivals: dict[Place, list[Meter]] = defaultdict(list)
    for meter in list(sheet.spare):
        if not (signal := _signal_named(meter)):
            continue
        # Warm water is rare enough that a motor or a bearing is likelier, unless it is named.
        warmest = 46 if meter.heading.stream or not {*meter.doubts} - {UNIT_DOUBT} else 36
        if signal == "temperature" and not 0 < meter.level < warmest:
            sheet.throw_out(meter, f"{meter.reads} is no temperature of feed water")
        elif signal == "recovery" and (meter.heading.stage or not 0.03 < meter.level < 0.99):
            sheet.leave(meter, "it is not the whole train's recovery")
        else:
            rivals[sheet.place(meter.heading.stage, signal)].append(meter)
    for place, meters in rivals.items():
        sheet.put(place, _choose(sheet, place[1], meters))


def _choose(sheet: Worksheet, signal: str, meters: list[Meter]) -> Meter:
    """One meter for a place that several headings name."""

    def rank(meter: Meter) -> tuple:
        heading = meter.heading
        # Of two feed pressures, the lower is before the pump.
        suction = signal == "feed_pressure" and meter.level < 0.5 * max(m.level for m in meters)
        doubts = len(set(meter.doubts) - {UNIT_DOUBT})
        downstream = signal == "temperature" and heading.stream not in ("feed", None)
        return suction, doubts, downstream, heading.train is None, "whole" not in heading.meanings

    best, *others = sorted(meters, key=rank)
    peers = [meter for meter in others if rank(meter) == rank(best) and not is_same(best, meter)]
    if peers and signal == "permeate_flow" and all(peer.unit == best.unit for peer in peers):
        parts = sorted([best, *peers], key=lambda meter: -meter.level)
        if len(parts) > 2 and abs(sum(m.level for m in parts[1:]) / parts[0].level - 1) < 0.03:
            best, others = parts[0], [meter for meter in meters if meter is not parts[0]]
        else:
            sheet.spare = [meter for meter in sheet.spare if meter not in parts]
            tags, total = tuple(m.tags[0] for m in parts), np.sum([m.raw for m in parts], axis=0)
            best, others = (
                replace(best, tags=tags, raw=total),
                [m for m in others if m not in parts],
            )
            best.doubt("these are taken for parts of one permeate, and added up")
    for meter in others:
        if signal != "temperature" and not is_same(best, meter) and not rank(meter)[0]:
            best.doubt(f"{meter.name} might be this signal instead")
        sheet.do_without(meter, f"{best.name} is used instead")
    return best


def _prefer_readings_to_npd(sheet: Worksheet) -> None:
    """A figure that was normalised elsewhere serves only where the readings give none."""
    has_drop = sheet.of("dp") or {pressures.FEED, pressures.OUTLET} <= sheet.placed.keys()
    for meter in sheet.of("npd").values():
        if sheet.stages > 1 or (has_drop and len(sheet.of("_flow")) > 1):
            sheet.do_without(meter, "NPD is worked out from the readings instead")
