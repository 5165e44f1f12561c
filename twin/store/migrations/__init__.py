"""Bring a store of any released format up to today's, one format at a time.

Each migration must be safe to kill: run again on what it left, it completes its work.
"""

from collections.abc import Callable
from pathlib import Path

from twin.store.files import read_json, write_json
from twin.store.layout import FORMAT_VERSION
from twin.store.migrations import from_format_1

MIGRATIONS: dict[int, Callable[[Path], None]] = {1: from_format_1.migrate}


def format_reached(store: Path) -> int:
    marker = read_json(store / "format.json", {"version": FORMAT_VERSION})
    return int(marker.get("migrating_from", marker["version"]))


def migrate(store: Path) -> None:
    """Only for the holder of the exclusive lock."""
    path = store / "format.json"
    for version in range(format_reached(store), FORMAT_VERSION):
        marker = read_json(path) | {"version": version + 1}
        marker.pop("migrating_from", None)
        # Raised first, so that the release before keeps out of a store that is half migrated.
        write_json(path, marker | {"migrating_from": version})
        MIGRATIONS[version](store)
        write_json(path, marker)
