"""Bring each source's new data into the store."""

from pkgutil import resolve_name

from twin.pipeline.job import Job, Result
from twin.pipeline.step import Step

# Imported only when needed, as each kind brings libraries that the others do not.
_READERS = {
    "files": "exports:ingest_exports",
    "work_orders": "work_orders:ingest_work_orders",
    "lab": "lab:ingest_lab",
    "probing": "probing:ingest_probing",
    "inspections": "inspections:ingest_inspections",
}


def ingest(job: Job, name: str) -> Result:
    source = job.plant.source(name)
    reader = _READERS.get(source.kind, "live:ingest_live")
    return resolve_name(f"{__name__}.{reader}")(job, source)


STEPS: tuple[Step, ...] = (
    Step(
        "ingest",
        ingest,
        over="source",
        writes=(
            "readings",
            "work_orders",
            "inspections",
            "rejected_rows",
            "exports",
            "water_analyses",
            "probing_readings",
        ),
    ),
)
