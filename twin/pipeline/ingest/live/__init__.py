"""Ingest from historians on the network. Each protocol's library is loaded only when needed."""

from importlib import import_module

import pyarrow as pa

from twin.pipeline.ingest.found import Probe
from twin.pipeline.job import Job, Result
from twin.plant.live_sources import OpcUaSource, PiSource, SqlSource
from twin.plant.sources import WorkOrderSource


def ingest_live(job: Job, source: OpcUaSource | PiSource | SqlSource) -> Result:
    """Store what is new. `job.until` is not applied: the store keeps everything."""
    return import_module(f"{__name__}.{source.kind}").ingest(job, source)


def probe_live(job: Job, source: OpcUaSource | PiSource | SqlSource) -> Probe:
    """Reach the source and get each tag's latest value, writing nothing."""
    return import_module(f"{__name__}.{source.kind}").probe(job, source)


def query_rows(job: Job, source: WorkOrderSource) -> pa.Table:
    """Every row of a source's query."""
    return import_module(f"{__name__}.sql").all_rows(job, source)
