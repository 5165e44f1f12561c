"""Raw readings: store/readings/<source>/<YYYY-MM>.parquet, by UTC month, sorted by tag and time.

A new day rewrites only its month, one tag at a time, so neither time nor memory grows with
history. `tags.json` beside the months keeps the first spelling seen of each tag.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from hashlib import sha256
from itertools import groupby, pairwise
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from connectors.readings import READINGS
from twin.plant.base import name_key
from twin.store.files import atomic, open_parquet, read_json, safe_name, write_json
from twin.store.spill import Spill

_ROW_GROUP = 500_000
_SERIES = READINGS.remove(0)  # one tag's rows
_ENCODED = _SERIES.insert(0, pa.field("tag", pa.dictionary(pa.int32(), pa.string())))


def source_folder(store: Path, source: str) -> Path:
    return store / "readings" / safe_name(source)


def month_files(store: Path, source: str) -> dict[str, Path]:
    return months_in(source_folder(store, source))


def months_in(folder: Path) -> dict[str, Path]:
    return {path.stem: path for path in sorted(folder.glob("????-??.parquet"))}


def readings_stamp(store: Path, source: str) -> str:
    """Changes whenever the source's visible readings do. Opens no file."""
    months = [(month, path.stat()) for month, path in month_files(store, source).items()]
    stamps = [(month, status.st_size, status.st_mtime_ns) for month, status in months]
    return sha256(repr(stamps).encode()).hexdigest()[:16]


def known_tags(store: Path, source: str) -> list[str]:
    return _tags_in(source_folder(store, source))


def write_readings(store: Path, source: str, batches: Iterable[pa.Table]) -> int:
    """Add readings, replacing those with the same tag and time. Returns how many were given."""
    with Writer(source_folder(store, source)) as writer:
        count = writer.add(batches)
        writer.commit()
    return count


def series_in(path: Path) -> Iterator[tuple[str, pa.Table]]:
    """A month's tags in order, each with its rows."""

    def runs() -> Iterator[tuple[str, pa.Table]]:
        with open_parquet(path, read_dictionary=["tag"]) as file:
            for group in range(file.num_row_groups):
                rows = file.read_row_group(group, use_threads=False)
                tags, rest = rows["tag"].combine_chunks(), rows.select(_SERIES.names)
                for start, end in _runs(tags.indices.to_numpy()):
                    yield tags[start].as_py(), rest.slice(start, end - start)

    for tag, pieces in groupby(runs(), key=lambda run: run[0]):
        yield tag, pa.concat_tables(rows for _, rows in pieces)


def micros_of(rows: pa.Table) -> np.ndarray:
    return rows["time"].to_numpy().view(np.int64)


class Writer:
    """Gathers readings, in memory and then on disk, until `commit` merges them into the months."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._spellings = {name_key(tag): tag for tag in _tags_in(folder)}
        self._spill = Spill(folder)
        self._pending: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
        self.pending_rows = 0

    def __enter__(self) -> "Writer":
        return self

    def __exit__(self, *_: object) -> None:
        self._spill.clear()

    def add(self, batches: Iterable[pa.Table]) -> int:
        """Take all the batches or, if they raise, none."""
        pieces, count = [], 0
        for batch in batches:
            count += len(batch)
            pieces += [(m, tag, self._spill.put(rows)) for m, tag, rows in _by_month_and_tag(batch)]
        for month, tag, ticket in pieces:
            self._spellings.setdefault(name_key(tag), tag)
            self._pending[month][name_key(tag)].append(ticket)
        self.pending_rows += count
        return count

    def commit(self) -> None:
        tags = [self._spellings[key] for key in sorted(self._spellings)]
        if tags != _tags_in(self.folder):
            write_json(self.folder / "tags.json", tags)
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(self._merge, self._pending))
        self._pending.clear()
        self._spill.clear()
        self.pending_rows = 0

    def _merge(self, month: str) -> None:
        path = self.folder / f"{month}.parquet"
        # The first change ends this search, so only a repeat of old data is read in full.
        if any(changed for _, _, changed in self._merged(month, path)):
            _write_month(path, ((tag, rows) for tag, rows, _ in self._merged(month, path)))

    def _merged(self, month: str, path: Path) -> Iterator[tuple[str, pa.Table, bool]]:
        """Each tag's rows after the merge, and whether they differ from those stored."""
        new = self._pending[month]
        stored = series_in(path) if path.exists() else ()
        both = heapq.merge(
            ((name_key(tag), tag, rows) for tag, rows in stored),
            ((key, self._spellings[key], None) for key in sorted(new)),
            key=lambda each: each[0],
        )
        for key, group in groupby(both, key=lambda each: each[0]):
            _, tag, old = next(group)
            pieces = [] if old is None else [old]
            rows = _latest(
                pa.concat_tables(pieces + [self._spill.get(t) for t in new.get(key, [])])
            )
            yield tag, rows, old is None or not rows.equals(old)


def _tags_in(folder: Path) -> list[str]:
    tags = read_json(folder / "tags.json")
    if tags is None:  # the months are the record; the list only spares reading them
        found = {tag for path in months_in(folder).values() for tag, _ in series_in(path)}
        return sorted(found, key=name_key)
    return list(tags)


def _runs(keys: np.ndarray) -> Iterator[tuple[int, int]]:
    return pairwise([0, *(np.flatnonzero(keys[1:] != keys[:-1]) + 1).tolist(), len(keys)])


def _by_month_and_tag(batch: pa.Table) -> Iterator[tuple[str, str, pa.Table]]:
    if not len(batch):
        return
    rows, times = batch.select(_SERIES.names), micros_of(batch)
    rows = rows if rows.schema == _SERIES else rows.cast(_SERIES)
    first, last = np.array([times.min(), times.max()], "datetime64[us]").astype("datetime64[M]")
    months = np.arange(first, last + 1)
    tags = batch["tag"].chunk(0) if batch["tag"].num_chunks == 1 else batch["tag"].combine_chunks()
    tags = tags.dictionary_encode()
    names = tags.dictionary.to_pylist()
    if len(names) == len(months) == 1:
        yield str(first), names[0], rows
        return
    # Spellings of one tag share a code, so that its rows stay in the order given.
    codes: dict[str, int] = {}
    kind = np.uint16 if len(names) * len(months) < 2**16 else np.int64  # 16 bits sort fastest
    alike = np.array([codes.setdefault(name_key(name), i) for i, name in enumerate(names)], kind)
    keys = alike[tags.indices.to_numpy()] * kind(len(months))
    if len(months) > 1:
        edges = months[1:].astype("datetime64[us]").view(np.int64)
        keys += np.searchsorted(edges, times, side="right").astype(kind)
    if (keys[1:] < keys[:-1]).any():
        order = np.argsort(keys, kind="stable")
        keys, rows = keys[order], rows.take(order)
    for start, end in _runs(keys):
        code, month = divmod(int(keys[start]), len(months))
        yield str(months[month]), names[code], rows.slice(start, end - start)


def _latest(rows: pa.Table) -> pa.Table:
    """In time order, keeping the last row given for each time."""
    times = micros_of(rows)
    if (times[1:] > times[:-1]).all():
        return rows
    order = np.argsort(times, kind="stable")
    return rows.take(order[np.append(np.diff(times[order]) > 0, True)])


def _write_month(path: Path, series: Iterable[tuple[str, pa.Table]]) -> None:
    with (
        atomic(path) as partial,
        pq.ParquetWriter(
            partial,
            _ENCODED,
            compression="zstd",
            use_dictionary=["tag", "value", "text"],
            column_encoding={"time": "DELTA_BINARY_PACKED"},
            write_statistics=["tag", "time"],
            write_page_checksum=True,
            store_schema=False,  # so that `tag` reads back as plain text
        ) as file,
    ):
        group: dict[str, pa.Table] = {}
        size = 0
        for tag, rows in series:
            group[tag], size = rows, size + len(rows)
            if size >= _ROW_GROUP:
                file.write_table(_tagged(group), 2 * _ROW_GROUP)
                group, size = {}, 0
        if group:
            file.write_table(_tagged(group))


def _tagged(group: dict[str, pa.Table]) -> pa.Table:
    codes = np.repeat(np.arange(len(group), dtype=np.int32), [len(rows) for rows in group.values()])
    tags = pa.DictionaryArray.from_arrays(codes, list(group), safe=False)
    return pa.concat_tables(group.values()).combine_chunks().add_column(0, "tag", tags)
