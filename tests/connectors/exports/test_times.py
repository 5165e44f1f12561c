"""Daylight saving and the order of day and month, against zoneinfo."""

import random
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from connectors.errors import SourceError
from connectors.exports import delimited
from tests.connectors.exports.reading import read, utc
from tests.connectors.exports.test_forms import xlsx

AUTUMN = {
    "America/Los_Angeles": "2023-11-05 06:00",
    "Europe/Rome": "2023-10-28 22:00",
    "Australia/Lord_Howe": "2023-04-01 12:00",  # moves by half an hour
    "America/Santiago": "2023-04-02 00:00",  # moves at midnight
}


def series(start, minutes, count):
    return {utc(start) + timedelta(minutes=minutes * i): float(i) for i in range(count)}


def wall_rows(truth, zone, cells="{}", pattern="%Y-%m-%d %H:%M"):
    return [f"{t.astimezone(ZoneInfo(zone)):{pattern}},{cells.format(v)}" for t, v in truth.items()]


def only(tag, found):
    return {time: value for (name, time), value in found.items() if name == tag}


# Hourly rows meet Lord Howe's repeated half hour only once, which leaves nothing to tell by.
STEPS = [(z, m) for z in AUTUMN for m in (60, 15, 7) if (z, m) != ("Australia/Lord_Howe", 60)]


@pytest.mark.parametrize(("zone", "minutes"), STEPS)
@pytest.mark.parametrize("order", ["as logged", "newest first", "doubled"])
def test_the_repeated_hour(tmp_path, zone, minutes, order):
    truth = series(AUTUMN[zone], minutes, 420 // minutes)
    rows = wall_rows(truth, zone)
    rows = {
        "as logged": rows,
        "newest first": rows[::-1],
        "doubled": sorted(rows * 2, key=rows.index),
    }[order]
    found, set_aside = read(tmp_path, "\n".join(["Time,A", *rows]), timezone=zone)
    assert (only("A", found), set_aside) == (truth, [])


@pytest.mark.parametrize("order", ["by time", "by tag", "by wall clock"])
def test_the_repeated_hour_in_a_long_table_cut_into_blocks(tmp_path, monkeypatch, order):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 200)
    truth = series(AUTUMN["Europe/Rome"], 15, 24)
    a, b = (wall_rows(truth, "Europe/Rome", tag + ",{}") for tag in "AB")
    rows = {
        "by time": [row for pair in zip(a, b, strict=True) for row in pair],
        "by tag": a + b,
        "by wall clock": sorted(a + b, key=lambda row: row[:16]),
    }[order]
    found, _ = read(tmp_path, "\n".join(["Time,Tag,Value", *rows]), timezone="Europe/Rome")
    assert only("A", found) == only("B", found) == truth


def test_an_empty_cell_in_the_first_pass_does_not_move_the_second(tmp_path):
    text = "Time,A,B\n2023-10-29 01:00,1,1\n2023-10-29 02:00,2,\n2023-10-29 02:00,3,3\n"
    found, _ = read(tmp_path, text, timezone="Europe/Rome")
    assert only("B", found) == {utc("2023-10-28 23:00"): 1, utc("2023-10-29 01:00"): 3}


@pytest.mark.parametrize("cut", range(7, 18))
def test_a_file_that_opens_within_the_repeated_hour(tmp_path, cut):
    truth = dict(list(series(AUTUMN["Europe/Rome"], 15, 24).items())[cut:])
    text = "\n".join(["Time,A", *wall_rows(truth, "Europe/Rome")])
    assert only("A", read(tmp_path, text, timezone="Europe/Rome")[0]) == truth


def test_zone_abbreviations_settle_the_repeated_hour_in_any_order(tmp_path):
    zone = "America/Los_Angeles"
    truth = series(AUTUMN[zone], 20, 18)
    rows = wall_rows(truth, zone, pattern="%d-%b-%Y %H:%M %Z")
    random.Random(1).shuffle(rows)
    assert only("A", read(tmp_path, "\n".join(["Time,A", *rows]), timezone=zone)[0]) == truth


def test_a_row_in_the_missing_hour_is_set_aside(tmp_path):
    rows = [f"2024-03-31 0{hour}:00,{hour}" for hour in (1, 2, 3)]
    found, (row,) = read(tmp_path, "\n".join(["Time,A", *rows]), timezone="Europe/Rome")
    assert only("A", found) == {utc("2024-03-31 00:00"): 1, utc("2024-03-31 01:00"): 3}
    assert row.line == 3
    assert "does not exist in Europe/Rome" in row.cause


def test_a_day_whose_midnight_is_skipped_starts_at_one(tmp_path):
    found, _ = read(tmp_path, "Date,A\n2023-09-03,1\n", timezone="America/Santiago")
    assert found == {("A", utc("2023-09-03 04:00")): 1}


def test_midnight_and_noon(tmp_path):
    text = "Time,A\n1/13/24 12:00 AM,1\n1/13/24 12:00 PM,2\n1/13/24 24:00,3\n1/15/24,4\n"
    times = ["2024-01-13 00:00", "2024-01-13 12:00", "2024-01-14 00:00", "2024-01-15 00:00"]
    assert list(only("A", read(tmp_path, text)[0])) == list(map(utc, times))


def test_a_column_of_hours(tmp_path):
    found, _ = read(tmp_path, "Date,Hour,A\n2024-01-13,0,1\n2024-01-13,7,2\n2024-01-13,24,3\n")
    assert list(only("A", found)) == list(
        map(utc, ["2024-01-13", "2024-01-13 07:00", "2024-01-14"])
    )


def test_a_missing_time_of_day_is_not_midnight(tmp_path):
    found, (row,) = read(tmp_path, "Date,Time,A\n2024-01-13,00:00,1\n2024-01-13,,2\n")
    assert (list(found.values()), row.line) == ([1], 3)


def test_a_windows_zone_name_is_no_fixed_offset(tmp_path):
    text = "Time (UTC+01:00) Rome,A\n2024-07-01 12:00,1\n"
    assert read(tmp_path, text, timezone="Europe/Rome")[0] == {("A", utc("2024-07-01 10:00")): 1}


def test_dates_that_a_spreadsheet_half_converted_are_refused(tmp_path):
    """Excel, expecting the month first, makes dates of 1/10 to 12/10 and leaves the rest."""

    def column(as_date):
        days = [as_date(day) if day <= 12 else f"{day}/10/2024" for day in range(1, 20)]
        return xlsx({"a": [["Date", "A"], *([day, 1] for day in days)]})

    with pytest.raises(SourceError, match=r"line 14: .* a spreadsheet has swapped"):
        read(tmp_path, column(lambda day: datetime(2024, day, 10)))
    assert len(read(tmp_path, column(lambda day: datetime(2024, 10, day)))[0]) == 19


AMBIGUOUS = "Date,A\n01/01/2024,1\n01/02/2024,2\n"


def test_ambiguous_dates_stop_and_name_the_setting(tmp_path):
    with pytest.raises(SourceError, match=r"export.csv, line 3: .*'01/02/2024'.*date_order"):
        read(tmp_path, AMBIGUOUS)


@pytest.mark.parametrize(("order", "day"), [("dmy", "2024-02-01"), ("mdy", "2024-01-02")])
def test_the_setting_or_the_header_settles_them(tmp_path, order, day):
    assert read(tmp_path, AMBIGUOUS, date_order=order)[0]["A", utc(day)] == 2
    declared = "/".join({"d": "DD", "m": "MM", "y": "YYYY"}[part] for part in order)
    assert read(tmp_path, AMBIGUOUS.replace("Date", f"Date ({declared})"))[0]["A", utc(day)] == 2


def test_a_date_at_the_very_end_settles_them(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 1000)
    truth = series("2024-02-01", 60, 12 * 24 + 1)
    text = "\n".join(["Time,A", *wall_rows(truth, "UTC", pattern="%d/%m/%Y %H:%M")])
    assert only("A", read(tmp_path, text)[0]) == truth


def test_a_wrong_or_mixed_order_is_refused(tmp_path):
    with pytest.raises(SourceError, match=r"line 4: '01/13/2024' is not a date in the order dmy"):
        read(tmp_path, AMBIGUOUS + "01/13/2024,3\n", date_order="dmy")
    with pytest.raises(SourceError, match="one order"):
        read(tmp_path, AMBIGUOUS + "01/13/2024,3\n14/01/2024,4\n")


def test_a_leading_two_digit_year_is_not_taken_for_a_day(tmp_path):
    text = "Date,A\n24-01-15,1\n24-01-16,2\n24-01-17,3\n"
    with pytest.raises(SourceError, match='date_order = "ymd"'):
        read(tmp_path, text)
    assert read(tmp_path, text, date_order="ymd")[0]["A", utc("2024-01-17")] == 3


@given(
    start=st.datetimes(
        utc("2001-01-01").replace(tzinfo=None), utc("2025-01-01").replace(tzinfo=None)
    ),
    zone=st.sampled_from([*AUTUMN, "Asia/Kolkata"]),
    pattern=st.sampled_from(["%m/%d/%y %I:%M %p", "%d.%m.%Y %H:%M", "%d %b %Y %H:%M"]),
)
def test_any_fortnight_survives_a_wall_clock(tmp_path_factory, start, zone, pattern):
    truth = series(f"{start:%Y-%m-%d %H:00}", 30, 15 * 48)
    text = "\n".join(["Time,A", *wall_rows(truth, zone, pattern=pattern)])
    assert only("A", read(tmp_path_factory.mktemp("t"), text, timezone=zone)[0]) == truth
