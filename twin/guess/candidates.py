"""The places in a train that a meter might have, and how strongly its heading speaks for each.

Weights are natural logarithms of odds against the meter's being none of the train's signals, on
the scale of the costs in `laws`. They are judgement: a plain name outweighs one unusual figure but
not an impossible one, and a balance that closes is worth about as much as half a name.
"""

from collections.abc import Iterator

from twin.guess.results import Place
from twin.guess.worksheet import Meter

NAMED, UNNAMED, MISNAMED = 7.0, 1.5, -2.5
_STRANGE, _VAGUE, _AT_EQUIPMENT, _STEADY = 3.0, 3.0, 5.0, 3.5
_STREAMS = ("feed", "concentrate", "permeate")


def place_of(stage: int, stream: str, kind: str, stages: int) -> Place:
    """One name for each point: stage 1's feed is the train's, stage 2's is stage 1's outlet."""
    if stream == "feed" and stage > 1:
        return stage - 1, f"concentrate_{kind}"
    whole = stages == 1 or (stream, stage) in (("feed", 1), ("concentrate", stages))
    return 0 if whole else stage, "dp" if stream == "dp" else f"{stream}_{kind}"


def named_place(meter: Meter, stages: int) -> Place | None:
    stream = "dp" if meter.quantity == "drop" else meter.heading.stream
    if stream and meter.heading.stage <= stages:
        return place_of(meter.heading.stage, stream, meter.kind, stages)
    return None


def swap_credit(meter: Meter) -> float:
    """Two meters that bear each other's names are one slip, so each keeps half its weight."""
    stream = meter.heading.stream
    return _streams(meter).get(stream or "", 2 * MISNAMED) / 2 - MISNAMED


def candidates(meter: Meter, stages: int) -> dict[Place, float]:
    found: dict[Place, float] = {}
    for stage, stream, weight in _offers(meter, stages) if meter.heading.stage <= stages else ():
        weight += meter.preference - _STEADY * meter.is_steady
        offered = {place_of(stage, stream, meter.kind, stages): weight}
        if (stream, meter.kind) == ("feed", "pressure") and stage > 1:  # a booster may lie between
            offered[stage, "feed_pressure"] = weight - (0.2 if meter.heading.stream else 0.7)
        for place, own in offered.items():
            found[place] = max(found.get(place, own), own)
    return found


def _offers(meter: Meter, stages: int) -> Iterator[tuple[int, str, float]]:
    """Stage, stream and weight. A heading that names no stage may yet be of one."""
    named = meter.heading.stage
    is_named = bool(meter.heading.stream) or meter.quantity == "drop"
    for stream, weight in _streams(meter).items():
        yield named, stream, weight
        if weight < 0:
            yield 0, stream, weight
        if stages == 1 or weight < 0:
            continue
        if "interstage" in meter.heading.meanings:
            yield from ((stage, stream, weight - 4) for stage in range(1, stages))
        for stage in () if named else range(1, stages + 1):
            if is_named and str(stage) in meter.strange:
                yield stage, stream, max(weight + 0.5, 4)
            elif not is_named or weight < 4:
                is_rare = stream != "permeate" and meter.kind != "pressure"
                yield stage, stream, weight - (1.5 if is_rare else 0.3)
            else:
                yield stage, stream, weight - (1.5 if meter.strange else NAMED)


def _streams(meter: Meter) -> dict[str, float]:
    heading = meter.heading
    if meter.quantity == "drop":  # a filter has one too
        is_unplaced = (meter.strange or heading.instrument) and not heading.stage
        weight, less = (2.4, 0.2) if is_unplaced else (NAMED, _STRANGE)
        return {"dp": weight - less * bool(meter.strange)}
    if heading.stream:
        doubt = max(_STRANGE * bool(meter.strange), _VAGUE * heading.vague)
        doubt = max(doubt, _AT_EQUIPMENT * bool(heading.equipment))
        # No balance bears out the permeate's pressure or salt, and later treatment changes both.
        doubt += 2.1 * (doubt > 0 and heading.stream == "permeate" and meter.kind != "flow")
        found = dict.fromkeys(_STREAMS, MISNAMED) | {heading.stream: NAMED - doubt}
    elif heading.stage and not heading.equipment:
        usual = "feed" if meter.kind == "pressure" else "permeate"
        found = dict.fromkeys(_STREAMS, 3.0) | {usual: 5.0}
    else:
        found = dict.fromkeys(_STREAMS, 0.0 if heading.equipment else UNNAMED - 0.3 * heading.vague)
    if (
        heading.equipment and meter.kind == "conductivity" and not heading.vague
    ):  # filters and pumps take out no salt
        found["feed"] = {None: 3.2, "feed": 3.2, "permeate": 0.2}.get(heading.stream, MISNAMED)
    if meter.kind == "pressure" and heading.stream != "permeate":
        if heading.equipment and "inlet" in heading.meanings:  # a valve's or a turbine's, if high
            found["concentrate"] += 3.5 * (heading.stream != "feed")
        del found["permeate"]  # any low pressure would pass for it
    return found
