"""The work orders that concern a train's membranes, as events."""

from collections import defaultdict
from zoneinfo import ZoneInfo

import pandas as pd

from twin.errors import UserError
from twin.membranes.events.orders import TEXTS, Order, events_of
from twin.membranes.events.record import Event
from twin.pipeline.job import Job
from twin.plant.assets import Train


def logged_work(job: Job, train: Train) -> list[Event]:
    """The events of the work orders carried out on this train, the doubtful ones among them."""
    return job.once((Order, train.name), lambda: _events(job, train))


def _events(job: Job, train: Train) -> list[Event]:
    events, mistakes = [], []
    elements, wording = [stage.elements for stage in train.stages], job.plant.maintenance.wording
    for row in job.once(Order, lambda: _done_by_asset(job))[train.name]:
        try:
            events += events_of(_order(row, job.plant.zone), elements, wording)
        except ValueError as error:
            mistakes.append(
                f"{row['place']}: work order {row['work_order']} on {train.name}: {error}"
            )
    if mistakes:
        raise UserError("\n".join(mistakes))
    return events


def _done_by_asset(job: Job) -> defaultdict[str, list[dict]]:
    table = job.table("work_orders")
    done = table["done"].eq(True) & table["asset"].isin([each.name for each in job.plant.trains])
    used = table.filter(["asset", "place", "work_order", "started", "finished", *TEXTS])
    by_asset = defaultdict(list)
    for row in used[done].to_dict("records"):
        by_asset[row["asset"]].append(row)
    return by_asset


def _order(row: dict, zone: ZoneInfo) -> Order:
    """`row` is one of the table `work_orders`."""
    times = row["started"], row["started"] if pd.isna(row["finished"]) else row["finished"]
    first, last = (time.to_pydatetime().astimezone(zone).date() for time in times)
    texts = {name: row[name] for name in TEXTS if isinstance(row.get(name), str)}
    return Order(row["work_order"], first, last, **texts)
