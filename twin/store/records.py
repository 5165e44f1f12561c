"""Work orders or weighings, as each load gave them: store/records/<source>.<kind>/.

rows-<shape>.parquet  every distinct row once, however many exports repeat it
load-<n>.parquet      which of those a load holds, and on which line of which file
current.parquet       the rows that stand, which spares joining all the loads again
"""

import json
from collections.abc import Callable, Collection, Iterable
from hashlib import sha256
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from twin.store.files import read_parquet, safe_name, write_parquet
from twin.store.ledger import Ledger
from twin.store.transaction import delete_with, transaction

Join = Callable[[pd.DataFrame, pd.DataFrame], pd.DataFrame]
_PLACE = ["file", "line"]
_CURRENT = "current.parquet"


def records_folder(store: Path, source: str, kind: str) -> Path:
    return store / "records" / f"{safe_name(source)}.{kind}"


class RecordArchive:
    """Changes, to `ledger` too, stay in memory until `commit`."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.ledger = folder, Ledger.read(folder)
        self._text = self.ledger.text()
        self._frames: dict[str, pd.DataFrame | None] = {}
        self._changed: set[str] = set()
        self._joined: str | None = None

    def add(self, rows: pd.DataFrame, load: int) -> None:
        if rows.empty:
            return
        content = rows.drop(columns=_PLACE).reset_index(drop=True)
        shape = sha256(repr(list(content.columns)).encode()).hexdigest()[:8]
        pool = self._frame(f"rows-{shape}.parquet")
        pool = pd.DataFrame(columns=["hash"]) if pool is None else pool
        content["hash"] = _hashes(content)
        new = content[~content["hash"].isin(pool["hash"])].drop_duplicates("hash")
        if len(new):
            pool = pd.concat([pool, new] if len(pool) else [new], ignore_index=True)
            self._set(f"rows-{shape}.parquet", pool)
        held = rows[_PLACE].assign(row=pd.Index(pool["hash"]).get_indexer(content["hash"]))
        self._set(_name(load), held.assign(shape=shape).reset_index(drop=True))

    def supersede(self, old: int, new: int, misread_alike: Collection[int] = ()) -> None:
        """`new` is the file of `old`, read again. Rows that it no longer gives are dropped, also
        from the loads `misread_alike`."""
        wrong = self._keys(old).difference(self._keys(new))
        for load in misread_alike if len(wrong) else ():
            held, is_wrong = self._frame(_name(load)), self._keys(load).isin(wrong)
            if held is not None and is_wrong.any():
                self._set(_name(load), None if is_wrong.all() else held[~is_wrong])
        self._set(_name(old), None)
        del self.ledger.loads[old]

    def holds(self, load: int, rows: pd.DataFrame) -> bool:
        held = self._rows_of(load)
        if held is None or set(held) != set(rows):
            return held is None and rows.empty
        return np.array_equal(_hashes(held[list(rows)]), _hashes(rows))

    def joined(
        self, loads: Iterable[int], join: Join, onto: pd.DataFrame | None = None
    ) -> pd.DataFrame:
        """These loads, joined in turn, each row with its `origin` and `saved`."""
        rows = pd.DataFrame() if onto is None else onto
        for number in loads:
            if (new := self._rows_of(number)) is not None:
                load = self.ledger.loads[number]
                new = new.assign(origin=load.file, saved=load.saved)
                rows = join(rows if len(rows) else new[:0], new).reset_index(drop=True)
        return rows

    def current(self, join: Join, revision: int) -> pd.DataFrame:
        """The loads that count, joined oldest first."""
        loads = [[n, self.ledger.loads[n].saved] for n in self.ledger.in_order()]
        rows, done = pd.DataFrame(), 0
        if (self.folder / _CURRENT).exists():
            table = read_parquet(self.folder / _CURRENT)
            joined_by, joined = json.loads(table.schema.metadata[b"joined"])
            if joined_by == revision and joined == loads[: len(joined)]:
                rows, done = table.to_pandas(), len(joined)
            if done == len(joined) == len(loads):
                return rows
        rows = self.joined((number for number, _ in loads[done:]), join, rows)
        if loads or (self.folder / _CURRENT).exists():
            self._set(_CURRENT, rows)
            self._joined = json.dumps([revision, loads])
        return rows

    def commit(self) -> None:
        if not self._changed and self.ledger.text() == self._text:
            return
        with transaction(self.folder) as staging:
            for name in self._changed:
                if (frame := self._frames[name]) is None:
                    delete_with(staging, name)
                    continue
                table = pa.Table.from_pandas(frame, preserve_index=False)
                table = table.replace_schema_metadata(
                    {"joined": self._joined} if name == _CURRENT else None
                )
                steps = dict.fromkeys({"row", "line"} & set(frame), "DELTA_BINARY_PACKED")
                words = [column for column in frame if column not in steps]
                write_parquet(staging / name, table, column_encoding=steps, use_dictionary=words)
            self.ledger.write(staging)
        self._changed.clear()
        self._text = self.ledger.text()

    def _rows_of(self, load: int) -> pd.DataFrame | None:
        held = self._frame(_name(load))
        if held is None:
            return None
        pool = self._frame(f"rows-{held['shape'].iloc[0]}.parquet", needed=True)
        assert pool is not None
        rows = pool.iloc[held["row"].to_numpy()].drop(columns="hash").reset_index(drop=True)
        return rows.join(held[_PLACE].reset_index(drop=True))

    def _keys(self, load: int) -> pd.Index:
        held = self._frame(_name(load))
        if held is None:
            return pd.Index(np.zeros(0, np.int64))
        return pd.Index(held["row"] + (int(held["shape"].iloc[0], 16) << 30))

    def _frame(self, name: str, needed: bool = False) -> pd.DataFrame | None:
        if name not in self._frames:
            there = needed or (self.folder / name).exists()
            self._frames[name] = read_parquet(self.folder / name).to_pandas() if there else None
        return self._frames[name]

    def _set(self, name: str, frame: pd.DataFrame | None) -> None:
        self._frames[name] = frame
        self._changed.add(name)


def _hashes(rows: pd.DataFrame) -> np.ndarray:
    return pd.util.hash_pandas_object(rows, index=False).to_numpy()


def _name(load: int) -> str:
    return f"load-{load}.parquet"
