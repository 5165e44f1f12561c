"""Web pages saved as .xls, which is what Maximo's list download and many reports are."""

from html.parser import HTMLParser

from connectors.exports import limits
from connectors.exports.cells import Line, Sheet
from connectors.exports.encodings import decoded
from connectors.exports.options import Options


def is_html(start: bytes) -> bool:
    text = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \r\n\t").lower()
    return text.startswith(b"<") and any(tag in text for tag in (b"<html", b"<table", b"<meta"))


def html_sheet(place: str, content: bytes, options: Options) -> Sheet:
    limits.check(place, "bytes in a web page", len(content), limits.PAGE_BYTES)
    parser = _Tables()
    parser.feed(decoded(place, content, options))
    rows = [[" ".join(cell.split()) for cell in row] for row in parser.rows]
    return Sheet.of_lines(place, lambda: (Line(n, row) for n, row in enumerate(rows, 1)))


class _Tables(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[str]] = []
        self._cell: int | None = None
        self._covered: dict[int, int] = {}  # columns merged down, and to which row

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "tr":
            self.rows.append([])
            self._cell = None
        elif tag in ("td", "th") and self.rows:
            row, wide, tall = self.rows[-1], _span(attrs, "colspan"), _span(attrs, "rowspan")
            while self._covered.get(len(row), 0) >= len(self.rows):
                row.append("")
            self._cell = len(row)
            row += [""] * wide
            if tall > 1:
                self._covered |= dict.fromkeys(
                    range(self._cell, len(row)), len(self.rows) + tall - 1
                )
        elif tag in ("br", "p"):
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "tr", "table"):
            self._cell = None

    def handle_data(self, data: str) -> None:
        if self._cell is not None:
            self.rows[-1][self._cell] += data


def _span(attrs: list[tuple[str, str | None]], name: str) -> int:
    span = dict(attrs).get(name) or ""
    return max(1, int(span)) if span.isdecimal() and len(span) < 4 else 1
