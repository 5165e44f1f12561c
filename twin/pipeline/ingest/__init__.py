"""Bring each source's new data into the store."""

from twin.pipeline.job import Job, Result
from twin.pipeline.step import Step
from twin.plant.sources import FileSource, InspectionSource, WorkOrderSource


def ingest(job: Job, name: str) -> Result:
    # Imported here, as each kind brings libraries that the others do not need.
    source = job.plant.source(name)
    if isinstance(source, FileSource):
        from twin.pipeline.ingest.exports import ingest_exports

        return ingest_exports(job, source)
    if isinstance(source, WorkOrderSource):
        from twin.pipeline.ingest.work_orders import ingest_work_orders

        return ingest_work_orders(job, source)
    if isinstance(source, InspectionSource):
        from twin.pipeline.ingest.inspections import ingest_inspections

        return ingest_inspections(job, source)
    from twin.pipeline.ingest.live import ingest_live

    return ingest_live(job, source)


STEPS: tuple[Step, ...] = (
    Step(
        "ingest",
        ingest,
        over="source",
        writes=("readings", "work_orders", "inspections", "rejected_rows"),
    ),
)
