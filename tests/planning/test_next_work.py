"""The advice on made-up stages."""

from itertools import pairwise

import numpy as np
import pytest

from tests.membranes.forecast.stages import condition_of, day, noisy, work
from tests.planning.daily import plan_of
from twin.membranes.fouling.causes import BIOFOULING, SCALE
from twin.membranes.fouling.diagnosis import Diagnosis, diagnose
from twin.planning.advice.next_work import assess_needs, urgency
from twin.planning.advice.words import as_row, job_columns
from twin.planning.advice.work_list import plan_work
from twin.planning.futures.outlook import forecasts_of


def falling(days, rate, every=10**6):
    return {"permeability": noisy(3 * (1 - rate * (np.arange(days) % every)))}


def needs_of(condition, diagnoses=(), plan=None, as_of=None):
    plan = plan or plan_of(condition)
    forecasts = forecasts_of(plan.futures.values())
    return assess_needs(condition, plan.train.stages, forecasts, diagnoses, as_of)


def row_of(*stages, orders=(), as_of=None):
    """By the limits alone; `test_work_list` adds the prices."""
    condition = condition_of(*stages, orders=orders)
    plan = plan_of(condition, as_of=as_of)
    found = needs_of(condition, diagnose(condition), plan, as_of)
    work = plan_work(plan, found.needs)
    return as_row(found, work, len(stages) > 1, "USD") | job_columns(work.job, "USD")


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


def test_a_leak_is_not_answered_by_a_cleaning():
    salt = noisy(np.where(np.arange(100) < 90, 0.1, 0.2))
    row = row_of(falling(100, 0) | {"salt": salt})
    assert row["cause"] == "seal_leak" and "work_day" not in row
    assert row["action"] == "Probe the train for a leak" and "O-ring" in row["reason"]
    row = row_of(falling(100, 0.002) | {"salt": salt})
    assert row["action"] == "Probe the train for a leak; clean the train now"
    row = row_of(falling(200, 0) | {"salt": noisy(np.where(np.arange(200) < 190, 0.1, 0.13))})
    assert row["status"] != "due" and row["action"] == "Probe the train for a leak"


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


def test_a_short_record_says_that_its_forecast_is_untested():
    assert "too short to have tested" in row_of({"npd": noisy(np.ones(20))})["reason"]


def test_trains_rank_by_need_with_the_unknown_before_the_sound():
    advice = [needs_of(condition_of(falling(100, rate))) for rate in (0.005, 0.002, 0.0013, 0)]
    ranked = [*advice[:3], None, advice[3]]
    assert all(urgency(first) < urgency(then) for first, then in pairwise(ranked))


def test_noisier_readings_keep_a_stage_further_from_its_limit():
    def row(noise):
        age = np.arange(331) % 100
        stage = {"permeability": noisy(3 * (1 - 0.002 * age), noise)}
        return row_of(stage, orders=map(work, (100, 200, 300)))

    calm, rough = row(0.001), row(0.015)
    assert rough["work_day"] < day(365) < calm["work_day"] < day(375)
    assert rough["action"].endswith("to be sure of staying inside its limits")


def test_an_upset_brings_the_cleaning_before_the_day_that_it_would_pass_the_limit():
    loss = 0.0002 * np.arange(300) + 0.01 * np.maximum(np.arange(300) - 294, 0)
    stage = {"permeability": noisy(3 * (1 - loss))}
    forecast = needs_of(condition_of(stage)).first.days[1]
    assert (row_of(stage)["work_day"] - day(299)).days < (0.15 - loss[-1]) / 0.01 < forecast < 10


def test_each_stage_gets_its_own_chemistry_and_a_sound_one_none():
    sound, scaled = scaling(75)
    slimed = sound | {"npd": noisy(1 + 0.04 * np.arange(75))}
    condition = condition_of(slimed, scaled)
    causes = [Diagnosis(0, 74, True, n, x, 1, "") for n, x in ((1, BIOFOULING), (2, SCALE))]

    needs = needs_of(condition, causes).needs

    assert [needs[stage].chemistry for stage in (1, 2)] == ["alkaline", "acid"]
    assert row_of(sound, scaled)["work"].startswith("Stage 2: Clean in place (C1) with acid, on")
