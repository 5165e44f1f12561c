"""Oracles: the planted membranes, closed forms, and one question asked the other way round."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.operation import planted
from twin.errors import SettingsError
from twin.operation import renewal
from twin.operation.answer import answer
from twin.operation.asked import RANGES, Asked, NewElement
from twin.operation.figures import RunningPrices
from twin.operation.fleet import shared_out
from twin.operation.limits import NO_GUIDES, CannotRun, DesignGuides, most_water
from twin.physics import sheets
from twin.physics.train import operate

MODEL = planted.model()
PRICES = RunningPrices(0.1, 0.05, 0.2)
SHEET = sheets.DataSheet(40.9, 47.9, 0.993, 10.3, 2000, 0.15)


def ask(**typed):
    return answer(MODEL, Asked.checked(**typed), PRICES, DesignGuides())


def whole(**typed):
    return ask(**typed).frame().iloc[-1]


def test_with_nothing_asked_it_is_todays_train_with_its_cost():
    row = whole()
    assert row.feed_pressure_bar == pytest.approx(MODEL.record.points.feed_bar[0, -1], rel=1e-3)
    assert row.kwh_per_m3 == pytest.approx(row.feed_pressure_bar / 36 / 0.8 / 0.75)
    assert row.cost_per_m3 == pytest.approx(0.1 * row.kwh_per_m3 + 0.05 / 0.75 + 0.2 / 3)
    assert "record" not in row.warnings


def test_any_two_of_flow_recovery_and_pressure_give_the_third():
    bar = whole(permeate_m3h=110, recovery=80).feed_pressure_bar
    assert whole(feed_pressure_bar=bar, recovery=0.8).permeate_m3h == pytest.approx(110, rel=1e-3)
    assert whole(feed_pressure_bar=bar, permeate_m3h=110).recovery == pytest.approx(0.8, abs=1e-3)


def test_work_acts_on_its_stage_and_a_bigger_change_is_less_sure():
    true = planted.TRUE._replace(permeability_lmh_bar=[2.7, 2.4 / 0.9])
    expected = operate(true, MODEL.running.duty).feed_bar
    assert whole(after="cleaning").feed_pressure_bar == pytest.approx(expected, rel=2e-3)
    assert whole(after="cleaning", stage=1).feed_pressure_bar == whole().feed_pressure_bar
    rows = [whole(temperature_c=degrees) for degrees in (20, 16, 11)]
    widths = [row.feed_pressure_bar_high / row.feed_pressure_bar_low for row in rows]
    assert 1 < widths[0] < widths[1] < widths[2]


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ({"recovery": 93}, r"93 % recovery: the concentrate's osmotic .* recoveries up to 9\d"),
        ({"permeate_m3h": 300}, r"the most that it may have is 20.0 bar .* up to 1\d\d m3/h"),
        ({"feed_pressure_bar": 3}, r"osmotic pressure.* bar or more"),
        ({"permeate_m3h": 1e6}, "no feed pressure up to 400 bar"),
        ({"permeate_m3h": 100, "feed_pressure_bar": 5}, "at any recovery. It needs at least 1"),
    ],
)
def test_an_impossible_duty_is_told_what_stops_it(typed, words):
    with pytest.raises(CannotRun, match=words):
        ask(**typed)


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ({"recovery": 1}, "from 1 to 99 %"),
        ({"recovery": 150}, "from 1 to 99 %"),
        ({"permeate_m3h": float("nan")}, "Give a number"),
        ({"temperature_c": "warm"}, "Give a number"),
        ({"after": "rain"}, "cleaning or replacement"),
        ({"after": "cleaning", "stage": 0}, "no stage 0"),
        ({"stage": 1}, "no work on it"),
        ({"permeate_m3h": 9, "recovery": 0.5, "feed_pressure_bar": 9}, "Leave one out"),
    ],
)
def test_a_mistake_is_named(typed, words):
    with pytest.raises(SettingsError, match=words):
        ask(**typed)


def _anything(name):
    least, most = RANGES[name][1:3]
    most = {"permeate_m3h": 400, "recycle_m3h": 400, "feed_pressure_bar": 30}.get(name, most)
    return st.floats(1.1 if name == "recovery" else least, most)


@settings(max_examples=60)
@given(st.fixed_dictionaries({}, optional={name: _anything(name) for name in RANGES}))
def test_every_duty_in_range_is_answered_or_refused_in_words(typed):
    try:
        row = whole(**typed)
    except (CannotRun, SettingsError) as error:
        assert "nan" not in str(error)
    else:
        assert row.drop("stage").notna().all() and "nan" not in row.warnings


def test_it_warns_beyond_the_record_and_the_guides():
    said = whole(permeate_m3h=160, temperature_c=30).warnings
    assert "160 m3/h is outside A's record" in said and "30.0 degC is outside" in said
    assert "Stage 1 of A: a vessel's feed is 17.8 m3/h, above the design guide of 16" in said


def test_the_most_water_meets_its_limit():
    most = most_water(MODEL, Asked(), 20, NO_GUIDES)
    assert whole(permeate_m3h=0.9999 * most.permeate_m3h[0]).feed_pressure_bar > 19.99
    assert most.permeate_m3h[1] < most.permeate_m3h[0] < most.permeate_m3h[2]
    guided = most_water(MODEL, Asked(), 20, DesignGuides(max_vessel_feed_m3h=14))
    assert guided.permeate_m3h[0] == pytest.approx(14 * 12 * 0.75)
    assert guided.limited_by == "the feed flow of stage 1"


def test_flow_is_shared_in_proportion_up_to_each_trains_most():
    assert shared_out(450, np.array([100, 200]), np.array([999, 999])).tolist() == [150, 300]
    assert shared_out(450, np.array([100, 200]), np.array([999, 250])).tolist() == [200, 250]
    assert shared_out(450, np.array([100, 200]), np.array([120, 250])).tolist() == [120, 250]


def test_new_elements_pay_back_from_what_a_cleaning_would_leave():
    saved_kw = whole(after="cleaning").power_kw - whole(after="replacement").power_kw
    saving, years = renewal.payback(MODEL, Asked(after="replacement"), 1000, PRICES, 0.5)
    assert saving[0] == pytest.approx(saved_kw * 0.1 * 8766 / 2)
    assert years[1] < years[0] == pytest.approx(1000 / saving[0]) and years[0] < years[2]
    a, _ = sheets.permeabilities(SHEET)
    assert renewal.against_sheet(MODEL, 2, SHEET, True)[0][0] == pytest.approx(2.4 / 0.9 / a, 0.01)
    fitted = ask(element=NewElement("LE", SHEET), stage=1).run.membranes
    assert fitted.permeability_lmh_bar == pytest.approx([a, 2.4], rel=0.01)
    assert [bank.element_area_m2 for bank in fitted.banks] == [40.9, 37]
