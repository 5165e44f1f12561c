"""Settings as users write them, and the steps on a small simulated plant."""

import re
import shutil
from datetime import date

import pytest

from twin.demo import write_plant
from twin.errors import SettingsError
from twin.pipeline.refresh import refresh
from twin.plant import load_plant

CURVE = '[[pumps]]\nname = "P"\n[pumps.curve]\nspeed_hz = 60\nflow_m3h = [1, 2, 3]\n'
EMAIL = '[alerts.email]\nhost = "127.0.0.1"\nfrom = "a@example.com"\n'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CURVE + "head_m = [9, 8]\nefficiency = [0.7, 0.8, 0.7]", "have 3, 2 and 3 values"),
        (CURVE + "head_m = [7, 8, 9]\nefficiency = [0.7, 0.8, 0.7]", "head_m does not fall"),
        (CURVE + "head_m = [9, 8, 7]\nefficiency = [70, 80, 70]", "Write 85 % as 0.85"),
        ("[thresholds]\nsalt_step = 20", "Write 15 % as 0.15"),
        ("[production]\ntrain_capacity_m3_per_day = 5", "needs a capacity_m3_per_day"),
        (EMAIL + 'to = "b@example.com\\nBcc: c@example.com"', "is not an e-mail address"),
        (EMAIL + 'to = "b@example.com"\nuser = "u"\nsecurity = "none"', "password in clear"),
        ('[alerts.webhook]\nurl = "hooks/plant"', "is not a web address"),
        ("[alerts.webhook]", "needs one address"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, message):
    (tmp_path / "plant.toml").write_text(f'name = "North"\n{text}\n')
    with pytest.raises(SettingsError, match=message):
        load_plant(tmp_path)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pumps")
    write_plant(folder, trains=2, pumps=2, years=0.4, end=date(2025, 12, 31))
    return folder


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "plant")


def edit_and_refresh(folder, pattern, replacement):
    settings = folder / "plant.toml"
    text, count = re.subn(pattern, replacement, settings.read_text(), flags=re.MULTILINE)
    assert count
    settings.write_text(text)
    steps = {"ingest", "condense", "tags", "normalise", "pumps", "demand"}
    assert refresh(folder, only=steps).failures == []


@pytest.mark.slow
@pytest.mark.parametrize("signal", ["speed", "flow", "power", "vibration"])
def test_a_pump_does_what_its_signals_allow(folder, query, signal):
    edit_and_refresh(folder, rf'^{signal} = \{{ tag = "HPB.*$', "")
    known = query(folder, "SELECT * FROM pump_daily").notna().any()
    assert known["speed_hz"] == (signal != "speed")
    assert known["efficiency_deviation"] == (signal not in ("flow", "power"))
    assert known["normalised_vibration_mm_s"] == (signal != "vibration")


def test_weather_tags_and_capacity_reach_the_forecast(folder, query):
    edit_and_refresh(folder, r"^\[production\]$", '[production]\nweather = ["SW_TEMP"]')
    capacity = load_plant(folder).production.capacity_m3_per_day
    days = query(folder, "SELECT * FROM demand_forecast")
    assert days["trains_out"].tolist() == (days["high_m3"] <= capacity / 2).astype(int).tolist()
    assert query(folder, "SELECT max(available_m3) FROM demand_daily").iloc[0, 0] == capacity
