"""The step `advice`."""

from datetime import date

import numpy as np
import pandas as pd

from twin.errors import UserError
from twin.membranes.actions import STANDARD_CLEANING
from twin.membranes.events.condition import Condition
from twin.membranes.fouling.diagnosis import diagnose
from twin.membranes.normalise.power import extra_power_kw
from twin.pipeline.fit.records import condition_of, salt_shifts
from twin.pipeline.forecast.residue import load_residues
from twin.pipeline.forecast.steps import forecasts_of
from twin.pipeline.job import Job, Result
from twin.planning.advice.next_work import Economics, advise, urgency
from twin.planning.advice.standing import STALE_DAYS
from twin.planning.advice.words import CHECK_THE_DATA, as_row, row_without_data
from twin.planning.futures.cheapest_day import USUAL_DAYS, cost_by_day
from twin.plant.assets import Train
from twin.stats.arrays import Array


def advise_trains(job: Job, subject: str) -> Result:
    """Rank the trains by what they need."""
    daily = job.table("train_daily")
    as_of = _as_of(job, daily)
    by_train = dict(list(daily.groupby("train")))
    staged = dict(list(job.table("stage_measures").groupby("train")))
    fitted = load_residues(job.table("residue"))
    work = []
    for train in job.plant.trains:
        advice, row = None, row_without_data("It has no readings.", CHECK_THE_DATA, as_of)
        try:
            condition = condition_of(job, train)
        except UserError as error:  # the step `events` has reported it
            condition, row = None, row_without_data(str(error), "Mend its records", as_of)
        if condition:
            known = forecasts_of(job, condition)
            diagnoses = diagnose(condition, salt_shifts(job))
            residues = {key[1:]: own for key, own in fitted.items() if key[0] == train.name}
            economics = _economics(job, train, condition, by_train[train.name], staged[train.name])
            if advice := advise(condition, economics, diagnoses, as_of, known, residues):
                row = as_row(advice, len(train.stages) > 1, job.plant.costs.currency)
        work.append((urgency(advice), row | {"train": train.name}))
    work.sort(key=lambda each: each[0])
    rows = [row | {"rank": rank} for rank, (_, row) in enumerate(work, 1)]
    return Result({"next_work": pd.DataFrame(rows)})


def _as_of(job: Job, daily: pd.DataFrame) -> date | None:
    """The plant's last day; or `until`, if that is before it or long after."""
    last = daily["day"].max().date() if len(daily) else None
    if last and job.until and not 0 <= (job.until - last).days <= STALE_DAYS:
        return job.until
    return last


def _economics(
    job: Job, train: Train, condition: Condition, daily: pd.DataFrame, measures: pd.DataFrame
) -> Economics | None:
    costs, record = job.plant.costs, condition.record
    if costs.energy_per_kwh is None or "fouling_kwh" not in daily:
        return None
    if len(train.stages) > 1:
        kw = [
            _stage_kw(condition, number, measures[measures["stage"] == number])
            for number in range(1, len(train.stages) + 1)
        ]
        kwh = np.array(kw) * record.hours_running
    else:
        days = pd.date_range(record.first_day, record.last_day)
        kwh = daily.set_index("day")["fouling_kwh"].reindex(days).to_numpy(float)[None]
    elements = np.array([(stage.vessels or 1) * stage.elements for stage in train.stages])
    return Economics(
        np.array([cost_by_day(own, record.hours_running, costs.energy_per_kwh) for own in kwh]),
        getattr(costs, STANDARD_CLEANING.name),
        tuple(elements / elements.sum()),
    )


def _stage_kw(condition: Condition, stage: int, measures: pd.DataFrame) -> Array:
    """By day, what the stage's state adds to the train's power at its usual duty, give or take a
    constant."""
    usual = measures.sort_values("day").tail(USUAL_DAYS).median(numeric_only=True).to_dict()
    parts = [
        extra_power_kw(trend.measure, usual, trend.values)
        for trend in condition.of_stage(stage).values()
        if not trend.measure.ages
    ]
    known = [part for part in parts if np.isfinite(part).any()]
    return np.sum(known, axis=0) if known else np.full(condition.record.days, np.nan)
