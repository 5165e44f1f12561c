"""`rotwin init --from` and `rotwin check` on exports."""

import pytest

from tests.connectors.exports.test_products import EXPORTS
from twin.pipeline.ingest.probe import tags_in_export


def test_tags_are_listed_in_order_with_their_units_whatever_is_in_doubt(site):
    path = site.save(
        "a.csv", "Time;Q (gpm);DP;State;Quality", ";;psi;-;", "01/02/2024;1.234;2;On;7"
    )
    assert tags_in_export(path) == [("Q (gpm)", "gpm"), ("DP", "psi"), ("State", None)]


@pytest.mark.parametrize("product", ["PI DataLink, compressed", "WinCC, a panel's log"])
def test_a_plant_started_from_an_export_checks_and_refreshes(site, rotwin, product):
    export = site.save("export [1].csv", EXPORTS[product])
    (site.folder / "plant.toml").unlink()
    assert rotwin("init", site.folder, "--from", export).exit_code == 0
    assert '#   "DP"' in (site.folder / "plant.toml").read_text()
    assert "1 file (1 new)" in site.run("check")
    site.refresh()
    assert [tag for tag, _, _ in site.readings()].count("DP") == 2


def test_check_shows_the_newest_of_store_and_files_and_stores_nothing(site):
    site.settings(trains=True)
    site.save("a.csv", "Time,NPD01,NPD02", "2024-01-15,1.11,2.11")
    site.ingest()
    site.save("b.csv", "Time,NPD01", ",psi", "2024-01-16,1.22", "soon,1")
    site.save("c.csv")
    before = {path: path.read_bytes() for path in site.folder.glob("store/**/*.*")}

    output = site.run("check")

    for part in ("3 files (2 new)", "1.22 bar", "2.11 bar", "in/b.csv, line 4", "NPD01 in psi"):
        assert part in output
    assert {path: path.read_bytes() for path in site.folder.glob("store/**/*.*")} == before


def test_check_shows_how_each_file_was_understood_before_and_after_it_is_stored(site):
    site.settings(extra='ignore = ["Operator"]')
    for day in (14, 15):
        rows = [f"{hour}:00,RO-{n},1.{n} bar,JK" for hour in (8, 16) for n in (1, 2)]
        site.save(f"{day}.csv", f"Log of {day} March 2025", "Time,Unit,DP,Operator", *rows)
    expected = (
        "in/14.csv: a row for each train, a column for each signal time Time series Unit values DP "
        "date 14 march 2025, from the title left out Operator "
        "span 2025-03-14 08:00 to 2025-03-14 16:00 stored as 2025-03-14 08:00 RO-1.DP = 1.1 bar"
    )
    for _ in ("new", "stored"):
        output = site.run("check")
        assert expected in output
        assert "in/15.csv: like in/14.csv; 2025-03-15 08:00 to 2025-03-15 16:00" in output
        site.ingest()
    one = site.run("check", 0, "--file", "15.csv")
    assert "2025-03-15 08:00 RO-2.DP = 1.2 bar" in one
    assert "14.csv" not in one
    assert "No readable export is named '16.csv'" in site.run("check", 1, "--file", "16.csv")


def test_a_doubt_about_a_shape_is_a_finding_until_a_setting_settles_it(site):
    rows = [f"2025-03-14 0{hour}:00,1.{hour}" for hour in range(6)]
    site.save("a.csv", "Time,DP", *rows, "2025-03-14 02:00,9")
    site.refresh()
    (message,) = site.findings("doubtful_shape")
    assert "in/a.csv, line 8: gives another value for the same tag and time as line 4" in message
    assert not site.settings(extra='repeats = "last"').ingest().findings
