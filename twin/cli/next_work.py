"""The table `next_work`, for a terminal."""

from pathlib import Path

import pandas as pd

from twin.cli.common import OutputFormat, note, printable, show
from twin.store.tables import TABLES
from twin.store.warehouse import query


def read_next_work(folder: Path) -> pd.DataFrame:
    """Empty until a release that has the table has refreshed the plant."""
    if query(folder, "FROM duckdb_tables() WHERE table_name = 'next_work'").empty:
        return pd.DataFrame(columns=list(TABLES["next_work"].columns))
    return query(folder, "FROM next_work ORDER BY rank")


def in_brief(work: pd.DataFrame) -> pd.DataFrame:
    brief = work[["rank", "train", "stage", "measure"]].astype({"stage": "Int64"})
    brief["days to limit"] = [_days(row) for _, row in work.iterrows()]
    priced = work[["cheapest_day", "cost_per_day", "cost_of_waiting_week"]].dropna(
        axis=1, how="all"
    )
    costs = priced.round(dict.fromkeys(priced.select_dtypes(float), 0))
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
        title += f": next work, as of {as_of:%Y-%m-%d}" if pd.notna(as_of) else ""
        show(in_brief(work).drop(columns=["action", "reason"]), title=printable(title))
        for row in work.itertuples():
            print(printable(f"{row.rank}. {row.train}: {row.action.rstrip('.')}.\n   {row.reason}"))


def _days(row: pd.Series) -> str:
    if row["status"] in ("due", "unknown"):
        return "passed" if row["status"] == "due" else "unknown"
    low, middle, high = (
        f"over {row['horizon_days']:.0f}" if pd.isna(days) else f"{days:.0f}"
        for days in row[["days_p05", "days_p50", "days_p95"]]
    )
    return middle if low == high else f"{middle} (90 %: {low} to {high})"
