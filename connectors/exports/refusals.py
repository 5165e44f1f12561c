"""Sort a sheet's unreadable rows into furniture, which is dropped, and rows to report."""

import re
from collections.abc import Callable

import numpy as np

from connectors.errors import SourceError
from connectors.exports.cells import Line, Rows, SetAside, clean, distinct, excerpt, name_key
from connectors.exports.header import Header, tag_in_title
from connectors.exports.headings import is_summary
from connectors.exports.numbers import parse_number
from connectors.exports.shape import Group

MOST_LISTED = 1000
_FEW_ROWS, _FEW_SHARE = 10, 0.2
_LONGEST_FOOTER = 20
_REMARKS = ("# ", "//", "#group", "#datatype", "#default", "$RT_")  # InfluxDB's and WinCC's too
_SUMMARY = re.compile(
    r".*:|(.*\W)?((sub|grand ?)?totals?|sum(me|mary)?|av(era)?ge?|mean|median|min(imum)?|"
    r"max(imum)?|count|st(andar)?d\W*dev\w*|mittelwert|gesamt|rows|records|page|printed|exported|"
    r"generated)\b.*",
    re.IGNORECASE,
)


class Refusals:
    def __init__(self, place: str, header: Header) -> None:
        self._place, self._header = place, [name_key(name) for name in header.written]
        self._around = [[name_key(cell) for cell in row] for row in header.around]
        self._listed: dict[int, SetAside] = {}
        self._like_footers: set[int] = set()
        self.count = 0

    def add(self, rows: Rows, bad: np.ndarray, group: Group, cause: Callable[[int], str]) -> None:
        found = np.flatnonzero(bad)
        if not len(found):
            return
        filled = np.zeros(len(found), bool)
        for i in group.columns:
            cells, index = distinct(rows.columns[i].take(found))
            filled |= np.array([bool(cell) for cell in cells])[index]
        found = found[filled]
        examined = found[: 2 * MOST_LISTED]
        self.count += len(found) - len(examined)
        for row, line in zip(examined, rows.take(examined).as_lines(), strict=True):
            line = Line(line.number, line.cells[: len(self._header)])
            if line.number in self._listed or self._is_furniture(line, group.timing.main):
                continue
            self.count += 1
            if len(self._listed) < MOST_LISTED:
                text = excerpt(", ".join(line.cells).rstrip(", "), 200)
                self._listed[line.number] = SetAside(self._place, line.number, cause(row), text)
                if _is_like_a_footer([clean(cell) for cell in line.cells]):
                    self._like_footers.add(line.number)

    def close(self, rows_read: int, good_lines: range) -> tuple[list[SetAside], int]:
        """The rows to report and their number. More than a few mean that the file is misread."""
        footer = {line for line in self._like_footers if good_lines and line not in good_lines}
        footer = footer if len(footer) <= _LONGEST_FOOTER else set()
        rows = [row for line, row in sorted(self._listed.items()) if line not in footer]
        count = self.count - len(footer)
        too_many = count > max(_FEW_ROWS, _FEW_SHARE * (count + rows_read))
        if rows and (too_many or not rows_read):
            raise SourceError(
                f"{self._place}, line {rows[0].line}: {rows[0].cause}. With {count:,} unreadable "
                f"row{'s' * (count > 1)} the file is not loaded. Correct the export, or set "
                "`time_column` or `date_order` for this source."
            )
        return rows, count

    def _is_furniture(self, line: Line, time: int) -> bool:
        """A rule, a comment, or the header again."""
        keys = [name_key(cell) for cell in line.cells]
        titled = "value" in self._header and tag_in_title(" ".join(line.cells).strip())
        if keys != self._header and (titled or "" != keys[time] == self._header[time]):
            raise SourceError(
                f"{self._place}, line {line.number}: a second header, for other columns than "
                "the first. Save each table as a file of its own."
            )
        remark = line.cells[0].startswith(_REMARKS) or is_summary(clean(line.cells[time]))
        return keys in (self._header, *self._around) or not any(keys) or remark


def _is_like_a_footer(cells: list[str]) -> bool:
    """Words alone, or figures under a label such as "Average". A garbled row is neither."""
    label, *others = [cell for cell in cells if cell] or [""]
    if _SUMMARY.fullmatch(label) or is_summary(label):
        return True
    return bool(re.search(r"[^\W\d]{3}", label)) and not any(
        cell[:1].isdigit() or parse_number(cell) is not None for cell in (label, *others)
    )
