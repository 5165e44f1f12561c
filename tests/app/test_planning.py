"""The Planning screen of a staged plant, against its published tables."""

import pytest

from app.charts.budget import about
from tests.app.test_every_plant import assert_sound
from tests.app.test_screens import table
from tests.support import copy_plant
from twin.pipeline.published_plans import publish_comparison
from twin.plant.policies import write_starter_policies

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def staged(refreshed, tmp_path_factory):
    folder = copy_plant(refreshed("brackish"), tmp_path_factory.mktemp("planning") / "plant")
    write_starter_policies(folder)
    assert not publish_comparison(folder).failures
    return folder


def test_the_best_plan_is_offered_first_with_a_budget_that_adds_up(draw, staged, query):
    best = query(staged, "FROM policy_summary WHERE rank = 1").iloc[0]
    past = query(staged, "FROM past_practice").iloc[0]

    screen = draw(staged, "planning", tab="Choose a plan")

    assert_sound("planning", screen)
    assert f"“{best.policy}”" in screen.text and "RO-3 (stage 1 salt passage)" in screen.text
    assert about(abs(past.total_cost - best.total_cost)) in screen.text
    assert about(abs(best.saving_low)) in screen.text
    *spent, total = table(screen, "Cost by part").plan
    assert sum(spent) == pytest.approx(total) == best.total_cost
    assert table(screen, "Yearly budget").cost.sum() == pytest.approx(best.cost)
    assert table(screen, "Elements to order").elements.sum() == best.new_elements > 0
    assert "This plan buys none" in screen.set("selectbox", "Plan shown", "clean-only").text


def test_a_trigger_policy_is_projected_in_any_measure_of_any_stage(draw, staged, query):
    rule = query(staged, "FROM policy_summary WHERE policy = 'makers-rule'").iloc[0]

    screen = draw(staged, "planning", tab="Edit a policy")
    screen.set("selectbox", "Start from", "makers-rule")

    assert f"Work over 5 years {rule.cost:,.0f}" in screen.text
    assert "Projected salt passage of RO-3, stage 1" in screen.text  # it was oxidised
    screen.set("selectbox", "Train shown", "RO-1")
    screen.set("selectbox", "Measure shown", "Stage 2 permeability")
    assert "Projected permeability of RO-1, stage 2" in screen.text
    screen.set("number_input", "Price of a kWh", 0.24)  # twice the plant's
    assert about(rule.total_cost + rule.energy_cost) in screen.text
    assert_sound("planning", screen)
