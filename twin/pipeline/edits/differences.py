"""What changed between two versions of plant.toml, in a few words."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from twin.pipeline.edits.toml_files import read_document

MOST_LISTED = 5


def differences(old: Path, new: Path) -> str:
    """It names keys and no values, which may be secret."""
    found = [*_between(read_document(old).unwrap(), read_document(new).unwrap(), ())]
    more = f", and {len(found) - MOST_LISTED} more" * (len(found) > MOST_LISTED)
    return ", ".join(found[:MOST_LISTED]) + more or "a guess was confirmed, or a comment changed"


def _between(old: dict[str, Any], new: dict[str, Any], way: tuple[str, ...]) -> Iterator[str]:
    for key in (each for each in {**old, **new} if each != "retired"):  # it follows a removal
        before, after = _by_name(old.get(key)), _by_name(new.get(key))
        is_block = key in ("trains", "sources", "signals", "limits", "costs")
        if is_block:
            before, after = before or {}, after or {}
        here = (*way, key) if not is_block else way
        if isinstance(before, dict) and isinstance(after, dict):
            yield from _between(before, after, here)
        elif before != after:
            verb = "added" if before is None else "removed" if after is None else "changed"
            yield f"{' '.join(here).replace('_', ' ')} {verb}"


def _by_name(value: Any) -> Any:
    """A list of blocks as a table."""
    if value and isinstance(value, list) and all(isinstance(each, dict) for each in value):
        return {str(block.get("name", number)): block for number, block in enumerate(value, 1)}
    return value
