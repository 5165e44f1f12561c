"""The step `audit`: what each past cleaning was expected to save, and what it saved."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from twin.errors import UserError
from twin.membranes.events.condition import Condition, Run
from twin.membranes.measures import MEASURES, NPD, PERMEABILITY
from twin.operation.record import OperatingRecord
from twin.physics.train import power_kw
from twin.pipeline.fit.records import condition_of
from twin.pipeline.job import Job, Result
from twin.pipeline.operation.running import train_record
from twin.stats.arrays import Array

Levels = Mapping[str, tuple[float, float]]  # by measure: before a cleaning, and after it
USUAL_DAYS = 90  # over which a train's hours a day are taken


def audit_cleanings(job: Job, subject: str) -> Result:
    train = job.plant.train(subject)
    try:
        condition = condition_of(job, train)
    except UserError:  # the step `events` has reported it
        return Result()
    if condition is None:
        return Result()
    points, price = train_record(job, train), job.plant.costs.energy_per_kwh
    states, record, rows = job.table("stage_state", subject), condition.record, []
    for stage in range(1, len(train.stages) + 1):
        trends = condition.of_stage(stage)
        for runs in zip(*(trend.runs for trend in trends.values()), strict=True):
            if (event := runs[0].event) is None or event.mechanism != "cleans":
                continue
            measured = {
                n: (x.before.value, x.after.value) for n, x in zip(trends, runs, strict=True)
            }
            row = _described(condition, runs[0], measured) | {"train": subject, "stage": stage}
            if points and price is not None:
                day, hours = (
                    pd.Timestamp(event.day),
                    record.hours_running[: record.index(event.day)],
                )
                foreseen = _foreseen(states[(states["stage"] == stage) & (states["day"] < day)])
                for column, levels in (
                    ("promised_per_day", foreseen),
                    ("obtained_per_day", measured),
                ):
                    row[column] = (
                        _saved_kw(points, day, stage, levels) * _hours_a_day(hours) * price
                    )
            rows.append(row)
    return Result({"cleaning_results": pd.DataFrame(rows)})


def _foreseen(states: pd.DataFrame) -> Levels:
    """From the last of a stage's rows of `stage_state`."""
    levels = {}
    for row in states.sort_values("day").groupby("measure").tail(1).itertuples():
        # The cleaning also finds the day's growth, and takes as much of it as of the rest.
        grown = max(np.nan_to_num(row.growth_per_day), 0)
        removed = row.removable * (1 + grown / row.loose) if row.loose > 0 else 0
        held = 1 + row.loose + row.lasting + grown - np.array([0, max(removed, 0)])
        before, after = MEASURES[row.measure].value_at(held * (1 + row.response) - 1, row.baseline)
        levels[row.measure] = before, after
    return levels


def _described(condition: Condition, run: Run, measured: Levels) -> dict[str, Any]:
    assert run.event
    before, after = measured.get(PERMEABILITY.name, (np.nan, np.nan))
    return {
        "day": run.event.day,
        "action": run.event.action,
        "recipe": run.event.recipe,
        "permeability_regained": after / before - 1,
        "run_days": run.end - run.first if run.end < condition.record.days else None,
    }


def _hours_a_day(hours: Array) -> float:
    recent = hours[-USUAL_DAYS:]
    return float(np.nanmean(recent)) if np.isfinite(recent).any() else np.nan


def _saved_kw(points: OperatingRecord, day: pd.Timestamp, stage: int, levels: Levels) -> float:
    """At the duty of the last day before `day`, with the other stages as they were then."""
    last = int(points.days.searchsorted(day)) - 1
    if last < 0 or not np.isfinite(levels.get(PERMEABILITY.name, np.nan)).all():
        return np.nan
    membranes, duty = points.running(last)
    values = []
    for measure, own in ((NPD, membranes.npd_bar), (PERMEABILITY, membranes.permeability_lmh_bar)):
        values.append([np.full(2, each) for each in own])
        if np.isfinite(pair := levels.get(measure.name, np.nan)).all():
            values[-1][stage - 1] = np.array(pair)
    before, after = power_kw(membranes, duty, *values)
    return float(before - after)
