"""Run the steps and publish. Airflow calls `begin`, `run_step` and `finish` as its tasks."""

import logging
from collections.abc import Callable, Collection, Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, date, datetime
from functools import partial
from pathlib import Path
from time import perf_counter
from uuid import uuid4

from connectors.errors import SourceError
from twin.errors import SettingsError, UserError
from twin.pipeline import weekly
from twin.pipeline.alerts import send_alerts
from twin.pipeline.finding_history import last_data_day
from twin.pipeline.job import WHOLE_PLANT, Job, Result
from twin.pipeline.plan import BY_NAME, STEPS
from twin.pipeline.publish import findings_frame, publish, published_frames
from twin.pipeline.stamps import inputs_of, standing_stamp, write_stamp
from twin.pipeline.step import Step
from twin.pipeline.upkeep import prepare_store
from twin.pipeline.workers import Compute, Workers, in_this_process
from twin.store.files import DamagedFileError
from twin.store.layout import STAND_IN, WAREHOUSE
from twin.store.lock import writer_lock
from twin.store.results import part_name, remove_results_except, replace_results, result_files
from twin.store.runs import Outcome, record_outcome

log = logging.getLogger(__name__)

TASK_WAIT_SECONDS = 1800  # a scheduled task waits for a refresh that someone started by hand
OnProgress = Callable[[str, int, int], None]  # what is being done, steps done, steps in all


@dataclass(frozen=True)
class Summary:
    outcomes: list[Outcome]
    warnings: list[str]

    @property
    def failures(self) -> list[Outcome]:
        return [outcome for outcome in self.outcomes if outcome.failed]


def refresh(
    folder: Path | str,
    until: date | None = None,
    only: Collection[str] | None = None,
    on_progress: OnProgress | None = None,
) -> Summary:
    """Run every daily step, or those named in `only`, and publish what could be computed."""
    job = Job.open(folder, until, new_run_id())
    steps = STEPS if only is None else [s for s in BY_NAME.values() if s.name in only]
    return _run_all(job, steps, on_progress, alert=only is None)


def run_and_publish(folder: Path | str, step: Step | str, *then: Step | str) -> Summary:
    """Run one step or more on the data of the last refresh, and publish."""
    steps = [BY_NAME[each] if isinstance(each, str) else each for each in (step, *then)]
    return _run_all(_as_last_refreshed(folder), steps, None, alert=False)


def republish(folder: Path | str) -> Summary:
    """Build the warehouse again from the stored results, as after an acknowledgement."""
    return _run_all(_as_last_refreshed(folder), [], None, alert=False)


def begin(folder: Path | str, until: date | None = None, run: str | None = None) -> Job:
    """Check the settings and tidy the store before a scheduler's run."""
    job = Job.open(folder, until, run or new_run_id())
    with writer_lock(job.folder, wait_seconds=TASK_WAIT_SECONDS):
        _tidy(job)
    return job


def run_step(job: Job, step: Step | str, subject: str) -> Outcome:
    """Run one task of a scheduler's run. Raises SettingsError if the run must not go on."""
    step = BY_NAME[step] if isinstance(step, str) else step
    with writer_lock(job.folder, part_name(step.name, subject), TASK_WAIT_SECONDS):
        # A killed task cannot report itself, and the run still publishes.
        cut_short = "it started but did not finish: it was killed, or ran out of time."
        record_outcome(
            job.store,
            Outcome(job.run, step.name, subject, datetime.now(UTC), 0, "failed", 0, cut_short),
        )
        return _run(job, step, subject, inputs=_inputs(job, step))


def finish(job: Job, alert: bool = True) -> list[str]:
    """Publish a scheduler's run and send its alerts. Returns warnings about either."""
    with writer_lock(job.folder, wait_seconds=TASK_WAIT_SECONDS):
        return _finish(job, alert)


def new_run_id() -> str:
    return f"{datetime.now(UTC):%Y%m%dT%H%M%S}-{uuid4().hex[:6]}"


def _as_last_refreshed(folder: Path | str) -> Job:
    info = Job.open(folder).table("plant_info")
    if info.empty:
        raise UserError(f"{folder} has no results yet. Run `rotwin refresh` on it first.")
    until = info["until_day"].dropna()
    return Job.open(folder, until.iloc[0].date() if len(until) else None, new_run_id())


def _run_all(
    job: Job, steps: Sequence[Step], on_progress: OnProgress | None, alert: bool
) -> Summary:
    total = sum(len(step.subjects(job.plant)) for step in steps) + 1
    report = on_progress or (lambda doing, done, total: None)
    outcomes: list[Outcome] = []
    by_train = [step for step in steps if step.over == "train"]

    def announce(step: Step, subjects: list[str], done: int) -> None:
        if done < len(subjects):
            report(f"{step.name} {subjects[done]}", len(outcomes) + done, total)

    with writer_lock(job.folder), closing(Workers(job)) as workers:
        _tidy(job)
        for step in steps:
            subjects = step.subjects(job.plant)
            task = partial(_run, job, step, inputs=_inputs(job, step))
            done: dict[str, Outcome] = {}
            announce(step, subjects, 0)
            for outcome in (
                workers.each(subjects, task) if step in by_train else map(task, subjects)
            ):
                done[outcome.subject] = outcome
                announce(step, subjects, len(done))
            outcomes += map(done.__getitem__, subjects)
            if [step] == by_train[-1:]:
                workers.close()  # the whole plant's steps need the memory
        report("publish", len(outcomes), total)
        return Summary(outcomes, _finish(job, alert))


def _inputs(job: Job, step: Step) -> str | None:
    """Only daily steps are ever skipped: the others run because someone asked."""
    if step not in STEPS:
        return None
    try:
        sunday = weekly.sunday_of(job, step)
        return weekly.inputs_by(job, step, sunday) if sunday else inputs_of(job, step)
    except (OSError, DamagedFileError):  # the step will meet the same, and say so
        return None


def _tidy(job: Job) -> None:
    prepare_store(job)
    parts = {part_name(s.name, each) for s in BY_NAME.values() for each in s.subjects(job.plant)}
    remove_results_except(job.store, parts)


def _finish(job: Job, alert: bool) -> list[str]:
    """The alerts go out even if the warehouse cannot be replaced."""
    job.memo.clear()  # publishing needs the memory
    job.by_train.clear()
    frames = published_frames(job)
    try:
        publish(job, frames)
    finally:
        warnings = send_alerts(job, frames["findings"]) if alert and job.until is None else []
    if (job.folder / STAND_IN).exists():
        warnings.append(
            f"Another program has {job.folder / WAREHOUSE} open, or this user may not write it, so "
            "that file still holds older results. ro-twin's commands and app show the new ones. "
            "Close the program, such as a SQL client, and the next refresh replaces the file."
        )
    return warnings


def _store_results(
    job: Job, step: Step, subject: str, inputs: str | None, result: Result
) -> tuple[int, list[str]]:
    found = {"findings": findings_frame(result.findings)} if result.findings else {}
    replace_results(job.store, part_name(step.name, subject), result.tables | found)
    job.once((_drop_moved, step.name), lambda: _drop_moved(job, step))
    rows = sum(map(len, result.tables.values())) if result.rows is None else result.rows
    if inputs is not None or step not in STEPS:
        day = date.max if step in STEPS else last_data_day(job.folder) or date.min
        write_stamp(job, step, subject, None if result.errors else inputs, rows, day)
    return rows, result.errors


def _drop_moved(job: Job, step: Step) -> None:
    """An earlier release may have had another step write this one's tables."""
    for other in (each for each in BY_NAME.values() if each.over == "plant" and each.writes):
        for table in set(step.writes) - set(other.writes):
            for path in result_files(job.store, table, part_name(other.name, WHOLE_PLANT)):
                path.unlink(missing_ok=True)


def _run(
    job: Job, step: Step, subject: str, compute: Compute = in_this_process, *, inputs: str | None
) -> Outcome:
    """Run a step, unless its results stand. If it fails, its last results stay."""
    started, clock = datetime.now(UTC), perf_counter()
    rows, stop, standing = 0, None, None
    errors: list[str]
    try:
        standing = standing_stamp(job, step, subject, inputs)
        if standing:
            rows, errors = standing.rows, []
        else:
            if sunday := weekly.sunday_of(job, step):
                compute = partial(weekly.run_by, sunday)
            rows, errors = _store_results(job, step, subject, inputs, compute(job, step, subject))
    except (UserError, SourceError) as error:
        errors = [str(error)]
        stop = error if step.gate and isinstance(error, SettingsError) else None
    except OSError as error:
        errors = [f"{error}. Check the free disk space and the permissions of {job.folder}."]
    except Exception as error:  # one train's trouble must not keep the others from publishing
        log.debug("%s failed on %s", step.name, subject, exc_info=True)
        errors = [
            f"unexpected {type(error).__name__}: {error}. This is a fault in ro-twin: "
            "run again with ROTWIN_DEBUG=1 and report the output."
        ]
    status, message = ("failed", "\n".join(errors)) if errors else ("ok", None)
    seconds = perf_counter() - clock
    outcome = Outcome(
        job.run, step.name, subject, started, seconds, status, rows, message, bool(standing)
    )
    record_outcome(job.store, outcome)
    if stop:
        raise stop
    return outcome
