"""A sheet's shape: where its times come from, and which columns name series or hold values.

Every sheet goes through the same questions, each put to the headings and the cells alike. Do the
times run across (`across`)? Which rows are the header (`header`)? What makes a row's time
(`timing`)? What splits the rows into series (`keys`)? What is each of the other columns (`roles`)?
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from connectors.exports.across import turned
from connectors.exports.cells import Rows, Sheet
from connectors.exports.columns import Columns
from connectors.exports.filling import Filler
from connectors.exports.header import find_header
from connectors.exports.keys import is_written_once
from connectors.exports.options import Options
from connectors.exports.roles import Roles
from connectors.exports.sections import influx_as_one, with_trains
from connectors.exports.shape import Group, Shape, described
from connectors.exports.times import order_in_name, zone_in_name, zone_in_title


@dataclass
class Layout:
    sheet: Sheet  # turned, if its times ran across
    columns: Columns
    groups: list[Group]
    written_once: list[int]  # keys that are merged down their rows
    zone: str | None  # if the sheet declares one
    date_order: str | None
    commas_likely: bool  # whether it looks as if written where commas mark decimals
    shape: Shape
    notes: list[str]

    @property
    def names(self) -> list[str]:
        return self.columns.names

    @property
    def _is_filled_in(self) -> bool:
        return bool(self.written_once) or not self.groups[0].timing.is_plain

    def rows(self) -> Iterator[Rows]:
        """The body, with what the sheet says only once written out in every row."""
        group = self.groups[0]
        runs = self.sheet.body(self.columns.header.first_line, len(self.names))
        if not self._is_filled_in:
            return runs
        filler = Filler(self.columns, group.timing, self.written_once, bool(group.keys))
        return map(filler.fill, runs)

    def time_columns(self, group: Group) -> tuple[int, int | None]:
        """Where those rows have a group's date, and its time of day if that is apart."""
        if self._is_filled_in and group.timing == self.groups[0].timing:
            return len(self.names), len(self.names) + 1
        return group.timing.main, group.timing.clock


def find_layout(sheet: Sheet, options: Options) -> Layout:
    if (form := turned(sheet, options)) is None:
        return _upright(influx_as_one(sheet), options)
    layout = _upright(form.sheet, replace(options, time_column=None, columns={}, ignore=[]))
    shape = Shape(
        sheet.place, "a row for each series, with the times across", form.taken, form.left
    )
    return replace(layout, shape=shape, notes=form.notes, zone=zone_in_title(form.title))


def _upright(sheet: Sheet, options: Options) -> Layout:
    time_column = options.time_column or options.columns.get("time")
    header = find_header(sheet, time_column)
    if by_train := with_trains(sheet, header):
        sheet, header = by_train, find_header(by_train, time_column)
    columns = Columns(sheet.place, header, options)
    roles = Roles(sheet, columns)
    groups = roles.groups()
    time = groups[0].timing.main
    about_time = " ".join(row[time] for row in (header.names, *header.notes))
    dotted = any(re.match(r"\d\d?\.\d\d?\.\d\d", cell) for cell in columns.cells[time])
    return Layout(
        sheet,
        columns,
        groups,
        written_once=[i for i in groups[0].keys if is_written_once(columns, i)],
        zone=zone_in_name(about_time) or roles.zone() or zone_in_title(header.title),
        date_order=order_in_name(about_time),
        commas_likely=sheet.separator == ";" or (dotted and sheet.separator != ","),
        shape=described(columns, groups),
        notes=columns.notes,
    )
