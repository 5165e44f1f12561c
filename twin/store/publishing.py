"""Build the warehouse beside the old one and swap it in."""

import glob
import shutil
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from datetime import datetime
from hashlib import sha256
from pathlib import Path

import duckdb
import pyarrow as pa

from twin.errors import UserError
from twin.store.files import (
    DamagedFileError,
    FileInUseError,
    atomic,
    content_digest,
    read_json,
    read_parquet,
    replace_file,
    safe_name,
    write_json,
)
from twin.store.layout import STAND_IN, STORE, WAREHOUSE, newest_warehouse
from twin.store.readings import month_files
from twin.store.results import read_results, result_files
from twin.store.schema import Table
from twin.store.summary import keep_summary, summary_of
from twin.store.tables import TABLES
from twin.store.tables.core import READINGS_VIEW
from twin.store.warehouse import OFFLINE, literal

PUBLISHED = "cache/published.json"  # what the last warehouse was made from


def publish_warehouse(
    folder: Path,
    sources: Iterable[str],
    cutoff: datetime | None,
    ready: Mapping[str, pa.Table],
    without: Collection[str],
) -> None:
    """Publish every table: those in `ready` as given, the others from the stored results, but for
    the parts in `without`. It starts from a copy of the last warehouse, and leaves the tables whose
    results have not changed."""
    store = folder / STORE
    wanted = {name: _made_from(store, name, without) for name in TABLES.keys() - ready.keys()}
    try:
        with atomic(folder / WAREHOUSE, _swap_in) as path:
            kept = _copy_last(folder, path, wanted)
            with duckdb.connect(path, config=OFFLINE) as database:
                changed = [table for name, table in TABLES.items() if name not in kept]
                if kept:  # so that their room in the file is used again
                    drops = ";".join(f'DROP TABLE "{table.name}"' for table in changed)
                    database.execute(f"BEGIN; {drops}; DROP VIEW readings; COMMIT; CHECKPOINT")
                database.execute("BEGIN")
                for table in changed:
                    name = table.name
                    rows = (
                        ready[name] if name in ready else read_results(store, name, None, without)
                    )
                    database.register("incoming", rows)
                    database.execute(f'CREATE TABLE "{name}" AS FROM incoming')
                    _comment(database, "TABLE", table)
                database.unregister("incoming")
                database.execute(f"CREATE VIEW readings AS {_readings(folder, sources, cutoff)}")
                _comment(database, "VIEW", READINGS_VIEW)
                database.execute("COMMIT")
                database.execute("CHECKPOINT")  # closing would hide a full disk
                summary = summary_of(database)
            keep_summary(folder, summary, path)
            write_json(store / PUBLISHED, {"file": content_digest(path), "tables": wanted})
    except duckdb.Error as error:
        raise UserError(
            f"{folder / WAREHOUSE} could not be built, so the last one stays: {error}. "
            "Check the free disk space and any file named here, then refresh again."
        ) from None


def _made_from(store: Path, table: str, without: Collection[str]) -> str:
    files = [path for path in result_files(store, table) if path.stem not in without]
    parts = [(path.name, content_digest(path)) for path in files]
    return sha256(repr((duckdb.__version__, TABLES[table], parts)).encode()).hexdigest()


def _copy_last(folder: Path, path: Path, wanted: Mapping[str, str]) -> set[str]:
    """The tables that can stay as they are in the copy. With none there is no copy: so it is with
    a warehouse that is missing, damaged, edited, or from a release with other tables."""
    with suppress(OSError, DamagedFileError, KeyError, TypeError):
        last = read_json(folder / STORE / PUBLISHED)
        kept = {name for name in wanted if wanted[name] == last["tables"][name]}
        if kept and len(last["tables"]) == len(wanted):
            shutil.copyfile(newest_warehouse(folder), path)
            if content_digest(path) == last["file"]:
                return kept
    path.unlink(missing_ok=True)
    return set()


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
