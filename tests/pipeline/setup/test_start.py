import pandas as pd
import pytest

from connectors.exports import Options
from tests.pipeline.setup.exports import ORDERS, small_export
from twin.pipeline.edits.toml_files import read_document
from twin.pipeline.setup.questions import marked_lines, open_questions
from twin.pipeline.setup.sample import MOST_MOMENTS, sample_exports
from twin.plant import load_plant


@pytest.fixture
def init(tmp_path, rotwin):
    def run(frame, *more, **how):
        frame.to_csv(tmp_path / "export.csv", **how)
        result = rotwin("init", tmp_path / "plant", "--from", tmp_path / "export.csv", *more)
        assert result.exit_code == 0, result.stderr
        return result.stdout, load_plant(tmp_path / "plant")

    return run


def test_every_guess_and_assumption_is_marked_and_the_rest_is_listed(init, tmp_path):
    said, plant = init(small_export([1]))
    path = tmp_path / "plant" / "plant.toml"
    assert {line.keys[-1]: line.kind for line in marked_lines(read_document(path))} == {
        **dict.fromkeys(("timezone", "dp", "feed_pressure"), "CHECK"),
        **dict.fromkeys(("vessels", "elements"), "assumed"),
        **dict.fromkeys(("name", "permeate_flow", "concentrate_flow", "temperature"), "guessed"),
    }
    assert plant.trains[0].signals.dp.unit == "psi" and "RO-1: seawater, 1 stage" in said
    for text in (said, path.read_text()):
        assert "RO1 XA" in text and "would give salt passage" in text


@pytest.mark.parametrize(
    ("heading", "value", "signal"),
    [
        ("RO1 brine pressure", 900, "concentrate_pressure"),  # above the feed's
        ("RO1 feed flow (gpm)", 2600, "feed_flow"),  # more than leaves
        ("RO1 permeate conductivity (uS/cm)", 52_000, "permeate_conductivity"),  # not fresh
    ],
)
def test_what_the_physics_contradicts_is_left_out_and_said(init, heading, value, signal):
    frame = small_export([1])
    frame[heading] = value + frame["RO1 XA"] - 400
    said, plant = init(frame)
    assert signal not in plant.trains[0].measured
    assert f"contradict their headings:\n  {heading}: " in said


def test_a_doubt_about_the_file_is_settled_for_now_and_asked(init, tmp_path):
    _, plant = init(small_export([1], days=5), "--timezone", "UTC", date_format="%d/%m/%Y %H:%M")
    assert plant.sources[0].date_order == "dmy"
    assert "date_order" in open_questions(read_document(tmp_path / "plant/plant.toml"))[0].text


def test_a_folder_gives_its_exports_and_work_orders_and_takes_in_later_files(tmp_path, rotwin):
    folder = tmp_path / "files [1]"
    folder.mkdir()
    for train in (1, 2):
        small_export([train]).to_csv(folder / f"{train}.csv")
    (folder / "orders.txt").write_bytes(ORDERS)
    (folder / "LICENSE").write_text("Free to use")
    result = rotwin("init", tmp_path, "--from", folder, "--timezone", "Europe/Rome")
    assert "LICENSE" in result.stderr
    plant = load_plant(tmp_path)
    assert [each.path for each in plant.sources] == ["files [[]1]/*.csv", "files [[]1]/orders.txt"]
    assert [train.aliases for train in plant.trains] == [("Skid 1",), ("Skid 2",)]
    assert rotwin("check", tmp_path).exit_code == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--from", "nowhere.csv"), "there is no file"),
        (("--timezone", "Europe/Madird"), "Europe/Madrid"),
        (("--from", __file__), "test_start.py"),
        (("export.csv",), "Put --from before"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(tmp_path, rotwin, arguments, message):
    result = rotwin("init", tmp_path / "new", *arguments)
    assert result.exit_code and message in result.stderr and not (tmp_path / "new").exists()


def test_a_long_export_is_thinned_and_a_tag_logged_on_change_is_held(tmp_path):
    times = pd.date_range("2024-01-01", periods=9000, freq="min")
    rows = [(time, "Q", n) for n, time in enumerate(times)]
    rows += [(times[n], "State", word) for n, word in ((0, "Run"), (6000, "Stop"), (-1, "Run"))]
    pd.DataFrame(rows, columns=["Time", "Tag", "Value"]).to_csv(tmp_path / "a.csv", index=False)
    flow, state = sample_exports({"a": tmp_path / "a.csv"}, lambda _: Options()).columns
    assert MOST_MOMENTS / 2 < len(flow.values) <= MOST_MOMENTS
    assert set(state.words[flow.values < 6000]) == {"Run"}
    assert set(state.words[(flow.values > 6004) & (flow.values < 8995)]) == {"Stop"}
