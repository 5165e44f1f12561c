"""The steps `events`, `twin` and `backtest`."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from twin.errors import SettingsError, UserError
from twin.membranes.events.orders import merge_orders
from twin.membranes.fit.effects import build_history
from twin.membranes.fit.plant import fit_plant
from twin.membranes.forecast.backtest import backtest
from twin.membranes.fouling.history import Effect, History
from twin.membranes.layout import parse_layout
from twin.pipeline.fit import findings, frames
from twin.pipeline.fit.decisions import read_decisions
from twin.pipeline.fit.orders import logged_work
from twin.pipeline.fit.records import Inputs, stored_events
from twin.pipeline.job import Job, Result
from twin.plant.decisions import Decision


def find_events(job: Job, subject: str) -> Result:
    """One train's maintenance, logged and detected, with the effect of each event."""
    train = job.plant.train(subject)
    logged = [order for order in logged_work(job, train) if not order.doubtful]
    inputs = Inputs.read(job, read_decisions(job.folder), subject)
    record = inputs.record(train, logged)
    history = build_history(record) if record else None
    if history is None:  # the step `normalise` has said why there is no NPD
        events = frames.events(subject, [*map(Effect.unmeasured, merge_orders(logged))])
        return Result({"maintenance_events": events})
    # Work done since this train's last data is listed too, with its effect still unknown.
    since = merge_orders(order for order in logged if order.day > history.record.last_day)
    effects = [*history.effects, *map(Effect.unmeasured, since)]
    tables = {
        "maintenance_events": frames.events(subject, effects),
        "twin_records": frames.record(history),
    }
    return Result(tables, findings.of_events(history) + findings.of_verdicts(history.record))


def fit_twin(job: Job, subject: str) -> Result:
    """Calibrate and replay every train that has events, and fit the feed water they share."""
    decisions = _decisions_if_readable(job)
    histories, errors = _histories(job, decisions)
    if not histories:
        return Result(errors=errors)
    fit = fit_plant(histories, job.plant.feed_water.bloom_dates)
    tables = frames.of_fit(fit, histories)
    found = findings.of_fit(fit.plant, histories, tables["twin_fit"])
    return Result(tables, found + findings.of_decisions(job.plant, decisions), errors)


def run_backtest(
    job: Job, subject: str, on_origin: Callable[[int, int], None] | None = None
) -> Result:
    inputs = Inputs.read(job, read_decisions(job.folder))
    records, errors = [], []
    for train in job.plant.trains:
        try:
            records.append(inputs.record(train, logged_work(job, train)))
        except UserError as error:
            errors.append(str(error))
    table = backtest(
        [record for record in records if record],
        job.plant.planning.members,
        job.plant.seed,
        job.plant.feed_water.bloom_dates,
        on_origin,
    )
    found = findings.of_backtest(table) if job.plant.trains else []
    return Result({"backtests": table.assign(data_until=inputs.last_day)}, found, errors)


def _decisions_if_readable(job: Job) -> Sequence[Decision]:
    try:
        return read_decisions(job.folder)
    except SettingsError:  # the step `events` has reported it
        return ()


def _histories(job: Job, decisions: Sequence[Decision]) -> tuple[list[History], list[str]]:
    """A train whose step `events` failed goes on with the events that it last had."""
    inputs = Inputs.read(job, decisions)
    events, studied = job.table("maintenance_events"), set(job.table("twin_records")["train"])
    histories, errors = [], []
    for train in job.plant.trains:
        own = stored_events(events[events["train"] == train.name])
        record = inputs.record(train, own) if train.name in studied else None
        if record is None:
            continue
        try:
            for layout in filter(None, (event.layout for event in own)):
                parse_layout(layout, train.elements)
        except ValueError as error:
            errors.append(f"{train.name} has no twin: {error}")
            continue
        if history := build_history(replace(record, orders=()), record.orders):
            histories.append(history)
    return histories, errors
