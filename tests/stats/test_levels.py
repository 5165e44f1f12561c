import numpy as np
import pytest

from twin.stats.levels import UNKNOWN, Noise, level_at, levels_across

NOISE = Noise(share=0.01, memory=0.6, slope_share=0.004)


def test_levels_across_a_step_are_those_of_generalised_least_squares_in_full_matrices():
    before, after = np.array([20, 22, 23, 26, 28, 29]), np.array([31, 32, 35, 36, 40])
    days, series = np.r_[before, after], np.full(50, np.nan)
    wobble = np.random.default_rng(1).normal(0, 0.004, len(days))
    series[days] = np.where(days < 30, 2.0, 1.5) * np.exp(0.002 * days + wobble)

    design = np.column_stack([days < 30, days - 29, days > 30, days - 31]).astype(float)
    design[days > 30, 1] = design[days < 30, 3] = 0
    precision = np.linalg.inv(NOISE.share**2 * NOISE.memory ** np.abs(days - days[:, None]))
    prior = np.diag([0, 1, 0, 1]) / (2 * NOISE.slope_share) ** 2
    covariance = np.linalg.inv(design.T @ precision @ design + prior)
    levels = np.exp(covariance @ design.T @ precision @ np.log(series[days]))[::2]
    covariance = covariance[::2, ::2] * np.outer(levels, levels)

    first, second, step_sd = levels_across(series, (29, 0, 30), (31, 30, 50), NOISE)
    assert (first.value, second.value) == pytest.approx(levels)
    assert (first.sd, second.sd) == pytest.approx(np.sqrt(np.diag(covariance)))
    assert step_sd**2 == pytest.approx([1, -1] @ covariance @ [1, -1])


def test_a_level_comes_from_the_near_side_of_a_planted_bend():
    series = np.exp(0.08 * np.maximum(24 - np.arange(30.0), 0))
    assert level_at(series, 29, 0, 30, NOISE).value == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize(("day", "first", "end"), [(70, 0, 200), (5, 10, 200), (5, -9, -1)])
def test_a_level_with_no_reading_in_reach_is_unknown(day, first, end):
    series = np.r_[np.ones(10), np.full(90, np.nan)]
    assert level_at(series, day, first, end, NOISE) is UNKNOWN
