"""Order and skipping follow from what steps declare. The oracle is a refresh from nothing."""

import shutil
from contextlib import closing
from dataclasses import replace
from datetime import date
from graphlib import CycleError

import duckdb
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.system.plants import assert_same, small_plant, tables, take_rows
from twin.pipeline import refresh as refreshing
from twin.pipeline import workers
from twin.pipeline.job import Job, Result
from twin.pipeline.plan import BY_NAME, STEPS
from twin.pipeline.refresh import refresh
from twin.pipeline.step import HOURS, READINGS, Step, in_order, upstream
from twin.store import publishing
from twin.store.tables import TABLES

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("steps")]
ALWAYS = {"ingest", "tags"}  # they read the outside world and the clock


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = small_plant(tmp_path_factory.mktemp("steps") / "plant")
    assert refresh(folder).failures == []
    return folder


@pytest.fixture
def plant(original, tmp_path):
    return shutil.copytree(original, tmp_path / "plant")


def ran(folder):
    summary = refresh(folder)
    assert summary.failures == []
    return {outcome.stage for outcome in summary.outcomes if not outcome.skipped} - ALWAYS


@given(st.permutations(STEPS))
def test_the_order_does_not_rest_on_how_the_steps_are_listed(steps):
    ordered = in_order(steps)
    for place, step in enumerate(ordered):
        assert set(upstream(step, steps)) <= set(ordered[:place])


def test_a_circle_is_refused():
    with pytest.raises(CycleError):
        in_order([Step(a, "", reads=(b,), writes=(a,)) for a, b in ("xy", "yx")])


def test_every_table_is_written_by_one_step_or_by_publishing():
    written = [name for step in BY_NAME.values() for name in step.writes]
    assert sorted(written) == sorted({*TABLES, READINGS, HOURS} - {"runs", "findings"})


@pytest.mark.parametrize(
    "function", [lambda job, _: job.table("blooms"), lambda *_: Result({"blooms": pd.DataFrame()})]
)
def test_a_step_is_held_to_what_it_declares(original, function):
    step = Step("sly", function, reads=("kpis",), writes=("outlook",))
    with pytest.raises(LookupError, match="blooms"):
        step.run(Job.open(original), "plant")


def test_with_nothing_new_nothing_is_computed(plant, original):
    assert ran(plant) == set()
    assert_same(tables(plant), tables(original))


def test_a_changed_policy_wakes_only_what_reads_it(plant, tmp_path):
    policy = plant / "policies/twice.toml"
    policy.write_text(policy.read_text().replace("07-01", "09-01"))

    assert ran(plant) == {"policies", "advice", "quality", "capacity"}

    fresh = shutil.copytree(plant, tmp_path / "fresh", ignore=shutil.ignore_patterns("store"))
    refresh(fresh)
    assert_same(tables(plant), tables(fresh))


def test_a_new_revision_runs_again_and_equal_results_wake_nothing_after_it(plant, monkeypatch):
    revised = [replace(s, revision=s.revision + 1) if s.name == "events" else s for s in STEPS]
    monkeypatch.setattr(refreshing, "STEPS", tuple(revised))

    assert ran(plant) == {"events"}


def test_results_that_went_missing_are_made_again(plant, original):
    shutil.rmtree(plant / "store/results/element_wear")

    assert ran(plant) == {"twin"}
    assert_same(tables(plant), tables(original))


def test_only_changed_tables_are_published_unless_the_warehouse_was_edited(
    plant, original, monkeypatch
):
    read, reading = [], publishing.read_results
    monkeypatch.setattr(publishing, "read_results", lambda *a: read.append(a[1]) or reading(*a))
    shutil.rmtree(plant / "store/results/kpis")
    refreshing.republish(plant)
    assert read == ["kpis"]
    assert_same(tables(plant), tables(original), but=["kpis"])
    assert len(tables(plant)["kpis"]) == 0 < len(tables(original)["kpis"])

    with duckdb.connect(plant / "warehouse.duckdb") as database:
        database.execute("DELETE FROM train_daily")
    refresh(plant)
    assert_same(tables(plant), tables(original))


def test_a_new_day_from_checkpoints_and_side_by_side_equals_a_refresh_from_nothing(
    tmp_path, monkeypatch
):
    whole = small_plant(tmp_path / "whole", trains=3)
    plant = shutil.copytree(whole, tmp_path / "plant")
    header, rows = take_rows(plant, "2025-11-03")
    refresh(whole), refresh(plant)
    (plant / "historian/new.csv").write_text(header + "".join(rows))
    (plant / "store/cache/checkpoints/events.RO-01.json").write_text("[damaged")
    elsewhere, compute = [], workers.Worker.compute

    def watched(worker, job, step, train):
        result = compute(worker, job, step, train)
        elsewhere.append(step.name)
        return result

    monkeypatch.setattr(workers.Worker, "compute", watched)
    monkeypatch.setenv("ROTWIN_PROCESSES", "2")
    assert refresh(plant).failures == []

    assert {"normalise", "events"} <= set(elsewhere)
    assert_same(tables(plant), tables(whole), but=["exports"])


def test_a_train_that_a_worker_cannot_do_is_done_here(original, monkeypatch):
    monkeypatch.setenv("ROTWIN_PROCESSES", "2")
    job, unsendable = Job.open(original), Step("local", lambda _, train: Result(rows=int(train)))
    with closing(workers.Workers(job)) as pool:
        done = pool.each(list("123"), lambda train, compute: compute(job, unsendable, train).rows)
        assert sorted(done) == [1, 2, 3]


def test_weekly_policies_stand_on_sundays_state_and_equal_a_refresh_from_nothing(tmp_path):
    """The record ends on Monday 3 November, so the last Sunday that has settled is 26 October."""
    whole = small_plant(tmp_path / "whole")
    daily = shutil.copytree(whole, tmp_path / "daily")
    with (whole / "plant.toml").open("a") as settings:
        settings.write('compare_policies = "weekly"\n')
    plant = shutil.copytree(whole, tmp_path / "plant")
    header, rows = take_rows(plant, "2025-11-01")
    refresh(whole), refresh(plant), refresh(daily, date(2025, 10, 26))
    (plant / "historian/new.csv").write_text(header + "".join(rows))

    woken = ran(plant)

    assert "policies" not in woken and {"forecast", "advice"} <= woken
    assert_same(found := tables(plant), tables(whole), but=["exports"])
    assert found["projections"].equals(tables(daily)["projections"])
    assert "weekly_policies" in found["findings"]["kind"].to_pylist()
