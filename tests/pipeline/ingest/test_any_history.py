"""Any sequence of things done to a source's exports. The oracle is a plain model of the rules.

The model keeps each export as a list of wall-clock times and works the readings out afresh, with
zoneinfo and dictionaries.
"""

import copy
import os
import shutil
import tempfile
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import count
from pathlib import Path
from unittest.mock import patch
from zoneinfo import ZoneInfo

import pyarrow.parquet as pq
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule

from twin.pipeline.forget import forget
from twin.pipeline.ingest import ingest
from twin.pipeline.job import Job
from twin.pipeline.upkeep import prepare_store
from twin.store.lock import writer_lock
from twin.store.readings import known_tags, month_files

ZONES = ["Europe/Rome", "UTC", "America/New_York"]
NAMES = ["in/a.csv", "in/b.csv", "in/c.csv", "in/d.csv"]
# In every export, so that rows which a zone has no place for are never most of it.
AROUND = [datetime(2024, 3, 29), datetime(2024, 3, 30), datetime(2024, 11, 1, 12)]
MOMENTS = [
    datetime(2024, 3, 31, 2, 30),  # skipped in Rome
    datetime(2024, 3, 31, 3, 0),
    datetime(2024, 4, 1, 1, 0),  # in March or in April, by the zone
    datetime(2024, 10, 27, 2, 0),  # repeated in Rome, where an export has both passes
    datetime(2024, 10, 31, 22, 0),
]
REPEATED = MOMENTS[3]
rows = st.dictionaries(st.sampled_from(MOMENTS), st.integers(1, 2), max_size=5)


def instant(wall, zone):
    """None if the zone skips that time."""
    utc = wall.replace(tzinfo=ZoneInfo(zone)).astimezone(UTC)
    return utc if utc.astimezone(ZoneInfo(zone)).replace(tzinfo=None) == wall else None


@dataclass
class Export:
    tag: str
    rows: list  # of wall time and value
    absolute: bool
    saved: int = 0
    names: set = field(default_factory=set)
    read: set = field(default_factory=set)  # the rows that some zone has had a place for
    forgotten: bool = False

    def places(self, zone, rows):
        found = {
            instant(self.rows[i][0], "UTC" if self.absolute else zone): i for i in sorted(rows)
        }
        return {time: i for time, i in found.items() if time}


@dataclass
class Model:
    """What the store should know: the exports by their text, and what each name last held."""

    zone: str = ZONES[0]
    exports: dict = field(default_factory=dict)
    held: dict = field(default_factory=dict)

    def refreshed(self, files, zone):
        after = copy.deepcopy(self)
        after.zone = zone
        for name, (text, export) in files.items():
            export = after.exports.setdefault(text, copy.deepcopy(export))
            export.names.add(name)
            after.held[name] = text
            if not export.forgotten:
                export.read |= set(export.places(zone, range(len(export.rows))).values())
        return after

    def readings(self):
        found = {}
        for export in sorted(self.exports.values(), key=lambda each: each.saved):
            for time, i in (
                {} if export.forgotten else export.places(self.zone, export.read).items()
            ):
                found[export.tag, time] = export.rows[i][1]
        return found


class Killed(BaseException):
    pass


class History(RuleBasedStateMachine):
    @initialize()
    def start(self):
        self.folder = Path(tempfile.mkdtemp())
        (self.folder / "in").mkdir()
        self.clock, self.files, self.model = count(1_750_000_000), {}, Model()
        self.source, self.zone, self.extra = "s0", ZONES[0], ""
        self.save(NAMES[0], "DP", {}, False)
        self.refresh()

    def teardown(self):
        if hasattr(self, "folder"):
            self.refresh()
            shutil.rmtree(self.folder)

    @rule(
        name=st.sampled_from(NAMES),
        tag=st.sampled_from(["DP", "DP", "Q"]),
        values=rows,
        absolute=st.sampled_from([False, False, False, True]),
    )
    def save(self, name, tag, values, absolute):
        """A new export, or a correction in place of an old one."""
        saved = next(self.clock)
        table = sorted([*values.items(), *((wall, 1) for wall in AROUND)])
        if REPEATED in values and not absolute:
            at = table.index((REPEATED, values[REPEATED]))
            table.insert(at + 1, (REPEATED.replace(fold=1), 3))
        lines = [f"{wall:%Y-%m-%d %H:%M}{'Z' * absolute},{value}" for wall, value in table]
        text = "\n".join([f"Time,{tag}", *lines]) + "\n" * (saved - 1_749_999_999)
        (self.folder / name).write_text(text)
        os.utime(self.folder / name, (saved, saved))
        self.files[name] = text, Export(tag, table, absolute, saved)

    @precondition(lambda self: self.files)
    @rule(data=st.data(), keep=st.booleans())
    def move_or_copy(self, data, keep):
        """As between disks, which gives a file that the store has read a new time."""
        name = data.draw(st.sampled_from(sorted(self.files)))
        new, (text, _) = f"in/moved-{next(self.clock)}.csv", self.files[name]
        known = text in self.model.exports and not self.model.exports[text].forgotten
        (shutil.copyfile if known else shutil.copy2)(self.folder / name, self.folder / new)
        self.files[new] = self.files[name]
        if not keep:
            (self.folder / name).unlink()
            del self.files[name]

    @precondition(lambda self: self.files)
    @rule(data=st.data())
    def delete(self, data):
        name = data.draw(st.sampled_from(sorted(self.files)))
        (self.folder / name).unlink()
        del self.files[name]

    @rule()
    def rename_the_source(self):
        self.source = f"s{next(self.clock) % 3}"

    @rule(zone=st.sampled_from(ZONES))
    def change_the_zone(self, zone):
        self.zone = zone

    @rule()
    def change_a_setting(self):
        self.extra = "" if self.extra else 'decimal = "."'

    @rule(data=st.data(), undo=st.sampled_from([False, False, True]), kill=st.integers(1, 30))
    def forget(self, data, undo, kill):
        name, after = data.draw(st.sampled_from(sorted(self.model.held))), copy.deepcopy(self.model)
        versions = [(t == after.held[name], e.saved, e) for t, e in after.exports.items()]
        versions = [each for each in versions if name in each[2].names]
        if versions := [each for each in versions if each[2].forgotten == undo]:
            max(versions, key=lambda each: each[:2])[2].forgotten = not undo
        self.attempt(lambda: forget(self.folder, name, undo=undo), kill, [after])

    @rule()
    def refresh(self):
        self.refresh_until_killed(None)

    @rule(kill=st.integers(1, 40))
    def refresh_until_killed(self, kill):
        def run():
            job = self.prepared()
            assert ingest(job, self.source).errors == []

        moved = copy.deepcopy(self.model)
        moved.zone = self.zone
        self.attempt(run, kill, [moved, self.model.refreshed(self.files, self.zone)])

    def prepared(self):
        job = Job.open(self.folder)
        with writer_lock(self.folder):
            prepare_store(job)
        return job

    def attempt(self, work, kill, stages):
        """Work that is killed at its `kill`th change to a file must leave one of its stages."""
        (self.folder / "plant.toml").write_text(
            f'name = "Test"\ntimezone = "{self.zone}"\n[[sources]]\nname = "{self.source}"\n'
            f'kind = "files"\npath = "in/*.csv"\n{self.extra}'
        )
        changes, commits, replace = count(1), [], Path.replace

        def mortal(path, target):
            if kill is not None and next(changes) >= kill:
                raise Killed
            replace(path, target)
            commits.append(path.name == ".staging")

        with patch.object(Path, "replace", mortal), patch("os.fsync"), suppress(Killed):
            work()
            commits = [True] * 2
        if len(stages) == 2 and self.model.zone == self.zone:
            stages = stages[1:]
        self.model = [self.model, *stages][min(sum(commits), len(stages))]
        store = self.prepared().store
        stored = [
            ((row["tag"], row["time"]), row["value"])
            for path in month_files(store, self.source).values()
            for row in pq.read_table(path).to_pylist()
        ]
        assert sorted(stored) == sorted(self.model.readings().items())
        assert known_tags(store, self.source) == sorted({tag for (tag, _), _ in stored})


TestHistory = History.TestCase
TestHistory.settings = settings(
    max_examples=int(os.environ.get("HISTORIES", "12")),
    stateful_step_count=25,
    suppress_health_check=list(HealthCheck),
)
