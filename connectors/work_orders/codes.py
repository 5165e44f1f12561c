"""What an order's type and status mean."""

import re
from collections.abc import Mapping
from functools import cache

from connectors.exports.cells import name_key
from connectors.work_orders.vocabulary import section, words_of

_PROGRESS = {"under_way": "done", "open": "planned"}
_TICKS = "\u2713\u2714\u221a"


def category_of(order_type: str, own: Mapping[str, str]) -> str:
    """corrective, preventive, inspection or other. `own` holds the site's codes."""
    if category := _own(order_type, own):
        return category
    found = _meanings("types", order_type) or _meanings("types", name_key(order_type))
    if found[:2] == ["negation", "preventive"]:
        return "corrective"
    return next((each for each in found if each != "negation"), "other")


def is_site_specific(order_type: str, own: Mapping[str, str]) -> bool:
    """Whether a type's category is a guess. Each SAP site gives PM02 and PM03 its own meaning."""
    words = {name_key(order_type), *map(name_key, order_type.split())}
    unsure = category_of(order_type, {}) == "other" or bool(words & {"pm02", "pm03"})
    return unsure and not _own(order_type, own)


def progress_of(status: str, own: Mapping[str, str]) -> str | None:
    """done (or under way), planned or cancelled; None if the status does not say."""
    state = state_of(status, own)
    return state and _PROGRESS.get(state, state)


def state_of(status: str, own: Mapping[str, str]) -> str | None:
    """As `progress_of`, but telling `under_way` from done, and `open` from planned."""
    if state := _own(status, own):
        return "under_way" if state == "done" and state_of(status, {}) == "under_way" else state
    if (answer := answer_in(status)) is not None:  # under a heading such as "Done?"
        return "done" if answer else "planned"
    found = _meanings("statuses", status)
    if "confirmed" in found:  # which stays done when it is flagged for SAP's archive
        return "done"
    if "negation" in found and "cancelled" not in found:
        return "planned"
    # SAP lists several statuses at once ("REL TECO"); the first of these among them decides.
    states = ("cancelled", "done", "under_way", "planned", "open")
    return next((state for state in states if state in found), None)


def is_only_a_status(cell: str) -> bool:
    """ "Not done" is, and "New pump" is not."""
    text = " ".join(words_of(cell))
    return bool(text) and not _pattern("statuses")[0].sub("", text).strip() and text != "no"


def answer_in(cell: str) -> bool | None:
    """Yes or no, if that is all that a cell says."""
    words, statuses = words_of(cell), section("statuses")
    if words in statuses["yes"] or (cell and cell in _TICKS):
        return True
    return False if words in statuses["no"] else None


def _own(code: str, own: Mapping[str, str]) -> str | None:
    by_key = {name_key(each): meaning for each, meaning in own.items()}
    keys = map(name_key, (code, *code.split(), *re.split(r"[\s,;/_-]+", code)))
    return next((by_key[key] for key in keys if key in by_key), None)


def _meanings(name: str, text: str) -> list[str]:
    """Of each entry of a section in the text, from the left; a phrase hides its own words."""
    pattern, meanings = _pattern(name)
    text = " ".join(words_of(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text.replace("*", " "))))
    return [meanings[found.lastindex or 0] for found in pattern.finditer(text)]


@cache
def _pattern(name: str) -> tuple[re.Pattern[str], list[str]]:
    lists = ((key, words) for key, entries in section(name).items() for words in entries)
    entries = sorted((e for e in lists if e[0] not in ("yes", "no")), key=lambda e: -len(e[1]))
    choices = "|".join(f"({' '.join(words)})".replace("*", r"\w*") for _, words in entries)
    return re.compile(rf"\b(?:{choices})\b"), ["", *(key for key, _ in entries)]
