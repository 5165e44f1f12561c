"""Meters of dissolved solids, read as the conductivities that the normalising works in."""

from dataclasses import replace

import numpy as np

from twin.membranes.normalise.design import Readings, TrainDesign
from twin.physics.water import (
    BRACKISH,
    PERMEATE_TDS_PER_CONDUCTIVITY,
    SEAWATER,
    SEAWATER_FROM_US_CM,
    water_of,
)
from twin.stats.arrays import Array

SEAWATER_FROM_MG_L = SEAWATER_FROM_US_CM * BRACKISH.tds_per_conductivity


def conductivity_name(signal: str) -> str:
    return signal.replace("_tds", "_conductivity")


def as_conductivities(
    design: TrainDesign, readings: Readings, settled_factor: float | None = None
) -> tuple[TrainDesign, dict[str, Array]]:
    """Readings with no TDS among them, and the design whose factor turns them back into mg/L.

    So osmotic pressure rests on the TDS as it was read. A conductivity of the same stream wins.
    """
    found = {name: values for name, values in readings.items() if not name.endswith("_tds")}
    solids = [name for name in readings if conductivity_name(name) not in found]
    if not solids:
        return design, found
    factor = design.tds_per_conductivity or settled_factor or _usual_factor(readings)
    for name in solids:
        own = PERMEATE_TDS_PER_CONDUCTIVITY if name.endswith("permeate_tds") else factor
        found[conductivity_name(name)] = readings[name] / own
    return replace(design, tds_per_conductivity=factor), found


def _usual_factor(readings: Readings) -> float:
    """That of the kind of water, by the meter nearest the feed."""
    for ending in ("feed_conductivity", "feed_tds", "concentrate_conductivity", "concentrate_tds"):
        for name in sorted(name for name in readings if name.endswith(ending)):
            if len(read := readings[name][readings[name] > 0]):
                usual = float(np.median(read))
                if name.endswith("_tds"):
                    is_seawater = usual >= SEAWATER_FROM_MG_L
                    return (SEAWATER if is_seawater else BRACKISH).tds_per_conductivity
                return water_of(usual).tds_per_conductivity
    return BRACKISH.tds_per_conductivity
