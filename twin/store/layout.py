"""Where things are in a plant's folder, and which format its store has."""

from datetime import UTC, datetime
from pathlib import Path

from twin.errors import UserError
from twin.store.files import PARTIAL_SUFFIX, read_json, safe_name, write_json

FORMAT_VERSION = 2
STORE = "store"
WAREHOUSE = "warehouse.duckdb"
# Windows lets no open file be replaced. While a program holds the warehouse, the new one is here.
STAND_IN = f"{STORE}/cache/{WAREHOUSE}"


def newest_warehouse(folder: Path) -> Path:
    return folder / (STAND_IN if (folder / STAND_IN).exists() else WAREHOUSE)


def check_format(folder: Path) -> bool:
    """Refuse a store from a newer release, touching nothing. Tell whether there is a store."""
    marker = folder / STORE / "format.json"
    recorded = read_json(marker)
    if recorded is None:
        return False
    version = recorded.get("version") if isinstance(recorded, dict) else None
    if not isinstance(version, int):
        raise UserError(f"{marker} names no format version. Restore it from a backup.")
    if version > FORMAT_VERSION:
        raise UserError(
            f"{marker}: this store has format {version}, from a newer release of ro-twin; this "
            f"release reads up to format {FORMAT_VERSION}. Upgrade ro-twin. Nothing was changed."
        )
    return True


def open_store(folder: Path) -> Path:
    """The store's path, after making it if need be."""
    if not check_format(folder):
        marker = {"version": FORMAT_VERSION, "created": datetime.now(UTC).isoformat()}
        write_json(folder / STORE / "format.json", marker)
    return folder / STORE


def store_created(folder: Path) -> datetime:
    return datetime.fromisoformat(read_json(open_store(folder) / "format.json")["created"])


def remove_partial_files(folder: Path) -> None:
    """Clear what a killed writer left. Only for the holder of the exclusive lock."""
    pattern = f".*{PARTIAL_SUFFIX}*"
    inbox = folder / STORE / "inbox"  # the collector writes here without the lock
    for path in [*folder.glob(pattern), *(folder / STORE).rglob(pattern)]:
        if path.is_file() and not path.is_relative_to(inbox):
            path.unlink()


def uploads_of(source: str) -> str:
    """The folder, from the plant's, that a source reads besides its `path`."""
    return f"uploads/{safe_name(source)}"
