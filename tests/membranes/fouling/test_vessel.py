"""The vessel's equations, against the same equations written out as plain loops."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from twin.membranes.fouling import vessel

wears = st.lists(st.floats(1, 8), min_size=1, max_size=9).map(np.array)
alphas, gammas, recoveries = st.floats(0.3, 0.95), st.floats(0.3, 1.2), st.floats(0.1, 0.85)


@given(recoveries, st.integers(2, 9))
def test_shares_come_from_element_recoveries_that_give_the_vessels(recovery, elements):
    shares = vessel.socket_shares(recovery, elements)
    lead = (shares[0] / shares[1] - 1) / 0.998
    assert shares.sum() == pytest.approx(1)
    assert 1 - np.prod(1 - lead * shares / shares[0]) == pytest.approx(recovery)


@given(wears, alphas, gammas, recoveries)
def test_growth_follows_the_published_equation(wear, alpha, gamma, recovery):
    behind = [wear[i + 1 :].mean() for i in range(len(wear) - 1)] + [1]
    expected = [alpha**i * mean ** (recovery * gamma) for i, mean in enumerate(behind)]
    assert vessel.growth(wear, alpha, gamma, recovery) == pytest.approx(expected)


@given(wears, alphas, gammas)
def test_a_few_long_steps_stand_for_many_days(wear, alpha, gamma):
    shares, daily = vessel.socket_shares(0.49, len(wear)), wear
    for _ in range(200):
        daily = daily + 0.005 * vessel.growth(daily, alpha, gamma, 0.49)
    grown, kappa = vessel.grow_to(wear, daily @ shares, shares, alpha, gamma, 0.49, steps=4)
    assert grown == pytest.approx(daily, rel=0.002)
    assert kappa == pytest.approx(1, rel=0.005)


@given(wears, st.floats(0, 1))
def test_a_cleaning_removes_its_share_of_the_npd_above_clean(wear, delta):
    shares, cleaned = vessel.socket_shares(0.45, len(wear)), vessel.clean(wear, delta)
    assert cleaned @ shares - 1 == pytest.approx((1 - delta) * (wear @ shares - 1), abs=1e-9)
    assert (cleaned >= 1).all()


def test_elements_move_as_the_layout_says():
    wear = np.array([4.0, 3.0, 2.0, 1.5])
    assert vessel.permute(wear, (1, 3, None, 2)).tolist() == [3.0, 1.5, 1.0, 2.0]
    assert vessel.lead_to_tail(wear).tolist() == [3.0, 2.0, 1.5, 1.1]
