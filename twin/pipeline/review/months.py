"""The table `monthly`."""

import numpy as np
import pandas as pd

from twin.membranes.actions import ACTIONS
from twin.pipeline.job import WHOLE_PLANT, Job
from twin.plant import Plant
from twin.quality.permeate import days_past
from twin.review.production import Piping, plant_totals, train_totals


def pipings(plant: Plant) -> dict[str, Piping]:
    links = {train.name: train.fed_by for train in plant.trains if train.fed_by}
    first_pass = {
        plant.train(name).name
        for link in links.values()
        if link.stream == "permeate"
        for name in link.trains
    }
    return {
        train.name: Piping(train.fed_by.stream if train.fed_by else None, train.name in first_pass)
        for train in plant.trains
    }


def monthly(job: Job, daily: pd.DataFrame) -> pd.DataFrame:
    """A month with no data has its rows too, from each train's first on."""
    daily = daily.assign(month=_month_of(daily["day"]), past=np.nan)
    months = pd.date_range(daily["month"].min(), daily["month"].max(), freq="MS", name="month")
    starts = [job.start_of(day) for day in (*months, months[-1] + pd.offsets.MonthBegin())]
    hours = pd.Series(np.diff(starts) / pd.Timedelta(hours=1), months, dtype=float)
    trains = {}
    for name, own in daily.groupby("train"):
        daily.loc[own.index, "past"] = days_past(own, job.plant.permeate_bounds(name))
        totals = train_totals(own, own["month"]).reindex(months[months >= own["month"].min()])
        trains[name] = totals.assign(hours=hours)
    rows = pd.concat(trains, names=["train"])
    plant = plant_totals(trains, pipings(job.plant))
    plant = plant.join(rows.groupby("month")[["hours", "days_unmetered"]].sum())
    rows = pd.concat([rows, pd.concat({WHOLE_PLANT: plant}, names=["train"])])

    days = pd.concat([daily, daily.assign(train=WHOLE_PLANT)]).groupby(["train", "month", "day"])
    days = days[["hours_running", "past"]].max().groupby(["train", "month"])
    work = _work(job.table("maintenance_events")).reindex(rows.index, fill_value=0)
    rows = rows.join(work).assign(
        days_with_data=days["hours_running"].count(),
        days_judged=days["past"].count(),
        days_past_limit=days["past"].sum(min_count=1),
        availability=rows["hours_running"] / rows["hours_known"].where(rows["hours_known"] > 0),
    )
    counts = ("days_with_data", "days_judged", "days_unmetered", "hours_known")
    rows = rows.fillna(dict.fromkeys(counts, 0)).reset_index()
    return rows.assign(days=rows["month"].dt.days_in_month)


def _month_of(days: pd.Series) -> pd.Series:
    return days - pd.to_timedelta(days.dt.day - 1, "D")


def _work(events: pd.DataFrame) -> pd.DataFrame:
    """By train and month. Work on several stages on one day is one job."""
    kinds = {
        "cleanings": [name for name, kind in ACTIONS.items() if kind.mechanism == "cleans"],
        "openings": [name for name, kind in ACTIONS.items() if kind.opens_vessels],
    }
    marks = pd.DataFrame({name: events["action"].isin(own) for name, own in kinds.items()})
    jobs = marks.groupby([events["train"], events["day"]]).any().reset_index()
    jobs = pd.concat([jobs, jobs.assign(train=WHOLE_PLANT)], ignore_index=True)
    return jobs.groupby(["train", _month_of(jobs["day"]).rename("month")])[list(kinds)].sum()
