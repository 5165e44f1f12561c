"""The table `recipe_results`."""

import pandas as pd

from twin.pipeline.job import Job
from twin.plant.base import name_key
from twin.review.recipes import compare_recipes

_JOB = ["train", "day", "recipe"]


def compared(job: Job) -> pd.DataFrame:
    """The stages that were cleaned together make one job, since they do not vary apart."""
    results = job.table("cleaning_results").dropna(subset="recipe").sort_values("day")
    if results.empty:
        return pd.DataFrame()
    jobs = results.groupby(_JOB, sort=False).agg(
        stages=("stage", lambda stages: str(sorted(stages))),
        permeability_regained=("permeability_regained", "mean"),
        run_days=("run_days", "min"),
    )
    npd = job.table("maintenance_events").groupby(_JOB)[["npd_before_bar", "npd_after_bar"]]
    npd = npd.sum(min_count=1)
    jobs = jobs.assign(npd_removed=1 - npd["npd_after_bar"] / npd["npd_before_bar"]).reset_index()
    spelling = jobs.groupby(jobs["recipe"].map(name_key))["recipe"].transform("first")
    return compare_recipes(jobs.assign(recipe=spelling, place=jobs["train"] + jobs["stages"]))
