"""A plant's totals and its budget, against sums worked by hand."""

import numpy as np
import pandas as pd
import pytest

from twin.review import budget
from twin.review.production import SUMS, WORST, Piping, plant_totals, train_totals


def totals(permeate_m3, recovery, kwh, us_cm=100.0, days=100):
    """Of like days, all in period 0."""
    day = {"permeate_m3": permeate_m3, "recovery": recovery, "energy_kwh": kwh}
    day |= {"permeate_us_cm": us_cm, "worst_permeate_us_cm": us_cm, "fouling_kwh": kwh / 10}
    day |= {"hours_known": 24, "hours_running": 24}
    rows = pd.DataFrame(dict.fromkeys([*SUMS, *WORST], np.nan) | day, index=range(days))
    return train_totals(rows, pd.Series(0, rows.index))


def test_no_water_counts_twice():
    """1,000 m3 of feed give 500 of permeate. A second pass makes 450 of that, and a train on the
    concentrate 100 more."""
    trains = {
        "first": totals(500, 0.5, 1500, 400),
        "second": totals(450, 0.9, 300, 10),
        "brine": totals(100, 0.2, 400, 560),
    }
    pipings = {"first": Piping(None, True), "second": Piping("permeate")}
    plant = plant_totals(trains, pipings | {"brine": Piping("concentrate")}).iloc[0]
    expected = {"permeate_m3": 55_000, "feed_m3": 100_000, "recovery": 0.55, "kwh_per_m3": 4}
    expected |= {"permeate_us_cm": 110, "worst_permeate_us_cm": 560}
    assert dict(plant[list(expected)]) == pytest.approx(expected)


def test_last_year_is_as_read_and_the_next_is_a_whole_one_under_the_plan():
    plan = {"year": 1, "train": "A", "cleanings": 2, "new_elements": 0, "permutations": 0}
    plan |= {"cleaning_cost": 800, "cleaning_cost_low": 400, "cleaning_cost_high": 1600}
    plan |= {"element_cost": 0, "labour_cost": 0}
    plan |= {"fouling_kwh": 5000, "fouling_kwh_low": 4000, "fouling_kwh_high": 7000}
    plan = pd.DataFrame([plan])
    tariff = budget.Tariff(0.1, 0.02, 0.05, {"acid": (20, 0.5)})
    last = totals(750, 0.75, 400).iloc[0]
    running = budget.running_lines(
        "A", last, Piping(), plan.set_index("year"), {1: 365}, tariff, (0.05, 0)
    )
    rows, years = budget.tables([*running, *budget.work_lines(plan)])
    costs = rows.dropna(subset="cost").set_index(["year", "item"]).cost
    assert dict(costs[0]) == pytest.approx(
        {"energy": 4000, "feed": 2000, "concentrate": 1250, "chemical: acid": 1000}
    )
    assert costs[1, "energy"] == pytest.approx(0.1 * (360 * 365 + 5000))
    year = years.iloc[1]
    running_cost = 13_640 + 3.65 * 4250
    assert year.cost == pytest.approx(running_cost + 800)
    assert year.cost_per_m3 == pytest.approx(year.cost / (750 * 365))
    volume = 1.645 * 0.05 * running_cost
    assert year.cost_high - year.cost == pytest.approx(np.hypot(volume, 800 + 200), rel=1e-3)
    assert year.cost - year.cost_low == pytest.approx(np.hypot(volume, 400 + 100), rel=1e-3)


def test_days_without_power_shorten_last_years_energy_but_not_the_next():
    last = totals(750, 0.75, 400).iloc[0]
    last[["energy_kwh", "fouling_kwh"]] /= 10
    tariff = budget.Tariff(None, 0.02, 0, {})
    lines = budget.running_lines("A", last, Piping(), pd.DataFrame(), {1: 365}, tariff, (0, 0))
    rows, years = budget.tables([*lines])
    assert list(rows.quantity[rows["item"] == "energy"]) == pytest.approx([4000, 400 * 365])
    assert years.cost.notna().all() and years.cost_per_m3.isna().all()


def test_a_few_days_do_not_stand_for_a_year():
    last, tariff = totals(750, 0.75, 400, days=10).iloc[0], budget.Tariff(None, 0, 0, {})
    lines = budget.running_lines("A", last, Piping(), pd.DataFrame(), {1: 365}, tariff, (0, 0))
    assert {line.year for line in lines} == {0}
