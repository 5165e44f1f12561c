"""SQL sources on real PostgreSQL and on SQLite. The oracle is the planted table."""

import logging
import re
from datetime import UTC, datetime, timedelta
from itertools import count
from pathlib import Path
from zoneinfo import ZoneInfo

import pandas as pd
import pyarrow as pa
import pytest
import sqlalchemy as sa

from connectors.errors import SourceError
from connectors.sql import database as database_module
from connectors.sql import windows
from connectors.sql.database import Database
from connectors.sql.statement import prepare
from tests.connectors.live.servers import Relay
from tests.connectors.live.support import errors_of, pulled, stored
from tests.support import ROOT, free_port

pytestmark = [pytest.mark.slow, pytest.mark.lowest, pytest.mark.xdist_group("postgresql")]

QUERY = "SELECT time, tag, value, quality FROM history WHERE time >= :start AND time < :end"
START, HOUR = datetime(2024, 1, 1), timedelta(hours=1)
_numbers = count()


class Historian:
    """A database that a test writes to, and the keys of a source that reads it."""

    def __init__(self, url, keys):
        self.engine, self.keys = sa.create_engine(url, poolclass=sa.NullPool), keys
        self.run("CREATE TABLE history (time timestamp, tag text, value float8, quality text)")

    def run(self, sql, rows=None):
        with self.engine.begin() as connection:
            result = connection.execute(sa.text(sql), rows)
            return result.scalar() if result.returns_rows else None

    def add(self, hours, tag="A", start=START):
        rows = [{"time": str(start + i * HOUR), "tag": tag, "value": i} for i in hours]
        self.run("INSERT INTO history VALUES (:time, :tag, :value, 'Good')", rows)


@pytest.fixture
def on_postgresql(postgresql, monkeypatch):
    name = f"plant{next(_numbers)}"
    monkeypatch.setenv("TEST_PASSWORD", postgresql.password)
    url = f"postgresql://postgres@127.0.0.1:{postgresql.port}/{name}"
    return Historian(
        postgresql.create_database(name), {"url": url, "password_env": "TEST_PASSWORD"}
    )


@pytest.fixture
def on_sqlite(tmp_path):
    return Historian(f"sqlite:///{tmp_path}/plant #1.db", {"url": "sqlite:///plant #1.db"})


@pytest.fixture(params=["postgresql", "sqlite"])
def historian(request):
    return request.getfixturevalue(f"on_{request.param}")


@pytest.fixture
def read(write_plant):
    """Read this SQL source, and give all its readings so far."""

    def pull(historian, rest="", **keys):
        return pulled(
            write_plant(rest, **{"kind": "sql", "query": QUERY, **historian.keys, **keys})
        )

    return pull


@pytest.fixture
def failure(write_plant, rotwin, caplog):
    """All that a failed check shows or logs, and what a refresh would report."""

    def fail(**keys):
        caplog.set_level(logging.DEBUG)
        folder = write_plant(**{"kind": "sql", "query": QUERY, "retries": 0, **keys})
        checked, errors = rotwin("check", folder), errors_of(folder)
        assert (checked.exit_code, bool(errors)) == (1, True)
        return " ".join([checked.stdout, checked.stderr, errors, caplog.text])

    return fail


def test_rows_arrive_exactly_once_in_small_chunks(historian, read, monkeypatch):
    monkeypatch.setattr(database_module, "FETCH_CELLS", 280)
    monkeypatch.setattr(windows, "MAX_CELLS", 2400)
    historian.add(range(3000))
    historian.run("UPDATE history SET quality = 'Bad' WHERE value = 7")
    readings = read(historian, query=QUERY.replace(">= :start AND time <", "BETWEEN :start AND"))
    assert readings.time.tolist() == list(pd.date_range(START, periods=3000, freq="h", tz=UTC))
    assert readings.value[readings.good].tolist() == [i for i in range(3000) if i != 7]


def test_finding_where_history_starts_fetches_little_in_vain():
    """Five million cells a day from START, searched for from 1971."""
    in_vain, windows_read = [], []

    class Dense:
        def rows(self, query, bounds, limit):
            cells = max(round((bounds["end"] - max(bounds["start"], START)) / HOUR), 0) * 200_000
            (in_vain if cells > limit else windows_read).append(min(cells, limit))
            return None if cells > limit else pa.table({"cell": pa.nulls(cells)})

    list(windows.read_windows(Dense(), "", datetime(1971, 1, 1), START + 2000 * HOUR, "utc"))
    assert sum(windows_read) == 2000 * 200_000
    assert sum(in_vain) < 0.01 * sum(windows_read)


def test_late_corrected_and_lagging_rows(historian, read, rotwin, tmp_path):
    train = '[[trains]]\nname = "RO"\nelements = 7\nsignals.npd = { tag = "B", unit = "psi" }'
    historian.add(i for i in range(1000) if i != 990)
    historian.add(range(850), "B")
    assert len(read(historian, train)) == 999 + 850
    historian.add([990, 1000])
    historian.add(range(850, 1001), "B")  # six days behind, and now catching up
    historian.run("UPDATE history SET value = -1 WHERE tag = 'A' AND value IN (5, 995)")
    readings = read(historian, train)
    assert (len(readings), readings.value[995], readings.value[5]) == (2002, -1, 5)
    rotwin("reread", tmp_path, "--from", "2024-01-01")
    assert read(historian, train).value[5] == -1
    historian.add(range(10), "C")  # old history of a tag that the plant only now names
    assert (read(historian, train.replace('"B"', '"C"')).tag == "C").sum() == 10


def test_since_and_a_changed_query(historian, read):
    historian.add(range(500))
    historian.add(range(500), "B")
    first = read(historian, since="2024-01-03", query=QUERY + " AND tag = 'A'")
    assert first.value.tolist() == list(range(48, 500))
    assert len(read(historian, since="2024-01-03")) == 2 * 452


@pytest.mark.parametrize(("order", "most_rows"), [("", 1000), (" ORDER BY time, value", 8)])
def test_local_times_keep_both_autumn_hours(historian, read, monkeypatch, order, most_rows):
    monkeypatch.setattr(
        windows, "MAX_CELLS", 4 * most_rows
    )  # 8 leaves the repeated hour on its own
    rome = ZoneInfo("Europe/Rome")
    instants = pd.date_range("2024-10-26 18:00", periods=48, freq="15min", tz=UTC)
    for value, instant in enumerate(instants):
        historian.add([value], start=instant.astimezone(rome).replace(tzinfo=None) - value * HOUR)
    readings = read(historian, timezone=rome.key, since="2024-10-26", query=QUERY + order)
    assert (readings.time.tolist(), readings.value.tolist()) == (list(instants), list(range(48)))


@pytest.mark.parametrize(
    ("times", "kind", "literal"),
    [
        ("utc", "timestamp", "'2024-07-01 10:00:00'"),
        ("local", "timestamptz", "'2024-07-01T05:00:00-05:00'"),
        ("epoch_s", "bigint", "1719828000"),
        ("epoch_ms", "bigint", "1719828000000"),
    ],
)
def test_kinds_of_time_in_a_wide_table(historian, read, times, kind, literal):
    historian.run(f"CREATE TABLE wide (t_stamp {kind}, dp numeric, state text, fan boolean)")
    historian.run(
        f"INSERT INTO wide VALUES ({literal.replace(':', chr(92) + ':')}, 1.25, 'Running', true)"
    )
    query = "SELECT * FROM wide WHERE t_stamp >= :start AND t_stamp < :end"
    readings = read(historian, query=query, times=times, timezone="Asia/Tokyo", since="2024-07-01")
    assert set(readings.time) == {pd.Timestamp("2024-07-01 10:00Z")}
    assert readings.tag.tolist() == ["dp", "fan", "state"]
    assert (readings.value[:2].tolist(), readings.good.all()) == ([1.25, 1], True)


@pytest.mark.parametrize("day", ["2024-03-31", "2024-10-27"])
def test_no_hour_is_lost_where_the_servers_clock_changes(on_postgresql, tmp_path, monkeypatch, day):
    monkeypatch.setattr(windows, "_FIRST_HOURS", 1)
    monkeypatch.setattr(windows, "_MAX_HOURS", 1)  # so that a window ends at every hour
    url = on_postgresql.engine.url
    on_postgresql.run(f"ALTER DATABASE {url.database} SET timezone = 'Europe/Rome'")
    midnight = f"timestamptz '{day}'"
    rows = f"SELECT {midnight} + i * interval '10 min' AS t, i FROM generate_series(0, 29) i"
    on_postgresql.run(f"CREATE TABLE zoned AS {rows}")
    start, query = datetime.fromisoformat(day), "SELECT i FROM zoned WHERE t >= :start AND t < :end"
    with Database(url.render_as_string(hide_password=False), tmp_path) as database:
        found = windows.read_windows(database, query, start, start + 8 * HOUR, "local")
        assert {i for rows, *_ in found for i in rows["i"].to_pylist()} == set(range(30))


def test_a_source_may_have_its_own_clock_and_quality_codes(on_sqlite, write_plant):
    on_sqlite.add(range(2))
    on_sqlite.run("UPDATE history SET quality = 'Q' || CAST(value AS int)")
    keys = {"kind": "sql", "query": QUERY, **on_sqlite.keys}
    readings = pulled(write_plant('timezone = "Asia/Tokyo"', **keys, good_quality=["Q1"]))
    assert readings.time[0] == pd.Timestamp("2023-12-31 15:00Z")
    assert readings.good.tolist() == [False, True]


@pytest.mark.parametrize(
    "keys",
    [
        {"kind": "sql", "url": "sqlite:///a.db", "query": QUERY, "times": "utc"},
        {"kind": "opcua", "url": f"opc.tcp://127.0.0.1:{free_port()}"},
    ],
)
def test_a_zone_that_would_be_ignored_is_refused(write_plant, rotwin, keys):
    result = rotwin("check", write_plant('timezone = "Asia/Tokyo"', **keys))
    assert (result.exit_code, "effect" in result.stderr) == (2, True)


def test_words_among_numbers_and_unreadable_times(on_sqlite, write_plant, rotwin, query, tmp_path):
    on_sqlite.add(range(100))
    on_sqlite.run("UPDATE history SET value = 'I/O Timeout' WHERE value = 1")
    on_sqlite.run("UPDATE history SET time = '2024-01-02 at dawn' WHERE value = 2")
    assert rotwin("refresh", write_plant(kind="sql", query=QUERY, **on_sqlite.keys)).exit_code == 0
    readings = stored(tmp_path)
    assert (len(readings), readings.good[:3].tolist()) == (99, [True, False, True])
    assert "at dawn" in query(tmp_path, "FROM findings").to_csv()


def test_a_cut_connection_is_made_again(on_postgresql, postgresql, read):
    on_postgresql.add(range(5000))
    with Relay(postgresql.port, cuts=[30_000, 20_000]) as relay:
        url = on_postgresql.keys["url"].replace(str(postgresql.port), str(relay.port))
        assert read(on_postgresql, url=url).value.tolist() == list(range(5000))
    assert relay.cut_count == 2


def test_work_orders_from_a_query(historian, write_plant, rotwin, query):
    historian.run("CREATE TABLE workorder (wonum int, assetnum text, actstart timestamp)")
    historian.run("INSERT INTO workorder VALUES (17, 'RO-1', :at)", {"at": "2024-03-04 08:00:00"})
    keys = {"kind": "work_orders", "query": "SELECT * FROM workorder", **historian.keys}
    folder = write_plant(**keys, timezone="Europe/Rome")
    result = rotwin("refresh", folder)
    assert result.exit_code == 0, result.stderr
    orders = query(folder, "SELECT work_order, asset, started FROM work_orders")
    assert orders.to_numpy().tolist() == [["17", "RO-1", pd.Timestamp("2024-03-04 07:00Z")]]


def test_check_shows_the_latest_value_however_old(historian, write_plant, rotwin):
    historian.add(range(3))
    historian.run("UPDATE history SET value = 2.375 WHERE value = 2")
    train = '[[trains]]\nname = "RO"\nelements = 7\nsignals.npd = { tag = "a", unit = "bar" }'
    folder = write_plant(train, kind="sql", query=QUERY, **historian.keys)
    result = rotwin("check", folder)
    assert (result.exit_code, "2.375" in result.stdout) == (0, True)
    assert not (folder / "store").exists()


@pytest.mark.parametrize(
    "query",
    [
        "DELETE FROM history",
        "SELECT 1; DROP TABLE history",
        "/* select */ UPDATE history SET value = 0",
        "WITH gone AS (DELETE FROM history RETURNING *) SELECT * FROM gone",
        "SELECT * INTO copy FROM history",
    ],
)
def test_a_query_that_writes_is_refused(query):
    with pytest.raises(SourceError, match="only reads"):
        prepare(query)


def test_the_manuals_queries_pass_the_guard_with_both_bounds():
    queries = re.findall(r"```text\n(.*?)```", (ROOT / "docs/sql-historians.md").read_text(), re.S)
    bound = [set(sa.text(prepare(query)).compile().params) for query in queries]
    assert bound == [{"start", "end"}] * 3


def test_the_database_itself_refuses_writes(historian, tmp_path, monkeypatch):
    historian.add(range(3))
    monkeypatch.setattr(database_module, "prepare", lambda query: query)
    if historian.engine.name == "sqlite":
        url, query = historian.keys["url"], "DELETE FROM history"
    else:
        historian.run("CREATE SEQUENCE numbers")
        url, query = historian.engine.url.render_as_string(False), "SELECT nextval('numbers')"
    with Database(url, tmp_path) as database, pytest.raises(SourceError, match=r"read-?only"):
        database.rows(query, {}, 10)
    assert historian.run("SELECT count(*) FROM history") == 3


def test_colons_percents_and_words_in_quotes_stay_text(on_postgresql, tmp_path):
    query = """-- don't :touch
        SELECT 'RO :1; drop 5%' AS "update", :start::date AS day; """
    with Database(on_postgresql.engine.url.render_as_string(False), tmp_path) as database:
        rows = database.rows(query, {"start": START, "end": START}, 10)
    assert rows.to_pylist() == [{"update": "RO :1; drop 5%", "day": START.date()}]


def test_a_query_that_never_ends_is_stopped(historian, failure):
    endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i FROM n) SELECT max(i) FROM n"
    query = f"{endless} WHERE :start < :end"
    assert "raise timeout_seconds" in failure(**historian.keys, query=query, timeout_seconds=1)


def test_mistakes_are_named(historian, failure):
    assert "histroy" in failure(**historian.keys, query=QUERY.replace("history", "histroy"))
    assert "uses :site" in failure(**historian.keys, query=QUERY + " AND tag = :site")
    assert "gives no readings" in failure(**historian.keys)


def test_times_compared_as_text_are_not_read_in_part(on_sqlite, failure):
    rows = [{"time": f"{day:02}/01/2024 00:00"} for day in range(1, 32)]
    on_sqlite.run("INSERT INTO history VALUES (:time, 'A', 1, 'Good')", rows)
    assert "Times kept as text" in failure(**on_sqlite.keys)


def test_a_backfill_that_fails_resumes_where_it_stopped(on_sqlite, write_plant, monkeypatch):
    on_sqlite.add(range(3000))
    folder = write_plant(kind="sql", query=QUERY, since="2024-01-01", **on_sqlite.keys)
    starts, rows = [], Database.rows

    def fails_once(database, query, bounds, limit):
        starts.append(bounds["start"])
        if len(starts) == 3:
            raise SourceError("lost")
        return rows(database, query, bounds, limit)

    monkeypatch.setattr(Database, "rows", fails_once)
    assert errors_of(folder) == "lost"
    assert 0 < len(stored(folder)) < 3000
    assert pulled(folder).value.tolist() == list(range(3000))
    assert starts[2] - timedelta(days=4) < starts[3] < starts[2]


def test_no_password_is_kept_in_the_plant_folder(
    on_postgresql, postgresql, write_plant, rotwin, query
):
    on_postgresql.add(range(3))
    url = on_postgresql.engine.url.render_as_string(hide_password=False)
    broken = f'[[sources]]\nname = "cmms"\nkind = "work_orders"\nurl = "{url}"\nquery = "SELECT x"'
    folder = write_plant(broken, kind="sql", query=QUERY, url=url)
    results = [rotwin(command, folder) for command in ("check", "refresh", "status")]
    assert "move it to password_env" in " ".join(results[0].stdout.split())
    assert 'column "x" does not exist' in results[1].stderr
    kept = [result.stdout + result.stderr for result in results]
    for table in query(folder, "SHOW TABLES").name:
        kept.append(query(folder, f'FROM "{table}"').to_csv())
    for path in filter(Path.is_file, folder.glob("store/**/*")):
        is_table = path.suffix == ".parquet"
        kept.append(pd.read_parquet(path).to_csv() if is_table else path.read_text("latin-1"))
    assert postgresql.password not in "".join(kept)


def test_a_wrong_password_is_plain_and_never_shown(on_postgresql, failure, monkeypatch):
    monkeypatch.setenv("TEST_PASSWORD", "hunter2")
    url = on_postgresql.keys["url"]
    for keys in (on_postgresql.keys, {"url": url.replace("@", ":hunter2@")}):
        shown = failure(**keys)
        assert "refused the login" in shown
        assert "hunter2" not in shown


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("postgresql://me:hunter2@127.0.0.1:{port}/db", "cannot be reached"),
        ("postgres://me@127.0.0.1:{port}/db?password=hunter2", "cannot be reached"),
        ("postgresql://me:a@hunter2@127.0.0.1:{port}/db", "not a database address"),
        ("postgresql://me:hunter2/db", "not a database address"),
        ("Server=127.0.0.1;PWD=hunter2", "not a database address"),
        ("postgress://me:hunter2@127.0.0.1:{port}/db", "Start `url` with"),
        ("mysql+cymysql://me:hunter2@127.0.0.1:{port}/db", "pip install cymysql"),
        ("sqlite:///absent.db", "absent.db does not exist"),
    ],
)
def test_a_bad_address_is_plain_and_keeps_its_secret(failure, url, cause):
    shown = failure(url=url.format(port=free_port()))
    assert cause in shown
    assert "hunter2" not in shown


def test_a_query_that_ignores_its_range_is_refused(on_sqlite, failure, monkeypatch):
    monkeypatch.setattr(windows, "MAX_CELLS", 20)
    on_sqlite.add(range(10))
    query = "SELECT * FROM history WHERE :start < :end"
    assert "filters on :start and :end" in failure(**on_sqlite.keys, query=query)


def test_a_made_up_row_that_opens_each_result_is_no_reading(on_sqlite, read):
    """As Wonderware's: a null before a tag's first value, and later the value before."""
    on_sqlite.add(range(400))
    opening = "SELECT :start, 'A', (SELECT max(value) FROM history WHERE time < :start), 'Good'"
    query = f"{QUERY} UNION ALL {opening} ORDER BY 1"

    for _ in range(2):
        readings = read(on_sqlite, query=query, since="2023-06-01")
        assert readings.value.tolist() == list(range(400))


def test_a_reading_in_the_last_second_of_a_window_is_kept(on_sqlite, read):
    on_sqlite.add(range(1000), start=START - timedelta(seconds=1))
    assert read(on_sqlite, since="2023-12-01").value.tolist() == list(range(1000))


def test_bits_are_numbers_and_text_in_bytes_is_text(on_sqlite, read):
    """SQLite gives a blob as bytes, just as MySQL's driver gives a BIT(1)."""
    on_sqlite.add(range(2))
    bit = "CASE value WHEN 0 THEN x'00' ELSE x'01' END AS value"
    query = QUERY.replace("tag, value", f"CAST(tag AS blob) AS tag, {bit}")

    readings = read(on_sqlite, query=query)

    assert readings[["tag", "value", "good"]].values.tolist() == [["A", 0, True], ["A", 1, True]]


def test_the_manuals_query_for_ignition_reads_its_good_codes_and_its_text(on_sqlite, read):
    on_sqlite.run("CREATE TABLE sqlth_te AS SELECT 1 AS id, 'ro/a' AS tagpath")
    on_sqlite.run(
        "CREATE TABLE sqlth_1_data "
        "(t_stamp, tagid, floatvalue, intvalue, stringvalue, dataintegrity)"
    )
    rows = [
        (1.5, None, None, 192),
        (None, 2, None, 200),
        (None, None, "CIP", 203),
        (3.5, None, None, 0),
        (4.5, None, None, 500),
    ]
    for minute, row in enumerate(rows):
        cells = dict(zip("fisq", row, strict=True)) | {"t": 1_704_067_200_000 + 60_000 * minute}
        on_sqlite.run("INSERT INTO sqlth_1_data VALUES (:t, 1, :f, :i, :s, :q)", cells)
    manual = (ROOT / "docs/sql-historians.md").read_text()
    query = re.search(r"### Ignition.*?```text\n(.*?)```", manual, re.S)[1]

    readings = read(on_sqlite, query=query, times="epoch_ms")

    assert readings.good.tolist() == [True, True, True, False, False]
    assert (readings.value[:2].tolist(), readings.text[2]) == ([1.5, 2], "CIP")
