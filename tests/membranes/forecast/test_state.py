"""The state against planted truths, simulated day by day."""

import numpy as np
import pytest

from tests.membranes.forecast.stages import condition_of, noisy, work
from twin.membranes.measures import MEASURES
from twin.membranes.state.history import learn_states
from twin.membranes.state.today import states_today


def fit_of(condition, name):
    return states_today(learn_states(condition))[1, name]


def fitted(name="permeability", share=0.1, yearly=0.0, days=1000, seed=0, new_on=None, rate=0.002):
    rng = np.random.default_rng(seed)
    cleanings = set(np.cumsum(rng.integers(60, 140, 20))) - {new_on}
    loose, lasting, pace, burden = 0.0, 0.0, rate, []
    for today in range(days):
        if today in cleanings:
            loose, pace = loose * (1 - rng.normal(0.85, 0.04)), rate * rng.lognormal(0, 0.2)
        if today == new_on:
            loose = lasting = 0
        loose, lasting = loose + (1 - share) * pace, lasting + share * pace + yearly / 365
        burden.append(loose + lasting)
    orders = [work(each) for each in cleanings if each < days]
    orders += [work(new_on, "replacement")] if new_on else []
    values = noisy(MEASURES[name].value_at(burden, 2.0), seed=seed)
    return fit_of(condition_of({name: values}, orders=orders), name), lasting


@pytest.mark.parametrize("share", [0.02, 0.1, 0.25])
def test_the_intervals_hold_the_planted_share_and_growth(share):
    fits = [fitted(share=share, seed=seed)[0] for seed in range(30)]
    assert np.median([fit.share.value for fit in fits]) == pytest.approx(share, abs=0.015)
    assert np.median([fit.removed.value for fit in fits]) == pytest.approx(0.85, abs=0.08)
    assert sum(fit.share.low <= share <= fit.share.high for fit in fits) >= 23
    assert sum(f.growth_per_day.low <= 0.00204 <= f.growth_per_day.high for f in fits) >= 23
    assert max(fit.share.high - fit.share.low for fit in fits) < 0.1


def test_salt_ages_with_no_fouling():
    fit, _ = fitted("salt", yearly=0.15, rate=0)
    cleanings_a_year = fit.cleanings / (1000 / 365)
    yearly = fit.ageing_per_year.value + cleanings_a_year * fit.ageing_per_cleaning.value
    assert yearly == pytest.approx(0.15, abs=0.02)


def test_oxidation_is_lasting_damage_and_no_part_of_the_ageing():
    days = np.arange(1000)
    damage = days >= 650
    salt = noisy(0.1 * (1 + 0.08 * days / 365 + 1.1 * damage))
    flow = noisy(3 * (1 + 0.12 * damage) / (1 + 0.001 * (days % 100)))
    orders = map(work, range(100, 1000, 100))
    condition = condition_of({"permeability": flow, "salt": salt}, orders=orders)
    fit = fit_of(condition, "salt")
    yearly = fit.ageing_per_year.value + 3.65 * fit.ageing_per_cleaning.value
    assert yearly == pytest.approx(0.08, abs=0.02) and abs(fit.growth_per_day.value) < 1e-4
    assert fit.lasting_burden == pytest.approx(1.32, abs=0.05) and fit.days_left.value == 0


def test_under_three_cleanings_give_stated_defaults_and_no_date():
    fit, _ = fitted(days=170)
    assert fit.share.is_default and fit.removed.is_default and fit.days_left is None
    assert fit.growth_per_day.rests_on == "data"


def test_new_elements_start_again():
    fit, lasting = fitted(share=0.2, new_on=700)
    assert fit.lasting_burden == pytest.approx(lasting, abs=0.03)


def test_the_day_to_replace_is_when_the_cleaned_level_has_lost_thirty_per_cent():
    fit, lasting = fitted(share=0.1)
    left_by_a_cleaning = 0.15 / 0.85 * 0.9 * 0.2
    days = (1 / 0.7 - 1 - lasting - left_by_a_cleaning) / (0.1 * 0.00204)
    assert fit.days_left.low < days < fit.days_left.high
    assert fit.days_left.value == pytest.approx(days, rel=0.25)
    assert fitted(share=0)[0].days_left.value == np.inf


@pytest.mark.parametrize("late_rise", [0, 0.8])
def test_salt_passage_that_scale_hides_ages_as_its_cleaned_levels_do(late_rise):
    days = np.arange(1000)
    cleaned = 1 + 0.1 * days / 365 + late_rise * (days >= 780)
    hidden = 0.006 * (days % 60) * np.random.default_rng(0).uniform(0.3, 1, 17)[days // 60]
    orders = map(work, range(60, 1000, 60))
    condition = condition_of({"salt": noisy(0.1 * cleaned * (1 - hidden))}, orders=orders)
    fit = fit_of(condition, "salt")
    yearly = fit.ageing_per_year.value + 365 / 60 * fit.ageing_per_cleaning.value
    if late_rise:
        assert 0.1 < yearly < 0.5 and fit.days_left.value == 0
    else:
        assert yearly == pytest.approx(0.1, abs=0.02)
        assert fit.days_left.value == pytest.approx(3650 - 1000, rel=0.2)


def swinging(days, phase, rate=0.0, per_degc=None, **more):
    """Permeability that swings 5 % with the year, as does the water if `per_degc` is given."""
    day = np.arange(days)
    wave = np.sin(2 * np.pi * (day / 365.25 + phase))
    values = noisy(3 * np.exp(0.05 * wave) / (1 + rate * (day % 120)))
    if per_degc:
        more["temperature_c"] = 20 + 0.05 / per_degc * wave
    orders = map(work, range(120, days, 120) if rate else ())
    (history,) = learn_states(condition_of({"permeability": values}, orders=orders, **more))
    return history


@pytest.mark.parametrize("phase", [0, 0.25, 0.5, 0.75])
@pytest.mark.parametrize("known", [{"per_degc": 0.008}, {}, {"has_temperature": False}], ids=str)
def test_a_stage_that_never_fouls_but_swings_with_the_year_shows_no_growth(phase, known):
    """Taken for fouling, the swing would be 0.1 of burden, growing by up to 0.00086 a day."""
    history = swinging(900, phase, **known)
    state = history.on(np.arange(450, 900))
    assert np.median(state["growth_per_day"]) < 3e-5 and state["growth_per_day"].max() < 3e-4
    assert state["removable"].max() < 0.01
    assert states_today([history])[1, "permeability"].growth_per_day.value < 2e-5


def test_the_response_to_temperature_is_learnt_beside_real_fouling():
    state = swinging(900, 0.1, rate=0.001, per_degc=0.008).on(np.arange(500, 900))
    assert state["per_degc"][-1] == pytest.approx(-0.008, rel=0.2)
    planted = 0.001 * (np.arange(500, 900) % 120)
    assert np.median(np.abs(state["loose"] + state["lasting"] - planted)) < 0.01
    assert np.median(state["growth_per_day"]) == pytest.approx(0.001, rel=0.2)


@pytest.mark.parametrize("cut", [200, 430, 700])
def test_later_readings_leave_the_settled_state_as_it_was(cut):
    whole = swinging(900, 0.3, rate=0.001, per_degc=0.008)
    then = swinging(cut, 0.3, rate=0.001, per_degc=0.008)
    settled = np.arange(30, cut - 60)
    for name, values in then.on(settled).items():
        np.testing.assert_allclose(values, whole.on(settled)[name], 1e-6, 1e-12, err_msg=name)
