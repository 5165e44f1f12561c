from datetime import date

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.planning.plants import settings
from twin.errors import SettingsError, UserError
from twin.pipeline.published_plans import policy_from_rows, policy_rows, save_policy
from twin.planning.schedule import Horizon, Task, falling_in
from twin.plant.policies import (
    MAKERS_RULE,
    Policy,
    find_policy,
    load_policies,
    load_policy,
    write_reference_policies,
    write_starter_policies,
)

PLANT = settings()
HORIZON = Horizon(date(2025, 7, 1), 2)
CLEAN = '[[actions]]\naction = "C2"\non = ["04-02"]\n'
WHEN = '[[actions]]\naction = "C1"\nwhen = '
OPEN = '[[actions]]\naction = "permutation"\non = "01-05"\n'


@pytest.fixture
def read(tmp_path):
    def policy(content, plant=PLANT):
        (tmp_path / "policies").mkdir(exist_ok=True)
        content = content.encode() if isinstance(content, str) else content
        (tmp_path / "policies" / "mine.toml").write_bytes(content)
        return load_policy(tmp_path, plant, "mine")

    return policy


def days(policy, train="RO-01"):
    return [str(task.day) for task in policy.schedule(PLANT.trains, HORIZON)[train]]


def test_years_are_twelve_month_spans_from_the_day_after_the_data(read):
    policy = read('[[actions]]\naction = "C1"\non = ["06-30", "07-01"]\nyears = [2, 3]')

    assert days(policy) == ["2026-07-01", "2027-06-30"]


def test_work_before_the_horizon_is_dropped_and_later_years_keep_their_dates(read):
    assert days(read(f"starts = 2024-01-01\n{CLEAN}years = [1, 2, 3]")) == ["2026-04-02"]
    assert days(read(f"starts = 1999-01-01\n{CLEAN}")) == ["2026-04-02", "2027-04-02"]
    assert days(read(f"starts = 2026-05-01\n{CLEAN}")) == ["2027-04-02"]


def test_trains_follow_one_another_and_go_by_any_of_their_names(read):
    policy = read(f'stagger_days = 3\n{CLEAN}trains = "train 02"')

    assert days(policy) == []
    assert days(policy, "RO-02") == ["2026-04-05", "2027-04-05"]


@given(st.dates(date(2019, 1, 1), date(2029, 1, 1)), st.dates(), st.integers(1, 9))
def test_every_month_day_falls_within_the_year_asked_for(start, any_day, year):
    for month_day in (f"{any_day:%m-%d}", "02-28", "02-29"):
        assert Horizon(start, 9).year_of(falling_in(month_day, start, year)) == year


def test_a_number_of_new_elements_suits_vessels_of_any_length(read):
    plant = PLANT.model_copy(update={"trains": (settings(elements=6).trains[0], PLANT.trains[1])})

    schedule = read(f"{OPEN}new_elements = 2\nyears = 1", plant).schedule(plant.trains, HORIZON)

    assert schedule == {
        "RO-01": [Task(date(2026, 1, 5), "permutation", "3456NN")],
        "RO-02": [Task(date(2026, 1, 5), "permutation", "345678NN")],
    }


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_as_people_type_and_save_it_reads_the_same(read, encoding):
    typed = '[[actions]]\r\naction = "Permutation"\r\non = "1-5"\r\nlayout = "2 3 4 n 5 6 7 8"'

    policy = read(f'description = "Été"\r\n{typed}'.encode(encoding))

    assert policy == read(f'description = "Été"\n{OPEN}layout = "234N5678"')


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("# to do", "is empty"),
        ("[[actions]", "not valid TOML"),
        ('descripton = "x"', "description"),
        (CLEAN.replace("C2", "C4"), '"C4" is not an action'),
        (CLEAN.replace("04-02", "15-07"), "Write the month first"),
        (CLEAN.replace('"04-02"', "2026-04-02"), "with no year"),
        (CLEAN.replace('"04-02"', ""), "on: is empty"),
        (CLEAN + "years = [2026]", "years"),
        (CLEAN + 'trains = ["RO-1"]', 'no train "RO-1"'),
        (CLEAN + 'layout = "2345678N"', "only a permutation has this key"),
        (CLEAN + CLEAN, "actions[1] and actions[2]: RO-01 gets a C2 twice"),
        (CLEAN.replace("C2", "preservation"), "days: missing"),
        (CLEAN + "stage = 2", "is 2, but RO-01 has only 1"),
        (CLEAN + "when = { flow_loss = 0.1 }", "on: given with `when`"),
        (WHEN + "{ flow_los = 0.1 }", 'Did you mean "flow_loss"'),
        (WHEN + "{ flow_loss = 10 }", "Give a share from 0.01 to 0.9"),
        (WHEN + "0.1", "must name a measure"),
        (WHEN.replace("C1", "replacement") + "{ salt_rise = 1 }", "only a cleaning has this key"),
        (2 * (WHEN + "{ npd_rise = 0.2 }\n"), "RO-01 has two triggers"),
        (OPEN, "layout: missing"),
        (OPEN + 'layout = "234567N"', "has 7 sockets, but RO-01 has 8"),
        (OPEN + 'layout = "2245678N"', "uses element 2 twice"),
        (OPEN + 'layout = "2345679N"', 'has "9"'),
        (OPEN + "new_elements = 9", "only 8 in a vessel"),
    ],
)
def test_a_mistake_is_named_with_its_file(read, text, said):
    with pytest.raises(SettingsError) as error:
        read(text)

    assert "mine.toml" in str(error.value)
    assert said in str(error.value)


def test_broken_files_do_not_hide_sound_ones(tmp_path):
    folder = tmp_path / "policies"
    (folder / "folder.toml").mkdir(parents=True)
    files = {"good.TOML": CLEAN, "bad.toml": "?", "None.toml": "", ".#lock.toml": "?", "a.txt": "?"}
    for name, text in files.items():
        (folder / name).write_text(text)
    (folder / "photo.toml").write_bytes(bytes(range(256)))

    policies, broken = load_policies(tmp_path, PLANT)

    assert set(policies) == {"none", "good"}
    assert set(broken) == {"bad", "None", "folder", "photo"}


def test_a_policy_is_found_by_name_in_any_case_or_by_path(read, tmp_path):
    policy = read(CLEAN)

    for asked in ("mine", "MINE", "mine.toml", str(tmp_path / "policies" / "mine.toml")):
        assert find_policy(tmp_path, PLANT, asked) == ("mine", policy)
    with pytest.raises(SettingsError, match=r'no policy "mien".*mine'):
        find_policy(tmp_path, PLANT, "mien")


@pytest.mark.parametrize("elements", range(1, 10))
def test_the_starter_policies_suit_any_plant(tmp_path, elements):
    write_starter_policies(tmp_path)

    policies, broken = load_policies(tmp_path, settings(elements=elements))

    assert (len(policies), broken) == (6, {})


def test_the_twelve_are_those_of_the_reference_and_never_replace_an_edited_one(shared, tmp_path):
    paths = write_reference_policies(tmp_path)
    reference = sorted((shared / "reference" / "policies").glob("*.toml"))

    assert [path.read_text() for path in paths] == [path.read_text() for path in reference]
    paths[0].write_text(CLEAN)
    assert write_reference_policies(tmp_path)[0].read_text() == CLEAN


def test_every_shipped_policy_survives_the_editor_and_saving(tmp_path):
    plant = settings(trains=14)
    write_reference_policies(tmp_path), write_starter_policies(tmp_path)

    for policy in load_policies(tmp_path, plant)[0].values():
        extras = policy.description, policy.starts, policy.stagger_days
        save_policy(tmp_path, "copy", policy_from_rows(policy_rows(policy), plant, *extras))
        assert load_policy(tmp_path, plant, "copy") == policy


@given(st.text(min_size=1))
def test_any_description_stays_text(tmp_path_factory, description):
    folder = tmp_path_factory.getbasetemp()

    save_policy(folder, "any", Policy(description=description))

    assert load_policy(folder, PLANT, "any") == Policy(description=description)


def test_the_editor_reads_spans_skips_empty_rows_and_names_the_row_of_a_mistake():
    rows = [{}, {"action": "C1", "on": "4-2; 10-01", "years": "1, 3-5"}]

    (action,) = policy_from_rows(pd.DataFrame(rows), PLANT).actions

    assert (action.on, action.years) == (("04-02", "10-01"), (1, 3, 4, 5))
    typed = pd.DataFrame([{"action": "C1", "when": "flow_loss = 10 %; NPD_rise 0.15"}])
    assert dict(policy_from_rows(typed, PLANT).actions[0].when) == MAKERS_RULE
    with pytest.raises(SettingsError, match="Row 3, on: missing"):
        policy_from_rows(pd.DataFrame([*rows, {"action": "C2"}]), PLANT)


@pytest.mark.parametrize("name", ["../plant", "a/b", "NONE", "con", "", "x" * 61, "taken"])
def test_saving_refuses_a_name_that_is_unsafe_or_taken(tmp_path, name):
    taken = save_policy(tmp_path, "taken", Policy())

    with pytest.raises((SettingsError, UserError)):
        save_policy(tmp_path, name, Policy(description="new"), overwrite=False)

    assert list(tmp_path.rglob("*.toml")) == [taken]
    assert "new" not in taken.read_text()
