"""The ingest step without a whole refresh, and the collector in a process of its own."""

import subprocess
import sys
import time
from contextlib import contextmanager

import pyarrow as pa
import pyarrow.parquet as pq

from connectors.errors import SourceError
from connectors.readings import READINGS
from twin.pipeline.ingest import ingest
from twin.pipeline.job import Job
from twin.store.layout import open_store
from twin.store.readings import month_files


def errors_of(folder):
    """Read the source "historian" into the store, and give all that went wrong."""
    open_store(folder)
    try:
        return "\n".join(ingest(Job.open(folder), "historian").errors)
    except SourceError as error:
        return str(error)


def stored(folder):
    months = map(pq.read_table, month_files(folder / "store", "historian").values())
    readings = pa.concat_tables([READINGS.empty_table(), *months])
    return readings.sort_by([("tag", "ascending"), ("time", "ascending")]).to_pandas()


def pulled(folder):
    """All stored readings, after a read that must go well."""
    assert errors_of(folder) == ""
    return stored(folder)


@contextmanager
def collector(folder):
    program = "from twin.cli.main import main; main()"
    command = [sys.executable, "-c", program, "collect", folder, "--interval", "0.2"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)


def wait_for(folder, value):
    """Wait until the newest reading in the inbox is `value`."""

    def collected():
        paths = sorted(folder.glob("store/inbox/historian/*.parquet"))
        return paths and pq.read_table(paths[-1])["value"][-1].as_py() == value

    wait_until(collected)
