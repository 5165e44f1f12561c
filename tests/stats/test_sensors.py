import numpy as np
import pytest

from twin.stats import sensors


@pytest.mark.parametrize(("length", "marked"), [(23, 0), (24, 24)])
def test_stuck_takes_24_running_hours_and_bridges_a_stop(length, marked):
    values = np.r_[1, 2, [5] * 10, [np.nan] * 40, [5] * (length - 10), 3]
    assert sensors.stuck(values).sum() == marked


def test_a_value_that_moves_within_each_hour_is_not_stuck():
    assert not sensors.stuck(np.ones(50), flat=np.zeros(50, dtype=bool)).any()


def test_a_spike_is_marked_and_a_lasting_step_is_not():
    values = np.r_[np.full(20, 2.0), np.full(20, 1.0)]
    values[8] = 3
    assert np.flatnonzero(sensors.spiking(values)).tolist() == [8]


def test_close_spells_are_one_episode():
    days = np.array([0, 1, 5, 30, 31])
    assert sensors.episodes(days, days, bridge=14) == [(0, 2), (3, 4)]
