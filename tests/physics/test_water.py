"""Oracles: TEOS-10 as computed by gsw 3.6, and the values printed in van Rooij (2022)."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from twin.physics import water


def test_viscosity_matches_the_published_values():
    published = [1.13335, 1.00166, 0.89211, 0.80012]
    assert water.viscosity_mpa_s(np.array([15, 20, 25, 30])) == pytest.approx(published, abs=1e-5)


def test_temperature_correction_matches_the_published_values():
    assert water.temperature_correction(25) == 1
    assert water.temperature_correction(15) == pytest.approx(0.70, abs=0.005)


def test_seawaters_osmotic_pressure_is_within_a_percent_of_teos_10(shared):
    teos = pd.read_csv(shared / "reference" / "seawater.csv")
    found = water.osmotic_pressure_bar(teos["tds_mg_l"], teos["temperature_c"], water.SEAWATER)
    np.testing.assert_allclose(found, teos["osmotic_bar"], rtol=0.01)


@given(st.floats(10, 150_000), st.floats(0, 45), st.floats(0.3, 1))
def test_osmotic_pressure_rises_with_salinity_and_warmth(tds_mg_l, degrees, factor):
    feed = water.water_of(tds_mg_l / factor, factor)
    low, saltier, warmer = water.osmotic_pressure_bar(
        [tds_mg_l, tds_mg_l * 1.01, tds_mg_l], [degrees, degrees, degrees + 1], feed
    )
    assert 0 < low < min(saltier, warmer)


def test_an_analysis_outranks_what_the_conductivity_suggests():
    assert water.osmotic_pressure_bar(3000, 25, water.water_of(5000, 0.6, 0.5)) == 1.5
