"""A policy's work, cost and ages, by task, by year and in all. None of this is random."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import pandas as pd

from twin.planning.ages import Life, follow
from twin.planning.costs import Bill, Prices, bill, describe
from twin.planning.projection import PlannedTrain
from twin.planning.schedule import CLEANINGS, DAYS_PER_YEAR, OPENINGS, Horizon, Schedule

WORK_COLUMNS = ["train", "day", "action", "layout", "description", "cost", *Bill._fields]
COSTS = ["cost", "element_cost", "labour_cost", "cleaning_cost"]


@dataclass(frozen=True)
class PastWork:
    """Elements replaced so far, as (day, number), on a record that begins on `first_day`."""

    first_day: date
    replaced: Sequence[tuple[date, int]] = ()


def list_work(schedule: Schedule, trains: Sequence[PlannedTrain], prices: Prices) -> pd.DataFrame:
    """A row for each task, with its bill, in date order."""
    rows = []
    for train in trains:
        for task in schedule[train.name]:
            due, words = bill(task, train.vessels, prices), describe(task, train.vessels)
            rows.append((train.name, task.day, task.action, task.layout, words, due.cost, *due))
    rows.sort(key=lambda row: row[1])
    types = dict.fromkeys([*COSTS, "days_offline"], "float") | {"new_elements": "int"}
    return pd.DataFrame(rows, columns=WORK_COLUMNS).astype({**types, "day": "datetime64[s]"})


def by_year(work: pd.DataFrame, trains: Sequence[PlannedTrain], horizon: Horizon) -> pd.DataFrame:
    counted = work[[*COSTS, "new_elements"]].assign(
        c1=work["action"] == "C1",
        c2=work["action"] == "C2",
        permutations=work["action"].isin(OPENINGS),
        year=[horizon.year_of(day) for day in work["day"]],
    )
    every_year = pd.RangeIndex(1, horizon.years + 1, name="year")
    years = counted.groupby("year").sum().reindex(every_year, fill_value=0).reset_index()
    return years.assign(
        starts=pd.to_datetime(list(horizon.year_starts())),
        replacement_rate=years["new_elements"] / sum(train.elements for train in trains),
    )


def counts(work: pd.DataFrame) -> dict[str, Any]:
    return {
        "cost": work["cost"].sum(),
        "new_elements": work["new_elements"].sum(),
        "cleanings": work["action"].isin(CLEANINGS).sum(),
        "permutations": work["action"].isin(OPENINGS).sum(),
    }


def rates(
    work: pd.DataFrame, trains: Sequence[PlannedTrain], horizon: Horizon, history: PastWork
) -> dict[str, float]:
    installed = sum(train.elements for train in trains)
    decade = max(Horizon(horizon.end, -10).end, history.first_day)
    replaced = sum(number for day, number in history.replaced if day >= decade)
    replaced += work.loc[work["day"] >= pd.Timestamp(decade), "new_elements"].sum()
    decade_years = (horizon.end - decade).days / DAYS_PER_YEAR
    return {
        "replacement_rate": work["new_elements"].sum() / installed / horizon.years,
        "ten_year_replacement_rate": replaced / installed / decade_years,
        "stops_per_train_year": len(work.drop_duplicates(["train", "day"]))
        / (len(trains) * horizon.years),
        "downtime_share": work["days_offline"].sum() / (len(trains) * horizon.days),
    }


def ageing(
    schedule: Schedule, trains: Sequence[PlannedTrain], horizon: Horizon, life: Life
) -> dict[str, Any]:
    each = [follow(train.ages_days, schedule[train.name], horizon, life) for train in trains]
    return {
        "oldest_element_years": max(ages.oldest_days for ages in each) / DAYS_PER_YEAR,
        "outlives_life": any(ages.days_over for ages in each),
        "leaves_backlog": any(ages.backlog_days for ages in each),
    }
