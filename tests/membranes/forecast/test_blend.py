"""The forecaster against series whose best forecast is known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.membranes.forecast.stages import noisy
from twin.membranes.state.blend import learn

MONTH = np.arange(1, 31)


def ratio_and_coverage(values, first=200):
    """Over every origin from `first`: the error as a share of persistence's, and the days held."""
    origins = np.arange(first, len(values) - 30)
    low, middle, high = learn(values, 1).band(origins, MONTH)
    came = values[origins[:, None] + MONTH]
    ratio = np.abs(middle - came).mean() / np.abs(values[origins, None] - came).mean()
    return ratio, ((low <= came) & (came <= high)).mean()


def walk(seed, days=1100):
    return np.exp(np.cumsum(0.005 * np.random.default_rng(seed).standard_normal(days)))


def test_on_a_random_walk_it_stays_near_the_best_forecast_which_is_persistence():
    ratio, coverage = np.mean([ratio_and_coverage(walk(seed)) for seed in range(6)], axis=0)
    assert 0.98 < ratio < 1.05 and 0.87 < coverage < 0.96


def test_on_white_noise_it_nears_the_mean_whose_error_is_root_two_smaller():
    ratio, coverage = ratio_and_coverage(noisy(np.ones(1100), 0.02))
    assert ratio == pytest.approx(2**-0.5, abs=0.05) and 0.87 < coverage < 0.97


@pytest.mark.parametrize("worse", [1, -1])
def test_a_steady_rate_is_carried_on_even_just_after_an_unlogged_cleaning(worse):
    values = noisy(np.exp(worse * 0.002 * (np.arange(601) % 100)))
    low, middle, high = learn(values, worse).band([600], [30])[:, 0, 0]
    assert middle == pytest.approx(np.exp(worse * 0.06), rel=0.01) and low < middle < high


def test_earlier_years_foretell_a_turn_of_the_season():
    swing = np.exp(0.15 * np.sin(2 * np.pi * np.arange(1400) / 365))
    peak = 3 * 365 + 91
    middle = learn(noisy(swing)[: peak + 1], 1).median([peak], [60])[0, 0]
    assert middle == pytest.approx(swing[peak + 60], abs=0.3 * (swing[peak] - swing[peak + 60]))


def test_one_wild_reading_does_not_carry_the_forecast():
    values = noisy(np.ones(200))
    values[-1] = 1.5
    assert learn(values, 1).median([199], [10])[0, 0] == pytest.approx(1, abs=0.02)


def test_a_short_record_has_a_wider_band():
    def width(days):
        bands = [learn(walk(seed)[:days], 1).band([days - 1], [30])[:, 0, 0] for seed in range(12)]
        return np.median([np.log(high / low) for low, _, high in bands])

    assert width(20) > 1.3 * width(1000)


def test_it_declines_with_too_few_readings_too_old_a_one_or_work_not_yet_seen():
    forecaster = learn(np.r_[noisy(np.ones(60)), np.full(60, np.nan)], 1)
    assert forecaster.can_forecast([3, 20, 80, 110]).tolist() == [False, True, True, False]
    assert np.isnan(forecaster.band([110], MONTH)).all()
    cleaned = learn(np.r_[noisy(np.ones(60)), np.full(9, np.nan)], 1, worked=[62])
    assert cleaned.can_forecast([61, 62]).tolist() == [True, False]
    assert learn(np.array([np.nan, 0.0, -1.0]), 1) is None


@given(st.integers(0, 10**6), st.integers(0, 899), st.sampled_from([1, -1]), st.floats(0, 0.9))
def test_a_forecast_from_a_past_day_equals_that_from_the_record_cut_there(seed, cut, worse, lost):
    rng = np.random.default_rng(seed)
    steps = np.cumsum(rng.normal(0, 0.2, 900) * (rng.random(900) < 0.03))
    values = walk(seed, 900) * np.exp(steps + (rng.random(900) < 0.03))
    values[1:][rng.random(899) < lost] = np.nan
    values[rng.integers(1, 900) :][: rng.integers(400)] = np.nan
    worked, ahead = rng.integers(0, 900, 6), np.arange(1, 91)
    whole = learn(values, worse, worked).band([cut], ahead)
    then = learn(values[: cut + 1], worse, worked[worked <= cut]).band([cut], ahead)
    np.testing.assert_allclose(then, whole, rtol=1e-9)
    assert not (np.diff(whole, axis=0) < 0).any()
