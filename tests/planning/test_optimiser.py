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
from tests.planning.plants import planner, residue, staged_planner, with_evidence
from tests.support import assert_same_tables
from twin.pipeline.planning.optimised import write_plan
from twin.pipeline.planning.planner import WhatIf
from twin.planning.ages import Life
from twin.planning.futures.evidence import StageEvidence
from twin.planning.futures.scenario import Draws, Rules
from twin.planning.optimiser.calendars import Year, make_calendars
from twin.planning.optimiser.solve import GroupSolver, Problem
from twin.planning.optimiser.trials import Trial
from twin.planning.pricing.costs import Prices
from twin.planning.pricing.downtime import Downtime
from twin.planning.schedule import Task
from twin.planning.trains import PlannedStage, PlannedTrain
from twin.plant.policies import DO_NOTHING, load_policy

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


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "gap"), [(1, 1e-6), (2, 0.01)])
def test_the_search_comes_near_the_optimum_that_enumeration_finds(seed, gap):
    """It is a descent, and on the second problem ends 0.8 % above the best plan."""
    problem = SmallProblem.drawn(seed)
    best = problem.enumerated()

    assert best is not None and problem.searched() == pytest.approx(best, rel=gap)


def test_the_policy_file_has_the_cost_and_risk_that_the_optimiser_reports(tables):
    plan, summary = tables["optimised_plan"].iloc[-1], tables["policy_summary"].iloc[0]

    figures = ["cost", "new_elements", "cleanings", "permutations", "oldest_element_years", "risk"]
    assert plan[figures].tolist() == summary[figures].tolist()
    assert plan.total_cost == pytest.approx(summary.total_cost)
    assert plan.meets_limits and summary.acceptable


def test_the_plan_keeps_to_the_plants_limits(tables):
    work = tables["policy_schedule"]
    work = work.assign(ends=work["day"] + pd.to_timedelta(work["days_offline"], unit="D"))
    cleanings, openings = (work[work["action"].isin(["C1", "C2"]) == x] for x in (True, False))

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


def test_on_yet_other_draws_the_plan_is_within_the_risk(planning, written):
    settings = planning.plant.planning.model_copy(update={"members": 2000})
    other = planning.plant.model_copy(update={"seed": 77, "planning": settings})

    tables = replace(planning, plant=other).project({"plan": written}, bands=())

    assert tables["policy_summary"]["risk"].item() <= MAX_RISK + 0.011  # this check's own error


def test_the_search_the_check_and_the_refresh_each_have_their_own_draws(planning):
    problem, stage = Problem(planning.scenario()), planning.trains["RO-01"].stages[0]

    ensembles = problem.search, problem.fresh, problem.published
    totals = [each.of(stage).draw.kappa()[:1000, :128].sum(axis=0) for each in ensembles]

    assert np.abs(np.corrcoef(totals) - np.eye(3)).max() < 0.3


def test_the_frontier_buys_safety_with_money_and_holds_the_chosen_plan(tables):
    frontier, plan = tables["optimiser_frontier"], tables["optimised_plan"].iloc[-1]

    others = frontier[~frontier["chosen"]]
    assert len(others) >= 3 and others["risk"].max() > MAX_RISK
    assert (np.diff(others["total_cost"]) > 0).all() and (np.diff(others["risk"]) < 0).all()
    chosen = frontier.loc[frontier["chosen"], ["cost", "risk"]]
    assert chosen.to_numpy().tolist() == [[plan.cost, plan.checked_risk]]


def test_the_saving_promised_for_a_longer_life_is_what_optimising_with_it_gives(planning, tables):
    """Both plans are valued at the present life, as a longer one would add salvage to any plan."""
    limits = tables["optimiser_limits"].set_index("limit_name")
    longer = planning.plant.limits.model_copy(update={"element_life_years": 12})
    relaxed = replace(planning, plant=planning.plant.model_copy(update={"limits": longer}))

    other = planning.project({"plan": relaxed.optimise().policy}, bands=())

    saved = (tables["policy_summary"]["total_cost"] - other["policy_summary"]["total_cost"]).item()
    assert limits.loc["element_life_years", ["relaxed_to", "binds"]].tolist() == ["12", True]
    assert limits.loc["element_life_years", "saving"] == pytest.approx(saved, 0.05)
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
    stages = planning.evidence.stages | {("RO-03", 1): short.evidence.stages["RO-03", 1]}
    twins = [*planning.evidence.twins, *short.evidence.twins]
    mixed = replace(
        planning, plant=plant, evidence=replace(planning.evidence, twins=twins, stages=stages)
    )

    _, tables = solved(mixed, per_train=False)

    work = tables["policy_schedule"].assign(year=lambda rows: rows["day"].dt.year)
    work = work.fillna({"layout": ""})
    first, second, third = (
        sorted(rows[["year", "action", "layout"]].itertuples(index=False))
        for _, rows in work.groupby("train")
    )
    assert first == second
    assert third != first
    assert tables["policy_summary"]["acceptable"].all()


@pytest.mark.parametrize(("critical_bar", "safe"), [(3.0, True), (1.7, False)])
def test_the_number_of_cores_changes_no_result(monkeypatch, critical_bar, safe):
    planning = planner_with(
        trains=2, elements=3, critical_bar=critical_bar, years=2, max_cleanings_per_year=1
    )

    def tables_on(cores):
        monkeypatch.setattr("twin.planning.optimiser.plant.threads", lambda: cores)
        return planning.optimise().tables

    alone, together = tables_on(1), tables_on(6)

    assert alone["optimised_plan"]["meets_limits"].all() == safe
    assert_same_tables(together, alone)


def test_no_looser_limit_is_tried_once_the_caller_has_stopped(monkeypatch):
    tried = []

    def stop(*progress):
        raise InterruptedError

    monkeypatch.setattr(GroupSolver, "_relax", lambda *arguments: tried.append(arguments[-1]))
    planning = planner_with(elements=3, years=1)
    (train,) = planning.trains.values()

    with pytest.raises(InterruptedError):
        GroupSolver(Problem(planning.scenario()), [(train, train.stages[0])], stop).solve()

    assert tried == []


def test_where_no_plan_is_safe_it_says_so_and_gives_a_compromise():
    planning = planner_with(elements=3, critical_bar=1.7, years=2, max_cleanings_per_year=1)

    policy, tables = solved(planning)

    plan, limits = tables["optimised_plan"], tables["optimiser_limits"].set_index("limit_name")
    assert not plan["meets_limits"].any() and "above max_risk" in plan["note"].iloc[0]
    assert policy.description.startswith("Best compromise")
    idle = planning.project({"none": DO_NOTHING})["policy_summary"]["days_past_limit"].item()
    assert tables["policy_summary"]["days_past_limit"].item() < idle / 5
    assert limits.loc[["max_risk", "max_cleanings_per_year"], "binds"].all()
    assert limits.loc["max_cleanings_per_year", "risk_cut"] > 0.02


def test_a_train_already_past_the_limit_is_brought_back_under_it():
    planning = planner_with(elements=3, critical_bar=1.3, years=1)
    assert planning.trains["RO-01"].stages[0].twin.npd_bar > 1.3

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


def test_cleanings_are_as_far_apart_as_the_closed_form_says():
    """Where a day's cost grows by a each day, and a cleaning costs F, T = sqrt(2 F / a)."""
    fouling = {"permeability": residue(growth=0.001, removed=0.99)}
    planning = staged_planner(
        StageEvidence(states=fouling, kwh_per_day={"permeability": 4000}),
        costs={"C1": 1000, "C2": 5000, "energy_per_kwh": 0.1},
        planning={"horizon_years": 3, "max_cleanings_per_year": 26},
    )

    cleanings = planning.optimise().tables["optimised_plan"]["cleanings"].iloc[-1]

    assert 1096 / (cleanings + 1) == pytest.approx(np.sqrt(2 * 1000 / (0.001 * 400)), rel=0.1)


def test_with_no_cap_only_the_stage_that_scales_is_cleaned_and_replaced():
    scaling = {
        "permeability": residue(growth=0.003, share=0.15),
        "salt": residue(yearly=0.05, each=0.01),
    }
    planning = staged_planner(
        StageEvidence(states={"permeability": residue(growth=0.00002)}),
        StageEvidence(states=scaling, kwh_per_day={"permeability": 500}),
        costs={"energy_per_kwh": 0.1, "permutation_labour": 3000},
        limits={"element_life_years": 100},
        planning={"max_cleanings_per_year": 26},
    )

    _, tables = solved(planning)

    work, summary = tables["policy_schedule"], tables["policy_summary"].iloc[0]
    assert set(work["stage"]) == {2} and summary.acceptable
    assert 0 < summary.new_elements <= 2 * 60 and 15 <= summary.cleanings <= 60
    assert summary.total_cost == pytest.approx(
        tables["optimised_plan"]["total_cost"].iloc[-1], 1e-4
    )
    assert tables["optimised_work"]["work_order"].str.endswith("-S2").all()


def test_the_searchs_long_steps_stay_near_the_daily_model():
    residues = {
        "npd": residue(0.65, 0.004, share=0.1, usual_loose=1.0),
        "permeability": residue(growth=0.001, share=0.1),
    }
    scenario = with_evidence(planner_with(elements=8, years=5), states=residues).scenario()
    (train,) = scenario.trains
    futures, calendar = Draws(scenario).of(train.stages[0]), Problem(scenario).calendars["RO-01"]
    plan = (Year("2345678N", ((11, "C2"), (16, "C1"))),) * 5

    quick, daily = (Trial(scenario, train, futures, calendar, n).run(plan) for n in (31, 1))

    np.testing.assert_allclose(quick.strain, daily.strain, 0.03)


def train_of(name, age_days):
    return PlannedTrain(name, [PlannedStage(name, 1, 1, (age_days,))], date.min)


def prices_with(soak_days=1.25):
    return Prices(1, 1, {}, {"C1": 0.25, "C2": soak_days, "permutation": 14})


@given(
    st.dates(date(2023, 1, 1), date(2025, 1, 1)),
    st.integers(1, 30),
    st.sets(st.integers(1, 12), min_size=2),
    st.floats(0, 4),
)
def test_no_choice_of_turns_makes_two_trains_meet_in_the_cip_system(start, count, months, c2_days):
    trains = [train_of(str(n), 100.0 * n) for n in range(count)]
    prices, rules = prices_with(c2_days), Rules(0.1, Life(10, months), 3)

    cleaning_days = []
    for calendar in make_calendars(trains, start, rules, prices).values():
        every_turn = tuple((slot, "C2") for slot in range(len(calendar.slots)))
        tasks = calendar.tasks([Year(None, every_turn), Year("N", every_turn)] * 2, start)
        cleaning_days += [task.day for task in tasks if not task.kind.opens_vessels]
        assert {task.day.month for task in tasks if task.kind.opens_vessels} <= months
        for task, following in pairwise(tasks):
            assert (following.day - task.day).days >= (14 if task.kind.opens_vessels else c2_days)

    assert min((b - a).days for a, b in pairwise(sorted(cleaning_days))) >= max(c2_days, 1)


def test_like_trains_are_all_opened_before_their_elements_life_ends():
    start, life = date(2026, 1, 1), Life(10, (11, 12, 1, 2, 3))
    trains = [train_of(str(n), life.days - 50.0) for n in range(14)]

    calendars = make_calendars(trains, start, Rules(0.1, life, 3), prices_with())

    days = {each.tasks([Year("N")], start)[0].day for each in calendars.values()}
    assert len(days) == 14 and max(days) <= start + timedelta(days=50)


def test_a_stage_that_scales_in_days_gets_a_rule_that_no_calendar_could_match():
    """It loses its critical 30 % in 12 days; a calendar's rounds are 14 apart."""
    scaling = StageEvidence(states={"permeability": residue(growth=0.036, removed=0.99)})
    planning = staged_planner(
        scaling,
        StageEvidence(states={"permeability": residue()}),
        planning={"horizon_years": 1},
        limits={"warning_flow_loss": 0.28},
    )

    policy, tables = solved(planning)

    (action,) = policy.actions
    assert (action.stage, bool(action.when)) == (1, True)
    plan, summary = tables["optimised_plan"].iloc[-1], tables["policy_summary"].iloc[0]
    assert plan.meets_limits and summary.acceptable and 30 < summary.cleanings <= 52
    assert plan.total_cost == pytest.approx(summary.total_cost, 1e-4)


def test_openings_keep_out_of_tight_weeks_and_away_from_the_last_real_one():
    start, rules = date(2026, 1, 1), Rules(0.1, Life(10, (1, 2, 3, 11)), 3)
    opened = replace(train_of("opened", 100), past=[Task(date(2025, 12, 4), "replacement")])
    trains = [opened, *(train_of(str(n), 50.0 * n) for n in range(5))]
    prices = replace(prices_with(), downtime=Downtime({}, range(1, 7)))

    calendars = make_calendars(trains, start, rules, prices)
    winter = make_calendars(trains, start, replace(rules, life=Life(10, (1, 2))), prices)

    days = {name: each.tasks([Year("N")], start)[0].day for name, each in calendars.items()}
    assert min(day.isocalendar().week for day in days.values()) >= 7 and days["opened"].month == 11
    assert [name for name, each in winter.items() if each.resting] == ["opened"]
    capped = make_calendars(trains, start, replace(rules, rest_days=121), prices)["opened"]
    every_turn = Year(None, tuple((slot, "C1") for slot in range(len(capped.slots))))
    assert 121 <= (capped.tasks([every_turn], start)[0].day - date(2025, 12, 4)).days < 121 + 15
