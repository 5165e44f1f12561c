"""The step that scores a train's what-ifs, and weighs its elements."""

import pandas as pd

from twin.pipeline.job import Job, Result
from twin.pipeline.operation.elements import against_sheets, paybacks
from twin.pipeline.operation.models import NoModel
from twin.pipeline.operation.what_if import Operations


def run_forwards(job: Job, name: str) -> Result:
    operations, train = Operations(job.plant, job.table), job.plant.train(name)
    try:
        scores = operations.model(train).learnt.scores
    except NoModel:  # normalising has said what the train lacks
        return Result()
    rows = [{"train": name, "quantity": each} | score._asdict() for each, score in scores.items()]
    return Result(
        {
            "what_if_scores": pd.DataFrame(rows),
            "data_sheet_comparison": against_sheets(operations, train),
            "element_paybacks": paybacks(operations, train, [None, *job.plant.elements]),
        }
    )
