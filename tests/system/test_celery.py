"""The daily DAG on two Celery workers, PostgreSQL and Redis. The oracle is `rotwin refresh`."""

import secrets
import shutil
import sys
from contextlib import ExitStack, contextmanager

import pytest

from tests.postgres import postgres
from tests.support import free_port, need
from tests.system.plants import assert_same, small_plant, tables
from tests.system.processes import family, kill_family, listening, running, wait_for, wait_to_read
from tests.system.scheduler import PRELOAD, environment, scheduler
from twin.cli import local_airflow

pytestmark = pytest.mark.xdist_group("crashes")  # a large group, so this slow test starts early

# The first task to store some of RO-02's results stops there, and says which process it is.
STALL = """
import os, pathlib, time
def stall(event, arguments, sign=pathlib.Path(__file__).with_name("stalled")):
    if event == "os.rename" and str(arguments[1]).endswith("signal_daily/normalise.RO-02.parquet"):
        if not sign.exists():
            sign.write_text(str(os.getpid()))
            time.sleep(1800)
if "worker" in sys.argv:
    sys.addaudithook(stall)
"""


@contextmanager
def redis(folder):
    port, password, log = free_port(), secrets.token_hex(12), folder / "redis.log"
    options = ["--bind", "127.0.0.1", "--port", str(port), "--requirepass", password, "--save", ""]
    with running([need("redis-server"), *options], log, cwd=folder) as process:
        wait_to_read("Ready to accept connections", process, log)
        yield f"redis://:{password}@127.0.0.1:{port}/0"


def test_two_plants_equal_a_plain_refresh_though_a_worker_is_killed(tmp_path, rotwin):
    plants = [
        small_plant(tmp_path / "north", seed=1, trains=2, pumps=2),
        small_plant(tmp_path / "south", seed=2),
    ]
    plain = [shutil.copytree(plant, tmp_path / f"plain-{plant.name}") for plant in plants]

    with ExitStack() as stack:
        env = environment() | {
            "AIRFLOW__CORE__EXECUTOR": "CeleryExecutor",
            "AIRFLOW__CELERY__BROKER_URL": stack.enter_context(redis(tmp_path)),
            "AIRFLOW__DATABASE__SQL_ALCHEMY_CONN": stack.enter_context(postgres()).create_database(
                "airflow"
            ),
            "AIRFLOW__CELERY__WORKER_CONCURRENCY": "1",
            "AIRFLOW__CELERY__SYNC_PARALLELISM": "1",
            "AIRFLOW__CELERY__OPERATION_TIMEOUT": "60",
            "AIRFLOW__CORE__PARALLELISM": "2",
            "AIRFLOW__SCHEDULER__TASK_INSTANCE_HEARTBEAT_TIMEOUT": "20",
            "AIRFLOW__SCHEDULER__TASK_INSTANCE_HEARTBEAT_TIMEOUT_DETECTION_INTERVAL": "2",
        }
        home = tmp_path / "airflow"
        airflow = stack.enter_context(scheduler(plants, home, env, preload=PRELOAD + STALL))

        env = local_airflow.environment(plants, home, airflow.port, env)
        logs = [tmp_path / "first.log", tmp_path / "second.log"]
        command = [sys.executable, "-m", "airflow", "celery", "worker", "--skip-serve-logs"]
        workers = [
            stack.enter_context(
                running([*command, "-H", log.stem, "--pid", log.with_suffix(".pid")], log, env=env)
            )
            for log in logs
        ]
        for worker, log in zip(workers, logs, strict=True):
            wait_to_read(" ready.", worker, log)
        for plant in plants:
            airflow.unpause(f"{plant.name}_daily")

        sign = home / "config/stalled"
        stalled = int(wait_for(lambda: sign.exists() and sign.read_text(), "a step to kill"))
        survivor, doomed = sorted(workers, key=lambda w: stalled in [p.pid for p in family(w)])
        kill_family(doomed)

        for plant in plants:
            run = airflow.ended(f"{plant.name}_daily")
            assert run["state"] == "success", airflow.states(f"{plant.name}_daily")
        retried = [task for task in airflow.tasks() if task["try_number"] > 1]
        assert ("normalise", "RO-02") in [(t["task_id"], t["rendered_map_index"]) for t in retried]
        assert listening(survivor) == set()

    for plant, expected in zip(plants, plain, strict=True):
        assert rotwin("refresh", expected).exit_code == 0
        assert_same(tables(plant), tables(expected))
