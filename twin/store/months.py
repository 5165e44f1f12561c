"""A source's month, by UTC, in two Parquet files that are sorted by tag and time.

  2024-01.parquet  the readings that count
  2024-01.origins  the loads that gave them, noted at each change; and the hidden readings, whole
Without the second, every reading belongs to the load UNKNOWN.
"""

import heapq
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache, lru_cache
from itertools import groupby
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from twin.plant.base import name_key
from twin.store.files import atomic, open_parquet, read_parquet, write_parquet
from twin.store.layers import (
    EMPTY,
    SERIES,
    Layer,
    Loads,
    Origins,
    Overlap,
    Settled,
    micros_of,
    run_starts,
    runs,
    stacked,
)
from twin.store.ledger import UNKNOWN, Replaced
from twin.store.transaction import delete_with

_ROW_GROUP = 500_000
_ENCODED = SERIES.insert(0, pa.field("tag", pa.dictionary(pa.int32(), pa.string())))
_START, _HIDDEN = 0, 1  # the kinds of row in a file of origins
Kinds = dict[int, Layer]


def months_in(folder: Path) -> dict[str, Path]:
    return {path.stem: path for path in sorted(folder.glob("????-??.parquet"))}


def months_with_rows(folder: Path) -> list[str]:
    """Those too whose rows are all hidden."""
    return sorted({*months_in(folder), *(path.stem for path in folder.glob("????-??.origins"))})


@cache
def span_of(month: str) -> tuple[int, int]:
    start, end = (np.datetime64(month) + np.arange(2)).astype("datetime64[us]").astype(np.int64)
    return int(start), int(end)


def series_in(path: Path) -> Iterator[tuple[str, pa.Table]]:
    """A month's tags in order, each with its rows."""

    def pieces() -> Iterator[tuple[str, pa.Table]]:
        with open_parquet(path, read_dictionary=["tag"]) as file:
            for group in range(file.num_row_groups):
                rows = file.read_row_group(group, use_threads=False)
                tags, rest = rows["tag"].combine_chunks(), rows.select(SERIES.names)
                for start, end in runs(tags.indices.to_numpy()):
                    yield tags[start].as_py(), rest.slice(start, end - start)

    for tag, of_tag in groupby(pieces(), key=lambda piece: piece[0]):
        yield tag, pa.concat_tables(rows for _, rows in of_tag)


def tags_in(path: Path) -> set[str]:
    with open_parquet(path, read_dictionary=["tag"]) as file:
        parts = file.read(["tag"])["tag"].chunks
    return {tag for part in parts for tag in part.dictionary.tolist()}


def layers_in(
    folder: Path, month: str, origins: Origins, more_tags: Iterable[str] = ()
) -> Iterator[tuple[str, Layer, Layer]]:
    """A month's tags and `more_tags`, in order, each with its shown and its hidden rows."""
    path, noted = folder / f"{month}.parquet", read_layers(folder / f"{month}.origins", origins)
    others = sorted([*noted, *more_tags], key=name_key)
    stored = series_in(path) if path.exists() else ()
    noted = {name_key(tag): kinds for tag, kinds in noted.items()}
    both = heapq.merge(stored, ((tag, EMPTY.rows) for tag in others), key=lambda t: name_key(t[0]))
    for key, group in groupby(both, key=lambda each: name_key(each[0])):
        tag, rows = next(group)
        kinds = noted.get(key, {})
        shown = _with_loads(rows, kinds.get(_START, EMPTY), origins) if len(rows) else EMPTY
        yield tag, shown, kinds.get(_HIDDEN, EMPTY)


def _with_loads(rows: pa.Table, starts: Layer, origins: Origins) -> Layer:
    codes = np.array([origins.code(Loads({UNKNOWN})), *starts.codes], np.int32)
    edges = np.searchsorted(micros_of(rows), micros_of(starts.rows))
    return Layer(rows, np.repeat(codes, np.diff([0, *edges, len(rows)])))


@dataclass
class MonthReport:
    """What settling a month came upon."""

    tags: set[str] = field(default_factory=set)  # that it shows
    emptied: bool = False  # whether a tag has lost its last row
    loads: set[int] = field(default_factory=set)
    replaced: list[Replaced] = field(default_factory=list)


def stage_month(
    staging: Path,
    month: str,
    settled: Callable[[], Iterator[tuple[str, Settled, bool]]],
    origins: Origins,
) -> MonthReport:
    """`settled` gives each tag's rows, and whether those shown differ from those stored."""
    noted: dict[str, Kinds] = {}
    overlaps, report = {}, MonthReport()

    def note(tag: str, rows: Settled, changed: bool) -> tuple[str, pa.Table]:
        noted[tag] = {_START: starts_of(rows.shown), _HIDDEN: rows.hidden}
        overlaps[tag] = rows.overlaps
        if len(rows.shown.codes):
            report.tags.add(tag)
        elif changed:
            report.emptied = True
        return tag, rows.shown.rows

    # The first change ends this search, so only a repeat of old data is read in full.
    for tag, rows, changed in settled():
        note(tag, rows, changed)
        if changed:
            _write_month(staging, month, (note(*each) for each in settled()))
            break
    layers = [layer for kinds in noted.values() for layer in kinds.values()]
    codes = np.unique(np.concatenate([layer.codes for layer in [EMPTY, *layers]]))
    report.loads = {load for code in codes for load in origins.sets[code]}
    if report.loads - {UNKNOWN} or any(len(kinds[_HIDDEN].codes) for kinds in noted.values()):
        write_layers(staging / f"{month}.origins", noted, origins)
    else:
        delete_with(staging, f"{month}.origins")
    report.replaced = list(_replaced(overlaps))
    return report


def _replaced(overlaps: Mapping[str, list[Overlap]]) -> Iterator[Replaced]:
    times: dict[tuple[int, int], dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for tag, found in overlaps.items():
        for each in found:
            times[each.by, each.of][tag] += each.times.tolist()
    for (by, of), by_tag in sorted(times.items()):
        tag, every = max(by_tag, key=lambda t: len(by_tag[t])), list(by_tag.values())
        span = min(map(min, every)), max(map(max, every))
        yield Replaced(by, of, sum(map(len, every)), tag, len(by_tag[tag]), *span)


def starts_of(shown: Layer) -> Layer:
    """The times from which on the loads are others."""
    starts = run_starts(shown.codes)
    if len(starts) == 1:
        return Layer(_blank_row(shown.rows["time"][0].value), shown.codes[:1].copy())
    return Layer(_blank_rows(micros_of(shown.rows)[starts]), shown.codes[starts])


def _blank_rows(times: np.ndarray) -> pa.Table:
    blanks = [pa.nulls(len(times), each.type) for each in SERIES.remove(0)]
    return pa.table([pa.array(times, SERIES[0].type), *blanks], schema=SERIES)


@lru_cache(16)
def _blank_row(time: int) -> pa.Table:
    """Most tags of a month have one load, and begin together."""
    return _blank_rows(np.array([time]))


def write_origins(staging: Path, month: str, shown: Mapping[str, Layer], origins: Origins) -> None:
    """For a month that hides nothing."""
    noted = {tag: {_START: starts_of(layer)} for tag, layer in shown.items()}
    write_layers(staging / f"{month}.origins", noted, origins)


def write_layers(path: Path, layers: Mapping[str, Kinds], origins: Origins) -> None:
    """Rows by tag and by a number for their kind, each with its loads as in "3 4 7"."""
    parts = [(tag, kind, each) for tag, kinds in layers.items() for kind, each in kinds.items()]
    tags, kinds, each = zip(*parts, strict=True)
    (rows, codes), lengths = stacked(each), [len(layer.codes) for layer in each]
    used, index = np.unique(codes, return_inverse=True)
    spelt = [" ".join(map(str, sorted(origins.sets[code]))) for code in used]
    names, named = np.unique(tags, return_inverse=True)
    columns = {
        "tag": _words(np.repeat(named, lengths), names.tolist()),
        "kind": np.repeat(np.array(kinds, np.int8), lengths),
        "loads": _words(index, spelt),
    }
    write_parquet(
        path,
        pa.table(columns | dict(zip(SERIES.names, rows.combine_chunks().columns, strict=True))),
        use_dictionary=["tag", "loads", "value", "text"],
        column_encoding={"time": "DELTA_BINARY_PACKED"},
        write_statistics=False,
        store_schema=False,
    )


def read_layers(path: Path, origins: Origins) -> dict[str, Kinds]:
    if not path.exists():
        return {}
    table = read_parquet(path, read_dictionary=["tag", "loads"])
    tags, loads = (table[name].combine_chunks() for name in ("tag", "loads"))
    known = [origins.code(Loads(map(int, text.split()))) for text in loads.dictionary.tolist()]
    codes, kinds = np.array(known, np.int32)[loads.indices.to_numpy()], table["kind"].to_numpy()
    rows, found = table.select(SERIES.names), defaultdict[str, Kinds](dict)
    for start, end in runs(tags.indices.to_numpy().astype(np.int64) << 8 | kinds):
        found[tags[start].as_py()][int(kinds[start])] = Layer(rows[start:end], codes[start:end])
    return dict(found)


def _write_month(staging: Path, month: str, series: Iterable[tuple[str, pa.Table]]) -> None:
    path, total = staging / f"{month}.parquet", 0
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
            if len(rows):
                group[tag], size, total = rows, size + len(rows), total + len(rows)
            if size >= _ROW_GROUP:
                file.write_table(_tagged(group), 2 * _ROW_GROUP)
                group, size = {}, 0
        if group:
            file.write_table(_tagged(group))
    if not total:
        path.unlink()
        delete_with(staging, path.name)


def _tagged(group: dict[str, pa.Table]) -> pa.Table:
    codes = np.repeat(np.arange(len(group), dtype=np.int32), [len(rows) for rows in group.values()])
    rows = pa.concat_tables(group.values()).combine_chunks()
    return rows.add_column(0, "tag", _words(codes, list(group)))


def _words(codes: np.ndarray, words: list[str]) -> pa.Array:
    codes = codes.astype(np.int32, copy=False)
    return pa.DictionaryArray.from_arrays(codes, pa.array(words, pa.string()), safe=False)
