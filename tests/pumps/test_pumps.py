"""The oracle is a closed-form pump: head 160 - 1e-5 Q^2 and a parabolic efficiency at 60 Hz."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from twin.pumps.checks import pump_findings
from twin.pumps.health import PumpLimits, PumpRecord, assess
from twin.pumps.performance import Curve, head_m, hydraulic_kw


def head(flow):
    return 160 - 1e-5 * flow**2


def efficiency(flow):
    return 0.86 - 1.7e-7 * (flow - 1600) ** 2


POINTS = np.arange(600.0, 2101, 300)
CURVE = Curve.through(60, POINTS, head(POINTS), efficiency(POINTS))


def pump(days=500, curve=CURVE, speeds=(48, 58), duties=(1250, 1750), noise=0.004):
    rng = np.random.default_rng(0)
    speed, duty = (np.repeat(rng.uniform(*each, days), 24) for each in (speeds, duties))
    flow, lift = duty * speed / 60, head(duty) * (speed / 60) ** 2
    power = flow * lift * 1025 * 9.80665 / 3.6e6 / efficiency(duty) / (0.9 + speed / 1000)
    hours = pd.DataFrame({"flow_m3h": flow, "head_m": lift, "power_kw": power})
    hours *= rng.normal(1, noise, hours.shape)
    hours["speed_hz"] = speed
    hours["day"] = np.repeat(pd.date_range("2023-01-01", periods=days), 24)
    shake = {name: (speed / 35) ** 2 + rng.uniform(-0.2, 0.2, len(speed)) for name in ("DE", "NDE")}
    return PumpRecord(hours, pd.DataFrame(shake), curve)


def findings(record, first=None, last=None):
    return pump_findings("P", assess(record, first, last, PumpLimits())[1], 7.1)


def during(record, first, last="2030-01-01"):
    return record.hours["day"].between(first, last)


def test_head_and_hydraulic_power_against_hand_values():
    assert head_m(1.0, 1.980665, 1000) == pytest.approx(10)
    assert hydraulic_kw(360, 100, 1000) == pytest.approx(98.0665)


def test_planted_deviations_are_recovered_through_the_affinity_laws():
    record = pump(noise=0)
    record.hours.loc[during(record, "2024-02-01"), ["flow_m3h", "power_kw"]] *= [0.95, 1.02]
    found = assess(record, None, None, PumpLimits())[0].performance(record).dropna()
    np.testing.assert_allclose(found[:"2024-01-31"].iloc[:, :3], 0, atol=1e-3)
    np.testing.assert_allclose(
        found["2024-02-01":].iloc[:, :3].mean(), [-0.05, 0.02, 0.95 / 1.02 - 1], atol=1e-3
    )


@pytest.mark.parametrize(
    "options",
    [{}, {"curve": None}, {"curve": None, "speeds": (60, 60), "duties": (1500, 1500)}],
    ids=["maker's curve", "learned curve", "one speed and duty"],
)
def test_lost_efficiency_is_found_with_the_energy_wasted(options):
    record = pump(**options)
    assert findings(record) == []
    worn = during(record, "2024-02-01", "2024-03-31")
    extra_kwh = 0.05 * record.hours.loc[worn, "power_kw"].sum()
    record.hours.loc[worn, "power_kw"] *= 1.05
    (found,) = findings(record)
    assert (found.kind, found.started, found.ended) == (
        "pump_efficiency",
        date(2024, 2, 1),
        date(2024, 3, 31),
    )
    assert found.value == pytest.approx(1 - 1 / 1.05, abs=0.006)
    told_kwh = float(found.message.split("about ")[1].split(" kWh")[0].replace(",", ""))
    assert told_kwh == pytest.approx(extra_kwh, rel=0.06)


def test_without_power_lost_flow_shows_the_wear():
    record = pump()
    record.hours["power_kw"] = np.nan
    record.hours.loc[during(record, "2024-02-01"), "flow_m3h"] *= 0.85
    (found,) = findings(record)
    assert found.message.startswith("Flow has fallen")
    assert "kWh" not in found.message


@pytest.mark.parametrize(
    ("power", "cause"),
    [(1, "Bearings are"), (1.05, "Wear or damage inside"), (np.nan, "With no figure")],
)
def test_vibration_is_read_together_with_performance(power, cause):
    record = pump()
    record.vibration.loc[during(record, "2024-02-01"), "NDE"] += 1
    record.hours.loc[during(record, "2024-02-01"), "power_kw"] *= power
    (found,) = [each for each in findings(record) if each.kind == "pump_vibration"]
    assert (found.started, found.ended, found.severity) == (date(2024, 2, 1), None, "warning")
    assert found.message.startswith("Vibration at NDE")
    assert found.advice.startswith(cause)
    assert found.value == pytest.approx(0.8, abs=0.1)  # the envelope lies 0.2 above the mean


def test_there_is_no_verdict_outside_the_baselines_speeds():
    record = pump()
    slow = during(record, "2024-02-01")
    record.hours.loc[slow, "speed_hz"] = 40
    record.vibration.loc[slow] = 9
    healthy = assess(record, None, None, PumpLimits())[0]
    assert findings(record) == []
    assert healthy.performance(record)["2024-02-01":].isna().all(axis=None)
    assert healthy.excess(record)["2024-02-01":].isna().all(axis=None)


def test_a_fault_in_the_first_year_is_reported_and_not_learned():
    record = pump()
    record.vibration.loc[during(record, "2023-07-01"), "DE"] += 6
    (found,) = findings(record)
    assert (found.started, found.ended, found.severity) == (date(2023, 7, 1), None, "critical")


def test_a_given_healthy_period_judges_the_days_before_it_too():
    record = pump()
    record.hours.loc[during(record, "2023-01-01", "2023-03-31"), "power_kw"] *= 1.05
    (found,) = findings(record, date(2023, 6, 1), date(2023, 12, 31))
    assert (found.started, found.ended) == (date(2023, 1, 1), date(2023, 3, 31))


@pytest.mark.parametrize("days", [3, 15, 100])
def test_a_pump_with_only_vibration_or_few_days_raises_nothing(days):
    record = pump(days)
    assert findings(record) == []
    blind = record.hours.assign(flow_m3h=np.nan, head_m=np.nan, power_kw=np.nan)
    assert findings(replace(record, hours=blind)) == []
    assert findings(replace(record, vibration=record.vibration[[]])) == []


ACCELEROMETER = """name = "Test"
timezone = "UTC"
sources = [{ name = "s", kind = "files", path = "a.csv" }]

[[pumps]]
name = "P"
healthy = { from = 2023-01-01, to = 2023-02-15 }
signals.speed = { tag = "HZ", unit = "Hz" }
signals.vibration = { tag = "ACC", unit = "%s" }
"""


@pytest.mark.parametrize(("unit", "level"), [("g", 0.01), ("m/s\N{SUPERSCRIPT TWO}", 30)])
def test_an_acceleration_is_judged_by_its_own_rise_alone(tmp_path, rotwin, query, unit, level):
    """The velocity limits would miss the first rise, and call the second pump critical."""
    record = pump(100)
    worn = np.where(during(record, "2023-03-15"), 1.8, 1)
    readings = {"HZ": record.hours["speed_hz"], "ACC": level * record.vibration["DE"] * worn}
    times = pd.date_range("2023-01-01", periods=2400, freq="h", name="time")
    pd.DataFrame(readings).set_index(times).to_csv(tmp_path / "a.csv")
    (tmp_path / "plant.toml").write_text(ACCELEROMETER % unit, "utf-8")

    assert rotwin("refresh", tmp_path).exit_code == 0

    found = query(tmp_path, "FROM findings WHERE severity != 'info'")
    assert found[["kind", "severity"]].values.tolist() == [["pump_vibration", "warning"]]
    assert str(found["started"][0])[:10] == "2023-03-15"
    daily = query(tmp_path, "FROM pump_daily WHERE healthy")
    assert daily["vibration_mm_s"].isna().all()
    in_m_s2 = level * (9.80665 if unit == "g" else 1) * record.vibration["DE"][: 46 * 24].mean()
    assert daily["acceleration_m_s2"].mean() == pytest.approx(in_m_s2, rel=0.01)
