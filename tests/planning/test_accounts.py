from dataclasses import replace
from datetime import date

import pandas as pd
import pytest

from tests.planning.plants import planner, policy
from twin.pipeline.planning.planner import WhatIf
from twin.planning.ages import Life, follow
from twin.planning.pricing.costs import Prices, bill
from twin.planning.schedule import Horizon, Task
from twin.planning.trains import PlannedStage, PlannedTrain
from twin.plant.planning import Costs
from twin.plant.policies import load_policies, write_reference_policies

FEW = {"members": 20}
WINTER = Life(10, (11, 12, 1, 2, 3))
ROTATE = {"action": "permutation", "layout": "2345678N", "on": "01-05"}


def test_the_twelve_policies_cost_what_the_reference_table_says(shared, tmp_path):
    planning = planner(trains=14, planning=FEW)
    write_reference_policies(tmp_path)
    expected = pd.read_csv(shared / "reference" / "policy_costs.csv", index_col="policy")

    tables = planning.project(load_policies(tmp_path, planning.plant)[0])

    columns = ["cost", "new_elements", "c1", "c2"]
    by_year = tables["policy_years"].groupby("policy")[columns].sum().drop("none")
    pd.testing.assert_frame_equal(by_year, expected[columns], check_dtype=False, check_exact=True)
    costs = tables["policy_summary"].set_index("policy")["cost"]
    assert costs.to_dict() == {"none": 0, **expected["cost"]}


@pytest.mark.parametrize(
    ("layout", "cost", "days"),
    [("234N5678", 10_200, 7), ("2356784N", 19_400, 14), ("23N4567", 10_200, 7), ("21", 18_400, 14)],
)
def test_labour_is_halved_if_only_the_front_half_changes(layout, cost, days):
    train = PlannedTrain("A", [PlannedStage("A", 1, 10, (0,) * len(layout))], date.min)
    prices = Prices(100, 18_400, {}, {"permutation": 14})

    due = bill(Task(date.min, "permutation", layout), train, prices)

    assert (due.cost, due.days_offline) == (cost, days)


def test_a_summary_worked_by_hand():
    past = [
        Task(date(2020, 6, 1), "replacement"),
        Task(date(2022, 6, 1), "permutation", "5678NNNN"),
    ]
    planning = planner(vessels=10, age_years=4, planning=FEW)
    evidence = replace(planning.evidence, first_day=date(2019, 1, 1), past={"RO-01": past})
    planning = replace(planning, evidence=evidence)
    mine = policy(ROTATE | {"trains": "RO-01"}, {"action": "C2", "on": ["04-01", "08-01"]})

    tables = planning.project({"mine": mine}, WhatIf(costs=Costs(element=500, currency="EUR")))

    summary = tables["policy_summary"].iloc[0]
    assert summary.cost == 5 * (18_400 + 10 * 500 + 4 * 500)
    assert (summary.new_elements, summary.cleanings, summary.permutations) == (50, 20, 5)
    assert summary.replacement_rate == 10 / 160
    assert summary.ten_year_replacement_rate == pytest.approx((40 + 50) / 160 / 10, 1e-3)
    assert summary.stops_per_train_year == 2.5
    assert summary.downtime_share == (5 * 14 + 20 * 1.25) / (2 * 1826)
    assert summary.oldest_element_years == pytest.approx(9, abs=0.01)  # RO-02's lead
    assert summary.cost_basis == "EUR"
    assert tables["policy_years"]["cost"].tolist() == [summary.cost / 5] * 5


def test_a_policy_that_lets_elements_outlive_their_life_is_marked():
    planning = planner(age_years=8, planning=FEW | {"max_risk": 1})
    policies = {"rotate": policy(ROTATE), "front": policy(ROTATE | {"layout": "234N5678"})}

    summary = planning.project(policies, WhatIf(horizon_years=8))["policy_summary"]

    assert summary["outlives_life"].tolist() == [False, True]
    assert summary["acceptable"].tolist() == [True, False]


def test_an_element_is_followed_to_its_removal_and_keeps_its_age_through_a_c3():
    horizon = Horizon(date(2025, 1, 1), 1)
    tasks = [Task(date(2025, 1, 11), "C3"), Task(date(2025, 4, 11), "permutation", "1N")]

    ageing = follow((3600, 10), tasks, horizon, WINTER)

    assert (ageing.oldest_days, ageing.days_over) == (3700, 3700 - 3653)


@pytest.mark.parametrize(
    ("years", "month", "backlog"),
    [
        ([9.9, 8.9, 7.9], 1, False),  # one a year is just in time
        ([9.9, 9.1, 1.0], 1, True),  # the second would have to wait a year
        ([9.9, 1.0, 1.0], 6, True),  # vessels may not be opened until November
    ],
)
def test_a_backlog_is_what_the_steady_pace_cannot_replace_in_time(years, month, backlog):
    ages = [365.25 * each for each in years]

    assert bool(WINTER.backlog_days(ages, date(2030, month, 1))) == backlog
