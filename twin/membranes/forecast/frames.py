"""A train's forecasts, scores and residue as rows, by stage and measure."""

from collections.abc import Sequence
from dataclasses import asdict
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from twin.membranes.events.condition import Condition, Trend
from twin.membranes.fit.residue import ESTIMATES, Residue, Residues
from twin.membranes.forecast.prospects import Prospect
from twin.membranes.forecast.scores import score_forecasts, score_warnings
from twin.stats.columns import stacked

LEAST_DAYS = 90

Row = dict[str, Any]


def forecast_frame(
    condition: Condition, prospects: Sequence[Prospect], days: int | None = None
) -> pd.DataFrame:
    """From the day after the record; by default for 90 days, or as far as the record supports."""
    record, parts = condition.record, []
    today = [record.days - 1]
    for each in prospects:
        if each.forecaster.can_forecast(today)[0]:
            ahead = 1 + np.arange(days or max(each.forecaster.horizon_days, LEAST_DAYS))
            band = each.forecaster.band(today, ahead)[:, 0]
            columns = {"day": np.datetime64(record.last_day, "D") + ahead}
            columns |= dict(zip(("p05", "p50", "p95"), band, strict=True))
            parts.append(_key(each.trend) | columns)
    empty = ["stage", "measure", "day", "p05", "p50", "p95"]
    return stacked(parts) if parts else pd.DataFrame(columns=empty)


def score_rows(condition: Condition, prospects: Sequence[Prospect]) -> list[Row]:
    return [
        _key(each.trend) | asdict(score)
        for each in prospects
        for score in score_forecasts(each, condition)
    ]


def warning_rows(prospects: Sequence[Prospect]) -> list[Row]:
    return [_key(each.trend) | asdict(score_warnings(each)) for each in prospects]


def residue_rows(residues: Residues, today: date) -> list[Row]:
    return [
        {"stage": stage, "measure": measure} | _residue_row(residue, today)
        for (stage, measure), residue in residues.items()
    ]


def _residue_row(residue: Residue, today: date) -> Row:
    plain = ("cleanings", "baseline", "burden", "lasting_burden", "growth_spread")
    row = {name: getattr(residue, name) for name in plain}
    row |= {"rests_on": residue.share.rests_on, "basis": residue.share.basis}
    for suffix, end in (("", "value"), ("_low", "low"), ("_high", "high")):
        row |= {name + suffix: getattr(getattr(residue, name), end) for name in ESTIMATES}
        days = getattr(residue.days_left, end, np.inf)
        row["replace_by" + suffix] = today + timedelta(round(days)) if np.isfinite(days) else None
    return row


def _key(trend: Trend) -> Row:
    return {"stage": trend.stage, "measure": trend.measure.name}
