"""The plant's capacity, and what failures and planned work left of it."""

import numpy as np
import pandas as pd

from twin.pipeline.job import Job
from twin.pipeline.reliability.design import subsystem_of
from twin.pipeline.reliability.ramd import measured_units
from twin.pipeline.reliability.records import AssetRecords
from twin.reliability import Subsystem
from twin.reliability.downtime import available_share
from twin.reliability.timeline import to_days


def capacities_m3_per_day(job: Job) -> tuple[float, float]:
    """The plant's and one train's (by default an equal share); NaN if unknown."""
    production, trains = job.plant.production, len(job.plant.trains)
    capacity_m3 = production.capacity_m3_per_day or np.nan
    return capacity_m3, production.train_capacity_m3_per_day or capacity_m3 / (trains or np.nan)


def available_m3_per_day(job: Job, periods: pd.PeriodIndex) -> "pd.Series[float]":
    """For each of the plant's days or months; NaN without a capacity, or any unit's state."""
    unknown = pd.Series(np.nan, index=periods)
    capacity_m3, train_m3 = capacities_m3_per_day(job)
    if np.isnan(capacity_m3):
        return unknown
    groups = [
        ([unit.timeline for unit in units], subsystem_of(block))
        for block, units in measured_units(job).items()
    ]
    if count := len(job.plant.trains):
        timelines = [AssetRecords.of(job).unit(train.name).timeline for train in job.plant.trains]
        trains = Subsystem(
            "trains", count, count, 0, 1, capacity_loss_per_unit=train_m3 / capacity_m3
        )
        groups.append((timelines, trains))
    if not groups:
        return unknown
    every = pd.period_range(periods.min(), periods.max() + 1)
    cuts = to_days([job.start_of(day) for day in every.start_time.date])
    return capacity_m3 * pd.Series(available_share(groups, cuts), every[:-1]).reindex(periods)
