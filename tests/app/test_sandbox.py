"""The query box reads the published tables, and nothing else."""

import psutil
import pytest

from twin.errors import UserError
from twin.store import sandbox
from twin.store.sandbox import run_query

pytestmark = pytest.mark.slow

PATIENT = 120


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_it_answers_as_a_plain_connection_does(odd_plant, query):
    sql = """SELECT tag, count(*) AS n, max(time)::DATE::VARCHAR AS last, sum(value) AS total,
        (SELECT max(npd_bar) FROM train_daily) AS highest FROM readings GROUP BY tag ORDER BY tag"""
    answer = run_query(odd_plant, sql, PATIENT)
    rows, expected = answer.rows.to_pandas(), query(odd_plant, sql)
    assert not answer.cut_short and list(rows.tag) == ["a", "b"]
    for column in ("n", "total", "highest"):
        assert list(rows[column]) == pytest.approx(list(expected[column]))
    assert rows["last"][0] == str(query(odd_plant, "FROM plant_info").last_day[0].date())


@pytest.mark.parametrize(
    "sql",
    [
        "FROM read_text('{folder}/plant.toml')",
        "FROM glob('{folder}/*')",
        "FROM readings, read_parquet('{folder}/store/**/*.parquet')",
        "COPY (SELECT 1) TO '{folder}/plant.toml'",
        "WITH a AS (COPY (SELECT 1) TO '{folder}/plant.toml') SELECT 1",
        "ATTACH '{folder}/other.duckdb'",
        "DELETE FROM findings",
        "SET enable_external_access = true; FROM read_text('{folder}/plant.toml')",
    ],
)
def test_it_neither_reads_nor_writes_files_nor_changes_data(odd_copy, sql):
    before = contents(odd_copy)
    with pytest.raises(UserError, match=r"cannot read or write files|Only reading"):
        run_query(odd_copy, sql.format(folder=odd_copy), PATIENT)
    assert contents(odd_copy) == before


def test_a_runaway_query_is_killed(odd_plant):
    before = set(psutil.Process().children())
    with pytest.raises(UserError, match="stopped after 3 seconds"):
        run_query(odd_plant, "SELECT sum(hash(range)) FROM range(10000000000000)", seconds=3)
    assert set(psutil.Process().children()) <= before


def test_a_query_that_takes_too_much_memory_is_stopped(odd_plant):
    with pytest.raises(UserError, match="too much memory"):
        run_query(odd_plant, "SELECT repeat('x', 4000000000)", PATIENT)


def test_long_results_are_cut_and_odd_types_become_text(odd_plant):
    sql = "SELECT range AS a, [1, 2] AS a, 'infinity'::DATE AS d, 1.5 AS e FROM range(1000000000)"
    answer = run_query(odd_plant, f"{sql} WHERE 'é;' = 'é' || chr(59); -- and a comment", PATIENT)
    assert answer.cut_short and answer.rows.num_rows == sandbox.MOST_ROWS
    assert list(answer.rows.slice(0, 1).to_pylist()[0].values()) == [0, "[1, 2]", None, 1.5]


def test_a_mistake_is_named(odd_plant):
    with pytest.raises(UserError, match="train_daily"):
        run_query(odd_plant, "FROM train_dialy", PATIENT)
    with pytest.raises(UserError, match="Shorten it"):
        run_query(odd_plant, "SELECT 1" + " " * sandbox.MOST_CHARACTERS)
