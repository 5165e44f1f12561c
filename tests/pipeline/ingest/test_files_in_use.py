"""Windows refuses to replace a file that a program has open. Here that refusal is imitated."""

import os
from pathlib import Path

import duckdb
import pytest

from tests.store.surroundings import webhook

pytestmark = pytest.mark.slow


@pytest.fixture
def held(monkeypatch):
    """Names of files, each with how many more times it cannot be moved or replaced."""
    refusals, replace = {}, os.replace

    def as_on_windows(source, target):
        for name in (Path(source).name, Path(target).name):
            if refusals.get(name) and "cache" not in Path(target).parts:
                refusals[name] -= 1
                raise PermissionError(13, "Access is denied", str(target))
        replace(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    monkeypatch.setattr("twin.store.files.sleep", lambda seconds: None, raising=False)
    return refusals


def test_with_the_warehouse_open_elsewhere_results_are_published_and_alerts_sent(site, held):
    def days_in_the_file():
        with duckdb.connect(site.folder / "warehouse.duckdb", read_only=True) as client:
            return client.execute("SELECT day(last_day) FROM plant_info").fetchone()[0]

    def add(day):
        site.save(f"{day}.csv", "Time,DP", f"2024-01-{day} 12:00,1", f"2024-01-01 12:00,{day}")

    site.settings(extra='[alerts.webhook]\nurl_env = "FIXTURE_WEBHOOK"')
    with webhook() as posts:
        add(10)
        site.refresh()
        held["warehouse.duckdb"] = 1000
        for day in (11, 12):
            add(day)
            assert "warehouse.duckdb open" in site.refresh()
            assert site.rows("SELECT day(last_day) FROM plant_info") == [(day,)]
            assert f"in/{day}.csv gave other values" in str(posts[-1])
        assert days_in_the_file() == 10

        held.clear()
        assert "Warning" not in site.refresh()
    assert days_in_the_file() == 12
    assert len(list(site.folder.rglob("*.duckdb"))) == 1


@pytest.mark.parametrize("name", [".staging", "2024-01.parquet", "warehouse.duckdb"])
def test_a_file_that_a_virus_scanner_holds_for_a_moment_is_waited_for(site, held, name):
    site.save("a.csv", "Time,DP", "2024-01-10 12:00,1")
    held[name] = 3
    assert "Warning" not in site.refresh()
    assert (len(site.readings()), held[name]) == (1, 0)
