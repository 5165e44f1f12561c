"""The cheapest day against its closed form, and against a search over planted deposits."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from twin.planning.futures.cheapest_day import LASTING_DAYS, cost_by_day, read_cycle

PRICE = 2000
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
    return cost + np.random.default_rng(0).normal(0, 0.5, len(cost)), np.cumsum([0, *runs[:-1]])


@given(st.floats(0.05, 3), st.floats(200, 5000), st.floats(0.1, 0.9), st.floats(0, 50))
def test_the_cheapest_day_of_even_growth_is_the_closed_form(growth, price, part, residue):
    best = np.sqrt(2 * price / growth)
    age = int(part * best)
    cost = residue + growth * np.r_[np.arange(90), np.arange(age + 1)]
    cycle = read_cycle(cost + np.random.default_rng(0).normal(0, growth, len(cost)), [0, 90])
    assert age + cycle.days_to_cheapest(price) == pytest.approx(best, rel=0.15)


@pytest.mark.parametrize("hardening", [0, 0.001])
@pytest.mark.parametrize("law", LAWS)
def test_the_cheapest_day_costs_little_more_than_the_best_of_a_search(law, hardening):
    def mean_cost(every):
        loose = planted([every] * 12, law, hardening=hardening)[0, -every:]
        return PRICE / every + loose.mean() * (1 + hardening * LASTING_DAYS)

    best = min(range(20, 200, 2), key=mean_cost)
    # Only runs of unlike lengths can tell a deposit that hardens from one that is hard at once.
    runs = [*[30] * 6, *[5 * best // 2] * 4, *[best] * 5, best - 10]
    cycle = read_cycle(*read(runs, law=law, hardening=hardening))
    found = cycle.days + round(cycle.days_to_cheapest(PRICE))
    assert mean_cost(found) < 1.03 * mean_cost(best)


def test_what_a_cleaning_leaves_and_how_growth_bends_are_learnt():
    found = {law: read_cycle(*read([80] * 9 + [40], law=law)).deposit for law in LAWS}
    assert [each.left for each in found.values()] == pytest.approx([0.25] * 3, abs=0.05)
    assert found["levelling"].quickening < -0.3 and found["quickening"].quickening > 0.3
    assert found["even"].quickening == pytest.approx(0, abs=0.1)


def test_spikes_gaps_and_new_elements_hardly_move_the_day():
    cost, cleaned = read([80] * 9 + [30])
    expected = read_cycle(cost, cleaned).days_to_cheapest(PRICE)
    spiked, weekly, renewed = cost.copy(), cost.copy(), cost.copy()
    spiked[[100, 333, 719, -1]] += 500
    weekly[np.arange(len(cost)) % 7 > 0] = np.nan
    renewed[:400] += 60
    for each in (spiked, weekly, renewed):
        assert read_cycle(each, cleaned).days_to_cheapest(PRICE) == pytest.approx(expected, abs=10)


def test_a_cleaning_that_did_little_is_not_repeated_at_once():
    cost = 0.5 * np.arange(420.0)
    cost[400:] = cost[399] - 20 + 0.05 * np.arange(20)
    assert read_cycle(cost, [0, 400]).days_to_cheapest(PRICE) > 7


@pytest.mark.parametrize("noise", [0, 1])
@pytest.mark.parametrize("slope", [0, -0.1])
def test_a_cost_that_does_not_grow_asks_for_no_cleaning(slope, noise):
    cost = 40 + slope * np.arange(300) + np.random.default_rng(0).normal(0, noise, 300)
    assert read_cycle(cost, [0]).days_to_cheapest(PRICE) > 365


def test_a_short_day_does_not_make_fouling_look_cheaper():
    hours = np.array([24.0, 12, 0, 24])
    cost = cost_by_day(10 * hours, hours, 0.1)
    np.testing.assert_allclose(cost, [15, 15, np.nan, 15])
