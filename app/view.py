"""A plant as the screens and the report see it: its settings, its warehouse and the units."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import date, datetime
from functools import lru_cache
from pathlib import Path
from typing import Any, Self

import duckdb
import pandas as pd

from app.units import Units
from twin.errors import UserError
from twin.plant import Plant, load_plant
from twin.plant.settings import SETTINGS_FILE
from twin.store.files import Stamp, stamp_of
from twin.store.layout import WAREHOUSE, newest_warehouse
from twin.store.schema import to_frame
from twin.store.warehouse import connect


@dataclass(frozen=True)
class View:
    folder: Path
    plant: Plant
    units: Units
    published: Stamp
    settings: Stamp
    read_only: bool = True
    settings_error: str = ""
    key: str = ""  # its name in the address, where several plants are served

    @classmethod
    def open(cls, folder: Path, units: Units, read_only: bool = True) -> Self:
        """A plant.toml that is being edited, and so wrong, does not hide what is published."""
        published, settings = stamp_of(newest_warehouse(folder)), stamp_of(folder / SETTINGS_FILE)
        if not (published or settings) and not read_only:  # it is still to be set up
            return cls(
                folder, Plant(name=folder.name.strip() or "My plant"), units, None, None, False
            )
        try:
            plant, problem = _plant(folder, settings), ""
        except UserError as error:
            if not published:
                raise
            info = _query(folder, published, "SELECT name, timezone, simulated FROM plant_info", ())
            plant, problem = Plant(**info.to_dict("records")[0]), str(error)
        return cls(folder, plant, units, published, settings, read_only, problem)

    @property
    def version(self) -> tuple[Path, Stamp, Stamp]:
        """A key for caching whatever follows from the warehouse and the settings."""
        return self.folder, self.published, self.settings

    def sql(self, sql: str, *params: Any) -> pd.DataFrame:
        return _query(self.folder, self.published, sql, params).copy(deep=False)

    def table(self, name: str, **equal: Any) -> pd.DataFrame:
        """A published table, or its rows with the given values."""
        where = " AND ".join(f'"{column}" = ?' for column in equal) or "true"
        return self.sql(f'FROM "{name}" WHERE {where}', *equal.values())

    def names(self, table: str, column: str) -> list[str]:
        return self.sql(f'SELECT DISTINCT "{column}" FROM "{table}" ORDER BY 1')[column].tolist()

    @property
    def info(self) -> pd.Series:
        """The row of `plant_info`, all null if no step has written it."""
        return self.table("plant_info").reindex([0]).iloc[0]

    @property
    def simulated(self) -> bool:
        return self.plant.simulated or bool(
            self.published and self.table("plant_info").simulated.any()
        )

    @property
    def last_day(self) -> date | None:
        day = self.info.last_day
        return None if pd.isna(day) else day.date()

    @property
    def cost_basis(self) -> str:
        """The currency, and whether costs are per vessel."""
        return next(iter(self.names("policy_summary", "cost_basis")), self.plant.costs.currency)

    @property
    def today(self) -> date:
        return datetime.now(self.plant.zone).date()

    def local(self, times: pd.Series) -> pd.Series:
        return times.dt.tz_convert(self.plant.timezone)


@lru_cache(maxsize=4)
def _plant(folder: Path, stamp: Stamp) -> Plant:
    return load_plant(folder)


class _SharedWarehouse(ExitStack):
    """Opened by the first query that needs it."""

    database: duckdb.DuckDBPyConnection | None = None

    def to(self, folder: Path) -> duckdb.DuckDBPyConnection:
        if self.database is None:
            self.database = self.enter_context(connect(folder))
        return self.database

    def release(self) -> None:
        self.close()
        self.database = None


_shared: ContextVar[_SharedWarehouse | None] = ContextVar("connection", default=None)


@contextmanager
def one_connection() -> Iterator[_SharedWarehouse]:
    """Let one plant's queries share a connection: opening it takes longer than most of them."""
    if connection := _shared.get():
        yield connection
        return
    with _SharedWarehouse() as connection:
        token = _shared.set(connection)
        try:
            yield connection
        finally:
            _shared.reset(token)


@lru_cache(maxsize=256)
def _query(folder: Path, stamp: Stamp, sql: str, params: tuple[Any, ...]) -> pd.DataFrame:
    with one_connection() as connection:
        try:
            rows = connection.to(folder).sql(sql, params=list(params)).to_arrow_table()
        except (duckdb.CatalogException, duckdb.BinderException) as error:
            raise UserError(
                f"{WAREHOUSE} is from another release of ro-twin ({str(error).splitlines()[0]}). "
                "Run `rotwin refresh` on the folder."
            ) from None
    return to_frame(rows)
