"""Each step's latest results: store/results/<table>/<step>.<subject>.parquet."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from twin.store.files import (
    DamagedFileError,
    read_json,
    read_parquet,
    safe_name,
    write_json,
    write_parquet,
)
from twin.store.tables import TABLES

CHECKPOINTS = "cache/checkpoints"


def part_name(step: str, subject: str) -> str:
    return f"{safe_name(step)}.{safe_name(subject)}"


def stamp_path(store: Path, part: str) -> Path:
    """The note of what a part was made from."""
    return store / "results" / f"{part}.json"


def result_files(store: Path, table: str, part: str | None = None) -> list[Path]:
    """The files of a table, or of one part of it."""
    folder = store / "results" / table
    if part is None:
        return sorted(folder.glob("*.parquet"))
    return [path] if (path := folder / f"{part}.parquet").exists() else []


def write_part(store: Path, table: str, part: str, rows: pd.DataFrame | pa.Table) -> None:
    write_parquet(store / "results" / table / f"{part}.parquet", TABLES[table].to_arrow(rows))


def replace_results(store: Path, part: str, tables: Mapping[str, pd.DataFrame | pa.Table]) -> None:
    """Make these the only results of one step for one subject."""
    checked = {name: TABLES[name].to_arrow(rows) for name, rows in tables.items() if len(rows)}
    for name, rows in checked.items():
        write_part(store, name, part, rows)
    for path in (store / "results").glob(f"*/{part}.parquet"):
        if path.parent.name not in checked:
            path.unlink()


def read_results(
    store: Path,
    table: str,
    subject: str | None = None,
    without: Collection[str] = (),
    columns: Sequence[str] | None = None,
) -> pa.Table:
    """A table's rows in key order: those that steps wrote for `subject`, if one is given, and
    none from the parts in `without`. With `columns`, only those and the key."""
    definition = TABLES[table] if columns is None else TABLES[table].only(columns)
    pattern = "*.parquet" if subject is None else f"*.{safe_name(subject)}.parquet"
    parts = [
        definition.to_arrow(read_parquet(path, list(definition.columns)))
        for path in sorted((store / "results" / table).glob(pattern))
        if path.stem not in without
    ]
    return definition.joined(parts)


def read_checkpoints(store: Path, part: str, version: str) -> dict[str, Any]:
    """Those of another version, or in a damaged file, are only worked out again."""
    try:
        return dict(read_json(store / CHECKPOINTS / f"{part}.json")[version])
    except (DamagedFileError, KeyError, TypeError, ValueError):
        return {}


def write_checkpoints(store: Path, part: str, version: str, kept: Mapping[str, Any]) -> None:
    write_json(store / CHECKPOINTS / f"{part}.json", {version: kept})


def remove_results_except(store: Path, parts: Collection[str]) -> None:
    """Drop the results of trains and sources that the settings no longer list."""
    results = store / "results"
    notes = [*results.glob("*.json"), *(store / CHECKPOINTS).glob("*.json")]
    for path in [*results.glob("*/*.parquet"), *notes]:
        if path.stem not in parts:
            path.unlink()
