"""Plans are checked from their policy files, by the code that projects any other policy."""

from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.planning.enumeration import SmallProblem
from tests.planning.plants import planner
from tests.support import assert_same_tables
from twin.pipeline.planning.optimised import write_plan
from twin.pipeline.planning.planner import WhatIf
from twin.planning.ages import Life
from twin.planning.costs import Prices
from twin.planning.optimiser.calendars import make_calendars
from twin.planning.optimiser.problem import Cleaning, Rules, Year
from twin.planning.optimiser.solve import GroupSolver
from twin.planning.optimiser.trials import Trial
from twin.planning.projection import Futures, PlannedTrain
from twin.plant.policies import load_policy

pytestmark = pytest.mark.xdist_group("optimiser")
YEARS, MAX_RISK, MONTHS = 3, 0.1, (12, 1, 2)


def planner_with(trains=1, elements=5, age_years=8.0, critical_bar=3.0, years=YEARS, **planning):
    limits = {"warning_npd_bar": critical_bar - 0.1, "critical_npd_bar": critical_bar}
    planning = {"horizon_years": years, "permutation_months": MONTHS, **planning}
    return planner(trains, elements, age_years=age_years, limits=limits, planning=planning)


def solved(planning, **options):
    optimised = planning.optimise(**options)
    return optimised.policy, optimised.tables | planning.project({"plan": optimised.policy})


@pytest.fixture(scope="module")
def planning():
    return planner_with(trains=2)


@pytest.fixture(scope="module")
def reports():
    return []


@pytest.fixture(scope="module")
def optimised(planning, reports):
    return planning.optimise(on_progress=lambda *report: reports.append(report))


@pytest.fixture(scope="module")
def written(planning, optimised, tmp_path_factory):
    folder = tmp_path_factory.mktemp("plant")
    write_plan(folder, optimised)
    return load_policy(folder, planning.plant, "optimised")


@pytest.fixture(scope="module")
def tables(planning, optimised, written):
    return optimised.tables | planning.project({"plan": written})


@pytest.mark.parametrize("seed", [0, 1, 3, 10])
def test_the_search_finds_the_optimum_that_enumeration_does(seed):
    """Problem 3 has no plan at all; in problem 10 a plain descent stops 8 % short."""
    problem = SmallProblem.drawn(seed)

    assert problem.searched() == problem.enumerated()


def test_the_policy_file_has_the_cost_and_risk_that_the_optimiser_reports(tables):
    plan, summary = tables["optimised_plan"].iloc[-1], tables["policy_summary"].iloc[0]

    figures = ["cost", "new_elements", "cleanings", "permutations", "oldest_element_years", "risk"]
    assert plan[figures].tolist() == summary[figures].tolist()
    assert plan.meets_limits and summary.acceptable


def test_the_plan_keeps_to_the_plants_limits(tables):
    work = tables["policy_schedule"]
    work = work.assign(ends=work["day"] + pd.to_timedelta(work["days_offline"], unit="D"))
    cleanings, openings = work[work["layout"].isna()], work.dropna(subset="layout")

    assert cleanings["train"].nunique() == openings["train"].nunique() == 2
    assert cleanings.groupby(["train", cleanings["day"].dt.year]).size().max() <= 3
    assert set(openings["day"].dt.month) <= set(MONTHS)
    for rows in (cleanings, *(rows for _, rows in work.groupby("train"))):
        assert (rows["day"].to_numpy()[1:] >= rows["ends"].to_numpy()[:-1]).all()
    assert tables["socket_projections"]["age_days"].max() <= 3653


def test_the_steady_pace_keeps_every_element_within_life_afterwards(tables):
    sockets = tables["socket_projections"]

    for _, rows in sockets[sockets["day"] == sockets["day"].max()].groupby("train"):
        oldest_first = np.sort(rows["age_days"])[::-1]
        assert (oldest_first + 1 + 365 * np.arange(5) <= 3653).all()  # one each 1 January


def test_on_yet_other_draws_the_plan_and_its_last_year_repeated_are_within_the_risk(
    planning, written
):
    later = tuple(range(YEARS + 1, 2 * YEARS + 1))
    actions = [
        action.model_copy(update={"years": action.years + later * (YEARS in action.years)})
        for action in written.actions
    ]
    other = replace(planning, plant=planning.plant.model_copy(update={"seed": 77}))
    horizon = other.horizon(2 * YEARS)
    schedule = written.model_copy(update={"actions": actions}).schedule(
        planning.plant.trains, horizon
    )

    for train, draw in other._draw(horizon.days, members=2000).trains.items():
        npd_bar = Futures(draw, horizon).run(schedule[train]).npd_bar
        for part in np.split(npd_bar, [planning.horizon().days]):
            assert (part.max(axis=0) > 3.0).mean() <= MAX_RISK + 0.011  # this check's own error


def test_the_search_the_check_and_the_refresh_each_have_their_own_draws(planning):
    problem = planning.problem()

    ensembles = problem.search, problem.fresh, problem.published
    totals = [each.trains["RO-01"].kappa()[:1000, :200].sum(axis=0) for each in ensembles]

    assert np.abs(np.corrcoef(totals) - np.eye(3)).max() < 0.3


def test_the_frontier_buys_safety_with_money_and_holds_the_chosen_plan(tables):
    frontier, plan = tables["optimiser_frontier"], tables["optimised_plan"].iloc[-1]

    others = frontier[~frontier["chosen"]]
    assert len(others) >= 3 and others["risk"].max() > MAX_RISK
    assert (np.diff(others["cost"]) > 0).all() and (np.diff(others["risk"]) < 0).all()
    chosen = frontier.loc[frontier["chosen"], ["cost", "risk"]]
    assert chosen.to_numpy().tolist() == [[plan.cost, plan.checked_risk]]


def test_the_saving_promised_for_a_longer_life_is_what_optimising_with_it_gives(planning, tables):
    limits = tables["optimiser_limits"].set_index("limit_name")
    longer = planning.plant.limits.model_copy(update={"element_life_years": 12})
    relaxed = replace(planning, plant=planning.plant.model_copy(update={"limits": longer}))

    costs = [each["optimised_plan"]["cost"].iloc[-1] for each in (tables, solved(relaxed)[1])]

    assert limits.loc["element_life_years", ["relaxed_to", "binds"]].tolist() == ["12", True]
    assert limits.loc["element_life_years", "saving"] == pytest.approx(costs[0] - costs[1], 0.05)
    assert len(limits) == 6 and not limits.loc["cip_system", "binds"]


def test_the_work_for_the_cmms_is_the_plans_first_year(tables):
    work, schedule = tables["optimised_work"], tables["policy_schedule"]

    columns = ["train", "day", "action", "cost"]
    assert work[columns].equals(schedule.loc[schedule["day"] < "2027", columns])
    assert len(work) and work["work_order"].is_unique


def test_progress_rises_to_its_total(optimised, reports):
    done = [report[1] for report in reports]

    assert done == sorted(done) and done[-1] == reports[-1][2]


def test_one_plan_serves_all_trains_of_one_length_and_others_have_their_own():
    planning, short = (planner_with(3, elements, 9.5, years=1) for elements in (4, 3))
    plant = planning.plant.model_copy(
        update={"trains": (*planning.plant.trains[:2], short.plant.trains[2])}
    )
    fits = {**planning.fitted.trains, "RO-03": short.fitted.trains["RO-03"]}
    mixed = replace(planning, plant=plant, fitted=replace(planning.fitted, trains=fits))

    _, tables = solved(mixed, per_train=False)

    work = tables["policy_schedule"].assign(year=lambda rows: rows["day"].dt.year).fillna("")
    first, second, third = (
        sorted(rows[["year", "action", "layout"]].itertuples(index=False))
        for _, rows in work.groupby("train")
    )
    assert first == second
    assert {len(task.layout) for task in third} - {0} == {3}
    assert tables["policy_summary"]["acceptable"].all()


@pytest.mark.parametrize(("critical_bar", "safe"), [(3.0, True), (1.7, False)])
def test_the_number_of_cores_changes_no_result(monkeypatch, critical_bar, safe):
    planning = planner_with(
        elements=3, critical_bar=critical_bar, years=2, max_cleanings_per_year=1
    )

    def tables_on(cores):
        monkeypatch.setattr("twin.planning.optimiser.plant.threads", lambda: cores)
        return planning.optimise().tables

    alone, together = tables_on(1), tables_on(6)

    assert alone["optimised_plan"]["meets_limits"].all() == safe
    assert_same_tables(together, alone)


def test_no_looser_limit_is_tried_once_the_caller_has_stopped(monkeypatch):
    tried, solve = [], GroupSolver.solve

    def stop_at_relaxing(doing):
        if doing == "relaxing":
            raise InterruptedError

    def stopped(solver, workers):
        solver.on_step = stop_at_relaxing
        return solve(solver, workers)

    monkeypatch.setattr(GroupSolver, "solve", stopped)
    monkeypatch.setattr(GroupSolver, "_relax", lambda *arguments: tried.append(arguments[-1]))

    with pytest.raises(InterruptedError):
        planner_with(elements=3, years=1).optimise()

    assert tried == []


def test_where_no_plan_is_safe_it_says_so_and_gives_the_safest():
    planning = planner_with(elements=3, critical_bar=1.7, years=2, max_cleanings_per_year=1)

    policy, tables = solved(planning)

    plan, limits = tables["optimised_plan"], tables["optimiser_limits"].set_index("limit_name")
    assert not plan["meets_limits"].any() and "above max_risk" in plan["note"].iloc[0]
    assert policy.description.startswith("Safest")
    assert plan["checked_risk"].iloc[0] <= tables["optimiser_frontier"]["risk"].min() + 0.03
    assert limits.loc[["max_risk", "max_cleanings_per_year"], "binds"].all()
    assert limits.loc["max_cleanings_per_year", "risk_cut"] > 0.02


def test_a_train_already_past_the_limit_is_brought_back_under_it():
    planning = planner_with(elements=3, critical_bar=1.3, years=1)
    assert planning.fitted.trains["RO-01"].npd_bar > 1.3

    _, tables = solved(planning)

    assert (tables["projections"]["p50_bar"] < 1.3).mean() > 0.9


def test_with_no_month_for_permutations_it_names_the_limit_in_the_way():
    planning = planner_with(age_years=9.5, years=1, permutation_months=(), max_cleanings_per_year=0)

    policy, tables = solved(planning)

    assert policy.actions == ()
    assert "outlives its life" in tables["optimised_plan"]["note"].iloc[0]
    limits = tables["optimiser_limits"].set_index("limit_name")
    assert limits.loc["permutation_months", "trains_rescued"] == 1


def test_a_young_clean_plant_needs_no_work():
    planning = planner_with(age_years=1, critical_bar=9, years=1)

    policy, tables = solved(planning)

    assert policy.actions == () and tables["optimised_work"].empty
    assert tables["optimised_plan"]["meets_limits"].all()
    assert not tables["optimiser_limits"]["binds"].any()
    assert planning.project({"plan": policy}, WhatIf())["policy_summary"]["cost"].item() == 0


def test_the_searchs_long_steps_stay_near_the_daily_model():
    planning = planner_with(elements=8, years=5)
    problem = planning.problem()
    futures = Futures(problem.published.trains["RO-01"], problem.horizon)
    calendar = problem.calendars(problem.rules)["RO-01"]
    plan = [Year("2345678N", (Cleaning(11, "C2"), Cleaning(16, "C1")))] * 5

    quick = Trial(problem.trains[0], futures, calendar, problem.prices, 14).run(plan)

    daily = futures.run(calendar.tasks(plan, planning.first_day))
    np.testing.assert_allclose(quick.npd_bar.max(axis=0), daily.npd_bar.max(axis=0), 0.02)


@given(
    st.dates(date(2023, 1, 1), date(2025, 1, 1)),
    st.integers(1, 30),
    st.sets(st.integers(1, 12), min_size=2),
    st.floats(0, 4),
)
def test_no_choice_of_turns_makes_two_trains_meet_in_the_cip_system(start, count, months, c2_days):
    trains = [PlannedTrain(str(n), 1, (100.0 * n,), n % 3) for n in range(count)]
    prices, rules = Prices(1, 1, 1, 1, c2_days=c2_days), Rules(3.5, 0.1, Life(10, months), 3)

    cleaning_days = []
    for calendar in make_calendars(trains, start, rules, prices).values():
        every_turn = tuple(Cleaning(slot, "C2") for slot in range(len(calendar.slots)))
        tasks = calendar.tasks([Year(None, every_turn), Year("N", every_turn)] * 2, start)
        cleaning_days += [task.day for task in tasks if not task.layout]
        assert {task.day.month for task in tasks if task.layout} <= months
        for task, following in pairwise(tasks):
            assert (following.day - task.day).days >= (14 if task.layout else c2_days)

    assert min((b - a).days for a, b in pairwise(sorted(cleaning_days))) >= max(c2_days, 1)


def test_like_trains_are_all_opened_before_their_elements_life_ends():
    start, life = date(2026, 1, 1), Life(10, (11, 12, 1, 2, 3))
    trains = [PlannedTrain(str(n), 1, (life.days - 50.0,)) for n in range(14)]

    calendars = make_calendars(trains, start, Rules(3.5, 0.1, life, 3), Prices(1, 1, 1, 1))

    days = {each.tasks([Year("N")], start)[0].day for each in calendars.values()}
    assert len(days) == 14 and max(days) <= start + timedelta(days=50)
