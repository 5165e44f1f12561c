"""The cheapest day against its closed form, and against a search over planted deposits."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.membranes.forecast.stages import condition_of, noisy, work
from tests.planning.daily import plan_of
from twin.planning.futures.cheapest_day import LASTING_DAYS, cheapest_day_rule, next_due

PRICE = 2000
PER_BURDEN = 500  # a day's cost of a burden of 1, at 1 a kWh
NO_LIMITS = {"npd": (99, 99), "permeability": (0.95, 0.99)}
LAWS = {
    "even": lambda loose: 0.5,
    "quickening": lambda loose: 0.012 * (loose + 30),
    "levelling": lambda loose: 0.9 * np.exp(-loose / 60),
}


def planted(runs, law="even", left=0.25, hardening=0.0):
    """The loose and the lasting deposit's costs by day, over runs of these lengths."""
    loose, lasting, days = 0.0, 0.0, []
    for age in np.concatenate([np.arange(run) for run in runs]):
        loose *= 1 if age else left
        days.append((loose, lasting))
        loose, lasting = loose + LAWS[law](loose) - hardening * loose, lasting + hardening * loose
    return np.transpose(days)


def read(runs, **habits):
    cost = planted(runs, **habits).sum(axis=0)
    return cost + np.random.default_rng(0).normal(0, 0.5, len(cost)), np.cumsum(runs[:-1])


def futures_of(cost, cleaned=(), renewed=(), **more):
    """Of a stage whose fouling has had this cost a day."""
    orders = [*map(work, cleaned), *(work(day, "replacement") for day in renewed)]
    stage = {"permeability": 1 / (1 + cost / PER_BURDEN)}
    condition = condition_of(stage, orders=orders, limits=NO_LIMITS, **more)
    return plan_of(condition, kwh_per_day=[{"permeability": PER_BURDEN}]).futures[1]


def days_to_clean(futures, price=PRICE):
    return next_due(futures, cheapest_day_rule(futures, "C1", price, 1)).days


@pytest.mark.parametrize("growth", [0.2, 0.8, 3])
@pytest.mark.parametrize("price", [200, 1000, 5000])
@pytest.mark.parametrize(("part", "residue"), [(0.1, 0), (0.5, 20), (0.9, 50)])
def test_the_cheapest_day_of_even_growth_is_the_closed_form(growth, price, part, residue):
    best = np.sqrt(2 * price / growth)
    age = int(part * best)
    cost = residue + growth * np.r_[np.arange(90), np.arange(age + 1)]
    futures = futures_of(cost + np.random.default_rng(0).normal(0, growth, len(cost)), [90])
    # On one run's evidence the forecast trusts the rate only in part, so from far off the day is
    # late. It comes right as it nears, which is when it is acted on.
    late = (age + days_to_clean(futures, price)) / best
    assert 0.85 < late < {0.1: 1.65, 0.5: 1.35, 0.9: 1.15}[part]


@pytest.mark.parametrize("hardening", [0, 0.001])
@pytest.mark.parametrize("law", LAWS)
def test_the_cheapest_day_costs_little_more_than_the_best_of_a_search(law, hardening):
    def mean_cost(every):
        loose = planted([every] * 12, law, hardening=hardening)[0, -every:]
        return PRICE / every + loose.mean() * (1 + hardening * LASTING_DAYS)

    best = min(range(20, 200, 2), key=mean_cost)
    # Only runs of unlike lengths can tell a deposit that hardens from one that is hard at once.
    runs = [*[30] * 6, *[5 * best // 2] * 4, *[best] * 5, best - 10]
    found = runs[-1] + int(days_to_clean(futures_of(*read(runs, law=law, hardening=hardening))))
    assert mean_cost(found) < 1.03 * mean_cost(best)


def test_what_a_cleaning_leaves_and_how_growth_bends_are_learnt():
    found = {law: futures_of(*read([80] * 9 + [40], law=law)) for law in LAWS}
    states = {law: each.stage.states["permeability"] for law, each in found.items()}
    assert [x.removed.value for x in states.values()] == pytest.approx([0.75] * 3, abs=0.05)
    assert states["levelling"].feedback < -1 and states["quickening"].feedback > 1
    assert states["even"].feedback == pytest.approx(0, abs=0.3)


def test_spikes_gaps_and_new_elements_hardly_move_the_day():
    cost, cleaned = read([80] * 9 + [30])
    expected = days_to_clean(futures_of(cost, cleaned))
    spiked, weekly, renewed = cost.copy(), cost.copy(), cost.copy()
    spiked[[100, 333, 719, -1]] += 500
    weekly[np.arange(len(cost)) % 7 > 0] = np.nan
    renewed[:400] += 60
    for each in (spiked, renewed):
        assert days_to_clean(futures_of(each, cleaned)) == pytest.approx(expected, abs=10)
    # With a seventh of the readings the forecast trusts the rate less, and is that much later.
    assert expected <= days_to_clean(futures_of(weekly, cleaned)) <= expected + 14


def test_a_cleaning_that_did_little_is_not_repeated_at_once():
    cost = 0.5 * np.arange(420.0)
    cost[400:] = cost[399] - 20 + 0.05 * np.arange(20)
    assert days_to_clean(futures_of(cost, [400])) > 7


@pytest.mark.parametrize("noise", [0, 1])
@pytest.mark.parametrize("slope", [0, -0.1])
def test_a_cost_that_does_not_grow_asks_for_no_cleaning(slope, noise):
    cost = 40 + slope * np.arange(300) + np.random.default_rng(0).normal(0, noise, 300)
    assert days_to_clean(futures_of(cost)) > 365


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.floats(0, 0.002), st.floats(0, 0.1), st.integers(30, 800))
def test_no_cleaning_removes_more_than_the_readings_show(seed, rate, swing, days):
    """Against the cost of the worst of the last readings, with the whole season's swing added."""
    rng, day = np.random.default_rng(seed), np.arange(days)
    wave = swing * np.sin(2 * np.pi * (day / 365.25 + rng.random()))
    burden = noisy((1 + rate * (day % 150)) * np.exp(wave - wave[0]), seed=seed) - 1
    futures = futures_of(PER_BURDEN * burden, range(150, days - 5, 150))
    removable = np.median(futures.removable_kwh("C1")[0])
    assert 0 <= removable <= PER_BURDEN * (max(burden[-14:].max(), 0) + 2 * swing + 0.01)
