"""The table `next_work`, for a terminal."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from textwrap import fill

import pandas as pd

from twin.cli.common import OutputFormat, console, note, printable, show
from twin.errors import UserError
from twin.pipeline.planning.in_force import settings_digest
from twin.pipeline.planning.optimised import cmms_csv
from twin.plant import load_plant
from twin.plant.policies import OPTIMISED
from twin.store.tables import TABLES
from twin.store.warehouse import query

_TRACK_RECORD = """
    SELECT measure, sum(own.origins)::INTEGER AS forecasts,
        round(avg(own.mae / nullif(naive.mae, 0)), 2) AS "error, if held = 1",
        round(100 * weighted_avg(own.coverage, own.days_scored)) AS "% in the 90 % band"
    FROM forecast_scores own JOIN forecast_scores naive USING (train, stage, measure, horizon_days)
    WHERE horizon_days = 30 AND own.method = 'twin' AND naive.method = 'persistence'
    GROUP BY measure ORDER BY measure
"""


def read_next_work(folder: Path) -> pd.DataFrame:
    """Empty until a release that has the table has refreshed the plant."""
    columns = list(TABLES["next_work"].columns)
    if not _is_published(folder, "next_work"):
        return pd.DataFrame(columns=columns)
    return query(folder, "FROM next_work ORDER BY rank").reindex(columns=columns)


def in_brief(work: pd.DataFrame) -> pd.DataFrame:
    """Narrow enough for 80 columns, but for the action and the reason."""
    brief = work[["rank", "train"]].assign(
        **{"days to a limit": [_days(row) for _, row in work.iterrows()]}
    )
    priced = work[["work_day", "work_cost", "saving"]].dropna(axis=1, how="all")
    priced = priced.round(dict.fromkeys(priced.select_dtypes(float), 0))
    priced = priced.rename(columns={"work_day": "work on", "work_cost": "price", "saving": "saves"})
    return pd.concat([brief, priced, work[["action", "reason"]]], axis=1)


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
        _wrapped(title + (f": next work, as of {as_of:%Y-%m-%d}" if pd.notna(as_of) else ""))
        for text in _about_the_plan(folder):
            _wrapped(text)
        show(in_brief(work).drop(columns=["action", "reason"]))
        for row in work.itertuples():
            _wrapped(f"{row.rank}. {row.train}: {row.action.rstrip('.')}.")
            for text in filter(pd.notna, (row.reason, row.work, row.worth)):
                _wrapped(f"   {text}")
        print()
        print_track_record(folder)


def print_work_orders(folder: Path) -> None:
    if not _is_published(folder, "work_list"):
        raise UserError(f"{folder} has no work list yet. Run `rotwin refresh` on it first.")
    print(cmms_csv(query(folder, "FROM work_list"), load_plant(folder).costs.currency), end="")


def _about_the_plan(folder: Path) -> Iterator[str]:
    plans = query(folder, "FROM plan_in_force") if _is_published(folder, "plan_in_force") else None
    for plan in () if plans is None else plans.itertuples():
        yield f"Plan in force: {plan.policy}. Days to a limit have their 90 % range in brackets."
        if plan.policy == OPTIMISED and pd.notna(plan.optimiser_outdated):
            yield f"{plan.optimiser_outdated} `rotwin optimise` plans again."
        with suppress(UserError):  # settings that are being edited do not hide what is published
            if plan.settings != settings_digest(load_plant(folder)):
                yield "Prices or limits have changed since: `rotwin refresh` takes them in."


def _wrapped(text: str) -> None:
    width = min(console().width, 100)
    print(fill(printable(text), width, subsequent_indent="   ", break_on_hyphens=False))


def print_track_record(folder: Path) -> None:
    if _is_published(folder, "forecast_scores") and len(scores := query(folder, _TRACK_RECORD)):
        show(scores, title="How past 30-day forecasts did, against holding the last reading")


def _is_published(folder: Path, table: str) -> bool:
    return not query(folder, "FROM duckdb_tables() WHERE table_name = ?", [table]).empty


def _days(row: pd.Series) -> str:
    if row["status"] in ("due", "unknown"):
        return "passed" if row["status"] == "due" else "unknown"
    low, middle, high = (
        f"over {row['horizon_days']:.0f}" if pd.isna(days) else f"{days:.0f}"
        for days in row[["days_p05", "days_p50", "days_p95"]]
    )
    return middle if low == high else f"{middle} ({low} to {high})"
