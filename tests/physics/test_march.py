"""Oracle: stages solved by WaterTAP 1.8."""

import numpy as np
import pandas as pd
import pytest

from twin.physics import march, water
from twin.physics.march import Bank, StageDuty

SODIUM_CHLORIDE = water.water_of(4000, tds_per_conductivity=0.5)


@pytest.fixture(scope="module")
def watertap(shared):
    """Its stages, with the A and B found as shares of the true ones."""
    stages = pd.read_csv(shared / "reference" / "watertap_stages.csv")
    found = [
        march.permeabilities(
            Bank(row.vessels, row.elements, row.element_area_m2),
            water.SEAWATER if row.water == "seawater" else SODIUM_CHLORIDE,
            StageDuty(
                row.feed_flow_m3h,
                row.feed_tds_mg_l,
                row.feed_pressure_bar,
                row.feed_pressure_bar - row.concentrate_pressure_bar,
                row.permeate_pressure_bar,
                row.temperature_c,
            ),
            row.permeate_flow_m3h,
            row.permeate_tds_mg_l,
        )
        for row in stages.itertuples()
    ]
    truth = stages[["true_permeability_lmh_bar", "true_salt_permeability_lmh"]].to_numpy()
    stages[["a", "b"]] = np.array(found) / truth
    return stages.set_index(["water", "case", "stage"]).sort_index()


@pytest.mark.parametrize(("feed", "tolerance"), [("brackish", 0.05), ("seawater", 0.16)])
def test_permeabilities_are_near_watertaps(watertap, feed, tolerance):
    np.testing.assert_allclose(watertap.loc[feed, "a"], 1, atol=tolerance)
    np.testing.assert_allclose(watertap.loc[feed, "b"], 1, atol=0.1)


def test_one_stages_fouling_does_not_show_in_the_other(watertap):
    a = watertap.loc["brackish", "a"]
    for case, other in [("a_down_10_stage1", 2), ("a_down_10_stage2", 1), ("a_down_25_stage2", 1)]:
        assert a[case, other] == pytest.approx(a["base", other], rel=0.01)


@pytest.mark.parametrize(
    ("feed", "tolerances"),
    [("brackish", [0.01, 0.01, 0.01, 0.01]), ("seawater", [0.02, 0.02, 0.02, 0.025])],
)
def test_another_duty_is_not_taken_for_fouling(watertap, feed, tolerances):
    a = watertap.loc[feed, "a"]
    cases = ["b_up_50", "recovery_up_5", "flux_down_15", "salinity_up_20"]
    for case, tolerance in zip(cases, tolerances, strict=True):
        np.testing.assert_allclose(a[case], a["base"], rtol=tolerance)


def test_a_row_that_no_membrane_could_give_is_nan_and_spoils_no_other():
    duty = StageDuty(100, 35_000, np.array([60, 20, np.nan, 60]), 1)
    a, _ = march.permeabilities(Bank(12, 7), water.SEAWATER, duty, 45, 200)
    assert np.isnan(a).tolist() == [False, True, True, False] and a[0] == a[3]
