"""Oracles: the Darcy-Weisbach equation, quadrature, and the values in makers' manuals."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from twin.membranes.normalise import lumped


@given(st.floats(1, 2), st.floats(0.3, 3), st.floats(0.5, 2))
def test_npd_undoes_darcys_law_with_friction_a_power_of_the_reynolds_number(exponent, flow, mu):
    dp_bar = 1.3 * (flow / mu) ** (exponent - 2) * flow**2
    assert lumped.normalised_dp_bar(dp_bar, 1 / flow, 1 / mu, exponent) == pytest.approx(1.3)


def test_osmotic_branches_meet_and_give_seawater_its_pressure():
    pressures = lumped.makers_osmotic_bar(np.array([20_000, 20_000.001, 35_000]), 25)
    assert pressures[:2].round(2).tolist() == [14.05, 14.05]
    assert pressures[2].round(1) == 26.4


@given(st.floats(0.01, 0.95))
def test_concentration_factor_is_the_mean_along_the_vessel_by_quadrature(recovery):
    mean = quad(lambda r: 1 / (1 - r), 0, recovery)[0] / recovery
    assert lumped.concentration_factor(recovery) == pytest.approx(mean)
