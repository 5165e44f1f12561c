import pandas as pd
import pytest

from connectors.exports import Options
from tests.pipeline.setup.exports import ORDERS, small_export
from twin.membranes.measures import NPD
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
    assert open_questions(read_document(tmp_path / "plant/plant.toml"))[0].setting == "date_order"


US_ORDERS = "Work order,Asset,Description,Started\n" + "".join(
    f"{n},RO-1,CIP with caustic,0{n}/04/2024\n" for n in (1, 2, 3)
)


@pytest.mark.parametrize("zone", ["America/Chicago", "Europe/Madrid"])
@pytest.mark.parametrize("a_file_a_day", [False, True])
def test_ten_december_days_stay_in_december(tmp_path, rotwin, zone, a_file_a_day):
    frame = small_export([1], days=10)
    frame.index += pd.Timestamp("2024-12-01") - frame.index[0]
    for day, rows in frame.groupby(frame.index.day * a_file_a_day):
        rows.to_csv(tmp_path / f"{day}.csv", date_format="%m/%d/%Y %H:%M")
    assert rotwin("init", tmp_path / "p", "--from", tmp_path, "--timezone", zone).exit_code == 0
    assert load_plant(tmp_path / "p").sources[0].date_order == "mdy"
    asked = open_questions(read_document(tmp_path / "p/plant.toml"))[0]
    assert "Month first: 1 Dec 2024 to 10 Dec 2024" in asked.detail


@pytest.mark.parametrize(
    ("zone", "written", "more", "order", "why"),
    [
        ("America/Chicago", None, [], "mdy", "usual in the time zone"),
        ("Europe/Madrid", None, [], "dmy", "usual in the time zone"),
        ("Europe/Madrid", "%m/%d/%Y %H:%M", [], "mdy", "export.csv is written so"),
        ("Europe/Madrid", None, ["--date-order", "mdy"], "mdy", None),
    ],
)
def test_a_short_list_of_orders_takes_a_hint_and_is_asked_about(
    init, tmp_path, rotwin, zone, written, more, order, why
):
    (tmp_path / "orders.csv").write_text(US_ORDERS)
    more = [*more, "--timezone", zone, "--work-orders", tmp_path / "orders.csv"]
    _, plant = init(small_export([1], days=20), *more, date_format=written)
    asked = open_questions(read_document(tmp_path / "plant/plant.toml"))
    assert [why in each.detail for each in asked if each.setting] == [True] * bool(why)
    assert plant.sources[1].date_order == order
    assert rotwin("check", tmp_path / "plant").exit_code == 0


@pytest.mark.parametrize(("zone", "mark"), [("Europe/Madrid", ","), ("Europe/London", ".")])
def test_the_zone_hints_at_the_decimal_mark(init, zone, mark):
    frame = small_export([1], days=2).round().astype(int)
    frame["RO1 brine flow (gpm)"] = frame["RO1 brine flow (gpm)"].map("{:,}".format)
    assert init(frame, "--timezone", zone)[1].sources[0].decimal == mark


@pytest.mark.parametrize("has_other", [False, True])
def test_after_a_refusal_init_fails_and_runs_again_with_the_advised_option(
    tmp_path, rotwin, has_other
):
    (tmp_path / "in").mkdir()
    rows = [f"2024-01-0{day},{hour}:00,{day}.{hour}" for day in (1, 2) for hour in (9, 11, 1, 3)]
    (tmp_path / "in/log.csv").write_text("\n".join(["Date,Time,DP", *rows]))
    if has_other:
        small_export([1], days=5).to_csv(tmp_path / "in/other.csv")
    command = "init", tmp_path / "plant", "--from", tmp_path / "in"
    refused = rotwin(*command)
    assert refused.exit_code == 1 and "With init, use --day-starts" in refused.stderr
    assert "not a time of day" in rotwin(*command, "--day-starts", "noon").stderr
    assert rotwin(*command, "--day-starts", "00:00").exit_code == 0
    assert load_plant(tmp_path / "plant").sources[0].day_starts == "00:00"
    assert rotwin("check", tmp_path / "plant").exit_code == 0
    assert rotwin(*command).exit_code == 2  # a finished one is never replaced


def test_the_settings_of_a_list_of_orders_are_options_too(init, tmp_path, rotwin):
    (tmp_path / "o.csv").write_text("Ref,Thing,Qqq,Zzz\n1,RO-1,CIP,2024-01-03\n")
    named = ["columns=asset=Thing", "columns=started=Zzz", "columns=description=Qqq"]
    more = ["--work-orders", tmp_path / "o.csv", *(f"--work-order-setting={n}" for n in named)]
    assert init(small_export([1], days=5), *more)[1].sources[1].columns["started"] == "Zzz"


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


@pytest.mark.parametrize(
    ("files", "names", "asked"),
    [
        (("RO_1 March.csv", "RO_2 March.csv"), ["RO 1", "RO 2"], False),
        (("North_2024-01.csv", "South_2024-01.csv"), ["North", "South"], True),
        (("east/log.csv", "west/log.csv"), ["east", "west"], True),
        (("log 2024-01-31.csv", "log 2024-02-29 (1).csv"), ["RO"], False),
    ],
)
def test_a_train_may_be_named_by_its_file_alone(tmp_path, rotwin, files, names, asked):
    both = small_export(days=20)
    for number, name in enumerate(files, 1):
        own = both.filter(like=f"RO{number}").rename(columns=lambda heading: heading[4:])
        (tmp_path / name).parent.mkdir(exist_ok=True)
        own.to_csv(tmp_path / name)
    paths = [tmp_path / name for name in files]
    result = rotwin("init", tmp_path / "plant", "--timezone", "UTC", "--from", *paths)
    assert [train.name for train in load_plant(tmp_path / "plant").trains] == names
    assert ("train_by" in result.stdout) == asked
    assert rotwin("check", tmp_path / "plant").exit_code == 0


def test_a_whole_array_has_room_for_its_other_stage_until_that_is_listed(init):
    frame = small_export([1], days=20)
    frame["RO1 feed pressure"] -= 650
    frame["RO1 brine flow (gpm)"] -= 850
    frame["RO1 DP"] += 35  # 3.8 bar, at 78 % recovery
    _, plant = init(frame)
    train = plant.trains[0]
    assert plant.limits_of(train, 1, NPD) == pytest.approx((4.9, 5.4))
    staged = train.model_copy(update={"listed_stages": train.stages * 2})
    assert plant.limits_of(staged, 1, NPD) == (3, 3.5)
