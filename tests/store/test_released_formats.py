"""A store of every released format opens whole. The oracle is the exports that it was made from."""

import json
import shutil
import tarfile
import tomllib
from pathlib import Path

import pandas as pd
import pytest

from tests.store.surroundings import surroundings

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("formats")]


@pytest.fixture(
    scope="module", params=sorted(Path(__file__).parent.glob("*.tar.xz")), ids=lambda p: p.name
)
def packed(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("packed")
    with tarfile.open(request.param) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)  # from Python 3.11.4
        archive.extractall(folder)
    return folder


@pytest.fixture(scope="module")
def upgraded(packed, rotwin):
    """The plant after its first refresh by this release, and the alerts which that sent."""
    plant = shutil.copytree(packed / "plant", packed / "upgraded")
    for name in ("work_orders.csv", "inspections.csv"):
        header = (packed / "exports" / name).read_text().partition("\n")[0]
        (plant / name).write_text(header + "\n")
    with surroundings(plant, day=31) as posts:
        result = rotwin("refresh", plant)
    assert result.exit_code == 0, result.stderr
    return plant, posts


@pytest.fixture
def sql(upgraded, query):
    return lambda text: query(upgraded[0], text)


def test_exported_readings_are_all_there(packed, sql):
    exports = pd.concat(map(pd.read_csv, sorted(packed.glob("exports/historian/*.csv"))))
    cells = exports.melt("Timestamp", var_name="tag").dropna()
    local = pd.to_datetime(cells["Timestamp"]).dt.tz_localize("America/Los_Angeles")
    written = set(zip(cells["tag"], local, cells["value"], strict=True))
    stored = sql("SELECT tag, time, value, text FROM readings WHERE source = 'historian'")

    assert len(stored) == len(written) > 4000
    assert {
        (tag, t, text if pd.isna(value) else value) for tag, t, value, text in stored.values
    } == {(tag, t, cell if cell == "I/O Timeout" else float(cell)) for tag, t, cell in written}
    assert sql("SELECT count(npd_bar) FROM train_daily").squeeze() > 400


def test_live_readings_are_kept_collected_and_carried_on(sql):
    live = sql("SELECT source, value FROM readings WHERE source <> 'historian' ORDER BY ALL")

    assert live.values.tolist() == [["lab", 29], ["lab", 31], ["plc", 29], ["plc", 30], ["plc", 31]]


@pytest.mark.parametrize(
    ("table", "columns"),
    [
        ("work_orders", ["work_order", "asset", "description", "labour_hours"]),
        ("inspections", ["train", "socket", "weight_kg"]),
    ],
)
def test_records_are_all_there(packed, sql, table, columns):
    written = pd.read_csv(packed / f"exports/{table}.csv")[columns].values.tolist()

    assert len(written) >= 8
    assert sorted(sql(f"FROM {table}")[columns].values.tolist()) == sorted(written)


def test_what_people_entered_still_counts(packed, sql):
    seen = sql("SELECT kind, note FROM findings WHERE acknowledged_at IS NOT NULL")
    assert seen.values.tolist() == [["salt_passage", "O-rings ordered, nº 42"]]

    (decision,) = tomllib.loads((packed / "plant/cleanings.toml").read_text())["cleanings"]
    events = sql(f"SELECT action FROM maintenance_events WHERE day = '{decision['day']}'")
    assert events["action"].tolist() == [decision["action"]]
    assert {"twice", "optimised"} <= set(sql("FROM policy_summary")["policy"])


def test_weekly_results_and_the_log_of_runs_are_kept(sql):
    assert len(sql("FROM backtests")) and len(sql("FROM optimised_plan"))
    assert sql("SELECT count(*) FROM runs WHERE stage = 'tags'").squeeze() == 3


def test_alerts_are_not_sent_again(packed, upgraded, sql):
    def ids(posts):
        return {finding["id"] for post in posts for finding in post["findings"]}

    sent_before = ids(json.loads((packed / "alerts.json").read_text()))

    assert sent_before & set(sql("FROM findings WHERE acknowledged_at IS NULL")["id"])
    assert sent_before.isdisjoint(ids(upgraded[1]))
