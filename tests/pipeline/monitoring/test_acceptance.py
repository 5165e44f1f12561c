"""The whole refresh on the shared plants, against their planted truth."""

import shutil
from datetime import date

import pandas as pd
import pytest

from tests.benchmarks.bench_demand import district_demand_m3, score
from tests.benchmarks.bench_findings import FIVE_FAULTS, five_faults, known_by, matching, run
from tests.support import ROOT

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", FIVE_FAULTS)
def test_a_planted_fault_is_found_in_time_and_keeps_its_id(
    refreshed, shared, query, tmp_path, name
):
    fault, days_allowed = five_faults(shared)[name]
    folder = shutil.copytree(refreshed("simulated"), tmp_path / "plant")
    final = matching(query(folder, "SELECT * FROM findings"), fault)
    assert known_by(folder, fault, days_allowed)["id"].tolist() == [final["id"].item()]


def test_a_gap_shows_as_a_stale_source_while_it_lasts(refreshed, tmp_path):
    folder = shutil.copytree(refreshed("simulated"), tmp_path / "plant")
    found = run(folder, date(2024, 3, 28), ["condense", "tags"])
    assert found.query("kind in ('stale_source', 'data_gap')")["asset"].tolist() == ["historian"]


def test_five_years_raise_at_most_three_false_findings_of_those_kinds(refreshed, query):
    kinds = [kind for kind, _ in FIVE_FAULTS.values()]
    found = query(refreshed("simulated"), "SELECT * FROM findings WHERE kind IN ?", kinds)
    assert 5 <= len(found) <= 5 + 3
    assert found[["value", "threshold"]].notna().all(axis=None)
    assert "Bearings" in found.query("kind == 'pump_vibration'")["advice"].item()


def test_a_stuck_sensor_or_a_bloom_is_not_blamed_on_a_trains_membranes(refreshed, query):
    sql = "SELECT * FROM findings WHERE kind IN ('fouling_rate', 'permeate_flow')"
    assert query(refreshed("simulated"), sql).empty


def test_santa_barbara_has_one_warning_for_its_stuck_feed_pressure(refreshed, query):
    sql = "SELECT kind, topic FROM findings WHERE severity <> 'info'"
    found = query(refreshed("santa-barbara"), sql)
    assert found.to_numpy().tolist() == [["sensor_stuck", "feed_pressure"]]


def test_swro_daily_warns_once_of_its_one_spell_of_fast_fouling(refreshed, query):
    """Train B climbs from 1.0 to 1.44 bar between January and April 2023, mostly with A off."""
    sql = "SELECT * FROM findings WHERE kind IN ('fouling_rate', 'bloom', 'weak_cleaning')"
    (found,) = query(refreshed("swro-daily"), sql).itertuples()
    assert pd.Timestamp("2022-12-15") < found.started < pd.Timestamp("2023-03-18") < found.ended


def test_a_note_that_both_of_swro_dailys_trains_share_is_given_once(refreshed, query):
    sql = "SELECT asset, message FROM findings WHERE kind = 'missing_signal'"
    assert query(refreshed("swro-daily"), sql).to_numpy().tolist() == [
        ["plant", "All trains: Normalised permeate flow and salt passage cannot be computed."]
    ]


@pytest.mark.parametrize("plant", ["simulated", "santa-barbara", "swro-daily", "brackish", "reuse"])
def test_every_kind_raised_is_in_the_manual(refreshed, query, plant):
    page = (ROOT / "docs/findings.md").read_text(encoding="utf-8")
    kinds = query(refreshed(plant), "SELECT DISTINCT kind FROM findings")["kind"]
    assert [kind for kind in kinds if f"`{kind}`" not in page] == []


def test_the_forecast_beats_last_week_on_ten_real_districts(shared):
    scores = pd.DataFrame(score(each, 29) for each in district_demand_m3(shared).values()).mean()
    assert scores["gain"] >= 0.10
    assert 0.80 <= scores["coverage"] <= 0.95


def test_a_plant_with_only_demand_gets_its_forecast(refreshed, query):
    days = query(refreshed("district-demand"), "SELECT * FROM demand_forecast")
    assert days["day"].tolist() == pd.date_range("2023-04-01", periods=14).tolist()
    assert days["demand_m3"].between(days["low_m3"], days["high_m3"]).all()
    assert days["demand_m3"].mean() == pytest.approx(80 * 86.4, rel=0.1)  # it draws about 80 L/s
    assert days["trains_out"].isna().all()


def test_maintenance_windows_fall_in_the_simulated_winter(refreshed, query):
    weeks = query(refreshed("simulated"), "SELECT * FROM demand_weeks").set_index("week")
    # Five trains make 70,800 m3 a day; demand swings from about 68,000 to 80,000.
    assert weeks.loc[3:8, "share_met_one_out"].min() > 0.8
    assert weeks.loc[28:34, "share_met_one_out"].max() == 0
    assert weeks["rank"].idxmin() in range(1, 12)


def test_capacity_available_loses_a_train_while_its_vessels_are_open(refreshed, query):
    """The independent simulator stops one of its six trains for each permutation."""
    days = query(
        refreshed("simulated"),
        """SELECT available_m3 FROM demand_daily d JOIN maintenance_events e
           ON d.day > e.day AND d.day < e.ended WHERE action = 'permutation'""",
    )
    assert len(days) > 50
    assert days["available_m3"].median() == pytest.approx(5 * 14_160)
    assert days["available_m3"].max() == pytest.approx(5 * 14_160)
