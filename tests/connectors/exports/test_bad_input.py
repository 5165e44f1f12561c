"""Unreadable rows are set aside; unreadable files get a message with place, cause and fix."""

import gzip
import random
from contextlib import suppress

import pytest

from connectors.errors import SourceError
from connectors.exports import delimited, limits
from tests.connectors.exports.reading import read, utc
from tests.connectors.exports.test_forms import CLEAN, FORMS, HEADER, ROWS, xlsx, zipped


def hours(count):
    return [
        f"2024-01-{1 + i // 1440:02} {i // 60 % 24:02}:{i % 60:02},{i},1.5" for i in range(count)
    ]


@pytest.mark.parametrize("count", [60, 9000])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_unreadable_rows_are_set_aside_with_their_line(tmp_path, monkeypatch, count, line_end):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 150_001)
    lines = ["A title", "", "Time,A,B", *hours(count)]
    faults = {
        4: ("2024-13-45 00:00,1,2", "'2024-13-45 00:00' is not a date and time"),
        10: (",1,2", "the time is missing"),
        20: ("2024-01-01 00:16,1,5,2", "the header has 3 cells but this row has 4"),
        30: ('2024-01-01 00:26,"1,2', "the header has 3 cells but this row has 2"),
        40: (
            "2042-01-01 00:36,1,2",
            "2042-01-01 00:36 lies over a year beyond all the rows around it",
        ),
        count - 5: (
            "1899-12-30,1,2",
            "1899-12-30 stands for no date: only the years 1971 to 2099 are read",
        ),
        count + 3: ("2024-01-20 00:00,1", "the header has 3 cells but this row has 2"),
    }
    for number, (text, _) in faults.items():
        lines[number - 1] = text
    found, set_aside = read(tmp_path, line_end.join(lines))
    assert {row.line: row.cause for row in set_aside} == {n: f[1] for n, f in faults.items()}
    assert len(found) == 2 * (count - len(faults))


@pytest.mark.parametrize("row", ["garbled,1,2", ",1,2", "2024-0", "2099-01-01 00:00,1,2"])
@pytest.mark.parametrize("place", [0, 5])
def test_a_bad_first_or_last_row_does_not_pass_for_a_title_or_footer(tmp_path, row, place):
    lines = hours(5)
    lines.insert(place, row)
    found, set_aside = read(tmp_path, "\n".join(["Time,A,B", *lines]))
    assert (len(found), [row.line for row in set_aside]) == (10, [place + 2])


def twice(header, row):
    return "\n".join([header, *(row.format(h=h, k=k, v=h + k / 2) for h in (1, 2) for k in (1, 2))])


@pytest.mark.parametrize(
    ("content", "fix"),
    [
        (twice("Time,Note,DP", "2024-01-01 0{h}:00,T{k},{v}"), 'asset = "Note"'),
        (twice("Time,Note,Value,Z", "2024-01-01 0{h}:00,T{k},{v},"), 'tag = "Note"'),
        (twice("Time,Tag,Value", "2024-01-01 0{h}:00,DP,{v}"), "times are whole"),
        (twice("Time,Tag,Value", "2024-01-01 00:0{h}:00,DP,{v}"), "times are whole"),
        (twice("Date,DP", "2024-01-0{h},{v}"), "times are whole"),
    ],
)
def test_rows_that_would_overwrite_one_another_are_refused(tmp_path, content, fix):
    with pytest.raises(SourceError, match=f"line 3: has the same time as line 2 .*{fix}"):
        read(tmp_path, content)


def test_both_fixes_for_them_work(tmp_path):
    content = twice("Time,Note,DP", "2024-01-01 0{h}:00,{k},{v}")
    assert len(read(tmp_path, content, columns={"asset": "Note"})[0]) == 4
    assert read(tmp_path, content, repeats="last")[0]["DP", utc("2024-01-01 01:00")] == 2


def test_they_are_found_however_far_apart(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 5000)
    rows = [f"{row[:16]},{train},DP,{train}" for train in (1, 2) for row in hours(3000)]
    with pytest.raises(SourceError, match=r'line 3002: .* line 2 .*asset = "Note"'):
        read(tmp_path, "\n".join(["Time,Note,Tag,Value", *rows]))


def test_corrections_and_times_cut_to_the_minute_keep_the_last_row(tmp_path):
    corrected, _ = read(tmp_path, "\n".join(["Time,A,B", *hours(5), "2024-01-01 00:00,9,9"]))
    cut, _ = read(tmp_path, twice("Time,A", "2024-01-01 00:0{h},{v}"))
    assert (corrected["A", utc("2024-01-01")], list(cut.values())) == (9, [2, 3])


def test_a_spreadsheet_names_its_sheet_and_row(tmp_path):
    rows = [HEADER, ROWS[0], ["soon", 1], *ROWS[1:]]
    _, (row,) = read(tmp_path, xlsx({"Cover": [["x"]], "Data": rows}, top=4, left=1), "a.xlsx")
    assert (row.file, row.line) == ("a.xlsx, sheet Data", 7)


def far_cell():
    return xlsx({"a": [HEADER, *ROWS, *[[]] * 100_000, [None] * 16_000 + [1]]})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "is empty"),
        ("Just a note.\n", {}, "found no header"),
        ("2024-01-01,1\n2024-01-02,2\n", {}, "found no header"),
        ("Name,Size\npump,3\n", {}, "found no header"),
        ("Time,A\n10:00,1\n11:00,2\n", {}, "no title gives their date"),
        (CLEAN, {"time_column": "Tine"}, "no column 'Tine'.*time_column.*'Time'"),
        (CLEAN, {"columns": {"tag": "Name"}}, "no column 'Name'.*columns.tag"),
        ("Time,A,a\n2024-01-01,1,2\n", {}, "different columns are named 'A'"),
        ("Time,A,B\n2024-01-01,1,2\nTime,B,A\n2024-01-02,2,1\n", {}, "line 3: a second header"),
        ("Tag: A\nTime,Value\n2024-01-01,1\nTag: B\n2024-01-02,2\n", {}, "line 4: a second"),
        ("Time,A\n2024-01-01,1.1 bar\n2024-01-02,980 mbar\n", {}, "line 3: A is in mbar .* bar"),
        ("Time,Tag,Value,Unit\n2024-01-01,A,1,bar\n2024-01-02,A,15,psi\n", {}, "line 3: .* psi"),
        ("Time;A\n2024-01-01;1.234\n", {}, "line 2: .* 1.234 .*decimal ="),
        ("Time\tA\n13.01.2024\t1.234\n", {}, "line 2: .* 1.234 .*decimal ="),
        ("Time\tA\n2024-01-01\t998\n2024-01-02\t1.002\n", {}, "line 3: .* 1.002 .*decimal ="),
        ('Time,A\n2024-01-01,"1,234"\n', {}, "line 2: .* 1,234 .*decimal ="),
        (
            "Time,A\n" + "2024-01-01,1,5\n" * 30,
            {},
            "line 2: the header has 2 .* With 30 unreadable",
        ),
        ("Time,A\n2024-01-01 10:00 XYZ,1\n", {}, "XYZ' is not a date and time"),
        ("Time,A,Quality\n2024-01-01,1,1\n", {}, "whether '1' .* good_quality"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0", {}, "not a table"),
        (b"%PDF-1.7\n", {}, "not a table"),
        (CLEAN.encode("cp1252"), {"encoding": "utf-8"}, "not valid utf-8"),
        (FORMS["gzip"][:-20], {}, "cut short"),
        (FORMS["xlsx"][:-200], {}, "cut short"),
        (FORMS["xls"][:1000], {}, "cannot be opened as a workbook"),
        (FORMS["parquet"][:-9], {}, "cut short"),
        (FORMS["xlsx"], {"sheet": "Daten"}, "no sheet 'Daten'.* one of: Data"),
        (zipped(one=CLEAN, two=CLEAN.replace("1.25", "2")), {}, "two: holds the same tags"),
        (lambda: xlsx(dict.fromkeys("AB", (HEADER, *ROWS))), {}, "sheet B: holds the same tags"),
        (
            lambda: "Time,A\n2024-01-01,1\n" + "9" * 1_100_000,
            {},
            "line 3: .*1,000,000 bytes in a line",
        ),
        (lambda: "Time" + ",A" * 10_001, {}, "line 1: over the limit of 10,000 columns"),
        (lambda: zipped(a=b"\n" * 60_000_000), {}, "more than 500 times its size"),
        (lambda: gzip.compress(CLEAN.encode() + b"\n" * 60_000_000), {}, "more than 500 times"),
        (lambda: gzip.compress(b"\n" * 10_000_000) * 1500, {}, "more than 500 times"),
        (lambda: zipped(a=zipped(a=zipped(a=zipped(a=CLEAN)))), {}, "archives inside one another"),
        (far_cell, {}, "over the limit of 30,000,000 cells"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "",
)
def test_refusals_name_the_file_and_the_cause(tmp_path, content, options, message):
    with pytest.raises(SourceError, match=f"^export.csv.*{message}"):
        read(tmp_path, content() if callable(content) else content, **options)


def test_a_file_over_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "export.csv").open("wb") as sparse:
        sparse.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(SourceError, match="10,000,000,000 bytes in a file"):
        read(tmp_path, None)


def test_a_header_alone_is_no_fault(tmp_path):
    assert read(tmp_path, "Time,A,B\n") == read(tmp_path, "Time,Tag,Value\n") == ({}, [])


def test_the_decimal_setting_settles_doubt(tmp_path):
    text = "Time;A\n2024-01-01;1.234\n"
    assert [[*read(tmp_path, text, decimal=m)[0].values()] for m in ".,"] == [[1.234], [1234]]


def damaged(content, chance):
    content = bytearray(content.encode() if isinstance(content, str) else content)
    for _ in range(chance.randint(1, 4)):
        at = chance.randrange(len(content))
        content[at : at + chance.choice([0, 1, 1, 9])] = [chance.choice(b'\0\n",;:.-/ 19a\xff')]
    return bytes(content)


def test_damage_never_escapes_as_anything_but_a_message(tmp_path):
    chance, readable = random.Random(3), 0
    for content in FORMS.values():
        for _ in range(3):
            with suppress(SourceError):
                readable += bool(
                    read(tmp_path, damaged(content, chance), timezone="Europe/Rome")[0]
                )
    assert readable > len(FORMS)
