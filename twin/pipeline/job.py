"""What a step is given, and what it gives back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from twin.findings.finding import Finding
from twin.plant import Plant, load_plant
from twin.stats.checkpoints import Checkpoints
from twin.store.layout import STORE, check_format
from twin.store.results import read_results
from twin.store.schema import to_frame
from twin.store.tables import TABLES

WHOLE_PLANT = "plant"
T = TypeVar("T")


@dataclass(frozen=True)
class Job:
    """One run on one plant. With `until`, results use data up to and including that day."""

    folder: Path
    plant: Plant
    until: date | None = None
    run: str = ""
    # Spares later steps in the same process from loading the same readings again.
    memo: dict[Any, Any] = field(default_factory=dict, compare=False, repr=False)
    by_train: dict[str, dict[Any, Any]] = field(default_factory=dict, compare=False, repr=False)
    # The running step's own for its subject, which are kept from one refresh to the next.
    checkpoints: Checkpoints = field(default_factory=Checkpoints, compare=False, repr=False)
    # Tables as they were on `until`, by name and subject, in place of the stored ones.
    earlier: dict[str, dict[str, pa.Table]] | None = field(default=None, compare=False, repr=False)
    readable: tuple[str, ...] | None = None  # the tables that the running step declares

    @classmethod
    def open(cls, folder: Path | str, until: date | None = None, run: str = "") -> "Job":
        """Load the settings and check the store's format. Writes nothing."""
        plant = load_plant(folder)
        check_format(Path(folder))
        return cls(Path(folder), plant, until, run)

    @property
    def store(self) -> Path:
        return self.folder / STORE

    @property
    def cutoff(self) -> pd.Timestamp | None:
        """The first instant after `until`, in UTC."""
        return self.start_of(self.until + timedelta(days=1)) if self.until else None

    def start_of(self, day: date) -> pd.Timestamp:
        """The first instant of one of the plant's days, in UTC."""
        midnight = pd.Timestamp(day).tz_localize(
            self.plant.timezone, ambiguous=True, nonexistent="shift_forward"
        )
        return midnight.tz_convert("UTC")

    def once(self, key: object, make: Callable[[], T]) -> T:
        """What `make` gives, unless an earlier step of this run has made it."""
        if key not in self.memo:
            self.memo[key] = make()
        return self.memo[key]

    def once_for(self, train: str, key: object, make: Callable[[], T]) -> T:
        """`once` for what belongs to one train. It goes with the train from process to process, so
        it must be plain data."""
        made = self.by_train.setdefault(train, {})
        if key not in made:
            made[key] = make()
        return made[key]

    def table(
        self, name: str, subject: str | None = None, columns: Sequence[str] | None = None
    ) -> pd.DataFrame:
        """Stored results; with `subject`, only those of steps that ran on that train or source.
        With `columns`, only those and the table's key."""
        return to_frame(self.rows(name, subject, columns))

    def rows(
        self, name: str, subject: str | None = None, columns: Sequence[str] | None = None
    ) -> pa.Table:
        """`table` without the cost of pandas."""
        if self.readable is not None and name not in self.readable:
            raise LookupError(f"the step does not declare that it reads {name}")
        if self.earlier is None:
            return read_results(self.store, name, subject, columns=columns)
        if name in self.earlier:
            table = TABLES[name] if columns is None else TABLES[name].only(columns)
            own = [rows for part, rows in self.earlier[name].items() if subject in (None, part)]
            return table.joined([rows.select(list(table.columns)) for rows in own])
        rows = read_results(self.store, name, subject, columns=columns)
        return rows.filter(pc.field("day") <= self.until) if "day" in rows.column_names else rows


@dataclass
class Result:
    """`errors` mark the step as failed although its tables are kept. `rows` is for the log."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    rows: int | None = None
