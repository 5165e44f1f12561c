"""An OPC UA backfill into the store, against a bare read loop on the same node-opcua server."""

import asyncio
import tempfile
from datetime import UTC, datetime
from pathlib import Path
from time import perf_counter, process_time

import numpy as np
from asyncua import Client, ua

from tests.connectors.live.servers import START, node_server
from twin.pipeline.ingest.live import ingest_live
from twin.pipeline.job import Job

VALUES, PAGE, ROUNDS = 300_000, 5000, 3
SETTINGS = """
name = "Benchmark"
timezone = "UTC"
[[sources]]
name = "historian"
kind = "opcua"
url = "{url}"
page_size = {page}
nodes = {{ DP = "ns=1;s=DP" }}
"""


async def bare_loop(url):
    """Ask for every page and only count the values."""
    details = ua.ReadRawModifiedDetails(False, START, datetime.now(UTC), PAGE, False)
    count, point = 0, None
    async with Client(url, timeout=60, watchdog_intervall=60) as client:
        while not count or point:
            result = await client.get_node("ns=1;s=DP").history_read(details, point)
            count, point = count + len(result.HistoryData.DataValues), result.ContinuationPoint
    return count


def backfill(url, folder):
    folder.mkdir()
    (folder / "plant.toml").write_text(SETTINGS.format(url=url, page=PAGE))
    job = Job.open(folder)
    return ingest_live(job, job.plant.sources[0]).rows


def seconds(read):
    """On the clock, and of the client's processor time."""
    wall, cpu = perf_counter(), process_time()
    assert read() == VALUES
    return perf_counter() - wall, process_time() - cpu


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, node_server(f"{scratch}/pki", VALUES) as port:
        url, bare, ours = f"opc.tcp://127.0.0.1:{port}", [], []
        for turn in range(ROUNDS):
            folder = Path(scratch, str(turn))
            bare.append(seconds(lambda: asyncio.run(bare_loop(url))))
            ours.append(seconds(lambda folder=folder: backfill(url, folder)))
    print(
        f"OPC UA backfill of {VALUES:,} values, best of {ROUNDS} (target: a ratio of at most 1.5)"
    )
    for what, took, baseline in zip(("wall", "CPU"), np.min(ours, 0), np.min(bare, 0), strict=True):
        print(
            f"  {what}: {took:.2f} s; bare read loop {baseline:.2f} s; ratio {took / baseline:.2f}"
        )


if __name__ == "__main__":
    main()
