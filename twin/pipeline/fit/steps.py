"""The steps `twin` and `backtest`."""

from collections.abc import Callable, Sequence

from threadpoolctl import threadpool_limits

from twin.errors import SettingsError, UserError
from twin.membranes.fit.plant import by_feed, fit_plant
from twin.membranes.fouling.history import History
from twin.membranes.layout import parse_layout
from twin.pipeline.fit import findings, frames
from twin.pipeline.fit.decisions import read_decisions, read_work
from twin.pipeline.fit.records import Inputs, all_logged, history_of, stored_events
from twin.pipeline.job import Job, Result
from twin.planning.futures.backtest import backtest
from twin.plant.decisions import Decision, LoggedWork


def fit_twin(job: Job, subject: str) -> Result:
    """Calibrate and replay every stage that has an NPD, and fit each feed that stages share."""
    decisions, work = _entries_if_readable(job)
    histories, errors = _histories(job, decisions)
    blooms = job.plant.feed_water.bloom_dates
    with _on_one_thread():
        fits = [(fit_plant(group, blooms), group) for group in by_feed(histories)]
    found = findings.of_decisions(job.plant, [*decisions, *work])
    if not fits:
        return Result(findings=found, errors=errors)
    tables = frames.of_fits(fits)
    fitted = [fit.plant for fit, _ in fits]
    return Result(tables, findings.of_fits(fitted, histories, tables["twin_fit"]) + found, errors)


def run_backtest(
    job: Job, subject: str, on_origin: Callable[[int, int], None] | None = None
) -> Result:
    inputs = Inputs(job, read_decisions(job.folder))
    records, errors = [], []
    for train in job.plant.trains:
        try:
            records.append(inputs.record(train, all_logged(job, train)))
        except UserError as error:
            errors.append(str(error))
    with _on_one_thread():
        table = backtest(
            [record for record in records if record],
            job.plant.planning.members,
            job.plant.seed,
            job.plant.feed_water.bloom_dates,
            on_origin,
        )
    found = findings.of_backtest(table) if job.plant.trains else []
    return Result({"backtests": table.assign(data_until=inputs.last_day)}, found, errors)


def _on_one_thread() -> threadpool_limits:
    """A fit's matrices are small. NumPy's and SciPy's threads would only wait for each other,
    which makes it several times slower."""
    return threadpool_limits(1, "blas")


def _entries_if_readable(job: Job) -> tuple[Sequence[Decision], Sequence[LoggedWork]]:
    try:
        return read_decisions(job.folder), read_work(job.folder)
    except SettingsError:  # the step `events` has reported it
        return (), ()


def _histories(job: Job, decisions: Sequence[Decision]) -> tuple[list[History], list[str]]:
    """A train whose step `events` failed goes on with the events that it last had."""
    inputs = Inputs(job, decisions)
    events = dict(iter(job.table("maintenance_events").groupby("train")))
    studied = job.table("twin_records").fillna({"stage": 1})
    twinned = set(zip(studied["train"], studied["stage"], strict=True))
    histories, errors = [], []
    for train in job.plant.trains:
        own = stored_events(events[train.name]) if train.name in events else []
        for stage in range(1, len(train.stages) + 1):
            record = inputs.record(train, own, stage) if (train.name, stage) in twinned else None
            if record is None:
                continue
            try:
                for layout in filter(None, (event.layout for event in record.orders)):
                    parse_layout(layout, record.elements)
            except ValueError as error:
                errors.append(f"{train.name} has no twin: {error}")
                continue
            if history := history_of(job, record):
                histories.append(history)
    return histories, errors
