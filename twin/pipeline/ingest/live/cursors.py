"""How far each tag of a source has been read."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from time import monotonic
from typing import Self

import pyarrow as pa

from twin.plant.base import name_key
from twin.store.files import DamagedFileError, read_json, safe_name, write_json
from twin.store.readings import month_files, write_readings

SAVE_ROWS = 1_000_000
SAVE_SECONDS = 120


class Cursors:
    """Each tag's newest stored time, valid while its `origin` stays the same.

    An origin stands for the settings that decide what is read, so changing them reads it all
    again. A tag that was asked for and has given nothing has the time None.
    """

    def __init__(self, store: Path, source: str) -> None:
        self._store, self._source = store, source
        self._path = store / "cursors" / f"{safe_name(source)}.json"
        self._tags: dict[str, tuple[str, datetime | None]] = {}
        lost = []
        # Without cursors everything is read again, which mends a damaged file of them.
        with suppress(DamagedFileError, AttributeError, KeyError, TypeError, ValueError):
            saved = read_json(self._path, {"tags": {}, "month_bytes": {}})
            now = self._month_bytes()
            lost = [m for m, size in saved["month_bytes"].items() if now.get(m, 0) < size]
            self._tags = {
                tag: (origin, newest and datetime.fromisoformat(newest))
                for tag, (origin, newest) in saved["tags"].items()
            }
        if lost:  # a month that was deleted, or restored from an older backup, is fetched again
            self.rewind(datetime.strptime(min(lost), "%Y-%m").replace(tzinfo=UTC))

    def newest(self, tag: str, origin: str) -> datetime | None:
        valid_for, time = self._tags.get(name_key(tag), (origin, None))
        return time if valid_for == origin else None

    def all(self, origin: str) -> dict[str, datetime | None]:
        return {tag: time for tag, (valid_for, time) in self._tags.items() if valid_for == origin}

    def origins(self) -> set[str]:
        return {origin for origin, _ in self._tags.values()}

    def advance(self, tag: str, origin: str, newest: datetime) -> None:
        self._tags[name_key(tag)] = origin, max(newest, self.newest(tag, origin) or newest)

    def rewind(self, to: datetime) -> None:
        self._tags = {tag: (origin, t and min(t, to)) for tag, (origin, t) in self._tags.items()}

    def start_again(self, new_tags: Iterable[str], origin: str) -> None:
        """Forget how far any tag has come, and note that `new_tags` are being asked for."""
        self._tags = dict.fromkeys([*self.all(origin), *map(name_key, new_tags)], (origin, None))

    def save(self) -> None:
        write_json(self._path, {"tags": self._tags, "month_bytes": self._month_bytes()})

    def _month_bytes(self) -> dict[str, int]:
        months = month_files(self._store, self._source)
        return {month: path.stat().st_size for month, path in months.items()}


class Saver:
    """Gathers readings, and now and then stores them and moves the cursors.

    Leaving the block saves too, so a read that fails keeps what it got.
    """

    def __init__(self, store: Path, source: str) -> None:
        self.cursors, self.rows = Cursors(store, source), 0
        self._store, self._source = store, source
        self.zone: str | None = None  # if the readings' times were read off its wall clock
        self._tables: list[pa.Table] = []
        self._moves: list[tuple[str, str, datetime]] = []
        self._waiting_rows, self._saved_at = 0, monotonic()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._save()

    def add(self, readings: pa.Table, origin: str, newest: Mapping[str, datetime]) -> None:
        if readings.num_rows or newest:
            self._tables.append(readings)
        self._moves += [(tag, origin, time) for tag, time in newest.items()]
        self._waiting_rows += readings.num_rows
        if self._waiting_rows >= SAVE_ROWS or monotonic() - self._saved_at > SAVE_SECONDS:
            self._save()

    def _save(self) -> None:
        tables, moves, self._tables, self._moves = self._tables, self._moves, [], []
        if tables:
            write_readings(self._store, self._source, [pa.concat_tables(tables)], self.zone)
            for move in moves:
                self.cursors.advance(*move)
            self.cursors.save()
        self.rows += self._waiting_rows
        self._waiting_rows, self._saved_at = 0, monotonic()
