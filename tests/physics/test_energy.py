"""Oracle: flow times lift over efficiency, worked by hand."""

import numpy as np
import pytest

from twin.physics.energy import Pumping, StagePoints, power_kw


def power(pumping, *stages):
    """Each stage is its feed, permeate, feed pressure and drop."""
    return power_kw(pumping, StagePoints(*np.array(stages, float).T[:, :, None])).item()


def test_a_booster_adds_its_lift_and_a_loss_between_stages_returns_nothing():
    first, pumping = (360, 180, 12, 1), Pumping(0.8, suction_bar=2)
    assert power(pumping, first, (180, 90, 15, 1)) == pytest.approx(125 + 25)
    assert power(pumping, first, (180, 90, 10, 1)) == pytest.approx(125)


def test_a_recovery_device_returns_most_of_the_concentrates_pressure():
    stage = 360, 180, 62, 2
    assert power(Pumping(1, 2), stage) == pytest.approx(600)
    assert power(Pumping(1, 2, 0.95), stage) == pytest.approx(300 + 5 * (62 - 57))
