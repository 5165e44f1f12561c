import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from twin.guess import Column, guess_plant
from twin.guess.headings import read_heading
from twin.guess.vocabulary import MEANINGS
from twin.guess.worksheet import NOT_NEEDED


@pytest.mark.parametrize(
    ("heading", "expected"),
    [
        ("Train B 2nd stage brine press. (psig)", ("pressure", "concentrate", 2, "B", "psi")),
        ("Caudal de permeado 1ª etapa [m³/h]", ("flow", "permeate", 1, None, "m3/h")),
        ("Straße 2 Konzentratleitfähigkeit", ("conductivity", "concentrate", 0, "2", None)),
        ("Plant.RO3.Stage2.FeedPressure", ("pressure", "feed", 2, "3", None)),
        ("RO01_S2_QP", ("flow", "permeate", 2, "01", None)),
        ("FIT_400_001A_P.PV", ("flow", None, 0, None, None)),  # the P is no permeate
        ("10GCF20CP001", ("pressure", None, 0, None, None)),  # KKS: nor is this one
        ("Feed.pH", ("ph", "feed", 0, None, None)),
        ("Stage 2-3 pressure", ("pressure", "concentrate", 2, None, None)),
        ("Train 1 2nd stage feed (psi)", ("pressure", "feed", 2, "1", "psi")),
        ("Feed (ppm)", ("tds", "feed", 0, None, "ppm")),
        ("Feed chloride (ppm)", (None, "feed", 0, None, "ppm")),
        ("Cartridge filter DP", (None, None, 0, None, None)),
    ],
)
def test_a_heading_is_read(heading, expected):
    read = read_heading(heading)
    assert (read.quantity, read.stream, read.stage, read.train, read.unit) == expected


def test_a_sites_name_is_no_equipment_and_its_own_words_are_worked_out():
    levels = {"P {f}": 14, "P {p}": 0.5, "P {c}": 12.5, "Q {p}": 70, "Q {c}": 30, "Q {f}": 100}
    noise = np.random.default_rng(0).normal
    columns = [
        Column(f"Sand Creek {name.format(f='zork', p='blip', c='glum')}", None, noise(n, 0.01, 50))
        for name, n in levels.items()
    ]
    (train,) = guess_plant(columns).trains
    assert {name: signal.tags[0][11:] for (_, name), signal in train.signals.items()} == {
        **{"feed_pressure": "P zork", "concentrate_pressure": "P glum"},
        **{"permeate_pressure": "P blip", "feed_flow": "Q zork"},
        **{"permeate_flow": "Q blip", "concentrate_flow": "Q glum"},
    }
    assert all(signal.doubts for signal in train.signals.values())  # none has a unit
    assert len(train.signals[0, "permeate_pressure"].doubts) > 1  # and no law bears this one out


WORDS = st.sampled_from([*MEANINGS, *"123pqfc"]) | st.text(max_size=4)
READINGS = st.lists(st.floats(-10, 1e5) | st.just(np.nan), min_size=4, max_size=4)


@given(st.dictionaries(st.lists(WORDS, max_size=5).map(" ".join), READINGS, max_size=12))
def test_every_column_is_used_or_listed(export):
    export |= {"Feed pressure": [60] * 4, "Permeate flow": [45] * 4, "Brine flow": [55] * 4}
    guess = guess_plant([Column(tag, None, np.array(row, float)) for tag, row in export.items()])
    used = {tag for train in guess.trains for each in train.signals.values() for tag in each.tags}
    used |= {train.state.tag for train in guess.trains if train.state}
    assert sorted([*used, *guess.left_over]) == sorted(export)
    assert all(why.removeprefix(NOT_NEEDED) for why in guess.left_over.values())
