"""Rank policies as van Rooij (2022, section 8.3) does: on NPD alone, and with no residue."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from twin.membranes.feed_water.samplers import WINDOWS
from twin.planning.futures import risk
from twin.planning.futures.projection import RISKS, project
from twin.planning.futures.scenario import Scenario
from twin.planning.pricing import accounts
from twin.planning.schedule import WorkPlan

MEMBERS = 104  # the envelope takes the first hundred; the kernel works in eights
SAMPLERS = {"weibull": ("weibull", WINDOWS[1])} | {
    f"bootstrap -{abs(window[0])},+{window[1]}": ("bootstrap", window) for window in WINDOWS
}


def compare_samplers(
    scenario: Scenario, plans: Mapping[str, WorkPlan]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Rows like `policy_risk` under each of the four samplers, and the policies, safest first."""
    trains = [train.as_published() for train in scenario.trains]
    parts = []
    for label, (method, window) in SAMPLERS.items():
        sampled = replace(scenario, trains=trains, members=MEMBERS, method=method, window=window)
        outcomes, tables = project(sampled, plans, dict.fromkeys(plans, (RISKS,)))
        parts.append(tables[RISKS].assign(method=label))
    risks = pd.concat(parts, ignore_index=True)
    facts = []
    for name, each in outcomes.items():
        schedule = {train.name: own.tasks for train, own in zip(trains, each, strict=True)}
        facts.append(
            {"policy": name, "description": plans[name].description}
            | accounts.counts(accounts.ledger(schedule, trains, scenario.prices))
            | accounts.ageing(schedule, trains, scenario.horizon, scenario.rules.life)
        )
    ranked = risk.rank_policies(risks).reset_index().merge(pd.DataFrame(facts), on="policy")
    order = ["rank", "policy", "mean_rank", "envelope_share", "probability", "cost"]
    return risks, ranked[[*order, "oldest_element_years", "outlives_life", "description"]]
