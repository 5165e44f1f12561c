"""The DAGs under a real scheduler, started by `rotwin airflow`."""

import ast
import socket
import subprocess
import sys
from datetime import datetime
from zoneinfo import ZoneInfo

import psutil
import pytest

from tests.system.plants import small_plant
from tests.system.processes import family, listening
from tests.system.scheduler import environment, scheduler

pytestmark = pytest.mark.xdist_group("store")  # a large group, so this slow test starts early

NO_TRAINS = """\
name = "Rates alone"

[[subsystems]]
name = "Pumps"
units = 2
required = 1
failures_per_day = 0.01
repairs_per_day = 0.5
"""


def failed(states):
    return {task for task, state in states.items() if state == "failed"}


def test_one_airflow_serves_plants_in_good_and_bad_order(tmp_path, query):
    """One test, as starting Airflow is slow."""
    limping = small_plant(tmp_path / "north {{ site }}")
    (limping / "inspections.csv").write_text("these,are,no\nweighings,at,all\n")
    mistagged = small_plant(tmp_path / "mistagged")
    settings = mistagged / "plant.toml"
    settings.write_text(settings.read_text().replace("_DP", "_DPP"))
    broken, rates = tmp_path / "broken", tmp_path / "rates"
    for folder, text in ((broken, 'name = "Broken"\ntimezome = "UTC"'), (rates, NO_TRAINS)):
        folder.mkdir()
        (folder / "plant.toml").write_text(text)

    folders = [broken, limping, mistagged, rates]
    with scheduler(folders, tmp_path / "airflow", environment()) as airflow:
        for name in ("north_site_", "mistagged", "broken", "rates"):
            airflow.unpause(f"{name}_daily")

        # Broken settings fail their own plant at once, and hide no DAG.
        dags = airflow.dags()
        assert len(dags) == 8
        assert {dag["max_active_runs"] for dag in dags.values()} == {1}
        assert "timezome" in dags["broken_daily"]["description"]
        assert airflow.ended("broken_daily")["state"] == "failed"
        assert failed(airflow.states("broken_daily")) == {
            ("begin", None),
            ("some_task_failed", None),
        }

        # A wrong tag stops the run, as it does on the command line.
        assert airflow.ended("mistagged_daily")["state"] == "failed"
        assert airflow.states("mistagged_daily")["publish", None] == "skipped"
        assert not (mistagged / "warehouse.duckdb").exists()

        # With no source and no train to map over, the rest still runs.
        assert airflow.ended("rates_daily")["state"] == "success"
        assert len(query(rates, "FROM ramd_indices")) == 2

        # A source that fails is retried, the rest is published, and the run shows as failed.
        run = airflow.ended("north_site__daily")
        states = airflow.states("north_site__daily")
        assert run["state"] == "failed"
        assert failed(states) == {("ingest", "weighings"), ("some_task_failed", None)}
        assert states["normalise", "RO-01"] == states["publish", None] == "success"
        ingests = airflow.tasks("north_site__daily", task_id="ingest")
        tries = {task["rendered_map_index"]: task["try_number"] for task in ingests}
        assert tries == {"historian": 1, "cmms": 1, "weighings": 3}
        assert len(query(limping, "FROM train_daily")) > 100
        assert "weighings" in set(query(limping, "FROM findings WHERE ended IS NULL")["asset"])
        due = datetime.fromisoformat(run["run_after"])
        assert due.astimezone(ZoneInfo("America/Los_Angeles")).hour == 12

        updated = {event["uri"] for event in airflow.get("assets/events")["asset_events"]}
        assert updated == {(folder / "warehouse.duckdb").as_uri() for folder in (limping, rates)}

        airflow.unpause("north_site__weekly")
        assert airflow.ended("north_site__weekly")["state"] == "success"
        assert len(query(limping, "FROM backtests"))
        assert (limping / "policies/optimised.toml").is_file()
        assert list(limping.rglob("*.html"))

        assert listening(airflow.process) == {("127.0.0.1", airflow.port)}
        logs = [*tmp_path.glob("*.log"), *airflow.home.glob("*.log")]
        assert [log for log in logs if airflow.password in log.read_text()] == []

        parts = family(airflow.process)
        airflow.process.terminate()
        assert airflow.process.wait(120) == 0
        _, left = psutil.wait_procs(parts, timeout=10)
        assert [part for part in left if part.status() != psutil.STATUS_ZOMBIE] == []


def test_a_folder_that_is_no_plant_or_a_port_in_use_starts_nothing(tmp_path, rotwin):
    home = tmp_path / "airflow"
    no_plant = rotwin("airflow", tmp_path, "--home", home)
    (tmp_path / "plant.toml").write_text(NO_TRAINS)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        in_use = rotwin("airflow", tmp_path, "--home", home, "--port", taken.getsockname()[1])

    assert (no_plant.exit_code, in_use.exit_code) == (2, 1)
    assert "has no plant.toml" in no_plant.stderr
    assert "--port" in in_use.stderr
    assert not home.exists()


def test_a_written_dag_runs_in_an_airflow_with_packages_named_as_ours(tmp_path, rotwin, query):
    plant, dags = tmp_path / "rates", tmp_path / "dags"
    plant.mkdir()
    (plant / "plant.toml").write_text(NO_TRAINS)
    assert rotwin("airflow", plant, "--write-dag", dags / "ro_twin.py").exit_code == 0
    nodes = list(ast.walk(ast.parse((dags / "ro_twin.py").read_text())))
    imported = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    imported += [name.name for node in nodes if isinstance(node, ast.Import) for name in node.names]
    assert {name.split(".")[0] for name in imported} - sys.stdlib_module_names == {"airflow"}
    for name in ("connectors", "twin"):
        (dags / name).mkdir()
        (dags / name / "__init__.py").write_text("raise ImportError('the user has one too')")
    env = environment() | {
        "AIRFLOW_HOME": str(tmp_path),
        "AIRFLOW__CORE__LOAD_EXAMPLES": "false",
        "PYTHONPATH": str(dags),
    }

    for command in (["db", "migrate"], ["dags", "test", "rates_daily"]):
        done = subprocess.run(
            [sys.executable, "-m", "airflow", *command], env=env, cwd=dags, capture_output=True
        )
        assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]

    assert len(query(plant, "FROM ramd_indices")) == 2
