"""One train: its meters made ready for the search, and those that need none."""

from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from twin.guess.flows import unknowns
from twin.guess.laws import BRINE, FEED, FLOWS, FLUX_LMH, HIGHEST, OUTLET, RECOVERY, SALT
from twin.guess.results import Place, SignalGuess
from twin.guess.units import settle_units
from twin.guess.verdict import place_meters
from twin.guess.vocabulary import MEANINGS
from twin.guess.worksheet import Headed, Meter, Worksheet, median, set_levels
from twin.membranes.measures import NPD

ELEMENTS = 7
_VESSEL_M2 = ELEMENTS * 37
_STAGE_RECOVERY = 0.62  # the most that one pass through a vessel gives, by makers' design guides
_BY_NAME = {"temperature": "temperature", "npd": "npd", "recovery": "recovery", "ph": "feed_ph"}
_BY_NAME |= {"recycle": "recycle_flow"}


def work_out(columns: list[Headed], running: np.ndarray) -> Worksheet:
    sheet = Worksheet()
    for each in _explained(columns):
        _admit(sheet, each, running)
    sheet.meters = [*sheet.spare]
    settle_units(sheet)
    set_levels(sheet.spare)
    _weigh_rivals(sheet)
    for kind, signal in _BY_NAME.items():
        _place_by_name(sheet, kind, (0, signal))
    for recycle in sheet.of("recycle_flow").values():  # the feed's meter may stand after it joins
        sheet.spare += [
            replace(meter, level=meter.level - recycle.level, preference=-0.5, has_recycle=True)
            for meter in sheet.spares("flow")
            if meter.heading.stream == "feed"
        ]
    gauges = [m.level for m in sheet.spares("pressure") if m.heading.stream != "permeate"]
    known = {place: sheet.placed[place].level for place in sheet.placed.keys() & {RECOVERY}}
    place_meters(sheet, known | {HIGHEST: max((bar for bar in gauges if bar < 90), default=np.nan)})
    _drop_what_others_tell(sheet)
    _ask_about_a_high_drop(sheet)
    return sheet


def is_enough(sheet: Worksheet) -> bool:
    """Whether the train has what a refresh needs. A filter's meters alone make no train."""
    flows = [meter for meter in sheet.of("_flow").values() if meter.kind == "flow"]
    told = RECOVERY in sheet.placed or {SALT, BRINE} <= sheet.placed.keys()
    is_own = any(not meter.heading.equipment for meter in flows)
    has_pressure = bool(sheet.of("pressure") | sheet.of("dp"))
    return bool(sheet.of("npd")) or (len(flows) + told > 1 and is_own and has_pressure)


def _streams(sheet: Worksheet) -> np.ndarray:
    """Each stage's permeate, and the last concentrate."""
    usual = 0.45 if sheet.seawater else {1: 0.6, 2: 0.77}.get(sheet.stages, 0.86)
    recovery = sheet.placed[RECOVERY].level if RECOVERY in sheet.placed else usual
    flows = {place: meter.level for place, meter in sheet.placed.items() if meter.kind == "flow"}
    return unknowns(flows, sheet.stages, recovery).clip(1e-9)


def vessels_of(sheet: Worksheet) -> tuple[int, ...]:
    """As many as give a usual flux, shared out so that each has the same flow along it."""
    streams = _streams(sheet)
    along = np.cumsum(streams[::-1])[:0:-1] - streams[:-1] / 2
    vessels = streams[:-1].sum() * 1000 / FLUX_LMH[sheet.seawater] / _VESSEL_M2
    return tuple(max(round(count), 1) for count in vessels * along / along.sum())


def _whole_drop_bar(sheet: Worksheet) -> float:
    if (0, "dp") in sheet.placed:
        return sheet.placed[0, "dp"].level
    ends = [sheet.placed[place].level for place in (FEED, OUTLET) if place in sheet.placed]
    return ends[0] - ends[1] if len(ends) == 2 else 0.0


def npd_allowance_bar(sheet: Worksheet) -> float:
    """Of a train taken as one stage, the drop in the further stages that its recovery needs."""
    streams, recycle = _streams(sheet), sheet.placed.get((0, "recycle_flow"))
    if sheet.stages > 1 or sheet.seawater or not sheet.of("_flow"):
        return 0.0
    back = recycle.level if recycle else 0
    left = (streams[-1] + back) / (streams.sum() + back)
    stages = np.clip(np.ceil(np.log(left) / np.log(1 - _STAGE_RECOVERY)), 1, 3)
    return round(float(_whole_drop_bar(sheet) * (1 - 1 / stages)), 1)


def _ask_about_a_high_drop(sheet: Worksheet) -> None:
    """Before a train opens with an alarm, ask whether its gauges are the vessels' own."""
    drop, meter = _whole_drop_bar(sheet), sheet.placed.get((0, "dp")) or sheet.placed.get(OUTLET)
    if meter and sheet.stages == 1 and drop > NPD.warning + npd_allowance_bar(sheet):
        meter.doubt(
            f"it gives a drop of {drop:.1f} bar, over the limit of a stage: "
            "a second stage, a valve or a filter may lie within it"
        )


def signals_of(sheet: Worksheet, has_state: bool) -> dict[Place, SignalGuess]:
    signals, thresholds = {}, {} if has_state else _running_thresholds(sheet)
    for place, meter in sheet.placed.items():
        stage, signal = place
        if meter.quantity == "tds":
            signal = signal.replace("conductivity", "tds")
        inlet = stage + 1, "feed_pressure"
        is_inlet = (meter.heading.stage, meter.heading.stream) == (stage + 1, "feed")
        if stage and is_inlet and signal == "concentrate_pressure" and inlet not in sheet.placed:
            stage, signal = inlet  # the same pipe, under the name that its heading gives
        signals[stage, signal] = SignalGuess(
            meter.tags, meter.unit or "", median(meter.raw), (*meter.doubts,), thresholds.get(place)
        )
    return signals


def _running_thresholds(sheet: Worksheet) -> dict[Place, float]:
    """A flush moves water at a low pressure, and a standing train may hold its pressure."""
    streams = sheet.of("permeate_flow") or sheet.of("_flow")
    shares = dict.fromkeys(sorted(streams)[:1], 0.2) | {FEED: 0.45}
    most = max(np.isfinite(meter.raw).sum() for meter in sheet.placed.values())
    return {
        place: float(f"{shares[place] * median(meter.raw):.2g}")
        for place, meter in sheet.placed.items()
        if place in shares and np.isfinite(meter.raw).sum() >= 0.9 * most
    }


def _explained(columns: list[Headed]) -> list[Headed]:
    """A word, letter or digit that most of a train's headings share names the train. Any other
    may mean a stage, or another piece of equipment."""

    def marks(each: Headed) -> list[str]:
        short = [id for id in each.heading.ids if len(id) == 1 and not each.heading.instrument]
        return [*each.strange, *short]

    own = [each for each in columns if not each.heading.equipment]
    counts = Counter(mark for each in own for mark in set(marks(each)))
    common = Counter(mark for mark, count in counts.items() if count >= max(0.6 * len(own), 3))
    return [replace(each, strange=tuple(Counter(marks(each)) - common)) for each in columns]


def _admit(sheet: Worksheet, each: Headed, running: np.ndarray) -> None:
    heading, values = each.heading, each.column.values
    if heading.quantity in (None, "state"):
        return
    may_be_nil = (heading.quantity, heading.stream) == ("pressure", "permeate")
    is_read = running & (may_be_nil | (values != 0))  # a log may hold 0 for no reading
    raw = np.where(is_read, values, np.nan)
    meter = Meter((each.column.tag,), heading, raw, heading.quantity or "", heading.unit)
    known, meter.strange = raw[np.isfinite(raw)], each.strange
    steps, is_rare = np.diff(known), len(known) < 0.1 * np.isfinite(values[running]).sum()
    if not len(known) and each.column.words is not None:
        sheet.leave(meter, f'it holds text, such as "{max(each.column.words)}", and no numbers')
    elif not len(known) or is_rare or (median(known) <= 0 and not may_be_nil):
        sheet.leave(meter, "it reads nothing while the train runs")
    elif meter.quantity == "flow" and len(known) > 20 and (steps > 0).mean() > 0.97:
        sheet.throw_out(meter, "it only ever rises, as a totaliser does")
    elif meter.quantity == "analyser" and 4 < median(known) < 11:
        sheet.leave(meter, "an analyser that reads like a pH")
    elif heading.stream == "recycle" and meter.quantity != "flow":
        sheet.do_without(meter, "of a recycle, only the flow is used")
    else:
        sheet.spare.append(meter)
        meter.is_steady = len(known) > 20 and not steps.any() and not may_be_nil
        if meter.is_steady:
            meter.doubt("it never changes, so it may be a set point")


def _weigh_rivals(sheet: Worksheet) -> None:
    """Among meters whose headings name one point."""
    rivals = defaultdict(list)
    for meter in sheet.spare:
        heading = meter.heading
        meter.preference += 0.2 * ("whole" in heading.meanings) + 0.1 * bool(heading.train)
        if heading.stream and not heading.equipment and meter.preference >= 0:
            rivals[meter.kind, heading.stream, heading.stage].append(meter)
    salts = [m for m in sheet.spares("conductivity", "tds") if m.is_plain and m.heading.unit]
    unnamed = min(
        (m.level for m in salts if not (m.heading.stream or m.heading.stage)), default=np.inf
    )
    for (kind, stream, _), meters in rivals.items():
        if any(meter.quantity == "conductivity" and meter.is_plain for meter in meters):
            for meter in (meter for meter in meters if meter.quantity == "tds"):
                sheet.do_without(meter, "the conductivity of that stream is used instead")
        if (kind, stream) == ("conductivity", "permeate"):  # blending and minerals only add salt
            freshest = min(meter.level for meter in meters)
            for meter in meters:
                is_far = not meter.heading.stage and meter.level > 5 * unnamed
                meter.preference -= 2 * (meter.level > 1.1 * freshest and not meter.strange)
                meter.preference -= 3.5 * is_far
        if (kind, stream) == ("flow", "permeate"):
            sheet.spare += _sums(meters)


def _sums(meters: list[Meter]) -> list[Meter]:
    """Meters that are named alike but for a mark, as front and rear are, may be parts of one."""
    alike = defaultdict(list)
    for meter in meters:
        words = {w for w in meter.heading.words if len(w) > 3 and MEANINGS.get(w) != "part"}
        alike[frozenset(words - {*meter.strange}), meter.unit, bool(meter.strange)].append(meter)
    return [
        replace(
            parts[0],
            tags=tuple(part.tags[0] for part in parts),
            raw=np.sum([part.raw for part in parts], axis=0),
            level=sum(part.level for part in parts),
            preference=parts[0].preference + 0.5,
            doubts=[*parts[0].doubts, "these are taken for parts of one permeate, and added up"],
        )
        for parts in alike.values()
        if len(parts) > 1
    ]


def _place_by_name(sheet: Worksheet, kind: str, place: Place) -> None:
    """A signal that no balance bears on."""

    def is_unsure(meter: Meter) -> bool:
        heading = meter.heading
        is_marked = meter.strange or heading.instrument or "pump" in heading.meanings
        return bool(is_marked and not heading.stream)

    def rank(meter: Meter) -> tuple:
        heading = meter.heading
        downstream = heading.stream not in ("feed", None)
        return is_unsure(meter), downstream, bool(heading.equipment), -meter.preference

    for meter in sorted((each for each in sheet.spare if each.kind == kind), key=rank):
        heading = meter.heading
        # Warm water is rare enough that a motor or a bearing is likelier, unless it is named.
        if kind == "temperature" and not 0 < meter.level < (36 if is_unsure(meter) else 46):
            sheet.throw_out(meter, f"{meter.reads} is no temperature of feed water")
        elif kind == "recovery" and (heading.stage or not 0.03 < meter.level < 0.99):
            sheet.leave(meter, "it is not the whole train's recovery")
        elif kind == "ph" and not (heading.stream == "feed" and meter.is_plain):
            sheet.do_without(meter, "only the pH of the membranes' feed is used")
        elif kind == "ph" and (heading.stage > 1 or not 3 < meter.level < 11.5):
            sheet.throw_out(meter, f"{meter.level:.3g} is no pH of a train's feed")
        elif place in sheet.placed:
            sheet.do_without(meter, f"{sheet.placed[place].name} is used instead")
        else:
            sheet.put(place, meter)
            if is_unsure(meter) and kind != "recycle":
                meter.doubt("its heading does not say that it is of this train's water")


def _drop_what_others_tell(sheet: Worksheet) -> None:
    flows = [meter for meter in sheet.placed.values() if meter.kind == "flow"]
    if RECOVERY in sheet.placed and len(flows) > 1:
        sheet.do_without(sheet.placed[RECOVERY], "the flows give the recovery")
    has_drop = sheet.of("dp") or {FEED, OUTLET} <= sheet.placed.keys()
    for meter in sheet.of("npd").values():
        if sheet.stages > 1 or (has_drop and len(flows) > 1):
            sheet.do_without(meter, "NPD is worked out from the readings instead")
    for meter in sheet.of("recycle_flow").values():
        if sheet.seawater:
            sheet.do_without(meter, "on seawater, it is taken for the energy recovery loop's")
        if not {*FLOWS} <= sheet.placed.keys():  # else their balance has told
            meter.doubt("it is taken to return to the feed, beside the concentrate that leaves")
