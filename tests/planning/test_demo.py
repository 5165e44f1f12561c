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


def test_the_refresh_publishes_every_policy_and_finds_what_the_thesis_does(demo, query):
    summary = query(demo, "FROM policy_summary").set_index("policy")

    for safer, riskier in SAFER_THAN:
        figures = ["rank", "risk", "envelope_share"]
        assert (summary.loc[safer, figures] < summary.loc[riskier, figures]).all()
    assert summary["rank"].idxmax() == "none"
    rows = query(demo, "SELECT count(*) FROM projections GROUP BY policy, method, train")
    assert rows.to_numpy().ravel().tolist() == [1826] * 13 * 14
    assert len(query(demo, "FROM policy_risk")) == 13 * 14 * 2
    assert len(query(demo, "FROM outlook WHERE days_p05 < days_p50")) == 14 * 2


def test_the_study_ranks_as_the_thesis_does(demo, rotwin):
    result = rotwin("study", demo, "--format", "csv")

    ranks = pd.read_csv(io.StringIO(result.stdout), index_col="policy")["rank"]
    assert all(ranks[safer] < ranks[riskier] for safer, riskier in SAFER_THAN)
    assert list(ranks.index[:2]) == ["policy-12", "policy-11"]
    assert ranks[["policy-03", "policy-06", "policy-07", "policy-08"]].min() > 4
    assert "simulated" in result.stderr


def test_the_optimiser_beats_each_of_the_twelve_that_meets_the_same_limits(demo):
    """On two trains; the benchmark takes all 14. At a life of ten years none of the twelve does."""
    planning = open_planner(demo)
    limits = planning.plant.limits.model_copy(update={"element_life_years": 12})
    fitted = replace(
        planning.fitted, trains={n: planning.fitted.trains[n] for n in ("RO-01", "RO-08")}
    )
    planning = replace(
        planning, plant=planning.plant.model_copy(update={"limits": limits}), fitted=fitted
    )
    policies = load_policies(demo, planning.plant)[0] | {"optimised": planning.optimise().policy}

    summary = planning.project(policies)["policy_summary"].set_index("policy")

    costs = summary.loc[summary["acceptable"], "cost"]
    assert {"optimised", "policy-11", "policy-12"} <= set(costs.index)
    assert costs["optimised"] < costs.drop("optimised").min()
