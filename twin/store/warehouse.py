"""Read-only queries of the published warehouse."""

import glob
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd
import pyarrow as pa

from twin.errors import SettingsError, UserError
from twin.store.layout import WAREHOUSE, newest_warehouse

OFFLINE: dict[str, Any] = {"autoinstall_known_extensions": False}


class DamagedWarehouseError(UserError):
    def __init__(self, cause: object) -> None:
        super().__init__(
            f"{WAREHOUSE} is damaged or cut short ({str(cause).splitlines()[0]}). Run "
            "`rotwin refresh` on the folder to build it again: no data is lost."
        )


def literal(text: str) -> str:
    """Text as a SQL string, for the few statements that take no parameters."""
    return "'" + text.replace("'", "''") + "'"


@contextmanager
def connect(folder: Path | str) -> Iterator[duckdb.DuckDBPyConnection]:
    """A read-only connection to the warehouse as it is now.

    It attaches the file to a new database: DuckDB would serve a swapped file from its cache.
    """
    folder = Path(folder).resolve()
    path = newest_warehouse(folder)
    if not path.is_file():
        raise UserError(f"{path} does not exist yet. Run `rotwin refresh` on the folder first.")
    with duckdb.connect(":memory:", config=OFFLINE) as database:
        database.execute(f"SET VARIABLE plant_folder = {literal(glob.escape(str(folder)))}")
        database.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")
        try:
            database.execute(f"ATTACH {literal(str(path))} AS warehouse (READ_ONLY); USE warehouse")
        except duckdb.Error as error:
            _raise_if_damaged(error)
            raise UserError(
                f"{path} cannot be opened: {error}. Close any program that has it open for "
                "writing, or run `rotwin refresh` to build it again."
            ) from None
        try:
            yield database
        except duckdb.Error as error:  # a table's blocks are read only when it is asked for
            _raise_if_damaged(error)
            raise


def _raise_if_damaged(error: Exception) -> None:
    cut_short = rf'(enough bytes from file "[^\n]*{WAREHOUSE}"|not a valid DuckDB database)'
    is_io = isinstance(error, duckdb.IOException) and re.search(cut_short, str(error))
    is_garbled = re.match(r"([\w ]+ Error: )?Corrupt database file", str(error))
    if is_io or is_garbled or isinstance(error, duckdb.SerializationException):
        raise DamagedWarehouseError(error) from None


def query(folder: Path | str, sql: str, params: Sequence[Any] = ()) -> pd.DataFrame:
    with connect(folder) as database:
        return database.execute(sql, list(params)).df()


def user_query(folder: Path | str, sql: str, limit: int | None) -> tuple[pd.DataFrame, bool]:
    """Run what a user typed, if it only reads. Also tells whether `limit` cut the rows short."""
    with connect(folder) as database:
        try:
            if not _only_reads(sql):
                raise SettingsError(
                    "The warehouse is read-only. Give one SELECT, PIVOT, DESCRIBE, SHOW or "
                    "SUMMARIZE; to save a result, use --format csv and redirect it to a file."
                )
            for (zone,) in database.execute("SELECT timezone FROM plant_info").fetchall():
                database.execute(f"SET TimeZone = {literal(zone)}")
            answer = database.sql(sql)
            rows = (answer if limit is None else answer.limit(limit + 1)).to_arrow_table()
            return _as_frame(rows.slice(0, limit)), limit is not None and len(rows) > limit
        except (duckdb.Error, pa.ArrowException, ValueError, OverflowError) as error:
            _raise_if_damaged(error)
            wrong = not isinstance(error, duckdb.IOException)
            message = f"The query failed: {error}\nSHOW TABLES lists the tables."
            raise (SettingsError if wrong else UserError)(message) from None


def _only_reads(sql: str) -> bool:
    kinds = [statement.type for statement in duckdb.extract_statements(sql)]
    text = sql.encode().upper()  # the tokeniser counts in bytes
    words = [
        re.split(rb"\W", text[at:], maxsplit=1)[0]
        for at, kind in duckdb.tokenize(sql)
        if kind == duckdb.token_type.keyword
    ]
    pivots = len(kinds) == 1 and words[:1] == [b"PIVOT"]
    # A statement can be classed as a SELECT and still write a file from within a WITH.
    return (pivots or kinds == [duckdb.StatementType.SELECT]) and b"COPY" not in words


def _as_frame(rows: pa.Table) -> pd.DataFrame:
    """Keep whole numbers whole beside nulls."""
    columns = list(map(_plain, rows.columns))
    whole = {pa.int32(): pd.Int32Dtype(), pa.int64(): pd.Int64Dtype()}
    return pa.table(columns, names=rows.column_names).to_pandas(types_mapper=whole.get)


def _plain(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """DuckDB's wide sums as plain numbers, and its intervals as it spells them."""
    if pa.types.is_interval(column.type):
        spelt = duckdb.connect().from_arrow(pa.table({"span": column})).project("span::VARCHAR")
        return spelt.to_arrow_table()[0]
    if not pa.types.is_decimal(column.type):
        return column
    if not column.type.scale:
        with suppress(pa.ArrowInvalid):
            return column.cast(pa.int64())
    return column.cast(pa.float64(), safe=False)
