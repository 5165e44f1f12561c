"""Read a long stretch of time as a series of queries, each small enough to hold."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Literal
from zoneinfo import ZoneInfo

import pyarrow as pa
import pyarrow.compute as pc

from connectors.errors import SourceError
from connectors.sql.database import Database

Times = Literal["local", "utc", "epoch_s", "epoch_ms"]

MAX_CELLS = 10_000_000  # in one window
_AIM_CELLS = 1_000_000
_SEARCH_CELLS = 200_000  # a window grown over empty years may be far too long: find out cheaply
_HOUR = timedelta(hours=1)
# :end and the next :start lie in one hour of the clock. Were 03:00 followed by 02:59:59 on the
# night that skips it, a database with zones would take that for 03:59:59, and an hour be lost.
_END_BEFORE, _LEAD = timedelta(milliseconds=10), timedelta(seconds=2)
_FIRST_HOURS, _MAX_HOURS = 24 * 8, 24 * 365 * 4
_EPOCH = datetime(1970, 1, 1)


def read_windows(
    database: Database, query: str, start: datetime, end: datetime, times: Times
) -> Iterator[tuple[pa.Table, datetime, datetime]]:
    """Yield each window's rows, its :start and its end.

    All times are naive, and on the database's clock. :start lies inside the window before,
    so that `without_opening_rows` loses nothing.

    A window is given whole and ends on the hour, so that both passes through the repeated hour
    of daylight saving stay together. It grows over empty years and shrinks over dense ones.
    """
    start = start.replace(minute=0, second=0, microsecond=0)
    hours, ceiling, searching = _FIRST_HOURS, _MAX_HOURS, False
    while start < end:
        stop = min(start + hours * _HOUR, end)
        limit = min(_SEARCH_CELLS, MAX_CELLS) if searching and hours > 1 else MAX_CELLS
        rows = database.rows(query, bounds(start - _LEAD, stop - _END_BEFORE, times), limit)
        if rows is None:
            if hours == 1:
                raise SourceError(
                    f"The query gives over {MAX_CELLS:,} cells for the hour from {start}. Check "
                    "that it filters on :start and :end, and asks only for the plant's tags."
                )
            hours = ceiling = max(min(hours, (stop - start) // _HOUR) // 8, 1)
            continue
        yield rows, start - _LEAD, stop
        searching = not rows.num_rows
        growth = min(_AIM_CELLS / max(rows.num_rows * rows.num_columns, 1), 4)
        start, hours = stop, min(max(int(hours * growth), 1), ceiling)
        ceiling = min(ceiling * 2, _MAX_HOURS)


def without_opening_rows(readings: pa.Table, start: datetime, zone: str) -> pa.Table:
    """Some historians open a result with a made-up row at :start: a null, or the value before."""
    first = pc.min(readings["time"]).as_py()
    if first is None or first.astimezone(ZoneInfo(zone)).replace(tzinfo=None) != start:
        return readings
    return readings.filter(pc.field("time") > first)


def bounds(start: datetime, end: datetime, times: Times) -> dict[str, object]:
    """The values of :start and :end."""
    if times in ("local", "utc"):
        return {"start": start, "end": end}
    unit = timedelta(seconds=1) if times == "epoch_s" else timedelta(milliseconds=1)
    return {"start": (start - _EPOCH) // unit, "end": (end - _EPOCH) // unit}
