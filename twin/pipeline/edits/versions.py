"""Earlier versions of plant.toml, kept in the store whenever ro-twin changes the file."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from twin.plant.settings import SETTINGS_FILE
from twin.store.files import atomic
from twin.store.layout import STORE

VERSIONS = f"{STORE}/versions"
_NAME = "plant-%Y%m%dT%H%M%S.%fZ.toml"


class EarlierVersion(NamedTuple):
    path: Path
    replaced: datetime


class Edit(NamedTuple):
    """What the file held before, and after."""

    before: bytes
    after: bytes


_edits: ContextVar[list[Edit] | None] = ContextVar("edits", default=None)


@contextmanager
def edits_made() -> Iterator[list[Edit]]:
    """Collects the block's own edits of plant.toml, and not those that others make meanwhile."""
    made: list[Edit] = []
    token = _edits.set(made)
    try:
        yield made
    finally:
        _edits.reset(token)


def keep_version(path: Path, new: bytes) -> None:
    """Call it before `new` replaces the file."""
    if path.name != SETTINGS_FILE or not path.exists() or (old := path.read_bytes()) == new:
        return
    with atomic(path.parent / VERSIONS / datetime.now(UTC).strftime(_NAME)) as partial:
        shutil.copy(path, partial)  # with its permissions: it may hold a webhook's address
    if (made := _edits.get()) is not None:
        made.append(Edit(old, new))


def earlier_versions(folder: Path) -> list[EarlierVersion]:
    """The newest first."""
    paths = sorted((folder / VERSIONS).glob("plant-????????T??????.??????Z.toml"), reverse=True)
    return [EarlierVersion(p, datetime.strptime(p.name, _NAME).replace(tzinfo=UTC)) for p in paths]
