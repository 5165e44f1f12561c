"""From work orders to maintenance events: what each order was, and which belong together."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from twin.membranes.events.record import Event
from twin.membranes.layout import format_layout, parse_layout

SOAK = "soak"
ACTIONS = ("C1", "C2", "C3", "permutation", "preservation", "correction", SOAK)
SOAK_TO_CLEANING_DAYS = 3
LONGEST_CLEANING_DAYS = 10  # an order that stays open for longer must not swallow the next one
MOST_CHARACTERS = 500

_PARTS = (
    r"(?:pumps?|tanks?|valves?|skid|heater|hoses?|pip(?:e|es|ing|ework)|filters?|cartridges?|line"
    r"|strainer|meters?|probes?|sensors?|transmitters?|panel|seals?|o-?rings?|connections?|motor"
    r"|chemicals|drain|procedure|training)\b"
)
_MEMBRANES = (
    r"(?:membranes?|elements?)\b"
    r"(?!\s+(?:o-?rings?|seals?|brine seals?|adapters?|interconnectors?|housing|end caps?))"
)
_WHICH = (
    r"(?:(?:the|all|an?|one|two|three|\d+x?|[12](?:st|nd)|ro|sw|[sb]wro|lead|front|tail|rear|first"
    r"|last|new|old|fouled|stage|and|&)\s+)*"
)
_CIP = r"(?:\bcip(?:s|\d|'?e?d)?\b|\bc\.i\.p\b|clean(?:ing|ed)?[- ]in[- ]place)"
_CLEAN = r"(?:clean|wash)"
_PH = r"\b(?:hi(?:gh)?|low?)\W*ph\b"
_MOVE = r"(?:replac|rotat|swap|chang|renew|reload|(?:re-?)?shuffl|reposition)"

# In the order in which they are tried. "ignore" wins over all the others.
PATTERNS: dict[str, tuple[str, ...]] = {
    "ignore": (
        rf"{_CIP}[\s/-]+(?:(?!(?:of|on|with|using|and|new)\b)[a-z]+\s+)?{_PARTS}",
        rf"\b(?:replac|repair|fix|leak|servic|overhaul).*\b{_PARTS}\s+(?:\w+\s+){{1,2}}{_CIP}",
        r"\b(?:filter|cartridge|heater|heating|strainer|coupling|uf|mf)\s+(?:elements?|membranes?)",
        r"\belements?\s+(?:in|of|on)\s+(?:\w+\s+){0,2}(?:filter|heater|strainer)",
        r"^\W*(?:order|purchase|buy|quote|plan|schedule|prepare|review|calibrate)\b",
        r"^\W*inspect\b(?!\s*(?:and|&))",
        r"\b(?:postponed|deferred|cancell?ed|not (?:done|needed|required|performed|carried out))\b",
        rf"\b(?:no|before|pre)\W+{_CIP}",
    ),
    "C3": (r"\bC3\b(?!-)", r"(?:off-?\s?site|external)\s+clean", r"clean\w*\s+off-?\s?site"),
    "permutation": (
        r"\bpermut",
        rf"\b{_MOVE}\w*[\s-]+(?:out\s+)?(?:of\s+)?{_WHICH}{_MEMBRANES}",
        rf"\b(?:membranes?|elements?)[\s:-]+{_MOVE}",
    ),
    "preservation": (r"\bpreserv", r"\blay-?\s?up\b", r"\bmothball"),
    "C2": (
        r"^\W*C2\b(?!-)",
        rf"\bC2\s+(?:{_CLEAN}|{_CIP})|(?:{_CLEAN}\w*|{_CIP})\W+C2\b(?!-)",
        rf"\benhanced\s+(?:{_CLEAN}|{_CIP})",
    ),
    SOAK: (r"^(?=.*\bsoak)(?=.*(?:\bsm?bs\b|bi-?sul(?:ph|f)ite))", r"^\W*soak\w*\W*$"),
    "C1": (
        _CIP,
        r"^\W*C1\b(?!-)",
        rf"\bC1\s+{_CLEAN}|{_CLEAN}\w*\W+C1\b(?!-)",
        rf"{_PH}.*\b{_CLEAN}|\b{_CLEAN}.*{_PH}",
        rf"\b(?:membranes?|chemical(?:ly)?|chem\.?|acid|caustic|alkaline|ro)[\s-]+{_CLEAN}(?!-?up)",
        rf"\b{_CLEAN}\w*\s+(?:of\s+)?{_WHICH}membranes?\b",
    ),
}


def action_named(text: str) -> str | None:
    """The action that an `action` cell names exactly, in any letter case."""
    return next((action for action in ACTIONS if action.lower() == text.strip().lower()), None)


def action_described(text: str, patterns: Mapping[str, Sequence[str]] = PATTERNS) -> str | None:
    """The action that free text describes, or None. A soak with its cleaning is a C2."""
    text = " ".join(text[:MOST_CHARACTERS].split())
    spellings = {text, re.sub(r"[_\u2010-\u2015]", " ", text)}  # a word ends at these too
    found = [
        action
        for action, expressions in patterns.items()
        if any(re.search(e, each, re.IGNORECASE) for e in expressions for each in spellings)
    ]
    if not found or "ignore" in found:
        return None
    return "C2" if found[0] == SOAK and "C1" in found else found[0]


def layout_described(text: str, elements: int) -> str | None:
    """A layout that stands as a word of its own. Digits alone might be any other number."""
    words = r"\b(?=\d*N)([1-9N]{3,9})\b|\blayout\W+([1-9]{3,9})\b"
    for found in re.findall(words, text[:MOST_CHARACTERS].replace("_", " "), re.IGNORECASE):
        word = "".join(found)
        if len(word) == elements:
            return format_layout(parse_layout(word, elements))
    return None


def merge_orders(orders: Iterable[Event]) -> list[Event]:
    """One event for each job, however many orders it was logged in.

    A soak and the cleaning after it are a C2; a soak alone only preserves. Like orders on the
    same or adjacent days are one.
    """
    events: list[Event] = []
    for order in sorted(orders, key=lambda o: (o.day, o.action != SOAK, o.ended, o.action)):
        for position in reversed(range(len(events))):
            earlier = events[position]
            if action := _joint_action(earlier, order):
                events[position] = replace(
                    earlier,
                    action=action,
                    ended=max(earlier.ended, order.ended),
                    layout=earlier.layout or order.layout,
                    evidence=", ".join(filter(None, [earlier.evidence, order.evidence])),
                )
                break
        else:
            events.append(order)
    return [replace(e, action="preservation") if e.action == SOAK else e for e in events]


def _joint_action(earlier: Event, later: Event) -> str | None:
    apart = (later.day - earlier.ended).days
    actions = {earlier.action, later.action}
    if later.action in ("C1", "C2", SOAK) and earlier.action != SOAK:
        apart = max(apart, (later.day - earlier.day).days - LONGEST_CLEANING_DAYS)
    if earlier.action == SOAK and later.action in ("C1", "C2"):
        return "C2" if apart <= SOAK_TO_CLEANING_DAYS else None
    if apart > 1:
        return None
    if len(actions) == 1:
        two_layouts = earlier.layout and later.layout and earlier.layout != later.layout
        return None if two_layouts else earlier.action
    return "C2" if actions <= {"C1", "C2", SOAK} else None
