"""Whichever meters a train has, a figure is near the truth or absent. Oracle: the simulator."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from twin.demo.staged.vessels import (
    FLOW_EXPONENT,
    PERMEATE_BAR,
    TrainFeed,
    TrainLayout,
    pressure_needed_bar,
    run_train,
)
from twin.membranes.normalise.frames import normalise

LAYOUTS = [
    TrainLayout((12,), recovery=0.5),
    TrainLayout((20, 10), recovery=0.75, booster_bar=0),
    TrainLayout((30, 15, 8), recovery=0.85, booster_bar=0, feed_mg_l=1200),
]
ALWAYS = ["temperature", "permeate_pressure"]


@cache
def every_meter(layout):
    """Two days of a train with new membranes."""
    hours = pd.date_range("2024-01-01", periods=48, freq="h")
    swing = np.sin(np.arange(48) / 5)
    flow_m3h = layout.permeate_m3h / layout.recovery * (1 + 0.05 * swing)
    feed = TrainFeed(flow_m3h, layout.feed_mg_l * (1 - 0.02 * swing), 22 + swing)
    new = np.zeros((3, len(layout.vessels), 48))
    true = run_train(layout, feed, pressure_needed_bar(layout, feed, new), new)
    fed_mg_l = [feed.mg_l, *true.concentrate_mg_l]
    meters = {"temperature": feed.temperature_c, "permeate_pressure": PERMEATE_BAR}
    spans = {f"stage_{i + 1}_": (i, i) for i in range(len(layout.vessels))}
    for prefix, (first, last) in (spans | {"": (0, len(spans) - 1)}).items():
        made_m3h = true.permeate_m3h[first : last + 1].sum(axis=0)
        salt = (true.permeate_m3h * true.permeate_mg_l)[first : last + 1].sum(axis=0)
        own = {
            "feed_flow": true.feed_m3h[first],
            "permeate_flow": made_m3h,
            "concentrate_flow": true.feed_m3h[first] - made_m3h,
            "feed_pressure": true.feed_bar[first],
            "concentrate_pressure": true.concentrate_bar[last],
            "dp": (true.feed_bar - true.concentrate_bar)[first : last + 1].sum(axis=0),
            "feed_conductivity": fed_mg_l[first] / 0.6,
            "permeate_conductivity": salt / made_m3h / 0.6,
            "concentrate_conductivity": fed_mg_l[last + 1] / 0.6,
        }
        meters |= {prefix + name: values for name, values in own.items()}
    return pd.DataFrame(meters, hours)


def figures(layout, names):
    readings = every_meter(layout)[[*ALWAYS, *names]]
    found = normalise(readings, vessels=layout.vessels, flow_exponent=FLOW_EXPONENT)
    return found.reindex(columns=["npd_bar", "permeability_lmh_bar", "power_kw"])


@st.composite
def metered_trains(draw):
    layout = draw(st.sampled_from(LAYOUTS))
    names = every_meter(layout).columns.drop(ALWAYS).tolist()
    return layout, draw(st.lists(st.sampled_from(names), min_size=3, max_size=14, unique=True))


@pytest.mark.slow
@settings(max_examples=100)
@given(metered_trains())
def test_fewer_meters_give_like_figures_or_none(train):
    """Where every drop is assumed, a third stage's level can be a quarter off."""
    layout, names = train
    expected = figures(layout, every_meter(layout).columns.drop(ALWAYS))
    try:
        found = figures(layout, names)
    except ValueError as error:
        assert "too few flows" in str(error)
        return
    np.testing.assert_allclose(found.fillna(expected), expected, rtol=0.3)
