"""A schedule's work, cost and ages, by task, by year and in all. None of this is random."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from twin.membranes.actions import CLEANINGS
from twin.planning.ages import Life, follow
from twin.planning.pricing.costs import Bill, Prices, bill, describe
from twin.planning.schedule import DAYS_PER_YEAR, Horizon, Schedule, Task, on_stage
from twin.planning.trains import PlannedTrain

PARTS = ("element_cost", "labour_cost", "cleaning_cost", "downtime_cost", "new_elements")


class Entry(NamedTuple):
    train: str
    task: Task
    bill: Bill


def ledger(schedule: Schedule, trains: Sequence[PlannedTrain], prices: Prices) -> list[Entry]:
    """Each task with its bill, in date order. Stages cleaned on one day share one stop."""
    entries = []
    for train in trains:
        stops = set()
        for task in schedule[train.name]:
            due = bill(task, train, prices)
            if task.action in CLEANINGS:
                due = due._replace(downtime_cost=0.0) if task.day in stops else due
                stops.add(task.day)
            entries.append(Entry(train.name, task, due))
    return sorted(entries, key=lambda entry: entry.task.day)


def list_work(entries: Iterable[Entry]) -> pd.DataFrame:
    entries = list(entries)
    columns = ["train", "stage", "day", "action", "layout", "description", "cost"]
    rows = [
        (train, x.stage, x.day, x.action, x.layout, describe(x, due.new_elements), due.cost, *due)
        for train, x, due in entries
    ]
    types = {"stage": "Int64", "day": "datetime64[s]", "new_elements": "int", "cost": "float"}
    frame = pd.DataFrame(rows, columns=[*columns, *Bill._fields])
    frame["chemistry"] = [entry.task.chemistry for entry in entries]
    frame["expected"] = [entry.task.expected for entry in entries]
    return frame.astype(types | {"days_offline": "float"})


def counts(entries: Sequence[Entry]) -> dict[str, Any]:
    return {
        "cost": float(sum(entry.bill.cost for entry in entries)),
        **{part: sum(getattr(entry.bill, part) for entry in entries) for part in PARTS},
        "cleanings": sum(entry.task.action in CLEANINGS for entry in entries),
        "permutations": sum(entry.task.kind.opens_vessels for entry in entries),
    }


def by_year(
    entries: Sequence[Entry], trains: Sequence[PlannedTrain], horizon: Horizon
) -> list[dict[str, Any]]:
    years: list[list[Entry]] = [[] for _ in range(horizon.years)]
    for entry in entries:
        years[horizon.year_of(entry.task.day) - 1].append(entry)
    installed = sum(train.elements for train in trains)
    return [
        {"year": number, "starts": pd.Timestamp(starts), **(counted := counts(own))}
        | {kind.lower(): sum(entry.task.action == kind for entry in own) for kind in CLEANINGS}
        | {"replacement_rate": counted["new_elements"] / installed}
        for number, (starts, own) in enumerate(zip(horizon.year_starts(), years, strict=True), 1)
    ]


def rates(
    entries: Sequence[Entry], trains: Sequence[PlannedTrain], horizon: Horizon, prices: Prices
) -> dict[str, float]:
    installed = sum(train.elements for train in trains)
    decade = max(Horizon(horizon.end, -10).end, min(train.recorded_from for train in trains))
    opened = {t.name: [task for task in t.past if task.kind.opens_vessels] for t in trains}
    ever = [*ledger(opened, trains, prices), *entries]
    replaced = sum(entry.bill.new_elements for entry in ever if entry.task.day >= decade)
    decade_years = (horizon.end - decade).days / DAYS_PER_YEAR
    new_elements = sum(entry.bill.new_elements for entry in entries)
    stops = {(entry.train, entry.task.day) for entry in entries}
    days_offline = sum(entry.bill.days_offline for entry in entries)
    return {
        "replacement_rate": new_elements / installed / horizon.years,
        "ten_year_replacement_rate": replaced / installed / decade_years,
        "stops_per_train_year": len(stops) / (len(trains) * horizon.years),
        "downtime_share": days_offline / (len(trains) * horizon.days),
    }


def ageing(
    schedule: Schedule, trains: Sequence[PlannedTrain], horizon: Horizon, life: Life
) -> dict[str, Any]:
    each = [
        follow(stage.ages_days, on_stage(schedule[train.name], stage.number), horizon, life)
        for train in trains
        for stage in train.stages
    ]
    return {
        "oldest_element_years": max(ages.oldest_days for ages in each) / DAYS_PER_YEAR,
        "outlives_life": any(ages.days_over for ages in each),
        "leaves_backlog": any(ages.backlog_days for ages in each),
    }
