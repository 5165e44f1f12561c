"""The work orders that concern a train's membranes, as events."""

from dataclasses import replace
from typing import Any

import pandas as pd

from twin.errors import UserError
from twin.membranes.events import orders
from twin.membranes.events.record import Event
from twin.membranes.layout import format_layout, parse_layout
from twin.pipeline.job import Job
from twin.plant.assets import Train


def logged_work(job: Job, train: Train) -> list[Event]:
    """One event for each work order, carried out on this train, that concerned its membranes."""
    table = job.table("work_orders")
    table = table[(table["asset"] == train.name) & table["done"].fillna(False).astype(bool)]
    text = ["work_order", "description", "action", "layout", "place"]
    table = table.fillna(dict.fromkeys(text, ""))
    patterns = orders.PATTERNS | job.plant.maintenance.patterns
    events, mistakes = [], []
    for order in table.itertuples():
        try:
            events.append(_event(order, train, patterns, job))
        except ValueError as error:
            mistakes.append(
                f"{order.place}: work order {order.work_order} on {train.name}: {error}"
            )
    if mistakes:
        raise UserError("\n".join(mistakes))
    return [event for event in events if event]


def _event(
    order: Any, train: Train, patterns: dict[str, tuple[str, ...]], job: Job
) -> Event | None:
    if order.action.strip().lower() == "none":
        return None
    layout = order.layout.strip()
    action = (
        orders.action_named(order.action)
        or ("permutation" if layout else None)
        or orders.action_described(order.action, patterns)
        or orders.action_described(order.description, patterns)
    )
    if action is None:
        return None
    first = order.started.tz_convert(job.plant.timezone)
    last = first if pd.isna(order.finished) else order.finished.tz_convert(job.plant.timezone)
    event = Event(first.date(), max(first, last).date(), action, evidence=order.work_order)
    if action != "permutation":
        return event
    if layout:
        return replace(event, layout=format_layout(parse_layout(layout, train.elements)))
    return replace(event, layout=orders.layout_described(order.description, train.elements))
