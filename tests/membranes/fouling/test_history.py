"""Cleanings found and measured in an NPD whose cleanings, spikes and gaps are planted."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from tests.membranes.plants import FIRST_DAY, day, record_of, sawtooth
from twin.membranes.events.record import Event, Verdict
from twin.membranes.fit.effects import build_history
from twin.membranes.fouling.replay import ages_days, replay

seeds = st.integers(0, 10_000)


def effects(npd, **known):
    return build_history(record_of(npd, clean_npd_bar=1.0, **known)).effects


def logged(number, action="C1", layout=None):
    return Event(day(number), day(number), action, layout)


@given(seeds, st.integers(200, 380), st.floats(0.35, 0.9))
def test_a_lasting_fall_is_found_on_its_day_with_its_delta(seed, when, delta):
    (found,) = effects(sawtooth(cleanings=[(when, delta)], seed=seed))
    assert (found.event.action, found.event.origin) == ("correction", "detected")
    assert abs((found.event.day - day(when)).days) <= 1
    assert found.delta == pytest.approx(delta, abs=0.08)


@given(seeds, st.integers(20, 370), st.integers(1, 20), st.sampled_from([0.7, 0.9, 1.1, 2]))
def test_an_excursion_is_no_cleaning(seed, when, days, factor):
    npd = sawtooth(seed=seed)
    npd[when : when + days] *= factor
    assert effects(npd) == ()


@given(seeds, st.integers(20, 250), st.integers(1, 120))
def test_a_gap_is_no_cleaning(seed, when, days):
    npd = sawtooth(seed=seed)
    npd[when : when + days] = np.nan
    assert effects(npd) == ()


@given(seeds, st.integers(30, 150), st.integers(0, 15))
def test_a_slow_decline_is_no_cleaning_even_across_a_gap(seed, days, gap):
    npd = sawtooth(seed=seed) * np.interp(np.arange(400), [230, 230 + days], [1, 0.85])
    npd[240 : 240 + gap] = np.nan
    assert effects(npd) == ()


@pytest.mark.parametrize(("hours", "actions"), [([1], []), ([14], ["C1"]), ([18, 20], ["C2"])])
def test_the_cleaning_state_shows_a_cleaning_that_did_nothing(hours, actions):
    cleaning = np.zeros(400)
    cleaning[200 : 200 + len(hours)] = hours
    assert [e.event.action for e in effects(sawtooth(), hours_cleaning=cleaning)] == actions
    with_order = effects(sawtooth(), hours_cleaning=cleaning, orders=(logged(200),))
    assert [e.event.origin for e in with_order] == ["logged"]


@pytest.mark.parametrize("late", [-2, 0, 1, 3])
def test_a_fall_a_few_days_off_its_order_is_that_orders(late):
    (found,) = effects(sawtooth(cleanings=[(300 + late, 0.5)]), orders=(logged(300),))
    assert found.event.origin == "logged"
    assert found.delta == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize("onset", [280, 294, 297])
def test_a_cleaning_in_a_steep_bloom_is_measured_from_the_top(onset):
    npd = sawtooth() + 0.025 * np.clip(np.arange(400) - onset, 0, 330 - onset)
    top = npd[299]
    npd[300:] -= 0.3 * (top - 1)
    (found,) = effects(npd, orders=(logged(300),))
    assert found.before.value == pytest.approx(top, rel=0.02)
    assert found.delta == pytest.approx(0.3, abs=0.1)


@pytest.mark.parametrize("memory", [0, 0.7])
def test_deltas_interval_holds_the_truth_about_nine_times_in_ten(memory):
    held = []
    for seed in range(80):
        errors = lfilter([1], [1, -memory], np.random.default_rng(seed).normal(0, 0.005, 400))
        npd = sawtooth(cleanings=[(300, 0.3)], noise=0) * (1 + errors)
        low, high = effects(npd, orders=(logged(300),))[-1].delta_range
        held.append(low <= 0.3 <= high)
    assert 0.8 <= np.mean(held) <= 0.99


def test_an_assumed_clean_npd_widens_deltas_interval_to_the_truth():
    mid_life = sawtooth(500, cleanings=[(400, 0.3)])[290:]
    (found,) = build_history(record_of(mid_life)).effects
    assert found.delta > 0.8
    assert found.delta_range[0] <= 0.3


def test_verdicts_dismiss_confirm_and_add():
    npd = sawtooth(cleanings=[(150, 0.6), (300, 0.6)])
    verdicts = (Verdict(day(151), False), Verdict(day(299), True, "C2"), Verdict(day(60), True))
    events = [each.event for each in effects(npd, verdicts=verdicts)]
    assert [(e.day, e.action, e.confirmed) for e in events] == [
        (day(60), "C1", True),
        (day(300), "C2", True),
    ]


def test_a_stuck_npd_is_set_aside_but_a_rounded_one_is_not():
    stuck = sawtooth()
    stuck[200:260] = stuck[200]
    assert np.isnan(build_history(record_of(stuck)).npd_bar[201:260]).all()
    assert build_history(record_of(sawtooth().round(2))).ignored_days == 0


@given(seeds, st.floats(0.4, 0.8))
def test_the_replay_meets_every_reading_above_clean(seed, alpha):
    npd = sawtooth(cleanings=[(150, 0.4)], seed=seed) + 0.1
    npd[250:280] = np.nan
    history = build_history(record_of(npd, clean_npd_bar=1.0, orders=(logged(150),)))
    replayed = replay(history, alpha, 0.75)
    read = np.flatnonzero(np.isfinite(history.npd_bar))[1:]
    assert replayed.socket_npd_bar.sum(axis=1)[read] == pytest.approx(npd[read], abs=1e-3)
    assert (replayed.wear >= 1).all()
    assert replayed.kappa[250:281] == pytest.approx(replayed.kappa[265], rel=0.05)


def test_nothing_wears_in_preservation():
    npd = sawtooth()
    npd[200:260] = np.nan
    history = build_history(record_of(npd, orders=(Event(day(200), day(259), "preservation"),)))
    wear = replay(history, 0.6, 0.75).wear
    assert (wear[259] == wear[199]).all()


def test_ages_follow_the_elements_even_before_the_first_reading():
    orders = (logged(-50, "permutation", "234N"), logged(100, "C3"))
    record = record_of(sawtooth(200), elements=4, orders=orders, commissioned=day(-1000))
    ages = ages_days(build_history(record))
    assert ages[0].tolist() == [1000, 1000, 1000, 50]
    assert ages[199].tolist() == [1199, 1199, 249, 1199]
    assert ages_days(build_history(record_of(sawtooth(200), FIRST_DAY)))[199].tolist() == [199] * 8
