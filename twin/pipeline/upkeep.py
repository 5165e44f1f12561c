"""What a store needs before any step runs on it."""

from twin.pipeline.job import Job
from twin.store.layout import remove_partial_files


def prepare_store(job: Job) -> None:
    """Only for the holder of the exclusive lock."""
    remove_partial_files(job.folder)
