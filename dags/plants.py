"""Airflow DAGs, one daily and one weekly, for each plant folder named in ROTWIN_PLANTS.

Wiring only: a task calls one step, and all that passes between tasks is names and counts.
"""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, timedelta
from hashlib import sha256
from itertools import pairwise
from pathlib import Path
from typing import Any

from airflow.sdk import DAG, Asset, CronTriggerTimetable, get_current_context, task
from airflow.sdk.exceptions import AirflowFailException, AirflowSkipException

from twin.errors import SettingsError, UserError
from twin.pipeline import refresh
from twin.pipeline.job import WHOLE_PLANT, Job
from twin.pipeline.plan import ON_DEMAND, STEPS
from twin.pipeline.step import Step
from twin.plant import load_plant
from twin.store.layout import WAREHOUSE

# In the plant's time zone, and clear of the hour that daylight saving skips or repeats.
DAILY = os.environ.get("ROTWIN_DAILY_CRON", "30 4 * * *")
WEEKLY = os.environ.get("ROTWIN_WEEKLY_CRON", "0 12 * * 0")
TASK_DEFAULTS = {
    "retries": 2,
    "execution_timeout": timedelta(minutes=int(os.environ.get("ROTWIN_TASK_MINUTES", "120"))),
}


def plant_folders() -> dict[str, Path]:
    """The folders by the name that their DAGs take: the folder's own, made unique if need be."""
    folders: dict[str, Path] = {}
    entries = filter(None, map(str.strip, os.environ.get("ROTWIN_PLANTS", "").split(os.pathsep)))
    for folder in dict.fromkeys(Path(entry).resolve() for entry in entries):
        name = re.sub(r"[^\w-]+", "_", folder.name)[:100]
        if name in folders:
            name += "_" + sha256(bytes(folder)).hexdigest()[:6]
        folders[name] = folder
    return folders


def plant_dag(dag_id: str, folder: Path, cron: str) -> DAG:
    """An empty DAG. A plant with broken settings gets one too, whose runs fail and say why."""
    try:
        plant = load_plant(folder)
        timezone, description, tags = plant.timezone, plant.name, ["ro-twin"]
    except (UserError, OSError) as error:
        timezone, description, tags = "UTC", str(error), ["ro-twin", "broken settings"]
    return DAG(
        dag_id,
        description=description,
        tags=tags,
        schedule=CronTriggerTimetable(cron, timezone=timezone),
        start_date=datetime(2025, 1, 1),
        catchup=False,
        max_active_runs=1,
        default_args=TASK_DEFAULTS,
    )


@contextmanager
def no_retry_on_wrong_settings() -> Iterator[None]:
    try:
        yield
    except SettingsError as error:
        get_current_context()["ti"].xcom_push("stop", True)
        raise AirflowFailException(str(error)) from None


def current_job(folder: Path, steps: Sequence[Step]) -> Job:
    """This run's job. Skips the task if the run never began or its settings proved wrong."""
    instance = get_current_context()["ti"]
    run = instance.xcom_pull("begin")
    gated = any(step.name == refresh.GATE for step in steps)
    if run is None or (gated and instance.xcom_pull(refresh.GATE, key="stop")):
        raise AirflowSkipException("An earlier task stopped this run.")
    return Job.open(folder, run=run)


def refresh_tasks(name: str, folder: Path, steps: Sequence[Step]) -> list[Any]:
    """Begin, the steps in order, publish. Each goes ahead even if the one before it failed."""

    @task
    def begin() -> str:
        with no_retry_on_wrong_settings():
            return refresh.begin(folder).run

    @task
    def subjects(step: str) -> list[str]:
        return refresh.BY_NAME[step].subjects(load_plant(folder))

    @task(trigger_rule="all_done")
    def run_step(step: str, subject: str) -> dict[str, float]:
        with no_retry_on_wrong_settings():
            outcome = refresh.run_step(current_job(folder, steps), step, subject)
        if outcome.failed:
            raise UserError(f"{step} failed for {subject}: {outcome.message}")
        return {"rows": outcome.rows, "seconds": outcome.seconds}

    warehouse = Asset(f"{name}_warehouse", (folder / WAREHOUSE).as_uri())

    @task(trigger_rule="all_done", outlets=[warehouse])
    def publish() -> None:
        for warning in refresh.finish(current_job(folder, steps), alert=steps is STEPS):
            print(warning)

    tasks = [begin()]
    lists: dict[str, Any] = {}
    for step in steps:
        runner = run_step.override(task_id=step.name)
        if step.over == "plant":
            tasks.append(runner(step.name, WHOLE_PLANT))
            continue
        if step.over not in lists:
            lists[step.over] = subjects.override(task_id=f"list_{step.over}s")(step.name)
            tasks[0] >> lists[step.over]
        runner = runner.override(map_index_template="{{ task.op_kwargs.subject }}")
        tasks.append(runner.partial(step=step.name).expand(subject=lists[step.over]))
    tasks.append(publish())
    for earlier, later in pairwise(tasks):
        earlier >> later
    return tasks


def fail_with_any_task(dag: DAG) -> None:
    """A run takes its state from its last tasks, so publishing alone would hide a failure."""

    @task(trigger_rule="one_failed", retries=0)
    def some_task_failed() -> None:
        raise AirflowFailException("See the log of the task that failed.")

    list(dag.tasks) >> some_task_failed()


def daily_dag(name: str, folder: Path) -> DAG:
    with plant_dag(f"{name}_daily", folder, DAILY) as dag:
        refresh_tasks(name, folder, STEPS)
        fail_with_any_task(dag)
    return dag


def weekly_dag(name: str, folder: Path) -> DAG:
    @task.sensor(mode="reschedule", poke_interval=30, timeout=12 * 3600)
    def refreshed() -> bool:
        instance = get_current_context()["ti"]
        under_way = instance.get_dr_count(f"{name}_daily", states=["queued", "running"])
        return (folder / WAREHOUSE).exists() and not under_way

    @task
    def report() -> list[str]:
        from app.report import write_report

        return [str(path) for path in write_report(folder)]

    with plant_dag(f"{name}_weekly", folder, WEEKLY) as dag:
        tasks = refresh_tasks(name, folder, ON_DEMAND)
        refreshed() >> tasks[0]
        tasks[-1] >> report()
        fail_with_any_task(dag)
    return dag


# Airflow collects every DAG that was opened in a `with` block.
for _name, _folder in plant_folders().items():
    daily_dag(_name, _folder)
    weekly_dag(_name, _folder)
