"""What the plant's sources and assets are called and were called, and moving a source's history."""

from dataclasses import asdict, dataclass, field
from pathlib import Path

from twin.store.files import DamagedFileError, read_json, replace_file, safe_name, write_json

_NAMES = "names.json"


@dataclass
class Names:
    # The sources at the last refresh, each with a digest of where it read.
    sources: dict[str, str | None] = field(default_factory=dict)
    former: dict[str, list[str]] = field(default_factory=dict)  # of sources
    aliases: dict[str, list[str]] = field(default_factory=dict)  # of trains and pumps
    moving: dict[str, str] = field(default_factory=dict)  # new name to old, until all is moved

    @classmethod
    def read(cls, store: Path) -> "Names":
        try:
            return cls(**read_json(store / _NAMES, {}))
        except TypeError as error:
            raise DamagedFileError(store / _NAMES, error) from None

    def write(self, store: Path) -> None:
        if self != self.read(store):
            write_json(store / _NAMES, asdict(self))


def history_folders(store: Path) -> dict[tuple[str, str], Path]:
    """By a source's safe name, and by "readings" or the kind of its records."""
    readings = {(folder.name, "readings"): folder for folder in store.glob("readings/*/")}
    return readings | {(each.stem, each.suffix[1:]): each for each in store.glob("records/*/")}


def move_history(store: Path, old: str, new: str) -> None:
    """File under `new` all that is stored for the source `old`. Safe to kill and run again."""
    old, new = safe_name(old), safe_name(new)
    for area in ("readings", "records", "cursors", "namespaces", "inbox", "cache/sources"):
        for path in sorted((store / area).glob("*")):
            name, dot, rest = path.name.partition(".")
            if name == old:
                _move(path, path.with_name(new + dot + rest))


def _move(path: Path, target: Path) -> None:
    if path.is_dir() and target.is_dir() and not path.samefile(target):
        for inner in sorted(path.iterdir()):  # a collector may have begun under the new name
            if inner.name == "lock":
                inner.unlink()
            else:
                _move(inner, target / inner.name)
        path.rmdir()
    else:
        replace_file(path, target)
