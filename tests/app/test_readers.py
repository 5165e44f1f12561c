"""The screens as their readers use them: downloads, two people at once, and second thoughts."""

from datetime import date

import pandas as pd
import pytest

from app.screens.query import EXAMPLES, OWN
from app.units import Units
from tests.app.test_screens import table
from twin.cli.status import _age
from twin.errors import SettingsError
from twin.pipeline.planning.feasibility import check_edit
from twin.planning.schedule import Horizon
from twin.plant import load_plant
from twin.plant.policies import Policy

PSI_A_BAR = 14.503774


def test_the_cleanings_tab_follows_its_stage_and_so_do_its_downloads(draw, refreshed, query):
    folder = refreshed("brackish")
    screen = draw(folder, "train", train="RO-2", tab="Cleanings", units="US")
    events = query(folder, "FROM maintenance_events WHERE train = 'RO-2' AND stage IS NULL")
    before, names = 0, set()
    for stage in (1, 2):
        screen.set("segmented_control", "Stage", stage)
        rows = table(screen, "Maintenance")
        assert set(rows.stage.dropna()) <= {stage} == set(rows.figures_of_stage)
        assert set(table(screen, "What cleanings leave behind").stage) == {stage}
        before += rows[rows.stage.isna()].set_index("day").npd_before_psi
        names.add(screen.app.session_state["subject"].file_name("Maintenance"))
    whole = events.set_index(events.day.astype(str)).npd_before_bar * PSI_A_BAR
    assert (before / whole).median() == pytest.approx(1, abs=0.03)  # the stages add up to it
    day = query(folder, "FROM plant_info").last_day[0].date()
    endings = {name.partition("-cleanings-")[2] for name in names}
    assert endings == {f"ro-2-stage-{n}-maintenance-{day}-us.csv" for n in (1, 2)}
    only_the_second = draw(folder, "train", train="RO-1", tab="Cleanings")  # as planted
    assert "No work on stage 1 is on record" in only_the_second.text


@pytest.mark.parametrize(
    ("rows", "expected", "unit"),
    [
        ({"measure": ["npd"], "mae": [1.0]}, PSI_A_BAR, "psi"),
        ({"parameter": ["clean_npd_bar"], "value": [1.0]}, PSI_A_BAR, "psi"),
        ({"parameter": ["alpha"], "value": [1.0]}, 1, ""),
        ({"unit": ["m3"], "value": [3785.412]}, 1, "Mgal"),
        ({"unit": ["%"], "value": [4.0]}, 4, "%"),
    ],
)
def test_figures_whose_unit_differs_by_row_are_converted_and_named(rows, expected, unit):
    shown = Units(us=True).table(pd.DataFrame(rows)).iloc[0]
    assert (shown.iloc[1], shown.unit) == (pytest.approx(expected), unit)


def test_a_column_of_arrays_is_left_out_of_a_download():
    assert list(Units().table(pd.DataFrame({"stage": [1], "run_p50": [[1.0, 2.0]]}))) == ["stage"]


def test_a_price_for_each_cubic_metre_is_no_volume():
    shown = Units(us=True).table(pd.DataFrame({"cost_per_m3": [1.0]}))
    assert shown.to_dict("records") == [{"cost_per_kgal": pytest.approx(3.785412)}]


def test_two_people_acknowledge_one_finding_and_both_notes_stay(draw, odd_copy, query):
    screens = [draw(odd_copy, "findings"), draw(odd_copy, "findings")]
    for screen, note in zip(screens, ("Probed", "O-ring on order"), strict=True):
        screen.app.run()  # as when the other's acknowledgement is published
        screen.widget("text_input", "Note (optional)").set_value(note)
        assert "is acknowledged" in screen.click("Save").text
    (note,) = query(odd_copy, "FROM findings WHERE acknowledged_at IS NOT NULL").note
    times, notes = zip(*(line.split(": ") for line in note.splitlines()), strict=True)
    assert notes == ("Probed", "O-ring on order")
    ages = pd.Timestamp.now("Europe/Madrid").tz_localize(None) - pd.to_datetime(times)
    assert abs(ages).max() < pd.Timedelta(minutes=30)


def test_query_marks_an_old_result_and_keeps_what_was_typed(draw, odd_plant):
    screen = draw(odd_plant, "query").set("text_area", "SQL", "SELECT 1 AS one").click("Run")
    assert "is old" not in screen.text and screen.downloads["Result"] == "one\n1\n"
    screen.set("selectbox", "Start from an example", next(iter(EXAMPLES)))
    assert "This result is old. The SQL has changed" in screen.text
    screen.set("selectbox", "Start from an example", OWN)
    assert screen.widget("text_area", "SQL").value == "SELECT 1 AS one"
    assert "is old" not in screen.text


def test_what_ifs_on_two_subsystems_add_up(draw, refreshed):
    """Subsystems are in series, so their gains in availability multiply."""
    screen = draw(refreshed("demo"), "reliability", tab="What if")
    first, second = screen.widget("selectbox", "Subsystem").options[:2]

    def gain_with_slow_repairs(name):
        screen.set("selectbox", "Subsystem", name).set("number_input", "Hours a repair", 500.0)
        now, tried = table(screen, "The plant").availability
        return tried / now

    alone = gain_with_slow_repairs(first)
    both = gain_with_slow_repairs(second)
    assert (
        screen.set("selectbox", "Subsystem", first).widget("number_input", "Hours a repair").value
        == 500
    )
    screen.click("Undo changes")
    assert both == pytest.approx(alone * gain_with_slow_repairs(second)) and both < alone < 1


@pytest.mark.parametrize(
    ("added", "words"),
    [
        ({"on": "04-02"}, "B would get a preservation and a C1 at once on 2 Apr 2026"),
        ({"on": "04-20"}, "during the 30 days of the preservation that begins on 2 Apr 2026"),
        ({"on": "06-01", "years": [3]}, "year 3 lies past the horizon, which ends on 31 Dec 2027"),
    ],
)
def test_an_edit_that_cannot_be_carried_out_is_refused(odd_plant, added, words):
    plant, horizon = load_plant(odd_plant), Horizon(date(2026, 1, 1), 2)
    kept = {"action": "preservation", "on": "04-02", "days": 30, "years": [1, 9]}

    def check(**more):
        before, edited = (
            Policy.model_validate({"actions": actions}, context=plant)
            for actions in ([kept], [kept, {"action": "C1", "trains": "B", **more}])
        )
        check_edit(edited, before, plant, horizon)

    check(on="05-02")  # the year 9 that it was saved with is no fault of this edit
    with pytest.raises(SettingsError, match=words):
        check(**added)


def test_a_policy_is_deleted_unless_it_is_in_force(draw, odd_copy, query):
    settings = (path := odd_copy / "plant.toml").read_text()
    path.write_text(settings.replace("planning = {", 'planning = { policy = "yearly",'))
    screen = draw(odd_copy, "planning", tab="Edit a policy")
    assert "is the plan in force" in screen.click("Delete the policy").text
    path.write_text(settings)
    screen.app.run()
    assert 'Deleted "yearly"' in screen.click("Delete the policy").text
    assert (odd_copy / "policies/deleted/yearly.toml").exists()
    assert "yearly" not in set(query(odd_copy, "FROM policy_summary").policy)


def test_no_age_is_negative():
    ages = [_age(pd.Timestamp.now("UTC") + pd.Timedelta(hours=h)) for h in (-2, 0.01, 6.3)]
    assert ages == [
        "2.0 hours ago",
        "0.0 hours ago",
        "6.3 hours ahead of this clock: check the time zone",
    ]
