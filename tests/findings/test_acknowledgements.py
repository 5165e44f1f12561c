import json
from dataclasses import replace
from datetime import date

import pandas as pd
import pytest

from twin.findings.finding import Finding
from twin.pipeline.acknowledgements import acknowledge
from twin.pipeline.finding_history import with_acknowledgements
from twin.pipeline.publish import findings_frame
from twin.pipeline.refresh import refresh
from twin.store.lock import writer_lock

pytestmark = pytest.mark.slow

NOTE = "Seen; O'Brien's crew\ncleans on <b>Monday</b> ü"


@pytest.fixture
def plant(tmp_path, rotwin):
    """NPD passes the warning limit in February and the critical one in March."""
    days = pd.date_range("2025-01-01", "2025-03-31", name="time")
    npd = pd.Series([2.6 + 0.012 * day for day in range(len(days))], days, name="NPD")
    npd.to_csv(tmp_path / "npd.csv")
    (tmp_path / "plant.toml").write_text(
        'name = "North"\ntimezone = "UTC"\n'
        'sources = [{ name = "s", kind = "files", path = "npd.csv" }]\n'
        'trains = [{ name = "A", elements = 7, signals.npd = { tag = "NPD", unit = "bar" } }]\n'
    )
    assert rotwin("refresh", tmp_path, "--until", "2025-02-15").exit_code == 0
    return tmp_path


def test_a_note_survives_refreshes_and_a_worse_finding_needs_another_look(plant, rotwin):
    def limit():
        listed = json.loads(rotwin("findings", plant, "--format", "json").stdout)
        return next(each for each in listed if each["kind"] == "npd_limit")

    first = limit()
    assert rotwin("acknowledge", plant, first["id"].upper(), "--note", NOTE).exit_code == 0
    rotwin("refresh", plant, "--until", "2025-02-20")
    assert (limit()["id"], limit()["note"]) == (first["id"], NOTE)
    assert limit()["acknowledged_at"]
    assert "Note: Seen; O'Brien's crew cleans" in rotwin("findings", plant).stdout

    rotwin("refresh", plant)
    worse = limit()
    assert (worse["severity"], worse["note"], worse["acknowledged_at"]) == ("critical", NOTE, None)
    rotwin("acknowledge", plant, first["id"], "--undo")
    assert limit()["note"] is None


def test_an_unknown_id_is_refused_and_a_running_refresh_loses_no_note(plant, rotwin, query):
    unknown = rotwin("acknowledge", plant, "../nothing")
    assert (unknown.exit_code, "There is no finding" in unknown.stderr) == (1, True)
    some_id = query(plant, "SELECT id FROM findings WHERE kind = 'npd_limit'")["id"].item()
    with writer_lock(plant):
        assert "Saved, but" in rotwin("acknowledge", plant, some_id, "--note", "x").stderr
    rotwin("refresh", plant, "--until", "2025-02-15")
    assert query(plant, "SELECT note FROM findings WHERE id = ?", some_id)["note"].item() == "x"


def test_an_id_follows_a_start_that_keeps_moving_and_outlives_an_absence(tmp_path):
    def published(*findings):
        return with_acknowledgements(tmp_path, findings_frame(findings))["id"].tolist()

    bloom = Finding("plant", "bloom", "warning", date(2025, 4, 10), date(2025, 4, 20), "", "")
    next_year = replace(bloom, started=date(2026, 4, 10), ended=None)
    assert published(bloom) == [bloom.id]
    assert published(replace(bloom, started=date(2025, 4, 7))) == [bloom.id]
    assert published() == []
    moved = replace(bloom, started=date(2025, 4, 12))
    assert published(moved, next_year) == [bloom.id, next_year.id]


def test_a_standing_note_that_comes_back_needs_another_look(plant, query):
    def rejected(rows):
        (plant / "npd.csv").write_text(clean + rows)
        refresh(plant, only=["ingest", "condense", "tags"])
        return query(plant, "SELECT * FROM findings WHERE kind = 'rejected_rows'")

    clean = (plant / "npd.csv").read_text()
    acknowledge(plant, rejected("2025-13-45,3\n")["id"].item(), "A typing slip")
    assert rejected("2025-13-45,3\n")["acknowledged_at"].notna().item()
    assert rejected("").empty
    (back,) = rejected("2025-14-01,3\n").itertuples()
    assert (pd.isna(back.acknowledged_at), back.note) == (True, "A typing slip")
