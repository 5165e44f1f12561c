"""A plant's settings and record, put to the models of `twin.planning`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property

import pandas as pd

from twin.errors import SettingsError, UserError
from twin.membranes.fit import ensemble
from twin.membranes.measures import MEASURES
from twin.pipeline.planning.downtime import load_downtime
from twin.pipeline.planning.in_force import settings_digest
from twin.pipeline.planning.load import load_evidence
from twin.pipeline.planning.optimised import Optimised, as_policy, work_orders
from twin.planning.ages import Life
from twin.planning.futures.evidence import Evidence, StageDesign
from twin.planning.futures.outlook import look_ahead
from twin.planning.futures.projection import BANDS, RISKS, SOCKETS
from twin.planning.futures.scenario import Rules, Scenario
from twin.planning.optimiser.plant import OnProgress, optimise
from twin.planning.policies import published_model
from twin.planning.policies.comparison import compare
from twin.planning.policies.practice import most_cleanings_a_year
from twin.planning.pricing import accounts
from twin.planning.pricing.costs import Prices
from twin.planning.pricing.downtime import Downtime
from twin.planning.schedule import Horizon, WorkPlan
from twin.planning.trains import PlannedTrain
from twin.plant import Plant, Train
from twin.plant.planning import MOST_YEARS, Costs
from twin.plant.policies import OPTIMISED, Policy
from twin.store.tables import TABLES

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
    """What the steps, commands and screens plan with."""

    plant: Plant
    evidence: Evidence
    downtime: Downtime = field(default_factory=Downtime)

    @classmethod
    def load(cls, plant: Plant, read: Callable[[str], pd.DataFrame]) -> "Planner | None":
        """From tables, which `read` gives by name. None if no train has anything to project."""
        evidence = load_evidence(read) if plant.trains else None
        planner = cls(plant, evidence) if evidence else None
        if not (planner and planner.trains):
            return None
        return replace(planner, downtime=load_downtime(plant, read))

    @property
    def first_day(self) -> date:
        return self.evidence.last_day + timedelta(days=1)

    @property
    def jobs_on_record(self) -> int:
        return sum(map(len, self.evidence.past.values()))

    @cached_property
    def trains(self) -> dict[str, PlannedTrain]:
        """Those that can be planned for, by name."""
        planned = {train.name: self._planned(train) for train in self.plant.trains}
        return {name: train for name, train in planned.items() if train}

    @property
    def rules(self) -> Rules:
        """Stages that scale need more cleanings than the default allows. So unless the cap is set,
        a staged plant's calendars may have as many as it has had, and its rules any number."""
        planning, staged = self.plant.planning, any(each.is_staged for each in self.plant.trains)
        life = Life(self.plant.limits.element_life_years, planning.permutation_months)
        rules = Rules(planning.max_risk, life, planning.max_cleanings_per_year)
        if "max_cleanings_per_year" in planning.model_fields_set:
            return replace(rules, rest_days=365 // max(rules.max_cleanings, 1))
        if not staged:
            return rules
        most = max(rules.max_cleanings, most_cleanings_a_year(self.trains.values()))
        return replace(rules, max_cleanings=most, max_triggered=365)

    def scenario(self, what_if: WhatIf | None = None) -> Scenario:
        what_if, planning = what_if or WhatIf(), self.plant.planning
        costs = what_if.costs or self.plant.costs
        return Scenario(
            list(self.trains.values()),
            self.evidence.twins,
            Horizon(self.first_day, what_if.horizon_years or planning.horizon_years),
            Prices(
                costs.element,
                costs.permutation_labour,
                costs.of_work,
                planning.days_offline.model_dump(),
                costs.energy_per_kwh,
                self.downtime,
            ),
            self.rules,
            planning.members,
            self.plant.seed,
            what_if.method,
            change=ensemble.FoulingChange(
                what_if.severity, what_if.cleaning_effect, what_if.recovery
            ),
        )

    def look_ahead(self) -> dict[str, pd.DataFrame]:
        """Rows of `forecasts` and `outlook`."""
        return look_ahead(self.scenario(), self.evidence.in_words)

    def project(
        self,
        policies: Mapping[str, Policy],
        what_if: WhatIf | None = None,
        bands: tuple[str, ...] = (BANDS, SOCKETS),
    ) -> dict[str, pd.DataFrame]:
        """Project and cost policies under the same draws. Gives the tables that a refresh does.

        `bands` may also name `measure_projections`, which is not published.
        """
        scenario = self.scenario(what_if)
        tables = compare(scenario, self._plans(policies, scenario), bands)
        tables["policy_summary"]["cost_basis"] = self._cost_basis(what_if or WhatIf())
        return _as_defined(dict.fromkeys((*bands, RISKS), pd.DataFrame()) | tables)

    def compare_samplers(self, policies: Mapping[str, Policy]) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Risks and ranking by the method of van Rooij (2022)."""
        if not self.evidence.twins:
            raise UserError("The published method needs an NPD. `rotwin project` does not.")
        scenario = self.scenario()
        return published_model.compare_samplers(scenario, self._plans(policies, scenario))

    def optimise(
        self, per_train: bool | None = None, on_progress: OnProgress | None = None
    ) -> Optimised:
        """Find the plan of least total cost within the plant's limits. Writes nothing."""
        per_train = self.plant.planning.plan_per_train if per_train is None else per_train
        scenario = self.scenario()
        optimum = optimise(scenario, per_train, on_progress)
        entries = accounts.ledger(optimum.schedule, scenario.trains, scenario.prices)
        next_year = [each for each in entries if scenario.horizon.year_of(each.task.day) == 1]
        tables = {
            "optimised_plan": optimum.trains.assign(
                settings=settings_digest(self.plant), jobs_on_record=self.jobs_on_record
            ),
            "optimiser_frontier": optimum.frontier,
            "optimiser_limits": optimum.limits,
            "optimised_work": work_orders(accounts.list_work(next_year), OPTIMISED),
        }
        return Optimised(as_policy(optimum, scenario.horizon, per_train), _as_defined(tables))

    def _planned(self, train: Train) -> PlannedTrain | None:
        design = [
            StageDesign(
                stage.vessels,
                stage.elements,
                {name: self.plant.limits_of(train, number, m) for name, m in MEASURES.items()},
            )
            for number, stage in enumerate(train.stages, 1)
        ]
        planned = self.evidence.train(train.name, design, train.commissioned)
        for stage in planned.stages if planned else ():
            if stage.sockets != (elements := design[stage.number - 1].sockets):
                raise SettingsError(
                    f"{train.name} has {elements} elements in plant.toml, but its twin was "
                    "fitted with another number. Run `rotwin refresh` first."
                )
        return planned

    def _plans(self, policies: Mapping[str, Policy], scenario: Scenario) -> dict[str, WorkPlan]:
        trains = self.plant.trains
        return {name: each.work_plan(trains, scenario.horizon) for name, each in policies.items()}

    def _cost_basis(self, what_if: WhatIf) -> str:
        costs = what_if.costs or self.plant.costs
        basis = costs.currency
        if any(train.costs_are_per_vessel for train in self.plant.trains):
            basis += ", per vessel"
        if missing := [t.name for t in self.plant.trains if t.name not in self.trains]:
            basis += f", without {', '.join(missing)} (no twin)"
        unknown = [n for n, t in self.trains.items() if not any(s.kwh_per_day for s in t.stages)]
        if costs.energy_per_kwh and 0 < len(unknown) < len(self.trains):
            basis += f", without the energy of {', '.join(unknown)}"
        return basis


def _as_defined(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    return {
        name: rows.reindex(columns=list(TABLES[name].columns)) if name in TABLES else rows
        for name, rows in tables.items()
    }
