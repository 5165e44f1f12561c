"""How far the data reaches, and what is left of a plant after a train is renamed or removed."""

from datetime import date

import pandas as pd
import pytest

from twin.errors import UserError
from twin.pipeline.fit import decisions
from twin.pipeline.refresh import refresh
from twin.store.warehouse import user_query

SETTINGS = """
name = "Small"
timezone = "UTC"
sources = [{ name = "historian", kind = "files", path = "*.csv" }]
[[trains]]
name = "A"
elements = 7
signals.npd = { tag = "a", unit = "bar" }
"""
TODAY = pd.Timestamp.now("UTC").tz_localize(None).normalize()
LAST = TODAY - pd.Timedelta(days=20)
FIRST_STEPS = ["ingest", "condense", "tags", "normalise"]


@pytest.fixture
def plant(tmp_path):
    (tmp_path / "plant.toml").write_text(SETTINGS)
    days = pd.date_range(end=LAST, periods=30, name="day")
    pd.DataFrame({"a": [1.0, 1.01, 1.02] * 10}, days).to_csv(tmp_path / "old.csv")
    return tmp_path


@pytest.mark.parametrize(
    ("text", "is_ahead"),
    [
        (f"day,a\n{LAST + pd.DateOffset(years=1):%Y-%m-%d},1.1\n", True),
        (f"day,canteen\n{TODAY:%Y-%m-%d},4\n", False),
        (f"day,tag,value,quality\n{TODAY:%Y-%m-%d},a,0,Bad\n", False),
    ],
)
def test_a_row_that_the_plant_cannot_use_does_not_make_old_data_new(
    plant, rotwin, query, text, is_ahead
):
    (plant / "new.csv").write_text(text)
    assert not refresh(plant, only=FIRST_STEPS).failures
    assert query(plant, "SELECT last_day FROM plant_info").iloc[0, 0] == LAST
    assert query(plant, "SELECT max(day) FROM train_daily").iloc[0, 0] == LAST
    assert len(query(plant, "FROM findings WHERE kind = 'future_readings'")) == is_ahead
    result = rotwin("status", plant, "--max-age-hours", 48)
    assert result.exit_code == 1 and "the newest reading was 2" in result.stderr


def test_logged_work_follows_a_new_name_and_outlasts_its_train(plant, query):
    settings, day = plant / "plant.toml", (LAST - pd.Timedelta(days=9)).date()
    other = '[[trains]]\nname = "B"\nelements = 7\nsignals.npd = { tag = "a", unit = "bar" }\n'
    settings.write_text(SETTINGS + other)
    for train in "AB":
        decisions.log_work(plant, train, day, "C1")
    decisions.log_work(plant, "A", date(2020, 1, 1), "permutation", layout="234N567")
    decisions.record_decision(plant, "A", day, "confirm")
    renamed = SETTINGS.replace('"A"', '"East"\naliases = ["A"]')
    settings.write_text(renamed.replace("elements = 7", "elements = 6"))
    with pytest.raises(UserError, match="logged already"):
        decisions.log_work(plant, "East", day, "C1")
    assert not refresh(plant, only=[*FIRST_STEPS, "events", "twin"]).failures
    assert query(plant, "SELECT train FROM maintenance_events").train.tolist() == ["East"]
    left_out = query(plant, "FROM findings WHERE kind = 'decision_not_applied' ORDER BY asset")
    assert left_out.asset.tolist() == ["East", "plant"] and '"B"' in left_out.message[1]
    decisions.unlog_work(plant, "East", day, "C1")
    decisions.withdraw_decision(plant, "East", day)
    assert len(decisions.read_work(plant)) == 2 and not decisions.read_decisions(plant)


def test_a_damaged_warehouse_gets_the_advice_to_refresh_which_mends_it(plant, rotwin):
    refresh(plant, only=FIRST_STEPS)
    path = plant / "warehouse.duckdb"
    whole = path.read_bytes()
    blanked = whole[:300_000].ljust(len(whole), b"\0")
    for content in (b"", whole[: len(whole) // 10], blanked):
        path.write_bytes(content)
        for command in ("status", "report"):
            result = rotwin(command, plant)
            assert result.exit_code == 1 and "Run `rotwin refresh`" in result.stderr, command
        with pytest.raises(UserError, match="damaged or cut short"):
            user_query(plant, "FROM train_daily", 10)
    refresh(plant, only=FIRST_STEPS)
    assert rotwin("status", plant).exit_code == 0
