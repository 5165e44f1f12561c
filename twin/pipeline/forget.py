"""Withdraw what one export brought, or take that back. Nothing is deleted either way."""

import os
import posixpath
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from difflib import get_close_matches
from pathlib import Path

import pandas as pd

from twin.errors import SettingsError
from twin.pipeline.job import Job
from twin.pipeline.upkeep import prepare_store
from twin.plant.settings import RecordSource
from twin.store.ledger import Ledger, Load
from twin.store.lock import writer_lock
from twin.store.readings import Writer, source_folder
from twin.store.records import RecordArchive, records_folder


class UnknownExportError(SettingsError):
    """No source has read a file of that name."""


@dataclass(frozen=True)
class Version:
    """One of the contents that a file has had, counted from the oldest."""

    source: str
    number: int
    saved: datetime
    rows: int
    forgotten: bool
    changed: bool  # by this call


def forget(
    folder: Path | str, file: Path | str, versions: Collection[int] = (), undo: bool = False
) -> list[Version]:
    """Withdraw the given versions of a file, or else the latest that counts. Returns them all.

    The file need not exist. The results follow at the next refresh.
    """
    job = Job.open(folder)
    name = _from_folder(job.folder, str(file))
    with writer_lock(job.folder):
        prepare_store(job)
        stores = {source: kind(place) for source, kind, place in _places(job)}
        found = {source: _versions(store.ledger, name) for source, store in stores.items()}
        most = max(map(len, found.values()), default=0)
        if not most:
            names = sorted({known for store in stores.values() for known in store.ledger.files})
            alike = [known for known in names if known.endswith(f"/{posixpath.basename(name)}")]
            alike = alike or get_close_matches(name, names, 1)
            hint = f' Did you mean "{alike[0]}"?' if alike else ""
            raise UnknownExportError(
                f"{job.folder}: no source has read a file {name}. Give its path from the plant's "
                f"folder.{hint}"
            )
        if wrong := [number for number in versions if not 1 <= number <= most]:
            raise SettingsError(f"{name} has no version {wrong[0]}. It has {most}.")
        report = []
        for source, loads in found.items():
            counting = [n for n, load in enumerate(loads, 1) if load.forgotten == undo]
            chosen = set(counting).intersection(versions or counting[-1:])
            for number, load in enumerate(loads, 1):
                if number in chosen:
                    load.forgotten, load.gone = not undo, False
                saved = datetime.fromtimestamp(load.saved / 1e9, UTC)
                report.append(
                    Version(source, number, saved, load.rows, load.forgotten, number in chosen)
                )
            if chosen:
                stores[source].commit()
    return report


def files_read(folder: Path | str) -> pd.DataFrame:
    """Each version of each file that a source has read, the one saved last first."""
    rows = []
    for source, _, place in _places(Job.open(folder)):
        rows += [
            (source, load.file, version, load.saved, load.rows, load.forgotten)
            for _, version, load in Ledger.read(place).listed()
        ]
    table = pd.DataFrame(rows, columns=["source", "file", "version", "saved", "rows", "forgotten"])
    table["saved"] = pd.to_datetime(table["saved"], utc=True)
    return table.sort_values("saved", ascending=False, kind="stable")


def _places(job: Job) -> Iterator[tuple[str, type[Writer | RecordArchive], Path]]:
    for source in job.plant.sources:
        if isinstance(source, RecordSource):
            yield source.name, RecordArchive, records_folder(job.store, source.name, source.kind)
        else:  # a live source may have begun with files
            yield source.name, Writer, source_folder(job.store, source.name)


def _versions(ledger: Ledger, name: str) -> list[Load]:
    if name not in ledger.files:  # Windows tells no letter case apart, and nor do its users
        name = next((known for known in ledger.files if known.lower() == name.lower()), name)
    return [ledger.loads[number] for number in ledger.versions().get(name, [])]


def _from_folder(folder: Path, file: str) -> str:
    path = Path(file.replace("\\", "/"))
    if path.is_absolute():
        for root in (folder.absolute(), folder.resolve()):
            if path.is_relative_to(root):
                path = path.relative_to(root)
                break
    return posixpath.normpath(str(path).replace(os.sep, "/"))
