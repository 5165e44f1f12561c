"""Oracles: the values printed beside the equations in van Rooij (2022) and makers' manuals."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from twin.membranes.normalise import lumped
from twin.physics import water


def test_viscosity_matches_the_published_values():
    published = [1.13335, 1.00166, 0.89211, 0.80012]
    assert water.viscosity_mpa_s(np.array([15, 20, 25, 30])) == pytest.approx(published, abs=1e-5)


def test_temperature_correction_matches_the_published_values():
    assert water.temperature_correction(25) == 1
    assert water.temperature_correction(15) == pytest.approx(0.70, abs=0.005)


def test_osmotic_branches_meet_and_give_seawater_its_pressure():
    pressures = lumped.makers_osmotic_bar(np.array([20_000, 20_000.001, 35_000]), 25)
    assert pressures[:2].round(2).tolist() == [14.05, 14.05]
    assert pressures[2].round(1) == 26.4


@given(st.floats(0.01, 0.95))
def test_concentration_factor_is_the_mean_along_the_vessel_by_quadrature(recovery):
    mean = quad(lambda r: 1 / (1 - r), 0, recovery)[0] / recovery
    assert lumped.concentration_factor(recovery) == pytest.approx(mean)
