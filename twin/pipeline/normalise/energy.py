"""A train's energy by day, and the price of its fouling."""

from contextlib import suppress

import numpy as np
import pandas as pd

from twin.errors import UserError
from twin.membranes.events.record import Event
from twin.membranes.normalise.baseline import TrainBaseline
from twin.membranes.normalise.power import fouling_kw_after_replacements
from twin.pipeline.fit.records import all_logged
from twin.pipeline.job import Job
from twin.pipeline.normalise.design import design_of
from twin.plant import Train


def with_energy(
    job: Job,
    train: Train,
    daily: pd.DataFrame,
    stages: dict[int, pd.DataFrame],
    baseline: TrainBaseline,
) -> pd.DataFrame:
    """Turn the day's powers into energy, and price it. A logged replacement is a new baseline."""
    power = daily.reindex(columns=["power_kw", "fouling_kw"])
    if "fouling_kw" in daily and (replacements := _replacements(job, train)):
        replaced = [[event.day for event in replacements if event.is_on(n)] for n in stages]
        power["fouling_kw"] = fouling_kw_after_replacements(
            design_of(job.plant, train), list(stages.values()), baseline.levels, replaced
        )

    energy = power.mul(daily["hours_running"], axis=0).mask(daily["hours_running"] == 0, 0, axis=0)
    energy = energy.where(power.notna().cummax())
    price = job.plant.costs.energy_per_kwh
    return daily.drop(columns="fouling_kw", errors="ignore").assign(
        energy_kwh=energy["power_kw"],
        fouling_kwh=energy["fouling_kw"],
        fouling_cost=energy["fouling_kw"] * (np.nan if price is None else price),
    )


def _replacements(job: Job, train: Train) -> list[Event]:
    with suppress(UserError):  # the step `events` reports a faulty order
        return [event for event in all_logged(job, train) if event.replaces and not event.doubtful]
    return []
