"""A source's readings condensed to hours, kept in store/cache and redone only where they change.

Each source has four things, all derived from its month files:
  pulse.parquet   its first and last reading in every hour, from which step and gaps follow
  used/           for the last months, each hour's last good reading of a tag in use
  states.parquet  each change of a state tag
  hours/          for each month, the mean, lowest and highest value of each measured tag by hour
Times are integers, in microseconds since 1970 UTC. Tags are spelt as `name_key` spells them.
"""

import json
from collections.abc import Callable, Collection, Iterator
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from twin.plant.base import name_key
from twin.plant.signals import state_code
from twin.stats.resampling import HOUR, hourly_statistics
from twin.store.files import open_parquet, read_parquet, safe_name, write_parquet
from twin.store.layers import micros_of
from twin.store.months import series_in
from twin.store.readings import month_files

REVISION = 1  # raise this when the same readings would be condensed differently
BATCH_ROWS = 500_000
PULSE = pa.schema({"month": pa.string(), "first": pa.int64(), "last": pa.int64()})
STATES = pa.schema(
    {"month": pa.string(), "tag": pa.string(), "time": pa.int64(), "code": pa.string()}
)
Series = tuple[np.ndarray, np.ndarray]  # times and values


def digest(*parts: Any) -> str:
    return sha256(repr((REVISION, *parts)).encode()).hexdigest()[:16]


def read_stamped(path: Path) -> tuple[pa.Table | None, dict[str, Any]]:
    """A cached table and the note of what it was made from, which one file keeps together."""
    if not path.exists():
        return None, {}
    table = read_parquet(path)
    return table, json.loads(table.schema.metadata[b"made_from"])


def write_stamped(path: Path, table: pa.Table, made_from: dict[str, Any]) -> None:
    write_parquet(path, table.replace_schema_metadata({"made_from": json.dumps(made_from)}))


class SourceHours:
    """`shift` puts the hours on the plant's clock, in zones that are half an hour off UTC.

    The readings of `linear` tags are joined by straight lines, and those of others held.
    """

    def __init__(self, store: Path, source: str, shift: int, linear: Collection[str] = ()) -> None:
        self.folder = store / "cache" / "sources" / safe_name(source)
        self.shift, self.linear = shift, frozenset(linear)
        self.months = dict(sorted(month_files(store, source).items()))
        self.stamps = {
            month: digest(path.stat().st_size, path.stat().st_mtime_ns, shift)
            for month, path in self.months.items()
        }
        if linear:  # a month's last line ends in the next month
            self.stamps = {
                month: digest(stamp, self.stamps.get(_after(month)), sorted(linear))
                for month, stamp in self.stamps.items()
            }

    def floor(self, times: Any) -> Any:
        return (times + self.shift) // HOUR * HOUR - self.shift

    def edges(self, month: str) -> np.ndarray:
        """A month's hours. They may begin before its file does, but never end after it."""
        start, end = (np.datetime64(month) + np.arange(2)).astype("datetime64[us]").astype(np.int64)
        return np.arange(self.floor(start), self.floor(end) + 1, HOUR)

    def pulse(self) -> tuple[np.ndarray, np.ndarray]:
        rows = self._by_month("pulse.parquet", PULSE, "", self._pulse_of)
        return rows["first"].to_numpy(), rows["last"].to_numpy()

    def newest(self, tags: Collection[str], before: int) -> int | None:
        """The time of the last good reading of any of these tags."""
        for month in reversed(self.months) if tags else ():
            times = self._last_by_hour(month, tags) if self.edges(month)[0] < before else None
            if times is not None and (times < before).any():
                return int(times[times < before].max())
        return None

    def _last_by_hour(self, month: str, tags: Collection[str]) -> np.ndarray:
        path = self.folder / "used" / f"{month}.parquet"
        stamp = {month: digest(self.stamps[month], sorted(tags))}
        table, made_from = read_stamped(path)
        if table is None or made_from != stamp:
            edges = self.edges(month)
            last = edges - 1
            for _, rows in self._rows_by_tag(month, tags):
                times = micros_of(rows)[rows["good"].to_numpy()]
                np.maximum.at(last, (times - edges[0]) // HOUR, times)
            write_stamped(path, table := pa.table({"last": last[last >= edges]}), stamp)
        return table["last"].to_numpy()

    def states(self, tags: Collection[str]) -> pa.Table:
        recipe = digest(sorted(tags))
        return self._by_month("states.parquet", STATES, recipe, lambda m: self._changes(m, tags))

    def hour_files(self, tags: Collection[str], hold: int | None) -> dict[str, Path]:
        """Each month's file: a column a tag, holding all means, then all lows, then all highs.

        With no `hold`, a reading stands for the hour that it falls in and no other.
        """
        files: dict[str, Path] = {}
        tails: dict[str, dict[str, Series]] = {}
        # In a shifted zone the last minutes of a file belong to the next month's first hour.
        following = {_after(month) for month in self.months if self.shift}
        for month in sorted({*self.months, *following}) if tags else []:
            before = str(np.datetime64(month) - 1)
            stamp = digest(self.stamps.get(month), self.stamps.get(before), sorted(tags), hold)
            path = files[month] = self.folder / "hours" / f"{month}.{stamp}.parquet"
            if not path.exists():
                if before not in tails:
                    tails[before] = {
                        t: _tail(s, self.edges(month)[0]) for t, s in self.series(before, tags)
                    }
                table, tails[month] = self._hours_of(month, tags, hold, tails.pop(before))
                write_parquet(path, table, use_dictionary=False, write_statistics=False)
        for path in set((self.folder / "hours").glob("*.parquet")) - set(files.values()):
            path.unlink(missing_ok=True)
        return files

    def _by_month(
        self, name: str, schema: pa.Schema, recipe: str, make: Callable[[str], dict[str, Any]]
    ) -> pa.Table:
        stamps = {month: stamp + recipe for month, stamp in self.stamps.items()}
        rows, made_from = read_stamped(self.folder / name)
        rows = schema.empty_table() if rows is None else rows.replace_schema_metadata()
        if made_from == stamps:
            return rows
        kept = [month for month in stamps if made_from.get(month) == stamps[month]]
        parts = [rows.filter(pc.is_in(rows["month"], pa.array(kept, pa.string())))]
        for month in stamps.keys() - kept:
            columns = make(month)
            labels = [month] * len(next(iter(columns.values())))
            parts.append(pa.table({"month": labels, **columns}, schema=schema))
        rows = pa.concat_tables(parts).sort_by("month")
        write_stamped(self.folder / name, rows, stamps)
        return rows

    def _pulse_of(self, month: str) -> dict[str, Any]:
        edges = self.edges(month)
        first, last = edges + HOUR, edges - 1
        with open_parquet(self.months[month]) as file:
            for batch in file.iter_batches(BATCH_ROWS, columns=["time"]):
                times = micros_of(batch)
                hour = (times - edges[0]) // HOUR
                np.minimum.at(first, hour, times)
                np.maximum.at(last, hour, times)
        return {"first": first[first <= last], "last": last[first <= last]}

    def _changes(self, month: str, tags: Collection[str]) -> dict[str, Any]:
        changes: dict[str, list[Any]] = {"tag": [], "time": [], "code": []}
        for tag, rows in self._rows_by_tag(month, tags):
            words = pc.coalesce(rows["value"].cast(pa.string()), rows["text"])
            words = pc.if_else(rows["good"], words, None).combine_chunks().dictionary_encode()
            codes = np.array([*map(state_code, words.dictionary.to_pylist()), None], dtype=object)
            index = words.indices.fill_null(-1).to_numpy()
            changed = np.flatnonzero(np.r_[True, np.diff(index) != 0])
            changes["tag"] += [tag] * len(changed)
            changes["time"] += micros_of(rows)[changed].tolist()
            changes["code"] += codes[index[changed]].tolist()
        return changes

    def _hours_of(
        self, month: str, tags: Collection[str], hold: int | None, earlier: dict[str, Series]
    ) -> tuple[pa.Table, dict[str, Series]]:
        edges, columns, tails = self.edges(month), {}, {}
        linear = self.linear.intersection(tags if hold else ())
        later = {
            tag: (times[:1].copy(), values[:1].copy())
            for tag, (times, values) in self.series(_after(month), linear)
        }

        def condensed(tag: str, *own: Series) -> np.ndarray:
            parts = [part for part in (earlier.get(tag), *own, later.get(tag)) if part]
            times, values = map(np.concatenate, zip(*parts, strict=True))
            times = self.floor(times) if hold is None else times
            return hourly_statistics(times, values, edges, hold or HOUR, tag in linear).ravel()

        for tag, series in self.series(month, tags):
            tails[tag] = _tail(series, edges[-1])
            columns[tag] = condensed(tag, series)
        columns |= {tag: condensed(tag) for tag in earlier if tag not in columns}
        return pa.table(columns), tails

    def series(self, month: str, tags: Collection[str]) -> Iterator[tuple[str, Series]]:
        for tag, rows in self._rows_by_tag(month, tags):
            values = rows["value"].to_numpy()
            good = rows["good"].to_numpy() & np.isfinite(values)
            yield tag, (micros_of(rows), np.where(good, values, np.nan))

    def _rows_by_tag(self, month: str, tags: Collection[str]) -> Iterator[tuple[str, pa.Table]]:
        if month in self.months and tags:
            for tag, rows in series_in(self.months[month]):
                if name_key(tag) in tags:
                    yield name_key(tag), rows


def _after(month: str) -> str:
    return str(np.datetime64(month) + 1)


def _tail(series: Series, start: int) -> Series:
    """The readings that bear on the hours from `start`: the last before it, and all after."""
    times, values = series
    first = max(int(np.searchsorted(times, start)) - 1, 0)
    return times[first:].copy(), values[first:].copy()
