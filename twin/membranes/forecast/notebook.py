"""Fit, forecast and backtest on pandas frames, with no plant folder.

`daily` is what `twin.normalise` returns: a frame by day with any of the measures' columns of
`stage_daily`, and a column `stage` if there are several. `events` lists logged work: a `day`, and
optionally `action` (by default a cleaning), `stage` and `ended`. Other cleanings are detected.
"""

from datetime import date

import numpy as np
import pandas as pd

from twin.membranes.actions import ACTIONS, STANDARD_CLEANING
from twin.membranes.events.assess import assess
from twin.membranes.events.course import Condition
from twin.membranes.events.record import Event, StageRecord, TrainRecord
from twin.membranes.fit.residue import fit_residues
from twin.membranes.forecast import frames
from twin.membranes.forecast.blend import FURTHEST_DAYS
from twin.membranes.forecast.prospects import prospects
from twin.membranes.fouling.diagnosis import diagnose
from twin.membranes.measures import MEASURES


def fit(daily: pd.DataFrame, events: pd.DataFrame | None = None) -> pd.DataFrame:
    """For each stage and measure, the fouling rate and what cleanings leave: as in `residue`."""
    condition = _condition(daily, events)
    residues = fit_residues(condition, diagnose(condition))
    return pd.DataFrame(frames.residue_rows(residues, condition.record.last_day))


def forecast(
    daily: pd.DataFrame, events: pd.DataFrame | None = None, days: int = frames.LEAST_DAYS
) -> pd.DataFrame:
    """Each measure's median and 90 % band, with no further maintenance: as in `forecasts`."""
    if not 1 <= days <= FURTHEST_DAYS:
        raise ValueError(f"days is {days}. Forecast from 1 to {FURTHEST_DAYS} days.")
    condition = _condition(daily, events)
    return frames.forecast_frame(condition, prospects(condition), days)


def backtest(daily: pd.DataFrame, events: pd.DataFrame | None = None) -> pd.DataFrame:
    """The errors of past forecasts, beside holding the last reading: as in `forecast_scores`."""
    condition = _condition(daily, events)
    return pd.DataFrame(frames.score_rows(condition, prospects(condition)))


def _condition(daily: pd.DataFrame, events: pd.DataFrame | None) -> Condition:
    names = [name if name in ("stage", "train") else "day" for name in daily.index.names]
    table = daily if "day" in daily else daily.rename_axis(names).reset_index()
    measures = [each for each in MEASURES.values() if each.column in table]
    if not measures or "day" not in table or table.empty:
        columns = ", ".join(each.column for each in MEASURES.values())
        raise ValueError(f"daily needs rows indexed by day, with any of the columns {columns}.")
    table = table.assign(day=_days(table["day"]), stage=table.get("stage", 1))
    if table.duplicated(["stage", "day"]).any():
        raise ValueError("daily has a day twice. Give one train, with one row a stage and day.")
    days = pd.date_range(table["day"].min(), table["day"].max())
    stages = []
    for number in range(1, int(table["stage"].max()) + 1):
        own = table[table["stage"] == number].set_index("day").reindex(days)
        stages.append(StageRecord({m.name: own[m.column].to_numpy(float) for m in measures}, {}))
    read = np.isfinite([each for stage in stages for each in stage.values.values()]).any(axis=0)
    hours = np.where(read, 24.0, np.nan)
    logged = () if events is None else tuple(_events(events))
    record = TrainRecord("train", days[0].date(), tuple(stages), hours, 0 * hours, logged)
    return assess(record.until(record.last_day))


def _days(column: pd.Series) -> pd.Series:
    if pd.api.types.is_numeric_dtype(column):
        raise ValueError("the days are numbers. Index the frame by date, or give a column day.")
    return pd.to_datetime(column).dt.tz_localize(None).dt.normalize()


def _events(events: pd.DataFrame) -> list[Event]:
    if "day" not in events:
        raise ValueError("events needs a column day, with the date of each piece of work.")

    def dates(name: str) -> list[date]:
        return list(_days(events.get(name, events["day"]).fillna(events["day"])).dt.date)

    found = []
    for row, day, ended in zip(
        events.to_dict("records"), dates("day"), dates("ended"), strict=True
    ):
        given = {name: value for name, value in row.items() if pd.notna(value)}
        action = given.get("action", STANDARD_CLEANING.name)
        if action not in ACTIONS:
            raise ValueError(f'events has the action "{action}". Use one of: {", ".join(ACTIONS)}.')
        stage = int(given["stage"]) if "stage" in given else None
        found.append(Event(day, ended, action, given.get("layout"), stage=stage))
    return found
