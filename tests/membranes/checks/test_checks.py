"""Each test plants a change of known size and day in noisy daily figures."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from twin.membranes.checks.cleaning import NearLimit, cleaning_due, weak_cleanings, with_outlook
from twin.membranes.checks.fouling import fouling_findings
from twin.membranes.checks.shifts import find_shifts, permeate_flow_findings, salt_passage_findings

DAYS = pd.date_range("2025-01-01", periods=365)
NO_WORK = pd.DataFrame({"day": DAYS[:0], "ended": DAYS[:0]})


def steady(level, noise=0.01, seed=0):
    return pd.Series(level * np.random.default_rng(seed).normal(1, noise, len(DAYS)), DAYS)


def salt_findings(values):
    return salt_passage_findings("A", find_shifts(values, 1, 0.2, 0.2, 2))


def test_a_seal_leak_is_raised_on_its_second_day_and_closes_when_mended():
    salt = steady(0.004)
    salt["2025-02-10"] *= 3
    salt["2025-05-01":"2025-05-20"] *= 1.6
    assert salt_findings(salt[:"2025-05-01"]) == []
    (early,), (late,) = salt_findings(salt[:"2025-05-02"]), salt_findings(salt)
    assert (early.started, early.ended, early.id) == (date(2025, 5, 1), None, late.id)
    assert (late.ended, late.threshold) == (date(2025, 5, 20), 0.2)
    assert late.value == pytest.approx(0.6, abs=0.04)
    assert "O-ring" in late.advice


def test_a_drift_is_told_from_a_step_and_from_ageing():
    assert salt_findings(steady(0.004) * np.linspace(1, 1.1, 365)) == []
    (found,) = salt_findings(steady(0.004) * np.interp(range(365), [250, 350], [1, 1.5]))
    assert "oxidation" in found.advice
    assert 35 <= (found.started - DAYS[250].date()).days <= 50


def test_a_lasting_step_becomes_normal_so_that_the_next_one_shows():
    salt = steady(0.004)
    salt["2025-02-01":] *= 1.5
    salt["2025-11-01":] *= 1.5
    first, second = salt_findings(salt)
    assert (first.ended, second.started) == (date(2025, 7, 31), date(2025, 11, 1))
    assert "new normal" in first.message


def test_a_loss_of_flow_is_found_but_a_noisy_meter_is_not():
    flow = steady(600)
    flow["2025-06-01":"2025-07-01"] *= 0.85
    (found,) = permeate_flow_findings("A", find_shifts(flow, -1, 0.1, 0.1, 3))
    assert (found.started, found.ended) == (date(2025, 6, 1), date(2025, 7, 1))
    assert find_shifts(steady(600, noise=0.1), -1, 0.1, 0.1, 3) == []


@given(st.integers(0, 999), st.integers(1, 365))
def test_a_shift_once_raised_keeps_its_start(seed, cut):
    jumps = np.random.default_rng(seed).choice([0, 0.03, 0.3, -0.3], 365, p=[0.9, 0.08, 0.01, 0.01])
    salt = steady(0.004, seed=seed) * np.exp(jumps.cumsum())
    early = [each.id for each in salt_findings(salt[:cut])]
    assert early == [each.id for each in salt_findings(salt)][: len(early)]


def fouling_train():
    """NPD climbs by 0.002 bar a day from 1 bar; a cleaning on 1 June takes it back to 1.2."""
    npd = 1 + 0.002 * np.arange(365.0)
    npd[151:] -= npd[151] - 1.2
    work = pd.DataFrame({"day": DAYS[[151]], "ended": DAYS[[151]]})
    return pd.DataFrame({"npd_bar": npd}, DAYS), work


def test_cleaning_is_due_from_the_trigger_measured_from_the_last_cleaning():
    first, second = cleaning_due("A", *fouling_train(), {"npd_bar": 0.15})
    # 15 % above the median of the first three days: 1.002 * 1.15 and 1.204 * 1.15 bar.
    assert (first.started, first.ended) == (DAYS[77].date(), date(2025, 6, 1))
    assert (second.started, second.ended, second.severity) == (DAYS[244].date(), None, "info")
    assert cleaning_due("A", steady(1).to_frame("npd_bar"), NO_WORK, {"npd_bar": 0.15}) == []


def test_a_near_limit_raises_the_same_finding_to_a_warning():
    due = cleaning_due("A", *fouling_train(), {"npd_bar": 0.15})
    near, dates = NearLimit("warning", 1.7, 12, 20, np.nan), (date(2025, 6, 1), date(2025, 12, 31))
    raised = with_outlook("A", due, near, *dates, 30)
    assert [each.id for each in raised] == [each.id for each in due]
    assert (raised[1].severity, raised[1].value, raised[1].threshold) == ("warning", 20, 30)
    assert "by 2026-01-12" in raised[1].advice
    assert with_outlook("A", [], near, *dates, 30)[0].started == date(2025, 6, 1)


def test_a_weak_cleaning_is_held_against_the_plants_own_and_must_be_sure():
    days = DAYS[[10, 60, 110, 160, 210, 360]]
    events = pd.DataFrame({"day": days, "ended": days, "delta": [0.6, 0.5, 0.7, 0.1, 0.1, 0.0]})
    events = events.assign(train="A", action="C1", origin="logged", npd_before_bar=1.5)
    events["npd_after_bar"] = 1.5 - events["delta"] / 2
    events["delta_high"] = [0.7, 0.6, 0.8, 0.15, 0.9, 0.05]
    (found,) = weak_cleanings(events, 0.3, date(2025, 12, 31))
    assert (found.started, found.ended) == (DAYS[160].date(), DAYS[190].date())
    assert (found.value, found.threshold) == pytest.approx((0.1, 0.18))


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
    assert 0 < (found.started - date(2025, 9, 1)).days < 21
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
    assert 0 < (both.ended - date(2025, 4, 21)).days < 14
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
    assert date(2025, 6, 30) <= late.ended < date(2025, 8, 10)
