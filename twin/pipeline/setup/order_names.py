"""The names in work orders and logged work that are no train's."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from twin.errors import UserError
from twin.pipeline.fit.decisions import read_decisions, read_work
from twin.pipeline.ingest.work_orders import ingest_work_orders
from twin.pipeline.job import Job
from twin.plant.sources import WorkOrderSource

MOST_NAMES = 500


class OrderNames(NamedTuple):
    unknown: list[str]  # the commonest first
    unnamed: list[str]  # the trains that have no order
    problems: list[str]  # why a list cannot be read


def order_names(folder: Path) -> OrderNames:
    """Files are read as they are now. A database is not asked: its last result stands for it."""
    job, problems = Job.open(folder), []
    tables = [pd.DataFrame({"asset": []})]
    for source in job.plant.sources:
        if isinstance(source, WorkOrderSource) and source.path:
            result = ingest_work_orders(job, source, save=False)
            tables.append(result.tables.get("work_orders", tables[0]))
            problems += result.errors
        elif isinstance(source, WorkOrderSource):
            tables.append(job.table("work_orders", source.name))
    names = [name for table in tables for name in table["asset"].dropna()]
    counted = pd.Series(names, dtype="str").value_counts().index.tolist()
    unnamed = [train.name for train in job.plant.trains if train.name not in counted]
    with suppress(UserError):  # the refresh says what is wrong with it
        counted[:0] = [each.train for each in read_work(folder)]
        counted[:0] = [each.train for each in read_decisions(folder)]
    unknown = [name for name in dict.fromkeys(counted) if not job.plant.asset_named(name)]
    return OrderNames(unknown[:MOST_NAMES], unnamed, problems)
