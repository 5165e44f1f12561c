"""The step `events`: what was done to one train, and its measures in that light."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from twin.membranes.actions import PERMUTATION
from twin.membranes.checks import work
from twin.membranes.events.assess import assess, idle_verdicts
from twin.membranes.events.condition import Condition, Trend
from twin.membranes.events.orders import merge_orders, witnessed
from twin.membranes.events.record import Event
from twin.membranes.fouling.diagnosis import Diagnosis
from twin.membranes.fouling.history import Effect, History
from twin.membranes.measures import PERMEABILITY
from twin.pipeline.fit import findings
from twin.pipeline.fit.daily import DailyRows
from twin.pipeline.fit.decisions import read_decisions
from twin.pipeline.fit.records import Inputs, all_logged, diagnoses_of, history_of
from twin.pipeline.job import Job, Result
from twin.plant import Train
from twin.stats.arrays import Array
from twin.store.tables.stages import MEASURED


def find_events(job: Job, subject: str) -> Result:
    train = job.plant.train(subject)
    job.by_train.pop(subject, None)
    logged = all_logged(job, train)
    inputs = Inputs(job, read_decisions(job.folder), subject)
    record = inputs.train_record(train, logged)
    # Work done since this train's last data is listed too, with its effect still unknown.
    later = [each for each in logged if not (record and each.day <= record.last_day)]
    sure = merge_orders(each for each in later if not each.doubtful)
    doubtful = [each for each in later if each.doubtful]
    confirmed, undecided = witnessed(doubtful, [], sure, inputs.verdicts(train))
    rows = [_event(train, event, {}, None) for event in (*sure, *confirmed)]
    if record is None:
        return Result(
            {
                "maintenance_events": pd.DataFrame(rows),
                "doubtful_orders": _undecided(train, undecided),
            },
            work.doubtful_orders(train.name, undecided),
        )

    condition = job.once_for(subject, Condition, lambda: assess(record, job.checkpoints))
    histories = _histories(inputs, train, condition.events)
    effects = {
        stage: {_identity(effect.event): effect for effect in history.effects}
        for stage, history in histories.items()
    }
    rows += [_event(train, event, effects, condition) for event in condition.events]
    undecided += condition.unwitnessed
    tables = {
        "maintenance_events": pd.DataFrame(rows),
        "doubtful_orders": _undecided(train, undecided),
        "twin_records": pd.DataFrame(map(_twin_record, histories.values())),
        "stage_daily": _stage_daily(inputs.measured.get(subject), condition),
        "diagnoses": pd.DataFrame(
            _diagnosis(condition, each) for each in diagnoses_of(job, condition)
        ),
        "stage_levels": pd.DataFrame(
            row for trend in condition.trends.values() for row in _levels(condition, trend)
        ),
    }
    found = work.findings(condition, rows, train.elements)
    found += work.doubtful_orders(train.name, undecided)
    return Result(
        tables, found + findings.of_verdicts(subject, idle_verdicts(record, job.checkpoints))
    )


def _undecided(train: Train, orders: Sequence[Event]) -> pd.DataFrame:
    rows = [(train.name, each.day, each.action, each.stage, each.evidence) for each in orders]
    return pd.DataFrame(rows, columns=["train", "day", "action", "stage", "evidence"])


def _histories(inputs: Inputs, train: Train, events: Sequence[Event]) -> dict[int, History]:
    histories = {}
    for stage in range(1, len(train.stages) + 1):
        record = inputs.record(train, events, stage)
        if record and (history := history_of(inputs.job, record)):
            histories[stage] = history
    return histories


def _identity(event: Event) -> tuple[object, ...]:
    return event.day, event.action, event.stage, event.evidence


def _event(
    train: Train,
    event: Event,
    effects: Mapping[int, Mapping[tuple[object, ...], Effect]],
    condition: Condition | None,
) -> dict[str, Any]:
    """NPD is summed over the stages worked on, and delta is that of the one whose NPD fell most."""
    own = [stage[_identity(event)] for stage in effects.values() if _identity(event) in stage]
    own = own or [Effect.unmeasured(event)]
    most = max(own, key=lambda each: np.nan_to_num(each.before.value - each.after.value, nan=-1e9))
    measured = (most.delta, *most.delta_range)
    delta, low, high = measured if event.action != PERMUTATION.name else [np.nan] * 3
    before, after = _permeabilities(train, event, condition) if condition else (np.nan, np.nan)
    return {key: value for key, value in vars(event).items() if key != "doubtful"} | {
        "train": train.name,
        "delta": delta,
        "delta_low": low,
        "delta_high": high,
        "delta_replayed": most.applied_delta if event.acts_as_cleaning else np.nan,
        "npd_before_bar": sum(each.before.value for each in own),
        "npd_after_bar": sum(each.after.value for each in own),
        "permeability_before_lmh_bar": before,
        "permeability_after_lmh_bar": after,
    }


def _permeabilities(train: Train, event: Event, condition: Condition) -> tuple[float, float]:
    """Before and after, weighted by membrane area."""
    runs: list[tuple[Array, float]] = [
        (
            np.array([run.before.value, run.after.value]) / trend.scale[run.first],
            train.stages[stage - 1].area_m2,
        )
        for (stage, name), trend in condition.trends.items()
        for run in trend.runs
        if name == PERMEABILITY.name and run.event == event
    ]
    if not runs:
        return np.nan, np.nan
    levels, areas = zip(*runs, strict=True)
    return tuple(np.average(levels, axis=0, weights=areas))


def _diagnosis(condition: Condition, diagnosis: Diagnosis) -> dict[str, Any]:
    record = condition.record
    return {
        "train": record.name,
        "stage": diagnosis.stage,
        "started": record.day(diagnosis.first),
        "ended": None if diagnosis.is_open else record.day(diagnosis.last),
        "cause": diagnosis.cause.name,
        "mineral": diagnosis.cause.mineral,
        "confidence": diagnosis.confidence,
        "evidence": diagnosis.evidence,
        "advice": diagnosis.advice,
        "sudden": diagnosis.sudden,
    }


def _twin_record(history: History) -> dict[str, Any]:
    return {
        "train": history.record.name,
        "stage": history.record.stage,
        "first_day": history.record.first_day,
        "last_day": history.record.day(history.last_read),
        "days_used": np.isfinite(history.npd_bar).sum(),
        "days_ignored": history.ignored_days,
    }


def _stage_daily(measured: DailyRows | None, condition: Condition) -> pd.DataFrame:
    if measured is None:
        return pd.DataFrame()
    days, columns = measured.since(condition.record.first_day), measured.columns
    values, stages = columns[PERMEABILITY.column], columns["stage"]
    baseline, cleaned = np.full((2, len(days)), np.nan)
    for (stage, name), trend in condition.trends.items():
        if name == PERMEABILITY.name:
            own = (stages == stage) & (days >= 0) & (days < condition.record.days)
            baseline[own], cleaned[own] = ([trend.baseline, trend.cleaned] / trend.scale)[
                :, days[own]
            ]
    loss = PERMEABILITY.change(values, cleaned)
    shown = {name: each for name, each in columns.items() if name in MEASURED}
    added = {"relative_permeability": values / baseline, "flow_loss": loss}
    return pd.DataFrame({"train": condition.record.name} | shown | added)


def _levels(condition: Condition, trend: Trend) -> list[dict[str, Any]]:
    warning, critical = trend.warning, trend.critical
    grades = np.where(trend.past("critical"), "critical", np.where(trend.past(), "warning", ""))
    rows = []
    for run in trend.runs:
        (started, ended), scale = condition.span(run), trend.scale[run.end - 1]
        read = run.first + np.flatnonzero(np.isfinite(trend.values[run.first : run.end]))
        rows.append(
            {
                "train": condition.record.name,
                "stage": trend.stage,
                "measure": trend.measure.name,
                "started": started,
                "ended": ended,
                "baseline": run.baseline / scale,
                "cleaned": run.cleaned / scale,
                "warning": warning[run.end - 1] / scale,
                "critical": critical[run.end - 1] / scale,
                "before": run.before.value / scale,
                "after": run.after.value / scale,
                "worked": run.worked,
                "season": trend.season[run.end - 1],
                "is_past": (str(grades[read[-1]]) or None) if len(read) else None,
            }
        )
    return rows
