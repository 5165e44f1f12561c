"""What one file holds, read as a source would read it, without storing anything."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from connectors.exports import Export
from connectors.work_orders import with_every_column
from twin.pipeline.ingest.ledger import options_of
from twin.pipeline.ingest.records import Kept, Kind, parsed, records_in
from twin.pipeline.ingest.work_orders import in_plant_terms
from twin.pipeline.job import Job
from twin.plant.base import name_key
from twin.plant.sources import FileSource, WorkOrderSource

# By a source's kind: what its rows are called, and how they are read.
_RECORDS = {
    "work_orders": ("work order", "work_orders:WORK_ORDERS"),
    "inspections": ("weighing", "inspections:INSPECTIONS"),
    "lab": ("lab result", "lab:LAB"),
    "probing": ("probe reading", "probing:PROBING"),
}
_SLACK = pd.Timedelta(hours=2)  # a reading may be stamped with the end of its hour
Order = Callable[[], str | None]  # gives the order of day and month that other files prove


@dataclass(frozen=True)
class Contents:
    """`own` counts the rows of the plant's tags or assets, and `future` those ahead of the clock.
    Two readings of one file are equal only if they give the same times and values."""

    noun: str
    rows: int
    own: int
    future: int
    first: pd.Timestamp | None
    last: pd.Timestamp | None
    total: float = 0.0
    units: Mapping[str, str | None] = field(default_factory=dict)  # by tag
    set_aside: int = field(default=0, compare=False)

    def joined(self, other: "Contents") -> "Contents":
        """With the other's times as well."""
        ends = [end for end in (self.first, self.last, other.first, other.last) if end]
        first, last = min(ends, default=None), max(ends, default=None)
        return replace(self, first=first, last=last, future=self.future + other.future)

    @property
    def span(self) -> str:
        ends = (f"{each.day} {each:%b %Y}" for each in (self.first, self.last) if each)
        return " to ".join(dict.fromkeys(ends))


@dataclass(frozen=True)
class SourceFile:
    """`name` is what messages call it."""

    job: Job
    source: Any
    name: str
    path: Path

    def read(self, settings: Mapping[str, Any] = {}, order: Order = lambda: None) -> Contents:
        """With `settings` in place of the source's own. Raises SourceError."""
        source = self.source.model_copy(update=settings)
        read = self._readings if isinstance(source, FileSource) else self._records
        return read(source, order)

    def own_date_order(self) -> str | None:
        """The order of day and month that its dates prove. Raises SourceError."""
        options = options_of(self.job, self.source.model_copy(update={"date_order": None}))
        if isinstance(self.source, FileSource):
            return Export(self.path, self.name, options).own_date_order()
        kind = _kind_of(self.source)
        return records_in(kind, self.path, options, self.name, lambda: None).date_order(kind.times)

    def _readings(self, source: FileSource, order: Order) -> Contents:
        export = Export(self.path, self.name, options_of(self.job, source), order)
        used, ahead = set(map(name_key, self.job.plant.tags)), pd.Timestamp.now("UTC") + _SLACK
        rows, own, future, total = 0, 0, 0, 0.0
        for batch in export.batches():
            counts = batch["tag"].value_counts().to_pylist()
            own += sum(each["counts"] for each in counts if name_key(each["values"]) in used)
            future += pc.sum(pc.greater(batch["time"], pa.scalar(ahead)), min_count=0).as_py()
            rows, total = rows + len(batch), total + pc.sum(batch["value"], min_count=0).as_py()
        tally, zone = export.tally, self.job.plant.timezone
        first, last = (
            pd.Timestamp(end, unit="us", tz=zone) if rows else None
            for end in (tally.first, tally.last)
        )
        found = rows, own, future, first, last, total
        return Contents("reading", *found, tally.units, tally.set_aside_count)

    def _records(self, source: Any, order: Order) -> Contents:
        kind, options = _kind_of(source), options_of(self.job, source)
        records = records_in(kind, self.path, options, self.name, order)
        kept, noun = Kept(parsed(records, kind), options.timezone), _RECORDS[source.kind][0]
        if kept.rows.empty:
            return Contents(noun, 0, 0, 0, None, None)
        if isinstance(source, WorkOrderSource):
            kept.rows = with_every_column(kept.rows)
            orders = in_plant_terms(self.job, source, kept)
            times, own = orders["started"], int(orders["listed"].sum())
            done = times[orders["done"]]  # planned work lies rightly in the future
        else:
            times = done = kept.instants(kind.times[0])
            own = len(times)
        future = int((done > pd.Timestamp.now("UTC") + _SLACK).sum())
        known = times.dropna().dt.tz_convert(self.job.plant.timezone)
        first, last = (known.min(), known.max()) if len(known) else (None, None)
        total = float(kept.rows.select_dtypes("float").sum().sum())
        return Contents(
            noun, len(times), own, future, first, last, total, {}, len(records.set_aside)
        )


def _kind_of(source: Any) -> Kind:
    return resolve_name(f"twin.pipeline.ingest.{_RECORDS[source.kind][1]}")
