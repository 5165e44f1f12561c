"""Historian exports, and the results of queries, to readings."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import pyarrow as pa

from connectors.exports.cells import SetAside, Sheet, Undecided
from connectors.exports.file_names import telling_part, train_named
from connectors.exports.layout import Layout, find_layout
from connectors.exports.options import Options
from connectors.exports.sheet_reader import SheetReader, Tally
from connectors.exports.sheets import explained, table_sheet, tables_in
from connectors.exports.spellings import DAY
from connectors.exports.times import TimeReader
from connectors.readings import READINGS


@dataclass
class Export:
    """One file of readings. `source_order` and `zero_is_bad` are what its sister files show."""

    path: Path
    place: str
    options: Options
    source_order: Callable[[], str | None] = lambda: None
    zero_is_bad: bool = False
    tally: Tally = field(default_factory=Tally)

    def batches(self) -> Iterator[pa.Table]:
        """READINGS, with `tag` dictionary-encoded. Later rows replace earlier ones."""
        self.tally = Tally()
        seen: dict[str, Tally] = {}
        with explained(self.place):
            for sheet, layout in self._tables():
                if self.options.train_by:
                    sheet.train = layout.sheet.train = train_named(
                        sheet.place, self.options.train_by
                    )
                reader = SheetReader(layout, self.options, self._ask_order, self.zero_is_bad)
                yield from reader.batches()
                self.tally.add(reader.tally)
                if self.options.repeats != "last":
                    _check_apart(sheet.place, reader.tally, seen)
                seen[sheet.place] = reader.tally

    def own_date_order(self) -> str | None:
        """The order of day and month, if any date in this file proves it."""
        with explained(self.place):
            for sheet, layout in self._tables():
                times = TimeReader(sheet.place, self.options.timezone, None, lambda: None)
                for rows in layout.rows():
                    if any(times.proven(rows, layout.time_columns(g)[0]) for g in layout.groups):
                        return times.order
        return None

    def _ask_order(self) -> str | None:
        return self.tally.date_order or self.own_date_order() or self.source_order()

    def _tables(self) -> Iterator[tuple[Sheet, Layout]]:
        options = self.options
        return tables_in(self.path, self.place, options, lambda s: find_layout(s, options))


def readings_from_table(
    table: pa.Table, options: Options, place: str
) -> tuple[pa.Table, list[SetAside]]:
    """A query's result, wide or long, typed or text, as READINGS and the rows set aside."""
    if not len(table):
        return READINGS.empty_table(), []
    sheet = table_sheet(place, table)
    reader = SheetReader(find_layout(sheet, options), options, lambda: None)
    batches = [batch.cast(READINGS) for batch in reader.batches()]
    return pa.concat_tables([READINGS.empty_table(), *batches]), reader.tally.set_aside


def _check_apart(place: str, table: Tally, others: dict[str, Tally]) -> None:
    """Sheets or an archive's members for two trains must not overwrite each other."""
    span, tags = table.last - table.first, set(map(str.casefold, table.units))
    for other_place, other in others.items():
        if ", sheet " in place:
            alike = min(table.last, other.last) - max(table.first, other.first) >= span / 2
        else:  # an archive may well hold exports that overlap
            apart = max(abs(table.first - other.first), abs(table.last - other.last))
            alike = apart <= min(DAY / 24, span / 10)
        if table.rows and alike and not tags.isdisjoint(map(str.casefold, other.units)):
            part = telling_part(place, other_place)
            raise Undecided(
                f"{place}: holds the same tags and times as {other_place}. "
                + f'If each is a train\'s, set train_by = "{part}". Or give' * bool(part)
                + "Give" * (not part)
                + " their columns names of their own, choose one sheet with `sheet`, or set "
                'repeats = "last".',
                "train_by",
                (part,) if part else (),
            )
