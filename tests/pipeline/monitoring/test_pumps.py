"""Pumps through the refresh: no curve, no state tag, two measuring points and faulty sensors."""

import shutil
from datetime import date

import pandas as pd
import pytest

from tests.pumps.test_pumps import pump
from twin.pipeline.refresh import refresh

SETTINGS = """
name = "Station"
timezone = "UTC"
sources = [{ name = "s", kind = "files", path = "pump.csv" }]

[[pumps]]
name = "P"
healthy = { to = 2023-02-28 }

[pumps.signals]
speed = { tag = "speed_hz", unit = "Hz" }
flow = { tag = "flow_m3h", unit = "m3/h" }
suction_pressure = { tag = "suction", unit = "bar" }
discharge_pressure = { tag = "discharge", unit = "bar" }
power = { tag = "power_kw", unit = "kW" }
vibration = { tag = ["DE", "NDE"], unit = "mm/s" }
"""


@pytest.fixture(scope="module")
def station(tmp_path_factory):
    folder, record = tmp_path_factory.mktemp("station"), pump(120)
    tags = record.hours.drop(columns="day").join(record.vibration)
    tags.index = pd.date_range("2023-01-01", periods=len(tags), freq="h", name="time")
    tags["suction"] = 2 + tags["DE"] / 100
    tags["discharge"] = tags["suction"] + tags.pop("head_m") * 1025 * 9.80665 / 1e5
    tags.loc["2023-03-05":"2023-03-12", "power_kw"] = 900  # a third too high, were it believed
    tags.loc["2023-03-20":"2023-03-24", "DE"] = None
    tags.loc["2023-04-10":, "NDE"] += 1
    tags.to_csv(folder / "pump.csv")
    (folder / "plant.toml").write_text(SETTINGS)
    assert not refresh(folder).failures
    return folder


def test_each_fault_is_told_once_and_a_sensors_is_not_blamed_on_the_pump(station, query):
    sql = "SELECT kind, topic, started FROM findings WHERE asset = 'P' ORDER BY started"
    assert [(kind, topic, day.date()) for kind, topic, day in query(station, sql).values] == [
        ("sensor_stuck", "power", date(2023, 3, 5)),
        ("sensor_silent", "vibration DE", date(2023, 3, 21)),  # its last value holds into the 20th
        ("pump_vibration", "", date(2023, 4, 10)),
    ]


def test_the_tables_hold_each_point_and_the_learned_curve(station, query):
    points = query(
        station,
        "SELECT point, median(normalised_vibration_mm_s) AS above FROM pump_vibration "
        "WHERE day >= '2023-04-10' GROUP BY point ORDER BY point",
    )
    assert points["above"].tolist() == pytest.approx([-0.2, 0.8], abs=0.05)
    curve = query(station, "SELECT * FROM pump_curves")
    ratio = curve["speed_hz"] / 60
    true_head_m = 160 * ratio**2 - 1e-5 * curve["flow_m3h"] ** 2
    assert curve["head_m"].tolist() == pytest.approx(true_head_m.tolist(), rel=0.01)


CURVE = "[pumps.curve]\nspeed_hz = 60\nhead_m = [60, 50, 30]\nefficiency = [0.6, 0.8, 0.7]\n"


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ('"m3/h"', '"L/s"', "an efficiency of 2"),
        ('"discharge", unit = "bar"', '"discharge", unit = "kPa"', "no head, flow or power"),
        ("[pumps.signals]", CURVE + "flow_m3h = [100, 200, 300]\n[pumps.signals]", "outside"),
        ("2023-02-28", "2023-01-05", "has 5 running days"),
    ],
    ids=["flow in the wrong unit", "no head", "another pump's curve", "a short healthy period"],
)
def test_a_pump_that_cannot_be_judged_says_why(station, query, tmp_path, right, wrong, message):
    folder = shutil.copytree(station, tmp_path / "plant")
    (folder / "plant.toml").write_text(SETTINGS.replace(right, wrong))
    assert not refresh(folder, only=["pumps"]).failures
    sql = "SELECT message FROM findings WHERE kind = 'pump_baseline'"
    assert message in query(folder, sql)["message"].item()
