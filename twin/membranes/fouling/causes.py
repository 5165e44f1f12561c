"""What fouls or damages a membrane: the pattern that each cause leaves, and its usual remedy.

The patterns are those of membrane makers' troubleshooting tables, put in round numbers.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from twin.membranes.events.record import Chemistry
from twin.membranes.measures import NPD, PERMEABILITY, SALT

Where = Literal["first", "last", "all"]


@dataclass(frozen=True)
class Cause:
    """`pattern` says how far each measure worsens, beside the others, in the stage `where` the
    cause is strongest. A cause with none is not told from a run. `chemistry` is that of the
    cleaning that helps, if one does."""

    name: str
    words: str
    advice: str = field(compare=False)  # what is known of one fault may sharpen it
    where: Where = "all"
    pattern: Mapping[str, float] = field(default_factory=dict)
    cleaning_helps: bool = True
    chemistry: Chemistry | None = None
    mineral: str | None = None  # of scale, where a water analysis tells

    def moves(self, measure: str) -> bool:
        return self.pattern.get(measure, 0) > 0


SCALE = Cause(
    "scale",
    "scale",
    "Clean that stage with acid. Check the antiscalant dose, the pH and the recovery. Acid does "
    "little for sulfates or silica: a water analysis would tell which scale this is.",
    "last",
    {PERMEABILITY.name: 1, SALT.name: 1, NPD.name: 0.2},
    chemistry="acid",
)
BIOFOULING = Cause(
    "biofouling",
    "biofouling",
    "Clean with alkali. Check the nutrients in the feed, and the biocide.",
    "first",
    {PERMEABILITY.name: 0.15, NPD.name: 1},
    chemistry="alkaline",
)
COLLOIDS = Cause(
    "colloids",
    "silt or colloids",
    "Clean with alkali. Check the prefilters and the silt density index.",
    "first",
    {PERMEABILITY.name: 1, SALT.name: 0.25, NPD.name: 1},
    chemistry="alkaline",
)
ORGANICS = Cause(
    "organics",
    "organic fouling",
    "Clean with alkali. Check the organic carbon in the feed, and any polymer dosed upstream.",
    "all",
    {PERMEABILITY.name: 1},
    chemistry="alkaline",
)
OXIDATION = Cause(
    "oxidation",
    "oxidation",
    "Check the dechlorination now, and the chemicals of any recent cleaning. No cleaning helps: "
    "the damage lasts until the elements are replaced.",
    "all",
    {PERMEABILITY.name: -0.2, SALT.name: 1},
    cleaning_helps=False,
)
SEAL_LEAK = Cause(
    "seal_leak",
    "a leaking seal",
    "Check the conductivity meter against a sample, then profile the vessels and probe the worst "
    "for a leaking O-ring or interconnector.",
    cleaning_helps=False,
)
UNKNOWN = Cause(
    "unknown",
    "an unknown cause",
    "Check the instruments against samples. If they are right, have an element examined.",
)

CAUSES = {
    cause.name: cause
    for cause in (SCALE, BIOFOULING, COLLOIDS, ORGANICS, OXIDATION, SEAL_LEAK, UNKNOWN)
}
