"""Every form of one planted table must read as that table. Times are checked with zoneinfo."""

import gzip
import io
import re
import zipfile
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter
import xlwt
from hypothesis import given
from hypothesis import strategies as st

from connectors.exports import Options, delimited, readings_from_table
from connectors.exports.numbers import parse_number
from tests.connectors.exports.reading import bad, plain, read, utc

ZONE = "Europe/Rome"
TIMES = [datetime(2024, 3, 11, 23, 30) + timedelta(hours=12.5 * i) for i in range(6)]
COLUMNS = {
    "DP": [1.25, 1.275, None, 1.3, -0.5, 1.35],
    "DÉBIT": [1234.5, 12500.0, 1190.75, "I/O Timeout", 1002.0, 1300.0],
    "STATE": ["Running", "Running", "Stopped", "CIP", None, "Running"],
}
ROWS = list(zip(TIMES, *COLUMNS.values(), strict=True))
LONG = [(t, tag, v[i]) for i, t in enumerate(TIMES) for tag, v in COLUMNS.items() if v[i]]


def aware(time):
    return time.replace(tzinfo=ZoneInfo(ZONE))


TRUTH = {(tag, aware(t).astimezone(UTC)): bad(v) if v == "I/O Timeout" else v for t, tag, v in LONG}


def csv(rows=ROWS, header=("Time", *COLUMNS), separator=",", time=str, number=str, cell=str):
    def spell(value):
        if isinstance(value, datetime):
            return time(value)
        return "" if value is None else number(value) if isinstance(value, float) else value

    return "".join(separator.join(cell(spell(v)) for v in row) + "\n" for row in [header, *rows])


def formatted(pattern):
    return lambda time: time.strftime(pattern)


def serial(time):
    return f"{(time - datetime(1899, 12, 30)) / timedelta(days=1):.8f}"


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


def xlsx(sheets, top=0, left=0):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "dd/mm/yy hh:mm"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for i, row in enumerate(rows):
                sheet.write_row(top + i, left, row)
    return content.getvalue()


def xls():
    book, content = xlwt.Workbook(), io.BytesIO()
    sheet, dated = book.add_sheet("Data"), xlwt.easyxf(num_format_str="M/D/YY h:mm")
    for i, row in enumerate([HEADER, *ROWS]):
        for j, value in enumerate(row):
            sheet.write(i, j, value, dated if j == 0 else xlwt.Style.default_style)
    book.save(content)
    return content.getvalue()


def parquet(times):
    content = io.BytesIO()
    mixed = [str(value) for value in COLUMNS["DÉBIT"]]
    typed = {"DP": pa.array(COLUMNS["DP"], pa.float32()), "DÉBIT": mixed}
    pq.write_table(pa.table({"Time": times} | COLUMNS | typed), content)
    return content.getvalue()


def side_by_side(header):
    series = [[(t, v) for t, name, v in LONG if name == tag] for tag in COLUMNS]
    rows = [[c for s in series for c in (s[i] if i < len(s) else ("", ""))] for i in range(6)]
    return csv(rows, header)


HEADER = ["Time", *COLUMNS]
CLEAN = csv()
FIRST_LINE, BODY = CLEAN.split("\n", 1)
GERMAN = str.maketrans(",.", ".,")
FORMS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")},
    "cp1252": CLEAN.encode("cp1252"),
    "utf-8 with a stray byte": b"Plant \xe9\n" + CLEAN.encode(),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN[:-1],
    "tabs": csv(separator="\t"),
    "bars": csv(separator="|"),
    "declared separator": "sep=;\n" + csv(separator=";"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators in rows only": f"{FIRST_LINE}\n" + BODY.replace("\n", ",\n"),
    "decimal commas": csv(separator=";", number=lambda v: str(v).replace(".", ",")),
    "quoted decimal commas": csv(number=lambda v: f'"{v}"'.replace(".", ",")),
    "thousands commas": csv(number=lambda v: f'"{v:,.7g}"'),
    "thousands points": csv(separator=";", number=lambda v: f"{v:,.7g}".translate(GERMAN)),
    "thousands spaces": csv(
        separator="\t", number=lambda v: f"{v:,}".replace(",", "\xa0").replace(".", ",")
    ),
    "thousands apostrophes": csv(separator=";", number=lambda v: f"{v:,}".replace(",", "'")),
    "exponents": csv(number="{:E}".format),
    "units in cells": csv(number="{} bar".format),
    "signs last": csv(number=lambda v: f"{-v}-" if v < 0 else str(v)),
    "full-width digits": csv(number=lambda v: "".join(chr(ord(c) + 0xFEE0) for c in str(v))),
    "all quoted": csv(cell='"{}"'.format),
    "stray spaces": csv(cell="  {} ".format),
    "spaces before quotes": csv(cell=' "{}"'.format),
    "letter case": csv(header=["TIMESTAMP", "dp", "débit", "State"]),
    "titles": "Plant A, trend report\nFrom:,2024-03-11 00:00\nTo:,2024-03-15 00:00\n\n" + CLEAN,
    "units row": f"{FIRST_LINE}\n,bar,m3/h,\n{BODY}",
    "descriptions and units": f"{FIRST_LINE}\n,Drop,Feed,Mode\nyyyy-mm-dd,[bar],[m³/h],-\n{BODY}",
    "blank rows": CLEAN.replace("\n", "\n\n,,,\n \n"),
    "footers": CLEAN + "\nAverage,1.1,3000,\n6 rows exported\nPrinted 2024-03-20 by ops\n",
    "header repeated": CLEAN + CLEAN,
    "unnamed time": csv(header=["", *COLUMNS]),
    "row numbers": csv([(str(i), *row) for i, row in enumerate(ROWS)], ["", *HEADER]),
    "time last": csv([(*row[1:], row[0]) for row in ROWS], [*COLUMNS, "Time"]),
    "unsorted, repeated": csv([ROWS[i] for i in (3, 0, 5, 3, 1, 4, 2, 0)]),
    **{
        pattern: csv(separator=";", time=formatted(pattern))
        for pattern in (
            *("%Y-%m-%dT%H:%M", "%Y/%m/%d %H:%M:%S.000", "%Y%m%d%H%M%S", "%Y%m%dT%H%M"),
            *("%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M", "%d.%m.%y %H.%M", "%-m/%-d/%y %-I:%M:%S %p"),
            *("%d-%b-%y %H:%M:%S", "%b %d, %Y %I:%M%p", "%A, %d %B %Y %H:%M", "%d März %Y %H:%M"),
            *("%d%b%Y %H:%M", "%Y-%m-%d %H:%M:%S,000", "%m/%d/%Y, %I:%M\u202f%p"),
            *("%Y-%m-%d %H:%M:%S.0000000", "%d/%m/%Y %H:%M CET", "%d.%m.%Y %H:%M MEZ"),
            *("%a %b %d %H:%M:%S CET %Y", "%H:%M %d/%m/%Y", "Mo %d.%m.%Y %H:%M Uhr"),
        )
    },
    "offsets": csv(time=lambda t: aware(t).astimezone(ZoneInfo("Asia/Kolkata")).isoformat()),
    "offsets, month first": csv(time=lambda t: f"{aware(t):%m/%d/%Y %H:%M %z}"),
    "zulu": csv(time=lambda t: f"{aware(t).astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"),
    "UTC by header": csv(
        header=["Time (UTC)", *COLUMNS], time=lambda t: str(t - timedelta(hours=1))
    ),
    "UTC by title": "Time zone:,UTC\n" + csv(time=lambda t: str(t - timedelta(hours=1))),
    "UTC by a sentence": "All times are in UTC\n" + csv(time=lambda t: str(t - timedelta(hours=1))),
    "offset by header": csv(
        header=["Time (UTC+05:30)", *COLUMNS], time=lambda t: str(t + timedelta(hours=4.5))
    ),
    "zone by header": csv(
        header=["Time (Asia/Dubai)", *COLUMNS], time=lambda t: str(t + timedelta(hours=3))
    ),
    "epoch seconds": csv(time=lambda t: str(int(aware(t).timestamp()))),
    "epoch fractions": csv(time=lambda t: str(aware(t).timestamp())),
    "epoch milliseconds": csv(time=lambda t: str(int(aware(t).timestamp()) * 10**3)),
    "epoch nanoseconds": csv(time=lambda t: str(int(aware(t).timestamp()) * 10**9)),
    "serials": csv(time=serial),
    "serials with commas": csv(separator=";", time=lambda t: serial(t).replace(".", ",")),
    "date and time": csv(header=["Date", *HEADER], time=formatted("%m/%d/%Y,%-I:%M %p")),
    "time and date": csv(header=["Uhrzeit", "Datum", *COLUMNS], time=formatted("%H:%M,%d.%m.%Y")),
    "time of day in figures": csv(header=["Date", *HEADER], time=formatted("%Y-%m-%d,%-H%M")),
    "serial date and time": csv(
        header=["Date", *HEADER], time=lambda t: serial(t).replace(".", ",0.")
    ),
    "long": csv(LONG, ["time", "tag", "value"]),
    "long, other names": csv([(n, t, v) for t, n, v in LONG], ["TagName", "DateTime", "Val"]),
    "long, mixed case": csv(
        [(t, f" {n.lower()}" if t.day % 2 else n, v) for t, n, v in LONG], ["ts", "Point", "Value"]
    ),
    "long, with quality and units": csv(
        [(*row, "Good", "bar") for row in LONG], ["Time", "Tag", "Value", "Quality", "Unit"]
    ),
    "long, words apart": csv(
        [(t, n, *((None, v) if isinstance(v, str) else (v, None))) for t, n, v in LONG],
        ["t_stamp", "tagpath", "floatvalue", "stringvalue"],
    ),
    "a time per tag": side_by_side([name for tag in COLUMNS for name in ("Time", tag)]),
    "a named time per tag": side_by_side([f"{t} {x}" for t in COLUMNS for x in ("Time", "ValueY")]),
    "times after values": "DP,Time,DÉBIT,Time,STATE,Time\n"
    + re.sub(r"([^,\n]*),([^,\n]*)(,?)", r"\2,\1\3", side_by_side([])[1:]),
    "tags over times": side_by_side([name for tag in COLUMNS for name in (tag, "")]),
    "tags over values": side_by_side([name for tag in COLUMNS for name in ("", tag)]),
    "tags over pairs": "DP,,DÉBIT,,STATE,\n" + side_by_side(["Timestamp", "Value"] * 3),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "zip": zipped(a=csv(ROWS[:2]), b=csv(ROWS[2:]), readme="Exported by hand.\n"),
    "xlsx": xlsx({"Data": [HEADER, *ROWS]}),
    "xlsx, offset, with a cover": xlsx({"Cover": [["Report"]], "Data": [HEADER, *ROWS]}, 3, 2),
    "xlsx, a sheet a period": xlsx({"a": [HEADER, *ROWS[:3]], "b": [HEADER, *ROWS[3:]]}),
    "xlsx, date and time": xlsx(
        {"a": [["Date", *HEADER], *[(t.date(), t.time(), *rest) for t, *rest in ROWS]]}
    ),
    "xlsx, drifting times": xlsx(
        {"a": [HEADER, *[(t - timedelta(milliseconds=4), *rest) for t, *rest in ROWS]]}
    ),
    "xlsx in a zip": zipped(book=xlsx({"Data": [HEADER, *ROWS]})),
    "xls": xls(),
    "web page": "<html><table><tr><td>"
    + CLEAN.replace(",", "</td><td>")
    .replace("\n", "</td></tr>\n<tr><td>")
    .replace("É", "&Eacute;"),
    "parquet": parquet(TIMES),
    "parquet with a zone": parquet(pa.array(pd.DatetimeIndex(TIMES, tz=ZONE).as_unit("ns"))),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_as_the_planted_table(tmp_path, form):
    assert read(tmp_path, FORMS[form], timezone=ZONE) == (TRUTH, [])


@pytest.mark.parametrize("form", [f for f, text in FORMS.items() if isinstance(text, str)][::3])
def test_block_boundaries_change_nothing(tmp_path, monkeypatch, form):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 151)
    assert read(tmp_path, FORMS[form], timezone=ZONE) == (TRUTH, [])


@pytest.mark.parametrize(
    ("tag", "page", "zone"),
    [
        ("Давление на входе", "cp1251", "UTC"),
        ("Πίεση εισόδου", "cp1253", "Europe/Athens"),
        ("Ciśnienie", "cp1250", "Europe/Warsaw"),
        ("Basınç", "cp1254", "Europe/Istanbul"),  # noqa: RUF001
        ("压差", "gbk", "Asia/Shanghai"),
    ],
)
def test_code_pages_of_other_alphabets(tmp_path, tag, page, zone):
    found, _ = read(tmp_path, f"Time,{tag}\n2024-01-01T00:00Z,1\n".encode(page), timezone=zone)
    assert found == {(tag.upper(), utc("2024-01-01")): 1}


def test_the_encoding_can_be_given(tmp_path):
    found, _ = read(tmp_path, "Time,Ciśnienie\n2024-01-01,1\n".encode("cp1250"), encoding="cp1250")
    assert found == {("CIŚNIENIE", utc("2024-01-01")): 1}


NO_VALUE = "Bad|Bad Input|I/O Timeout|No Data|Null|NaN|#VALUE!|#N/A|Comm Fail|Scan Off|Pt Created|"
NO_VALUE += "Calc Failed|Tag not found|---|***|n/a|inf|1.#QNAN|12..3|???|<0.1|1.20 K"


@pytest.mark.parametrize("word", NO_VALUE.split("|"))
def test_words_for_no_value_are_bad_readings(tmp_path, word):
    found, _ = read(tmp_path, f"Time,A\n2024-01-01,{word}\n2024-01-02,2.5\n")
    assert found == {("A", utc("2024-01-01")): bad(word), ("A", utc("2024-01-02")): 2.5}


@pytest.mark.parametrize("word", ["Running", "Off", "Failed", "Fault", "Shutdown", "No", "CIP 2"])
def test_states_are_good_readings(tmp_path, word):
    assert read(tmp_path, f"Time,A\n2024-01-01,{word}\n")[0] == {("A", utc("2024-01-01")): word}


@pytest.mark.parametrize(
    ("name", "cells", "options"),
    [
        ("Quality", ["Good", "Bad", "good_nonspecific", "Uncertain"], {}),
        ("Quality", ["192", "0", "216", "64"], {}),  # OPC Classic
        ("Quality", ["133", "1", "0", "16"], {}),  # Wonderware
        ("Quality", ["100", "0", "100", "0"], {}),  # Proficy
        ("StatusCode", ["0", "2147483648", "0x00960000", "0x40000000"], {}),  # OPC UA
        ("Status", ["Good", "BadCommunicationError", "", "Bad"], {}),
        ("Questionable", ["False", "True", "False", "True"], {}),
        ("Quality", ["1", "0", "1", "2"], {"good_quality": ["1"]}),
    ],
)
@pytest.mark.parametrize("header", ["Time,Tag,Value", "Time,A"])
def test_quality_columns(tmp_path, header, name, cells, options):
    if header == "Time,A" and name == "Status":
        name = "A status"
    tag = "A," * ("Tag" in header)
    rows = "".join(f"2024-01-0{i + 1},{tag}7,{cell}\n" for i, cell in enumerate(cells))
    found, _ = read(tmp_path, f"{header},{name}\n{rows}", **options)
    assert list(found.values()) == [7, bad(7), 7, bad(7)]


def test_columns_that_only_look_special_are_tags(tmp_path):
    header = "Time,Run time,RO1_STS,RO1 status,Permeate quality,Last cleaned,DP"
    rows = [f"2024-01-0{day},4500{day},,5,350,2023-06-01,1.5" for day in (1, 2, 3)]
    found, _ = read(tmp_path, "\n".join([header, *rows]))
    last_day = {tag: value for (tag, time), value in found.items() if time == utc("2024-01-03")}
    assert last_day == {"RUN TIME": 45003, "RO1 STATUS": 5, "PERMEATE QUALITY": 350, "DP": 1.5}


@pytest.mark.parametrize(
    "table", ["Time,Train,DP\n{0},A,1\n{0},B,2", "Time,Train,Tag,Value\n{0},A,DP,1\n{0},B,DP,2"]
)
def test_rows_of_different_trains_do_not_overwrite_each_other(tmp_path, table):
    found, _ = read(tmp_path, table.format("2024-01-01"))
    assert found == {("A.DP", utc("2024-01-01")): 1, ("B.DP", utc("2024-01-01")): 2}


def test_trains_named_over_their_columns(tmp_path):
    found, _ = read(tmp_path, ",RO1,,RO2,\nTime,DP,Q,DP,Q\n2024-01-01,1,2,3,4\n")
    assert {tag: v for (tag, _), v in found.items()} == {
        "RO1.DP": 1,
        "RO1.Q": 2,
        "RO2.DP": 3,
        "RO2.Q": 4,
    }


def test_a_tag_is_named_alike_alone_and_among_others(tmp_path):
    found, _ = read(tmp_path, "DP Time,DP Value\n2024-01-01,1\n")
    assert found == {("DP", utc("2024-01-01")): 1}


def test_columns_can_differ_in_their_decimal_mark(tmp_path):
    found, _ = read(tmp_path, "Time;A;B\n2024-01-01;1,5;1.5\n2024-01-02;1,275;1.275\n")
    assert sorted(found.values()) == [1.275, 1.275, 1.5, 1.5]


def test_rows_without_their_empty_last_cells(tmp_path):
    rows = [f"2024-01-{day:02},1" + ",2" * (day % 2) for day in range(1, 11)]
    found, set_aside = read(tmp_path, "\n".join(["Time,A,B", *rows]))
    assert (len(found), set_aside) == (15, [])


def test_a_comment_may_span_lines(tmp_path):
    found, set_aside = read(
        tmp_path, 'Time,Note,A\n2024-01-01,"two\nlines",1\nbad,,2\n2024-01-02,,3'
    )
    assert [value for (tag, _), value in found.items() if tag == "A"] == [1, 3]
    assert [row.line for row in set_aside] == [4]


def test_a_query_gives_the_same_as_a_file():
    times, tags, values = zip(*LONG, strict=True)
    long = pa.table({"at": times, "what": tags, "how_much": list(map(str, values))})
    options = Options(ZONE, columns={"tag": "what", "value": "how_much"})
    readings, set_aside = readings_from_table(long, options, "the query")
    assert (plain([readings]), set_aside) == (TRUTH, [])


def test_typed_columns_of_a_query():
    columns = {"t": [1704067200, None], "A": [Decimal("1.275")] * 2, "B": [True] * 2}
    table = pa.table(columns | {"C": [float("nan")] * 2, "D": [None] * 2})
    readings, set_aside = readings_from_table(table, Options(ZONE, "t"), "the query")
    new_year = utc("2024-01-01")
    assert plain([readings]) == {
        ("A", new_year): 1.275,
        ("B", new_year): 1,
        ("C", new_year): bad("NaN"),
    }
    assert [(row.line, row.cause) for row in set_aside] == [(3, "the time is missing")]


@given(st.decimals(-(10**9), 10**9, places=3), st.sampled_from([",.", ".,", " ,", "'."]))
def test_numbers_survive_any_grouping(number, marks):
    text = f"{number:,}".translate(str.maketrans(",.", marks))
    assert parse_number(text, marks[1]) == float(number)
