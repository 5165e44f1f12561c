import json
import os
import subprocess
import sys
import tomllib

import duckdb
import pandas as pd
import pytest

from tests.pipeline.planted import readings, write_plant
from tests.support import SHARED, copy_plant
from twin.store.lock import writer_lock
from twin.store.tables import TABLES

PLANTS = sorted(path.parent.name for path in SHARED.glob("plants/*/plant.toml")) or ["simulated"]


@pytest.fixture(scope="module")
def published(tmp_path_factory, rotwin):
    folder = write_plant(tmp_path_factory.mktemp("plant") / "it's [mine]", readings())
    assert rotwin("refresh", folder).exit_code == 0
    return folder


@pytest.fixture
def plant(published, tmp_path):
    return copy_plant(published, tmp_path / "plant")


def edit(folder, old, new):
    path = folder / "plant.toml"
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.slow
@pytest.mark.parametrize("name", PLANTS)
def test_every_acceptance_plant_refreshes_and_has_a_status(refreshed, rotwin, name):
    result = rotwin("status", refreshed(name))
    assert result.exit_code == 0 and "Open findings" in result.stdout
    declared = tomllib.loads((refreshed(name) / "plant.toml").read_text(encoding="utf-8"))
    assert ("simulated data" in result.stdout) == declared.get("simulated", False)


@pytest.mark.slow
def test_a_second_refresh_changes_no_result(refreshed, rotwin, query, tmp_path):
    first = refreshed("simulated")
    second = copy_plant(first, tmp_path / "again")
    assert rotwin("refresh", second).exit_code == 0
    for table in TABLES.keys() - {"runs"}:
        sql = f"FROM {table}"
        pd.testing.assert_frame_equal(query(first, sql), query(second, sql), check_exact=True)


def test_init_lists_an_exports_tags_and_passes_check(tmp_path, rotwin):
    export = tmp_path / "tags [1].csv"
    export.write_text('time,DP,"Q\nname = 1"\n2024-01-01 00:00,1,2\n2024-01-01 01:00,1,2\n')
    assert rotwin("init", tmp_path / "new", "--from", export).exit_code == 0
    text = (tmp_path / "new" / "plant.toml").read_text()
    assert '#   "DP"' in text and tomllib.loads(text)["name"] == "new"
    assert rotwin("check", tmp_path / "new").exit_code == 0
    assert rotwin("refresh", tmp_path / "new").exit_code == 0


def test_init_never_overwrites(plant, rotwin):
    before = (plant / "plant.toml").read_text()
    assert rotwin("init", plant).exit_code == 2
    assert (plant / "plant.toml").read_text() == before


def test_check_converts_units_and_writes_nothing(tmp_path, rotwin):
    folder = write_plant(tmp_path, readings().assign(T=68))
    edit(folder, "degC", "degF")
    result = rotwin("check", folder)
    assert result.exit_code == 0
    assert "68 degF" in result.stdout and "20 degC" in result.stdout
    assert sorted(path.name for path in folder.iterdir()) == ["export.csv", "plant.toml"]


@pytest.mark.parametrize("command", ["check", "refresh"])
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"QP"', '"QPP"', 'permeate_flow.tag: there is no tag "QPP". Did you mean "QP"?'),
        ("degC", "degR", "temperature.unit"),
    ],
)
def test_wrong_settings_leave_the_warehouse_alone(plant, rotwin, command, old, new, message):
    before = (plant / "warehouse.duckdb").read_bytes()
    edit(plant, old, new)
    result = rotwin(command, plant)
    assert result.exit_code == 2 and message in result.stderr
    assert (plant / "warehouse.duckdb").read_bytes() == before


@pytest.mark.slow
def test_a_missing_file_fails_its_source_until_mended_and_loses_nothing(plant, rotwin, query):
    before = query(plant, "FROM train_daily")
    edit(plant, "*.csv", "gone.csv")
    result = rotwin("refresh", plant)
    assert result.exit_code == 1 and "gone.csv" in result.stderr
    pd.testing.assert_frame_equal(query(plant, "FROM train_daily"), before)
    assert query(plant, "FROM sources")["status"].item() == "stale"
    assert rotwin("status", plant, "--max-age-hours", 1e9).exit_code == 1
    edit(plant, "gone.csv", "*.csv")
    assert rotwin("refresh", plant).exit_code == 0
    assert rotwin("status", plant, "--max-age-hours", 1e9).exit_code == 0


def test_a_damaged_first_month_is_named_and_the_rest_is_published(plant, rotwin, query):
    (month,) = plant.glob("store/readings/*/????-??.parquet")
    month.write_bytes(b"not Parquet")
    result = rotwin("refresh", plant)
    assert result.exit_code == 1 and f"{month} is damaged" in result.stderr
    assert query(plant, "FROM sources")["status"].item() == "stale"
    assert f"{month} is damaged" in rotwin("sql", plant, "SELECT count(*) FROM readings").stderr


def test_a_renamed_train_leaves_nothing_behind(plant, rotwin, query):
    edit(plant, 'name = "A"', 'name = "../B\'; --"')
    assert rotwin("refresh", plant).exit_code == 0
    assert set(query(plant, "FROM element_wear")["train"]) == {"../B'; --"}


def test_status_fails_on_old_data_only_when_asked(published, rotwin):
    assert rotwin("status", published).exit_code == 0
    result = rotwin("status", published, "--max-age-hours", 48)
    assert result.exit_code == 1 and "newest reading" in result.stderr


def test_a_second_writer_is_turned_away(plant, rotwin):
    with writer_lock(plant):
        result = rotwin("refresh", plant)
    assert result.exit_code == 1 and "Another refresh" in result.stderr


def test_no_format_passes_a_control_character_to_the_terminal(published, rotwin):
    text = "a\x1b[2J\x9b2J\x07\rb"
    shown = {
        format: rotwin(
            "sql", published, f"SELECT '{text}' AS \"x\x1b\", true AS t", "--format", format
        )
        for format in ("table", "csv", "json")
    }
    assert all(each.stdout.replace("\n", "").isprintable() for each in shown.values())
    assert shown["csv"].stdout.replace('"', "") == "x ,t\na [2J 2J  b,True\n"
    assert json.loads(shown["json"].stdout) == [{"x\x1b": text, "t": True}]
    assert shown["table"].stdout.split()[-1] == "yes"


def test_sql_keeps_precision_types_and_text(published, rotwin):
    sql = "SELECT min(day) AS day, 1 / 3 AS third, sum(1) AS n, NULL::INT AS no, '=copy' AS t "
    sql += "FROM train_daily"
    csv = rotwin("sql", published, sql, "--format", "csv").stdout
    assert csv == f"day,third,n,no,t\n2024-01-20,{1 / 3},10,,'=copy\n"
    rows = json.loads(rotwin("sql", published, sql, "--format", "json").stdout)
    assert rows == [{"day": "2024-01-20", "third": 1 / 3, "n": 10, "no": None, "t": "=copy"}]
    assert "[red]x" in rotwin("sql", published, "SELECT '[red]x' AS a").stdout


@pytest.mark.parametrize(("groups", "shown"), [(40, 40), (1000, 1000), (5000, 1000)])
def test_a_table_shows_every_row_up_to_its_limit_and_says_when_cut(
    published, rotwin, groups, shown
):
    sql = f"SELECT 'row' || range % {groups} AS n, count(*) FROM range(300000) GROUP BY n"
    result = rotwin("sql", published, sql)
    assert result.stdout.count("row") == shown
    assert ("first 1000 rows" in result.stderr) == (groups > shown)


@pytest.mark.parametrize("format", ["table", "csv", "json"])
@pytest.mark.parametrize(
    ("sql", "expected"),
    [
        ("SELECT INTERVAL 3 DAY + INTERVAL 2 HOUR AS span", "3 days 02:00:00"),
        ("PIVOT outlook ON limit_name USING first(limit_bar) GROUP BY train", "3.5"),
        ("SELECT 1e30::HUGEINT, [1, 2], {a: 1}, 'a'::BLOB, TIME '10:07', uuid(), now()", "10:07"),
        (
            "SELECT INTERVAL 3 DAY, MAP {'k': 1}, 'x'::ENUM('x'), 'inf'::DOUBLE, 1.25::DECIMAL",
            "1.25",
        ),
    ],
)
def test_sql_shows_any_kind_of_result(published, rotwin, sql, expected, format):
    result = rotwin("sql", published, sql, "--format", format)
    assert result.exit_code == 0 and expected in result.stdout, result.stderr


def test_output_is_utf_8_under_an_ascii_locale(published):
    command = [sys.executable, "-m", "twin", "sql", published, "SELECT chr(233)", "--format", "csv"]
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    assert "é".encode() in subprocess.check_output(command, env=environment)


@pytest.mark.parametrize(
    "sql",
    [
        "DROP TABLE findings",
        "COPY findings TO '{}'",
        "WITH é AS (COPY findings TO '{}') SELECT 1",
        "PIVOT (WITH c AS (COPY findings TO '{}') FROM outlook) ON train",
        "SELECT 1; COPY findings TO '{}'",
        "EXPLAIN ANALYZE EXPORT DATABASE '{}'",
        "SELECT 'infinity'::DATE",
        "SELECT nothing FROM nowhere",
        "",
    ],
)
def test_sql_refuses_what_is_not_a_sound_query(published, rotwin, tmp_path, sql):
    result = rotwin("sql", published, sql.format(tmp_path / "out"))
    assert result.exit_code == 2 and result.stderr.startswith("Error: ")
    assert not (tmp_path / "out").exists()


def test_a_plain_client_sees_readings_and_a_comment_on_everything(published):
    with duckdb.connect(published / "warehouse.duckdb", read_only=True) as client:
        assert client.execute("SELECT count(*) FROM readings").fetchone() == (240 * 8,)
        columns = client.execute("FROM duckdb_columns() WHERE NOT internal").df()
    assert set(columns["table_name"]) == {*TABLES, "readings"}
    assert columns["comment"].str.len().gt(0).all()
