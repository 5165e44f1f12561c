"""A fitted plant with its costs and limits: what the steps, commands and screens plan with."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import pandas as pd

from twin.errors import SettingsError
from twin.membranes.feed_water.samplers import WINDOWS
from twin.membranes.fit.fitted import FittedPlant
from twin.membranes.forecast import ensemble
from twin.pipeline.planning.optimised import Optimised, as_policy, work_orders
from twin.planning import accounts, risk
from twin.planning.ages import Life
from twin.planning.comparison import compare
from twin.planning.costs import Prices
from twin.planning.optimiser.plant import OnProgress, optimise
from twin.planning.optimiser.problem import Rules
from twin.planning.optimiser.solve import Problem
from twin.planning.outlook import outlook
from twin.planning.projection import PlannedTrain
from twin.planning.schedule import DAYS_PER_YEAR, Horizon, Schedule
from twin.plant import Plant
from twin.plant.planning import MOST_YEARS, Costs
from twin.plant.policies import Policy
from twin.store.tables import TABLES

STUDY_MEMBERS = 104  # the envelope takes the first hundred; the kernel works in eights
SEARCH_MEMBERS, FRESH_MEMBERS = 400, 1000
SEED_STRIDE = 1_000_003  # keeps the optimiser's draws apart from those of any likely `seed`
MOST_FACTOR = 10


@dataclass(frozen=True)
class WhatIf:
    """Departures from the plant as it is. `cleaning_effect` and `severity` are factors."""

    method: str = "seasonal"
    horizon_years: int | None = None
    recovery: float | None = None
    costs: Costs | None = None
    cleaning_effect: float = 1.0
    severity: float = 1.0

    def __post_init__(self) -> None:
        if self.method not in ensemble.METHODS:
            known = ", ".join(ensemble.METHODS)
            raise SettingsError(f'There is no method "{self.method}". Use one of: {known}.')
        for what, value, least, most in (
            ("horizon in years", self.horizon_years, 1, MOST_YEARS),
            ("recovery", self.recovery, 0.01, 0.99),
            ("factor on the cleaning effect", self.cleaning_effect, 0, MOST_FACTOR),
            ("factor on the severity", self.severity, 0, MOST_FACTOR),
        ):
            if value is not None and not least <= value <= most:
                raise SettingsError(f"The {what} is {value}. Give one from {least} to {most}.")


@dataclass(frozen=True)
class Planner:
    plant: Plant
    fitted: FittedPlant
    history: accounts.PastWork

    @classmethod
    def load(cls, plant: Plant, read: Callable[[str], pd.DataFrame]) -> "Planner | None":
        """From the twin's tables, which `read` gives by name. None if no train has a twin."""
        from twin.pipeline.fit.load import load_fitted

        fitted = load_fitted(read)
        vessels = {train.name: train.vessels for train in plant.trains}
        if fitted is None or vessels.keys().isdisjoint(fitted.trains):
            return None
        for train in plant.trains:
            if train.name in fitted.trains and fitted.trains[train.name].elements != train.elements:
                raise SettingsError(
                    f"{train.name} has {train.elements} elements in plant.toml, but its twin was "
                    "fitted with another number. Run `rotwin refresh` first."
                )
        events = read("maintenance_events").dropna(subset="layout")
        replaced = [
            (day.date(), layout.count("N") * vessels[train])
            for train, day, layout in events[["train", "day", "layout"]].itertuples(index=False)
            if train in vessels and train in fitted.trains
        ]
        return cls(plant, fitted, accounts.PastWork(fitted.feed.first_day, replaced))

    @property
    def first_day(self) -> date:
        return self.fitted.last_day + timedelta(days=1)

    @property
    def trains(self) -> list[str]:
        """The trains that have a twin."""
        return [train.name for train in self.plant.trains if train.name in self.fitted.trains]

    @property
    def record(self) -> str:
        """In words, what every projection rests on."""
        days = len(self.fitted.feed.kappa)
        if days < 365:
            return f"a record of {days} days; the seasons not yet seen are assumed"
        return f"a record of {days / DAYS_PER_YEAR:.1f} years"

    @property
    def limits_bar(self) -> dict[str, float]:
        limits = self.plant.limits
        return {"warning": limits.warning_npd_bar, "critical": limits.critical_npd_bar}

    @property
    def life(self) -> Life:
        return Life(self.plant.limits.element_life_years, self.plant.planning.permutation_months)

    @cached_property
    def planned_trains(self) -> list[PlannedTrain]:
        fits = self.fitted.trains
        return [
            PlannedTrain.of(fits[t.name], t.vessels) for t in self.plant.trains if t.name in fits
        ]

    def horizon(self, years: int | None = None) -> Horizon:
        return Horizon(self.first_day, years or self.plant.planning.horizon_years)

    def prices(self, costs: Costs | None = None) -> Prices:
        days = self.plant.planning.days_offline
        money = (costs or self.plant.costs).model_dump(exclude={"currency", "energy_per_kwh"})
        return Prices(**money, c1_days=days.C1, c2_days=days.C2, permutation_days=days.permutation)

    def outlook(self) -> pd.DataFrame:
        """Rows of `outlook`."""
        horizon = self.horizon()
        rows = outlook(self._draw(horizon.days), horizon, self.limits_bar)
        rows = rows[rows["train"].isin(self.trains)]
        as_of = pd.Timestamp(self.fitted.last_day)
        return rows.assign(as_of=as_of, basis=rows["train"].map(self._basis))

    def project(
        self, policies: Mapping[str, Policy], what_if: WhatIf | None = None
    ) -> dict[str, pd.DataFrame]:
        """Project and cost policies under the same draws. Gives the tables that a refresh does."""
        what_if = what_if or WhatIf()
        horizon, trains = self.horizon(what_if.horizon_years), self.planned_trains
        changes = ensemble.FoulingChange(
            what_if.severity, what_if.cleaning_effect, what_if.recovery
        )
        draws = self._draw(horizon.days, what_if.method, what_if=changes)
        schedules = self._schedules(policies, horizon)
        tables = compare(draws, trains, schedules, horizon, self.limits_bar)

        prices = self.prices(what_if.costs)
        work = {name: accounts.list_work(each, trains, prices) for name, each in schedules.items()}
        summary = pd.DataFrame(
            {"policy": name, "description": policy.description}
            | accounts.counts(work[name])
            | accounts.rates(work[name], trains, horizon, self.history)
            | accounts.ageing(schedules[name], trains, horizon, self.life)
            for name, policy in policies.items()
        )
        years = {name: accounts.by_year(rows, trains, horizon) for name, rows in work.items()}
        tables["policy_summary"] = self._with_risk(summary, tables["policy_risk"], draws.members)
        tables["policy_summary"]["cost_basis"] = self._cost_basis(what_if.costs or self.plant.costs)
        tables["policy_years"], tables["policy_schedule"] = _by_policy(years), _by_policy(work)
        return {name: rows[list(TABLES[name].columns)] for name, rows in tables.items()}

    def compare_samplers(
        self, policies: Mapping[str, Policy], days: int | None = None
    ) -> pd.DataFrame:
        """Rows like `policy_risk` under each of the four samplers of van Rooij (2022)."""
        horizon = self.horizon()
        schedules = self._schedules(policies, horizon)
        samplers = {"weibull": ("weibull", WINDOWS[1])} | {
            f"bootstrap -{abs(window[0])},+{window[1]}": ("bootstrap", window) for window in WINDOWS
        }
        parts = []
        for label, (method, window) in samplers.items():
            draws = self._draw(days or horizon.days, method, STUDY_MEMBERS, window=window)
            tables = compare(
                draws, self.planned_trains, schedules, horizon, self.limits_bar, bands=False
            )
            parts.append(tables["policy_risk"].assign(method=label))
        return pd.concat(parts, ignore_index=True)

    def ranking(self, policies: Mapping[str, Policy], risks: pd.DataFrame) -> pd.DataFrame:
        """The policies of a study, safest first, with their costs."""
        horizon, trains = self.horizon(), self.planned_trains
        facts = pd.DataFrame(
            {"policy": name, "description": policies[name].description}
            | accounts.counts(accounts.list_work(schedule, trains, self.prices()))
            | accounts.ageing(schedule, trains, horizon, self.life)
            for name, schedule in self._schedules(policies, horizon).items()
        )
        ranked = risk.rank_policies(risks).reset_index().merge(facts, on="policy")
        order = ["rank", "policy", "mean_rank", "envelope_share", "probability", "cost"]
        return ranked[[*order, "oldest_element_years", "outlives_life", "description"]]

    def problem(self) -> Problem:
        planning, horizon = self.plant.planning, self.horizon()
        twice = self.horizon(2 * horizon.years)
        return Problem(
            trains=self.planned_trains,
            horizon=horizon,
            rules=Rules(
                self.plant.limits.critical_npd_bar,
                planning.max_risk,
                self.life,
                planning.max_cleanings_per_year,
            ),
            prices=self.prices(),
            published=self._draw(horizon.days),
            search=self._draw(twice.days, members=SEARCH_MEMBERS, stream=1),
            fresh=self._draw(twice.days, members=FRESH_MEMBERS, stream=2),
        )

    def optimise(
        self, per_train: bool | None = None, on_progress: OnProgress | None = None
    ) -> Optimised:
        """Find the cheapest plan within the plant's limits. Writes nothing."""
        per_train = self.plant.planning.plan_per_train if per_train is None else per_train
        problem = self.problem()
        optimum = optimise(problem, per_train, on_progress)
        policy = as_policy(optimum, problem.horizon, per_train)
        next_year = self._schedules({"": policy}, self.horizon(1))[""]
        tables = {
            "optimised_plan": optimum.trains,
            "optimiser_frontier": optimum.frontier,
            "optimiser_limits": optimum.limits,
            "optimised_work": work_orders(
                accounts.list_work(next_year, problem.trains, problem.prices)
            ),
        }
        return Optimised(policy, {n: rows[list(TABLES[n].columns)] for n, rows in tables.items()})

    def _draw(
        self,
        days: int,
        method: str = "seasonal",
        members: int | None = None,
        stream: int = 0,
        **options: Any,
    ) -> ensemble.Ensemble:
        members, seed = (
            members or self.plant.planning.members,
            self.plant.seed + stream * SEED_STRIDE,
        )
        return ensemble.draw(self.fitted, method, self.first_day, days, members, seed, **options)

    def _schedules(self, policies: Mapping[str, Policy], horizon: Horizon) -> dict[str, Schedule]:
        trains = self.plant.trains
        return {name: policy.schedule(trains, horizon) for name, policy in policies.items()}

    def _with_risk(self, summary: pd.DataFrame, risks: pd.DataFrame, members: int) -> pd.DataFrame:
        worst = risks.groupby(["limit_name", "policy"])["probability"].max()
        summary = summary.join(risk.rank_policies(risks)[["envelope_share", "rank"]], on="policy")
        chance = summary["policy"].map(worst["critical"])
        low, high = risk.interval(chance, members)
        too_old = summary["outlives_life"] | summary["leaves_backlog"]
        return summary.assign(
            risk=chance,
            risk_low=low,
            risk_high=high,
            warning_risk=summary["policy"].map(worst["warning"]),
            acceptable=(chance <= self.plant.planning.max_risk) & ~too_old,
            ages_are_lower_bounds=any(
                self.fitted.trains[name].ages_are_lower_bounds for name in self.trains
            ),
        )

    def _cost_basis(self, costs: Costs) -> str:
        basis = costs.currency
        if any(train.costs_are_per_vessel for train in self.plant.trains):
            basis += ", per vessel"
        if missing := [t.name for t in self.plant.trains if t.name not in self.fitted.trains]:
            basis += f", without {', '.join(missing)} (no twin)"
        return basis

    def _basis(self, train: str) -> str:
        basis = f"{self.plant.planning.members} seasonal futures from {self.record}"
        parameters = self.fitted.trains[train].parameters
        used = ("alpha", "gamma", "beta", "kappa_low", "kappa_high")
        if defaults := [name for name in used if parameters[name].is_default]:
            basis += f"; defaults for {', '.join(defaults)}"
        return basis


def _by_policy(frames: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([rows.assign(policy=name) for name, rows in frames.items()], ignore_index=True)
