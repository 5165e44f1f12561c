"""Which namespace each of a source's node ids stood for when it was first found."""

from collections.abc import Collection
from pathlib import Path

from connectors.opcua.namespaces import Pins
from twin.store.files import DamagedFileError, read_json, safe_name, write_json


def load_pins(store: Path, source: str, node_ids: Collection[str]) -> Pins:
    return Pins(_saved(_path(store, source)), node_ids)


def save_pins(store: Path, source: str, pins: Pins) -> None:
    """A collector and a refresh may both save: whichever pinned an id first stands."""
    path = _path(store, source)
    if pins.uris.keys() - (saved := _saved(path)).keys():
        write_json(path, pins.uris | saved)


def _path(store: Path, source: str) -> Path:
    return store / "namespaces" / f"{safe_name(source)}.json"


def _saved(path: Path) -> dict[str, str]:
    saved = read_json(path, {})
    if not (isinstance(saved, dict) and all(isinstance(uri, str) for uri in saved.values())):
        raise DamagedFileError(path, ValueError("it is no table of namespaces"))
    return saved
