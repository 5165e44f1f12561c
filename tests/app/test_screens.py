"""What the screens say and do, through Streamlit's test runner."""

import csv
import io
from datetime import date, timedelta
from unittest.mock import PropertyMock, patch

import duckdb
import pandas as pd
import pytest

from app import words
from app.screens.query import EXAMPLES
from app.view import View
from tests.app.conftest import FORMULA, MARKUP, ODD_TRAIN
from tests.app.test_every_plant import assert_sound, every_tab
from tests.app.test_sandbox import contents
from tests.support import copy_plant
from twin.store.lock import writer_lock


def table(screen, title):
    return pd.read_csv(io.StringIO(screen.downloads[title]))


def alter(folder, sql):
    with duckdb.connect(folder / "warehouse.duckdb") as warehouse:
        warehouse.execute(sql)


def test_today_names_a_train_over_its_limit(draw, odd_plant):
    text = draw(odd_plant, "today").text
    assert "Needs work now B Do Clean the train now." in text
    assert "Why NPD is 3.2" in text  # planted: from 2.5 bar, by 0.005 a day


def test_a_train_over_its_limit_comes_first_even_with_no_forecast(draw, odd_copy):
    alter(odd_copy, "DELETE FROM next_work WHERE train = 'B'; DELETE FROM findings")
    assert "Needs work now B" in draw(odd_copy, "today").text


def test_a_staged_train_shows_three_measures_of_each_stage_on_one_time_axis(draw, refreshed, query):
    folder = refreshed("brackish")
    screen = draw(folder, "train", train="RO-1")
    measures = {"NPD": "npd_bar", "permeability": "permeability_lmh_bar"}
    for stage in (1, 2):
        daily = query(folder, "FROM stage_daily WHERE train = 'RO-1' AND stage = ?", stage)
        for name, column in (measures | {"salt passage": "salt_permeability_lmh"}).items():
            drawn = table(screen, f"Stage {stage} {name} of RO-1").query("series == 'Measured'")
            assert drawn[column].sum() == pytest.approx(daily[column].sum())
    axes = [chart["layer"][0]["encoding"]["x"]["scale"]["domain"] for chart in screen.charts[:6]]
    assert axes == 6 * axes[:1]
    assert "Scale" in screen.text  # planted in this train's last stage


def test_a_cleaning_newer_than_the_readings_is_said_to_be(draw, odd_copy):
    alter(odd_copy, "UPDATE maintenance_events SET day = '2026-02-01'")
    assert "cleaned on 1 Feb 2026, after that reading" in draw(odd_copy, "today").text
    assert "Last cleaned 1 Feb 2026 No reading since" in draw(odd_copy, "train").text


def test_the_time_between_outages_has_a_range_or_with_no_failure_a_floor(draw, odd_copy):
    alter(
        odd_copy, "UPDATE ramd_indices SET mtbf_days = 90, mtbf_days_low = 60, mtbf_days_high = 150"
    )
    assert "(MTBF) 90 90 % range: 60 to 150" in draw(odd_copy, "reliability").text
    alter(odd_copy, "UPDATE ramd_indices SET mtbf_days = NULL, mtbf_days_high = NULL")
    assert "(MTBF) no failure seen At least 60," in draw(odd_copy, "reliability").text


def test_a_critical_finding_comes_before_any_forecast(draw, odd_copy):
    alter(
        odd_copy,
        """DELETE FROM findings; INSERT INTO findings (id, asset, kind, severity, message)
        SELECT 'a', min(train), 'salt_passage', 'critical', 'A seal leaks.' FROM outlook""",
    )
    text = draw(odd_copy, "today").text
    assert f"Needs work now {ODD_TRAIN} Do See to its critical finding. Why A seal leaks." in text


@pytest.mark.parametrize(("age_days", "stale"), [(1, False), (10, True)])
def test_old_data_is_announced(draw, odd_plant, query, age_days, stale):
    today = query(odd_plant, "FROM plant_info").last_day[0].date() + timedelta(age_days)
    with patch.object(View, "today", PropertyMock(return_value=today)):
        text = draw(odd_plant, "train").text
    assert ("The data is" in text) == ("The data is 10 days old" in text) == stale


def test_a_link_opens_a_train_by_name_or_alias(draw, odd_plant):
    assert f"NPD of {ODD_TRAIN}" in draw(odd_plant, "train", train=ODD_TRAIN).text
    assert "no train" not in draw(odd_plant, "train", train="second").text
    assert f'There is no train "{MARKUP}"' in draw(odd_plant, "train", train=MARKUP).text


def test_the_vessel_on_any_day(draw, refreshed, query):
    demo, day = refreshed("demo"), date(2023, 9, 1)
    screen = draw(demo, "train", train="RO-03", tab="Vessel").set("date_input", "Day", day)
    wear = query(demo, "FROM element_wear WHERE train = 'RO-03' AND day = ?", day)
    assert len(wear) == 8 and screen.widget("slider", "Day").value == day
    for row in wear.itertuples():
        assert f"Socket {row.socket} {row.wear:.2f}" in screen.text
    by_socket = table(screen, "NPD by socket").groupby("socket").npd_bar.sum()
    assert list(by_socket) == pytest.approx(list(wear.npd_bar))


def test_a_slider_tries_other_parameters(draw, refreshed):
    screen = draw(refreshed("demo"), "train", tab="Model")
    slider = screen.widget("slider", "Bloom severity, κ high")
    screen.set("slider", slider.label, slider.value / 2)
    means = table(screen, "Model against measured NPD").groupby("series").mean(numeric_only=True)
    assert means.npd_tried_bar.max() < 0.9 * means.npd_open_loop_bar.max()
    assert "With the sliders" not in screen.click("Back to fitted").text


def test_past_forecasts_are_tested_on_request(draw, refreshed, tmp_path, query):
    folder = copy_plant(refreshed("swro-daily"), tmp_path / "plant")
    screen = draw(folder, "train", train="A", tab="Past forecasts").click("Test past forecasts now")
    assert_sound("backtests", screen)
    errors = query(folder, "FROM backtests WHERE train = 'A'").mae_bar
    assert len(errors) and sorted(table(screen, "Past forecasts").mae_bar) == pytest.approx(
        sorted(errors)
    )


def test_assumptions_change_the_cost_and_the_projection(draw, odd_plant):
    def projected():
        return table(screen, "Projected NPD of B").p50_bar.dropna()

    screen = draw(odd_plant, "planning", tab="Edit a policy")
    fitted = projected().mean()
    screen.set("number_input", "Cost of a C2", 1234.0)
    assert "Work over 2 years 4,936" in screen.text  # two trains, one C2 in each of two years
    for kind, label, value in (
        ("slider", "Feed-water severity (% of fitted)", 50),
        ("slider", "Cleaning effect (% of fitted)", 150),
    ):
        screen.set(kind, label, value)
        assert projected().mean() < fitted
        assert "Work over 2 years" in screen.text
        screen.click("Reset assumptions")
        assert projected().mean() == fitted
    screen.set("number_input", "Recovery (%)", 30.0)
    assert projected().mean() != fitted
    screen.set("selectbox", "Method", "weibull").set("slider", "Horizon (years)", 1)
    assert len(projected()) in (365, 366)
    assert_sound("planning", screen)


@pytest.mark.parametrize(
    "name", ["../plant", "..\\plant", "{folder}/x", "a/b", "none", "", "yearly"]
)
def test_a_policy_name_cannot_leave_its_folder_or_replace_unasked(draw, odd_copy, name):
    before = contents(odd_copy.parent)
    screen = draw(odd_copy, "planning", tab="Edit a policy")
    screen.widget("text_input", "Name").set_value(name.format(folder=odd_copy))
    assert "rt-notice error" in screen.click("Save").html
    assert contents(odd_copy.parent) == before


def test_the_optimiser_saves_its_plan_unless_read_only(draw, odd_copy, query):
    before = contents(odd_copy)
    tried = draw(odd_copy, "planning", read_only=True, tab="Optimiser").click("Run the optimiser")
    assert contents(odd_copy) == before
    screen = draw(odd_copy, "planning", tab="Optimiser").click("Run the optimiser")
    assert_sound("optimiser", screen)
    cost = query(odd_copy, "FROM optimised_plan WHERE train = 'plant'").cost[0]
    assert f"Work {cost:,.0f}" in screen.text and f"Work {cost:,.0f}" in tried.text
    assert (odd_copy / "policies/optimised.toml").exists()
    assert len(table(screen, "work orders")) == len(query(odd_copy, "FROM optimised_work"))
    assert "It is the optimiser's" in draw(odd_copy, "planning").text
    job = query(
        odd_copy, "FROM optimised_work SEMI JOIN (FROM next_work WHERE rank = 1) USING (train)"
    )
    assert words.day(job.day.min()) in draw(odd_copy, "today").text


def test_one_more_spare_gives_the_closed_form(draw, odd_plant):
    """Machine-repair model, one crew, hot standby: the last of n states has weight n! r^n."""
    screen = draw(odd_plant, "reliability", tab="What if").set("number_input", "Spare units", 2)
    r = 0.01 / 0.5
    expected = [2 * r**2 / (1 + 2 * r + 2 * r**2), 6 * r**3 / (1 + 3 * r + 6 * r**2 + 6 * r**3)]
    assert list(table(screen, "The plant").unavailability) == pytest.approx(expected)


def test_findings_are_filtered(draw, refreshed, query):
    demo = refreshed("demo")
    screen = draw(demo, "findings").set("segmented_control", "Show", "All")
    screen.set("multiselect", "Asset", ["RO-02"])
    expected = query(demo, "FROM findings WHERE asset = 'RO-02'").id
    assert len(expected) and set(table(screen, "Findings").id.astype(str)) == set(expected)


def test_a_policy_saved_during_a_refresh_is_kept(draw, odd_copy):
    screen = draw(odd_copy, "planning", tab="Edit a policy")
    with writer_lock(odd_copy):
        assert "Saved; the next refresh will publish it" in screen.click("Save").text
    assert (odd_copy / "policies/yearly-edited.toml").exists()


def test_read_only_turns_off_every_button_that_saves(draw, odd_copy):
    alter(odd_copy, "UPDATE maintenance_events SET origin = 'detected'")
    buttons = {
        (button.label, button.disabled)
        for _, screen in every_tab(draw, odd_copy, read_only=True)
        for button in screen.app.button
    }
    assert {label for label, off in buttons if not off} == {"Run", "Run the optimiser"}
    assert {"Save", "It was a C1", "Test past forecasts now"} <= {label for label, _ in buttons}


def test_users_text_stays_text_in_pages_and_downloads(draw, odd_plant):
    cells = set()
    for place, screen in every_tab(draw, odd_plant, train=ODD_TRAIN):
        assert_sound(place, screen)
        assert "<img src=x" not in screen.html and "<i>&1" not in screen.html, place
        assert not screen.app.markdown, place
        for text in screen.downloads.values():
            cells.update(cell for row in csv.reader(io.StringIO(text)) for cell in row)
    assert {f"'{ODD_TRAIN}", f"'{FORMULA} {MARKUP}"} <= cells
    assert not [cell for cell in cells if cell.startswith("=")]


@pytest.mark.parametrize("example", EXAMPLES)
def test_each_example_query_finds_rows(refreshed, query, example):
    assert len(query(refreshed("demo"), EXAMPLES[example]))
