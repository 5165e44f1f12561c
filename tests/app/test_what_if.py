"""The What if screen, against the Python call."""

import pytest

from tests.app.test_every_plant import assert_sound
from tests.pipeline.test_what_if import TWO_PASSES
from twin import open_plant
from twin.pipeline.edits.data_sheets import save_data_sheet
from twin.plant import load_plant

pytestmark = pytest.mark.slow

SHEET = {
    "Area (ft²)": 440,
    "Permeate (gpd)": 12_650,
    "Rejection (%)": 99.3,
    "Test pressure (psi)": 150,
    "Test NaCl (mg/L)": 2000,
    "Test recovery (%)": 15,
}


def test_a_slider_gives_what_the_python_call_does_or_what_stops_it(draw, refreshed):
    folder = refreshed("sulfate")
    screen = draw(folder, "what_if", train="RO-2").set("slider", "Permeate flow (m³/h)", 230.0)
    bar = open_plant(folder).what_if("RO-2", permeate_m3h=230).feed_pressure_bar.iloc[-1]
    assert f"Feed pressure (bar) {bar:.1f} Now" in screen.text
    assert "is outside RO-2's record" in screen.text and "median error was" in screen.text
    assert len(screen.charts) == 2
    screen.set("slider", "Permeate flow (m³/h)", 70.0).set("slider", "Recovery (%)", 95.0)
    assert "RO-2 cannot run at 70 m3/h and 95 % recovery" in screen.text
    assert "outside" not in screen.click("Back to today").text


def test_plans_refuse_a_recovery_that_cannot_run(draw, refreshed):
    screen = draw(refreshed("sulfate"), "planning", tab="Compare policies")
    screen.set("number_input", "Recovery (%)", 94.0)
    assert "RO-1 cannot run at 171 m3/h and 94 % recovery" in screen.text
    assert "At 75 % recovery, RO-1 needs" in screen.set("number_input", "Recovery (%)", 75.0).text


def test_a_data_sheet_typed_in_us_units_gets_its_payback(draw, refreshed):
    screen = draw(refreshed("sulfate"), "what_if", tab="New elements", units="US")
    assert "Name is missing. Area (ft²) is missing." in screen.click("Try it").text
    screen.widget("text_input", "Name").set_value("<b>LE-440")
    for label, value in SHEET.items():
        screen.widget("number_input", label).set_value(value)
    assert_sound("typed", screen.click("Try it"))
    assert "With the typed element" in screen.text and "&lt;b&gt;LE-440" in screen.html
    sheet = screen.app.session_state["typed data sheet"]
    assert (sheet.area_m2, sheet.permeate_m3_d) == pytest.approx((40.9, 47.9), abs=0.05)


def test_a_saved_sheet_is_added_or_corrected(tmp_path):
    (tmp_path / "plant.toml").write_text(TWO_PASSES)
    old = load_plant(tmp_path).element("LE-400")
    save_data_sheet(tmp_path, old.model_copy(update={"name": "Big", "area_m2": 41}), "Second")
    save_data_sheet(tmp_path, old.model_copy(update={"price": 650}))
    plant = load_plant(tmp_path)
    assert [each.price for each in plant.elements] == [650, 700]
    assert [train.stages[0].element_area_m2 for train in plant.trains] == [37, 41]
