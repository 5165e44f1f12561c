"""What a plant's folder goes through over the years. The oracle is an undisturbed refresh."""

import json
import re
import shutil
import subprocess
import sys
from datetime import date
from itertools import groupby
from pathlib import Path

import duckdb
import pyarrow.compute as pc
import pytest

from tests.support import ROOT, need
from tests.system.plants import assert_same, files, small_plant, tables, take_rows

pytestmark = pytest.mark.xdist_group("store")


def test_day_by_day_equals_all_at_once_with_late_and_corrected_data(tmp_path, rotwin):
    daily = small_plant(tmp_path / "daily", trains=2, pumps=2, years=0.6)
    header, rows = take_rows(daily, date(2025, 10, 30))
    exports = {day[5:]: list(of_day) for day, of_day in groupby(rows, lambda row: row[:10])}
    history = (daily / "historian/2025.csv").read_text().splitlines(keepends=True)[1:]

    def refresh_with(exports):
        for name, rows in exports.items():
            (daily / f"historian/{name}.csv").write_text(header + "".join(rows))
        result = rotwin("refresh", daily)
        assert result.exit_code == 0, result.stderr

    def with_higher_dp(rows):
        column = header.split(",").index("RO02_DP")
        cells = [row.split(",") for row in rows]
        for row in cells:
            row[column] = f"{float(row[column]) * 1.02:.3f}"
        return [",".join(row) for row in cells]

    # The days span a month's end and the end of daylight saving. The last refresh must build on
    # what the others left, so the correction that renormalises all history comes early.
    refresh_with({"10-30": exports["10-30"]})
    refresh_with({"11-01": exports["11-01"], "2025": with_higher_dp(history[:48]) + history[48:]})
    with (daily / "work_orders.csv").open("a") as work_orders:
        work_orders.write("WO1,RO-02,CM,Leak,closed,2025-09-01 08:00,2025-09-01 12:00,4,\n")
    refresh_with({"11-02": exports["11-02"], "10-31": exports["10-31"]})
    refresh_with({"10-30": with_higher_dp(exports["10-30"])})
    refresh_with({"11-03": exports["11-03"]})

    at_once = shutil.copytree(daily, tmp_path / "at-once")
    shutil.rmtree(at_once / "store")
    (at_once / "warehouse.duckdb").unlink()
    assert rotwin("refresh", at_once).exit_code == 0

    stepwise, whole = tables(daily), tables(at_once)
    for published in (stepwise, whole):  # a finding keeps the id that it was first given
        # Only the store that was built day by day has seen the values that were corrected.
        findings = published["findings"].filter(pc.field("kind") != "rival_files")
        published["findings"] = findings.drop_columns("id")
    assert_same(stepwise, whole, but=["exports"])


def test_a_moved_folder_is_read_at_once_and_refreshes_to_the_same(settled, rotwin):
    expected = tables(settled)
    moved = settled.rename(settled.with_name("Planta nº 2 [O'Brien's] 100%"))

    assert_same(tables(moved), expected)
    assert rotwin("refresh", moved).exit_code == 0
    assert_same(tables(moved), expected)
    with duckdb.connect(moved / "warehouse.duckdb", read_only=True) as plain_client:
        count = plain_client.execute("SELECT count(*) FROM readings").fetchone()[0]
    assert count == len(expected["readings"])


def test_the_manuals_backup_restores_a_copy_that_leaves_its_original_alone(settled, rotwin):
    need("flock")
    manual = (ROOT / "docs/operating.md").read_text().replace("my-plant", settled.name)
    back_up, restore = re.findall(r"^\$ (.*tar -.*)", manual, re.MULTILINE)
    before, copy = files(settled), settled.parent / "restored" / settled.name
    copy.parent.mkdir()
    subprocess.run(back_up, shell=True, check=True, cwd=settled.parent)
    shutil.move(settled.with_suffix(".tar.gz"), copy.parent)
    subprocess.run(restore, shell=True, check=True, cwd=copy.parent)
    (copy / "historian/more.csv").write_text("Timestamp,SW_TEMP\n2025-11-04 00:00,18\n")

    assert rotwin("refresh", copy).exit_code == 0
    restored, original = tables(copy), tables(settled)
    assert len(restored["readings"]) == len(original["readings"]) + 1
    assert restored["train_daily"][:-1].equals(original["train_daily"])
    assert files(settled) == before


def test_the_warehouse_is_rebuilt_from_the_store_alone(settled, rotwin):
    expected = tables(settled)
    for path in [*settled.rglob("*.csv"), settled / "warehouse.duckdb"]:
        path.unlink()
    for derived in ("results", "cache", "runs"):
        shutil.rmtree(settled / "store" / derived)

    result = rotwin("refresh", settled)

    assert "there is no file" in result.stderr
    rebuilt = tables(settled)
    rebuilt["findings"] = rebuilt["findings"].filter(pc.field("kind") != "stale_source")
    assert_same(rebuilt, expected, but=["sources"])


def cut_short(content):
    return content[: len(content) // 2]


def scribble_inside(content):
    return content[:2000] + bytes(byte ^ 0x55 for byte in content[2000:2016]) + content[2016:]


@pytest.mark.parametrize(
    ("damage", "remedy"),
    [(cut_short, Path.write_bytes), (scribble_inside, lambda path, backup: path.unlink())],
    ids=["cut short and restored", "scribbled on and read again"],
)
def test_damaged_readings_are_named_and_left_for_the_user(settled, damage, remedy, rotwin):
    expected = tables(settled)
    path = settled / "store/readings/historian/2025-08.parquet"
    backup = path.read_bytes()
    path.write_bytes(damage(backup))

    result = rotwin("refresh", settled)

    assert result.exit_code == 1
    assert f"{path} is damaged" in result.stderr
    assert path.read_bytes() == damage(backup)
    published = rotwin("sql", settled, "SELECT count(*) FROM train_daily", "--format", "csv")
    assert published.stdout.split()[-1] == str(len(expected["train_daily"]))

    remedy(path, backup)
    assert rotwin("refresh", settled).exit_code == 0
    assert_same(tables(settled), expected)


def test_damaged_derived_files_are_made_again_or_named_for_deleting(settled, rotwin):
    expected = tables(settled)
    (cached,) = settled.glob("store/cache/sources/historian/hours/2025-08.*")
    cached.write_bytes(cut_short(cached.read_bytes()))

    result = rotwin("refresh", settled)

    assert result.exit_code == 1
    assert re.search(rf"{cached.name} is damaged .* Delete it", result.stderr)
    cached.unlink()
    for path in [*settled.glob("store/results/train_daily/*"), settled / "warehouse.duckdb"]:
        path.write_bytes(cut_short(path.read_bytes()))
    assert rotwin("refresh", settled).exit_code == 0
    assert_same(tables(settled), expected)


@pytest.mark.parametrize("command", ["refresh", "backtest", "optimise"])
def test_a_store_from_a_newer_release_is_refused_untouched(settled, command, rotwin):
    (settled / "store/format.json").write_text(json.dumps({"version": 1000}))
    before = files(settled)

    result = rotwin(command, settled)

    assert result.exit_code == 1
    assert "newer release" in result.stderr
    assert files(settled) == before


HOLD_THE_LOCK = """
import pathlib, sys
from twin.store.lock import writer_lock
with writer_lock(pathlib.Path(sys.argv[1])):
    print("held", flush=True)
    input()
"""


def test_the_lock_keeps_a_second_writer_out_and_dies_with_the_first(settled, rotwin):
    command = [sys.executable, "-c", HOLD_THE_LOCK, settled]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as first:
        assert first.stdout.readline() == b"held\n"
        before = files(settled)
        second = rotwin("refresh", settled)
        first.kill()

    assert second.exit_code == 1
    assert "Another refresh" in second.stderr
    assert files(settled) == before
    assert rotwin("refresh", settled).exit_code == 0


def test_new_days_are_compacted_into_their_month_and_survive_restoring_it(settled, rotwin):
    def stored():
        return [path for path in files(settled / "store") if "results" not in path.parts]

    month = settled / "store/readings/historian/2025-11.parquet"
    backup, before = month.read_bytes(), stored()
    for day in range(4, 10):
        export = f"Timestamp,SW_TEMP\n2025-11-0{day} 00:00,18\n"
        (settled / f"historian/{day}.csv").write_text(export)
    assert rotwin("refresh", settled).exit_code == 0
    assert len(stored()) == len(before)

    expected = tables(settled)
    month.write_bytes(backup)
    assert rotwin("refresh", settled).exit_code == 0
    assert_same(tables(settled), expected)
