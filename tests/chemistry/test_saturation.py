"""Against waters solved by PHREEQC apart from this code, and against DuPont's ROSA."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import twin
from tests.support import SHARED
from twin.chemistry.scaling import PH_NODES, Exposure, SaturationGrid, limit_indices
from twin.physics.chemistry import HYDROCHLORIC, MINERALS, SULFURIC, Concentrating, speciate

BRACKISH = {"Ca": 150, "Mg": 50, "Na": 300, "Ba": 0.04, "Sr": 2, "Cl": 380, "SO4": 460}
BRACKISH |= {"F": 0.6, "SiO2": 25, "PO4": 1.5, "alkalinity": 210, "pH": 7.5}


def reference(name):
    if not (path := SHARED / "reference" / name).exists():
        pytest.skip(f"{path} is absent")
    return pd.read_csv(path)


def test_indices_are_within_a_tenth_of_the_reference_range():
    worst = {}
    for (_, recovery), rows in reference("scaling.csv").groupby(["water", "recovery"]):
        row = rows.iloc[0]
        water = {c.split("_")[1]: row[c] for c in rows if c.startswith("feed_")}
        water["alkalinity"] = water.pop("alk")
        found = twin.saturation(water, recovery, row["temperature_c"])["saturation_index"]
        for mineral in list(MINERALS)[:6]:
            values = rows.filter(like=f"si_{mineral}").stack().dropna()
            outside = max(values.min() - found[mineral], found[mineral] - values.max(), 0)
            worst[mineral] = max(worst.get(mineral, 0), outside)
    assert len(worst) == 6 and max(worst.values()) < 0.1


@pytest.mark.parametrize(("case", "temperature_c"), [("TEC-17-7", 25), ("ST-1", 20)])
def test_the_concentrates_ph_is_rosas(case, temperature_c):
    ions = reference("rosa_ions.csv").query("case == @case").set_index("species")
    feed = ions["feed"]
    water = feed.drop(["CO3", "HCO3", "CO2", "TDS"]).to_dict()
    water["alkalinity"] = 50.04 * (feed["HCO3"] / 61.02 + feed["CO3"] / 30)
    found = twin.saturation(water, 0.75, temperature_c)["ph"].iloc[0]
    assert found == pytest.approx(ions.loc["pH", "conc_2"], abs=0.15)


def test_gypsum_in_pure_water_is_saturated_at_its_published_solubility():
    """2.08 g/L of CaSO4 at 25 degC (Marshall and Slusher 1966), or 15.3 mmol/L."""
    found = twin.saturation({"Ca": 15.3 * 40.08, "SO4": 15.3 * 96.06})
    assert found["saturation_index"].to_dict() == pytest.approx({"gypsum": 0}, abs=0.03)
    assert found.attrs["left_out"]["calcite"] == ["alkalinity", "pH"]


def test_the_acid_for_a_ph_is_that_of_the_carbonate_balance():
    """In dilute water, bicarbonate is 1 / (1 + 10^(pK - pH)) of the carbon, with pK 6.33."""
    share = {ph: 1 / (1 + 10 ** (6.33 - ph)) for ph in (7.5, 6.5)}
    water = {"Ca": 20, "SO4": 1, "alkalinity": 50.04, "pH": 7.5}
    sulfuric, hydrochloric = (
        speciate(water, [Concentrating(1, 25, 6.5)], acid).iloc[0]
        for acid in (SULFURIC, HYDROCHLORIC)
    )
    assert sulfuric["dose_meq_l"] == pytest.approx(1 - share[6.5] / share[7.5], rel=0.03)
    assert sulfuric["ph"] == pytest.approx(6.5, abs=0.01)
    sulfate = 1 + 48.03 * sulfuric["dose_meq_l"]
    assert sulfuric["gypsum"] - hydrochloric["gypsum"] == pytest.approx(np.log10(sulfate), abs=0.03)


GRID = {}


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.floats(0.3, 0.92), st.floats(8, 36), st.floats(0.8, 1.25), st.floats(6.3, 8.2))
def test_the_grid_follows_phreeqc_and_the_highest_recovery_meets_the_limit(
    recovery, degrees, strength, ph
):
    grid = GRID.get(0) or GRID.setdefault(0, SaturationGrid.of(BRACKISH, PH_NODES))
    exposure = Exposure(*(np.array([x]) for x in (recovery, degrees, strength, 1.05, ph)))
    limits = limit_indices({})
    found = grid.saturation(exposure, limits)
    stronger = {n: v if n == "pH" else v * strength for n, v in BRACKISH.items()}
    exact = speciate(stronger, [Concentrating(1 / (1 - recovery), degrees, ph)]).iloc[0]
    errors = dict(
        zip(MINERALS, abs(found.concentrate_index[0] - exact[list(MINERALS)]), strict=True)
    )
    assert errors.pop("calcium_phosphate") < 0.15  # of five ions, its index moves further
    assert max(errors.values()) < 0.1
    assert (found.wall_index > found.concentrate_index).all()
    first = np.nanargmin(found.max_recovery[0])
    there = grid.saturation(exposure._replace(recovery=found.max_recovery[:, first]), limits)
    if found.max_recovery[0, first] > 0:
        assert there.wall_index[0, first] == pytest.approx(limits[first], abs=1e-6)


@pytest.mark.parametrize(
    ("water", "recovery", "message"),
    [
        (BRACKISH, 75, "such as 0.75"),
        (BRACKISH, 0.999, "the limit is 250,000"),
        ({"Calcium": 3}, 0, "Use only Ca, Mg"),
        ({"Ca": "lots"}, 0, "Ca = 'lots'"),
        ({"pH": 7}, 0, "no ions"),
    ],
)
def test_bad_input_is_named(water, recovery, message):
    with pytest.raises(ValueError, match=message):
        twin.saturation(water, recovery)
