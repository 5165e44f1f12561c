"""Find a sheet's row of column names, and what the rows around it declare."""

import re
from dataclasses import dataclass
from difflib import get_close_matches
from functools import lru_cache

from connectors.exports.cells import Line, NoTable, Sheet, bare_key, excerpt, name_key
from connectors.exports.clocks import is_clock, meridiem
from connectors.exports.headings import is_time_name, meanings
from connectors.exports.numbers import is_figure, is_unit, parse_number
from connectors.exports.spellings import day_number, is_time, is_weekday
from connectors.exports.titles import stated

_TAG_LABEL = r"(?:pi )?(?:tag|point) ?(?:name)?s?"


@dataclass
class Header:
    """Its lists of cells are all as long as `names`."""

    names: list[str]
    written: list[str]  # the first row of names, as it stands
    lower: list[list[str]]  # the other rows of names
    over: list[list[str]]  # the rows over the names, nearest first
    notes: list[list[str]]  # rows of units or descriptions under them
    title: str  # everything over the names
    rows: list[list[str]]  # the first rows of data
    first_line: int
    unnamed: list[int]  # columns of figures beyond the last name
    passed_over: list[int]  # lines above it that look like readings

    @property
    def above(self) -> list[str]:
        return self.over[0] if self.over else [""] * len(self.names)

    @property
    def around(self) -> list[list[str]]:
        """The rows that come again with the header, on each page of a report."""
        return [*self.over, *self.lower, *self.notes]

    @property
    def units(self) -> list[str]:
        return next(filter(_is_units, self.notes), [""] * len(self.names))


def find_header(sheet: Sheet, time_column: str | None) -> Header:
    at = _header_index(sheet, time_column)
    cells, below = sheet.head[at].cells, sheet.head[at + 1 :]
    # pandas names the empty cells of a merged heading.
    tiers = [[re.sub(r"^Unnamed: \d+(_level_\d)?$", "", name) for name in cells]]
    while len(tiers) < 3 and below and _is_tier(tiers, below):
        tiers.append(below.pop(0).cells)
    width = max(i for tier in (cells, *tiers) for i, name in enumerate(tier) if name) + 1
    over = [line.cells for line in sheet.head[max(0, at - 2) : at]][::-1]
    # A tag's name may stand over its times, and none over its values.
    if len(tiers) == 1 and width < len(cells) and not is_time_name(cells[width - 1]):
        pairs = (row[width - 1 : width + 1] for _, row in below if len(row) > width)
        width += any(value and is_dated(time) for time, value in pairs)
    # A name that is merged down from the row above; AM, PM or a unit under no name.
    while any(len(row) > width and row[width] for _, row in below[:5]) and (
        (over and any(over[0][width : width + 1]) and len(cells) > width)
        or all(meridiem(row[width]) for _, row in below[:5] if len(row) > width)
        or (
            len(cells) > width and all(is_unit("".join(r[width : width + 1])) for _, r in below[:2])
        )
    ):
        width += 1

    def fitted(row: list[str]) -> list[str]:
        return (row + [""] * width)[:width]

    beyond = {i for _, row in below for i in range(width, len(row)) if row[i] and is_figure(row[i])}
    below = [Line(number, fitted(row)) for number, row in below]
    notes: list[list[str]] = []
    while len(notes) < 5 and below and _is_words(below[0].cells):
        notes.append(below.pop(0).cells)
    names = stacked(list(map(fitted, tiers))) if len(tiers) > 1 else fitted(cells)
    return Header(
        names=[" ".join(name.split()) for name in names],
        written=fitted(cells),
        lower=list(map(fitted, tiers[1:])),
        over=list(map(fitted, over)),
        notes=notes,
        title="\n".join(" ".join(filter(None, line.cells)) for line in sheet.head[:at]),
        rows=[row for _, row in below if row not in (*map(fitted, tiers), *notes)],
        first_line=below[0].number if below else sheet.head[-1].number + 1,
        unnamed=[] if sheet.separator else sorted(beyond),
        passed_over=[
            n for n, row in sheet.head[:at] if is_dated(row[0]) and any(map(is_figure, row))
        ],
    )


def stacked(tiers: list[list[str]]) -> list[str]:
    """Each column's name from several rows, in which a name may be merged across its columns."""
    *upper, lowest = tiers
    names, merged = [], [""] * len(upper)
    upper = [_moved_left(tier, lowest) for tier in upper]
    for i, own in enumerate(lowest):
        for level, tier in enumerate(upper):
            if tier[i] and tier[i] != merged[level]:
                merged[level:] = [tier[i]] + [""] * (len(upper) - level - 1)
        parts = [*merged, own] if own else [tier[i] for tier in upper]
        # "Date" over "Time" and the like name no train.
        timed = (
            is_time_name(own) or "hour" in meanings(own) or (merged[0] and is_time_name(merged[0]))
        )
        names.append(own if own and timed else ".".join(dict.fromkeys(filter(None, parts))))
    return names


def _moved_left(tier: list[str], lowest: list[str]) -> list[str]:
    """With a name that was typed over the middle of its columns moved to the first of them."""
    again = [name for i, name in enumerate(lowest) if name and name in lowest[i + 1 :]]
    starts = [i for i, name in enumerate(lowest) if again and name == again[0]]
    spans = [range(start, start + starts[1] - starts[0]) for start in starts]
    found = [[i for i in span if i < len(tier) and tier[i]] for span in spans]
    moved = list(tier)
    if all(len(each) == 1 for each in found):
        for start, (i,) in zip(starts, found, strict=True):
            moved[i], moved[start] = "", tier[i]
    return moved


def _is_tier(tiers: list[list[str]], below: list[Line]) -> bool:
    """Whether the next row names columns that the rows so far leave nameless, or alike."""
    row, data = below[0].cells, [line.cells for line in below[1:8]]
    numbered = not row[0] and all(cell.isdecimal() for cell in row if cell)
    if not (_is_words(row) or numbered) or not data:
        return False
    measured = [i for i in range(1, len(row)) if any(is_figure(r[i]) for r in data if i < len(r))]
    upper = [tuple(tier[i] if i < len(tier) else "" for tier in tiers) for i in measured]
    wanting = [
        i for i, name in zip(measured, upper, strict=True) if not name[-1] or upper.count(name) > 1
    ]
    if len(tiers) > 1 and _is_units(row):
        return False
    wanting = [i for i in wanting if i < len(row) and row[i]]
    named = [i for i in wanting if not is_unit(row[i]) and bare_key(row[i]) != "value"]
    # Units alone may tell apart the columns under a train's name.
    named += [i for i in wanting if i - 1 in measured and not "".join(tiers[0][i : i + 1])]
    return bool(named) and (not numbered or bool(data[0][0]))


@lru_cache(100_000)
def is_dated(cell: str) -> bool:
    """A time that could not be a mere number."""
    return is_time(cell) and parse_number(cell) is None


def tag_in_title(title: str) -> str | None:
    """The tag of a line such as "Tag name: RO01_DP"."""
    match = re.search(rf"^{_TAG_LABEL}(?: ?[:=] ?| )(?!name\b)(\S.*)", title, re.I | re.M)
    return match[1] if match else None


def column_named(place: str, names: list[str], wanted: str, setting: str) -> int:
    """The column that a setting names."""
    for key in (str.casefold, name_key, bare_key):
        for i, name in enumerate(names):
            if key(name) == key(wanted) != "":
                return i
    near = get_close_matches(wanted, names, 1) or [name for name in names if name][:12]
    raise NoTable(
        f"{place}: has no column {wanted!r}. Set `{setting}` to one that it has, "
        f"such as {', '.join(map(repr, near))}."
    )


def _is_words(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    if any(
        is_time(c) or is_clock(c) or parse_number(c) is not None or c[:4].isdigit() for c in filled
    ):
        return False
    return len(filled) > 2 or not stated(" ".join(filled), "month")  # which dates the rows below


def _is_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells[1:] if cell]
    return 2 * sum(map(is_unit, filled)) > len(filled)


def _heads_time(cell: str) -> bool:
    # "Tag" is a day in German, and in any language heads the row of tags.
    return is_time_name(cell) or (
        bool(meanings(cell) & {"day", "hour"}) and len(cell) > 2 and name_key(cell) != "tag"
    )


def _is_moment(cell: str) -> bool:
    return is_time(cell) or cell.isdecimal()


def _opens_with_part(cells: list[str]) -> bool:
    """Whether a row of figures opens with a day, an hour or a year."""
    cells = cells[1:] if cells and is_weekday(cells[0]) else cells
    if len(cells) < 2 or not any(map(is_figure, cells[1:])):
        return False
    return bool(
        day_number(cells[0])
        or re.fullmatch(
            r"\d{1,4}([-/.,]\d\d?\.?)?|\d\d?\W+\w{3,9}\.?|\w{3,9} \d\d?|0[.,]\d+", cells[0]
        )
    )


def _dates_its_column(row: list[str], below: list[list[str]]) -> bool:
    """Whether a row of names has the date over the times of day."""
    under = [cells[0] for cells in below if cells[0]]
    if not (under and all(map(is_clock, under)) and is_dated(row[0])):
        return False
    names = [cell for cell in row[1:] if cell]
    worded = bool(names) and _is_words(names) and not all(map(is_weekday, names))
    fills = bool(below) and len(names) + 1 >= sum(map(bool, below[-1]))
    return worded and fills


def _header_index(sheet: Sheet, time_column: str | None) -> int:
    """Of the rows that stand shortly above a row with a time, the one most like a header."""
    rows = [line.cells for line in sheet.head]
    ends = [[cell for cell in row[:12] + row[-2:] if cell] for row in rows]
    dated = [any(is_dated(cell) or is_clock(cell) for cell in cells) for cells in ends]
    timed = [is_ or any(map(is_time, cells)) for is_, cells in zip(dated, ends, strict=True)]
    if 2 * sum(timed) < len(rows):  # their dates may be in pieces
        timed = [is_ or _opens_with_part(cells) for is_, cells in zip(timed, ends, strict=True)]
    wanted = {name_key(time_column or "")} - {""}
    scores = {}
    for i, row in enumerate(rows):
        filled = [cell for cell in row if cell]
        unnamed_time = not row[0] and len(row) > 1
        if dated[i] and not _dates_its_column(row, rows[i + 1 : i + 4]):
            continue
        if len(filled) + unnamed_time < 2 or (timed[i] and not dated[i] and _is_moment(filled[0])):
            continue
        named = dated[i] or any(_heads_time(cell) or name_key(cell) in wanted for cell in filled)
        alone = len(rows) == 1 and any(cell.lower().endswith("time") for cell in filled)
        if any(timed[i + 1 : i + 7]) or alone or (named and (i == 0 or len(rows) - i <= 2)):
            words = sum(parse_number(cell) is None for cell in filled) + unnamed_time
            if named or (sum(timed[:i]) < 10 and 2 * words > len(filled)):
                labelled = bool(re.fullmatch(f"{_TAG_LABEL}:?", row[0], re.IGNORECASE))
                of_names = not _is_units(row) and "#datatype" not in row  # InfluxDB's
                of_names &= labelled or not filled[0].endswith(":")  # "Date:", in a title
                scores[i] = (of_names, named, words, labelled, -i)
    if not scores:
        raise NoTable(
            f"{sheet.place}: found no header above rows with times; line {sheet.head[0].number} "
            f"is {excerpt(', '.join(rows[0]))!r}. An export needs a row of column names, a "
            "column of times, and commas, semicolons or tabs between columns."
        )
    for i in [i for i in scores if scores.get(i + 2, (0, 0))[1] and dated[i + 1]]:
        if (
            i + 3 < len(rows)
            and not any(map(is_figure, rows[i + 1][-1:]))
            and rows[i] != rows[i + 2]
        ):
            del scores[i]  # "Plant, Date, Operator" over their answers is a form's title
    return max(scores, key=scores.__getitem__)
