"""Run plans through one ensemble, a train at a time, keeping only tallies and bands."""

import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import reduce
from operator import or_

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from twin.membranes.actions import PRESERVATION
from twin.planning.ages import Life, ages_on
from twin.planning.futures import bands
from twin.planning.futures.cheapest_day import cheapest_day_rule
from twin.planning.futures.scenario import Draws, Scenario
from twin.planning.futures.stage import Futures, StageOutcome
from twin.planning.pricing.costs import Prices, mean_price
from twin.planning.schedule import Task, Trigger, WorkPlan, in_date_order, on_stage
from twin.planning.trains import GRADES, PlannedTrain
from twin.stats.arrays import Array
from twin.stats.columns import Columns, stacked

MOST_THREADS = 8  # each holds one stage's ensemble in memory
RISKS, BANDS = "policy_risk", "projections"
SOCKETS, MEASURE_BANDS = "socket_projections", "measure_projections"
Block = tuple[str, str, int, Columns]  # a policy, a train, a stage and its rows


def threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MOST_THREADS)


@dataclass(eq=False)
class TrainOutcome:
    """One train under one plan. Arrays are by member, and `kwh` by year and member.

    `tasks` include those expected of a trigger, and `extra_cost` is what each member's triggered
    cleanings cost beyond them. `crossed` is by grade, then by stage and measure.
    """

    tasks: list[Task]
    kwh: Array
    elements_left: Array
    extra_cost: Array
    elements_at_start: float = 0.0
    days_past: float = 0.0  # a critical limit: the mean, summed over stages and measures
    crossed: dict[str, dict[tuple[int, str], NDArray[np.bool_]]] = field(
        default_factory=lambda: {grade: {} for grade in GRADES}
    )

    def risk(self, grade: str) -> float:
        """The chance that any measure of any stage passes its limit."""
        return np.count_nonzero(reduce(or_, self.crossed[grade].values())) / len(self.extra_cost)


def project(
    scenario: Scenario, plans: Mapping[str, WorkPlan], tables: Mapping[str, Collection[str]]
) -> tuple[dict[str, list[TrainOutcome]], dict[str, pd.DataFrame]]:
    """Each plan's outcomes, in the order of the trains, and the `tables` asked for each plan.

    Risks are those of the true NPD. The band is that of the NPD as it will be measured.
    """
    draws = Draws(scenario)
    with ThreadPoolExecutor(threads()) as pool:
        each = list(pool.map(lambda train: _train(draws, train, plans, tables), scenario.trains))
    blocks: dict[str, list[Block]] = {}
    for _, own in each:
        for table, block in own:
            blocks.setdefault(table, []).append(block)
    return (
        {name: [outcomes[name] for outcomes, _ in each] for name in plans},
        {table: _stack(own, scenario.method) for table, own in blocks.items()},
    )


def _train(
    draws: Draws,
    train: PlannedTrain,
    plans: Mapping[str, WorkPlan],
    tables: Mapping[str, Collection[str]],
) -> tuple[dict[str, TrainOutcome], list[tuple[str, Block]]]:
    scenario, blocks = draws.scenario, []
    horizon, members = scenario.horizon, scenario.members
    totals = {
        name: TrainOutcome(
            list(plan.schedule[train.name]),
            np.zeros((horizon.years, members)),
            np.zeros(members),
            np.zeros(members),
        )
        for name, plan in plans.items()
    }
    for stage in train.stages:
        futures = draws.of(stage)
        at_start = elements_at_start(futures, scenario.rules.life)
        for name, plan in plans.items():
            tasks = on_stage(plan.schedule[train.name], stage.number)
            if trigger := plan.triggers.get((train.name, stage.number)):
                trigger = rule_at_prices(trigger, futures, train, scenario.prices)
            wanted = [
                table
                for table in tables.get(name, ())
                if (futures.lumped if table == MEASURE_BANDS else futures.draw)
            ]
            outcome = futures.run(
                tasks,
                trigger,
                keep_npd=RISKS in wanted or BANDS in wanted,
                socket_steps=bands.socket_days(horizon) if SOCKETS in wanted else (),
                level_rows=horizon.days // bands.LEVEL_STEP_DAYS * (MEASURE_BANDS in wanted),
            )
            _add(totals[name], scenario, futures, outcome, tasks)
            totals[name].elements_at_start += at_start
            if trigger:
                _add_triggered(totals[name], scenario, train, futures, outcome, trigger)
            blocks += [
                (table, (name, train.name, stage.number, columns))
                for table, columns in _columns(futures, outcome, tasks, wanted)
            ]
    return totals, blocks


def _add(
    total: TrainOutcome,
    scenario: Scenario,
    futures: Futures,
    outcome: StageOutcome,
    tasks: list[Task],
) -> None:
    stage, horizon = futures.stage, scenario.horizon
    ages = ages_on(horizon.end, stage.ages_days, tasks, horizon.first_day)
    total.days_past += float(outcome.tallies.days_past.mean())
    total.kwh += futures.kwh(outcome)
    total.elements_left += futures.elements_left(outcome, ages, scenario.rules.life)
    for grade in GRADES:
        for measure, strain in zip(futures.measures, futures.strain(outcome, grade), strict=True):
            total.crossed[grade][stage.number, measure.name] = strain > 1


def _add_triggered(
    total: TrainOutcome,
    scenario: Scenario,
    train: PlannedTrain,
    futures: Futures,
    outcome: StageOutcome,
    trigger: Trigger,
) -> None:
    stage = futures.stage.number if len(train.stages) > 1 else None
    task = Task(scenario.horizon.first_day, trigger.action, stage=stage)
    total.tasks = in_date_order([*total.tasks, *expected_tasks(futures, outcome, task)])
    counts = outcome.tallies.counts
    total.extra_cost += (counts - counts.mean()) * mean_price(task, train, scenario.prices)


def rule_at_prices(rule: Trigger, futures: Futures, train: PlannedTrain, prices: Prices) -> Trigger:
    """A trigger as it is given or, for the cheapest day, as today's state and prices make it."""
    if not rule.is_open:
        return rule
    task = Task(futures.horizon.first_day, rule.action, stage=futures.stage.number)
    energy = prices.energy_per_kwh if futures.stage.kwh_per_day else None
    return cheapest_day_rule(futures, rule.action, mean_price(task, train, prices), energy)


def expected_tasks(futures: Futures, outcome: StageOutcome, task: Task) -> list[Task]:
    """A trigger's cleanings from `task`'s day on: one as the mean count passes each half."""
    horizon = futures.horizon
    first = horizon.index(task.day)
    so_far = np.cumsum(np.r_[0, outcome.tallies.triggered[first:]]) / futures.members
    days = np.searchsorted(so_far, np.arange(0.5, so_far[-1])) + first - 1
    return [task._replace(day=horizon.day(n), expected=True) for n in np.unique(days).tolist()]


def elements_at_start(futures: Futures, life: Life) -> float:
    """The life that a stage's elements have today, in new elements: what preserving them leaves."""
    kept = Task(futures.horizon.first_day, PRESERVATION.name, days=futures.horizon.days)
    return float(futures.elements_left(futures.run([kept]), futures.stage.ages_days, life).mean())


def _columns(
    futures: Futures,
    outcome: StageOutcome,
    tasks: Sequence[Task],
    wanted: Collection[str],
) -> Iterator[tuple[str, Columns]]:
    if RISKS in wanted:
        yield RISKS, bands.npd_risks(futures, outcome)
    if SOCKETS in wanted:
        yield SOCKETS, bands.sockets(futures, outcome, tasks)
    if MEASURE_BANDS in wanted:
        yield MEASURE_BANDS, bands.lumped_measures(futures, outcome)
    if BANDS in wanted:
        npd_bar = futures.as_read(0, outcome.tallies.npd_bar).astype(np.float32)
        days = bands.dates(futures.horizon, np.arange(len(npd_bar)))
        yield BANDS, {"day": days, **bands.band(npd_bar)}


def _stack(blocks: Sequence[Block], method: str) -> pd.DataFrame:
    frame = stacked(
        [
            {"policy": policy, "method": method, "train": train, "stage": stage, **columns}
            for policy, train, stage, columns in sorted(blocks, key=lambda block: block[:3])
        ]
    )
    for name in frame.select_dtypes(np.float32):
        # Single precision, rounded so that 1.3 is not shown as 1.2999999523.
        frame[name] = frame[name].astype(float).round(5)
    return frame
