"""Sheets as people keep them, each with what it must give. Rows are set apart by bars."""

import io
import re
from datetime import date

import pytest
import xlsxwriter

from connectors.errors import SourceError
from connectors.exports import Export, Options, Undecided
from tests.connectors.exports.test_forms import xlsx


def summary(folder, content, **options):
    """Each tag's readings as "DP 14/08:00=1.1", by day of the month, and the doubts."""
    path = folder / "log.csv"
    path.write_bytes(content.replace("|", "\n").encode() if isinstance(content, str) else content)
    export, found = Export(path, "log.csv", Options(**options)), {}
    for batch in export.batches():
        for row in batch.to_pylist():
            value = row["text"] or f"{row['value']:g}"
            found.setdefault(row["tag"], {})[row["time"]] = f"{row['time']:%d/%H:%M}={value}"
    lines = (" ".join([tag, *map(each.get, sorted(each))]) for tag, each in sorted(found.items()))
    return "; ".join(lines), [*export.tally.notes, *(row.cause for row in export.tally.set_aside)]


TWO_TIMES = "P 14/06:00=1 14/15:00=2"
TWO_DAYS = "P 13/00:00=1 14/00:00=2"
TWO_TRAINS = "RO1.P 14/06:00=1; RO2.P 14/06:00=2"
READ = {
    "hours with AM and PM": ("Date,Hour,,P|14/3/25,6,AM,1|14/3/25,3,PM,2", TWO_TIMES),
    "halves in words": ("Datum;Zeit;;P|14.3.25;6:00;vormittags;1|14.3.25;3:00;nachm.;2", TWO_TIMES),
    "a shift beside 24 hours": (
        "Date,Time,Shift,P|14/3/25,12:30,AM,1|14/3/25,15:00,PM,2",
        "P 14/12:30=1 14/15:00=2; Shift 14/12:30=AM 14/15:00=PM",
    ),
    "typed after the date": ("Zeit;P|14.3.2025 um 6 Uhr;1|14.3.2025 à 15h;2", TWO_TIMES),
    "shifts without hours": (
        "Date,Shift,P|13/3/25,Day,1|13/3/25,Night,2|14/3/25,night,4|14/3/25,day,3",
        "P 13/06:00=1 13/22:00=2 14/06:00=3 14/22:00=4",
    ),
    "numbered shifts under a date written once": (
        "Fecha,Turno,P|13/3/25,1,1.1|,2,1.2|,3,1.3|14/3/25,1,2.1|,3,2.3",
        "P 13/06:00=1.1 13/14:00=1.2 13/22:00=1.3 14/06:00=2.1 14/22:00=2.3",
    ),
    "parts of the day under any heading, by train": (
        "Date,When,Unit,P|13/3/25,AM,RO1,1|13/3/25,AM,RO2,2|13/3/25,PM,RO1,3|13/3/25,PM,RO2,4",
        "RO1.P 13/06:00=1 13/14:00=3; RO2.P 13/06:00=2 13/14:00=4",
    ),
    "crews that rotate": (
        "Date,Crew,P|13/3/25,A,1|13/3/25,B,2|14/3/25,C,3|14/3/25,A,4",
        "P 13/06:00=1 13/14:00=2 14/06:00=3 14/14:00=4",
    ),
    "two columns of remarks": (
        "Date,P,Remarks,Q,Remarks|13/3/25,1,low,2,high",
        "P 13/00:00=1; Q 13/00:00=2; Remarks 13/00:00=low; Remarks (2) 13/00:00=high",
    ),
    "headings that start like a date": (
        "Date,1st Stage Feed,2nd Stage Feed,3rd Stage|13/3/25,3,2,1",
        "1st Stage Feed 13/00:00=3; 2nd Stage Feed 13/00:00=2; 3rd Stage 13/00:00=1",
    ),
    "shifts with their hours": (
        "Date,Shift,P|14/3/25,Early (06:00-15:00),1|14/3/25,Late (15:00-22:00),2",
        TWO_TIMES,
    ),
    "an offset, not a period": (
        "Time,P|2025-03-14 01:00-05:00,1|2025-03-14 10:00-05:00,2",
        TWO_TIMES,
    ),
    "a query's hour": ('D,"DATEPART(hour, t)",P|2025-03-14,6,1|2025-03-14,15,2', TWO_TIMES),
    "a pivot's subtotals": ("Date,Hour,P|14/3/25,6,1|,15,2|14/3/25 Total,,3", TWO_TIMES),
    "a printing date": ("Log 14/3/2025,Printed on 15/3/2025|Time,P|6:00,1|15:00,2", TWO_TIMES),
    "a form's title": ("Plant,Date,By|North,14/3/2025,JK|Time,P|6:00,1|15:00,2", TWO_TIMES),
    "a date in fields": ("Day:,14,Month:,March,Year:,2025|Time,P|6:00,1|15:00,2", TWO_TIMES),
    "a date at the foot": ("Time,P|6:00,1|15:00,2|Date: 14/03/2025", TWO_TIMES),
    "24:00 in a log's day": (
        "Date,Time,P|14/3/25,20:00,1|14/3/25,24:00,2|14/3/25,4:00,3",
        "P 14/20:00=1 15/00:00=2 15/04:00=3",
    ),
    "a late entry": (
        "Date,Time,P|14/3/25,8:00,1|14/3/25,16:00,3|14/3/25,12:00,2",
        "P 14/08:00=1 14/12:00=2 14/16:00=3",
    ),
    "a form's revision": ("Rev. March 2019|Month: 01/25|Day,P|Limit,9|13,1|14,2|Ø,1", TWO_DAYS),
    "days that run on": ("26 Jan 2025 to 25 Feb 2025|Day,P|31,1|1,2", "P 31/00:00=1 01/00:00=2"),
    "hours run": (
        "Date,Run,P|13/3/25,22 h,1|14/3/25,8 h,2",
        f"{TWO_DAYS}; Run 13/00:00=22 14/00:00=8",
    ),
    "weekdays across": (
        "Week ending 14/03/2025|Item,Mon,Tue,Wed,Thu,Fri|P,,,,1,2",
        TWO_DAYS,
    ),
    "trains under a date": (
        "Item,13/3/25 6:00,,14/3/25 6:00,|,RO1,RO2,RO1,RO2|P,,,1,2",
        TWO_TRAINS,
    ),
    "a block for each train": (
        "RO1|Time,P|14/3/25 6:00,1||RO2|Time,P|14/3/25 6:00,2",
        TWO_TRAINS,
    ),
    "a train's spellings": (
        "Time,Rack,P|13/3/25,RO1,1|13/3/25,RO2,3|14/3/25,ro 1,2|14/3/25,RO-2,4",
        f"RO1.{TWO_DAYS}; RO2.P 13/00:00=3 14/00:00=4",
    ),
    "pandas' merged cells": (
        "Time,RO1,Unnamed: 2|,P,Q|14/3/25,1,2",
        "RO1.P 14/00:00=1; RO1.Q 14/00:00=2",
    ),
    "a state is no train": (
        "Date,Plant,P|13/3/25,On,1|14/3/25,Off,2|15/3/25,On,|16/3/25,Off,",
        f"{TWO_DAYS}; Plant 13/00:00=On 14/00:00=Off 15/00:00=On 16/00:00=Off",
    ),
    "two readings a row": (
        "Time,Tag,Value,Tag,Value|14/3/25,P,1,Q,2",
        "P 14/00:00=1; Q 14/00:00=2",
    ),
    "InfluxDB's tables": (
        ",result,table,_time,_value,_field,rack|,,0,2025-03-14T06:00:00Z,1,P,RO1||"
        ",result,table,_time,_value,_field,rack,stage|,,1,2025-03-14T06:00:00Z,2,P,RO1,2",
        "RO1.2.P 14/06:00=2; RO1.P 14/06:00=1",
    ),
    "a unit's spellings": ("Date,P|13/3/25,1 lpm|14/3/25,2 L/min", TWO_DAYS),
}


@pytest.mark.parametrize("name", READ)
def test_it_reads_without_a_doubt(tmp_path, name):
    content, expected = READ[name]
    assert summary(tmp_path, content, date_order="dmy") == (expected, [])


def test_a_sheet_for_each_train_names_it_unless_one_is_chosen(tmp_path):
    book = xlsx({f"RO{n}": [["Time", "P"], ["2025-03-14 06:00", n]] for n in (1, 2)})
    assert summary(tmp_path, book) == (TWO_TRAINS, [])
    assert summary(tmp_path, book, sheet="RO2") == ("P 14/06:00=2", [])


@pytest.mark.parametrize("shown_as", ["h:mm", "[h]:mm", "h:mm AM/PM", "dd/mm/yy hh:mm", "General"])
@pytest.mark.parametrize("from_1904", [False, True])
def test_a_spreadsheets_24_00_ends_its_date(tmp_path, shown_as, from_1904):
    content, options = io.BytesIO(), {"default_date_format": "dd/mm/yy", "date_1904": from_1904}
    with xlsxwriter.Workbook(content, options) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Date", "Time", "P"])
        for row, hour in enumerate((6, 18, 24), 1):
            sheet.write_row(row, 0, [date(2025, 3, 14), None, row])
            sheet.write(row, 1, hour / 24, book.add_format({"num_format": shown_as}))
    assert summary(tmp_path, content.getvalue()) == ("P 14/06:00=1 14/18:00=2 15/00:00=3", [])


HOURS = "|".join(f"2025-03-14 0{hour}:00,{hour}" for hour in range(5))
DOUBTED = {
    f"Time,P|{HOURS}|2025-03-14 02:00,9": "line 7: gives another value .* as line 4",
    "Date,Time,P,Time|14/3/25,6:00,1,6:05": "'Time' looks like part of the time",
    "Sent,Date,Time,P|2025-03-17 10:01,2025-03-14,06:00,1": None,
    "Timestamp,Date,Time,P|2025-03-17 10:01,2025-03-14,06:00,1": "Set `time_column`",
    "Time,UTC offset,P|2025-03-14 06:00,+03:00,1": "other offsets from UTC",
    "Date,Line,P|"
    + "|".join(f"{d}/3/25,{'NS'[d > 15]}x,1" for d in range(13, 19)): "'Line' may split",
    "Log 14/3/2025|Time,P|6:00,1|Probe changed 2/3/2025,|15:00,2": "is not a date and time",
    "Item,13/3/25,14/3/25,15/3/25,16/13/25,17/3/25|P,1,2,3,4,5": "'16/13/25' were left out",
}


@pytest.mark.parametrize(("content", "doubt"), DOUBTED.items())
def test_what_is_not_used_is_named(tmp_path, content, doubt):
    said = " ".join(summary(tmp_path, content, date_order="dmy")[1])
    assert re.search(doubt, said) if doubt else not said


@pytest.mark.parametrize(
    ("content", "setting", "value", "expected"),
    [
        ("15/3/2025|Log of 14/3/2025|Time,P|6:00,1|15:00,2", "date_label", "Log of", TWO_TIMES),
        (
            "Date,X,P|13/3/25,1,1|13/3/25,2,2|14/3/25,1,3|14/3/25,2,4",
            "columns",
            {"clock": "X"},
            "P 13/01:00=1 13/02:00=2 14/01:00=3 14/02:00=4",
        ),
        (
            "Date,Time,P|13/3/25,14:00,1|13/3/25,2:00,2|15/3/25,2:00,3|15/3/25,14:00,4",
            "day_starts",
            "07:00",
            "P 13/14:00=1 14/02:00=2 15/14:00=4 16/02:00=3",
        ),
    ],
)
def test_two_plausible_readings_stop_until_a_setting_decides(
    tmp_path, content, setting, value, expected
):
    with pytest.raises(Undecided, match=setting) as stopped:
        summary(tmp_path, content)
    assert stopped.value.setting == setting
    assert summary(tmp_path, content, **{setting: value}) == (expected, [])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Date,Time,P|14/3/25,8:00,1|14/3/25,12:00,2|14/3/25,4:00,3", "twelve-hour clock"),
        ("January 2025|Day,P|31,1|1,2", "may be the first or the second"),
        ("March|Day,P|1,1|2,2", "no title gives their month"),
        ("Time,P|6:00,1|15:00,2", "no title gives their date"),
    ],
)
def test_what_the_sheet_does_not_say_is_not_guessed(tmp_path, content, cause):
    with pytest.raises(SourceError, match=cause):
        summary(tmp_path, content)
