"""What a DAG file is told, and how its requests are answered. Airflow itself is in tests/system."""

import sys
from types import SimpleNamespace

import pytest

from tests.system.test_airflow import NO_TRAINS
from twin.pipeline.plan import STEPS
from twin.pipeline.step import upstream
from twin.scheduling.description import dag_file, graphs
from twin.scheduling.tasks import answer


def test_each_task_follows_all_that_write_what_it_reads_and_the_gate():
    after = {step["name"]: set(step["after"]) for step in graphs()["daily"]}

    def ancestors(name):
        return after[name].union(*map(ancestors, after[name]))

    (gate,) = (step.name for step in STEPS if step.gate)
    for step in STEPS:
        assert {each.name for each in upstream(step, STEPS)} <= ancestors(step.name)
        assert gate in ancestors(step.name) or step.name in {gate, *ancestors(gate)}
    assert "twin" not in ancestors("pumps")


def test_a_dag_file_from_another_release_still_refreshes_everything(tmp_path, query):
    (tmp_path / "plant.toml").write_text(NO_TRAINS)
    old = {"name": "gone", "over": "plant", "gate": False, "after": []}
    run = answer({"task": "begin", "folder": str(tmp_path)})["value"]
    request = {"folder": str(tmp_path), "run": run, "cycle": "daily", "graph": [old]}

    assert answer(request | {"task": "step", "step": "gone", "subject": "plant"}) == {}
    assert "--write-dag" in answer(request | {"task": "publish"})["warnings"][0]
    assert len(query(tmp_path, "FROM ramd_indices")) == 2


def test_only_a_file_that_it_wrote_is_written_over(tmp_path, rotwin):
    (tmp_path / "plant.toml").write_text(NO_TRAINS)
    theirs, ours = tmp_path / "theirs.py", tmp_path / "ours.py"
    theirs.write_text("# mine")

    codes = [rotwin("airflow", tmp_path, "--write-dag", f).exit_code for f in (ours, ours, theirs)]

    assert codes == [0, 0, 1]
    assert theirs.read_text() == "# mine"


def test_an_airflow_that_is_too_old_is_told_so(monkeypatch):
    monkeypatch.setitem(sys.modules, "airflow", SimpleNamespace(__version__="3.1.8"))
    with pytest.raises(ImportError, match=r"need Airflow 3\.2 or later, and this is 3\.1\.8"):
        exec(dag_file([]), {})
