"""The demo against the findings of van Rooij (2022, section 8.3)."""

import io
from dataclasses import replace

import pandas as pd
import pytest

from twin.pipeline.published_plans import open_planner
from twin.plant.policies import load_policies

SAFER_THAN = [("policy-12", "policy-09"), ("policy-10", "policy-01"), ("policy-02", "policy-03")]


@pytest.fixture
def demo(refreshed):
    return refreshed("demo")


def test_the_refresh_publishes_every_policy_and_finds_what_van_rooij_did(demo, query):
    summary = query(demo, "FROM policy_summary").set_index("policy")

    for safer, riskier in SAFER_THAN:
        figures = ["envelope_rank", "risk", "envelope_share"]
        assert (summary.loc[safer, figures] < summary.loc[riskier, figures]).all()
    assert summary["rank"].idxmax() == "none"
    rows = query(demo, "SELECT count(*) FROM projections GROUP BY policy, method, train")
    assert rows.to_numpy().ravel().tolist() == [1826] * 13 * 14
    assert len(query(demo, "FROM policy_risk")) == 13 * 14 * 2
    assert len(query(demo, "FROM outlook WHERE days_p05 < days_p50")) == 14 * 2


def test_the_study_ranks_as_van_rooij_did(demo, rotwin):
    result = rotwin("study", demo, "--format", "csv")

    ranks = pd.read_csv(io.StringIO(result.stdout), index_col="policy")["rank"]
    assert all(ranks[safer] < ranks[riskier] for safer, riskier in SAFER_THAN)
    assert list(ranks.index[:2]) == ["policy-12", "policy-11"]
    assert ranks[["policy-03", "policy-06", "policy-07", "policy-08"]].min() > 4
    assert "simulated" in result.stderr


def test_never_replacing_an_element_is_far_the_riskiest_of_the_twelve(demo, query):
    summary = query(demo, "FROM policy_summary WHERE policy LIKE 'policy-%'").set_index("policy")

    never, others = summary.loc["policy-08"], summary.drop("policy-08")
    assert never.cost == 105_000 and never.risk > max(0.8, 2 * others["risk"].max())
    assert never.days_past_limit > 2 * others["days_past_limit"].max()
    assert never.energy_cost > others["energy_cost"].max()


@pytest.mark.slow
def test_with_no_caps_the_optimiser_still_buys_elements_and_beats_the_twelve(demo):
    """On one train; the benchmark takes all 14."""
    planning = open_planner(demo)
    plant = planning.plant
    uncapped = {
        "trains": plant.trains[:1],
        "limits": plant.limits.model_copy(update={"element_life_years": 30}),
        "planning": plant.planning.model_copy(update={"max_cleanings_per_year": 26}),
    }
    policies = load_policies(demo, plant)[0]
    planning = replace(planning, plant=plant.model_copy(update=uncapped))

    tables = planning.project(policies | {"optimised": planning.optimise().policy}, bands=())

    summary = tables["policy_summary"].set_index("policy")
    plan = summary.loc["optimised"]
    assert plan.acceptable and summary["total_cost"].idxmin() == "optimised"
    assert plan.new_elements > 0 and plan.cleanings < 5 * 12
