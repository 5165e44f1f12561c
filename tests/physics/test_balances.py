"""Oracle: the conservation of water and salt."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from twin.physics import balances
from twin.physics.balances import Sum

SUMS = [Sum("feed", ("first", "between")), Sum("between", ("second", "brine"))]


@given(st.floats(500, 50_000), st.floats(0, 0.1), st.floats(0.05, 0.95))
def test_any_three_of_salinities_and_recovery_give_the_fourth(feed, passage, recovery):
    permeate = feed * passage
    brine = balances.concentrate_salinity(feed, permeate, recovery)
    assert recovery * permeate + (1 - recovery) * brine == pytest.approx(feed)
    assert balances.feed_salinity(brine, permeate, recovery) == pytest.approx(feed)
    assert balances.share_in_mixture(feed, permeate, brine) == pytest.approx(recovery)


def test_flows_follow_from_enough_meters_and_a_spare_one_checks_them():
    meters = {"feed": np.array(100.0), "second": np.array(20.0), "brine": np.array(25.0)}
    assert balances.derive(meters, SUMS) == meters | {"between": 45, "first": 55}
    assert balances.by_the_others(meters, SUMS) == {}
    assert balances.by_the_others(meters | {"first": np.array(50.0)}, SUMS)["feed"] == 95
