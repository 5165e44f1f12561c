"""Spreadsheets: xlsx, xls, xlsb and ods."""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from connectors.errors import SourceError
from connectors.exports import limits
from connectors.exports.cells import Line, Sheet, as_text, name_key
from connectors.exports.headings import is_train

_DAY_ONE = (date(1900, 1, 1), date(1904, 1, 2))  # by either calendar


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return bool({"[Content_Types].xml", "content.xml"} & set(archive.namelist()))


def workbook_sheets(place: str, content: bytes, wanted: str | None) -> Iterator[Sheet]:
    """The sheet that is wanted, or else every visible one."""
    limits.check(place, "bytes in a workbook", len(content), limits.WORKBOOK_BYTES)
    if content.startswith(b"PK"):
        _check_size(place, content)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        if wanted is not None:
            names = [name for name in book.sheet_names if name_key(name) == name_key(wanted)]
            if not names:
                raise SourceError(
                    f"{place}: has no sheet {wanted!r}. "
                    f"Set `sheet` to one of: {', '.join(book.sheet_names)}."
                )
        trains = _of_one_form(book, [name for name in names if is_train(name.strip())])
        for name in names:
            where = place if len(book.sheet_names) == 1 else f"{place}, sheet {name}"
            sheet = _sheet(where, book.get_sheet_by_name(name))
            sheet.train = name.strip() if name in trains else None
            yield sheet
    except CalamineError as error:
        raise SourceError(
            f"{place}: cannot be opened as a workbook ({error}). "
            "Save it again, without a password, as xlsx or CSV."
        ) from None


def _of_one_form(book: CalamineWorkbook, names: list[str]) -> list[str]:
    """These sheets, if their headings are alike, so that only their names tell them apart."""

    def headings(name: str) -> set[str]:
        rows = book.get_sheet_by_name(name).to_python(nrows=30)
        return {c for row in rows for c in row if isinstance(c, str) and c[:1].isalpha()}

    if len(names) < 2:
        return []
    first, second = map(headings, names[:2])
    return names if len(first & second) > max(1, len(first | second) / 2) else []


def _check_size(place: str, content: bytes) -> None:
    """The reader allots memory for every cell up to the farthest, so look before it does."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        limits.check(place, "bytes in a workbook, unpacked", unpacked, limits.WORKBOOK_BYTES)
        for name in archive.namelist():
            if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                continue
            rows = columns = 0
            with archive.open(name) as stream:
                while block := stream.read(4 * limits.MB):
                    filled = re.findall(rb'c r="([A-Z]+)(\d+)"[^>/]*>', block)
                    rows = max(rows, int(filled[-1][1]) if filled else 0)
                    columns = max([columns, *map(_column_number, {c for c, _ in filled})])
                    if rows * columns > limits.WORKBOOK_CELLS:
                        raise SourceError(
                            f"{place}: a sheet spans {rows:,} rows by {columns:,} columns, over "
                            f"the limit of {limits.WORKBOOK_CELLS:,} cells. Delete stray cells "
                            "far from the table, or export it as CSV."
                        )


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**i for i, letter in enumerate(reversed(letters)))


def _sheet(place: str, sheet: CalamineSheet) -> Sheet:
    def lines() -> Iterator[Line]:
        if sheet.start is not None:
            for number, row in enumerate(sheet.iter_rows(), 1):
                yield Line(number, [as_text(_rounded(cell)) for cell in row])

    return Sheet.of_lines(place, lines)


def _rounded(cell: object) -> object:
    """Times filled down a column drift by milliseconds: 00:59:59.996 is one o'clock."""
    if isinstance(cell, (float, str)):
        return cell
    if isinstance(cell, datetime) and not 20_000 < cell.microsecond < 980_000:
        return (cell + timedelta(milliseconds=20)).replace(microsecond=0)
    if cell in _DAY_ONE:  # what a typed 24:00 comes back as
        return "24:00:00"
    if isinstance(cell, time):
        cell = datetime.combine(date.min, cell) - datetime.min
    if isinstance(cell, timedelta) and not 20_000 < cell.microseconds < 980_000:
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        if minutes > 24 * 60 and cell.days == 1:  # filled down past midnight
            minutes -= 24 * 60
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return cell
