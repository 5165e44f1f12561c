"""Signals as hand-kept logs have them. The oracle is the planted plant."""

import numpy as np
import pytest

from tests.pipeline.planted import STATE, readings, write_plant
from tests.pipeline.test_normalise import normalised

pytestmark = pytest.mark.slow


def test_tds_meters_give_the_figures_of_conductivity_meters(tmp_path):
    frame = readings(6)
    frame[["CF", "CP"]] *= [0.68, 0.5]
    frame.loc["2024-01-24", "CP"] += 60_000
    settings = write_plant(tmp_path, frame) / "plant.toml"
    settings.write_text(
        settings.read_text().replace("_conductivity", "_tds").replace("uS/cm", "ppm")
    )
    daily, findings = normalised(tmp_path)
    np.testing.assert_allclose(daily["normalised_permeate_m3h"], 90, rtol=1e-4)
    expected = [0.005] * 4 + [np.nan, 0.005]
    np.testing.assert_allclose(daily["normalised_salt_passage"], expected, rtol=1e-4)
    said = findings.set_index("kind")["message"]["sensor_out_of_range"]
    assert "permeate TDS (CP)" in said
    assert "ppm, saltier than its feed" in said


def test_a_zero_from_a_running_train_is_no_reading(tmp_path):
    frame = readings(6, step="30min")
    frame.loc["2024-01-22 03:30":"2024-01-22 20:00", "T"] = 0
    frame.loc["2024-01-24", "DP"] = 0
    frame["PP"] = frame["PF"].where(frame.index.day != 23, 0) / 50
    gauge = 'permeate_pressure = { tag = "PP", unit = "bar" }'
    daily, findings = normalised(write_plant(tmp_path, frame, signals=f"{STATE}\n{gauge}"))
    expected = [1, 1.01, 1.02, 1.03, np.nan, 1.05]
    np.testing.assert_allclose(daily["npd_bar"], expected, rtol=1e-4)
    assert sorted(findings["topic"]) == ["dp", "permeate_pressure", "temperature"]
    assert findings["message"].str.contains("stands for no reading").all()
