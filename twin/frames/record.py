"""A train's record from a user's pandas frames, checked."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from twin.membranes.actions import ACTIONS, STANDARD_CLEANING
from twin.membranes.events.record import Event, StageRecord, TrainRecord
from twin.membranes.layout import format_layout, parse_layout
from twin.membranes.measures import MEASURES
from twin.stats.arrays import Array

MOST_STAGES = 9
LONGEST_YEARS = 50


def record_from(daily: pd.DataFrame, events: pd.DataFrame | None) -> TrainRecord:
    """Raises ValueError, with the fix, for a frame that could be misread."""
    table = _table(daily, "daily")
    measures = [each for each in MEASURES.values() if each.column in table]
    values = pd.DataFrame({each.name: _numbers(table[each.column]) for each in measures})
    if not values.notna().any(axis=None):
        columns = ", ".join(each.column for each in MEASURES.values())
        raise ValueError(f"daily needs numbers above 0 in one of the columns {columns}.")
    trains = table["train"].unique() if "train" in table else []
    if len(trains) > 1:
        raise ValueError(f"daily has {len(trains)} trains. Give one at a time.")
    values["day"] = _days(table["day"], "daily")
    values["stage"] = _stages(table, "daily", MOST_STAGES).fillna(1)
    if values.duplicated(["stage", "day"]).any():
        raise ValueError('daily has a day twice. Give one row a stage and day: resample("D").')
    first, last = values["day"].min(), values["day"].max()
    if last.year - first.year > LONGEST_YEARS:
        raise ValueError(f"daily runs from {first.year} to {last.year}. Check its dates.")

    days, stages = pd.date_range(first, last), []
    for number in range(1, int(values["stage"].max()) + 1):
        own = values[values["stage"] == number].set_index("day").reindex(days)
        stages.append(StageRecord({m.name: own[m.name].to_numpy(float) for m in measures}))
    read = np.isfinite([each for stage in stages for each in stage.values.values()]).any(axis=0)
    hours = np.where(read, 24.0, np.nan)
    logged = () if events is None else _events(_table(events, "events"), trains, len(stages))
    record = TrainRecord("train", first.date(), tuple(stages), hours, 0 * hours, logged)
    return record.until(record.last_day)


def _table(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    """With the index as columns; a level of no known name is the day."""
    frame = frame.to_frame() if isinstance(frame, pd.Series) else frame
    if not isinstance(frame, pd.DataFrame):
        raise ValueError(f"{name} is a {type(frame).__name__}. Give a pandas DataFrame.")
    if frame.columns.has_duplicates:
        raise ValueError(f"{name} has two columns of one name. Keep one.")
    levels = {
        level if level in ("stage", "train") else "day": frame.index.get_level_values(number)
        for number, level in enumerate(frame.index.names)
    }
    missing = {level: values for level, values in levels.items() if level not in frame}
    table = frame.reset_index(drop=True).assign(**missing)
    return table if "day" in table else table.assign(day=table.index)


def _numbers(column: pd.Series) -> Array:
    """A historian's word for a bad reading is a gap; a column of nothing else is a mistake."""
    numbers = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
    if np.isnan(numbers).all() and len(texts := column.dropna()):
        raise ValueError(f'{column.name} holds text, such as "{texts.iloc[0]}". Give numbers.')
    return np.where(np.isfinite(numbers) & (numbers > 0), numbers, np.nan)


def _days(column: pd.Series, name: str) -> pd.Series:
    if pd.api.types.is_numeric_dtype(column) and len(column):
        raise ValueError(f"{name} has no dates. Index the frame by date, or give a column day.")
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.to_timestamp()
    days = pd.to_datetime(column, format="ISO8601", errors="coerce")  # 1/2/2024 is ambiguous
    if len(wrong := column[days.isna()]):
        raise ValueError(
            f'{name} has the {column.name} "{wrong.iloc[0]}". Write it as 2024-12-31, '
            "or convert the column with pd.to_datetime."
        )
    return days.dt.tz_localize(None).dt.normalize()


def _stages(table: pd.DataFrame, name: str, most: int) -> pd.Series:
    given = table.get("stage", pd.Series(np.nan, table.index))
    stages = pd.to_numeric(given, errors="coerce").astype(float)
    if len(wrong := given[given.notna() & ~stages.isin(range(1, most + 1))]):
        raise ValueError(f'{name} has the stage "{wrong.iloc[0]}". Count stages from 1 to {most}.')
    return stages


def _events(table: pd.DataFrame, trains: Sequence[object], stages: int) -> tuple[Event, ...]:
    if "train" in table and len(trains):
        table = table[table["train"] == trains[0]]
    elif "train" in table and table["train"].nunique() > 1:
        raise ValueError("events has several trains, and daily names none. Give one train's.")
    days = _days(table["day"], "events")
    ended = _days(table.get("ended", days).dropna(), "events").reindex(days.index).fillna(days)
    if (ended < days).any():
        raise ValueError("events has work that ended before its day. Check the column ended.")
    table = table.assign(day=days, ended=ended, stage=_stages(table, "events", stages))
    return tuple(
        _event({name: value for name, value in row.items() if pd.notna(value)})
        for row in table.to_dict("records")
    )


def _event(row: dict[str, Any]) -> Event:
    action = str(row.get("action", STANDARD_CLEANING.name))
    known = {name.casefold(): name for name in ACTIONS}.get(action.strip().casefold())
    if known is None:
        raise ValueError(f'events has the action "{action}". Use one of: {", ".join(ACTIONS)}.')
    text = str(row.get("layout", ""))
    layout = format_layout(parse_layout(text, sum(map(str.isalnum, text)))) or None
    stage = int(row["stage"]) if "stage" in row else None
    return Event(row["day"].date(), row["ended"].date(), known, layout, stage=stage)
