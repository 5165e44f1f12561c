"""Export files through `rotwin refresh`. Rome is an hour ahead of UTC in these months."""

import os
import random
import shutil
from datetime import UTC, datetime, timedelta

import pyarrow.parquet as pq
import pytest

from connectors.exports import Export
from twin.pipeline.ingest import exports
from twin.store import spill
from twin.store.readings import Writer, month_files

JAN, FEB = "2024-01-15 01:00", "2024-02-15 01:00"


def months(site):
    return month_files(site.folder / "store", "s")


def stored(site):
    return [row for path in months(site).values() for row in pq.read_table(path).to_pylist()]


def stamps(site):
    return {month: path.stat().st_mtime_ns for month, path in months(site).items()}


@pytest.fixture
def opened(monkeypatch):
    """The names of the files whose readings are read."""
    names, batches = [], Export.batches
    monkeypatch.setattr(Export, "batches", lambda self: names.append(self.place) or batches(self))
    return names


def test_a_file_is_read_once_and_a_new_day_touches_only_its_month(site, opened):
    old = site.save("a.csv", "Time,DP", f"{JAN},1", f"{FEB},2")
    site.refresh()
    before = stamps(site)
    os.utime(old)  # as a backup or a copy does
    site.save("b.csv", "Time,DP", "2024-02-16 01:00,3")
    site.refresh()

    assert opened == ["in/a.csv", "in/b.csv"]
    assert [month for month in before if before[month] == stamps(site)[month]] == ["2024-01"]
    assert [value for _, _, value in site.readings()] == [1, 2, 3]


@pytest.mark.slow
def test_changed_and_overlapping_files_update_their_rows_and_history_outlives_them(site):
    site.save("a.csv", "Time,DP,Q", f"{JAN},1,10", f"{FEB},2,20")
    site.refresh()
    site.save("a.csv", "Time,DP,Q", f"{FEB},2.5,20")
    site.save("b.csv", "Tag;Time;Value", "q;15.02.2024 01:00;21,5", "q;16.02.2024 01:00;22")
    site.refresh()
    expected = [
        ("DP", "01-15 00:00", 1),
        ("DP", "02-15 00:00", 2.5),
        ("Q", "01-15 00:00", 10),
        ("Q", "02-15 00:00", 21.5),
        ("Q", "02-16 00:00", 22),
    ]
    assert site.readings() == expected

    shutil.rmtree(site.folder / "in")
    site.refresh()
    assert site.readings() == expected

    site.settings(path="inn/*.csv")
    assert 'source "s": no file matches' in site.refresh(status=1)


def test_a_missing_file_fails_its_source_alone(site):
    other = '[[sources]]\nname = "other"\nkind = "files"\npath = "in/b.csv"'
    site.settings(path="in/a.csv", extra=other)
    gone = site.save("a.csv", "Time,DP", f"{JAN},1")
    site.save("b.csv", "Time,Q", f"{JAN},10")
    site.refresh()
    gone.unlink()
    site.save("b.csv", "Time,Q", f"{FEB},20")

    output = site.refresh(status=1)

    assert f'plant.toml, source "s": there is no file {gone}. Put the export there' in output
    assert [value for _, _, value in site.readings()] == [1, 10, 20]
    assert len(site.findings("stale_source")) == 1


def test_unreadable_rows_are_listed_until_they_are_mended(site):
    rows = [f"2024-01-{day} 01:00,{day}" for day in range(13, 20)]
    site.save("a.csv", "Time,DP", *rows[:2], "2024-01-32 01:00,9", *rows[2:])
    site.save("quiet day.csv")
    for _ in range(2):
        site.refresh()
        assert site.rows("SELECT source, file, line, cause FROM rejected_rows") == [
            ("s", "in/a.csv", 4, "'2024-01-32 01:00' is not a date and time"),
            ("s", "in/quiet day.csv", 1, "the file is empty"),
        ]
    assert len(site.readings()) == 7
    assert "in/a.csv, line 4" in site.findings("rejected_rows")[0]

    site.save("a.csv", "Time,DP", *rows)
    (site.folder / "in/quiet day.csv").unlink()
    assert site.ingest().findings == []


def test_a_refused_file_stores_nothing_and_stops_no_other(site):
    site.save("a.csv", "Time,DP", f"{JAN},9", *["soon,1"] * 20, f"{FEB},9")
    site.save("b.csv", "Time,DP", f"{FEB},2")
    with (site.folder / "in/huge.csv").open("wb") as sparse:
        sparse.truncate(10**12)  # reading or hashing this would never end

    output = site.refresh(status=1)

    assert "in/a.csv, line 3: 'soon' is not a date and time" in output
    assert "in/huge.csv: over the limit of 10,000,000,000 bytes" in output
    assert site.readings() == [("DP", "02-15 00:00", 2)]


@pytest.mark.slow
def test_the_date_order_comes_from_any_file_of_the_source(site):
    site.save("a.csv", "Time,DP", "01/02/2024 01:00,1")
    assert 'Set date_order = "dmy" or "mdy"' in site.refresh(status=1)

    proof = site.save("b.csv", "Time,DP", "13/02/2024 01:00,2")
    site.refresh()
    proof.unlink()
    site.save("c.csv", "Time,DP", "01/03/2024 01:00,3")
    site.refresh()
    assert [time[:5] for _, time, _ in site.readings()] == ["02-01", "02-13", "03-01"]


def test_files_that_disagree_on_the_order_settle_nothing(site):
    for name, day in (("a", "13/02"), ("b", "01/02"), ("c", "02/14")):
        site.save(f"{name}.csv", "Time,DP", f"{day}/2024 01:00,1")
    (error,) = site.ingest().errors
    assert error.startswith("in/b.csv, line 2: cannot tell")


def test_a_day_of_zero_qualities_is_bad_where_other_days_have_192(site):
    site.save("a.csv", "Time,Tag,Value,Quality", f"{JAN},DP,1,192")
    site.ingest()
    site.save("b.csv", "Time,Tag,Value,Quality", f"{FEB},DP,0,0")
    site.ingest()
    assert [row["good"] for row in stored(site)] == [True, False]


def test_a_corrected_date_order_leaves_no_misplaced_rows(site):
    site.settings(extra='date_order = "mdy"')
    site.save("a.csv", "Time,DP", "01/02/2024 01:00,1")
    gone = site.save("b.csv", "Time,DP", "01/03/2024 01:00,2")
    site.refresh()
    gone.unlink()
    site.settings(extra='date_order = "dmy"')
    site.refresh()

    assert site.readings() == [("DP", "01-03 00:00", 2), ("DP", "02-01 00:00", 1)]
    assert "in/b.csv" in site.findings("misdated_history")[0]


def test_a_corrected_time_zone_moves_even_history_whose_files_are_gone(site):
    files = [
        site.save("a.csv", "Time,DP", f"{JAN},1"),
        site.save("b.csv", "Time,DP", "2024-01-20T00:00Z,2"),
    ]
    site.save("c.csv", "Time,DP", f"{FEB},3")
    site.refresh()
    for path in files:
        path.unlink()
    site.settings(zone="UTC").refresh()
    assert [time for _, time, _ in site.readings()] == ["01-15 01:00", "01-20 00:00", "02-15 01:00"]


def test_settings_that_cannot_read_the_files_change_nothing(site):
    site.save("a.csv", "Time,DP", f"{JAN},1")
    site.ingest()
    before = stored(site)
    assert "has no column 'When'" in site.settings(extra='time_column = "When"').ingest().errors[0]
    assert stored(site) == before
    assert site.settings().ingest().rows == 0


@pytest.mark.parametrize("seed", range(3))
def test_files_arriving_in_any_order_give_the_store_of_all_at_once(new_site, monkeypatch, seed):
    chance, truth = random.Random(seed), {}
    at_once, one_by_one = (new_site(name).settings(zone="UTC") for name in "ab")
    for i in range(8):
        start = datetime(2024, 1, 28, tzinfo=UTC) + timedelta(hours=chance.randrange(150))
        times = [start + timedelta(hours=hour) for hour in range(chance.randrange(1, 70))]
        tag = chance.choice(["DP", "Q"])
        at_once.save(f"{chance.random()}.csv", f"Time,{tag}", *(f"{t},{i}" for t in times))
        truth |= {(tag, time): i for time in times}
    at_once.ingest()
    monkeypatch.setattr(spill, "ROWS_IN_MEMORY", 20)
    monkeypatch.setattr(exports, "COMMIT_ROWS", 50)
    (one_by_one.folder / "in").mkdir()
    for path in sorted((at_once.folder / "in").iterdir()):
        shutil.copy2(path, one_by_one.folder / "in")
        assert not one_by_one.ingest().errors

    assert stored(one_by_one) == stored(at_once)
    assert sorted((r["tag"], r["time"], r["value"]) for r in stored(at_once)) == sorted(
        (*key, value) for key, value in truth.items()
    )
    files = sorted(path.name for path in (one_by_one.folder / "store/readings/s").iterdir())
    of_months = [f"2024-0{month}.{kind}" for month in "12" for kind in ("origins", "parquet")]
    assert files == [*of_months, "ledger.json", "tags.json"]


def test_a_file_is_read_again_if_its_rows_never_reached_the_disk(site, monkeypatch):
    def full_disk(self):
        raise OSError("No space left on device")

    site.save("a.csv", "Time,DP", f"{JAN},1")
    with monkeypatch.context() as patch, pytest.raises(OSError):
        patch.setattr(Writer, "commit", full_disk)
        site.ingest()
    assert site.ingest().rows == len(stored(site)) == 1


@pytest.mark.parametrize("mend", ["delete", "restore"])
def test_a_damaged_month_is_named_and_then_filled_from_the_files(site, mend):
    site.save("a.csv", "Time,DP", "2023-12-15 01:00,0", f"{JAN},1")
    site.ingest()
    month = months(site)["2024-01"]
    backup = month.read_bytes()
    site.save("b.csv", "Time,DP", "2024-01-16 01:00,2")
    site.ingest()
    month.write_bytes(backup[:100])
    site.save("c.csv", "Time,DP", "2024-01-17 01:00,3")

    assert f"{month} is damaged" in site.refresh(status=1)

    month.unlink() if mend == "delete" else month.write_bytes(backup)
    assert not site.ingest().errors
    assert [row["value"] for row in stored(site)] == [0, 1, 2, 3]


def test_a_pattern_ignores_letter_case_and_litter(site):
    site.save("A.CSV", "Time,DP", f"{JAN},1")
    site.save("~$A.csv", "Excel's lock")
    result = site.ingest()
    assert (result.rows, result.errors) == (1, [])


def test_an_export_in_another_unit_than_the_settings_is_pointed_out(site):
    site.settings(trains=True)
    site.save("a.csv", "Time,NPD01,NPD02", ",barg,bar", f"{JAN},1,1")
    assert site.ingest().findings == []
    site.save("b.csv", "Time,NPD01,NPD02", ",bar,PSID", f"{FEB},1,15")
    (finding,) = site.ingest().findings
    assert finding.message == "in/b.csv gives NPD02 in psi, but plant.toml says bar."


@pytest.mark.parametrize(("header", "shift"), [("Time,DP", 0), ("Time,Value", 3)])
def test_files_of_two_trains_that_overwrite_each_other_are_pointed_out(site, header, shift):
    def hours(start, value):
        return [f"2024-01-15 {hour:02}:00,{value}" for hour in range(start, start + 12)]

    site.save("train 1.csv", header, *hours(0, 1))
    site.save("later.csv", header, *hours(11, 1))
    assert site.ingest().findings == []
    site.save("train 2.csv", header, *hours(shift, 2))
    (finding,) = site.ingest().findings
    assert finding.severity == "warning" and "of in/train 1.csv" in finding.message
    assert finding.message.startswith("in/train 2.csv gave other values")
