"""A connection that only reads, tries again when it is lost, and never shows a password."""

import math
import re
import time
from collections.abc import Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Any, Self
from urllib.parse import quote, quote_plus

import pyarrow as pa
import sqlalchemy as sa

from connectors.errors import SourceError
from connectors.retry import pause_seconds
from connectors.sql.statement import prepare

FETCH_CELLS = 80_000
_READ_ONLY = ("postgresql", "mysql", "mariadb", "oracle")  # know SET TRANSACTION READ ONLY
_KEEP_ALIVE = {"keepalives_idle": 60, "keepalives_interval": 10}  # or a dead line hangs for hours
_LOGIN = re.compile(r"password|authenticat|login failed|access denied|ORA-01017", re.IGNORECASE)
_SECRET_OPTION = re.compile(r"pass|pwd|secret|token", re.IGNORECASE)


class Database:
    """A database's address and login. A SQLite file's path is relative to `folder`."""

    def __init__(
        self,
        url: str,
        folder: Path,
        password: str | None = None,
        timeout_seconds: float = 300,
        retries: int = 3,
    ) -> None:
        address = _parse(url)
        self._timeout, self._retries = math.ceil(timeout_seconds), retries
        self._backend = address.get_backend_name()
        self._secrets = _secrets(address, password)
        self.password_in_url = bool(_secrets(address, None))
        self.place = self._scrub(
            sa.URL.create(
                self._backend, host=address.host, port=address.port, database=address.database
            ).render_as_string()
        )
        if self._backend == "sqlite":
            address = _read_only_file(address, folder)
        elif password:
            address = address.set(password=password)
        self._engine = self._make_engine(address)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._engine.dispose()

    def rows(self, query: str, bounds: Mapping[str, Any], limit: int) -> pa.Table | None:
        """Stream a query's rows into a table, or give up with None after `limit` cells."""
        statement = sa.text(prepare(query))
        if self._backend == "sqlite":  # it has no type for times, and compares them as text
            bounds = {k: str(v) if isinstance(v, datetime) else v for k, v in bounds.items()}
        for failures in range(self._retries + 1):
            connected, started = False, time.monotonic()
            try:
                with self._engine.connect() as connection:  # never committed
                    connected = True
                    self._restrain(connection)
                    return _fetch(connection, statement, bounds, limit)
            except sa.exc.SQLAlchemyError as error:
                cause = self._scrub(str(getattr(error, "orig", None) or error))
                lost = getattr(error, "connection_invalidated", False) or "is locked" in cause
            if connected and time.monotonic() - started >= self._timeout:
                raise SourceError(
                    f"The query was stopped after {self._timeout} s on {self.place}: {cause}. "
                    "Have the time column indexed, set `since`, or raise timeout_seconds."
                )
            if connected and not lost:
                raise SourceError(f"The query failed on {self.place}: {cause}. Check `query`.")
            if self._backend == "mssql" and "certificate" in cause.lower():
                raise SourceError(
                    f"{self.place} is not trusted: {cause}. Install its certificate's authority on "
                    "this machine or, on a network that you trust, add &TrustServerCertificate=yes "
                    "to `url`."
                )
            if _LOGIN.search(cause):  # not retried: that locks accounts
                raise SourceError(
                    f"{self.place} refused the login: {cause}. Check the user in `url`, and the "
                    "variable that password_env names."
                )
            if failures < self._retries:
                time.sleep(pause_seconds(failures))
        raise SourceError(
            f"{self.place} cannot be reached: {cause}. Check `url`, and that the server is running."
        )

    def _make_engine(self, address: sa.URL) -> sa.Engine:
        wait = min(self._timeout, 30)
        try:
            options = {
                "pysqlite": {"timeout": wait},
                "psycopg": {"connect_timeout": wait, **_KEEP_ALIVE},
                "psycopg2": {"connect_timeout": wait, **_KEEP_ALIVE},
                "pymysql": {"connect_timeout": wait, "read_timeout": self._timeout},
                "mysqldb": {"connect_timeout": wait, "read_timeout": self._timeout},
                "pymssql": {"login_timeout": wait, "timeout": self._timeout},
                "pyodbc": {"timeout": wait},
            }.get(address.get_driver_name(), {})
            return sa.create_engine(address, connect_args=options, hide_parameters=True)
        except ImportError as error:
            package = "'psycopg[binary]'" if error.name == "psycopg" else error.name
            raise SourceError(
                f"The driver for {self.place} cannot be loaded ({error}). Install it beside "
                f"ro-twin: pip install {package}"
            ) from None
        except (sa.exc.ArgumentError, ValueError, TypeError) as error:
            raise SourceError(
                f"{self.place} cannot be opened: {self._scrub(str(error))}. Start `url` with "
                "postgresql, mssql+pyodbc, mysql+pymysql, oracle+oracledb or sqlite."
            ) from None

    def _restrain(self, connection: sa.Connection) -> None:
        """Have the database itself refuse writes, and stop a query that runs too long."""
        driver: Any = connection.connection.driver_connection
        if self._backend in _READ_ONLY:
            connection.exec_driver_sql("SET TRANSACTION READ ONLY")
        if self._backend == "postgresql":
            connection.exec_driver_sql(f"SET LOCAL statement_timeout = {self._timeout * 1000}")
        elif self._backend == "sqlite":
            deadline = time.monotonic() + self._timeout
            driver.set_progress_handler(lambda: time.monotonic() > deadline, 100_000)
        elif self._backend == "oracle":
            driver.call_timeout = self._timeout * 1000
        elif self._engine.driver == "pyodbc":
            driver.timeout = self._timeout

    def _scrub(self, message: str) -> str:
        for secret in self._secrets:
            message = message.replace(secret, "***")
        return " ".join(message.strip().partition("\n")[0].split()).rstrip(".")


def _parse(url: str) -> sa.URL:
    try:
        address = sa.make_url(url.strip())
    except (sa.exc.ArgumentError, ValueError):
        address = None
    # A bare "@" in a password would put the rest of it in the host's name, and so in messages.
    if address is None or (address.host and url.partition("?")[0].count("@") > 1):
        raise SourceError(
            "`url` is not a database address. Write it as postgresql://user@host/database or "
            "sqlite:///file.db, and give the password through password_env."
        )
    if address.drivername in ("postgres", "postgresql"):  # SQLAlchemy's default driver varies
        return address.set(drivername="postgresql+psycopg")
    return address


def _secrets(address: sa.URL, password: str | None) -> list[str]:
    found = [password, address.password]
    for key, values in address.normalized_query.items():
        if _SECRET_OPTION.search(key):
            found += values
        found += re.findall(r"(?i)(?:pwd|password)=(\{.*?\}|[^;]*)", ";".join(values))
    forms = {form for each in found if each for form in (each, quote(each), quote_plus(each))}
    return sorted(forms, key=len, reverse=True)


def _read_only_file(address: sa.URL, folder: Path) -> sa.URL:
    path = (folder / (address.database or "")).resolve()
    if not path.is_file():
        raise SourceError(
            f"The SQLite file {path} does not exist. In `url`, sqlite:///name.db is relative to "
            "the plant's folder, and sqlite:////data/name.db is absolute."
        )
    return sa.URL.create("sqlite", database=path.as_uri(), query={"mode": "ro", "uri": "true"})


def _fetch(
    connection: sa.Connection, statement: sa.TextClause, bounds: Mapping[str, Any], limit: int
) -> pa.Table | None:
    with connection.execution_options(stream_results=True).execute(statement, bounds) as result:
        names = [str(name) for name in result.keys()]  # noqa: SIM118 (a Result is no dict)
        chunks, count = [], 0
        for rows in result.partitions(math.ceil(FETCH_CELLS / max(len(names), 1))):
            if (count := count + len(rows) * len(names)) > limit:
                return None
            chunks.append([_array(values) for values in zip(*rows, strict=True)])
    columns = [_join([chunk[index] for chunk in chunks]) for index in range(len(names))]
    return pa.table(columns, names=names)


def _array(values: Sequence[Any]) -> pa.Array:
    """A column in its own type, or as text where types are mixed, as SQLite allows."""
    kinds = set(map(type, values)) - {type(None)}
    if kinds and kinds <= {bytes, bytearray, memoryview}:
        return _from_bytes([None if value is None else bytes(value) for value in values])
    if Decimal in kinds and kinds <= {Decimal, int, float}:
        return pa.array([None if value is None else float(value) for value in values], pa.float64())
    if len(kinds) <= 1 or kinds == {int, float}:
        try:
            array = pa.array(values)
        except (pa.ArrowException, OverflowError):
            pass
        else:
            if getattr(array.type, "tz", None):
                return array.cast(pa.timestamp("us", "UTC"))
            if not pa.types.is_nested(array.type):
                return array
    return pa.array([None if value is None else str(value) for value in values], pa.string())


def _from_bytes(values: list[bytes | None]) -> pa.Array:
    """Drivers give text in a binary column as bytes, and MySQL's gives a BIT so too."""
    texts = [None if value is None else value.decode(errors="replace") for value in values]
    is_text = all(text.isprintable() and "\ufffd" not in text for text in filter(None, texts))
    if is_text or max(map(len, filter(None, values))) > 7:
        return pa.array(texts, pa.string())
    return pa.array([int.from_bytes(value) if value else None for value in values], pa.int64())


def _join(arrays: list[pa.Array]) -> pa.ChunkedArray:
    types = {array.type for array in arrays} - {pa.null()}
    if types == {pa.int64(), pa.float64()}:
        types = {pa.float64()}
    common = types.pop() if len(types) == 1 else pa.string()
    return pa.chunked_array([array.cast(common, safe=False) for array in arrays], common)
