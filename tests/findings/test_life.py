"""A finding's life through real refreshes of a plant whose export grows day by day."""

import numpy as np
import pandas as pd
import pytest

from twin.pipeline.acknowledgements import acknowledge
from twin.pipeline.refresh import refresh

DAYS = pd.date_range("2025-01-01", periods=200, name="time")
STEPS = [
    "ingest",
    "condense",
    "tags",
    "normalise",
    "events",
    "state",
    "forecast",
    "advice",
    "membranes",
]
CLEANED = 120


@pytest.fixture
def advance(tmp_path, query):
    """NPD climbs 0.002 bar a day from 2.75, and would pass the warning limit on day 125.

    That is too little for a maker's trigger, so only the forecast can warn.
    """
    (tmp_path / "plant.toml").write_text(
        'name = "North"\ntimezone = "UTC"\nsources = [\n'
        '  { name = "s", kind = "files", path = "npd.csv" },\n'
        '  { name = "cmms", kind = "work_orders", path = "orders.csv" },\n]\n'
        '[[trains]]\nname = "A"\nelements = 7\nclean_npd_bar = 2.2\n'
        'signals.npd = { tag = "NPD", unit = "bar" }\n'
    )
    (tmp_path / "orders.csv").write_text(
        f"work_order,asset,description,started\n1,A,CIP,{DAYS[CLEANED].date()}\n"
    )
    day = np.arange(len(DAYS))
    noise = np.random.default_rng(0).normal(0, 0.003, len(DAYS))
    npd = pd.Series(2.75 + 0.002 * day - 0.4 * (day >= CLEANED) + noise, DAYS, name="NPD")

    def to(last, until=None):
        npd[: last + 1].to_csv(tmp_path / "npd.csv")
        assert not refresh(tmp_path, until and DAYS[until].date(), STEPS).failures
        return query(tmp_path, "SELECT * FROM findings WHERE kind = 'cleaning_due'")

    return to


@pytest.mark.slow
def test_a_warning_keeps_its_id_and_note_from_day_to_day_and_after_it_closes(tmp_path, advance):
    (first,) = advance(110).itertuples()
    assert (first.severity, first.threshold) == ("warning", 30)
    assert first.value == pytest.approx(15, abs=6)
    acknowledge(tmp_path, first.id, "Booked for 1 May")

    for last in (111, 118):
        (same,) = advance(last).itertuples()
        assert (same.id, same.note) == (first.id, "Booked for 1 May")
        assert pd.isna(same.ended) and pd.notna(same.acknowledged_at)

    cleaned = advance(135)
    (closed,) = cleaned.itertuples()
    assert (closed.id, closed.ended, closed.note) == (first.id, DAYS[118], "Booked for 1 May")

    ids = (tmp_path / "store" / "finding_ids.json").read_bytes()
    assert advance(135, until=40).empty
    assert (tmp_path / "store" / "finding_ids.json").read_bytes() == ids
    pd.testing.assert_frame_equal(advance(135), cleaned)
