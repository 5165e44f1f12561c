"""A plant in one row, kept beside its warehouse: opening twenty warehouses takes over a second."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa

from twin.errors import UserError
from twin.membranes.actions import ACTIONS
from twin.store.hours import digest, read_stamped, write_stamped
from twin.store.layout import STORE, WAREHOUSE, newest_warehouse
from twin.store.warehouse import connect

YEAR_DAYS = 365
_PATH = f"{STORE}/cache/summary.parquet"
_CLEANINGS = tuple(name for name, kind in ACTIONS.items() if kind.mechanism == "cleans")
_SUMMARY = f"""
WITH info AS (FROM plant_info),
waiting AS (
    FROM findings WHERE ended IS NULL AND severity != 'info' AND acknowledged_at IS NULL
), year AS (
    SELECT train_daily.* FROM train_daily, info WHERE day > last_day - {YEAR_DAYS}
)
SELECT name, timezone, simulated, last_day, until_day, figures.*, elements.*, counts.*,
    (SELECT count(DISTINCT (train, day)) FROM maintenance_events
     WHERE action IN {_CLEANINGS} AND day BETWEEN last_day - {YEAR_DAYS - 1} AND last_day
    ) AS cleanings,
    (SELECT bool_or(ages_are_lower_bounds) FROM twin_fit) AS ages_are_lower_bounds,
    (SELECT arg_max(value, year) / 100 FROM kpis WHERE indicator = 'element_replacement'
    ) AS replaced_per_year,
    (SELECT list(next_work ORDER BY rank) FROM next_work) AS work,
    (SELECT list([kind, asset, message] ORDER BY asset, started) FROM findings
     WHERE ended IS NULL AND (kind IN ('stale_source', 'stage_failed')
        OR severity = 'critical' AND acknowledged_at IS NULL)) AS troubles
FROM info, (
    SELECT count(DISTINCT train) AS trains, count(DISTINCT day) FILTER (hours_running >= 0) AS days,
        count(hours_running) AS train_days,
        sum(energy_kwh) FILTER (permeate_m3 > 0) / sum(permeate_m3) FILTER (energy_kwh > 0)
            AS kwh_per_m3,
        sum(fouling_kwh) FILTER (energy_kwh > 0) / sum(energy_kwh) FILTER (fouling_kwh IS NOT NULL)
            AS fouling_share
    FROM year
) figures, (
    SELECT avg(age_days) / 365.25 AS element_age_years FROM element_wear
    SEMI JOIN (SELECT train, stage, max(day) AS day FROM twin_daily GROUP BY ALL)
    USING (train, stage, day)
) elements, (
    SELECT count(*) FILTER (severity = 'critical') AS critical,
        count(*) FILTER (severity = 'warning') AS warnings
    FROM waiting
) counts
"""


def summary_of(database: duckdb.DuckDBPyConnection) -> pa.Table:
    return database.sql(_SUMMARY).to_arrow_table()


def keep_summary(folder: Path, summary: pa.Table, warehouse: Path) -> None:
    """For the warehouse that is about to be renamed into place."""
    with suppress(OSError, UserError):  # it can be done without
        write_stamped(folder / _PATH, summary, _made_from(warehouse))


def read_summary(folder: Path) -> dict[str, Any]:
    """From the warehouse itself, if the kept row is not of that very file."""
    with suppress(OSError, UserError, KeyError, TypeError):
        summary, made_from = read_stamped(folder / _PATH)
        if summary and made_from == _made_from(newest_warehouse(folder)):
            return summary.to_pylist()[0]
    try:
        with connect(folder) as database:
            rows = summary_of(database).to_pylist()
    except (duckdb.CatalogException, duckdb.BinderException):
        raise UserError(f"{WAREHOUSE} is from another release. Run `rotwin refresh`.") from None
    except duckdb.Error as error:
        raise UserError(f"{WAREHOUSE} cannot be read: {error}. Run `rotwin refresh`.") from None
    if not rows:
        raise UserError("The last refresh published no results. Run `rotwin refresh` to see why.")
    return rows[0]


def _made_from(warehouse: Path) -> dict[str, Any]:
    status = warehouse.stat()
    return {"stamp": digest(_SUMMARY, status.st_size, status.st_mtime_ns)}
