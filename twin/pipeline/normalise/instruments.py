"""The step that reports on all trains' instruments together, so that one cause is one finding."""

from collections.abc import Iterator

import pandas as pd

from twin.findings.causes import SensorFinding, one_for_each_cause
from twin.pipeline.feeds import Feed, feeds, local_days
from twin.pipeline.job import Job, Result
from twin.pipeline.normalise.findings import (
    BALANCES,
    SILENT_DAY_HOURS,
    imbalances,
    sensor_faults,
    silences,
)
from twin.pipeline.normalise.hours import READY_FIGURES, step_hours
from twin.pipeline.signals import hour_edges
from twin.plant import Train
from twin.plant.signals import PressureDrop
from twin.stats.resampling import share_within

DERIVED_DROP = PressureDrop(tag=("feed less concentrate pressure",), unit="bar")
FAULT_HOURS = ["hours_stuck", "hours_out_of_range", "hours_spiking"]


def check_instruments(job: Job, _: str) -> Result:
    logging = {feed: _days_logged(job, feed) for feed in feeds(job)}
    found = [each for train in job.plant.trains for each in _of_train(job, train, logging)]
    return Result(findings=list(one_for_each_cause(found)))


def _days_logged(job: Job, feed: Feed) -> pd.DatetimeIndex:
    """A silence on any other day is a gap in the whole source, which has a finding of its own."""
    edges = hour_edges(job, [feed])
    hours = (
        pd.Series(share_within(*feed.unbroken, edges)).groupby(local_days(job, edges[:-1])).sum()
    )
    return hours.index[hours >= SILENT_DAY_HOURS]


def _of_train(
    job: Job, train: Train, logging: dict[Feed, pd.DatetimeIndex]
) -> Iterator[SensorFinding]:
    rows = job.table("signal_daily", train.name).set_index("day")
    if rows.empty:
        return
    signals = train.measured
    tags = {name: signal.tags for name, signal in signals.items()}
    tags |= {"state": train.signals.state.tags} if train.signals.state else {}
    step = step_hours(job, [tag for own in tags.values() for tag in own])

    for name in rows["signal"][rows[FAULT_HOURS].any(axis=1)].unique():
        check = rows[rows["signal"] == name]
        if name in BALANCES:
            findings = imbalances(job, train, name, check, step)
        else:
            findings = sensor_faults(job, train, name, signals.get(name, DERIVED_DROP), check, step)
        yield from (SensorFinding(each, tags.get(name, ())) for each in findings)

    if not (rows["hours_read"][rows["signal"].isin(tags)] == 0).any():
        return
    read = rows.pivot(columns="signal", values="hours_read").reindex(columns=list(tags))
    running = job.table("train_daily", train.name).set_index("day")["hours_running"]
    logged = pd.DataFrame(False, read.index, read.columns)
    for name, own in tags.items():
        for feed in feeds(job, list(own)):
            logged[name] |= read.index.isin(logging[feed])
    for each in silences(train.name, tags, read, running.reindex(read.index), logged, step):
        # A figure that is worked out elsewhere is left blank on a train's days off.
        if each.severity != "info" or each.topic not in READY_FIGURES:
            yield SensorFinding(each, tags[each.topic])
