"""The advice on made-up stages, and the cheapest day against its closed form."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.membranes.forecast.stages import condition_of, day, noisy, work
from twin.membranes.fit.residue import fit_residues
from twin.membranes.fouling.diagnosis import diagnose
from twin.membranes.measures import MEASURES
from twin.planning.cheapest_day import cost_by_day, read_cycle
from twin.planning.next_work import Economics, advise, urgency
from twin.planning.next_work_words import as_row


def falling(days, rate, every=10**6):
    return {"permeability": noisy(3 * (1 - rate * (np.arange(days) % every)))}


def row_of(*stages, orders=(), **more):
    condition = condition_of(*stages, orders=orders)
    diagnoses = diagnose(condition)
    advice = advise(condition, diagnoses=diagnoses, residues=fit_residues(condition), **more)
    return as_row(advice, len(stages) > 1, "USD")


@given(st.floats(0.05, 3), st.floats(200, 5000), st.floats(0.1, 0.9), st.floats(0, 50))
def test_the_cheapest_day_of_even_growth_is_the_closed_form(growth, price, part, residue):
    best = np.sqrt(2 * price / growth)
    age = int(part * best)
    cost = residue + growth * np.r_[np.arange(90), np.arange(age + 1)]
    cycle = read_cycle(cost + np.random.default_rng(0).normal(0, growth, len(cost)), [0, 90])
    assert age + cycle.days_to_cheapest(price) == pytest.approx(best, rel=0.15)


def test_the_cheapest_day_of_quickening_growth_is_that_of_a_search():
    cost = 0.005 * np.arange(400) ** 2
    best = np.argmin((2000 + np.cumsum(cost)) / np.arange(1, 401))
    due = next(n for n in range(10, 400) if read_cycle(cost[:n], [0]).days_to_cheapest(2000) < 1)
    assert due == pytest.approx(best, rel=0.08)


def test_a_short_day_does_not_make_fouling_look_cheaper():
    hours = np.array([24.0, 12, 0, 24])
    cost = cost_by_day(10 * hours, hours, 0.1)
    np.testing.assert_allclose(cost, [15, 15, np.nan, 15])


def test_the_stage_past_its_limit_is_due_and_only_it_is_to_be_cleaned():
    row = row_of(falling(100, 0), falling(100, 0.0025))
    assert (row["stage"], row["measure"], row["days_p50"]) == (2, "permeability", 0)
    assert row["action"].startswith("Clean stage 2 ") and row["action"].endswith("now")


def test_of_two_past_a_limit_the_further_is_named():
    salt = noisy(0.1 * (1 + 0.012 * np.arange(100)))
    assert row_of(falling(100, 0.002) | {"salt": salt})["measure"] == "salt"
    row = row_of(falling(100, 0.005) | {"salt": salt})
    assert row["measure"] == "permeability" and "salt passage" in row["reason"]


def test_the_days_to_the_limit_are_those_of_the_planted_rate():
    row = row_of(falling(451, 0.002, every=100), orders=map(work, (100, 200, 300, 400)))
    assert row["status"] == "ahead" and row["days_p50"] == pytest.approx(25, abs=5)
    assert row["days_p05"] < row["days_p50"] < row["days_p95"]


def test_nothing_is_said_beyond_what_the_record_supports():
    row = row_of(falling(100, 0.0003))
    assert np.isnan(row["days_p50"]) and row["horizon_days"] == 33 and "33 days" in row["reason"]


def test_old_data_is_never_called_fine_and_never_hides_a_passed_limit():
    assert row_of(falling(100, 0))["status"] == "clear"
    old = row_of(falling(100, 0), as_of=day(120))
    assert old["status"] == "unknown" and str(day(99)) in old["reason"]
    assert row_of(falling(100, 0.003), as_of=day(160))["status"] == "due"


def test_a_dead_instrument_is_named_beside_what_the_others_show():
    salt = np.where(np.arange(100) < 50, noisy(np.full(100, 0.1)), np.nan)
    row = row_of(falling(100, 0.0013) | {"salt": salt})
    assert row["status"] == "ahead" and "tell of salt passage" in row["reason"]


def test_a_cleaning_not_yet_measured_is_neither_due_nor_fine():
    values = np.r_[falling(100, 0.003)["permeability"], np.nan, np.nan]
    row = row_of({"permeability": values}, orders=[work(100)])
    assert row["status"] == "unknown" and str(day(100)) in row["reason"]


@pytest.mark.parametrize("price", [400, 4000, 400_000])
def test_the_cheapest_day_is_never_after_the_limit(price):
    age = np.arange(331) % 100
    economics = Economics(0.5 * age, price)
    row = row_of(falling(331, 0.002, 100), orders=map(work, (100, 200, 300)), economics=economics)
    expected = min(np.sqrt(2 * price / 0.5), 30 + max(row["days_p05"], row["days_p50"] - 7))
    assert (row["cheapest_day"] - day(300)).days == pytest.approx(expected, abs=1)
    assert row["cost_per_day"] == pytest.approx(15)
    week = (row["cheapest_day"] - day(300)).days + np.arange(7) + 0.5
    assert row["cost_of_waiting_week"] == pytest.approx(np.sum(0.5 * week))


def test_a_leak_is_not_answered_by_a_cleaning():
    salt = noisy(np.where(np.arange(100) < 90, 0.1, 0.2))
    row = row_of(falling(100, 0) | {"salt": salt}, economics=Economics(np.zeros(100), 400))
    assert (row["cause"], row["cheapest_day"]) == ("seal_leak", None)
    assert row["action"] == "Probe the train for a leak" and "O-ring" in row["reason"]
    row = row_of(falling(100, 0.002) | {"salt": salt})
    assert row["action"] == "Probe the train for a leak; clean the train now"
    row = row_of(falling(200, 0) | {"salt": noisy(np.where(np.arange(200) < 190, 0.1, 0.13))})
    assert row["status"] != "due" and row["action"] == "Probe the train for a leak"


@pytest.mark.parametrize(("rate", "for_energy"), [(0.0005, True), (0.00147, False)])
def test_energy_is_the_reason_only_well_before_a_limit(rate, for_energy):
    row = row_of(falling(100, rate), economics=Economics(np.arange(100.0), 400))
    assert " now" in row["action"] and ("energy" in row["action"]) == for_energy


def test_salt_that_creeps_up_with_no_fouling_is_not_answered_by_a_cleaning():
    row = row_of(falling(300, 0) | {"salt": noisy(0.1 * (1 + 0.002 * np.arange(300)))})
    assert row["status"] == "due" and "Clean" not in row["action"]


def scaling(days):
    burden = 0.003 * (np.arange(days) % 80)
    last = {"permeability": 3 / (1 + burden), "salt": 0.1 * (1 + burden), "npd": 1 + burden / 5}
    first = {name: np.full(days, values[0]) for name, values in last.items()}
    return [{name: noisy(values) for name, values in stage.items()} for stage in (first, last)]


@pytest.mark.parametrize(("days", "words"), [(235, "likely cause"), (245, "earlier run")])
def test_the_cause_is_this_run_s_or_else_the_last_one_s(days, words):
    row = row_of(*scaling(days), orders=[work(each) for each in (80, 160, 240) if each < days])
    assert row["cause"] == "scale" and words in row["reason"]
    assert row["action"].startswith("Clean stage 2 with acid")


def test_a_cleaning_that_left_it_past_the_limit_is_not_simply_repeated():
    npd = noisy(2 + 0.015 * np.arange(110) - 0.2 * (np.arange(110) >= 100))
    row = row_of({"npd": npd}, orders=[work(100)])
    assert row["status"] == "due" and str(day(100)) in row["reason"] and "replace" in row["action"]


def test_a_slight_recovery_far_past_the_limit_is_still_due_on_its_first_day():
    values = falling(101, 0.005)["permeability"] * np.r_[np.ones(100), 1.02]
    assert row_of({"permeability": values}, orders=[work(99)])["status"] == "due"


def test_elements_are_to_be_bought_when_the_cleaned_level_has_lost_thirty_per_cent():
    days = np.arange(650)
    burden = 0.0004 * days + 0.001 * (days % 100)
    row = row_of({"permeability": noisy(3 / (1 + burden))}, orders=map(work, range(100, 650, 100)))
    assert (row["replace_by"] - day(0)).days == pytest.approx((1 / 0.7 - 1) / 0.0004, rel=0.1)
    assert f"new elements are needed by {row['replace_by']:%Y-%m}" in row["reason"]


def test_the_soonest_day_is_that_of_any_measure():
    wild = noisy(np.full(200, 2.8), 0.05)
    row = row_of(falling(200, 0.0006) | {"npd": wild})
    assert row["measure"] == "permeability" and row["days_p05"] < 10
    assert "NPD could reach its limit" in row["reason"]


def test_a_train_with_a_dead_instrument_is_not_left_at_nothing_to_do():
    salt = np.where(np.arange(100) < 50, noisy(np.full(100, 0.1)), np.nan)
    assert "salt passage" in row_of(falling(100, 0) | {"salt": salt})["action"]


def test_cold_water_is_not_priced_as_fouling():
    warmth = 6 * np.cos(2 * np.pi * np.arange(180) / 365)
    stage = {m.name: noisy(2 * np.exp(m.change_per_degc * warmth)) for m in MEASURES.values()}
    stage["npd"] *= 1 + 0.0007 * np.arange(180)
    advice = advise(condition_of(stage, has_temperature=False), Economics(-20 * warmth, 400))
    assert advice.cycle is None


def test_a_short_record_says_that_its_forecast_is_untested():
    assert "too short to have tested" in row_of({"npd": noisy(np.ones(20))})["reason"]


def test_trains_rank_by_need_with_the_unknown_before_the_sound():
    advice = [advise(condition_of(falling(100, rate))) for rate in (0.005, 0.002, 0.0013, 0)]
    ranked = [*advice[:3], None, advice[3]]
    assert all(urgency(first) < urgency(then) for first, then in pairwise(ranked))


def test_what_cleanings_leave_brings_the_cheapest_day_forward_as_a_search_finds():
    def mean_cost(every, left=0.0):
        for _ in range(30):
            left = 0.3 * (left + 0.5 * every)
        return 2000 / every + left + 0.5 * every / 2

    cycle = read_cycle(0.5 * np.arange(21), [0])
    best = min(range(1, 400), key=mean_cost)
    assert 20 + cycle.days_to_cheapest(2000, removed=0.7) == pytest.approx(best, abs=1)


@pytest.mark.parametrize(
    ("growths", "stages"), [((0.1, 1), (2,)), ((1, 0.1), (1,)), ((1, 0.9), (1, 2))]
)
def test_each_stage_is_cleaned_on_its_own_cheapest_day_or_with_one_nearly_due(growths, stages):
    economics = Economics(np.outer(growths, np.arange(31)), 2500, (0.5, 0.5))
    advice = advise(condition_of(falling(31, 0.0002), falling(31, 0.0002)), economics)
    assert advice.stages_to_clean == stages
    assert 30 + advice.days_to_clean == pytest.approx(np.sqrt(2 * 1250 / 1), abs=2)


def test_where_fouling_feeds_on_fouling_the_cheapest_day_is_near_that_of_a_search():
    def cycles(every, count, loose=0.0):
        for _ in range(count):
            run = (loose + 30) * np.exp(0.012 * np.arange(every + 1)) - 30
            loose = 0.25 * run[-1]
            yield run[:-1]

    best = min(range(20, 110), key=lambda n: 2000 / n + list(cycles(n, 50))[-1].mean())
    cost = np.concatenate(list(cycles(best, 20)))[:-5]
    cycle = read_cycle(cost, range(0, len(cost), best))
    found, if_even = (
        cycle.days + each.days_to_cheapest(2000, removed=0.75)
        for each in (cycle, replace(cycle, quickening=1))
    )
    assert found == pytest.approx(best, rel=0.15) and best < found < if_even
