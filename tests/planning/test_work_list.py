"""The plan in force as dated work, on stages whose fouling is known exactly."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.membranes.forecast.stages import condition_of, day, noisy, work
from tests.planning.daily import plan_of
from tests.planning.plants import residue
from tests.planning.test_next_work import falling, needs_of
from twin.membranes.measures import MEASURES
from twin.planning.advice.next_work import urgency
from twin.planning.advice.words import as_row, job_columns
from twin.planning.advice.work_list import Need, TrainPlan, missed_openings, plan_work
from twin.planning.ages import Life
from twin.planning.futures.stage import Futures
from twin.planning.pricing.costs import Prices
from twin.planning.pricing.downtime import Downtime
from twin.planning.schedule import Horizon, Task, Trigger
from twin.planning.trains import PlannedStage, PlannedTrain
from twin.stats.estimate import Estimate

HORIZON, AGE = Horizon(date(2026, 1, 1), 2), 20
LIMITS = dict.fromkeys(MEASURES, (0.6, 0.8))
GROWTH = 0.001  # of the resistance, a day


def plan(*costs, price=1000, past=(), fields=None, **more):
    """Each stage's daily cost grows by so much a day, and it was cleaned AGE days ago."""
    state = replace(
        residue(1.0, GROWTH, removed=0.99, burden=AGE * GROWTH, regrown=AGE * GROWTH),
        **fields or {},
    )
    stages = [
        PlannedStage(
            "A", n, 10, (0,) * 6, LIMITS, None, {"permeability": state}, {"permeability": 1.0},
            {"permeability": cost / GROWTH},
        )
        for n, cost in enumerate(costs, 1)
    ]  # fmt: skip
    past = past or [Task(HORIZON.day(-AGE), "C1")]
    built = TrainPlan(
        PlannedTrain("A", stages, date(2024, 1, 1), past),
        HORIZON,
        Prices(0, 0, {"C1": price}, {"C1": 0.25, "permutation": 14}, 1.0),
        Life(10, ()),
        {stage.number: Futures(stage, HORIZON, 64, 0) for stage in stages},
        {stage.number: Trigger("C1", {}) for stage in stages},
    )
    return replace(built, **more)


def worked(given, **needs):
    return plan_work(given, {stage.number: Need(**needs) for stage in given.train.stages})


def days(found):
    return [HORIZON.index(entry.task.day) for entry in found.entries]


def test_the_case_for_a_cleaning_is_the_closed_form():
    """T = sqrt(2 F / a). Leaving one out costs a T a day for another T days: twice the price."""
    found, cycle = worked(plan(0.5)), np.sqrt(2 * 1000 / 0.5)

    assert np.diff([-AGE, *days(found)]) == pytest.approx(cycle, rel=0.06)
    assert found.job.why == "energy" and found.job.saving[0] == pytest.approx(2000, rel=0.1)
    assert found.removable_per_day == pytest.approx(0.5 * AGE, rel=0.1)
    assert found.job.cost_of_waiting_week == pytest.approx(7 * 0.5 * (cycle + 3.5), rel=0.06)


def test_a_saving_that_is_not_clear_waits_until_it_is():
    doubtful, sure = {"growth_per_day": Estimate(GROWTH, 0, 2 * GROWTH, "planted")}, {}

    late, prompt = (worked(plan(0.5, fields=each)).job for each in (doubtful, sure))

    assert late.day > prompt.day and late.saving[1] > late.cost


def test_lost_water_and_the_yearly_cap_each_put_a_cleaning_off():
    free = plan(0.5)
    stops = replace(free.prices, downtime=Downtime({"A": [12_000] * 52}))

    dear, capped = worked(replace(free, prices=stops)), worked(replace(free, max_cleanings=3))

    assert dear.job.downtime_cost == 3000
    assert AGE + days(dear)[0] == pytest.approx(np.sqrt(2 * 4000 / 0.5), rel=0.06)
    assert capped.job.why == "cap" and np.diff([-AGE, *days(capped)]).min() >= 365 // 3


@pytest.mark.parametrize(
    ("costs", "stages"), [((0.1, 1), (2,)), ((1, 0.1), (1,)), ((1, 0.9), (1, 2))]
)
def test_each_stage_is_cleaned_on_its_own_cheapest_day_or_with_one_nearly_due(costs, stages):
    job = worked(plan(*costs, price=2500)).job

    assert job.stages == stages and job.cost == 1250 * len(stages)
    assert AGE + HORIZON.index(job.day) == pytest.approx(np.sqrt(2 * 1250 / 1), abs=3)


def test_two_jobs_of_one_day_are_both_told_each_with_its_chemistry():
    needs = {1: Need(0, "alkaline"), 2: Need(0, "acid")}

    row = job_columns(plan_work(plan(0.1, 0.1), needs).job, "EUR")

    assert row["work"] == (
        "Stage 1: Clean in place (C1) with alkali; Stage 2: Clean in place (C1) with acid, "
        "on 2026-01-01: 1,000 EUR, 6 hours offline."
    )
    assert "does not pay for itself" in row["worth"]


def test_trains_queue_for_the_cip_system_unless_past_a_limit():
    first = days(worked(plan(0.5)))[0]
    busy = plan(0.5, cip_taken={HORIZON.day(n) for n in (0, 10, first)})

    assert [days(worked(busy, safe_days=n))[0] for n in (np.inf, 10, 0)] == [first + 1, 9, 0]


def test_a_calendar_is_kept_but_for_a_limit_and_for_work_just_done():
    calendar = [Task(HORIZON.day(n), "C1") for n in (15, 200)]
    dated = plan(0.5, calendar=calendar, triggers={})
    just_done = replace(dated, train=replace(dated.train, past=[Task(HORIZON.day(-3), "C1")]))

    assert days(worked(dated)) == days(worked(dated, safe_days=14)) == [15, 200]
    assert days(worked(dated, safe_days=5)) == [5, 200]
    assert days(worked(just_done)) == [200]
    assert days(worked(just_done, safe_days=25)) == [25, 200]


def test_an_opening_that_was_not_done_is_named():
    planned = [Task(HORIZON.day(-40), "replacement")]
    done = plan(0.5, past=[Task(HORIZON.day(-50), "permutation", "23456N")])

    assert missed_openings(planned, plan(0.5).train, HORIZON.first_day) == planned
    assert missed_openings(planned, done.train, HORIZON.first_day) == []


@given(st.floats(0.05, 2), st.floats(0, 30), st.integers(0, 60))
@settings(max_examples=10)
def test_no_job_is_after_a_limit_and_no_cleaning_removes_more_than_fouling_costs(cost, whole, safe):
    found = worked(plan(cost, fouling_per_day=whole), safe_days=safe)

    assert days(found)[0] <= safe and 0 <= found.removable_per_day <= whole + 1e-9
    assert found.job.why == "limit" or found.job.saving[1] > found.job.cost


def advised(stage, kwh, price, **record):
    condition = condition_of(stage, **record)
    priced = plan_of(condition, price, 1.0, kwh_per_day=[{"permeability": kwh}])
    found = needs_of(condition, plan=priced)
    listed = plan_work(priced, found.needs)
    return found, listed.job, as_row(found, listed, False, "USD")


@pytest.mark.parametrize("price", [400, 4000, 400_000])
def test_the_cheapest_day_is_never_after_the_limit(price):
    """The cost grows by 0.5 a day, and the limit is 75 days after a cleaning."""
    stage = {"permeability": noisy(3 / (1 + (1 / 0.85 - 1) / 75 * (np.arange(331) % 100)))}

    _, job, row = advised(
        stage, 0.5 * 3 * 75 / (1 / 0.85 - 1), price, orders=map(work, (100, 200, 300))
    )

    found, cheapest = (row["cheapest_day"] - day(300)).days, np.sqrt(2 * price / 0.5)
    assert found == pytest.approx(cheapest, abs=4) if cheapest < 75 else 55 < found < 75
    assert ("energy" in row["action"]) == (cheapest < 75) and job.day == row["cheapest_day"]
    assert row["cost_per_day"] == pytest.approx(15, rel=0.15)


def test_cold_water_is_not_priced_as_fouling():
    warmth = 6 * np.cos(2 * np.pi * np.arange(180) / 365)
    stage = {m.name: noisy(2 * np.exp(m.change_per_degc * warmth)) for m in MEASURES.values()}
    stage["npd"] *= 1 + 0.0007 * np.arange(180)

    _, job, row = advised(stage, 10**4, 400, has_temperature=False)

    assert row["cost_per_day"] is None and (job is None or job.why == "limit")


def test_a_cleaning_to_save_energy_ranks_by_its_day_and_says_why():
    cases = [(0.003, 10**6), (0.0002, 100), (0.0012, 10**6), (0.0003, 10**6)]
    due, now, near_limit, nothing = (advised(falling(100, r), 15_000, price) for r, price in cases)

    assert now[2]["action"] == "Clean the train now, to save energy"
    assert "energy" not in near_limit[2]["action"] and near_limit[1].day < day(99) + timedelta(27)
    ranks = [urgency(found, job) for found, job, _ in (due, now, near_limit, nothing)]
    assert ranks == sorted(ranks) and not nothing[2]["action"].startswith("Clean")
