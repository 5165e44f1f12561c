from dataclasses import replace

import pytest

from tests.pipeline.setup.exports import ORDERS, as_bytes, small_export
from twin.errors import UserError
from twin.pipeline.edits.toml_files import read_document
from twin.pipeline.setup import corrections, files
from twin.pipeline.setup.outline import Size, Tagged, moved_threshold, outline_of
from twin.pipeline.setup.questions import open_questions
from twin.plant import load_plant
from twin.plant.policies import load_policies


@pytest.fixture
def settings(tmp_path):
    """A plant with no units, and with a person's comments in its plant.toml."""
    frame = small_export(days=20).rename(columns=lambda name: name.removesuffix(" (gpm)"))
    files.start_from_uploads(tmp_path, "North", "UTC", [("a.csv", as_bytes(frame))], [])
    path = tmp_path / "plant.toml"
    text = path.read_text().replace("no unit\n", "no unit  # mine\n", 1)
    path.write_text(text.replace("[trains.signals]", "# ours\n[trains.signals]", 1))
    yield path
    assert "# mine" in path.read_text() and "# ours" in path.read_text()


def questions(path):
    return {question.text: question for question in open_questions(read_document(path))}


def change(path, **changes):
    old = outline_of(load_plant(path.parent).trains[0])
    signals = {
        place: each for place, each in (old.signals | changes.pop("signals", {})).items() if each
    }
    corrections.save_train(path.parent, old.name, new := replace(old, signals=signals, **changes))
    assert outline_of(load_plant(path.parent).trains[0]) == new
    return load_plant(path.parent).trains[0]


def test_one_answer_sets_a_unit_for_all_trains_and_the_assumed_vessels_follow(settings):
    before, asked = load_plant(settings.parent).trains[1].vessels, questions(settings)
    corrections.answer(settings.parent, [(asked["Is flow in gpm?"], "m3/h")])
    train = load_plant(settings.parent).trains[1]
    assert train.signals.concentrate_flow.unit == "m3/h"
    assert train.vessels == pytest.approx(before * 4.403, abs=1)
    assert list(questions(settings)) == ["Is pressure drop in psi?", "Is pressure in psi?"]
    corrections.answer(settings.parent, [(each, "psi") for each in questions(settings).values()])
    assert not questions(settings)
    with pytest.raises(UserError, match="changed meanwhile"):
        corrections.answer(settings.parent, [(asked["Is flow in gpm?"], "gpm")])


def test_a_train_is_retagged_renamed_and_given_stages_and_back(settings):
    other = load_plant(settings.parent).trains[1]
    swapped = {
        (0, "permeate_flow"): Tagged(("RO1 brine flow",), "gpm"),
        (0, "concentrate_flow"): Tagged(("RO1 permeate flow",), "gpm"),
        (0, "dp"): Tagged(("RO1 XB",), "kPa"),
        (0, "temperature"): None,
    }
    train = change(settings, name="East", signals=swapped, state="RO1 XA", running=("1",))
    assert train.aliases == ("RO-1",) and train.signals.permeate_flow.running_above == 180
    staged = {(2, "dp"): Tagged(("RO1 DP",), "psi")}
    change(settings, sizes=[Size(30, 7), Size(15, 6), Size(8, 6)], signals=staged)
    change(settings, sizes=[Size(40, 8)], signals=dict.fromkeys(staged), state=None, running=())
    assert load_plant(settings.parent).trains[1] == other


def test_assumed_vessels_follow_a_flows_unit_and_counted_ones_do_not(settings):
    def in_unit(unit):
        return {(0, "permeate_flow"): Tagged(("RO1 permeate flow",), unit)}

    old = outline_of(load_plant(settings.parent).trains[0])
    new = replace(old, signals=old.signals | in_unit("m3/h"))
    corrections.save_train(settings.parent, old.name, new)
    vessels = load_plant(settings.parent).trains[0].vessels
    assert vessels == pytest.approx(old.sizes[0].vessels * 4.403, abs=1)  # gpm in one m3/h
    change(settings, sizes=[Size(50, 7)])
    assert change(settings, signals=in_unit("gpm")).vessels == 50


@pytest.mark.parametrize(
    ("units", "levels", "moved"),
    [
        (("psi", "psi"), (870, 880), 435.5),  # a second gauge
        (("psi", "bar"), (870, 60), 30.03),
        (("psi", "bar"), (float("nan"), 60), 30.03),
        (("psi", "psi"), (870, 220), 110),  # the old column was another stream's
    ],
)
def test_a_threshold_moves_with_its_signal(units, levels, moved):
    assert moved_threshold(435.5, "pressure", units, levels) == moved


def test_one_tag_is_one_signal_but_a_gauge_may_stand_between_two_stages(settings):
    for place, tag in (((0, "feed_flow"), "ro1 BRINE flow"), ((0, "dp"), "RO2 DP")):
        with pytest.raises(UserError, match="cannot be both"):
            change(settings, signals={place: Tagged((tag,), "psi" if "DP" in tag else "gpm")})
    with pytest.raises(UserError, match="and the pressure drop"):
        change(settings, state="RO1 DP", running=("1",))
    between = Tagged(("RO1 XA",), "psi")
    signals = {(1, "concentrate_pressure"): between, (2, "feed_pressure"): between}
    change(settings, sizes=[Size(30, 7), Size(15, 7)], signals=signals)


def test_trains_are_removed_and_added_and_limits_set(settings):
    folder = settings.parent
    old = outline_of(load_plant(folder).trains[1])
    corrections.remove_train(folder, "RO-2")
    corrections.save_train(folder, None, new := replace(old, sizes=[Size(9, 7), Size(4, 7)]))
    corrections.set_values(folder, {("limits", "warning_npd_bar"): 2.0, ("name",): "South"})
    plant = load_plant(folder)
    assert outline_of(plant.trains[1]) == new
    assert (plant.name, plant.limits.warning_npd_bar) == ("South", 2)


def test_what_names_a_removed_train_or_stage_goes_on_without_it(settings):
    folder = settings.parent
    change(settings, sizes=[Size(30, 7), Size(15, 7)])
    fed = {("trains", "RO-1", "fed_by"): {"trains": ["RO-2"]}}
    corrections.set_values(folder, fed)
    watch = '\n[[watches]]\nname = "SDI"\ntag = "RO2 XA"\nunit = "-"\nmax = 5\ntrain = "RO-2"\n'
    settings.write_text(settings.read_text() + watch)
    actions = ('trains = ["RO-1", "RO-2"]', 'trains = ["RO-2"]', 'trains = ["RO-1"]\nstage = 2')
    (folder / "policies/mine.toml").write_text(
        "".join(
            f'[[actions]]\naction = "C1"\non = ["0{month}-01"]\n{whose}\n'
            for month, whose in enumerate(actions, 1)
        )
    )
    corrections.remove_train(folder, "RO-2")
    change(settings, name="East", sizes=[Size(30, 7)])
    policies, broken = load_policies(folder, load_plant(folder))
    assert not broken
    assert [(each.on, each.trains) for each in policies["mine"].actions] == [
        (("01-01",), ("East",))
    ]


def test_a_change_that_would_not_refresh_is_not_saved(settings):
    before = settings.read_text()
    with pytest.raises(UserError, match="too few flows"):
        change(settings, signals={(0, "permeate_flow"): None})
    assert settings.read_text() == before


def test_later_files_bring_their_trains_and_aliases(settings):
    export = ("b.csv", as_bytes(small_export([2, 3], days=20)).replace(b" (gpm)", b""))
    assert files.add_uploads(settings.parent, [export], [("o.csv", ORDERS)]) == ["RO-3"]
    plant = load_plant(settings.parent)
    assert [train.aliases for train in plant.trains] == [("Skid 1",), ("Skid 2",), ()]
    assert "RO3 DP" in questions(settings)["Is pressure drop in psi?"].detail


def test_a_folder_from_a_plain_init_takes_uploads(tmp_path, rotwin):
    rotwin("init", tmp_path)
    export = ("../../a.csv", as_bytes(small_export(days=20)))
    assert files.add_uploads(tmp_path, [export], []) == ["RO-1", "RO-2"]
    assert (tmp_path / "uploads/historian/a.csv").exists()


def test_nothing_is_kept_if_a_first_file_cannot_be_read(tmp_path):
    exports = [("a.csv", as_bytes(small_export(days=20))), ("b.csv", b"no readings")]
    with pytest.raises(UserError, match=r"b\.csv"):
        files.start_from_uploads(tmp_path, "", "UTC", exports, [])
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]
