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
