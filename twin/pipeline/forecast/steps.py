"""The step `state`."""

import pandas as pd

from twin.errors import UserError
from twin.membranes.state import frames
from twin.membranes.state.history import learn_states
from twin.membranes.state.today import states_today
from twin.pipeline.fit.records import condition_of
from twin.pipeline.job import Job, Result
from twin.stats.columns import stacked


def learn_train(job: Job, subject: str) -> Result:
    """Follow every measure of every stage of one train, and score its past forecasts."""
    try:
        condition = condition_of(job, job.plant.train(subject))
    except UserError:  # the step `events` has reported it
        return Result()
    if condition is None:
        return Result()
    histories = learn_states(condition)
    today = frames.residue_rows(states_today(histories), condition.record.last_day)
    tables = {
        "stage_state": stacked(frames.state_columns(condition, histories)),
        "residue": pd.DataFrame(today),
        "forecast_scores": pd.DataFrame(frames.score_rows(condition, histories)),
        "warning_scores": pd.DataFrame(frames.warning_rows(histories)),
    }
    return Result({name: rows.assign(train=subject) for name, rows in tables.items() if len(rows)})
