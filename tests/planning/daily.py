"""A train's plan from its readings alone, under the cheapest-day rule, with no store."""

from dataclasses import replace
from datetime import timedelta

from twin.planning.advice.work_list import TrainPlan
from twin.planning.ages import Life
from twin.planning.futures.evidence import stages_of
from twin.planning.futures.stage import Futures
from twin.planning.pricing.costs import Prices
from twin.planning.schedule import Horizon, Task, Trigger
from twin.planning.trains import PlannedTrain


def plan_of(condition, price=400, energy_per_kwh=None, as_of=None, members=64, **by_stage):
    """`by_stage` gives a field of `PlannedStage` for each stage in turn."""
    record = condition.record
    stages = [
        replace(stage, **{name: values[n] for name, values in by_stage.items()})
        for n, stage in enumerate(stages_of(condition))
    ]
    past = [Task(each.day, each.action, stage=each.stage) for each in record.orders]
    horizon = Horizon((as_of or record.last_day) + timedelta(1), 2)
    return TrainPlan(
        PlannedTrain(record.name, stages, record.first_day, past),
        horizon,
        Prices(0, 0, {"C1": price}, {"C1": 0.25}, energy_per_kwh),
        Life(10, ()),
        {stage.number: Futures(stage, horizon, members, 0) for stage in stages},
        {stage.number: Trigger("C1", {}) for stage in stages},
    )
