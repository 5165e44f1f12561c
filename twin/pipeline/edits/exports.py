"""Add uploaded exports to a source."""

from collections.abc import Iterable
from pathlib import Path

from twin.errors import UserError
from twin.pipeline.edits.uploads import save_upload
from twin.pipeline.ingest.probe import probe
from twin.pipeline.job import Job
from twin.plant import Plant
from twin.plant.settings import Source
from twin.store.layout import uploads_of


def file_sources(plant: Plant) -> list[Source]:
    return [source for source in plant.sources if getattr(source, "path", None)]


def add_exports(folder: Path, source: str, files: Iterable[tuple[str, bytes]]) -> list[str]:
    """Save files for the next refresh. If one cannot be read, none is kept."""
    job, place = Job.open(folder), uploads_of(source)
    there = set((folder / place).glob("*"))
    try:
        saved = [save_upload(folder, place, name, content) for name, content in files]
        for problem in probe(job, job.plant.source(source)).problems:
            if any(name in problem for name in saved):
                raise UserError(f"Nothing was added. {problem}")
    except UserError:
        for path in set((folder / place).glob("*")) - there:
            path.unlink()
        raise
    return saved
