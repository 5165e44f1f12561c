"""One sheet's rows to readings."""

import re
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from connectors.errors import SourceError
from connectors.exports import zones
from connectors.exports.cells import Rows, SetAside, as_text, clean, distinct, excerpt
from connectors.exports.headings import train_key
from connectors.exports.layout import Layout
from connectors.exports.midnight import LogDays
from connectors.exports.numbers import Numbers, Values, unit_in, unit_key
from connectors.exports.options import Options
from connectors.exports.quality import Quality
from connectors.exports.refusals import MOST_LISTED, Refusals
from connectors.exports.repeats import Repeats
from connectors.exports.shape import Channel, Group, Shape
from connectors.exports.spellings import DAY, SECOND
from connectors.exports.times import MISSING, TimeReader, Times
from connectors.readings import READINGS

_YEAR = 366 * DAY
_MOST_NOTES, _SAMPLE = 20, 6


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
    shapes: list[Shape] = field(default_factory=list)  # how each sheet was understood

    def add(self, other: "Tally") -> None:
        self.rows += other.rows
        self.first, self.last = min(self.first, other.first), max(self.last, other.last)
        self.wall_clock |= other.wall_clock
        self.date_order = self.date_order or other.date_order
        self.zero_is_bad |= other.zero_is_bad
        self.units |= other.units
        self.set_aside = (self.set_aside + other.set_aside)[:MOST_LISTED]
        self.set_aside_count += other.set_aside_count
        self.notes = (self.notes + other.notes)[:_MOST_NOTES]
        self.shapes += other.shapes


@dataclass
class _Pass:
    """One group's way through the sheet."""

    group: Group
    date: int
    clock: int | None
    repeats: Repeats
    days: LogDays
    # Rows of a repeated hour wait for the end, when both passes have been seen.
    held: list[tuple[Rows, np.ndarray]] = field(default_factory=list)


class SheetReader:
    def __init__(
        self,
        layout: Layout,
        options: Options,
        ask_order: Callable[[], str | None],
        zero_is_bad: bool = False,
    ) -> None:
        sheet = self.sheet = layout.sheet
        self.layout, self.tally, self._options = layout, Tally(), options
        self._zone, self._keep_last = layout.zone or options.timezone, options.repeats == "last"
        order = options.date_order or layout.date_order
        self._times = TimeReader(sheet.place, options.timezone, order, ask_order)
        self._numbers = Numbers(sheet.place, options.decimal, layout.commas_likely)
        self._quality = Quality(sheet.place, options.good_quality, zero_is_bad)
        self._refusals = Refusals(sheet.place, layout.columns.header)
        self._good_lines = range(0)
        self._series: dict[str, int] = {}  # a number for each, in order of appearance
        self._trains: dict[tuple[int, str], str] = {}  # each one's name as first spelled
        self._steps = self._net_steps = 0
        self._ends_early = len(layout.groups) > 1  # whether rows leave out their empty last cells

    def batches(self) -> Iterator[pa.Table]:
        layout, tally, place = self.layout, self.tally, self.sheet.place
        values = [i for group in layout.groups for i in group.values]
        passes = [
            _Pass(
                group,
                *layout.time_columns(group),
                Repeats(place, layout.names, group),
                LogDays(
                    place,
                    self._options.day_starts,
                    group.timing.parts.keys() != {"date"} or group.timing.carried,
                ),
            )
            for group in layout.groups
        ]
        for rows in _one_ahead(layout.rows()):
            rows = self._aligned(rows)
            self._numbers.learn(rows, values)
            for each in passes if len(rows) else ():
                yield from self._read(each, rows)
            if self._refusals.count > max(MOST_LISTED, tally.rows):
                break
        for each in passes:
            if each.held:
                yield from self._read_repeated_hours(each)
        tally.date_order, tally.zero_is_bad = self._times.order, self._quality.zero_is_bad
        tally.set_aside, tally.set_aside_count = self._refusals.close(tally.rows, self._good_lines)
        tally.notes, tally.shapes = list(layout.notes), [layout.shape]
        layout.shape.span = (tally.first, tally.last) if tally.rows else None
        if self.sheet.train:
            layout.shape.taken["train"] = (
                f"{self.sheet.train}, from the {self._options.train_by or 'sheet'}'s name"
            )
        for each in passes:
            tally.notes += each.days.notes
            if not self._keep_last:
                each.repeats.check()
                tally.notes += each.repeats.notes
        if moved := sum(each.days.moved for each in passes):
            layout.shape.taken["past midnight"] = (
                f"{moved:,} rows belong to the day after their date"
            )
        if self._times.periods:
            layout.shape.taken["periods"] = "each reading stands at the start of its own"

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

    def _read(self, through: _Pass, rows: Rows) -> Iterator[pa.Table]:
        group = through.group
        stems, index = self._stems(group, rows)
        numbers = [self._series.setdefault(stem.casefold(), len(self._series)) for stem in stems]
        series = index if numbers == list(range(len(stems))) else np.array(numbers, np.int32)[index]
        times = self._times.read(rows, through.date, through.clock)
        if through.clock is not None:
            timed = _is_filled(rows.columns[through.clock])
            times = times._replace(micros=np.where(timed, times.micros, MISSING))
        if not times.absolute.any() and group.timing.shift is None:
            times = times._replace(micros=through.days.read(times.micros, series, rows.lines))
        instants = zones.to_utc(times, self._zone)
        stray = _far_ahead(instants.first)
        future = instants.first > time.time() * SECOND + _YEAR
        untimed = (instants.first == MISSING) | instants.skipped | stray | future

        def cause(row: int) -> str:
            cells = (rows.columns[i][row] for i in (through.date, through.clock) if i is not None)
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

        usable = ~untimed
        if group.is_long and (len(group.keys) > 1 or "" in stems):
            usable &= _is_filled(rows.columns[group.keys[-1]])
        self._refusals.add(rows, ~usable, group, cause)
        if not usable.any():
            return
        self._count(rows.lines[usable], instants.first[usable], times.absolute[usable])
        self.tally.last = max(self.tally.last, int(instants.second[usable].max()))
        twice = usable & (instants.first != instants.second)
        if twice.any():
            through.held.append((rows.take(np.flatnonzero(twice)), times.micros[twice]))
        keep, utc = usable & ~twice, instants.first
        if not keep.all():
            rows, utc, series = rows.take(np.flatnonzero(keep)), utc[keep], series[keep]
            stems, index = self._stems(group, rows)
        if len(rows):
            through.repeats.add(rows, utc, series)
            yield from self._readings(group, rows, utc, stems, index)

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

    def _read_repeated_hours(self, through: _Pass) -> Iterator[pa.Table]:
        group, rows = through.group, Rows.join([rows for rows, _ in through.held])
        wall = np.concatenate([wall for _, wall in through.held])
        times = Times(wall, np.zeros(len(wall), bool))
        instants = zones.to_utc(times, self._zone)
        cells = [line.cells for line in rows.as_lines()]
        second = zones.second_pass(
            times.micros,
            [tuple(clean(row[i]).casefold() for i in group.keys) for row in cells],
            [tuple(row[i] for i in group.values) for row in cells],
            newest_first=self._net_steps < -self._steps / 2,
        )
        # A sheet that opens within the hour and runs on past it, without a repeat, has missed
        # the first pass.
        opening = instants.first < self.tally.first + DAY
        runs_on = self.tally.last > instants.second[opening].max(initial=MISSING)
        if instants.first.min() == self.tally.first and runs_on and not second[opening].any():
            second |= opening
        utc = np.where(second, instants.second, instants.first)
        yield from self._readings(group, rows, utc, *self._stems(group, rows))

    def _readings(
        self, group: Group, rows: Rows, utc: np.ndarray, stems: list[str], stem_of_row: np.ndarray
    ) -> Iterator[pa.Table]:
        times = pa.array(utc, READINGS.field("time").type)
        all_good, no_words = pa.array(np.ones(len(rows), bool)), pa.nulls(len(rows), pa.string())
        index = pa.array(stem_of_row, pa.int32())
        for channel in group.channels:
            tags = [".".join(filter(None, (self.sheet.train, stem, channel.tag))) for stem in stems]
            number, word, good = self._values(channel, rows)
            for tag in tags:
                self.tally.units.setdefault(tag, channel.unit)
            if channel.unit_column is not None:
                self._note_units(rows, tags, index, channel.unit_column, str)
            elif units := self._numbers.units.get(channel.columns[0]):
                self._note_units(rows, tags, index, channel.columns[0], partial(_unit_among, units))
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
                self._sample(table[: 2 if len(group.channels) > 2 else 4])
                yield table

    def _sample(self, readings: pa.Table) -> None:
        sample = self.layout.shape.sample
        for row in readings[: _SAMPLE - len(sample)].to_pylist():
            sample.append(row | {"unit": self.tally.units[row["tag"]]})

    def _stems(self, group: Group, rows: Rows) -> tuple[list[str], np.ndarray]:
        """What the keys add to the names of each row's tags."""
        index: np.ndarray
        stems, index = [""], np.zeros(len(rows), np.int32)
        for key in group.keys:
            cells, own = distinct(rows.columns[key])
            if key != group.keys[-1] or not group.is_long:
                cells = [self._trains.setdefault((key, train_key(cell)), cell) for cell in cells]
            if key == group.keys[0]:
                stems, index = cells, own
                continue
            pairs, index = _distinct_pairs(index, own, len(cells))
            stems = [
                ".".join(filter(None, (stems[first], cells[second]))) for first, second in pairs
            ]
        return [" ".join(stem.split()) for stem in stems], index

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


def _distinct_pairs(
    first: np.ndarray, second: np.ndarray, size: int
) -> tuple[list[tuple[int, int]], np.ndarray]:
    encoded = pa.array(first.astype(np.int64) * size + second).dictionary_encode()
    return [
        divmod(pair, size) for pair in encoded.dictionary.to_pylist()
    ], encoded.indices.to_numpy()


def _unit_among(units: set[str], cell: str) -> str:
    return unit if (unit := unit_in(cell)) in units else ""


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
