"""Oracle: a train with recycle, marched in plain Python with known membranes."""

import numpy as np
import pandas as pd
import pytest

from tests.physics import plain
from twin import normalise
from twin.membranes.normalise.days import DayGroups
from twin.membranes.normalise.design import TrainDesign
from twin.membranes.normalise.train import normalise_train
from twin.physics.march import Bank

TRUE = plain.solve([4], 20, 0.75, 1500, recycle=15)
ALWAYS = ["recycle_flow", "feed_pressure", "dp", "permeate_conductivity"]
MEASURES = ["permeability_lmh_bar", "salt_permeability_lmh"]
HOURS = pd.date_range("2024-01-01", periods=24, freq="h")


def found(names):
    readings = pd.DataFrame({name: TRUE[name] for name in names}, HOURS)
    return normalise(readings, plain.ELEMENTS, 4, tds_per_conductivity=0.5).iloc[0]


@pytest.mark.parametrize(
    "names",
    [
        "feed_flow permeate_flow concentrate_flow feed_conductivity",
        "feed_flow concentrate_flow feed_conductivity",
        "permeate_flow concentrate_flow concentrate_conductivity",
        "permeate_flow recovery feed_conductivity",
        "feed_flow recovery feed_conductivity",
        "concentrate_flow feed_conductivity concentrate_conductivity",
    ],
)
def test_whichever_meters_there_are_the_membranes_come_back(names):
    day = found([*ALWAYS, *names.split()])
    np.testing.assert_allclose(day[MEASURES], [plain.A, plain.B], rtol=0.002)
    np.testing.assert_allclose(day[["recovery", "feed_us_cm"]], [0.75, 3000], rtol=0.002)


def test_without_the_recycle_they_are_wrong():
    day = found([*ALWAYS[1:], "feed_flow", "permeate_flow", "feed_conductivity"])
    assert day["permeability_lmh_bar"] < 0.9 * plain.A


def test_the_feed_may_be_metered_after_an_unmetered_recycle_joins():
    fresh, flow = TRUE["feed_flow"], TRUE["feed_flow"] + 15
    mixed = (fresh * TRUE["feed_conductivity"] + 15 * TRUE["concentrate_conductivity"]) / flow
    meters = {name: TRUE[name] for name in [*ALWAYS[1:], "concentrate_flow"]}
    meters |= {"feed_flow": flow, "feed_conductivity": mixed}
    design = TrainDesign(
        (Bank(4, plain.ELEMENTS),), 1.4, 0.5, recycle_m3h=15, feed_includes_recycle=True
    )
    readings = {name: np.full(24, value) for name, value in meters.items()}
    day = normalise_train(design, readings, DayGroups(HOURS.normalize())).stages[0].iloc[0]
    np.testing.assert_allclose(day[MEASURES], [plain.A, plain.B], rtol=0.002)
