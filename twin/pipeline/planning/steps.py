"""What the planning steps do."""

from collections.abc import Callable

import pandas as pd

from twin.findings.finding import Finding
from twin.pipeline.job import Job, Result
from twin.pipeline.planning.optimised import write_plan, write_work
from twin.pipeline.planning.planner import Planner
from twin.plant.policies import load_policies


def planner_of(job: Job) -> Planner | None:
    """Loaded once for all the steps of a run."""
    return job.once(Planner, lambda: Planner.load(job.plant, job.table))


def forecast_stages(job: Job, subject: str) -> Result:
    return _untouched(job, "forecasts")


def find_outlook(job: Job, subject: str) -> Result:
    return _untouched(job, "outlook")


def _untouched(job: Job, table: str) -> Result:
    def simulated() -> dict[str, pd.DataFrame]:
        planner = planner_of(job)
        return planner.look_ahead() if planner else {}

    rows = job.once("futures with no work", simulated).get(table)
    return Result({} if rows is None or rows.empty else {table: rows})


def compare_policies(job: Job, subject: str) -> Result:
    policies, broken = load_policies(job.folder, job.plant)
    planner = planner_of(job)
    return Result(planner.project(policies) if planner else {}, errors=list(broken.values()))


def optimise_plan(
    job: Job,
    subject: str,
    per_train: bool | None = None,
    on_progress: Callable[[str, int, int], None] | None = None,
) -> Result:
    planner = planner_of(job)
    if planner is None:
        return Result()
    optimised = planner.optimise(per_train, on_progress)
    write_plan(job.folder, optimised)
    write_work(job.folder, optimised.tables["optimised_work"], job.plant.costs.currency)
    plans = optimised.tables["optimised_plan"].iloc[:-1].dropna(subset="note")
    advice = "The optimised policy is the best compromise. optimiser_limits says what would help."
    findings = [
        Finding(train, "no_safe_plan", "warning", None, None, f"At best, {note}.", advice)
        for train, note in zip(plans["train"], plans["note"], strict=True)
    ]
    # The step `advice` lists its work, today and at each refresh.
    tables = {name: rows for name, rows in optimised.tables.items() if name != "optimised_work"}
    return Result(tables, findings)
