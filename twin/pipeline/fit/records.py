"""From the store's tables to the records that the twin is fitted to."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import pandas as pd

from twin.errors import UserError
from twin.membranes.events import orders
from twin.membranes.events.record import Event, Record, Verdict, Weighing
from twin.membranes.layout import format_layout, parse_layout
from twin.pipeline.job import Job
from twin.plant.assets import Train
from twin.plant.maintenance import Decision


@dataclass(frozen=True, eq=False)
class Inputs:
    """What earlier steps stored, read once. `last_day` is the plant's."""

    job: Job
    daily: pd.DataFrame
    inspections: pd.DataFrame
    decisions: Sequence[Decision]
    last_day: date

    @classmethod
    def read(cls, job: Job, decisions: Sequence[Decision], train: str | None = None) -> "Inputs":
        daily = job.table("train_daily", train)
        last_day = daily["day"].max().date() if len(daily) else date.min
        if job.until:  # a train whose step failed may still hold later days
            last_day = min(last_day, job.until)
        return cls(job, daily, job.table("inspections"), decisions, last_day)

    def record(self, train: Train, logged: Sequence[Event] = ()) -> Record | None:
        """None if the train has no day on record."""
        own = self.daily[self.daily["train"] == train.name].set_index("day")
        days = pd.date_range(own.index.min(), self.last_day) if len(own) else []
        if not len(days):
            return None
        own = own.reindex(days)
        columns = ("npd_bar", "hours_running", "hours_cleaning", "recovery")
        npd, running, cleaning, recovery = (own[name].to_numpy(dtype=float) for name in columns)
        record = Record(
            train.name,
            train.elements,
            days[0].date(),
            npd,
            running,
            cleaning,
            recovery,
            orders=tuple(logged),
            verdicts=self._verdicts(train),
            weighings=self._weighings(train),
            commissioned=train.commissioned,
            design_recovery=train.recovery,
            clean_npd_bar=train.clean_npd_bar,
            alpha=train.model.alpha,
            gamma=train.model.gamma,
        )
        return record.between(record.first_day, self.last_day)

    def _verdicts(self, train: Train) -> tuple[Verdict, ...]:
        own = [each for each in self.decisions if self.job.plant.asset_named(each.train) == train]
        latest = {each.day: each for each in own}.values()
        return tuple(Verdict(each.day, each.decision == "confirm", each.action) for each in latest)

    def _weighings(self, train: Train) -> tuple[Weighing, ...]:
        own = self.inspections[self.inspections["train"] == train.name]
        if own.empty:
            return ()
        weights = own.groupby(["date", "socket"])["weight_kg"].mean().unstack()
        weights = weights.reindex(columns=range(1, train.elements + 1))
        return tuple(Weighing(day.date(), kg.to_numpy(float)) for day, kg in weights.iterrows())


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


def stored_events(rows: pd.DataFrame) -> list[Event]:
    """Events as they stand in `maintenance_events`."""
    return [
        Event(
            row.day.date(),
            row.ended.date(),
            row.action,
            row.layout if isinstance(row.layout, str) else None,
            row.origin,
        )
        for row in rows.itertuples()
    ]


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
