"""The steps that a real plant runs weekly. The demo runs them once, so that no tab is empty."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing import get_context
from pathlib import Path

from twin.errors import UserError
from twin.pipeline.following import AFTER_POLICIES
from twin.pipeline.job import Job
from twin.pipeline.planning import OPTIMISE
from twin.pipeline.refresh import OnProgress, refresh


def weekly_steps_due(folder: Path) -> bool:
    job = Job.open(folder)
    return job.table("optimised_plan").empty or job.table("backtests").empty


def run_weekly_steps(folder: Path, on_progress: OnProgress | None = None) -> None:
    """The plan is published first, beside the other policies, as it is the first looked for."""
    failures = []
    for steps in ({OPTIMISE.name}, {step.name for step in AFTER_POLICIES}, {"backtest"}):
        failures += refresh(folder, only=steps, on_progress=on_progress).failures
    if failures:
        raise UserError("\n".join(f"Error in {each.stage}: {each.message}" for each in failures))


@contextmanager
def weekly_steps_meanwhile(folder: Path) -> Iterator[None]:
    """In a process of their own, so that the screens stay quick. Steps are safe to cut short."""
    process = get_context("spawn").Process(target=_run_and_tell, args=(folder,), daemon=True)
    process.start()
    try:
        yield
    finally:
        process.terminate()
        process.join()


def _run_and_tell(folder: Path) -> None:
    with suppress(KeyboardInterrupt):
        try:
            run_weekly_steps(folder)
            print("The optimised plan and the backtest are ready.", file=sys.stderr)
        except UserError as error:
            print(error, file=sys.stderr)
