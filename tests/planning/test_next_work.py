"""The advice on made-up stages, and the cheapest day against its closed form."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.membranes.forecast.stages import condition_of, day, noisy, work
from twin.planning.cheapest_day import cost_by_day, read_cycle
from twin.planning.next_work import Economics, Remedy, advise, urgency
from twin.planning.next_work_words import as_row


def falling(days, rate, every=10**6):
    return {"permeability": noisy(3 * (1 - rate * (np.arange(days) % every)))}


def row_of(*stages, orders=(), **more):
    return as_row(advise(condition_of(*stages, orders=orders), **more), len(stages) > 1, "USD")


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
    assert row["action"] == "Clean stage 2 now"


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
    expected = min(np.sqrt(2 * price / 0.5), 30 + row["days_p50"])
    assert (row["cheapest_day"] - day(300)).days == pytest.approx(expected, abs=1)
    assert row["cost_per_day"] == pytest.approx(15)


def test_a_leak_is_not_answered_by_a_cleaning():
    salt = noisy(np.where(np.arange(100) < 90, 0.1, 0.2))
    leak = Remedy(1, "seal_leak", "a leaking seal", "Probe the vessels.", cleaning_helps=False)
    row = row_of({"salt": salt}, remedies=[leak], economics=Economics(np.zeros(100), 400))
    assert (row["cause"], row["action"], row["cheapest_day"]) == ("seal_leak", leak.advice, None)


def test_trains_rank_by_need_with_the_unknown_before_the_sound():
    advice = [advise(condition_of(falling(100, rate))) for rate in (0.005, 0.002, 0.0013, 0)]
    ranked = [*advice[:3], None, advice[3]]
    assert all(urgency(first) < urgency(then) for first, then in pairwise(ranked))
