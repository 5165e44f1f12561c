"""What each signal that a train lacks would give."""

from collections.abc import Collection

from twin.guess.results import Place


def missing_signals(places: Collection[Place], stages: int) -> dict[str, str]:
    """From a signal's name, in words, to what it would unlock. The most useful come first."""
    have = {signal.replace("_tds", "_conductivity") for _, signal in places}

    def ends(stage: int) -> bool:
        whole = stage == stages and (0, "concentrate_pressure") in places
        return whole or (stage, "concentrate_pressure") in places

    def has_drop(stage: int) -> bool:
        starts = "feed_pressure" in have if stage == 1 else ends(stage - 1)
        starts |= (stage, "feed_pressure") in places
        metered = {(stage, "dp"), *([(0, "dp"), (0, "npd")] if stages == 1 else [])} & {*places}
        next_starts = (stage + 1, "feed_pressure") in places
        return bool(metered) or (starts and (ends(stage) or next_starts))

    missing = {}
    for stage in range(1, stages + 1):
        if not has_drop(stage):
            whose = f"stage {stage}'s" if stages > 1 else "the"
            missing[f"{whose} pressure drop"] = f"{whose} NPD, which shows blocked feed channels"
    if stages > 1 and not any(stage and signal.endswith("_flow") for stage, signal in places):
        missing["a stage's own permeate flow"] = "each stage's permeability, measured apart"
    if not any(signal.endswith("_flow") for signal in have):
        missing["permeate and concentrate flow"] = "recovery, flux and permeability"
    if "feed_pressure" not in have:
        missing["feed pressure"] = "permeability, energy and the cost of fouling"
    if not have & {"feed_conductivity", "concentrate_conductivity"}:
        missing["feed conductivity"] = "the osmotic pressure, for permeability and salt passage"
    if "permeate_conductivity" not in have:
        missing["permeate conductivity"] = "salt passage, which shows leaks and oxidation"
    if "temperature" not in have:
        missing["feed temperature"] = "measures that do not swing with the seasons"
    return missing
