"""How plant.toml says what nobody has confirmed: in the comment at the end of a line."""

import re
from collections.abc import Iterable

from twin.pipeline.edits.toml_files import one_line

GUESSED, ASSUMED, CHECK = "guessed", "assumed", "CHECK"
# A person's own words may follow a mark, after a second "#".
_MARK = re.compile(rf"#\s*({GUESSED}|{ASSUMED}|{CHECK})(?::([^#]*)|\s*(?=#|$))")


def mark(kind: str, reasons: Iterable[str] = ()) -> str:
    said = one_line("; ".join(reasons)).replace("#", "\u2116")
    return f"{kind}: {said}" if said else kind


def guessed(doubts: Iterable[str]) -> str:
    return mark(CHECK, doubts) if doubts else GUESSED


def read_mark(comment: str) -> tuple[str, tuple[str, ...]]:
    """The kind and the reasons; both empty if the comment is a person's own."""
    found = _MARK.match(comment)
    if not found:
        return "", ()
    return found[1], tuple(filter(None, (found[2] or "").strip().split("; ")))


def without_mark(comment: str) -> str:
    found = _MARK.match(comment)
    return comment[found.end() :] if found else comment
