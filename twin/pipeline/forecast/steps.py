"""The step `forecast`."""

from collections import defaultdict
from typing import Any

import pandas as pd

from twin.errors import UserError
from twin.membranes.events.condition import Condition
from twin.membranes.fit.residue import fit_residues
from twin.membranes.forecast import frames
from twin.membranes.forecast.prospects import Prospect, prospects
from twin.membranes.fouling.diagnosis import diagnose
from twin.pipeline.fit.records import condition_of, salt_shifts
from twin.pipeline.job import Job, Result


def forecast_stages(job: Job, subject: str) -> Result:
    """Forecast and score every measure of every stage."""
    rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
    forecasts = []
    for train in job.plant.trains:
        try:
            condition = condition_of(job, train)
        except UserError:  # the step `events` has reported it
            continue
        if condition:
            record, known = condition.record, forecasts_of(job, condition)
            diagnoses = diagnose(condition, salt_shifts(job))
            residues = fit_residues(condition, diagnoses)
            forecasts.append(frames.forecast_frame(condition, known).assign(train=train.name))
            for table, own in (
                ("forecast_scores", frames.score_rows(condition, known)),
                ("warning_scores", frames.warning_rows(known)),
                ("residue", frames.residue_rows(residues, record.last_day)),
            ):
                rows[table] += [each | {"train": train.name} for each in own]
    tables = {name: pd.DataFrame(own) for name, own in rows.items()}
    if forecasts := [each for each in forecasts if len(each)]:
        tables["forecasts"] = pd.concat(forecasts)
    return Result(tables)


def forecasts_of(job: Job, condition: Condition) -> list[Prospect]:
    """Learnt once in a run, for this step and for the advice."""
    return job.once((Prospect, condition.record.name), lambda: prospects(condition))
