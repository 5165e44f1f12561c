"""Each step's latest results: store/results/<table>/<step>.<subject>.parquet."""

from collections.abc import Collection, Mapping
from pathlib import Path

import pandas as pd
import pyarrow as pa

from twin.store.files import read_parquet, safe_name, write_parquet
from twin.store.tables import TABLES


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
    store: Path, table: str, subject: str | None = None, without: Collection[str] = ()
) -> pa.Table:
    """A table's rows in key order: those that steps wrote for `subject`, if one is given, and
    none from the parts in `without`."""
    definition = TABLES[table]
    pattern = "*.parquet" if subject is None else f"*.{safe_name(subject)}.parquet"
    paths = sorted(p for p in (store / "results" / table).glob(pattern) if p.stem not in without)
    parts = [definition.arrow_schema.empty_table()]
    for path in paths:
        rows = read_parquet(path)
        parts.append(definition.to_arrow(rows.select(_shared(rows.column_names, table))))
    rows = pa.concat_tables(parts)
    return (
        rows.sort_by([(name, "ascending") for name in definition.key]) if definition.key else rows
    )


def _shared(stored: list[str], table: str) -> list[str]:
    return [name for name in stored if name in TABLES[table].columns]


def remove_results_except(store: Path, parts: Collection[str]) -> None:
    """Drop the results of trains and sources that the settings no longer list."""
    results = store / "results"
    for path in [*results.glob("*/*.parquet"), *results.glob("*.json")]:
        if path.stem not in parts:
            path.unlink()
