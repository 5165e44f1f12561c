"""Oracles: planted truths, and the expected values that come with the acceptance plants."""

import shutil
from datetime import date

import numpy as np
import pandas as pd
import pytest

from tests.pipeline.planted import STATE, readings, write_plant
from twin.pipeline.job import Job
from twin.pipeline.refresh import refresh

pytestmark = pytest.mark.slow

STEPS = {"ingest", "condense", "tags", "normalise", "instruments"}


def normalised(folder, until=None):
    """train_daily by day, and the findings."""
    assert refresh(folder, until, only=STEPS).failures == []
    job = Job.open(folder)
    return job.table("train_daily").set_index("day"), job.table("findings")


def spans(findings):
    columns = findings[["kind", "topic"]].assign(
        started=findings["started"].dt.day.fillna(0), ended=findings["ended"].dt.day.fillna(0)
    )
    return list(columns.itertuples(index=False, name=None))


@pytest.mark.parametrize(
    ("zone", "step", "start"),
    [
        ("UTC", "1h", "2024-01-25"),
        ("Asia/Kolkata", "10min", "2024-01-25"),
        ("America/Los_Angeles", "15min", "2024-10-28"),
        ("Australia/Adelaide", "4h", "2024-01-25"),
    ],
)
def test_the_planted_figures_come_back(tmp_path, zone, step, start):
    frame = readings(10, step, zone, start)
    daily, findings = normalised(write_plant(tmp_path, frame))
    np.testing.assert_allclose(daily["npd_bar"], 1 + np.arange(10) / 100, rtol=1e-4)
    np.testing.assert_allclose(daily["normalised_permeate_m3h"], 90, rtol=1e-4)
    np.testing.assert_allclose(daily["normalised_salt_passage"], 0.005, rtol=1e-4)
    hours = frame.groupby(frame.index.date).size() * (pd.Timedelta(step) / pd.Timedelta("1h"))
    np.testing.assert_allclose(daily["hours_running"], hours)
    assert findings.empty


def test_a_daily_reading_belongs_to_its_own_day_only(tmp_path):
    frame = readings(10, zone="Asia/Tokyo").at_time("08:00")
    daily, _ = normalised(write_plant(tmp_path, frame.drop(frame.index[4])))
    expected = np.where(np.arange(10) == 4, np.nan, 1 + np.arange(10) / 100)
    np.testing.assert_allclose(daily["npd_bar"], expected)


@pytest.mark.parametrize("signals", [STATE, ""])
def test_a_day_off_is_null_and_a_broken_hour_is_left_out(tmp_path, signals):
    frame = readings(step="15min")
    frame.loc["2024-01-22 23:30":"2024-01-24 00:00", ["DP", "QP", "QC", "STATE"]] = 0
    daily, findings = normalised(write_plant(tmp_path, frame, signals=signals))
    np.testing.assert_allclose(daily["npd_bar"][2:5], [1.02, np.nan, 1.04], rtol=1e-4)
    np.testing.assert_allclose(daily["hours_running"][2:5], [23.5, 0, 23.75], atol=0.01)
    assert findings.empty


@pytest.mark.parametrize("signals", [STATE, ""])
def test_a_unit_that_flushes_every_hour_keeps_its_minutes_in_service(tmp_path, signals):
    frame = readings(3, step="2min")
    flushing = frame.index.minute.isin([20, 22, 24])
    frame.loc[flushing, ["DP", "QP", "QC", "PF", "STATE"]] = [0.9, 0, 150, 3, 0]
    daily, findings = normalised(write_plant(tmp_path, frame, signals=signals))
    np.testing.assert_allclose(daily["npd_bar"], [1, 1.01, 1.02], rtol=1e-3)
    np.testing.assert_allclose(daily["hours_running"], 24 * 54 / 60, atol=0.05)
    np.testing.assert_allclose(daily["permeate_m3"], frame["QP"].resample("D").sum() / 30, 1e-3)
    assert findings.empty


def test_commissioning_days_are_not_the_reference(tmp_path):
    frame = readings(40)
    frame.loc[:"2024-01-30", ["QP", "QC"]] *= 0.6
    normalised(write_plant(tmp_path, frame, train=""))
    reference = Job.open(tmp_path).table("train_references").iloc[0]
    assert reference["baseline_from"] == pd.Timestamp("2024-01-31")
    assert reference["feed_flow_m3h"] == pytest.approx(200, rel=0.02)


def test_a_state_logged_on_change_and_in_words_is_carried_forward(tmp_path):
    frame = readings(50).assign(STATE=None)
    frame.loc[["2024-01-20 00:00+00:00", "2024-03-05 06:00+00:00"], "STATE"] = ["RUN", "Stop"]
    daily, _ = normalised(write_plant(tmp_path, frame))
    assert daily["hours_running"].tolist() == [24] * 45 + [6, 0, 0, 0, 0]


def test_a_short_pause_is_no_gap_and_a_long_silence_is_one(tmp_path):
    frame = readings()
    frame = frame.drop(frame["2024-01-21 03:00":"2024-01-21 07:00"].index)
    frame = frame.drop(frame["2024-01-24":"2024-01-25"].index)
    daily, findings = normalised(write_plant(tmp_path, frame))
    np.testing.assert_allclose(daily["hours_running"][1:7], [24, 24, 24, np.nan, np.nan, 24])
    assert daily["npd_bar"].isna().sum() == 2
    assert spans(findings) == [("data_gap", "", 24, 25)]


@pytest.mark.parametrize(
    ("tag", "rows", "value", "found"),
    [
        ("DP", slice(48, 96), 1.3, ("sensor_stuck", "dp", 22, 23)),
        ("DP", slice(200, None), 1.3, ("sensor_stuck", "dp", 28, 0)),
        ("T", slice(48, 52), 99.0, ("sensor_out_of_range", "temperature", 22, 22)),
        ("DP", slice(50, 70, 7), 3.0, ("sensor_spike", "dp", 22, 22)),
        (
            "CP",
            slice(48, 96),
            np.linspace(6e4, 7e4, 48),
            ("sensor_out_of_range", "permeate_conductivity", 22, 23),
        ),
        ("QC", slice(48, 96), "I/O Timeout", ("sensor_silent", "concentrate_flow", 22, 23)),
    ],
)
def test_a_sensor_fault_is_one_finding_and_stays_out_of_the_npd(tmp_path, tag, rows, value, found):
    frame = readings().astype(object)
    frame.loc[frame.index[rows], tag] = value
    daily, findings = normalised(write_plant(tmp_path, frame))
    assert spans(findings) == [found]
    assert (daily["npd_bar"] - (1 + np.arange(10) / 100)).abs().max() < 1e-9


def test_a_stuck_thermometer_leaves_the_measures_and_step_by_step_equals_all_at_once(tmp_path):
    frame = readings(90)
    frame.loc["2024-03-26":, "T"] = 31.0
    normalised(write_plant(tmp_path / "steps", frame[:"2024-04-15"]))
    daily, findings = normalised(write_plant(tmp_path / "steps", frame))
    pd.testing.assert_frame_equal(daily, normalised(write_plant(tmp_path / "once", frame))[0])
    assert spans(findings) == [("sensor_stuck", "temperature", 26, 0)]
    assert list(daily["temperature_c"].isna()) == list(daily.index >= "2024-03-26")
    # The water stays within 8 degC of its last sound reading, and NPD moves 1.4 % a degree.
    assert list(daily["npd_bar"]) == pytest.approx(1 + np.arange(90) / 100, rel=0.12)


def test_flows_that_do_not_balance_are_reported(tmp_path):
    frame = readings().eval("QF = QP + QC")
    frame.loc["2024-01-27":, "QF"] *= 1.2
    feed = 'feed_flow = { tag = "QF", unit = "m3/h" }'
    daily, findings = normalised(write_plant(tmp_path, frame, signals=feed))
    assert spans(findings) == [("flow_imbalance", "", 27, 0)]
    assert daily["npd_bar"].notna().sum() == 7


def test_a_signal_that_may_be_constant_is_not_stuck(tmp_path):
    folder = write_plant(tmp_path, readings().assign(T=20))
    settings = folder / "plant.toml"
    settings.write_text(settings.read_text().replace('"degC"', '"degC", may_be_constant = true'))
    daily, findings = normalised(folder)
    assert findings.empty and daily["npd_bar"].notna().all()


def test_a_live_source_that_falls_silent_is_stale_and_an_old_export_is_not(tmp_path):
    recent = f"{pd.Timestamp.now('UTC') - pd.Timedelta(days=13):%Y-%m-%d}"
    frame = readings(start=recent)
    frame.index += pd.Timestamp.now("UTC").floor("h") - pd.Timedelta(days=3) - frame.index[-1]
    assert normalised(write_plant(tmp_path / "live", frame))[1]["kind"].item() == "stale_source"
    assert normalised(write_plant(tmp_path / "old", readings()))[1].empty


def test_step_by_step_equals_all_at_once(tmp_path):
    """With a stuck spell that bridges a stop and a month's end, a gap, and a late correction."""
    frame = readings(80, zone="America/Los_Angeles")
    frame.loc["2024-02-24 10:00":"2024-03-05", "DP"] = 1.5
    frame.loc["2024-02-25":"2024-03-03", "STATE"] = 0
    frame = frame.drop(frame["2024-03-30":"2024-04-01"].index)
    corrected = frame.copy()
    corrected.loc["2024-03-12", "DP"] *= 1.1
    steps = ["01-22", "02-10", "02-24", "03-02", "03-04 03:00", "03-04 20:00", "03-29", "04-03"]
    for export in [*(frame[: f"2024-{step}"] for step in steps), corrected]:
        stepwise = normalised(write_plant(tmp_path / "steps", export, train=""))
        shutil.rmtree(tmp_path / "once", ignore_errors=True)
        at_once = normalised(write_plant(tmp_path / "once", export, train=""))
        pd.testing.assert_frame_equal(stepwise[0], at_once[0])
        findings = stepwise[1].query("kind != 'rival_files'")  # the note of the correction itself
        pd.testing.assert_frame_equal(findings, at_once[1])


def test_until_equals_a_record_that_ends_there_and_loses_nothing(tmp_path):
    frame = readings(60, zone="Europe/Rome")
    whole = normalised(write_plant(tmp_path / "whole", frame, train=""))[0]
    short = normalised(write_plant(tmp_path / "short", frame[:"2024-03-02"], train=""))[0]
    pd.testing.assert_frame_equal(normalised(tmp_path / "whole", date(2024, 3, 2))[0], short)
    pd.testing.assert_frame_equal(normalised(tmp_path / "whole")[0], whole)


def test_a_corrected_unit_repairs_all_history_even_without_the_exports(tmp_path):
    folder = write_plant(tmp_path, readings())
    settings = folder / "plant.toml"
    right = settings.read_text()
    settings.write_text(right.replace('"DP", unit = "bar"', '"DP", unit = "psi"'))
    assert normalised(folder)[0]["npd_bar"].max() < 0.1
    settings.write_text(right)
    (folder / "export.csv").unlink()
    np.testing.assert_allclose(normalised(folder)[0]["npd_bar"], 1 + np.arange(10) / 100)


def test_santa_barbara_matches_its_expected_npd(refreshed, query):
    folder = refreshed("santa-barbara")
    npd = query(folder, "FROM train_daily").set_index("day")["npd_bar"]
    expected = pd.read_csv(folder / "expected_npd.csv", index_col=0, parse_dates=True)["npd_bar"]
    np.testing.assert_allclose(npd[expected.index], expected, rtol=0.005)
    assert npd["2023-12-19":"2023-12-21"].isna().all() and npd.min() > 3
    kwh_per_m3 = query(folder, "FROM train_daily")["kwh_per_m3"].dropna()
    assert len(kwh_per_m3) and kwh_per_m3.between(2, 3).all()  # none from the dead transmitter
    found = set(query(folder, "SELECT kind || ' ' || topic AS found FROM findings")["found"])
    assert {"sensor_stuck feed_pressure", "missing_signal temperature"} <= found


def test_simulated_matches_its_planted_npd(refreshed, query):
    folder = refreshed("simulated")
    truth = pd.read_csv(folder / "truth" / "npd.csv", parse_dates=["day"])
    both = query(folder, "FROM train_daily").merge(truth, on=["train", "day"])
    errors = (both["npd_bar_x"] / both["npd_bar_y"] - 1).abs().dropna()
    assert len(errors) > 0.85 * len(truth) and errors.median() < 0.005
