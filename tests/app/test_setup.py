from datetime import date
from pathlib import Path

import pytest

from app.server import AppServer
from tests.pipeline.setup.exports import as_bytes, small_export
from twin.pipeline.edits.exclusions import exclude
from twin.pipeline.setup.files import start_from_uploads
from twin.plant import load_plant


@pytest.fixture
def guessed(tmp_path):
    frame = small_export(days=20).rename(columns={"RO1 XA": "<b>*XA*"})
    start_from_uploads(tmp_path, "North", "UTC", [("a.csv", as_bytes(frame))], [])
    return tmp_path


def test_a_unit_is_asked_for_and_the_answer_saved(draw, guessed):
    screen = draw(guessed, "setup").set("selectbox", "Unit of pressure", "kPa").click("Confirm")
    assert "Is pressure drop in" not in screen.text and "Is pressure in psi?" in screen.text
    assert [train.signals.dp.unit for train in load_plant(guessed).trains] == ["kPa", "kPa"]


def test_a_column_that_was_left_over_is_put_in_from_the_lists(draw, guessed):
    assert "&lt;b&gt;*XA*" in draw(guessed, "setup", tab="Missing and left over").html
    screen = draw(guessed, "setup", tab="Signals")
    screen.set("selectbox", "Permeate conductivity", "<b>*XA*")
    assert "Choose a unit" in screen.click("Save").text
    screen.set("selectbox", "Unit of permeate conductivity", "uS/cm")
    screen.set("number_input", "Vessels", 64).click("Save")
    sketch = "".join(each.proto.body for each in screen.app.get("html"))
    assert "400 uS/cm" in sketch and "<small>&lt;b&gt;*XA*" in sketch
    train = load_plant(guessed).trains[0]
    assert (train.vessels, train.signals.permeate_conductivity.tag) == (64, ("<b>*XA*",))


def test_a_renamed_train_stays_open_and_an_earlier_version_comes_back(draw, guessed):
    screen = draw(guessed, "setup", tab="Signals").set("selectbox", "Train", "RO-2")
    screen.set("text_input", "Name", "West").click("Save")
    assert screen.widget("selectbox", "Train").value == "West"
    draw(guessed, "setup", tab="Earlier versions").click("Go back to this")
    assert load_plant(guessed).trains[1].name == "RO-2"


def test_a_refused_upload_is_given_its_setting_on_the_screen(draw, guessed):
    rows = [f"2024-02-0{day},{hour}:00,2{day}.{hour}" for day in (1, 2) for hour in (9, 11, 1, 3)]
    content = "\n".join(["Date,Time,RO1 DP", *rows]).encode()
    screen = draw(guessed, "setup", tab="Add files")
    screen.app.file_uploader[0].set_value([("log.csv", content, "text/csv")]).run()
    assert "Nothing was added" in screen.text
    screen.set("text_input", "Day starts", "00:00").click("Add, and look for more trains")
    assert "Added log.csv: 8 readings" in screen.text
    assert load_plant(guessed).sources[0].day_starts == "00:00"
    draw(guessed, "setup", tab="Sources").set("text_input", "Day starts", "").app.button[
        -2
    ].click().run()
    assert load_plant(guessed).sources[0].day_starts is None


def test_like_trains_are_corrected_together(draw, tmp_path):
    small_export(days=20).to_csv(tmp_path / "a.csv")
    (tmp_path / "plant.toml").write_text("""
        name = "By hand"
        timezone = "UTC"
        sources = [{ name = "historian", kind = "files", path = "a.csv" }]
        [[trains]]
        ids = [1, 2]
        name = "RO-{id}"
        elements = 7
        signals.npd = { tag = "RO{id} DP", unit = "psi" }  # from the panel
    """)
    screen = draw(tmp_path, "setup", tab="Signals").set("selectbox", "Feed pressure", "RO{id} XA")
    assert "Saved" in screen.set("selectbox", "Unit of feed pressure", "psi").click("Save").text
    assert load_plant(tmp_path).trains[1].signals.feed_pressure.tag == ("RO2 XA",)
    exclude(tmp_path, ["RO-1", "RO-2"], date(2024, 1, 1), date(2024, 1, 2))
    screen.set("selectbox", "Which one", "RO-2").click("Remove this train from plant.toml")
    (left,) = (plant := load_plant(tmp_path)).trains
    assert (left.name, len(left.exclude), plant.retired) == ("RO-1", 1, ("RO-2",))
    assert "# from the panel" in (tmp_path / "plant.toml").read_text()


@pytest.mark.parametrize(
    ("host", "flags", "saves"),
    [
        ("127.0.0.1", {}, True),
        ("127.0.0.1", {"behind_proxy": True}, False),
        ("plant.example", {}, False),
        ("plant.example", {"allow_saving": True}, True),
        ("127.0.0.1", {"allow_saving": True, "read_only": True}, False),
    ],
)
def test_an_app_for_others_saves_only_if_told_to(host, flags, saves):
    assert AppServer(Path(), host, 8501, **flags).saves == saves


def test_an_empty_folder_is_refused_where_it_could_not_be_set_up(tmp_path, rotwin):
    for arguments in ((tmp_path, "--behind-proxy"), (tmp_path / "mistyped",)):
        result = rotwin("app", *arguments)
        assert result.exit_code == 2 and "rotwin init" in result.stderr
