"""What becomes of a plant's history when files and settings change. The oracle is what was saved.

These use only the command line, so they can be run on any release.
"""

import os
import shutil
import sqlite3
from contextlib import closing

import pandas as pd
import pytest

pytestmark = pytest.mark.slow

HOURS = pd.date_range("2024-01-15", periods=48, freq="h")
CLOCK_CHANGE = ["2024-10-27 01:00", "2024-10-27 02:00", "2024-10-27 02:00", "2024-10-27 03:00"]
QUERY = "SELECT * FROM history WHERE time >= :start AND time < :end"


def export(site, name, value, hours=HOURS):
    return site.save(name, "Time,DP", *(f"{hour},{value}" for hour in hours))


def values(site):
    return dict(site.rows("SELECT value, count(*) FROM readings GROUP BY ALL"))


def edit(site, old, new):
    settings = site.folder / "plant.toml"
    assert old in settings.read_text()
    settings.write_text(settings.read_text().replace(old, new))


def database(site, *statements):
    with closing(sqlite3.connect(site.folder / "plant.db")) as connection, connection:
        for statement in statements:
            connection.execute(statement)


def from_query(site, kind, query, zone="Europe/Rome"):
    site.settings(kind, zone=zone)
    edit(site, 'path = "in/*.csv"', f'url = "sqlite:///plant.db"\nquery = "{query}"')


def historian(site, times, zone="Europe/Rome"):
    from_query(site, "sql", QUERY, zone)
    rows = ", ".join(f"('{time}', 'DP', {value})" for value, time in enumerate(times))
    database(site, "CREATE TABLE history (time, tag, value)", f"INSERT INTO history VALUES {rows}")


def test_a_wrong_export_is_pointed_out_after_it_has_gone_and_can_be_forgotten(site):
    good = export(site, "good.csv", 1)
    site.refresh()
    good.unlink()
    wrong = export(site, "wrong.csv", 9, HOURS + pd.Timedelta(days=1))
    site.refresh()
    wrong.unlink()
    site.refresh()
    assert values(site) == {1: 24, 9: 48}
    (message,) = site.findings("rival_files")
    assert message.startswith("in/wrong.csv gave other values for 24 readings of in/good.csv")

    assert 'Did you mean "in/wrong.csv"' in site.run("forget", 2, "--file", "wrong.csv")
    site.run("forget", 0, "--file", "in\\wrong.csv")
    assert (values(site), site.findings("rival_files")) == ({1: 48}, [])

    site.run("forget", 0, "--file", wrong, "--undo")
    assert values(site) == {1: 24, 9: 48}


def test_an_overwritten_file_is_forgotten_a_version_at_a_time(site):
    for day, value in enumerate([1, 2, 9]):
        export(site, "daily.csv", value, HOURS + pd.Timedelta(days=day))
        site.ingest()

    assert "version 2" in site.run("forget", 0, "--file", "in/daily.csv")
    assert values(site) == {1: 24, 2: 48}
    site.run("forget", 0, "--file", "in/daily.csv", "--version", 1)
    assert values(site) == {2: 48}
    listed = site.rows("SELECT version, readings, forgotten FROM exports")
    assert listed == [(1, 48, True), (2, 48, False), (3, 48, True)]


def test_forgetting_the_only_export_leaves_a_warehouse_that_can_be_read(site):
    export(site, "a.csv", 1)
    site.refresh()
    site.run("forget", 0, "--file", "in/a.csv")
    assert values(site) == {}


@pytest.mark.parametrize("disturbance", ["moved", "copied", "a new setting"])
def test_a_correction_outlasts_whatever_befalls_the_old_file(site, disturbance):
    old = export(site, "old.csv", 1)
    correction = export(site, "correction.csv", 2, HOURS[:5])
    site.ingest()
    correction.unlink()
    if disturbance == "moved":
        old.rename(old.with_name("archived.csv"))
    elif disturbance == "copied":
        shutil.copyfile(old, old.with_name("copy.csv"))
    else:
        site.settings(extra='decimal = "."')
    site.refresh()
    assert values(site) == {1: 43, 2: 5}


def test_a_file_put_back_as_it_was_counts_again(site):
    path = export(site, "a.csv", 1)
    backup = shutil.copy2(path, site.folder / "backup")
    site.ingest()
    export(site, "a.csv", 9)
    site.ingest()
    shutil.copy2(backup, path)
    site.refresh()
    assert values(site) == {1: 48}


def test_a_new_setting_also_corrects_what_earlier_versions_of_a_file_repeated(site):
    site.settings(extra='date_order = "mdy"')
    for days in (2, 3):
        site.save("a.csv", "Time,DP", *(f"0{day + 2}/01/2024 01:00,1" for day in range(days)))
        site.ingest()
    site.settings(extra='date_order = "dmy"').refresh()
    assert [time[:5] for _, time, _ in site.readings()] == ["01-02", "01-03", "01-04"]


def test_a_few_revised_values_are_no_warning(site):
    export(site, "a.csv", 1)
    export(site, "b.csv", 2, HOURS + pd.Timedelta(hours=47))
    assert [finding.severity for finding in site.ingest().findings] == ["info"]


def test_a_renamed_source_keeps_its_history_and_what_was_acknowledged(site):
    archived = export(site, "a.csv", 1)
    site.ingest()
    archived.unlink()
    site.save("b.csv", "Time,DP", *(f"{t},2" for t in HOURS + pd.Timedelta(days=2)), "never,3")
    site.refresh()
    ((finding,),) = site.rows("SELECT id FROM findings WHERE kind = 'rejected_rows'")
    site.run("acknowledge", 0, finding)

    edit(site, 'name = "s"', 'name = "Histórico nº 1"')
    site.refresh()
    assert site.rows("SELECT source, count(*) FROM readings GROUP BY 1") == [("Histórico nº 1", 96)]
    assert site.rows("SELECT id FROM findings WHERE acknowledged_at IS NOT NULL") == [(finding,)]

    (site.folder / "in").rename(site.folder / "new")
    edit(site, 'name = "Histórico nº 1"', 'name = "third"')
    edit(site, "in/*", "new/*")
    assert 'aliases = ["Histórico nº 1"]' in site.refresh(status=2)
    edit(site, 'name = "third"', 'name = "third"\naliases = ["Histórico nº 1"]')
    site.refresh()
    assert values(site) == {1: 48, 2: 48}


def test_a_corrected_zone_moves_the_readings_of_a_database(site):
    historian(site, HOURS[::5], zone="UTC")
    site.refresh()
    database(site, "DELETE FROM history WHERE value < 5")
    edit(site, '"UTC"', '"Europe/Rome"')
    site.refresh()
    times = (HOURS[::5] - pd.Timedelta(hours=1)).strftime("%m-%d %H:%M")
    assert site.readings() == [("DP", time, value) for value, time in enumerate(times)]


def test_times_with_an_offset_stay_where_they_are(site):
    historian(site, [f"{hour}+00:00" for hour in HOURS[::5]])
    site.refresh()
    before = site.readings()
    database(site, "DELETE FROM history WHERE value < 5")
    edit(site, "Europe/Rome", "Asia/Tokyo")
    site.refresh()
    assert site.readings() == before


@pytest.mark.parametrize("kind", ["files", "sql"])
def test_a_zone_changed_and_changed_back_loses_nothing_at_the_clock_change(site, kind):
    if kind == "sql":
        historian(site, [f"{time}:00" for time in CLOCK_CHANGE])
    else:
        site.save("a.csv", "Time,DP", *(f"{time},{i}" for i, time in enumerate(CLOCK_CHANGE)))
    site.refresh()
    before = site.readings()
    edit(site, "Europe/Rome", "UTC")
    site.ingest()
    database(site, "DELETE FROM history") if kind == "sql" else shutil.rmtree(site.folder / "in")
    edit(site, "UTC", "Europe/Rome")
    site.refresh(status=kind == "sql")  # an empty table is an error
    assert site.readings() == before and len(before) == 4


def test_orders_that_a_query_no_longer_gives_stop_counting(site):
    from_query(site, "work_orders", "SELECT * FROM orders")
    database(
        site,
        "CREATE TABLE orders (work_order, asset, started)",
        "INSERT INTO orders VALUES ('A', 'P1', '2024-01-15'), ('B', 'P1', '2024-01-16')",
    )

    def numbers():
        return list(site.ingest().tables.get("work_orders", {}).get("work_order", []))

    assert numbers() == ["A", "B"]
    database(site, "DELETE FROM orders WHERE work_order = 'A'")
    assert numbers() == ["B"]
    database(site, "ALTER TABLE orders RENAME TO away")
    assert numbers() == ["B"]  # a query that fails says nothing of them
    database(site, "ALTER TABLE away RENAME TO orders", "DELETE FROM orders")
    assert numbers() == []
    assert [f.severity for f in site.ingest().findings if f.kind == "dropped_orders"] == ["warning"]

    database(site, "INSERT INTO orders VALUES ('B', 'P1', '2024-01-16'), ('C', 'P1', '2024-01-17')")
    site.refresh()
    assert "no longer returns 1 of" in site.findings("dropped_orders")[0]
    site.run("forget", 0, "--file", "dropped-orders", "--undo")  # they were only archived
    database(site, "DELETE FROM orders WHERE work_order = 'B'")
    assert (sorted(numbers()), site.findings("dropped_orders")) == (["A", "B", "C"], [])


def test_a_renamed_train_keeps_what_was_acknowledged(site):
    days = pd.date_range("2024-01-01", periods=40)
    site.save(
        "a.csv", "Time,NPD01,NPD02", *(f"{d},{3.6 + d.day / 99},{1 + d.day / 99}" for d in days)
    )
    site.settings(trains=True).refresh()
    ((finding,),) = site.rows("SELECT id FROM findings WHERE severity = 'critical'")
    site.run("acknowledge", 0, finding, "--note", "Elements ordered")

    edit(site, 'name = "RO-{id}"\naliases = [', 'name = "Skid {id}"\naliases = ["RO-{id}", ')
    site.refresh()
    seen = site.rows("SELECT id, asset, note FROM findings WHERE acknowledged_at IS NOT NULL")
    assert seen == [(finding, "Skid 01", "Elements ordered")]


@pytest.mark.parametrize(
    ("kind", "header", "row", "column"),
    [
        (
            "work_orders",
            "Work order,Asset,Start,Labour hours",
            "W{},RO-01,2024-01-15",
            "labour_hours",
        ),
        ("inspections", "Socket,Train,Date,Weight kg", "{},RO-01,2024-01-15", "weight_kg"),
    ],
)
def test_records_are_hidden_and_forgotten_like_readings(site, kind, header, row, column):
    def save(name, **figures):
        return site.save(name, header, *(f"{row.format(n[1])},{v}" for n, v in figures.items()))

    def figures():
        return sorted(site.ingest().tables[kind][column])

    site.settings(kind, trains=True)
    old, correction = save("old.csv", n1=15, n2=16), save("correction.csv", n2=17)
    assert figures() == [15, 17]
    correction.unlink()
    os.utime(old.rename(old.with_name("moved.csv")))
    assert figures() == [15, 17]
    save("wrong.csv", n1=30, n2=31, n3=32)
    assert figures() == [30, 31, 32]
    site.run("forget", 0, "--file", "in/wrong.csv")
    assert figures() == [15, 17]
