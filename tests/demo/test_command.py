"""`rotwin demo`, on a shorter history than the real one so that it can run often."""

import socket
from datetime import date, timedelta

import pytest

from tests.system.plants import files
from twin.demo import brackish, carlsbad, weekly


@pytest.fixture(autouse=True)
def short_demo(monkeypatch):
    monkeypatch.setattr(weekly, "weekly_steps_due", lambda folder: False)
    monkeypatch.setattr(brackish, "YEARS", 0.1)
    monkeypatch.setattr(carlsbad, "YEARS", 0.1)
    monkeypatch.setattr(carlsbad, "TRAINS", 1)
    monkeypatch.setattr(carlsbad, "PLANNING", "[planning]\nhorizon_years = 1\nmembers = 20\n")
    monkeypatch.setattr(carlsbad, "write_reference_policies", lambda folder: None)


@pytest.fixture
def demo(rotwin, query, tmp_path):
    def run(*options):
        result = rotwin("demo", tmp_path, "--no-serve", *options)
        assert result.exit_code == 0, result.stderr
        return (
            query(tmp_path, "SELECT min(day), max(day) FROM train_daily").iloc[0].dt.date.tolist()
        )

    return run


@pytest.mark.slow
def test_a_new_end_replaces_the_history_unless_the_settings_were_edited(demo, tmp_path):
    assert demo("--end=2025-01-10") == [date(2024, 12, 5), date(2025, 1, 10)]
    (tmp_path / "notes.txt").write_text("mine")

    first, last = demo()

    assert last - first == timedelta(36)
    assert 1 <= (date.today() - last).days <= 2  # yesterday in California
    assert (tmp_path / "notes.txt").read_text() == "mine"

    settings = tmp_path / "plant.toml"
    settings.write_text(settings.read_text().replace("Demo seawater plant", "Ours"))

    assert demo("--end=2025-06-01") == [first, last]
    assert "Ours" in settings.read_text()


@pytest.mark.slow
def test_one_kind_of_demo_is_not_written_over_by_the_other(demo, rotwin, query, tmp_path):
    demo("--kind=Brackish")
    before = files(tmp_path)

    result = rotwin("demo", tmp_path, "--no-serve")

    assert result.exit_code == 2 and "--kind brackish" in result.stderr
    assert files(tmp_path) == before
    assert set(query(tmp_path, "FROM stage_daily")["stage"]) == {1, 2}


@pytest.mark.slow
def test_live_pulls_the_newest_days_over_opc_ua(demo, tmp_path, query):
    npd = "SELECT npd_bar FROM train_daily"
    demo("--end=2025-01-02", "--live")

    pulled = query(tmp_path, npd)
    hours = query(tmp_path, "SELECT count(DISTINCT time) AS n FROM readings WHERE source = 'live'")
    assert hours["n"].item() == 3 * 24
    assert "2024-12-31" not in (tmp_path / "historian/2024.csv").read_text()

    demo("--end=2025-01-02")

    assert query(tmp_path, npd).equals(pulled)
    assert "opcua" not in (tmp_path / "plant.toml").read_text()


@pytest.mark.parametrize("target", [".", "plant.toml"])
def test_it_leaves_alone_what_is_not_a_demo(target, rotwin, tmp_path):
    (tmp_path / "plant.toml").write_text('name = "A real plant"\nsimulated = true\n')
    before = files(tmp_path)

    result = rotwin("demo", tmp_path / target, "--no-serve")

    assert result.exit_code == 2
    assert "is not a demo" in result.stderr
    assert files(tmp_path) == before


@pytest.mark.parametrize(
    "options", [["--end=0001-01-01"], ["--end=31/12/2025"], ["--end=2099-01-01", "--live"]]
)
def test_an_impossible_end_is_refused(options, rotwin, tmp_path):
    assert rotwin("demo", tmp_path, "--no-serve", *options).exit_code == 2
    assert files(tmp_path) == {}


def test_a_port_in_use_is_reported_before_anything_is_built(rotwin, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = rotwin("demo", tmp_path, "--port", taken.getsockname()[1])

    assert result.exit_code == 1
    assert "--port" in result.stderr
    assert files(tmp_path) == {}
