"""Optimise a whole plant, a group of stages at a time, and gather the results as tables."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from twin.planning.futures import risk
from twin.planning.futures.projection import threads
from twin.planning.futures.scenario import Scenario
from twin.planning.optimiser.solve import (
    FRESH_MEMBERS,
    STEPS_PER_GROUP,
    Checked,
    GroupSolver,
    Problem,
    Solution,
)
from twin.planning.pricing import accounts
from twin.planning.schedule import Schedule, Task, Trigger, in_date_order, whole_trains
from twin.planning.trains import PlannedStage, PlannedTrain
from twin.stats.arrays import Array

OnProgress = Callable[[str, int, int], None]
Group = list[tuple[PlannedTrain, PlannedStage]]
FRONTIER_RISKS = (0.0, 0.01, 0.02, 0.05, 0.075, 0.1, 0.125, 0.15, 0.2, 0.3, 0.5, 0.75, 1.0)
# A smaller saving, or cut in risk, is within what the search itself may miss.
BINDING_SHARE, BINDING_RISK = 0.01, 0.02
MISSES = (
    ("max_risk", "the chance of crossing a critical limit stays above max_risk"),
    ("element_life_years", "an element outlives its life before it can be replaced"),
    ("end_state", "the steady pace cannot replace every element in time"),
)
SUMMED = ["cost", "total_cost", "new_elements", "cleanings", "permutations"]
WORST = ["oldest_element_years", "risk", "checked_risk", "risk_after"]


@dataclass(frozen=True)
class Optimum:
    """The plan, and rows for the optimiser's tables. `rules` are by train and, where it has
    several, by stage; the `schedule` has their cleanings as expected ones."""

    schedule: Schedule
    rules: Mapping[tuple[str, int | None], Trigger]
    trains: pd.DataFrame
    frontier: pd.DataFrame
    limits: pd.DataFrame


def optimise(scenario: Scenario, per_train: bool, on_progress: OnProgress | None = None) -> Optimum:
    """Plan each train apart, or all with like stages alike. Reports on the caller's thread."""
    groups: dict[tuple[str | int, ...], Group] = {}
    for train in scenario.trains:
        for stage in train.stages:
            alike = (train.name,) if per_train else (len(train.stages), stage.sockets)
            groups.setdefault((*alike, stage.number), []).append((train, stage))
    solutions = _solve_all(Problem(scenario), list(groups.values()), on_progress)
    chosen = {s: own for x in solutions for s, own in zip(x.stages, x.chosen, strict=True)}
    trains = _by_train(scenario, chosen)
    missed = {name for name, words in MISSES if any(words in (x or "") for x in trains["note"])}
    plan = _with_plant(trains).assign(starts=pd.Timestamp(scenario.horizon.first_day))
    stake = plan["total_cost"].iloc[-1]
    return Optimum(
        {train.name: _tasks(train, chosen) for train in scenario.trains},
        {
            (train.name, stage.number if train.stages[1:] else None): rule
            for train in scenario.trains
            for stage in train.stages
            if (rule := chosen[stage].rule)
        },
        plan,
        _frontier(scenario, solutions, plan.iloc[-1]),
        _limits(solutions, missed, BINDING_SHARE * stake),
    )


class _Abandoned(Exception):
    """The caller has stopped waiting."""


def _solve_all(
    problem: Problem, groups: Sequence[Group], on_progress: OnProgress | None
) -> list[Solution]:
    steps: list[str] = []
    abandoned = False

    def solve(group: Group) -> Solution:
        def on_step() -> None:
            if abandoned:
                raise _Abandoned
            steps.append(f"optimising {group[0][0].name if len(group) == 1 else 'all'}")

        return GroupSolver(problem, group, on_step).solve()

    pool = ThreadPoolExecutor(threads())
    try:
        jobs = [pool.submit(solve, group) for group in groups]
        while True:
            unfinished = wait(jobs, timeout=0.25).not_done
            if on_progress:
                doing = steps[-1] if steps else "optimising"
                on_progress(doing, len(steps), len(groups) * STEPS_PER_GROUP)
            if not unfinished:
                return [job.result() for job in jobs]
    finally:
        abandoned = True
        pool.shutdown(wait=False, cancel_futures=True)


def _tasks(train: PlannedTrain, plans: Mapping[PlannedStage, Checked]) -> list[Task]:
    by_stage = [plans[stage].tasks for stage in train.stages]
    dated = whole_trains([[task for task in own if not task.expected] for own in by_stage])
    return in_date_order([*dated, *(task for own in by_stage for task in own if task.expected)])


def _chance(strains: Iterable[Array]) -> float:
    return float((np.max(list(strains), axis=0) > 1).mean())


def _by_train(scenario: Scenario, plans: Mapping[PlannedStage, Checked]) -> pd.DataFrame:
    rows = []
    for train in scenario.trains:
        schedule, own = {train.name: _tasks(train, plans)}, [plans[s] for s in train.stages]
        row: dict[str, Any] = {
            "train": train.name,
            **accounts.counts(accounts.ledger(schedule, [train], scenario.prices)),
            **accounts.ageing(schedule, [train], scenario.horizon, scenario.rules.life),
            "total_cost": sum(each.total_cost for each in own),
            "risk": _chance(each.published for each in own),
            "checked_risk": _chance(each.fresh for each in own),
            "risk_after": _chance(each.after for each in own),
        }
        too_risky = max(row["risk"], row["checked_risk"]) > scenario.rules.max_risk
        misses = compress(MISSES, (too_risky, row["outlives_life"], row["leaves_backlog"]))
        note = "; ".join(words for _, words in misses)
        if too_risky and max(stage.limit_used for stage in train.stages) >= 1:
            note += " (the train is past one today)"
        rows.append(row | {"note": note})
    return pd.DataFrame(rows)[["train", *SUMMED, *WORST, "note"]]


def _with_plant(trains: pd.DataFrame) -> pd.DataFrame:
    """Add a last row, with the plant's sums and its worst train's risks."""
    missing = ", ".join(trains.loc[trains["note"] != "", "train"])
    whole = {
        "train": "plant",
        **{column: trains[column].sum() for column in SUMMED},
        **trains[WORST].max(),
        "note": missing and f"No plan meets the limits for {missing}",
    }
    rows = pd.concat([trains, pd.DataFrame([whole])], ignore_index=True)
    low, high = risk.interval(rows["checked_risk"], FRESH_MEMBERS)
    meets = rows["note"] == ""
    return rows.assign(
        checked_risk_low=low,
        checked_risk_high=high,
        meets_limits=meets,
        note=rows["note"].mask(meets),
    )


def _frontier(scenario: Scenario, solutions: Sequence[Solution], chosen: pd.Series) -> pd.DataFrame:
    """The chosen plan, and those that no cheaper plan matches for safety."""
    parts = {train.name: len(train.stages) for train in scenario.trains}

    def best(solution: Solution, level: float) -> Sequence[Checked]:
        def merit(plan: Sequence[Checked]) -> tuple[float, float]:
            chance = max(_chance([each.fresh]) for each in plan)
            allowed = level / parts[solution.stages[0].train]
            return max(chance - allowed, 0), sum(each.total_cost for each in plan)

        return min(solution.others, key=merit)

    points = [chosen.to_dict() | {"chosen": True}]
    for level in FRONTIER_RISKS:
        plans = {s: p for x in solutions for s, p in zip(x.stages, best(x, level), strict=True)}
        points.append(
            _with_plant(_by_train(scenario, plans)).iloc[-1].to_dict() | {"chosen": False}
        )
    rows = pd.DataFrame(points).drop_duplicates("total_cost").sort_values("total_cost")
    rows["risk"] = rows["checked_risk"]
    rows = rows[(rows["risk"] < rows["risk"].cummin().shift(fill_value=2)) | rows["chosen"]]
    low, high = risk.interval(rows["risk"], FRESH_MEMBERS)
    return rows.assign(risk_low=low, risk_high=high).reset_index(drop=True)


def _limits(solutions: Sequence[Solution], missed: set[str], least_saving: float) -> pd.DataFrame:
    rescued: dict[str, set[str]] = {}
    for solution in solutions:
        for relaxed in solution.relaxed:
            trains = rescued.setdefault(relaxed.limit_name, set())
            trains |= {stage.train for stage in solution.stages if relaxed.rescues}
    rows = pd.DataFrame([relaxed for solution in solutions for relaxed in solution.relaxed])
    names, totals = ["limit_name", "setting", "relaxed_to"], {"saving": "sum", "risk_cut": "max"}
    rows = rows.groupby(names, sort=False, as_index=False).agg(totals)
    rows["trains_rescued"] = [len(rescued[name]) for name in rows["limit_name"]]
    helps = (rows["risk_cut"] > BINDING_RISK) | (rows["trains_rescued"] > 0)
    saves = rows["saving"] > least_saving
    return rows.assign(binds=saves | helps | rows["limit_name"].isin(missed))
