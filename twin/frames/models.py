"""Fit, forecast and backtest on pandas frames, with no plant folder.

`daily` is what `twin.normalise` returns: a frame by day with any of the measures' columns of
`stage_daily`, and a column `stage` if there are several. `events` lists logged work: a `day`, and
optionally `action` (by default a cleaning), `stage` and `ended`. Other cleanings are detected.
"""

from dataclasses import fields
from datetime import timedelta

import pandas as pd

from twin.frames.record import record_from
from twin.membranes.events.assess import assess
from twin.membranes.state import frames
from twin.membranes.state.blend import LEAST_READINGS, LONGEST_SILENCE_DAYS
from twin.membranes.state.history import learn_states
from twin.membranes.state.scores import Score
from twin.membranes.state.today import RUN_DAYS, states_today
from twin.planning.futures.evidence import stages_of
from twin.planning.futures.outlook import forecast_columns
from twin.planning.futures.stage import FORECAST_DAYS, Futures
from twin.planning.schedule import Horizon
from twin.stats.columns import stacked

MEMBERS = 200


def fit(daily: pd.DataFrame, events: pd.DataFrame | None = None) -> pd.DataFrame:
    """For each stage and measure, the fouling rate and what cleanings leave: as in `residue`."""
    condition = assess(record_from(daily, events))
    states = states_today(learn_states(condition))
    return pd.DataFrame(frames.residue_rows(states, condition.record.last_day))


def forecast(
    daily: pd.DataFrame, events: pd.DataFrame | None = None, days: int = RUN_DAYS
) -> pd.DataFrame:
    """Each measure's median and 90 % band, with no further maintenance: as in `forecasts`."""
    if days not in range(1, FORECAST_DAYS + 1):
        raise ValueError(f"days is {days!r}. Give a whole number from 1 to {FORECAST_DAYS}.")
    condition = assess(record_from(daily, events))
    year = Horizon(condition.record.last_day + timedelta(1), 1)
    futures = (Futures(stage, year, MEMBERS, 0) for stage in stages_of(condition))
    blocks = [block for each in futures for block in forecast_columns(each, int(days))]
    if not blocks:
        raise ValueError(
            f"daily is too little to forecast from. That takes {LEAST_READINGS} readings, one of "
            f"them in its last {LONGEST_SILENCE_DAYS} days and after the last work."
        )
    return stacked(blocks).drop(columns="train")


def backtest(daily: pd.DataFrame, events: pd.DataFrame | None = None) -> pd.DataFrame:
    """The errors of past forecasts, beside holding the last reading: as in `forecast_scores`."""
    condition = assess(record_from(daily, events))
    columns = ["stage", "measure", *(each.name for each in fields(Score))]
    return pd.DataFrame(frames.score_rows(condition, learn_states(condition)), columns=columns)
