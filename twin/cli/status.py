"""The plant's state in a few lines of text."""

from pathlib import Path

import pandas as pd

from twin.cli.common import printable, show
from twin.cli.next_work import in_brief, read_next_work
from twin.store.warehouse import query

MOST_FINDINGS = 15
_CLOCKS_DIFFER_HOURS = 0.1

_TRAINS = """
    SELECT train, npd_bar, measured, w.days_p05, w.days_p50, w.days_p95,
           w.train IS NOT NULL AS forecast
    FROM (SELECT train, arg_max(npd_bar, day) AS npd_bar, max(day) AS measured
          FROM train_daily WHERE npd_bar IS NOT NULL GROUP BY train)
    LEFT JOIN (SELECT train, days_p05, days_p50, days_p95 FROM outlook
               WHERE limit_name = 'warning') w USING (train)
    ORDER BY w.days_p50 NULLS LAST, npd_bar DESC, train
"""
_STAGES = """
    SELECT train, stage, s.npd_bar, measured, days_p05, days_p50, days_p95, true AS forecast
    FROM (SELECT train, stage, arg_max(npd_bar, day) AS npd_bar, max(day) AS measured
          FROM stage_daily WHERE npd_bar IS NOT NULL GROUP BY ALL) s
    JOIN outlook USING (train, stage) WHERE limit_name = 'warning'
    ORDER BY days_p50 NULLS LAST, days_p05 NULLS LAST, train, stage
"""
_AVAILABILITY = """
    SELECT availability, availability_low, availability_high FROM ramd_indices
    WHERE subsystem = 'plant'
"""
_FUTURE = "SELECT id FROM findings WHERE kind = 'future_readings'"
_ATTENTION = """
    SELECT severity, asset, started AS since, message, advice FROM findings
    WHERE ended IS NULL AND severity <> 'info' AND acknowledged_at IS NULL
    ORDER BY severity, started DESC NULLS LAST, asset
"""


def headline(folder: Path) -> str:
    """The plant, the reach of its data, the train that needs work first, and the open findings."""
    lines = [_title(folder)]
    for first in read_next_work(folder).head(1).itertuples():
        lines.append(f"First in line: {first.train}. {first.reason}")
        lines.append(f"What to do: {first.action.rstrip('.')}.")
    for share, low, high in query(folder, _AVAILABILITY).itertuples(index=False):
        basis = "from given rates" if pd.isna(low) else f"90 %: {100 * low:.3f} to {100 * high:.3f}"
        lines.append(f"Plant availability: {100 * share:.3f} % ({basis}).")
    open_now = query(folder, "SELECT severity FROM findings WHERE ended IS NULL")["severity"]
    counts = [f"{(open_now == level).sum()} {level}" for level in ("critical", "warning", "info")]
    return printable("\n".join([*lines, f"Open findings: {', '.join(counts)}."]))


def print_status(folder: Path) -> None:
    print(headline(folder))
    print(f"Last refresh: {_age(_last_refresh(folder))}.\n")
    if len(work := read_next_work(folder)):
        show(in_brief(work).drop(columns="reason"), title="Next work (why: rotwin next)")
    attention = query(folder, _ATTENTION)
    if len(attention):
        show(attention.head(MOST_FINDINGS), title="Needs attention")
    if len(attention) > MOST_FINDINGS:
        print(f"And {len(attention) - MOST_FINDINGS} more: see `rotwin findings`.\n")
    # A released warehouse has no stages.
    is_staged = (query(folder, "FROM outlook").get("stage", pd.Series()) > 1).any()
    trains = query(folder, _STAGES if is_staged else _TRAINS)
    if len(trains):
        trains["days to warning limit"] = [_days(train) for _, train in trains.iterrows()]
        columns = [
            "train",
            *["stage"] * bool(is_staged),
            "npd_bar",
            "measured",
            "days to warning limit",
        ]
        show(trains[columns].round({"npd_bar": 2}), title="Long-range outlook of NPD alone")
    sources = query(folder, "SELECT source, kind, status, newest_reading FROM sources")
    if len(sources):
        show(sources.assign(newest_reading=sources["newest_reading"].map(_age)), title="Sources")


def health_problems(folder: Path, max_age_hours: float) -> list[str]:
    oldest_allowed = pd.Timestamp.now("UTC") - pd.Timedelta(hours=max_age_hours)
    failing = "SELECT message FROM findings WHERE kind IN ('stale_source', 'stage_failed')"
    problems = query(folder, f"{failing} AND ended IS NULL")["message"].tolist()
    newest = query(folder, "SELECT max(newest_reading) FROM sources").iloc[0, 0]
    for what, instant in (("newest reading", newest), ("last refresh", _last_refresh(folder))):
        if pd.notna(instant) and instant < oldest_allowed:
            problems.append(f"the {what} was {_age(instant)}, over {max_age_hours:g} hours.")
    if pd.notna(newest) and newest > pd.Timestamp.now("UTC"):  # an earlier release published it
        problems.append("the newest reading lies in the future. Run `rotwin refresh`.")
    if pd.isna(newest) and query(folder, f"{_FUTURE} AND ended IS NULL").size:
        problems.append("every reading lies in the future.")
    return problems


def _title(folder: Path) -> str:
    for info in query(folder, "FROM plant_info").itertuples():
        label = " (simulated data)" if info.simulated else ""
        reach = f": data to {info.last_day:%Y-%m-%d}" if pd.notna(info.last_day) else ""
        return f"{info.name}{label}{reach}."
    return f"{folder} has no results."


def _last_refresh(folder: Path) -> pd.Timestamp:
    return query(folder, "SELECT max(started) FROM runs WHERE stage = 'tags'").iloc[0, 0]


def _days(train: pd.Series) -> str:
    if not train["forecast"]:
        return "no forecast"
    low, middle, high = (
        "beyond the horizon" if pd.isna(days) else f"{days:.0f}"
        for days in train[["days_p05", "days_p50", "days_p95"]]
    )
    return middle if low == high else f"{middle} (90 %: {low} to {high})"


def _age(instant: pd.Timestamp) -> str:
    if pd.isna(instant):
        return ""
    hours = (pd.Timestamp.now("UTC") - instant) / pd.Timedelta(hours=1)
    if hours < -_CLOCKS_DIFFER_HOURS:
        ahead = f"{-hours / 24:.0f} days" if hours <= -48 else f"{-hours:.1f} hours"
        return f"{ahead} ahead of this clock: check the time zone"
    hours = max(hours, 0)
    return f"{hours / 24:.0f} days ago" if hours >= 48 else f"{hours:.1f} hours ago"
