"""Raw readings: store/readings/<source>/, a month to a file, with the ledger of their loads.

A new day rewrites only its month, one tag at a time, so neither time nor memory grows with
history. `tags.json` beside the months keeps the first spelling seen of each tag, and
`interpolated.json` the tags whose historian joins their readings by straight lines.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from hashlib import sha256
from pathlib import Path
from typing import Self

import numpy as np
import pyarrow as pa

from twin.errors import UserError
from twin.plant.base import name_key
from twin.store.files import read_json, safe_name, write_json
from twin.store.layers import (
    EMPTY,
    SERIES,
    Loads,
    Origins,
    Settled,
    last_of_each_time,
    micros_of,
    runs,
    settle,
)
from twin.store.ledger import LEDGER, UNKNOWN, Ledger, Load
from twin.store.months import (
    MonthReport,
    layers_in,
    months_in,
    months_with_rows,
    span_of,
    stage_month,
    tags_in,
)
from twin.store.spill import Spill
from twin.store.transaction import as_staged, finish_transaction, transaction

_TAGS = "tags.json"
_INTERPOLATED = "interpolated.json"
_SLACK = 2 * 3_600_000_000  # a span that was moved to another zone may be out by a clock change


def source_folder(store: Path, source: str) -> Path:
    return store / "readings" / safe_name(source)


def month_files(store: Path, source: str) -> dict[str, Path]:
    return months_in(source_folder(store, source))


def readings_stamp(store: Path, source: str) -> str:
    """Changes whenever the source's visible readings do, or what lies between them."""
    months = [(month, path.stat()) for month, path in month_files(store, source).items()]
    stamps = [(month, status.st_size, status.st_mtime_ns) for month, status in months]
    return sha256(repr(stamps + interpolated_tags(store, source)).encode()).hexdigest()[:16]


def known_tags(store: Path, source: str) -> list[str]:
    return _tags_of(source_folder(store, source))


def interpolated_tags(store: Path, source: str) -> list[str]:
    """As `name_key` spells them."""
    return read_json(source_folder(store, source) / _INTERPOLATED, [])


def note_interpolated(store: Path, source: str, linear: Mapping[str, bool]) -> None:
    """Keep what the historian says of these tags. What it once said of others stands."""
    before = interpolated_tags(store, source)
    said = dict.fromkeys(before, True) | {name_key(tag): each for tag, each in linear.items()}
    if (now := sorted(tag for tag in said if said[tag])) != before:
        write_json(source_folder(store, source) / _INTERPOLATED, now)


def write_readings(
    store: Path, source: str, batches: Iterable[pa.Table], zone: str | None = None
) -> int:
    """Add a live source's readings, hiding those with the same tag and time. Returns their number.

    Give `zone` if their times were read off its wall clock.
    """
    with Writer(source_folder(store, source)) as writer:
        ledger, wall_clock = writer.ledger, zone is not None
        number = next(reversed(ledger.in_order()), None)
        if number is None or ledger.loads[number].names:
            number = ledger.add(Load(saved=ledger.after_all())) if ledger.loads else UNKNOWN
            ledger.loads.setdefault(number, Load()).wall_clock = wall_clock
        elif ledger.loads[number].wall_clock != wall_clock:
            number = ledger.add(Load(saved=ledger.after_all(), wall_clock=wall_clock))
        ledger.zone = zone or ledger.zone
        count = writer.add(batches, number)
        writer.commit()
    return count


def open_ledger(folder: Path) -> Ledger:
    """For the holder of the lock. The loads of a month that is not as it was left are due again."""
    finish_transaction(folder)
    if not (folder / LEDGER).exists() and any(folder.glob("????-??.origins")):
        raise UserError(
            f"{folder / LEDGER} is missing. Restore it from a backup; or delete the .origins files "
            "beside it, which keeps the readings but not where they came from or what they hide."
        )
    ledger = Ledger.read(folder)
    sizes = {month: path.stat().st_size for month, path in months_in(folder).items()}
    for month, _ in ledger.month_sizes.items() - sizes.items():
        for load in ledger.loads.values():
            if _reaches(load, month):
                load.zone = ""
    return ledger


def ranks_of(ledger: Ledger) -> dict[int, int | None]:
    ranks = {number: rank for rank, number in enumerate(ledger.in_order(), 1)}
    return {number: ranks.get(number) for number in ledger.loads}


def stage_ledger(staging: Path, ledger: Ledger, reports: Mapping[str, MonthReport]) -> None:
    """End a transaction, with the ledger and the list of tags as its months leave them."""
    folder = staging.parent
    staged = {m: as_staged(staging, f"{m}.parquet") for m in sorted({*months_in(folder), *reports})}
    months = {month: path for month, path in staged.items() if path}
    known = _tags_of(folder)
    tags = {*known, *(tag for report in reports.values() for tag in report.tags)}
    if any(report.emptied for report in reports.values()):
        tags = {tag for path in months.values() for tag in tags_in(path)}
    listed = list({name_key(tag): tag for tag in sorted(tags, key=name_key)}.values())
    if listed != known or (listed and not (folder / _TAGS).exists()):
        write_json(staging / _TAGS, listed)
    replaced = ledger.replaced | {month: report.replaced for month, report in reports.items()}
    ledger.replaced = {month: found for month, found in replaced.items() if found}
    ledger.month_sizes = {month: path.stat().st_size for month, path in months.items()}
    ledger.write(staging)


class Writer:
    """Gathers readings, in memory and then on disk, until `commit` merges them into the months.

    That also saves `ledger`, and shows or hides readings as any change to its loads requires.
    """

    def __init__(self, folder: Path) -> None:
        self.folder, self.ledger = folder, open_ledger(folder)
        self._spellings = {name_key(tag): tag for tag in _tags_of(folder)}
        self._spill = Spill(folder)
        self._start_afresh()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._spill.clear()

    def add(self, batches: Iterable[pa.Table], load: int) -> int:
        """Take all the batches or, if they raise, none."""
        pieces, count = [], 0
        for batch in batches:
            count += len(batch)
            pieces += [(m, tag, self._spill.put(rows)) for m, tag, rows in _by_month_and_tag(batch)]
        for month, tag, ticket in pieces:
            key = name_key(tag)
            self._spellings.setdefault(key, tag)
            self._pending[month][key].setdefault(load, []).append(ticket)
        self.pending_rows += count
        return count

    def supersede(self, old: int, new: int, misread_alike: Collection[int] = ()) -> None:
        """`new` is the file of `old`, read again. Rows that it no longer gives are dropped, also
        from the loads `misread_alike`. A load that was guessed at loses only the times of `new`."""
        self._due.append(self.ledger.loads[old])
        if self.ledger.loads[old].guessed:
            self.ledger.loads[old].digest = ""
            self._guesses[new] = old
        else:
            del self.ledger.loads[old]
            self._heirs[old] = new, misread_alike

    def commit(self) -> None:
        ledger = self.ledger
        due = self._due + [
            load
            for number, load in ledger.loads.items()
            if self._standing.get(number) not in (None, (load.saved, load.forgotten))
        ]
        stored = months_with_rows(self.folder) if due else []
        months = sorted({*self._pending, *(m for m in stored if any(_reaches(d, m) for d in due))})
        if months or ledger.text() != self._text:
            with transaction(self.folder) as staging, ThreadPoolExecutor(2) as pool:
                merge = partial(self._merge, staging, ranks_of(ledger), self._reviser())
                reports = dict(zip(months, pool.map(merge, months), strict=True))
                in_use = {number for report in reports.values() for number in report.loads}
                for number in set(self._guesses.values()) - in_use:
                    del ledger.loads[number]
                stage_ledger(staging, ledger, reports)
            self._start_afresh()

    def _start_afresh(self) -> None:
        self._spill.clear()
        self.pending_rows = 0
        self._pending: dict[str, dict[str, dict[int, list[int]]]]  # by month, tag and load
        self._pending = defaultdict(lambda: defaultdict(dict))
        self._due: list[Load] = []
        self._guesses: dict[int, int] = {}
        self._heirs: dict[int, tuple[int, Collection[int]]] = {}
        self._standing = {n: (load.saved, load.forgotten) for n, load in self.ledger.loads.items()}
        self._text = self.ledger.text()

    def _reviser(self) -> Callable[[Loads], Loads]:
        # What a guessed load is left with was some other file's, which may yet claim it.
        unclaimed = {n for n, load in self.ledger.loads.items() if load.guessed and not load.digest}

        @cache
        def revise(loads: Loads) -> Loads:
            for old in loads & self._heirs.keys():
                new, misread_alike = self._heirs[old]
                loads = loads.difference([old], () if new in loads else misread_alike)
            return loads - unclaimed or loads

        return revise

    def _merge(
        self,
        staging: Path,
        ranks: Mapping[int, int | None],
        revise: Callable[[Loads], Loads],
        month: str,
    ) -> MonthReport:
        origins, new = Origins(ranks), self._pending.get(month, {})

        def settled() -> Iterator[tuple[str, Settled, bool]]:
            new_tags = [self._spellings[key] for key in new]
            for tag, shown, hidden in layers_in(self.folder, month, origins, new_tags):
                stored, added = [hidden, shown], []
                for load, tickets in new.get(name_key(tag), {}).items():
                    rows = last_of_each_time(pa.concat_tables(map(self._spill.get, tickets)))
                    added.append(origins.layer(rows, Loads({load})))
                    if load in self._guesses:
                        guess, times = Loads({self._guesses[load]}), micros_of(rows)
                        stored = [origins.without(layer, guess, times) for layer in stored]
                layers = [layer for layer in stored + added if len(layer.codes)]
                if len(layers) == len(added) == 1 and origins.rank(load) >= 0:  # nothing to hide
                    yield tag, Settled(added[0], EMPTY, []), True
                    continue
                after = settle(stored + added, origins, revise)
                yield tag, after, not after.shown.rows.equals(shown.rows)

        return stage_month(staging, month, settled, origins)


def _reaches(load: Load, month: str) -> bool:
    start, end = span_of(month)
    return load.first <= load.last and load.first - _SLACK < end and start <= load.last + _SLACK


def _tags_of(folder: Path) -> list[str]:
    tags = read_json(folder / _TAGS)
    if tags is None:  # the months are the record; the list only spares reading them
        found = {tag for path in months_in(folder).values() for tag in tags_in(path)}
        return sorted(found, key=name_key)
    return list(tags)


def _by_month_and_tag(batch: pa.Table) -> Iterator[tuple[str, str, pa.Table]]:
    if not len(batch):
        return
    rows, times = batch.select(SERIES.names), micros_of(batch)
    rows = rows if rows.schema == SERIES else rows.cast(SERIES)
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
    for start, end in runs(keys):
        code, month = divmod(int(keys[start]), len(months))
        yield str(months[month]), names[code], rows.slice(start, end - start)
