"""The work orders that concern a train's membranes, as events."""

import pandas as pd

from twin.errors import UserError
from twin.membranes.events.orders import TEXTS, Order, events_of
from twin.membranes.events.record import Event
from twin.pipeline.job import Job
from twin.plant.assets import Train


def logged_work(job: Job, train: Train) -> list[Event]:
    """The events of the work orders carried out on this train, the doubtful ones among them."""
    table = job.table("work_orders")
    table = table[(table["asset"] == train.name) & table["done"].fillna(False).astype(bool)]
    events, mistakes = [], []
    for row in table.to_dict("records"):
        try:
            events += events_of_row(job, train, row)
        except ValueError as error:
            mistakes.append(
                f"{row['place']}: work order {row['work_order']} on {train.name}: {error}"
            )
    if mistakes:
        raise UserError("\n".join(mistakes))
    return events


def events_of_row(job: Job, train: Train, row: dict) -> list[Event]:
    """`row` is one of the table `work_orders`."""
    times = row["started"], row["started"] if pd.isna(row["finished"]) else row["finished"]
    first, last = (time.tz_convert(job.plant.timezone).date() for time in times)
    texts = {name: row[name] for name in TEXTS if isinstance(row.get(name), str)}
    elements = [stage.elements for stage in train.stages]
    order = Order(row["work_order"], first, last, **texts)
    return events_of(order, elements, job.plant.maintenance.wording)
