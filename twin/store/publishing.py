"""Build the warehouse beside the old one and swap it in."""

import glob
from collections.abc import Collection, Iterable, Mapping
from datetime import datetime
from functools import partial
from pathlib import Path

import duckdb
import pyarrow as pa

from twin.errors import UserError
from twin.store.files import (
    DamagedFileError,
    FileInUseError,
    atomic,
    read_parquet,
    replace_file,
    safe_name,
)
from twin.store.layout import STAND_IN, STORE, WAREHOUSE
from twin.store.readings import month_files
from twin.store.results import read_results
from twin.store.schema import Table
from twin.store.tables import TABLES
from twin.store.tables.core import READINGS_VIEW
from twin.store.warehouse import OFFLINE, literal


def publish_warehouse(
    folder: Path,
    sources: Iterable[str],
    cutoff: datetime | None,
    ready: Mapping[str, pa.Table],
    without: Collection[str],
) -> None:
    """Publish every table: those in `ready` as given, the others from the stored results,
    but for the parts in `without`."""
    stored = partial(read_results, folder / STORE, without=without)
    try:
        with (
            atomic(folder / WAREHOUSE, _swap_in) as path,
            duckdb.connect(path, config=OFFLINE) as database,
        ):
            database.execute("BEGIN")
            for name, table in TABLES.items():
                rows = ready[name] if name in ready else stored(name)
                database.register("incoming", rows)
                database.execute(f'CREATE TABLE "{name}" AS FROM incoming')
                _comment(database, "TABLE", table)
            database.unregister("incoming")
            database.execute(f"CREATE VIEW readings AS {_readings(folder, sources, cutoff)}")
            _comment(database, "VIEW", READINGS_VIEW)
            database.execute("COMMIT")
            database.execute("CHECKPOINT")  # closing would hide a full disk
    except duckdb.Error as error:
        raise UserError(
            f"{folder / WAREHOUSE} could not be built, so the last one stays: {error}. "
            "Check the free disk space and any file named here, then refresh again."
        ) from None


def _swap_in(new: Path, warehouse: Path) -> None:
    """A stand-in is always the newest there is, so the way to the warehouse leads through it."""
    stand_in = warehouse.parent / STAND_IN
    if stand_in.exists():
        replace_file(new, stand_in)
        new = stand_in
    try:
        replace_file(new, warehouse)
    except FileInUseError:
        if new != stand_in:
            stand_in.parent.mkdir(exist_ok=True)
            replace_file(new, stand_in)


def _comment(database: duckdb.DuckDBPyConnection, kind: str, table: Table) -> None:
    statements = [f'COMMENT ON {kind} "{table.name}" IS {literal(table.comment)}']
    statements += [
        f'COMMENT ON COLUMN "{table.name}"."{column}" IS {literal(comment)}'
        for column, (_, comment) in table.columns.items()
    ]
    database.execute(";".join(statements))


def _readings(folder: Path, sources: Iterable[str], cutoff: datetime | None) -> str:
    """The variable follows a moved folder; the path as of now serves plain DuckDB clients."""
    root = f"coalesce(getvariable('plant_folder'), {literal(glob.escape(str(folder.resolve())))})"
    before = f"WHERE time < TIMESTAMPTZ {literal(cutoff.isoformat())}" if cutoff else ""
    nulls = ", ".join(f"NULL::{kind} AS {n}" for n, (kind, _) in READINGS_VIEW.columns.items())
    selects = []
    for source in sources:
        if not (months := month_files(folder / STORE, source)):
            continue
        try:
            read_parquet(months[min(months)], columns=[])  # DuckDB opens this one to make the view
        except DamagedFileError as error:
            selects.append(f"SELECT {nulls} WHERE error({literal(str(error))})")
        else:
            files = f"{root} || '/{STORE}/readings/{safe_name(source)}/????-??.parquet'"
            columns = f"{literal(source)} AS source, tag, time, value, good, text"
            selects.append(f"SELECT {columns} FROM read_parquet({files}) {before}")
    return " UNION ALL ".join(selects) or f"SELECT {nulls} WHERE false"
