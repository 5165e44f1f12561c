"""Each test plants a rate of fouling of known size and days in noisy daily figures."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from twin.membranes.checks.fouling import fouling_findings, median_of_others

DAYS = pd.date_range("2025-01-01", periods=365)


def feed_water(trains, noise=0.01):
    """Quiet water. Noise in NPD shows in the replay's kappa as its day-to-day difference."""
    steps = np.diff(np.random.default_rng(0).normal(0, noise, (366, len(trains))), axis=0)
    return pd.DataFrame(0.002 + steps, DAYS, list(trains))


def fouling(kappa, *blooms):
    table = pd.DataFrame(map(pd.to_datetime, blooms), columns=["started", "ended"])
    return fouling_findings(kappa, table.assign(kappa=0.02, origin="detected"), 0.002, 2, 3)


def test_one_fast_train_is_told_from_a_bloom():
    kappa = feed_water("ABCDE")
    kappa["2025-04-01":"2025-05-15"] += 0.025
    assert fouling(kappa) == []
    kappa.loc["2025-09-01":"2025-10-31", "C"] += 0.008
    (found,) = fouling(kappa)
    assert found.asset == "C"
    assert 0 < (found.started - date(2025, 9, 1)).days < 14
    # It cannot be raised as early: at 0.006 a day over the threshold, 0.1 of wear takes 17 days.
    assert [each.id for each in fouling(kappa[:"2025-09-20"])] == [found.id]
    assert found.value == pytest.approx(5, rel=0.2)
    assert fouling(kappa[["C"]]) == []


def test_a_step_in_npd_is_no_fouling_rate():
    kappa = feed_water("ABC")
    kappa.loc["2025-08-10", "B"] += 0.4
    assert fouling(kappa) == []


def test_it_takes_two_running_trains_to_blame_the_feed_water():
    spring, winter = ("2025-04-01", "2025-04-21"), ("2025-12-17", "2025-12-31")
    kappa = feed_water("AB")
    for first, last in (spring, winter):
        kappa[first:last] += 0.018
    kappa.loc["2025-07-01":, "A"] = np.nan
    both, alone = fouling(kappa, spring, winter)
    assert both.message.startswith("The trains fouled together")
    assert (both.asset, both.kind, both.ended) == ("plant", "bloom", date(2025, 4, 21))
    assert (alone.kind, alone.ended) == ("bloom", None)  # one train cannot tell whose fault it is
    assert alone.message.startswith("Train B is fouling")
    assert "or a fault of its own" in alone.message
    assert (both.value, both.threshold) == (pytest.approx(10), 3)


def test_a_bloom_stays_open_while_the_trains_foul_whatever_its_fitted_end():
    kappa = feed_water("AB")
    kappa["2025-11-01":] += 0.018
    (found,) = fouling(kappa, ("2025-11-01", "2025-11-25"))
    assert found.ended is None


def test_a_fitted_bloom_that_noise_can_explain_is_not_raised():
    assert fouling(feed_water("AB", noise=0.05), ("2025-12-20", "2025-12-31")) == []


def test_a_fast_train_that_goes_on_alone_stays_one_finding():
    kappa = feed_water("AB")
    kappa.loc["2025-03-01":"2025-06-30", "B"] += 0.018
    kappa.loc["2025-04-01":"2025-07-15", "A"] = np.nan
    (early,), (late,) = fouling(kappa[:"2025-03-31"]), fouling(kappa, ("2025-04-20", "2025-06-30"))
    assert late.id == early.id
    assert date(2025, 6, 30) <= late.ended < date(2025, 8, 1)


@pytest.mark.parametrize("trains", [1, 2, 3, 6])
def test_the_median_of_the_other_trains_is_that_of_pandas_without_each_in_turn(trains):
    kappa = pd.DataFrame(np.random.default_rng(0).choice([np.nan, 0, 1, 2, 5], (200, trains)))
    expected = pd.DataFrame({train: kappa.drop(columns=train).median(axis=1) for train in kappa})
    np.testing.assert_array_equal(median_of_others(kappa), expected.astype(float))
