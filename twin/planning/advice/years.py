"""What the plan in force costs one train, year by year."""

from typing import Any

import numpy as np

from twin.planning.advice.work_list import INTERVAL, TrainPlan, TrainWork
from twin.planning.pricing import accounts


def plan_years(plan: TrainPlan, work: TrainWork) -> list[dict[str, Any]]:
    """Rows of `plan_years`. A rule's cleanings are as uncertain each year as over the horizon."""
    rows = accounts.by_year(work.entries, [plan.train], plan.horizon)
    counts = sum((each.tallies.counts for each in work.outcomes.values()), np.zeros(1))
    spread = np.quantile(counts, INTERVAL) / counts.mean() if counts.any() else np.ones(2)
    known = [number for number, each in plan.futures.items() if each.stage.kwh_per_day]
    kwh = np.sum([plan.futures[number].kwh(work.outcomes[number]) for number in known], axis=0)
    for year, row in enumerate(rows):
        low, high = row["cleaning_cost"] * spread
        row |= {"train": plan.train.name, "cleaning_cost_low": min(low, row["cleaning_cost"])}
        row |= {"cleaning_cost_high": max(high, row["cleaning_cost"])}
        if known:
            mean, (low, high) = float(kwh[year].mean()), np.quantile(kwh[year], INTERVAL)
            price = plan.prices.energy_per_kwh
            row |= {"fouling_kwh": mean, "fouling_kwh_low": low, "fouling_kwh_high": high}
            row["energy_cost"] = None if price is None else mean * price
    return rows
