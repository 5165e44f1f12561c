"""State, triggers, energy and salvage, on stages simple enough to work out by hand."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.planning.plants import planner, policy, residue, staged_planner, with_evidence
from twin.demand.forecast import trains_out, weeks_of_the_year
from twin.pipeline.planning.downtime import load_downtime
from twin.pipeline.planning.planner import WhatIf
from twin.planning.futures.evidence import StageEvidence
from twin.planning.optimiser.calendars import make_calendars
from twin.planning.schedule import Task
from twin.plant.planning import Costs
from twin.plant.policies import DO_NOTHING

DAYS, LIFE_DAYS, GROWTH = 730, 3653, 0.0004
PRICES = {"element": 500, "permutation_labour": 3000, "C1": 900, "energy_per_kwh": 0.1}
MONTHLY = {"action": "C1", "on": [f"{month}-15" for month in range(1, 13)]}


def stage(kwh=1000.0, **measures):
    measures = measures or {"permeability": residue(2.0, GROWTH)}
    return StageEvidence(states=measures, kwh_per_day={"permeability": kwh})


def projected(*stages, policies=None, past=(), **sections):
    sections = {"costs": PRICES, "planning": {"horizon_years": 2, "members": 32}} | sections
    planning = staged_planner(*stages, past=past, **sections)
    tables = planning.project(policies or {"none": DO_NOTHING}, bands=("measure_projections",))
    return tables["policy_summary"].set_index("policy"), tables


def test_energy_is_the_area_under_the_resistance_and_salvage_the_years_left():
    summary, tables = projected(stage())

    row, resistance_days = summary.iloc[0], GROWTH / 2.0 * DAYS * (DAYS + 1) / 2
    assert row.energy_cost == pytest.approx(0.1 * 1000 * resistance_days, 1e-3)
    assert row.salvage == pytest.approx(120 * 500 * (1 - (DAYS + 1) / LIFE_DAYS), 1e-4)
    assert row.life_used == pytest.approx(120 * 500 * DAYS / LIFE_DAYS, 1e-4)
    assert row.total_cost == pytest.approx(row.energy_cost + row.life_used)
    assert tables["policy_years"]["energy_cost"].sum() == pytest.approx(row.energy_cost)
    assert tables["measure_projections"]["p50"].iloc[-1] == pytest.approx(2 / 1.292, 1e-3)


def test_energy_without_a_price_is_left_out_and_not_shown_as_nil():
    row = projected(stage(), costs={})[0].iloc[0]

    assert np.isnan(row.energy_cost) and row.total_cost == pytest.approx(row.life_used)


def test_no_cleaning_removes_residue_but_new_elements_do():
    renew = {"action": "replacement", "on": "01-01", "years": 2}
    half = renew | {"action": "permutation", "new_elements": 3}
    policies = {"clean": policy(MONTHLY), "half": policy(MONTHLY, half)}
    fouling = residue(2.0, 0.001, share=0.6, removed=0.99)

    summary, tables = projected(
        stage(permeability=fouling), policies=policies | {"all": policy(MONTHLY, renew)}
    )

    last = tables["measure_projections"].groupby("policy")["p50"].last()
    days_of_residue = (2 / last - 1 - 0.4 * 0.001 * 16) / (0.6 * 0.001)  # 16 days since a cleaning
    running = {"clean": 730 - 24, "half": 353 / 2 + 352, "all": 352}
    assert days_of_residue.to_dict() == pytest.approx(running, 0.01)
    # 0.43 is a loss of 30 %, and the residue, at 0.424, has used nearly all of it.
    assert summary.loc["clean", "salvage"] == pytest.approx(60_000 * (1 - 0.4236 / 0.4286), 0.05)


def test_cleanings_that_age_the_membrane_take_salt_past_its_limit():
    salt = residue(0.2, yearly=0.1, each=0.04)

    summary, _ = projected(stage(salt=salt), policies={"none": DO_NOTHING, "all": policy(MONTHLY)})

    assert summary["risk"].tolist() == [0, 1] and summary.loc["all", "risk_measure"] == "salt"


def test_the_makers_trigger_cleans_the_stage_that_needs_it_when_it_does():
    """10 % less flow is a ninth more resistance: every 100 days at this growth."""
    quick = stage(permeability=residue(2.0, 1 / 9 / 99.5, removed=0.99))
    rule = policy({"action": "C1", "when": {"flow_loss": 0.1, "npd_rise": 0.15}})

    summary, tables = projected(
        stage(permeability=residue()), quick, policies={"none": DO_NOTHING, "rule": rule}
    )

    work = tables["policy_schedule"]
    assert work["stage"].tolist() == [2] * 7 and work["day"].iloc[0].day_of_year == 101
    assert summary.loc["rule", ["cost", "risk", "rank"]].tolist() == [7 * 900 / 3, 0, 1]
    assert summary.loc["none", ["risk", "risk_stage"]].tolist() == [1, 2]


def test_one_stage_is_replaced_at_its_share_of_the_labour():
    mine = policy({"action": "replacement", "stage": 2, "on": "02-01", "years": 1})

    summary, tables = projected(stage(), stage(), policies={"mine": mine})

    assert summary.iloc[0][["new_elements", "cost"]].tolist() == [60, 60 * 500 + 3000 / 3]
    last = tables["measure_projections"].groupby("stage")["p50"].last()
    assert last.tolist() == pytest.approx([2 / (1 + GROWTH * n) for n in (730, 698)], 1e-3)


def test_policies_within_the_limits_rank_by_total_cost_not_by_the_cost_of_work():
    policies = {"yearly": policy(MONTHLY | {"on": "07-01"}), "monthly": policy(MONTHLY)}

    summary, _ = projected(stage(kwh=50_000), policies=policies)

    assert summary["acceptable"].all() and summary["cost"].idxmin() == "yearly"
    assert summary["rank"].idxmin() == summary["total_cost"].idxmin() == "monthly"


def test_the_saving_is_against_the_last_years_work_repeated():
    past = [Task(date(year, 6, 1), "C1") for year in (2021, 2024, 2025)]
    doubtful = residue(2.0, GROWTH, growth_spread=0.3)
    policies = {"same": policy(MONTHLY | {"on": "06-01"}), "none": DO_NOTHING}

    summary, tables = projected(stage(permeability=doubtful), policies=policies, past=past)

    before, idle = tables["past_practice"].iloc[0], summary.loc["none"]
    assert before.cleanings == 2
    assert summary.loc["same", ["saving_low", "saving_high"]].tolist() == [0, 0]
    assert idle.saving == pytest.approx(before.total_cost - idle.total_cost)
    assert idle.saving_low < idle.saving < idle.saving_high


def test_residue_in_the_vessels_makes_never_replacing_the_riskier_but_not_in_the_study():
    limits = {"warning_npd_bar": 2, "critical_npd_bar": 2.5}
    plain = planner(trains=1, planning={"members": 32}, limits=limits)
    lasting = with_evidence(plain, states={"npd": residue(0.65, 0.004, share=0.6, usual_loose=1.0)})
    policies = {"clean": policy({"action": "C2", "on": ["06-01", "09-01", "12-01"]})}

    risks = [x.project(policies)["policy_summary"]["risk"].item() for x in (plain, lasting)]

    assert risks[0] + 0.3 < risks[1]
    assert lasting.compare_samplers(policies)[0].equals(plain.compare_samplers(policies)[0])


def test_the_train_that_damage_has_worn_out_is_the_first_to_be_opened():
    planning = planner(trains=3)
    for name in planning.trains:
        stages = dict(planning.evidence.stages)
        oxidised = {"salt": residue(0.2, burden=0.9, lasting_burden=0.9)}
        stages[name, 1] = replace(stages[name, 1], states=oxidised)
        plant = replace(planning, evidence=replace(planning.evidence, stages=stages)).scenario()

        calendars = make_calendars(plant.trains, plant.horizon.first_day, plant.rules, plant.prices)

        assert calendars[name].opening == "01-01"


@given(st.floats(0, 3), st.floats(0, 0.002))
@settings(max_examples=8)
def test_a_dearer_element_never_lowers_a_total(lasting, growth):
    worn = stage(permeability=residue(2.0, growth, 0.3, burden=lasting, lasting_burden=lasting))
    policies = {"none": DO_NOTHING, "new": policy({"action": "replacement", "on": "12-01"})}

    cheap, dear = (
        projected(worn, policies=policies, costs=PRICES | {"element": price})[0]["total_cost"]
        for price in (100, 5000)
    )

    assert (cheap >= 0).all() and (dear >= cheap - 1e-3).all()


@pytest.mark.parametrize(
    ("given", "prices"),
    [({}, (400, 500)), ({"C1": 2500}, (2500, 3125)), ({"C2": 3000}, (3000, 3000))],
)
def test_a_price_left_unset_follows_those_that_are_set_and_undercuts_none(given, prices):
    costs = Costs(**given)

    assert prices == (costs.C1, costs.C2) and costs.model_fields_set == set(given)


def test_a_stop_costs_only_the_water_that_the_other_trains_cannot_make_up():
    """Three trains of 100 m3 a day: one out leaves 200, against 150, or 260 in July."""
    days = pd.date_range("2023-01-01", "2025-12-31")
    weeks = weeks_of_the_year(pd.Series(np.where(days.month == 7, 260, 150), days), 200, 100)
    weeks["trains_out"] = trains_out(weeks["high_m3"], 300, 100)
    planning = staged_planner(stage(), stage(), costs={"lost_water_per_m3": 2})
    planning = replace(planning, downtime=load_downtime(planning.plant, lambda name: weeks))
    both = [{"action": "C2", "on": "07-15", "stage": number} for number in (1, 2)]
    policies = {"july": policy(*both), "march": policy(both[0] | {"on": "03-15"})}

    rows = planning.project(policies, WhatIf(horizon_years=1), ())["policy_summary"]

    assert rows["downtime_cost"].tolist() == [1.25 * 60 * 2, 0]
    parts = rows[["cost", "downtime_cost", "life_used"]].sum(axis=1)
    assert rows["total_cost"].tolist() == pytest.approx(parts.tolist())
