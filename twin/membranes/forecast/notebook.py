"""Fit, forecast and backtest on pandas frames, with no plant folder.

`daily` is what `twin.normalise` returns: a frame by day with any of the measures' columns of
`stage_daily`, and a column `stage` if there are several. `events` lists logged work: a `day`, and
optionally `action` (by default a cleaning), `stage` and `ended`. Other cleanings are detected.
"""

from dataclasses import fields

import pandas as pd

from twin.membranes.events.assess import assess
from twin.membranes.fit.residue import fit_residues
from twin.membranes.forecast import frames
from twin.membranes.forecast.blend import FURTHEST_DAYS, LEAST_READINGS, LONGEST_SILENCE_DAYS
from twin.membranes.forecast.frame_record import record_from
from twin.membranes.forecast.prospects import prospects
from twin.membranes.forecast.scores import Score
from twin.membranes.fouling.diagnosis import diagnose


def fit(daily: pd.DataFrame, events: pd.DataFrame | None = None) -> pd.DataFrame:
    """For each stage and measure, the fouling rate and what cleanings leave: as in `residue`."""
    condition = assess(record_from(daily, events))
    residues = fit_residues(condition, diagnose(condition))
    return pd.DataFrame(frames.residue_rows(residues, condition.record.last_day))


def forecast(
    daily: pd.DataFrame, events: pd.DataFrame | None = None, days: int = frames.LEAST_DAYS
) -> pd.DataFrame:
    """Each measure's median and 90 % band, with no further maintenance: as in `forecasts`."""
    if days not in range(1, FURTHEST_DAYS + 1):
        raise ValueError(f"days is {days!r}. Give a whole number from 1 to {FURTHEST_DAYS}.")
    condition = assess(record_from(daily, events))
    table = frames.forecast_frame(condition, prospects(condition), int(days))
    if table.empty:
        raise ValueError(
            f"daily is too little to forecast from. That takes {LEAST_READINGS} readings, one of "
            f"them in its last {LONGEST_SILENCE_DAYS} days and after the last work."
        )
    return table


def backtest(daily: pd.DataFrame, events: pd.DataFrame | None = None) -> pd.DataFrame:
    """The errors of past forecasts, beside holding the last reading: as in `forecast_scores`."""
    condition = assess(record_from(daily, events))
    columns = ["stage", "measure", *(each.name for each in fields(Score))]
    return pd.DataFrame(frames.score_rows(condition, prospects(condition)), columns=columns)
