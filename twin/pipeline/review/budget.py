"""The tables `budget` and `budget_years`."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from twin.pipeline.job import Job
from twin.pipeline.planning.steps import planner_of
from twin.pipeline.review.months import pipings
from twin.planning.pricing.costs import bill
from twin.planning.schedule import years_after
from twin.review import budget as model
from twin.review.production import plant_totals, train_totals


def budget(job: Job, daily: pd.DataFrame) -> dict[str, pd.DataFrame]:
    plan, costs, piping = job.table("plan_years"), job.plant.costs, pipings(job.plant)
    first = (plan["starts"].min() if len(plan) else daily["day"].max() + timedelta(1)).date()
    ahead = range(1, job.plant.planning.horizon_years + 1)
    years = range(daily["day"].min().year - first.year, ahead.stop + 1)
    starts = pd.to_datetime(pd.Series({year: years_after(first, year - 1) for year in years}))
    days = {year: (starts[year + 1] - starts[year]).days for year in ahead}
    year_of = pd.Series(
        np.array(years)[starts.searchsorted(daily["day"], "right") - 1], daily.index
    )
    totals = {name: train_totals(own, year_of[own.index]) for name, own in daily.groupby("train")}
    plant = plant_totals(totals, piping)

    chemicals = {each.name: (each.dose_mg_l, each.price_per_kg) for each in costs.chemicals}
    prices = costs.energy_per_kwh, costs.feed_per_m3, costs.concentrate_per_m3
    tariff, spread = model.Tariff(*prices, chemicals), model.spreads(plant, len(totals))
    lines = [*model.work_lines(_past_work(job, starts[0].date(), first)), *model.work_lines(plan)]
    for name, own in totals.items():
        if 0 in own.index and own["hours_known"][0] > 0:
            planned = plan[plan["train"] == name].set_index("year")
            lines += model.running_lines(
                name, own.loc[0], piping[name], planned, days, tariff, spread
            )
    if not lines:
        return {}
    rows, by_year = model.tables(lines)
    hours = (job.start_of(first) - job.start_of(starts[0])) / timedelta(hours=1)
    by_year = by_year.assign(
        share_known=plant["hours_known"].get(0, 0) / hours / len(totals),
        energy_share_known=model.energy_share_known(plant.loc[0]) if 0 in plant.index else None,
        policy=by_year["year"].map(plan.groupby("year")["policy"].first()),
    )
    tables = {"budget": rows, "budget_years": by_year}
    return {name: each.assign(starts=each["year"].map(starts)) for name, each in tables.items()}


def _past_work(job: Job, since: date, until: date) -> pd.DataFrame:
    """Year 0 in the form of `plan_years`, priced as the plan's own work is."""
    if not (planner := planner_of(job)):
        return pd.DataFrame()
    prices, rows = planner.scenario().prices, []
    for name, train in planner.trains.items():
        tasks = [task for task in train.past if since <= task.day < until]
        bills = [bill(task, train, prices) for task in tasks]
        counts = {
            "cleanings": sum(task.kind.mechanism == "cleans" for task in tasks),
            "permutations": sum(task.kind.opens_vessels for task in tasks),
        }
        parts = ("cleaning_cost", "labour_cost", "element_cost", "new_elements")
        sums = {part: sum(getattr(each, part) for each in bills) for part in parts}
        rows.append({"year": 0, "train": name} | counts | sums)
    return pd.DataFrame(rows)
