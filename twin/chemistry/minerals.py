"""Each mineral in an operator's words: what removes it, and what keeps it away."""

from typing import Literal, NamedTuple


class Remedy(NamedTuple):
    words: str
    chemistry: Literal["acid", "alkaline"]
    cleaning: str
    prevention: str


_LOWER_PH = "Lower the recovery or the feed's pH, or check the antiscalant's dose."
_LOWER_RECOVERY = "Lower the recovery, or check the antiscalant's dose; a lower pH does not help."
_CHELANT = "Clean that stage early with warm alkali and a chelant such as EDTA; acid does little."

REMEDIES = {
    "calcite": Remedy(
        "calcite (calcium carbonate)", "acid", "Clean that stage with acid.", _LOWER_PH
    ),
    "gypsum": Remedy("gypsum (calcium sulfate)", "alkaline", _CHELANT, _LOWER_RECOVERY),
    "barite": Remedy(
        "barite (barium sulfate)",
        "alkaline",
        f"{_CHELANT} Once it has hardened, only new elements help.",
        _LOWER_RECOVERY,
    ),
    "celestite": Remedy("celestite (strontium sulfate)", "alkaline", _CHELANT, _LOWER_RECOVERY),
    "fluorite": Remedy(
        "fluorite (calcium fluoride)",
        "alkaline",
        "Clean that stage with warm alkali and a chelant such as EDTA.",
        _LOWER_RECOVERY,
    ),
    "silica": Remedy(
        "silica",
        "alkaline",
        "Clean that stage early with alkali, as warm and strong as the elements allow; acid does "
        "little.",
        "Lower the recovery, above all in cold water, or use an antiscalant made for silica.",
    ),
    "calcium_phosphate": Remedy(
        "calcium phosphate", "acid", "Clean that stage with acid.", _LOWER_PH
    ),
}


def limit_words(mineral: str, limit_index: float, is_typical: bool) -> str:
    """Such as "the supplier's limit of 2.8 times saturation"."""
    whose = "the typical" if is_typical else "the supplier's"
    return f"{whose} limit of {level_words(mineral, limit_index)}"


def level_words(mineral: str, index: float) -> str:
    """Calcite is known by its index, and the others by their ratio to saturation."""
    if mineral == "calcite":
        return f"SI {index:.2f}"
    if index < -1:
        return "under 0.1 times saturation"
    return f"{10**index:.{1 if index < 1 else 0}f} times saturation"


def points(recovery: float) -> str:
    return f"{100 * recovery:.1f}".removesuffix(".0") + " %"
