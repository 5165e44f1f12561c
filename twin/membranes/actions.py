"""The kinds of maintenance: each one's effect, cost and words. No other module lists them.

The effects, prices and times of C1, C2, C3 and permutations are those of the Carlsbad plant
(van Rooij 2022, sections 6.2 and 8.1).
"""

from dataclasses import dataclass
from typing import Literal

from twin.stats.weibull import Weibull

Mechanism = Literal["cleans", "rearranges", "lead_to_tail", "replaces", "preserves"]


@dataclass(frozen=True)
class MaintenanceKind:
    """`words` name it in a list, and `instruction` tells a crew what to do.

    `delta` is the share of the loose fouling that a cleaning removes, until a plant's own cleanings
    say otherwise. `cost` and `days_offline` are the defaults, for one train, of the key `name` in
    `[costs]` and `[planning.days_offline]`; None where there is no such key.
    """

    name: str
    mechanism: Mechanism
    words: str
    instruction: str = ""
    delta: Weibull | None = None
    cost: float | None = None
    days_offline: float | None = None
    plannable: bool = True

    @property
    def opens_vessels(self) -> bool:
        return self.mechanism in ("rearranges", "lead_to_tail", "replaces")


STANDARD_CLEANING = MaintenanceKind(
    "C1",
    "cleans",
    "C1 cleaning",
    "Clean in place (C1): high pH, then low pH",
    delta=Weibull(0.2625, 1.7476),
    cost=400,
    days_offline=0.25,
)
SOAKED_CLEANING = MaintenanceKind(
    "C2",
    "cleans",
    "C2 cleaning",
    "Clean in place (C2): bisulphite soak, high pH, then low pH",
    delta=Weibull(0.4211, 3.9152),
    cost=500,
    days_offline=1.25,
)
OFF_SITE_CLEANING = MaintenanceKind(
    "C3",
    "lead_to_tail",
    "C3 off-site cleaning",
    "Clean the lead elements off site and return them at the tail (C3)",
    cost=0,  # on top of the labour of opening the vessels
)
PERMUTATION = MaintenanceKind(
    "permutation", "rearranges", "Permutation", "Rearrange each vessel", days_offline=14
)
REPLACEMENT = MaintenanceKind("replacement", "replaces", "Replacement", "Replace every element")
PRESERVATION = MaintenanceKind(
    "preservation", "preserves", "Preservation", "Preserve the membranes", cost=0
)
# A recovery that the readings show and no work order explains.
CORRECTION = MaintenanceKind("correction", "cleans", "Unlogged cleaning", plannable=False)

ACTIONS = {
    kind.name: kind
    for kind in (
        STANDARD_CLEANING,
        SOAKED_CLEANING,
        OFF_SITE_CLEANING,
        PERMUTATION,
        REPLACEMENT,
        PRESERVATION,
        CORRECTION,
    )
}

# The cleanings in place that can be planned, each with its default effect; mildest first.
CLEANINGS = {name: kind.delta for name, kind in ACTIONS.items() if kind.delta}


def cleaning_like(action: str) -> str:
    """The cleaning whose effect stands for this action's, where that could not be measured."""
    return action if action in CLEANINGS else STANDARD_CLEANING.name
