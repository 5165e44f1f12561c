"""One sheet's rows to readings."""

import re
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from connectors.errors import SourceError
from connectors.exports import zones
from connectors.exports.cells import Rows, SetAside, Sheet, as_text, clean, distinct, excerpt
from connectors.exports.layout import Channel, Group, Layout
from connectors.exports.numbers import Numbers, Values, unit_in, unit_key
from connectors.exports.options import Options
from connectors.exports.quality import Quality
from connectors.exports.refusals import MOST_LISTED, Refusals
from connectors.exports.repeats import Repeats
from connectors.exports.spellings import DAY, SECOND
from connectors.exports.times import MISSING, TimeReader
from connectors.readings import READINGS

_YEAR = 366 * DAY


@dataclass
class Tally:
    """What reading came upon."""

    rows: int = 0
    first: int = -(MISSING + 1)  # UTC microseconds
    last: int = MISSING
    wall_clock: bool = False  # whether the times depend on the `timezone` setting
    date_order: str | None = None
    zero_is_bad: bool = False  # whether its qualities proved to be OPC Classic's
    units: dict[str, str | None] = field(default_factory=dict)  # of every tag
    set_aside: list[SetAside] = field(default_factory=list)  # the first MOST_LISTED
    set_aside_count: int = 0
    notes: list[str] = field(default_factory=list)  # doubts that did not stop the file

    def add(self, other: "Tally") -> None:
        self.rows += other.rows
        self.first, self.last = min(self.first, other.first), max(self.last, other.last)
        self.wall_clock |= other.wall_clock
        self.date_order = self.date_order or other.date_order
        self.zero_is_bad |= other.zero_is_bad
        self.units |= other.units
        self.set_aside = (self.set_aside + other.set_aside)[:MOST_LISTED]
        self.set_aside_count += other.set_aside_count
        self.notes += other.notes


class SheetReader:
    def __init__(
        self,
        sheet: Sheet,
        layout: Layout,
        options: Options,
        ask_order: Callable[[], str | None],
        zero_is_bad: bool = False,
    ) -> None:
        self.sheet, self.layout, self.tally = sheet, layout, Tally()
        self._zone, self._keep_last = layout.zone or options.timezone, options.repeats == "last"
        order = options.date_order or layout.date_order
        self._times = TimeReader(sheet.place, options.timezone, order, ask_order)
        self._numbers = Numbers(sheet.place, options.decimal, layout.commas_likely)
        self._quality = Quality(sheet.place, options.good_quality, zero_is_bad)
        self._refusals = Refusals(sheet.place, layout.names)
        self._good_lines = range(0)
        self._steps = self._net_steps = 0
        self._ends_early = len(layout.groups) > 1  # whether rows leave out their empty last cells

    def batches(self) -> Iterator[pa.Table]:
        groups, tally = self.layout.groups, self.tally
        values = [i for group in groups for channel in group.channels for i in channel.columns]
        # Rows of a repeated hour wait for the end, when both passes have been seen.
        held: list[list[Rows]] = [[] for _ in groups]
        repeats = [Repeats(self.sheet.place, self.layout.names, group) for group in groups]
        for rows in _one_ahead(self.sheet.rows(self.layout.first_line, len(self.layout.names))):
            rows = self._aligned(rows)
            self._numbers.learn(rows, values)
            for i, group in enumerate(groups):
                yield from self._read(group, rows, held[i], repeats[i])
            if self._refusals.count > max(MOST_LISTED, tally.rows):
                break
        for i, group in enumerate(groups):
            if held[i]:
                yield from self._read_repeated_hours(group, Rows.join(held[i]))
        tally.date_order, tally.zero_is_bad = self._times.order, self._quality.zero_is_bad
        tally.set_aside, tally.set_aside_count = self._refusals.close(tally.rows, self._good_lines)
        for watch in [] if self._keep_last else repeats:
            watch.check()

    def _aligned(self, rows: Rows) -> Rows:
        """Without the rows whose cells may have slipped into the wrong columns."""
        width, groups = len(self.layout.names), self.layout.groups
        short = rows.widths < width
        self._ends_early |= bool((short & (rows.widths > 1)).sum() > max(2, len(rows) / 20))
        broken = (rows.widths > width) | (short & (not self._ends_early))
        if not broken.any():
            return rows

        def cause(row: int) -> str:
            return f"the header has {width} cells but this row has {rows.widths[row]}"

        self._refusals.add(rows, broken, groups[0], cause)
        return rows.take(np.flatnonzero(~broken))

    def _read(
        self, group: Group, rows: Rows, held: list[Rows], repeats: Repeats
    ) -> Iterator[pa.Table]:
        times = self._times.read(rows, group.time, group.clock)
        instants = zones.to_utc(times, self._zone)
        stray = _far_ahead(instants.first)
        future = instants.first > time.time() * SECOND + _YEAR
        untimed = (instants.first == MISSING) | instants.skipped | stray | future
        if group.clock is not None:
            untimed |= ~_is_filled(rows.columns[group.clock])

        def cause(row: int) -> str:
            cells = (rows.columns[i][row] for i in (group.time, group.clock) if i is not None)
            text = excerpt(" ".join(as_text(cell.as_py()) for cell in cells).strip())
            if instants.skipped[row]:
                return (
                    f"{text} does not exist in {self._zone}, where clocks skip that hour; if the "
                    "export ignores daylight saving, set the source's `timezone`"
                )
            if stray[row]:
                return f"{text} lies over a year beyond all the rows around it"
            if future[row]:
                return f"{text} lies over a year in the future"
            if not untimed[row]:
                return "the tag is missing"
            if re.search(r"\b(0001|1601|1899|1900|1969|1970|9999)\b", text):
                return f"{text} stands for no date: only the years 1971 to 2099 are read"
            return f"{text!r} is not a date and time" if text else "the time is missing"

        usable = ~untimed if group.tag is None else ~untimed & _is_filled(rows.columns[group.tag])
        self._refusals.add(rows, ~usable, group, cause)
        if not usable.any():
            return
        self._count(rows.lines[usable], instants.first[usable], times.absolute[usable])
        self.tally.last = max(self.tally.last, int(instants.second[usable].max()))
        twice = usable & (instants.first != instants.second)
        if twice.any():
            held.append(rows.take(np.flatnonzero(twice)))
        keep = usable & ~twice
        if keep.any():
            kept, utc = (
                rows if keep.all() else rows.take(np.flatnonzero(keep)),
                instants.first[keep],
            )
            repeats.add(kept, utc)
            yield from self._readings(group, kept, utc)

    def _count(self, lines: np.ndarray, utc: np.ndarray, absolute: np.ndarray) -> None:
        self.tally.rows += len(lines)
        self.tally.first = min(self.tally.first, int(utc.min()))
        self.tally.wall_clock |= not (self.layout.zone or absolute.all())
        good = self._good_lines
        self._good_lines = range(good.start or lines[0], max(good.stop, lines[-1]))
        forward, back = (
            int(np.count_nonzero(a > b)) for a, b in ((utc[1:], utc[:-1]), (utc[:-1], utc[1:]))
        )
        self._steps += forward + back
        self._net_steps += forward - back

    def _read_repeated_hours(self, group: Group, rows: Rows) -> Iterator[pa.Table]:
        times = self._times.read(rows, group.time, group.clock)
        instants = zones.to_utc(times, self._zone)
        cells = [line.cells for line in rows.as_lines()]
        series = [i for i in (group.asset, group.tag) if i is not None]
        second = zones.second_pass(
            times.micros,
            [tuple(clean(row[i]).casefold() for i in series) for row in cells],
            [tuple(row[i] for c in group.channels for i in c.columns) for row in cells],
            newest_first=self._net_steps < -self._steps / 2,
        )
        # A sheet that opens within the hour and runs on past it, without a repeat, has missed
        # the first pass.
        opening = instants.first < self.tally.first + DAY
        runs_on = self.tally.last > instants.second[opening].max(initial=MISSING)
        if instants.first.min() == self.tally.first and runs_on and not second[opening].any():
            second |= opening
        yield from self._readings(group, rows, np.where(second, instants.second, instants.first))

    def _readings(self, group: Group, rows: Rows, utc: np.ndarray) -> Iterator[pa.Table]:
        times = pa.array(utc, READINGS.field("time").type)
        all_good, no_words = pa.array(np.ones(len(rows), bool)), pa.nulls(len(rows), pa.string())
        stems, index = self._stems(group, rows)
        for channel in group.channels:
            tags = [".".join(filter(None, (stem, channel.tag))) for stem in stems]
            number, word, good = self._values(channel, rows)
            for tag in tags:
                self.tally.units.setdefault(tag, channel.unit)
            if group.unit is not None:
                self._note_units(rows, tags, index, group.unit, str)
            elif channel.columns[0] in self._numbers.with_units:
                self._note_units(rows, tags, index, channel.columns[0], unit_in)
            table = pa.table(
                [
                    pa.DictionaryArray.from_arrays(index, pa.array(tags, pa.string()), safe=False),
                    times,
                    number,
                    all_good if good is None else pa.array(good),
                    word or no_words,
                ],
                READINGS.names,
            )
            if number.null_count:
                # An empty cell is no reading, unless its quality says that it is a bad one.
                filled = pc.or_(number.is_valid(), table["text"].is_valid())
                filled = pc.or_(filled, pc.invert(table["good"]))
                table = table if pc.all(filled).as_py() else table.filter(filled)
            if len(table):
                yield table

    def _stems(self, group: Group, rows: Rows) -> tuple[list[str], pa.Array]:
        """What each row adds to its tags' names: the asset, the tag of a long table, or nothing."""
        index: np.ndarray
        stems, index = [""], np.zeros(len(rows), np.int32)
        if group.tag is not None:
            stems, index = distinct(rows.columns[group.tag])
        if group.asset is not None:
            assets, asset_index = distinct(rows.columns[group.asset])
            pairs, index = np.unique(
                asset_index.astype(int) * len(stems) + index, return_inverse=True
            )
            parts = [(assets[pair // len(stems)], stems[pair % len(stems)]) for pair in pairs]
            stems = [".".join(filter(None, part)) for part in parts]
        return [" ".join(stem.split()) for stem in stems], pa.array(index, pa.int32())

    def _note_units(
        self,
        rows: Rows,
        tags: list[str],
        index: pa.Array,
        column: int,
        unit_of: Callable[[str], str],
    ) -> None:
        """Units that are given row by row. A tag has one unit in plant.toml, so it must keep it."""
        cells, cell_index = distinct(rows.columns[column])
        units, unit_index = np.unique(list(map(unit_of, cells)), return_inverse=True)
        pairs = index.to_numpy().astype(int) * len(units) + unit_index[cell_index]
        for pair in pc.unique(pairs).to_pylist():
            tag, unit = tags[pair // len(units)], str(units[pair % len(units)])
            if not unit_key(unit):
                continue
            known = self.tally.units[tag] = self.tally.units[tag] or unit
            if unit_key(known) != unit_key(unit):
                raise SourceError(
                    f"{self.sheet.place}, line {rows.lines[np.argmax(pairs == pair)]}: {tag} is in "
                    f"{unit} here and in {known} above. Export each tag in one unit."
                )

    def _values(self, channel: Channel, rows: Rows) -> Values:
        values, *others = (self._numbers.read(rows.columns[i], i) for i in channel.columns)
        for other in others:
            values = values.filled_from(other)
        for i in channel.qualities:
            good = self._quality.read(rows.columns[i], self.layout.names[i])
            values = values._replace(good=good if values.good is None else good & values.good)
        return values


def _is_filled(column: pa.Array) -> np.ndarray:
    cells = pc.utf8_trim_whitespace(column.cast(pa.string()))
    return pc.binary_length(cells).fill_null(0).to_numpy() > 0


def _far_ahead(utc: np.ndarray) -> np.ndarray:
    """A row or two with a mistyped year, which would pass for the plant's newest data."""
    if len(utc) < 20 or utc.max() == utc[-1]:
        return np.zeros(len(utc), bool)
    third_latest = np.partition(utc, -3)[-3]
    return (utc > third_latest + _YEAR) & (third_latest != MISSING)


def _one_ahead(runs: Iterator[Rows]) -> Iterator[Rows]:
    """Split the next run of rows on a second core while this one is converted."""
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, runs, None)
        while (rows := coming.result()) is not None:
            coming = pool.submit(next, runs, None)
            yield rows
