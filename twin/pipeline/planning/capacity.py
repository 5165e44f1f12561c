"""The step that finds the most water each train can make, on the membranes it will then have."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from twin.membranes.measures import NPD
from twin.operation.asked import Asked
from twin.operation.limits import most_water
from twin.operation.model import Relief, TrainModel
from twin.operation.record import range_of
from twin.operation.seasons import MonthAhead, periods
from twin.pipeline.job import Job, Result
from twin.pipeline.operation.models import MEASURES, NoModel, guides_of
from twin.pipeline.operation.what_if import Operations
from twin.pipeline.planning.in_force import plan_in_force
from twin.pipeline.planning.planner import WhatIf
from twin.pipeline.planning.steps import planner_of
from twin.planning.advice.work_list import usual_cleaning
from twin.planning.futures.projection import BANDS, MEASURE_BANDS, project
from twin.planning.schedule import Trigger, WorkPlan
from twin.plant import Train
from twin.stats.estimate import Z90

MOST_MEMBERS = 60  # a month's mean needs fewer than a risk does


def find_capacity(job: Job, _: str) -> Result:
    operations, models = Operations(job.plant, job.table), {}
    for train in job.plant.trains:
        with suppress(NoModel):
            models[train.name] = operations.model(train)
    if not models:
        return Result()
    today = max(model.day for model in models.values())
    plan, bands = _futures(job, list(models))
    rows = [
        row
        for name, model in models.items()
        for row in _rows(
            job, job.plant.train(name), model, today, plan, bands[bands["train"] == name]
        )
    ]
    return Result({"train_capacity": pd.DataFrame(rows)})


def _futures(job: Job, trains: list[str]) -> tuple[str, pd.DataFrame]:
    """The plan in force, and each measure's band under it for a year."""
    chosen = plan_in_force(job.folder, job.plant, job.until)
    columns = ["train", "stage", "measure", "day", "p05", "p50", "p95"]
    found = []
    if planner := planner_of(job):
        scenario = planner.scenario(WhatIf(horizon_years=1))
        own = [train for train in scenario.trains if train.name in trains]
        scenario = replace(scenario, trains=own, members=min(scenario.members, MOST_MEMBERS))
        if chosen.policy:
            plan = chosen.policy.work_plan(job.plant.trains, scenario.horizon)
        else:
            stages = [stage for train in own for stage in train.stages]
            rules = {(x.train, x.number): Trigger(usual_cleaning(x), {}) for x in stages}
            plan = WorkPlan({train.name: [] for train in own}, rules)
        _, tables = project(scenario, {chosen.name: plan}, {chosen.name: (BANDS, MEASURE_BANDS)})
        found = [rows.assign(measure=rows.get("measure", NPD.name)) for rows in tables.values()]
    return chosen.name, pd.concat(found)[columns] if found else pd.DataFrame(columns=columns)


def _rows(
    job: Job, train: Train, model: TrainModel, today: pd.Timestamp, plan: str, bands: pd.DataFrame
) -> Iterator[dict[str, Any]]:
    highest = range_of(model.record.points.feed_bar.max(axis=0))[1]
    max_bar = model.record.max_feed_bar if train.max_feed_bar else highest
    pressure = f"max_feed_bar, {max_bar:.1f} bar"
    if not train.max_feed_bar:
        pressure = f"the highest pressure on record, {max_bar:.1f} bar (set max_feed_bar)"
    measured = job.table("stage_measures", train.name).query("day == @model.day").set_index("stage")
    for name, period in periods(model, today).items():
        row = {"train": train.name, "period": name, "recovery": float(model.running.duty.recovery)}
        row["now_m3h"] = float(model.now.permeate_m3h)
        if period is None:
            yield row | {"basis": "The record does not hold a year, so its winter is not known."}
            continue
        ahead = bands[bands["day"].between(period.first, period.last)]
        asked = Asked(temperature_c=period.temperature_c, feed_conductivity_us_cm=period.feed_us_cm)
        # The bands hold the stages' own response to the season already.
        most = most_water(
            replace(model, fouling=None),
            asked,
            max_bar,
            guides_of(job.plant),
            _relief(ahead, measured),
        )
        row |= _described(period)
        if most is None:
            yield row | {"basis": f"It could not reach this recovery within {pressure}."}
            continue
        limit = pressure if most.limited_by == "pressure" else most.limited_by
        fouling = f'as the plan "{plan}" leaves them' if len(ahead) else "as they are today"
        flows = dict(
            zip(("most_m3h", "most_low_m3h", "most_high_m3h"), most.permeate_m3h, strict=True)
        )
        yield row | flows | {"basis": f"Limited by {limit}, with the membranes {fouling}."}


def _described(period: MonthAhead) -> dict[str, Any]:
    month = (period.first + (period.last - period.first) / 2).normalize().replace(day=1)
    return {"month": month, "temperature_c": period.temperature_c, "feed_us_cm": period.feed_us_cm}


def _relief(bands: pd.DataFrame, measured: pd.DataFrame) -> Relief:
    """How the period's mean differs from today's reading. Fouling is a relief below 0."""
    share, sd = np.zeros((2, len(MEASURES), len(measured)))
    for (name, stage), rows in bands.groupby(["measure", "stage"]):
        index = [measure.name for measure in MEASURES].index(name)
        measure = MEASURES[index]
        low, middle, high = measure.burden(
            rows[["p05", "p50", "p95"]], measured[measure.column][stage]
        ).mean(axis=0)
        share[index, stage - 1], sd[index, stage - 1] = -middle, abs(high - low) / (2 * Z90)
    return Relief(np.nan_to_num(share), np.nan_to_num(sd))
