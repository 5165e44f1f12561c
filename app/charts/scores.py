"""How a train's past forecasts and warnings did, in plain words."""

from typing import Any

import pandas as pd

from app import words
from app.charts.stages import subject
from app.markup import Listing
from app.view import View
from twin.membranes.measures import MEASURES

HORIZON_DAYS = 30
_ALIKE = 0.05
_SCORES = f"""
SELECT t.train, t.stage, t.measure, t.horizon_days, t.origins, t.coverage, t.mae,
    t.mae / nullif(p.mae, 0) AS error_against_no_change
FROM forecast_scores t JOIN forecast_scores p USING (train, stage, measure, horizon_days)
WHERE t.method = 'twin' AND p.method = 'persistence' AND t.train = ? AND t.origins > 0
    AND t.horizon_days = {HORIZON_DAYS} ORDER BY ALL
"""


def forecasts(view: View, train: str) -> Listing:
    def error(row: Any) -> str:
        unit = MEASURES[row.measure].unit
        return f"{view.units.value(row.mae, unit):.2g} {view.units.unit(unit).label}"

    says = {
        "Measure": lambda r: subject(view, train, r.stage, r.measure),
        "Forecasts tested": lambda r: words.number(r.origins),
        "Mean error": error,
        "Against assuming no change": lambda r: _verdict(r.error_against_no_change),
        "Days inside the 90 % range": lambda r: words.percent(r.coverage),
    }
    note = (
        f"Made three weeks apart, each from the data up to its own day, and held against the "
        f"{HORIZON_DAYS} days that followed, or until the next maintenance."
    )
    return Listing("Forecasts a month ahead", view.sql(_SCORES, train), says, note)


def _verdict(ratio: float) -> str:
    if pd.isna(ratio):
        return ""
    if abs(ratio - 1) < _ALIKE:
        return "About the same"
    return f"{words.percent(abs(ratio - 1))} {'less' if ratio < 1 else 'more'} error"


def warnings(view: View, train: str) -> Listing:
    def crossings(row: Any) -> str:
        if not row.crossings:
            return "Never passed"
        ahead = f", typically {words.count(row.lead_days, 'day')} ahead" if row.foretold else ""
        return f"{row.foretold} of {row.crossings} foretold{ahead}"

    def alarms(row: Any) -> str:
        if not row.alarms:
            return "No such forecast"
        cleaned = f"; work came first in {row.forestalled}" if row.forestalled else ""
        return f"{row.false_alarms} of {row.alarms} never came{cleaned}"

    says = {
        "Measure": lambda r: subject(view, train, r.stage, r.measure),
        "Crossings of the warning limit": crossings,
        "Forecasts of a crossing": alarms,
    }
    return Listing("Limits foretold", view.table("warning_scores", train=train), says)
