"""The step `advice`: the plan in force, its work list, and each train's next work."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property
from math import ceil, inf
from typing import Any

import pandas as pd

from twin.errors import UserError
from twin.membranes.actions import CLEANINGS
from twin.pipeline.fit.records import condition_of, diagnoses_of
from twin.pipeline.job import Job, Result
from twin.pipeline.planning.downtime import load_downtime
from twin.pipeline.planning.in_force import (
    InForce,
    optimiser_outdated,
    optimisers_policy,
    plan_in_force,
    settings_digest,
)
from twin.pipeline.planning.optimised import work_orders, write_work
from twin.pipeline.planning.planner import Planner
from twin.pipeline.planning.steps import planner_of
from twin.planning.advice import words
from twin.planning.advice.next_work import Assessment, assess_needs, urgency
from twin.planning.advice.standing import LEVEL_READINGS, STALE_DAYS
from twin.planning.advice.work_list import (
    DECIDING_YEARS,
    TrainPlan,
    TrainWork,
    missed_openings,
    plan_work,
    usual_cleaning,
)
from twin.planning.advice.years import plan_years
from twin.planning.futures.evidence import Evidence
from twin.planning.futures.outlook import EDGES
from twin.planning.futures.scenario import Draws, Scenario
from twin.planning.pricing import accounts
from twin.planning.schedule import Horizon, Trigger
from twin.planning.trains import PlannedStage, PlannedTrain
from twin.plant import Plant, Train
from twin.plant.policies import OPTIMISED, Policy
from twin.stats.arrays import Array
from twin.store.tables import TABLES


def advise_trains(job: Job, subject: str) -> Result:
    plant, as_of = job.plant, _as_of(job)
    known, assessed, rows = planner_of(job), {}, {}
    for name, found in _assess(job, as_of, known):
        if isinstance(found, Assessment):
            assessed[name] = found
        else:
            rows[name] = found
    if not (plant.trains and as_of):
        return Result({"next_work": _ranked(plant, rows, {})})

    first_day = as_of + timedelta(1)
    blank = Evidence(as_of, as_of, [], {})
    planner = known or Planner(plant, blank, load_downtime(plant, job.table))
    fleet = _Fleet(planner, first_day, assessed, _fouling_per_day(job))
    chosen = plan_in_force(job.folder, plant, job.until)
    work, years = fleet.follow(chosen.policy)
    for train in plant.trains:
        own, currency = work[train.name], plant.costs.currency
        if train.name in assessed:
            rows[train.name] = words.as_row(assessed[train.name], own, train.is_staged, currency)
        rows[train.name] |= words.job_columns(own.job, currency) | {"policy": chosen.name}
    for name, day in fleet.missed(chosen.policy).items():
        rows[name]["reason"] += f" {words.missed(day)}"
    jobs = planner.jobs_on_record
    outdated = optimiser_outdated(job.table("optimised_plan"), plant, first_day, jobs)
    tables = {
        "next_work": _ranked(
            plant, rows, {n: urgency(x, work[n].job) for n, x in assessed.items()}
        ),
        "work_list": _work_list(work, chosen.name, first_day),
        "plan_years": years.assign(policy=chosen.name).reindex(
            columns=list(TABLES["plan_years"].columns)
        ),
        "plan_in_force": _described(chosen, plant, first_day, outdated),
    }
    if optimised := optimisers_policy(job.folder, plant, job.until):
        work = work if chosen.name == OPTIMISED else fleet.follow(optimised)[0]
        tables["optimised_work"] = _work_list(work, OPTIMISED, first_day)
        if job.until is None:
            write_work(job.folder, tables["optimised_work"], plant.costs.currency)
    return Result(tables, errors=[chosen.error] if chosen.error else [])


def _as_of(job: Job) -> date | None:
    """The plant's last day; or `until`, if that is before it or long after."""
    days = job.table("train_daily", columns=[])["day"]
    last = days.max().date() if len(days) else None
    if last and job.until and not 0 <= (job.until - last).days <= STALE_DAYS:
        return job.until
    return last


def _fouling_per_day(job: Job) -> dict[str, float]:
    """The most that each train's fouling has cost on one of its last days in service. The baseline
    is a median over the first days, so what fouled during those is added."""
    days = job.table("train_daily", columns=["fouling_cost", "hours_running"]).dropna()
    return {
        str(train): max(cost.tail(STALE_DAYS).max() - min(cost.head(LEVEL_READINGS).min(), 0), 0)
        for train, cost in days[days["hours_running"] > 0].groupby("train")["fouling_cost"]
    }


def _assess(
    job: Job, as_of: date | None, planner: Planner | None
) -> Iterator[tuple[str, Assessment | dict[str, Any]]]:
    """What each train's readings say or, where they say nothing, its row."""
    forecasts: defaultdict[str, dict[tuple[int, str], Array]] = defaultdict(dict)
    published = job.table("forecasts").sort_values("day")
    edges = published[list(EDGES)].to_numpy()
    for (name, *key), rows in published.groupby(["train", "stage", "measure"]).indices.items():
        forecasts[name][key[0], key[1]] = edges[rows].T
    for train in job.plant.trains:
        found, why = None, ("It has no readings.", words.CHECK_THE_DATA)
        try:
            condition = condition_of(job, train)
        except UserError as error:  # the step `events` has reported it
            condition, why = None, (str(error), "Mend its records")
        if condition:
            diagnoses = diagnoses_of(job, condition)
            planned = planner.trains.get(train.name) if planner else None
            stages = planned.stages if planned else ()
            found = assess_needs(condition, stages, forecasts[train.name], diagnoses, as_of)
        yield train.name, found or words.row_without_data(*why, as_of)


@dataclass(frozen=True, eq=False)
class _Fleet:
    """The trains from `first_day` on, ready to follow any policy."""

    planner: Planner
    first_day: date
    assessed: Mapping[str, Assessment]
    fouling_per_day: Mapping[str, float]

    @cached_property
    def scenario(self) -> Scenario:
        years = max(self.planner.plant.planning.horizon_years, DECIDING_YEARS)
        return replace(self.planner.scenario(), horizon=Horizon(self.first_day, years))

    def follow(self, policy: Policy | None) -> tuple[dict[str, TrainWork], pd.DataFrame]:
        """Each train's work, and rows of `plan_years`. The most urgent has the CIP system first."""
        scenario, plant = self.scenario, self.planner.plant
        horizon, draws = scenario.horizon, Draws(scenario)
        given = policy.work_plan(plant.trains, horizon) if policy else None
        calendars = given.schedule if given else {}
        taken = {x.day for own in calendars.values() for x in own if x.action in CLEANINGS}
        is_capped = "max_cleanings_per_year" in plant.planning.model_fields_set
        work, years = {}, []
        for train in sorted(plant.trains, key=lambda each: urgency(self.assessed.get(each.name))):
            name, modelled = train.name, self.planner.trains.get(train.name)
            planned = modelled or _without_a_model(train, self.first_day)
            triggers = {x.number: Trigger(usual_cleaning(x), {}) for x in planned.stages}
            if given:
                triggers = {
                    n: given.triggers[name, n] for n in triggers if (name, n) in given.triggers
                }
            futures = {x.number: draws.of(x) for x in planned.stages if modelled}
            calendar = calendars.get(name, [])
            plan = TrainPlan(
                planned,
                horizon,
                scenario.prices,
                scenario.rules.life,
                futures,
                triggers,
                calendar,
                taken,
                self.fouling_per_day.get(name, inf),
                scenario.rules.max_cleanings if is_capped else inf,
            )
            work[name] = plan_work(plan, self.assessed[name].needs if name in self.assessed else {})
            years += plan_years(plan, work[name])[: plant.planning.horizon_years]
            if (job := work[name].job) and job.is_cleaning:
                taken |= {job.day + timedelta(n) for n in range(ceil(job.days_offline))}
        return work, pd.DataFrame(years)

    def missed(self, policy: Policy | None) -> dict[str, date]:
        """By train, the last opening that a policy had and that is not on record."""
        if not (policy and policy.starts and policy.starts < self.first_day):
            return {}
        past = Horizon(policy.starts, self.first_day.year - policy.starts.year + 1)
        planned = policy.schedule(self.planner.plant.trains, past)
        return {
            name: task.day
            for name, train in self.planner.trains.items()
            for task in missed_openings(planned[name], train, self.first_day)
        }


def _without_a_model(train: Train, first_day: date) -> PlannedTrain:
    """Enough of it to price its work."""
    stages = [
        PlannedStage(train.name, number, stage.vessels, (0.0,) * stage.elements)
        for number, stage in enumerate(train.stages, 1)
    ]
    return PlannedTrain(train.name, stages, first_day)


def _work_list(work: Mapping[str, TrainWork], policy: str, first_day: date) -> pd.DataFrame:
    year = Horizon(first_day, 1)
    lines = [
        (entry, why)
        for own in work.values()
        for entry, why in zip(own.entries, own.whys, strict=True)
        if entry.task.day in year
    ]
    listed = accounts.list_work(entry for entry, _ in lines)
    return work_orders(listed.assign(why=[why for _, why in lines]), policy)


def _ranked(
    plant: Plant, rows: Mapping[str, dict[str, Any]], urgencies: Mapping[str, Sequence[float]]
) -> pd.DataFrame:
    names = [train.name for train in plant.trains]
    names.sort(key=lambda name: tuple(urgencies.get(name, urgency(None))))
    return pd.DataFrame(
        [rows[name] | {"train": name, "rank": n} for n, name in enumerate(names, 1)]
    )


def _described(
    chosen: InForce, plant: Plant, first_day: date, outdated: str | None
) -> pd.DataFrame:
    row = {
        "policy": chosen.name,
        "description": chosen.description,
        "chosen_by": chosen.chosen_by,
        "starts": first_day,
        "settings": settings_digest(plant),
        "optimiser_outdated": outdated,
    }
    return pd.DataFrame([row])
