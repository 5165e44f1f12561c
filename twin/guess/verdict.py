"""Take the best layout, ask what the readings leave open, and say why each meter is left over."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from twin.guess.candidates import candidates, named_place
from twin.guess.flows import balance
from twin.guess.laws import FEED, LAWS, Law, is_seawater
from twin.guess.results import Place, in_words
from twin.guess.search import Arrangement, all_laws, best_layout, reader
from twin.guess.units import UNIT_DOUBT
from twin.guess.worksheet import Meter, Worksheet

MOST_STAGES = 4
SURE = 2.5  # a lead of this cost over every rival is odds of twelve to one
SURE_UNNAMED = 3.4  # thirty to one, where only the readings speak
IMPLAUSIBLE = 2.0  # deviations outside a law's range
_CLOSE = 0.01  # a balance that unnamed flows seldom keep by chance
_BY_ELIMINATION = "its heading does not say where it is, and the readings only suggest it"


def place_meters(sheet: Worksheet, known: Mapping[Place, float]) -> None:
    meters = [meter for meter in sheet.spare if meter.kind in LAWS]
    with np.errstate(all="ignore"):
        layouts = [*_layouts(meters, known)]
        best = min(layouts, key=lambda layout: layout.cost)
        sheet.stages, sheet.cost = best.stages, best.cost
        if best.stages > _stages_named(meters):
            sheet.doubts.append(
                f"no heading names a stage {best.stages}, but the readings show one"
            )
        for place, meter in best.placed.items():
            sheet.put(place, meter)
            if candidates(meter, best.stages)[place] < -1 and meter.heading.stream:
                meter.doubt("its heading names another stream, but the readings fit only here")
        levels = {**known, **{place: meter.level for place, meter in best.placed.items()}}
        sheet.seawater = bool(is_seawater(reader(levels)))
        # A wrong unit can make a wrong place look nearly right.
        is_assumed = any(UNIT_DOUBT in meter.doubts for meter in best.placed.values())
        for law in _broken(levels, best.stages, IMPLAUSIBLE / (1 + is_assumed)):
            for place in best.placed.keys() & law.places:
                best.placed[place].doubt(str(law))
        _ask_about_rivals(sheet, best, layouts)
        used = {tag for meter in best.placed.values() for tag in meter.tags}
        for meter in meters:
            if len(meter.tags) == 1 and meter.tags[0] not in used | sheet.left_out.keys():
                _explain(sheet, best, meter, levels)
    sheet.spare = [meter for meter in sheet.spare if meter not in meters]


def _stages_named(meters: Sequence[Meter]) -> int:
    return max([1, *(m.heading.stage + ("interstage" in m.heading.meanings) for m in meters)])


def _layouts(meters: Sequence[Meter], known: Mapping[Place, float]) -> Iterator[Arrangement]:
    """With as many stages as the headings name; and with more, while meters are loose."""
    named = _stages_named(meters)
    own = [meter for meter in meters if not meter.heading.equipment]
    sure = min(max([1, *(m.heading.stage for m in meters if m.is_plain)]), MOST_STAGES)
    for stages in range(sure, min(max(named + 1, 3), MOST_STAGES) + 1):
        layout = best_layout(meters, stages, named, known)
        yield layout
        used = {meter.tags[0] for meter in layout.placed.values() if len(meter.tags) == 1}
        if stages >= named and all(m.tags[0] in used and not _is_unnamed(m) for m in own):
            return


def _broken(levels: Mapping[Place, float], stages: int, by: float = IMPLAUSIBLE) -> list[Law]:
    """The worst first."""
    laws = [law for law in all_laws(reader(levels), stages) if law.deviations > by]
    return sorted(laws, key=lambda law: -float(law.cost + law.credit))


def _ask_about_rivals(sheet: Worksheet, best: Arrangement, layouts: Sequence[Arrangement]) -> None:
    """Doubt each meter that some placing nearly as good treats otherwise."""
    rivals = [
        (cost - best.cost, layout.stages, kind, placed)
        for layout in layouts
        for kind, placings in layout.others.items()
        for cost, placed in placings
        if cost < best.cost + SURE_UNNAMED
    ]
    unnamed = [meter for meter in best.placed.values() if _is_unnamed(meter)]
    asked = set()
    for lead, stages, kind, placed in sorted(rivals, key=lambda rival: rival[0]):
        if stages != best.stages and (unnamed or lead < SURE) and not sheet.doubts:
            sheet.doubts.append(f"the readings would fit {stages} stage{'s' * (stages > 1)} too")
        for place, meter in best.placed.items():
            is_open = (
                meter.kind == kind and meter not in asked and (lead < SURE or meter in unnamed)
            )
            if is_open and (doubt := _difference(best, place, placed)):
                meter.doubt(doubt)
                asked.add(meter)
    doubted = {meter.kind for meter in best.placed.values() if {*meter.doubts} - {UNIT_DOUBT}}
    flows = {place: meter.level for place, meter in best.placed.items()}
    if not balance(reader(flows), best.stages).mismatch < _CLOSE:
        doubted.add("flow")
    for meter in unnamed:
        if (meter.kind in doubted or meter.heading.vague) and {*meter.doubts} <= {UNIT_DOUBT}:
            meter.doubt(_BY_ELIMINATION)


def _is_unnamed(meter: Meter) -> bool:
    heading = meter.heading
    is_plain_drop = meter.quantity == "drop" and meter.is_plain and not heading.instrument
    return not (heading.stream or heading.stage or is_plain_drop)


def _difference(best: Arrangement, place: Place, rival: Mapping[Place, Meter]) -> str:
    meter, other = best.placed[place], rival.get(place)
    if other and other.tags == meter.tags:
        return ""
    if other and other not in best.placed.values():
        is_twin = abs(other.level - meter.level) <= 0.03 * abs(meter.level) * (
            0.1 if meter.quantity == "pressure" else 1
        )
        return "" if is_twin else f"{other.name} might be this signal instead"
    if elsewhere := next((where for where, each in rival.items() if each.tags == meter.tags), None):
        return f"by its readings it might also be the {in_words(elsewhere)}"
    return "neither its heading nor its readings make sure of its place"


def _explain(
    sheet: Worksheet, best: Arrangement, meter: Meter, levels: Mapping[Place, float]
) -> None:
    place, heading = named_place(meter, best.stages), meter.heading
    if heading.equipment:
        return sheet.do_without(meter, f'it is at the "{heading.equipment}", not the membranes')
    if place is None:
        feed, ends = best.placed.get(FEED), sheet.of("concentrate_pressure") | sheet.of("dp")
        if feed and not ends and meter.quantity == "pressure" and meter.level > feed.level:
            feed.doubt(f"{meter.name} reads higher, so this might be the outlet's")
        return sheet.leave(meter, f"a {in_words((0, meter.quantity))} that fits no free place")
    before = {str(law) for law in _broken(levels, best.stages)}
    laws = _broken({**levels, place: meter.level}, best.stages)
    if law := next((law for law in laws if str(law) not in before), None):
        sheet.throw_out(meter, f"as the {in_words(place)}, at {meter.reads}, {law}")
        if place not in best.placed:  # the fault may be theirs
            for other in best.placed.values():
                if other.kind == meter.kind:
                    other.doubt(f"with {meter.name}, {law}")
    elif place in best.placed:
        sheet.do_without(meter, f"{best.placed[place].name} is used instead")
    else:
        sheet.leave(meter, "it never changes" if meter.is_steady else "its place is not clear")
    return None
