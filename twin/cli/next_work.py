"""The table `next_work`, for a terminal."""

from pathlib import Path
from textwrap import fill

import pandas as pd

from twin.cli.common import OutputFormat, console, note, printable, show
from twin.store.tables import TABLES
from twin.store.warehouse import query

_TRACK_RECORD = """
    SELECT measure, sum(own.origins)::INTEGER AS forecasts,
        round(avg(own.mae / nullif(naive.mae, 0)), 2) AS "error against holding the last reading",
        round(100 * weighted_avg(own.coverage, own.days_scored)) AS "% in the 90 % band"
    FROM forecast_scores own JOIN forecast_scores naive USING (train, stage, measure, horizon_days)
    WHERE horizon_days = 30 AND own.method = 'twin' AND naive.method = 'persistence'
    GROUP BY measure ORDER BY measure
"""


def read_next_work(folder: Path) -> pd.DataFrame:
    """Empty until a release that has the table has refreshed the plant."""
    if not _is_published(folder, "next_work"):
        return pd.DataFrame(columns=list(TABLES["next_work"].columns))
    return query(folder, "FROM next_work ORDER BY rank")


def in_brief(work: pd.DataFrame) -> pd.DataFrame:
    brief = work[["rank", "train", "stage", "measure"]].astype({"stage": "Int64"})
    brief["days to limit"] = [_days(row) for _, row in work.iterrows()]
    priced = work[["cheapest_day", "cost_per_day", "cost_of_waiting_week"]].dropna(
        axis=1, how="all"
    )
    costs = priced.round(dict.fromkeys(priced.select_dtypes(float), 0))
    costs = costs.rename(columns=lambda name: name.replace("_", " "))
    return pd.concat([brief, costs, work[["action", "reason"]]], axis=1)


def print_next_work(folder: Path, format: OutputFormat) -> None:
    work = read_next_work(folder)
    if format != OutputFormat.table:
        show(work, format)
    elif work.empty:
        note(
            f"No train has advice yet. List the trains in plant.toml, then: rotwin refresh {folder}"
        )
    else:
        plant = query(folder, "SELECT name, simulated FROM plant_info").iloc[0]
        as_of = work["as_of"].max()
        title = plant["name"] + " (simulated data)" * bool(plant["simulated"])
        print(
            printable(title + (f": next work, as of {as_of:%Y-%m-%d}" if pd.notna(as_of) else ""))
        )
        show(in_brief(work).drop(columns=["action", "reason"]))
        width = min(console().width, 100)
        for row in work.itertuples():
            action = f"{row.rank}. {row.train}: {row.action.rstrip('.')}."
            for text in (action, f"   {row.reason}"):
                print(fill(printable(text), width, subsequent_indent="   ", break_on_hyphens=False))
        print()
        print_track_record(folder)


def print_track_record(folder: Path) -> None:
    if _is_published(folder, "forecast_scores") and len(scores := query(folder, _TRACK_RECORD)):
        show(scores, title="How this plant's past 30-day forecasts did; an error under 1 is a gain")


def _is_published(folder: Path, table: str) -> bool:
    return not query(folder, "FROM duckdb_tables() WHERE table_name = ?", [table]).empty


def _days(row: pd.Series) -> str:
    if row["status"] in ("due", "unknown"):
        return "passed" if row["status"] == "due" else "unknown"
    low, middle, high = (
        f"over {row['horizon_days']:.0f}" if pd.isna(days) else f"{days:.0f}"
        for days in row[["days_p05", "days_p50", "days_p95"]]
    )
    return middle if low == high else f"{middle} (90 %: {low} to {high})"
