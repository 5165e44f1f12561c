"""Compare plans by their total cost and risk, and with the plant's own past practice."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from twin.planning.futures import risk
from twin.planning.futures.bands import quantiles
from twin.planning.futures.projection import BANDS, RISKS, SOCKETS, TrainOutcome, project
from twin.planning.futures.scenario import Scenario
from twin.planning.policies.practice import past_practice
from twin.planning.pricing import accounts
from twin.planning.schedule import WorkPlan
from twin.planning.trains import PlannedTrain
from twin.stats.arrays import Array

PAST = "/past practice"  # no file, and so no policy, can have this name


@dataclass(frozen=True, eq=False)
class Costed:
    """Some trains under one plan."""

    scenario: Scenario
    trains: Sequence[PlannedTrain]
    outcomes: Sequence[TrainOutcome]
    entries: Sequence[accounts.Entry]

    @classmethod
    def of(
        cls, scenario: Scenario, trains: Sequence[PlannedTrain], outcomes: Sequence[TrainOutcome]
    ) -> "Costed":
        schedule = {t.name: each.tasks for t, each in zip(trains, outcomes, strict=True)}
        return cls(scenario, trains, outcomes, accounts.ledger(schedule, trains, scenario.prices))

    def by_train(self) -> dict[str, "Costed"]:
        entries: dict[str, list[accounts.Entry]] = {train.name: [] for train in self.trains}
        for entry in self.entries:
            entries[entry.train].append(entry)
        return {
            train.name: Costed(self.scenario, [train], [outcome], entries[train.name])
            for train, outcome in zip(self.trains, self.outcomes, strict=True)
        }

    def energy_cost(self) -> Array:
        """By year and member; NaN if energy has no price, or no stage's energy is known."""
        price = self.scenario.prices.energy_per_kwh
        known = any(stage.kwh_per_day for train in self.trains for stage in train.stages)
        kwh = np.sum([outcome.kwh for outcome in self.outcomes], axis=0)
        return kwh * (price if known and price is not None else np.nan)

    def salvage(self) -> Array:
        left = np.sum([outcome.elements_left for outcome in self.outcomes], axis=0)
        return left * self.scenario.prices.element

    def life_used(self) -> Array:
        """The worth of the elements at the start, less that at the horizon."""
        at_start = np.sum([outcome.elements_at_start for outcome in self.outcomes], axis=0)
        return at_start * self.scenario.prices.element - self.salvage()

    def total_cost(self) -> Array:
        """By member: the work, the water lost to it, fouling's energy and the life used up."""
        work = sum(entry.bill.cost + entry.bill.downtime_cost for entry in self.entries)
        extra = np.sum([outcome.extra_cost for outcome in self.outcomes], axis=0)
        return work + extra + np.nansum(self.energy_cost(), axis=0) + self.life_used()

    def figures(self) -> dict[str, Any]:
        """Money and counts are of all the trains, and risks of the worst."""
        worst = max(self.outcomes, key=lambda outcome: outcome.risk("critical"))
        chances = {key: each.mean() for key, each in worst.crossed["critical"].items()}
        likeliest = max(chances, key=chances.__getitem__)
        stage, measure = likeliest if chances[likeliest] else (None, None)
        total = self.total_cost()
        low, _, high = quantiles(np.sort(total))
        return accounts.counts(self.entries) | {
            "energy_cost": self.energy_cost().sum(axis=0).mean(),
            "salvage": self.salvage().mean(),
            "life_used": self.life_used().mean(),
            "total_cost": total.mean(),
            "total_cost_low": low,
            "total_cost_high": high,
            "risk": worst.risk("critical"),
            "risk_stage": stage,
            "risk_measure": measure,
            "days_past_limit": np.mean([outcome.days_past for outcome in self.outcomes]),
            "warning_risk": max(outcome.risk("warning") for outcome in self.outcomes),
        }

    def ageing(self) -> dict[str, Any]:
        schedule = {t.name: x.tasks for t, x in zip(self.trains, self.outcomes, strict=True)}
        scenario = self.scenario
        return accounts.ageing(schedule, self.trains, scenario.horizon, scenario.rules.life)


def compare(
    scenario: Scenario, plans: Mapping[str, WorkPlan], bands: Collection[str] = (BANDS, SOCKETS)
) -> dict[str, pd.DataFrame]:
    """Rows of the `policy_` tables, of `past_practice`, and of the tables named in `bands`."""
    trains, horizon = scenario.trains, scenario.horizon
    past = past_practice(trains, horizon)
    every = {**plans, PAST: past} if past else plans
    outcomes, tables = project(scenario, every, dict.fromkeys(plans, (RISKS, *bands)))
    costed = {name: Costed.of(scenario, trains, each) for name, each in outcomes.items()}
    before = costed.pop(PAST, None)
    summary, years, by_train = [], [], []
    for name, each in costed.items():
        label = {"policy": name}
        summary.append(
            label
            | {"description": plans[name].description}
            | each.figures()
            | each.ageing()
            | accounts.rates(each.entries, trains, horizon, scenario.prices)
            | (_saving(each, before) if before else {})
        )
        yearly = accounts.by_year(each.entries, trains, horizon)
        energy = each.energy_cost().mean(axis=1)
        years += [label | row | {"energy_cost": x} for row, x in zip(yearly, energy, strict=True)]
        by_train += [label | {"train": t} | x.figures() for t, x in each.by_train().items()]
    work = accounts.list_work(entry for each in costed.values() for entry in each.entries)
    work["policy"] = [name for name, each in costed.items() for _ in each.entries]
    practice = []
    if past and before:
        practice = [before.figures() | before.ageing() | {"description": past.description}]
    return tables | {
        "policy_summary": _judged(scenario, pd.DataFrame(summary), tables.get(RISKS)),
        "policy_years": pd.DataFrame(years),
        "policy_trains": pd.DataFrame(by_train),
        "policy_schedule": work,
        "past_practice": pd.DataFrame(practice),
    }


def _saving(plan: Costed, past: Costed) -> dict[str, float]:
    """Member by member, as both meet the same futures."""
    saving = past.total_cost() - plan.total_cost()
    low, _, high = quantiles(np.sort(saving))
    return {"saving": saving.mean(), "saving_low": low, "saving_high": high}


def _judged(scenario: Scenario, rows: pd.DataFrame, npd_risks: pd.DataFrame | None) -> pd.DataFrame:
    """Rank those within all limits, then those within the risk, by total cost; the rest by risk."""
    if npd_risks is not None:
        published = risk.rank_policies(npd_risks).rename(columns={"rank": "envelope_rank"})
        rows = rows.join(published[["envelope_share", "envelope_rank"]], on="policy")
    safe = rows["risk"] <= scenario.rules.max_risk
    acceptable = safe & ~rows["outlives_life"] & ~rows["leaves_backlog"]
    danger = [rows[column].mask(safe, 0) for column in ("days_past_limit", "risk")]
    order = np.lexsort((rows["total_cost"], *danger, ~acceptable))
    low, high = risk.interval(rows["risk"], scenario.members)
    return rows.assign(
        risk_low=low,
        risk_high=high,
        acceptable=acceptable,
        rank=np.argsort(order) + 1,
        ages_are_lower_bounds=any(train.ages_are_lower_bounds for train in scenario.trains),
    )
