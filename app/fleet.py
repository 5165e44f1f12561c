"""Every train on one line: the measure that will need work first, and when."""

import math
from base64 import b64encode
from typing import Any

import pandas as pd
from markupsafe import Markup

from app import overview, words
from app.charts import stages
from app.charts.kit import BLUE
from app.markup import part
from app.view import View
from twin.membranes.measures import MEASURES

NOTE = "Most urgent first. Days assume no more maintenance; brackets give the 90 % range."
SPARK_DAYS = 180
SPARK_SPREAD = 0.2  # the least that a line's height stands for, so that noise stays flat


def table(view: View, linked: bool = True) -> Markup:
    trains, rows = overview.fleet(view), []
    days = trains[["days_p05", "days_p50", "days_p95"]].astype(float)
    months = max(3, 3 * math.ceil(days.days_p50.fillna(0).max() / words.DAYS_A_YEAR * 4))
    ahead = (1200 * days / (months * words.DAYS_A_YEAR)).fillna(100).clip(upper=100).round(1)
    for row in trains.itertuples():
        old = pd.notna(row.last_reading) and (view.info.last_day - row.last_reading).days > 2
        rows.append(
            {
                "train": row.train,
                "link": overview.link(view, "train", train=row.train) if linked else "",
                "flag": words.text(row.waiting_finding),
                "subject": stages.subject(view, row.train, row.stage, row.measure),
                "cause": words.cause(row.cause)
                + " in an earlier run" * (row.cause_is_earlier is True),
                "level": overview.level(view, row),
                "read": f"on {words.day(row.last_reading)}" if old else "",
                "tone": words.text(row.over_limit),
                "spark": _sparkline(view, row) if row.measure in MEASURES else "",
                "days": overview.time_to_limit(row, unit=False),
                "ahead": list(ahead.loc[row.Index])
                if row.status in ("ahead", "possible")
                else None,
                "action": words.with_days(words.text(row.action)),
            }
        )
    return part("fleet", rows, f"0 to {months} months")


def _sparkline(view: View, row: Any) -> str:
    """An image of the measure's recent days."""
    recent = view.sql(
        "SELECT stage_daily.*, day - last_day AS days FROM stage_daily, plant_info "
        f"WHERE days > -{SPARK_DAYS} ORDER BY day"
    )
    own = recent[(recent.train == row.train) & (recent.stage == row.stage)]
    values = own.set_index("days")[MEASURES[row.measure].column].dropna()
    middle = (values.min() + values.max()) / 2
    xs = 90 + 89 * values.index / SPARK_DAYS
    ys = 10 - 18 * (values - middle) / max(values.max() - values.min(), SPARK_SPREAD * middle, 1e-9)
    points = " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(xs, ys, strict=True))
    svg = (
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 91 20">'
        f'<polyline points="{points}" fill="none" stroke="{BLUE}" stroke-width="1.3"/></svg>'
    )
    return "data:image/svg+xml;base64," + b64encode(svg.encode()).decode()
