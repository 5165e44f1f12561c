"""Airflow DAGs for ro-twin: one daily and one weekly for each plant.

Wiring only, and it imports nothing of ro-twin: a task makes one request, and all that passes
between tasks is names and counts.
"""

import json
import os
import subprocess
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import airflow

if tuple(map(int, airflow.__version__.split(".")[:2])) < (3, 2):
    raise ImportError(
        f"ro-twin's DAGs need Airflow 3.2 or later, and this is {airflow.__version__}. Upgrade "
        "Airflow, or have a task of your own run `rotwin refresh` each day."
    )

from airflow.sdk import DAG, Asset, CronTriggerTimetable, get_current_context, task
from airflow.sdk.exceptions import AirflowFailException, AirflowSkipException

Message = dict[str, Any]
Ask = Callable[[Message], Message]

# In the plant's time zone, and clear of the hour that daylight saving skips or repeats.
CRONS = {
    "daily": os.environ.get("ROTWIN_DAILY_CRON", "30 4 * * *"),
    "weekly": os.environ.get("ROTWIN_WEEKLY_CRON", "0 12 * * 0"),
}
TASK_DEFAULTS = {
    "retries": 2,
    "execution_timeout": timedelta(minutes=int(os.environ.get("ROTWIN_TASK_MINUTES", "120"))),
}


def through(python: str) -> Ask:
    """Ask the ro-twin of another environment. With -I, nothing on Airflow's path can shadow it."""

    def ask(request: Message) -> Message:
        command = [python, "-I", "-m", "twin.scheduling.tasks"]
        done = subprocess.run(command, input=json.dumps(request), stdout=subprocess.PIPE, text=True)
        if done.returncode:
            raise RuntimeError(f"{python} ended with status {done.returncode}. See the log above.")
        return json.loads(done.stdout.splitlines()[-1])

    return ask


def add_dags(plants: list[Message], graphs: dict[str, list[Message]], ask: Ask) -> None:
    """Airflow collects every DAG that was opened in a `with` block."""
    for plant in plants:
        with _dag(plant, "daily") as dag:
            _refresh_tasks(plant, "daily", graphs["daily"], ask)
            _fail_with_any_task(dag)
        with _dag(plant, "weekly") as dag:
            _weekly_tasks(plant, graphs["weekly"], ask)
            _fail_with_any_task(dag)


def _dag(plant: Message, cycle: str) -> DAG:
    return DAG(
        f"{plant['name']}_{cycle}",
        description=plant["description"],
        tags=plant["tags"],
        schedule=CronTriggerTimetable(CRONS[cycle], timezone=plant["timezone"]),
        start_date=datetime(2025, 1, 1),
        catchup=False,
        max_active_runs=1,
        default_args=TASK_DEFAULTS,
    )


def _answer(ask: Ask, plant: Message, task_name: str, **arguments: Any) -> Any:
    """Wrong settings stop the run, with no retry. Any other failure is the task's own."""
    reply = ask({"task": task_name, "folder": plant["folder"], **arguments})
    for warning in reply.get("warnings", []):
        print(warning)
    if reply.get("stop"):
        get_current_context()["ti"].xcom_push("stop", True)
        raise AirflowFailException(reply["error"])
    if "error" in reply:
        raise RuntimeError(reply["error"])
    return reply.get("value")


def _refresh_tasks(plant: Message, cycle: str, graph: list[Message], ask: Ask) -> tuple[Any, Any]:
    """From `begin` to `publish`. Each task goes ahead even if one before it failed."""

    def in_this_run(task_name: str, **arguments: Any) -> Any:
        instance = get_current_context()["ti"]
        run = instance.xcom_pull("begin")
        gates = [step["name"] for step in graph if step["gate"]]
        if run is None or any(instance.xcom_pull(gate, key="stop") for gate in gates):
            raise AirflowSkipException("An earlier task stopped this run.")
        return _answer(ask, plant, task_name, run=run, cycle=cycle, graph=graph, **arguments)

    @task
    def begin() -> str:
        return _answer(ask, plant, "begin")

    @task
    def subjects(over: str) -> list[str]:
        return _answer(ask, plant, "subjects", over=over)

    @task(trigger_rule="all_done")
    def run_step(step: str, subject: str) -> dict[str, float]:
        return in_this_run("step", step=step, subject=subject)

    warehouse = Asset(f"{plant['name']}_warehouse", Path(plant["warehouse"]).as_uri())

    @task(trigger_rule="all_done", outlets=[warehouse])
    def publish() -> None:
        in_this_run("publish")

    first, last = begin(), publish()
    lists: dict[str, Any] = {}
    tasks: dict[str, Any] = {}
    for step in graph:
        name, over = step["name"], step["over"]
        named = run_step.override(task_id=name)
        if over == "plant":
            tasks[name] = named(name, over)
        else:
            if over not in lists:
                lists[over] = subjects.override(task_id=f"list_{over}s")(over)
                first >> lists[over]
            named = named.override(map_index_template="{{ task.op_kwargs.subject }}")
            tasks[name] = named.partial(step=name).expand(subject=lists[over])
        ([tasks[earlier] for earlier in step["after"]] or [first]) >> tasks[name]
        if not any(name in later["after"] for later in graph):
            tasks[name] >> last
    return first, last


def _weekly_tasks(plant: Message, graph: list[Message], ask: Ask) -> None:
    @task.sensor(mode="reschedule", poke_interval=30, timeout=12 * 3600)
    def refreshed() -> bool:
        instance = get_current_context()["ti"]
        under_way = instance.get_dr_count(f"{plant['name']}_daily", states=["queued", "running"])
        return Path(plant["warehouse"]).exists() and not under_way

    @task
    def report() -> list[str]:
        return _answer(ask, plant, "report")

    first, last = _refresh_tasks(plant, "weekly", graph, ask)
    refreshed() >> first
    last >> report()


def _fail_with_any_task(dag: DAG) -> None:
    """A run takes its state from its last tasks, so publishing alone would hide a failure."""

    @task(trigger_rule="one_failed", retries=0)
    def some_task_failed() -> None:
        raise AirflowFailException("See the log of the task that failed.")

    list(dag.tasks) >> some_task_failed()
