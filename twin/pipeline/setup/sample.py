"""A few thousand moments from exports of any length: enough to guess by and to plot."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from connectors.errors import SourceError
from connectors.exports import Export, Options, Undecided
from connectors.exports.file_names import telling_part, train_named
from connectors.exports.headings import is_train
from twin.guess import Column
from twin.plant.base import name_key

MOST_MOMENTS = 4000
_MINUTE = 60_000_000


@dataclass
class ExportSample:
    """`chosen` has each setting that the files left open: the value taken, and why it is open."""

    columns: list[Column] = field(default_factory=list)
    chosen: dict[str, tuple[str, str]] = field(default_factory=dict)
    unreadable: dict[str, str] = field(default_factory=dict)


def sample_exports(
    paths: Mapping[str, Path], options_of: Callable[[str], Options], is_new: bool = False
) -> ExportSample:
    """`paths` and their options are by the name that messages give them.

    Of a plant that `is_new`, files with the same tags may prove to be of different trains.
    """
    sample, rivals = _sampled(paths, options_of, is_new)
    if rivals and (part := telling_part(*rivals)):
        sample, _ = _sampled(paths, lambda name: replace(options_of(name), train_by=part), False)
        names = [train_named(name, part) or "" for name in rivals]
        why = f"{' and '.join(names)} have the same tags but other readings, so each is a train"
        sample.chosen["train_by"] = part, "" if all(map(is_train, names)) else why
    return sample


def _sampled(
    paths: Mapping[str, Path], options_of: Callable[[str], Options], is_new: bool
) -> tuple[ExportSample, tuple[str, str] | None]:
    """With the first two files that seem to be of different trains."""

    @cache
    def order() -> str | None:
        orders = (_own_order(name, path, options_of(name)) for name, path in paths.items())
        return next(filter(None, orders), None)

    sample, moments = ExportSample(), _Moments(is_new)
    for name, path in paths.items():
        try:
            taken = {key: value for key, (value, _) in sample.chosen.items()}
            export = Export(path, name, _with(options_of(name), taken), order)
            sample.chosen |= _read(export, moments.add_file)
        except SourceError as error:
            sample.unreadable[name] = str(error)
    sample.columns = moments.columns()
    return sample, moments.rivals


def _own_order(name: str, path: Path, options: Options) -> str | None:
    try:
        return Export(path, name, options).own_date_order()
    except SourceError:
        return None


def _with(options: Options, values: dict[str, Any]) -> Options:
    return replace(options, **values)


def _read(export: Export, take: Callable[[Export], None]) -> dict[str, tuple[str, str]]:
    """Where a file can be read in several ways, take the likeliest, and say which."""
    chosen: dict[str, tuple[str, str]] = {}
    while True:
        try:
            take(export)
        except Undecided as doubt:
            if not doubt.choices or getattr(export.options, doubt.setting):
                raise
            chosen[doubt.setting] = doubt.choices[0], str(doubt)
            export.options = _with(export.options, {doubt.setting: doubt.choices[0]})
        else:
            return chosen


class _Moments:
    """Each tag's last good reading in each slot of time. Slots widen as they grow many."""

    def __init__(self, seeks_rivals: bool) -> None:
        self.slot = _MINUTE
        self.seeks_rivals = seeks_rivals
        self.rivals: tuple[str, str] | None = None
        self.files: list[str] = []
        self.named_by_file: set[str] = set()
        self.rows: pd.DataFrame | None = None
        self.numbers: dict[str, int] = {}
        self.tags: dict[str, tuple[str, str | None]] = {}

    def add_file(self, export: Export) -> None:
        """A file that fails part of the way leaves nothing behind."""
        rows = None
        for batch in export.batches():
            rows = self._thinned([rows, self._frame(batch.filter(batch["good"]))])
        if rows is not None:
            if self.seeks_rivals and not self.rivals:
                self.rivals = self._rival_of(export.place, rows)
            self.rows = self._thinned([self.rows, rows.assign(file=len(self.files))])
            self.files.append(export.place)
        if export.options.train_by:
            self.named_by_file |= export.tally.units.keys()
        for tag, unit in export.tally.units.items():
            name, known = self.tags.get(name_key(tag), (tag, None))
            self.tags[name_key(tag)] = name, known or unit

    def _rival_of(self, name: str, rows: pd.DataFrame) -> tuple[str, str] | None:
        for number, others in self.rows.groupby("file") if self.rows is not None else ():
            other = self.files[int(str(number))]
            if not (part := telling_part(other, name)):
                continue
            tags = set(rows["tag"].unique())
            is_alike = 2 * len(tags.intersection(others["tag"].unique())) > len(tags) > 2
            named = all(is_train(train_named(each, part) or "") for each in (other, name))
            if is_alike and (named or _disagree(rows, others)):
                return other, name
        return None

    def _frame(self, batch: pa.Table) -> pd.DataFrame:
        tags = batch["tag"].to_pandas().astype("category").cat
        keys = map(name_key, tags.categories)
        numbers = np.array([self.numbers.setdefault(key, len(self.numbers)) for key in keys], int)
        frame = batch.select(["value", "text"]).to_pandas()
        return frame.assign(tag=numbers[tags.codes], time=batch["time"].cast(pa.int64()).to_numpy())

    def _thinned(self, parts: Iterable[pd.DataFrame | None]) -> pd.DataFrame:
        rows = pd.concat(parts, ignore_index=True).sort_values("time", kind="stable")
        times = rows["time"].unique()
        while len(np.unique(times // self.slot)) > MOST_MOMENTS:
            self.slot *= 2
        rows["slot"] = rows["time"] // self.slot
        return rows.drop_duplicates(["tag", "slot"], keep="last")

    def columns(self) -> list[Column]:
        if self.rows is None:
            return [Column(tag, unit) for tag, unit in self.tags.values()]
        rows = self._thinned([self.rows])
        slots, rows["row"] = np.unique(rows["slot"], return_inverse=True)
        by_tag = dict(list(rows.groupby("tag")))
        columns = [
            _column(tag, unit, by_tag.get(self.numbers.get(key), rows[:0]), len(slots))
            for key, (tag, unit) in self.tags.items()
        ]
        # A file with tags of its own, such as the feed's, is no train's.
        parts = {tag: tag.partition(".") for tag in self.named_by_file}
        counts = Counter(name_key(rest) for _, _, rest in parts.values())
        trains = {train for train, _, rest in parts.values() if counts[name_key(rest)] > 1}
        named = {tag: train for tag, (train, _, _) in parts.items() if train in trains}
        return [replace(column, train=named.get(column.tag)) for column in columns]


def _disagree(one: pd.DataFrame, other: pd.DataFrame) -> bool:
    """Whether two files cover mostly the same days, with other readings."""
    start, end = (max(one.time.min(), other.time.min()), min(one.time.max(), other.time.max()))
    if 2 * (end - start) <= min(np.ptp(one["time"]), np.ptp(other["time"])):
        return False
    both = one.merge(other, on=["tag", "time"]).dropna(subset=["value_x", "value_y"])
    if len(both):
        return bool(np.isclose(both["value_x"], both["value_y"], rtol=1e-3).mean() < 0.5)
    ours, theirs = (
        each[each["time"].between(start, end)].groupby("tag")["value"].median()
        for each in (one, other)
    )
    return bool((abs(ours / theirs - 1) > 0.03).sum() > 1)


def _column(tag: str, unit: str | None, own: pd.DataFrame, length: int) -> Column:
    """A tag with few readings is taken to be logged when it changes, so each one is held."""
    rows = own["row"].to_numpy()
    source = np.full(length, -1)
    source[rows] = np.arange(len(rows))
    if len(rows) and len(rows) < 0.6 * (rows[-1] + 1 - rows[0]):
        source[: rows[-1]] = np.maximum.accumulate(source[: rows[-1]])
    words = np.append(own["text"].fillna("").to_numpy(object), "")[source]
    values = np.append(own["value"].to_numpy(float), np.nan)[source]
    return Column(tag, unit, values, words if words.any() else None)
