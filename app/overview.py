"""The morning meeting's answers: which train needs work, when and why."""

from dataclasses import dataclass
from typing import Any
from urllib.parse import urlencode

import pandas as pd
from markupsafe import Markup

from app import words
from app.charts import energy, reliability, stages
from app.charts.advice import unrefreshed
from app.markup import Tile, part
from app.view import View
from twin.membranes.actions import ACTIONS
from twin.membranes.measures import MEASURES

TREND_DAYS = 30
SOON_DAYS = 30
_CLEANINGS = tuple(n for n, kind in ACTIONS.items() if kind.mechanism in ("cleans", "lead_to_tail"))

# `next_work`, with what else is known of each train's NPD. Its change is between medians of five
# readings, which a stop or a spike does not upset. A critical finding comes before any forecast.
_FLEET = f"""
WITH measured AS (
    SELECT train, day, npd_bar, max(day) OVER (PARTITION BY train) - day AS age
    FROM train_daily WHERE npd_bar IS NOT NULL
), latest AS (
    SELECT train, max(day) AS npd_day, arg_max(npd_bar, day) AS npd_bar,
        list_median(arg_max(npd_bar, day, 5) FILTER (age < 15))
        - list_median(arg_max(npd_bar, day, 5) FILTER (age - {TREND_DAYS} BETWEEN 0 AND 15))
        AS change_30_days_bar
    FROM measured GROUP BY train
), cleaned AS (
    SELECT train, max(day) AS last_cleaned FROM maintenance_events
    WHERE list_contains(?, action) GROUP BY train
), waiting AS (
    SELECT asset AS train, min(severity) AS waiting_finding FROM findings
    WHERE ended IS NULL AND severity != 'info' AND acknowledged_at IS NULL GROUP BY asset
), past AS (
    SELECT train, min(is_past) AS over_limit FROM stage_levels WHERE ended IS NULL GROUP BY train
), soonest AS (
    SELECT DISTINCT ON (train, limit_name) * FROM outlook ORDER BY days_p50, days_p05
)
SELECT train, latest.npd_bar, npd_day, change_30_days_bar, last_cleaned, over_limit,
    waiting_finding, coalesce(n.as_of, w.as_of) AS as_of, w.horizon_days,
    w.days_p05 AS warning_days_p05, w.days_p50 AS warning_days_p50,
    w.days_p95 AS warning_days_p95, c.days_p05 AS critical_days_p05,
    c.days_p50 AS critical_days_p50, c.days_p95 AS critical_days_p95,
    n.* EXCLUDE (train, rank, as_of, horizon_days, warning), n.horizon_days AS forecast_days
FROM (SELECT DISTINCT train FROM train_daily) LEFT JOIN next_work n USING (train)
LEFT JOIN latest USING (train) LEFT JOIN cleaned USING (train) LEFT JOIN waiting USING (train)
LEFT JOIN past USING (train)
LEFT JOIN (FROM soonest WHERE limit_name = 'warning') w USING (train)
LEFT JOIN (FROM soonest WHERE limit_name = 'critical') c USING (train)
ORDER BY waiting_finding IS DISTINCT FROM 'critical', over_limit IS NULL, rank, train
"""

_FINDINGS = """
FROM findings
ORDER BY ended DESC NULLS FIRST, acknowledged_at IS NOT NULL,
    list_position(['critical', 'warning', 'info'], severity),
    (SELECT min(rank) FROM next_work WHERE train = asset), started DESC, asset, kind
"""


def fleet(view: View) -> pd.DataFrame:
    """A row for each train, the most urgent first."""
    return view.sql(_FLEET, _CLEANINGS)


def findings(view: View) -> pd.DataFrame:
    """Every finding: open before ended, then the most urgent first."""
    return view.sql(_FINDINGS)


def needing_attention(view: View) -> pd.DataFrame:
    rows = findings(view)
    return rows[rows.ended.isna() & rows.acknowledged_at.isna() & (rows.severity != "info")]


def link(view: View, screen: str, **parameters: str) -> str:
    parameters = ({"plant": view.key} if view.key else {}) | parameters
    return f"{screen}?{urlencode(parameters | {'units': 'US' if view.units.us else 'Metric'})}"


def finding_cards(view: View, rows: pd.DataFrame, linked: bool = True) -> Markup:
    links = {train.name: link(view, "train", train=train.name) for train in view.plant.trains}
    links |= {pump.name: link(view, "pumps", pump=pump.name) for pump in view.plant.pumps}
    rows = rows.assign(acknowledged_at=view.local(rows.acknowledged_at))
    return part("findings", list(rows.itertuples()), view.units, links if linked else {})


def time_to_limit(row: Any, unit: bool = True) -> tuple[str, str]:
    """The median time to a train's first warning limit, and its 90 % range in days."""
    if row.days_p50 == 0 or pd.notna(row.over_limit):
        return "past it", ""
    if pd.isna(row.status) or row.status == "unknown" or not row.forecast_days > 0:
        return "not known", ""
    low, middle, high, days = row.days_p05, row.days_p50, row.days_p95, " days" if unit else ""
    ends = f"{low:,.0f}{days} or more" if pd.isna(high) else f"{low:,.0f} to {high:,.0f}{days}"
    if pd.isna(middle):
        return f"over {row.forecast_days:,.0f}{days}", "" if pd.isna(low) else ends
    return words.count(middle, "day") if unit else words.number(middle), ends


def level(view: View, row: Any) -> str:
    """Where the measure that will need work first stands now."""
    if row.measure not in MEASURES:
        return ""
    runs = view.sql("FROM stage_levels WHERE ended IS NULL").set_index(
        ["train", "stage", "measure"]
    )
    cleaned = runs.cleaned.get((row.train, row.stage, row.measure), float("nan"))
    return stages.level(view, MEASURES[row.measure], row.value, cleaned)


def tone(row: Any) -> str:
    if "critical" in (row.waiting_finding, row.over_limit):
        return "critical"
    soon = row.days_p50 <= SOON_DAYS or row.status == "unknown" or pd.notna(row.over_limit)
    return "warning" if soon else ""


def advice(view: View, row: Any) -> tuple[str, str]:
    """What a train needs, and why, with the case for its next job."""
    action, reason = _action_and_reason(view, row)
    return action, " ".join([reason, *_job(view, row).values()])


def _job(view: View, row: Any) -> dict[str, str]:
    """The first stop of the plan in force, as `next_work` words it."""
    lines = {"Plan": words.text(row.work), "Worth": words.text(row.worth)}
    lines["Note"] = unrefreshed(view)
    return {label: words.with_days(text) for label, text in lines.items() if text}


def _action_and_reason(view: View, row: Any) -> tuple[str, str]:
    action = f"{row.action.rstrip('.')}." if pd.notna(row.action) else "Not known."
    reason = words.text(row.reason) or "The last refresh gave no forecast: see Findings and data."
    if row.waiting_finding == "critical" and pd.isna(row.over_limit):
        rows = needing_attention(view)
        is_idle = action.startswith(("Nothing", "No work", "Not known"))
        action = "See to its critical finding." + f" {action}" * (not is_idle)
        reason = f"{rows[rows.asset == row.train].message.iloc[0]} {reason}"
    if row.last_cleaned > row.last_reading:
        reason += f" It was cleaned on {words.day(row.last_cleaned)}, after that reading."
    return words.with_days(action), words.with_days(view.units.text(reason))


def headline(view: View, linked: bool = True) -> Markup:
    """The most urgent train, beside the plant's other headline figures."""
    trains, first = fleet(view), None
    if len(trains):
        row = next(trains.itertuples())
        action, reason = _action_and_reason(view, row)
        now = tone(row) == "critical" or pd.notna(row.over_limit) or row.days_p50 == 0
        first = {
            "label": "Needs work now" if now else "First in line",
            "train": row.train,
            "link": link(view, "train", train=row.train) if linked else "",
            "action": action,
            "lines": {"Why": reason} | _job(view, row),
            "tone": tone(row),
        }
    return part(
        "headline", first, [*energy.fouling_tiles(view), _availability(view), _data_age(view)]
    )


def _availability(view: View) -> Tile:
    plant = view.table("ramd_indices", subsystem="plant")
    if plant.empty:
        reason = "See Reliability" if view.plant.subsystems else "Add [[subsystems]] to plant.toml"
        return Tile("Plant availability", "not known", reason)
    return reliability.availability_tile(plant.iloc[0])


@dataclass(frozen=True)
class Freshness:
    age_days: int | None
    warning: str


def freshness(view: View) -> Freshness:
    """How old the data is, and what to say if it should not be trusted as today's."""
    if view.last_day is None:
        return Freshness(None, "")
    age, last = max(0, (view.today - view.last_day).days), words.day(view.last_day)
    sources = view.table("sources", status="stale").source
    problems = []
    if pd.notna(view.info.until_day):
        problems.append(f"This is the plant as of {last}: the last refresh used --until.")
    elif age > view.plant.sensors.stale_days:
        problems.append(
            f"The data is {words.span(age)} old: it ends on {last}, and forecasts count from "
            "then. Check the sources and the daily refresh."
        )
    if len(sources):
        problems.append(f"Not up to date: {', '.join(sources)}. See Findings and data.")
    return Freshness(age, " ".join(problems))


def _data_age(view: View) -> Tile:
    state = freshness(view)
    if state.age_days is None:
        return Tile("Data up to", "no readings")
    age = {0: "Today", 1: "Yesterday"}.get(state.age_days, f"{words.span(state.age_days)} ago")
    return Tile("Data up to", words.day(view.last_day), age, "critical" if state.warning else "")
