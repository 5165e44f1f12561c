"""Which plan is in force, and whether the optimiser's is still current."""

from dataclasses import dataclass
from datetime import date, timedelta
from hashlib import sha256
from pathlib import Path

import pandas as pd

from twin.errors import SettingsError
from twin.findings.finding import listed
from twin.plant import Plant
from twin.plant.base import name_key, suggestion
from twin.plant.policies import CHEAPEST_DAY, NONE, OPTIMISED, Policy, load_policy, policy_files
from twin.stats.pooling import counted

THE_RULE = "Clean each stage on its cheapest day if that clearly pays, and before any warning limit"


@dataclass(frozen=True)
class InForce:
    """`policy` is None for the cheapest-day rule, which also stands in after an `error`."""

    name: str = CHEAPEST_DAY
    policy: Policy | None = None
    chosen_by: str = "default"
    error: str | None = None

    @property
    def description(self) -> str:
        return self.policy.description if self.policy else THE_RULE


def plan_in_force(folder: Path, plant: Plant, until: date | None = None) -> InForce:
    """`[planning] policy` if set; else the optimiser's; else the cheapest-day rule."""
    if (asked := plant.planning.policy) is None:
        policy = optimisers_policy(folder, plant, until)
        return InForce(OPTIMISED, policy, "optimiser") if policy else InForce()
    names = [*policy_files(folder), NONE, CHEAPEST_DAY]
    given = name_key(asked.removesuffix(".toml"))
    name = asked if asked in names else next((n for n in names if name_key(n) == given), None)
    try:
        if name is None:
            raise SettingsError(
                f"{folder / 'policies'} has no such file. {suggestion(asked, names)}"
            )
        if name == CHEAPEST_DAY and name not in policy_files(folder):
            return InForce(chosen_by="settings")
        return InForce(name, load_policy(folder, plant, name), "settings")
    except SettingsError as error:
        return InForce(
            error=f'plant.toml has policy = "{asked}" in [planning], which cannot be followed, so '
            f"the advice is by the cheapest-day rule. {error}"
        )


def optimisers_policy(folder: Path, plant: Plant, until: date | None) -> Policy | None:
    """None if there is none, if it is broken, or if it rests on days after `until`."""
    try:
        policy = load_policy(folder, plant, OPTIMISED)
    except SettingsError:  # the step `policies` reports a broken one
        return None
    return None if until and policy.starts and policy.starts > until + timedelta(1) else policy


def settings_digest(plant: Plant) -> str:
    """Changes with any price or limit that a plan rests on."""
    planning = plant.planning.model_dump(exclude={"policy"})
    given = plant.costs.model_dump(), planning, plant.limits.model_dump()
    return sha256(repr(given).encode()).hexdigest()[:12]


def optimiser_outdated(plan: pd.DataFrame, plant: Plant, first_day: date, jobs: int) -> str | None:
    """From `optimised_plan`, and the number of `jobs` now on record."""
    for row in plan.head(1).itertuples():
        days = (first_day - row.starts.date()).days
        changes = {
            "prices or limits have changed": row.settings != settings_digest(plant),
            "the work on record has changed": row.jobs_on_record != jobs,
            f"the data has moved on by {counted(days, 'day')}": days > 0,
        }
        since = [words for words, changed in changes.items() if changed]
        since = ["ro-twin has been upgraded"] if pd.isna(row.settings) else since
        if days >= 0 and since:
            last = row.starts.date() - timedelta(1)
            return f"The optimiser last ran on data to {last}; since then {listed(since)}."
    return None
