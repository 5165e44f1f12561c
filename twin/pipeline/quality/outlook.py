"""Each train's permeate over the next two years, under the plan in force."""

import pandas as pd

from twin.membranes.actions import STANDARD_CLEANING
from twin.membranes.measures import SALT
from twin.pipeline.job import Job, Result
from twin.pipeline.planning.in_force import plan_in_force
from twin.pipeline.planning.planner import WhatIf
from twin.pipeline.planning.steps import planner_of
from twin.planning.futures.projection import MEASURE_BANDS
from twin.plant.policies import Policy
from twin.plant.policy_actions import CHEAPEST
from twin.quality import outlook
from twin.quality.limits import CONDUCTIVITY, LOG_REMOVAL

YEARS = 2


def look_ahead(job: Job, daily: pd.DataFrame) -> Result:
    """Only for trains with a limit, since it takes a run of the simulator."""
    bounds = {train.name: job.plant.permeate_bounds(train.name) for train in job.plant.trains}
    limited = [name for name, own in bounds.items() if {CONDUCTIVITY, LOG_REMOVAL} & own.keys()]
    if not limited or not (planner := planner_of(job)):
        return Result()
    chosen = plan_in_force(job.folder, job.plant, job.until)
    rule = {"actions": [{"action": STANDARD_CLEANING.name, "when": CHEAPEST}]}
    policies = {chosen.name: chosen.policy or Policy.model_validate(rule)}
    bands = planner.project(policies, WhatIf(horizon_years=YEARS), (MEASURE_BANDS,))[MEASURE_BANDS]
    if bands.empty:
        return Result()
    bands = bands[(bands["measure"] == SALT.name) & bands["train"].isin(limited)]
    measures, forecasts, rows = job.table("stage_measures"), [], []
    for name, own in bands.groupby("train"):
        factors = outlook.conductivity_factors(measures[measures["train"] == name])
        salt = dict(iter(own.set_index("day").groupby("stage")))
        if factors.empty or salt.keys() != set(factors.columns):
            continue
        feed = daily[daily["train"] == name].set_index("day")["feed_us_cm"]
        band = outlook.forecast_permeate(factors, feed, salt, bounds[name])
        if len(band):
            forecasts.append(band.assign(train=name))
            basis = f'Salt passage under the plan "{chosen.name}", and last year\'s feed and flows'
            rows.append(outlook.outlook(band) | {"train": name, "basis": basis})
    if not rows:
        return Result()
    found = (outlook.outlook_finding(row["train"], row, planner.first_day) for row in rows)
    tables = {"permeate_forecasts": pd.concat(forecasts), "permeate_outlook": pd.DataFrame(rows)}
    return Result(tables, list(filter(None, found)))
