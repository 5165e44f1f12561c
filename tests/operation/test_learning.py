"""Oracle: a planted osmotic pressure and flow exponent."""

import numpy as np
import pytest

from tests.operation.planted import NO_WORK, record
from twin.operation.learning import learn


def test_changes_of_set_point_give_the_water_and_the_exponent_away():
    planted = record(osmotic_ratio=0.7, flow_exponent=1.7, noise=0.003)
    learnt, untaught = (learn(planted, NO_WORK, sd) for sd in (0.25, 1e-3))
    assert (learnt.osmotic_ratio, learnt.flow_exponent) == pytest.approx((0.7, 1.7), abs=0.04)
    own = learnt.scores["feed_pressure_bar"]
    assert own.error < untaught.scores["feed_pressure_bar"].error / 2
    assert own.error < own.error_if_held / 10


def test_a_change_is_scored_with_nothing_that_it_taught():
    planted = record(10, osmotic_ratio=0.6)
    learnt, untaught = (learn(planted, NO_WORK, sd) for sd in (0.25, 1e-3))
    assert learnt.osmotic_ratio < 0.9
    assert learnt.scores == untaught.scores and learnt.scores["dp_bar"].changes == 1


def test_days_of_work_are_not_scored_and_no_change_teaches_nothing():
    planted = record(osmotic_ratio=0.7)
    learnt = learn(planted, planted.days[::5], 0.25)
    assert (learnt.scores, learnt.osmotic_ratio, learnt.flow_exponent) == ({}, 1, 1.4)
    assert np.isfinite(learn(planted.until(planted.days[0]), NO_WORK, 0.25).change_sd).all()
