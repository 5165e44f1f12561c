"""Which columns split a table's rows into series: a train, a sensor's number, InfluxDB's tags."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import combinations, pairwise

import numpy as np
import pyarrow as pa

from connectors.errors import SourceError
from connectors.exports.cells import Rows, Sheet, Undecided, distinct
from connectors.exports.columns import Columns
from connectors.exports.filling import Filler
from connectors.exports.headings import is_state, is_train, meanings, mentions, train_key
from connectors.exports.numbers import is_figure, is_unit, parse_number
from connectors.exports.sections import is_influx
from connectors.exports.spellings import DAY, HOUR
from connectors.exports.times import MISSING, TimeReader
from connectors.exports.timing import DITTO, Timing

_FIRST_ROWS, _ROWS_A_LABEL, _MOST_LABELS = 400, 40, 200
_MOST_UNNAMED = 6
_WALK = HOUR * 3 // 4  # from one train to the next, at the most
_INFLUX_OWN = {"", "result", "table", "_start", "_stop", "_time", "_value"}


def find_keys(
    sheet: Sheet, columns: Columns, timing: Timing, known: list[int], others: list[int]
) -> list[int]:
    """Those of `others` that tell apart rows which the `known` keys leave in one series.

    A heading such as "Rack", or labels such as "RO-2", are believed if the labels take turns. For
    any other column the rows must come in rounds, with each label once in a round.
    """
    names = columns.names
    if is_influx(names):
        return _influx_tags(sheet, columns, known, others)
    labels = [i for i in others if i in columns.unclear and _holds_labels(columns, i)]
    named = [i for i in labels if _names_series(columns, i)]
    unnamed = [i for i in labels if i not in named and not meanings(names[i]) & {"remark", "value"}]
    unnamed = [i for i in unnamed if _may_split(sheet, columns, i)][:_MOST_UNNAMED]
    value = next((i for i in others if "value" in meanings(names[i])), None)
    if not named and (not unnamed or (value is None and _ticks_evenly(sheet, columns, timing))):
        return []
    sample = _Sample(sheet, columns, timing, [*known, *named, *unnamed], whole=bool(named))
    keys = _named_keys(sample, columns, known, named)
    if columns.options.repeats == "last":  # the user has said what rows of one time are
        return [] if sample.share_times(known) else keys
    base = [*known, *keys]
    found = _keys_in_rounds(sample, columns, base, unnamed)
    if not (found or base) and value is not None:
        found = _sensor_key(sample, columns, unnamed, value, {*others} - {*labels, value})
    if found and sample.dates_alone:
        _check_no_time(columns, found)
    _note_unused(sample, columns, base, [] if found else unnamed, sorted({*named} - {*keys}))
    return sorted([*keys, *found])


def _named_keys(
    sample: "_Sample", columns: Columns, known: list[int], named: list[int]
) -> list[int]:
    keys: list[int] = []
    for i in named:
        base, trains = [*known, *keys], columns.mostly(i, is_train)
        # "Unit" over a week of RO-1 and then a week of RO-2; not so "Lead train".
        sure = trains and "equipment" in meanings(columns.names[i])
        if (
            sample.recurs(base, i)
            and (sure or sample.mingles(base, i) or sample.in_rounds(base, [i]))
        ) or (trains and sample.is_one_round(base, i)):
            keys.append(i)
    return keys


def _keys_in_rounds(
    sample: "_Sample", columns: Columns, base: list[int], unnamed: list[int]
) -> list[int]:
    choices = [list(each) for size in (1, 2) for each in combinations(unnamed, size)]
    choices.sort(key=lambda each: (len(each), any(columns.mostly(i, is_figure) for i in each)))
    return next((each for each in choices if sample.in_rounds(base, each)), [])


def _sensor_key(
    sample: "_Sample", columns: Columns, unnamed: list[int], value: int, rest: set[int]
) -> list[int]:
    """Beside a lone column headed "Value", numbers that come again and again are sensors'."""
    if any(columns.mostly(i, is_figure) for i in rest):
        return []
    numbered = [i for i in unnamed if columns.mostly(i, lambda cell: cell[-1].isdigit())]
    found = next(([i] for i in unnamed if sample.sets_levels(i, value)), [])
    return found or next(([i] for i in numbered if sample.numbers_sensors(i)), [])


def _note_unused(
    sample: "_Sample", columns: Columns, base: list[int], unnamed: list[int], named: list[int]
) -> None:
    names = columns.names
    doubtful = [i for i in unnamed if sample.restarts_time(base, i)]
    equipment = [i for i in named if "equipment" in meanings(names[i])]
    doubtful += [
        i for i in equipment if not columns.mostly(i, is_figure) and sample.recurs(base, i)
    ]
    columns.notes += [
        f"{columns.place}: the column {name!r} may split the rows into series, but was not used "
        f'so. If it names trains, set columns = {{ asset = "{name}" }}; if not, set '
        f'ignore = ["{name}"].'
        for name in (names[i] for i in doubtful)
    ]


def is_written_once(columns: Columns, key: int) -> bool:
    """Whether a key is merged down its rows. A few empty cells are rows of the whole plant."""
    cells = [row[key] for row in columns.rows if columns.has_readings(row, key)]
    return 2 * sum(cell.lower() in DITTO for cell in cells) >= len(cells) > 0


def _names_series(columns: Columns, i: int) -> bool:
    name, cells = columns.names[i], columns.cells[i]
    if any(map(is_state, cells)) or set(cells) == {"0", "1"}:
        return False
    if meanings(name) & {"equipment", "signal"}:
        return True
    return "remark" not in mentions(name) and columns.mostly(i, is_train)


def _holds_labels(columns: Columns, i: int) -> bool:
    cells = columns.cells[i]
    if not cells or columns.mostly(i, lambda cell: len(cell) > 1 and is_unit(cell)):
        return False
    if columns.mostly(i, re.compile(r"\b\d\d?[:h]\d\d\b").search):
        return False  # times, if unreadable ones
    return columns.mostly(
        i, lambda cell: cell.isdecimal() or not is_figure(cell) or cell[-1].isupper()
    )


def _may_split(sheet: Sheet, columns: Columns, i: int) -> bool:
    """Spares a machine's export the closer look, unless the column's labels change."""
    cells = [row[i] for row in columns.rows]
    if len(set(cells)) > 1:
        return 3 * len(set(cells)) <= 2 * len(cells) or len(cells) < 12 or not cells[0].isdecimal()
    column = sheet.opening(columns.header.first_line, len(columns.names))[-1:]
    return any(
        len(set(rows.columns[i][-20:].to_pylist()) - {cells[0], "", None}) for rows in column
    )


def _ticks_evenly(sheet: Sheet, columns: Columns, timing: Timing) -> bool:
    """Whether each row comes a usual step after the last, so that there are no rounds."""
    for rows in sheet.opening(columns.header.first_line, len(columns.names)):
        times = _times_of(rows, columns, timing.main, timing.clock)
        steps = np.diff(times[times != MISSING])
        if not len(steps) or steps.min() < -HOUR:  # further than at the end of daylight saving
            return False
        if np.mean(steps <= 0.6 * steps.mean()) > 0.05:
            return False
    return timing.is_plain


def _times_of(rows: Rows, columns: Columns, date: int, clock: int | None) -> np.ndarray:
    for order in (columns.options.date_order, "dmy", "mdy"):  # any order keeps rounds together
        with suppress(SourceError):
            reader = TimeReader("", columns.options.timezone, order, lambda: None)
            return reader.read(rows, date, clock).micros
    return np.full(len(rows), MISSING)


def _influx_tags(sheet: Sheet, columns: Columns, known: list[int], others: list[int]) -> list[int]:
    """All of its tag columns, if any is needed: a series' name must not depend on its company."""
    tags = [i for i in others if columns.names[i] not in _INFLUX_OWN]
    if "_value" not in columns.names:  # pivoted, with a column for each field
        tags = [i for i in tags if _holds_labels(columns, i) and not columns.mostly(i, is_figure)]
    series = {
        tuple(line.cells[i] for i in (*known, *tags))
        for rows in _samples(
            sheet.rows(columns.header.first_line, len(columns.names)), known + tags
        )
        for line in rows.as_lines()
        if line.cells[columns.names.index("_time")].strip()[:1].isdigit()
    }
    return tags if len(series) > len({each[: len(known)] for each in series}) else []


def _check_no_time(columns: Columns, found: list[int]) -> None:
    """Beside bare dates, 1, 2, 3 may be trains or hours."""
    for i in found:
        name = columns.names[i]
        hours = all(c.isdecimal() and (int(c) < 25 or not int(c) % 100) for c in columns.cells[i])
        if hours or "shift" in mentions(name):
            raise Undecided(
                f"{columns.place}: each date has several rows, which the column {name!r} tells "
                f'apart. If it names trains or tags, set columns = {{ asset = "{name}" }}; if it '
                f'is the hour, set columns = {{ clock = "{name}" }}; else add a column of times.',
                "columns",
            )


def _samples(runs: Iterable[Rows], keys: list[int]) -> Iterator[Rows]:
    """The first rows, and the first few of every label, however far down it starts."""
    seen: dict[tuple[int, str], int] = {}
    for number, rows in enumerate(runs):
        wanted = [np.arange(min(len(rows), _FIRST_ROWS if number == 0 else 0))]
        for i in keys:
            cells, index = distinct(rows.columns[i])
            for code, cell in enumerate(cells[:_MOST_LABELS]):
                if (room := _ROWS_A_LABEL - seen.get((i, cell), 0)) > 0:
                    wanted.append(np.flatnonzero(index == code)[:room])
                    seen[i, cell] = seen.get((i, cell), 0) + len(wanted[-1])
        yield rows.take(np.unique(np.concatenate(wanted)))


class _Sample:
    """Some of a sheet's rows, with their times."""

    def __init__(
        self, sheet: Sheet, columns: Columns, timing: Timing, keys: list[int], whole: bool
    ) -> None:
        start, width = columns.header.first_line, len(columns.names)
        runs: Iterable[Rows] = sheet.opening(start, width)
        if whole and not sheet.is_all_open(start, width):
            runs = sheet.rows(start, width)
        date, clock = timing.main, timing.clock
        once = [i for i in keys if is_written_once(columns, i) and columns.rows[0][i]]
        if once or not timing.is_plain:
            filler = Filler(columns, timing, once, True)
            runs, date, clock = map(filler.fill, runs), width, width + 1
        self._rows = Rows.join([*_samples(runs, keys)] or [Rows.of([], width + 2)])
        times = _times_of(self._rows, columns, date, clock)
        timed = np.flatnonzero(times != MISSING)
        self._rows, self._times = self._rows.take(timed), times[timed]
        self._labels = {i: _numbered(self._rows.columns[i]) for i in keys}
        self.dates_alone = not (self._times % DAY).any()

    def _codes(self, keys: list[int]) -> np.ndarray:
        codes = np.zeros(len(self._rows), np.int64)
        for own in map(self._labels.__getitem__, keys):
            codes = np.unique(codes * (own.max(initial=0) + 1) + own, return_inverse=True)[1]
        return codes

    def _count(self, keys: list[int]) -> int:
        return len(np.unique(self._codes(keys)))

    def _distinct_times(self, keys: list[int]) -> int:
        return len(set(zip(self._times.tolist(), self._codes(keys).tolist(), strict=True)))

    def share_times(self, keys: list[int]) -> bool:
        return 3 * self._distinct_times(keys) <= 2 * len(self._rows)

    def recurs(self, base: list[int], key: int) -> bool:
        series = self._count([*base, key])
        parts = self._distinct_times([*base, key]) > self._distinct_times(base)
        return series > self._count(base) and (3 * series <= 2 * len(self._rows) or parts)

    def mingles(self, base: list[int], key: int) -> bool:
        """Whether the labels' spans of time overlap, other than by a change now and then."""
        labels, changes = self._codes([key]), 0
        for rows in self._by_series(base):
            in_time = rows[np.argsort(self._times[rows], kind="stable")]
            changes += int(np.count_nonzero(np.diff(labels[in_time])))
        if not self._is_figures(key):
            return 3 * changes >= max(len(labels), 6) or self.restarts_time(base, key)
        # Readings in whole numbers change too, but neither count from 1 nor keep to an order.
        kinds, moves = labels.max() + 1, set(pairwise(labels.tolist()))
        counted = "1" in {cell.lstrip("0") for cell in distinct(self._rows.columns[key])[0]}
        turns = 4 * changes >= 3 * (len(labels) - self._count(base)) and 2 * kinds <= len(labels)
        return (turns and (counted or len(moves) <= kinds + 2)) or self.restarts_time(base, key)

    def is_one_round(self, base: list[int], key: int) -> bool:
        return self._count([*base, key]) == len(self._rows) > self._count(base)

    def numbers_sensors(self, key: int) -> bool:
        often = 2 * self._count([key]) <= len(self._rows)
        return often and not self._is_a_flag(key) and self.mingles([], key)

    def _by_series(self, base: list[int]) -> Iterator[np.ndarray]:
        codes = self._codes(base)
        return (np.flatnonzero(codes == code) for code in np.unique(codes))

    def in_rounds(self, base: list[int], keys: list[int]) -> bool:
        """Whether rows come at one time, or close together, and differ in these columns."""
        labels, fitting = self._codes(keys), 0
        words = not any(self._is_figures(i) for i in keys)
        for rows in self._by_series(base):
            rows = rows[np.argsort(self._times[rows], kind="stable")]
            rounds = _rounds(self._times[rows], labels[rows])
            # Whole numbers may be readings, and one round proves nothing unless it has one time.
            if len(rounds) > 1 or (words and not np.ptp(self._times[rows])):
                fitting += sum(rounds)
        return fitting > (0.6 if words else 0.8) * len(self._rows)

    def _is_figures(self, i: int) -> bool:
        return all(map(is_figure, distinct(self._rows.columns[i])[0]))

    def sets_levels(self, key: int, value: int) -> bool:
        """Whether each label has values of its own size, as sensors do that log on change."""
        cells, index = distinct(self._rows.columns[value])
        values = np.array(list(map(parse_number, cells)), float)[index]
        known = np.isfinite(values)
        if not self.recurs([], key) or known.sum() < 6 or self._is_a_flag(key):
            return False
        labels = np.unique(self._codes([key])[known], return_inverse=True)[1]
        values = values[known]
        means = np.bincount(labels, values) / np.bincount(labels)
        return bool(np.var(values - means[labels]) < 0.1 * np.var(values))

    def _is_a_flag(self, key: int) -> bool:
        return set(distinct(self._rows.columns[key])[0]) <= {"", "0", "1", "192"}

    def restarts_time(self, base: list[int], key: int) -> bool:
        """Whether the rows run through the same span once for each label."""
        labels = self._codes([key])
        for rows in self._by_series(base):
            back = np.flatnonzero(np.diff(self._times[rows]) < 0)
            changes = np.flatnonzero(np.diff(labels[rows]))
            if 0 < len(back) < len(rows) / 3 and np.array_equal(back, changes):
                return not self.dates_alone or len(back) > 1
        return False


def _numbered(column: pa.Array) -> np.ndarray:
    cells, index = distinct(column)
    return np.unique(list(map(train_key, cells)), return_inverse=True)[1][index]


def _rounds(times: np.ndarray, labels: np.ndarray) -> list[int]:
    """The size of each round of different labels among rows that are in order of time."""
    kinds = np.unique(labels)
    if len(kinds) < 2 or np.diff(times).min() > _WALK:
        return []
    by_label = np.argsort(labels, kind="stable")
    own_steps = np.diff(times[by_label])
    own_steps = own_steps[(own_steps > 0) & (np.diff(labels[by_label]) == 0)]
    # Labels that merely take turns, as operators do, are this far apart; a round's are closer.
    even = np.median(own_steps) / len(kinds) if len(own_steps) else 0
    rounds = np.r_[0, np.cumsum(np.diff(times) > min(0.6 * even, _WALK))]
    sizes, step = np.bincount(rounds), kinds[-1] + 1
    different = np.bincount(np.unique(rounds * step + labels) // step)
    return sizes[(sizes == different) & (sizes >= max(2, len(kinds) / 2 + 0.5))].tolist()
