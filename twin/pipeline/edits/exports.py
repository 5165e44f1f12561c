"""A source's files: those that count, and adding uploaded ones."""

from collections.abc import Sequence
from hashlib import file_digest, sha256
from pathlib import Path
from typing import Any

from connectors.errors import SourceError
from twin.pipeline.edits.uploads import save_upload
from twin.pipeline.forget import forget
from twin.pipeline.ingest.ledger import find_files
from twin.pipeline.job import Job
from twin.plant import Plant
from twin.plant.settings import RecordSource
from twin.store.layout import uploads_of
from twin.store.ledger import Ledger
from twin.store.readings import source_folder
from twin.store.records import records_folder

Upload = tuple[str, bytes]


def file_sources(plant: Plant) -> list[Any]:
    return [source for source in plant.sources if getattr(source, "path", None)]


def ledger_of(job: Job, source: Any) -> Ledger:
    if isinstance(source, RecordSource):
        return Ledger.read(records_folder(job.store, source.name, source.kind))
    return Ledger.read(source_folder(job.store, source.name))


def files_that_count(job: Job, source: Any) -> dict[str, Path]:
    """By name. A withdrawn file is left out, unless it has since been given another content."""
    try:
        paths = find_files(job, source, source.path, Ledger()) if source.path else {}
    except SourceError:
        return {}
    withdrawn = [load for load in ledger_of(job, source).loads.values() if load.forgotten]
    names = {name for load in withdrawn for name in load.names}
    digests = {load.digest for load in withdrawn}
    return {n: p for n, p in paths.items() if n not in names or _digest_of(p) not in digests}


def _digest_of(path: Path) -> str:
    with path.open("rb") as stream:
        return file_digest(stream, "sha256").hexdigest()


def add_exports(job: Job, source: Any, files: Sequence[Upload]) -> None:
    """Save files for the next refresh. One that was withdrawn counts again."""
    listed = {load.digest: (n, load) for _, n, load in ledger_of(job, source).listed()}
    known = [listed.get(sha256(content).hexdigest()) for _, content in files]
    for version, load in filter(None, known):
        if load.forgotten:
            forget(job.folder, load.file, [version], undo=True)
    for file, read in zip(files, known, strict=True):
        if not (read and (job.folder / read[1].file).exists()):
            save_upload(job.folder, uploads_of(source.name), *file)
