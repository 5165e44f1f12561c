"""The forecasts' error and coverage on every real plant and on the simulated brackish one.

Prints the manual's table. Its origins are three weeks apart, so it also gives the worst figure
over the 21 ways of placing them, and each half of the record alone, to show what is luck.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from tests.support import SHARED, copy_plant
from twin.membranes.events.assess import assess
from twin.membranes.state.history import learn_states
from twin.membranes.state.scores import (
    ORIGINS_APART_DAYS,
    origin_days,
    score_forecasts,
    score_warnings,
)
from twin.pipeline.fit.records import train_record
from twin.pipeline.job import Job
from twin.pipeline.refresh import refresh, run_and_publish

PLANTS = ("reuse", "swro-daily", "santa-barbara", "brackish")


def month(history, condition, origins, days=30):
    """The twin's score over so many days, and its error as a share of persistence's."""
    scores = [s for s in score_forecasts(history, condition, origins) if s.horizon_days == days]
    return (scores[0], scores[0].mae / scores[1].mae) if scores else (None, np.nan)


def rows_of(folder):
    job = Job.open(folder)
    for train in job.plant.trains:
        condition = assess(record := train_record(job, train))
        origins = origin_days(record.first_day, record.days)
        for each in learn_states(condition):
            score, ratio = month(each, condition, origins)
            if score is None:
                continue
            grids = (np.arange(n, record.days, ORIGINS_APART_DAYS) for n in range(21))
            placed = [month(each, condition, grid)[1] for grid in grids]
            early, late = (month(each, condition, half)[1] for half in np.array_split(origins, 2))
            quarter, quarter_ratio = month(each, condition, origins, 90)
            yield {
                "plant": folder.name,
                "train": train.name,
                "stage": each.trend.stage,
                "measure": each.trend.measure.name,
                "forecasts": score.origins,
                "error": score.mae,
                "ratio": ratio,
                "held": score.coverage,
                "ratio_90": quarter_ratio,
                "held_90": quarter.coverage if quarter else np.nan,
                "mean_placing": np.nanmean(placed),
                "worst_placing": np.nanmax(placed),
                "early": early,
                "late": late,
                **vars(score_warnings(each)),
            }


def through_work(folder):
    """The simulator's first-stage NPD through the work that followed, against persistence's."""
    run_and_publish(folder, "backtest")
    rows = Job.open(folder).table("backtests").set_index(["method", "train", "horizon_days"])
    own, held = rows.loc["seasonal"], rows.loc["persistence"]
    scores = own[["origins", "coverage"]].assign(ratio=own["mae_bar"] / held["mae_bar"])
    return scores.reset_index().assign(plant=folder.name)


def main():
    if not (SHARED / "plants").is_dir():
        print("Skipped: ../shared is absent.")
        return
    rows, simulated = [], []
    with TemporaryDirectory() as scratch:
        for name in PLANTS:
            folder = copy_plant(SHARED / "plants" / name, Path(scratch) / name)
            refresh(folder)
            rows += rows_of(folder)
            simulated.append(through_work(folder))
    print(pd.DataFrame(rows).round(3).to_string(index=False))
    print(pd.concat(simulated).round(3).to_string(index=False))
