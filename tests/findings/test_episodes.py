from datetime import date, timedelta

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from twin.findings.episodes import find_episodes
from twin.findings.identity import Span, earlier_ids


def daily(values):
    return pd.Series(values, pd.date_range("2025-01-01", periods=len(values)), dtype=float)


def spans(values):
    return [(each.started, each.ended) for each in find_episodes(values, 1.0, 2, 3)]


def test_a_hovering_value_gives_one_episode_that_bridges_a_stop_and_closes():
    values = daily([0, 5, 0, 1.1, 1.2, 0.9, np.nan, 0.2, 1.1, 0.6, 0.1, 0.1, 0.1])
    assert spans(values) == [(date(2025, 1, 4), date(2025, 1, 10))]
    assert spans(values[:-1]) == [(date(2025, 1, 4), None)]


@given(st.lists(st.sampled_from([0, 0.7, 1.5, np.nan]), max_size=60), st.integers(0, 60))
def test_later_days_move_no_start_and_reopen_nothing(values, cut):
    early, late = spans(daily(values[:cut])), spans(daily(values))
    assert len(early) <= len(late)
    for (started, ended), after in zip(early, late, strict=False):
        assert started == after[0]
        assert ended in (None, after[1])


def span(first, last, asset="plant"):
    day = date(2025, 1, 1)
    return Span(asset, "bloom", "", day + timedelta(first), day + timedelta(last))


def test_an_episode_whose_start_moved_is_recognised():
    assert earlier_ids({"new": span(7, 30)}, {"old": span(10, 20)}) == {"new": "old"}


def test_an_id_is_not_handed_to_another_episode():
    old = {"old": span(10, 20)}
    assert earlier_ids({"later": span(60, 70)}, old) == {}
    assert earlier_ids({"elsewhere": span(10, 20, "RO-1")}, old) == {}
    assert earlier_ids({"old": span(10, 14), "split": span(17, 20)}, old) == {}
    assert earlier_ids({"near": span(11, 14), "far": span(17, 20)}, old) == {"near": "old"}


def test_what_begins_after_an_open_episode_was_last_seen_is_a_new_one():
    """As when a train is due again straight after its cleaning: that must be sent again."""
    assert earlier_ids({"new": span(22, 25)}, {"old": span(10, 20)._replace(is_open=True)}) == {}
    assert earlier_ids({"new": span(22, 25)}, {"old": span(10, 20)}) == {"new": "old"}
