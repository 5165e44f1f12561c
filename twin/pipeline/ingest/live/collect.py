"""Live collection: subscribe to each source, and empty what it records into its inbox."""

import asyncio
import signal
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress

import pyarrow as pa

from connectors.errors import LoginRefused, SourceError
from connectors.opcua.namespaces import Pins
from connectors.opcua.subscription import Recorder, gap_marks, watch
from twin.errors import SettingsError
from twin.pipeline.ingest.live.inbox import Inbox
from twin.pipeline.ingest.live.opcua import nodes_of, server_of
from twin.pipeline.ingest.live.pins import load_pins, save_pins
from twin.pipeline.job import Job
from twin.plant.live_sources import OpcUaSource
from twin.store.layout import open_store

Tell = Callable[[str], None]


def collect(
    job: Job,
    sources: Sequence[OpcUaSource],
    write_seconds: float,
    tell: Tell,
    stop_seconds: float | None = None,
) -> bool:
    """Collect until interrupted, or for `stop_seconds`. Tell whether every source gave readings.

    A refused login is raised as wrong settings, once the other sources have stopped, so that a
    service manager does not try it again and again.
    """

    async def run() -> bool:
        tasks = [asyncio.create_task(_collect(job, s, write_seconds, tell)) for s in sources]

        def stop() -> None:
            for task in tasks:
                task.cancel()

        loop = asyncio.get_running_loop()
        if stop_seconds is not None:
            loop.call_later(stop_seconds, stop)
        with suppress(NotImplementedError, RuntimeError):  # Windows; or not the main thread
            loop.add_signal_handler(signal.SIGTERM, stop)
            loop.add_signal_handler(signal.SIGINT, stop)
        await asyncio.wait(tasks)
        ended = [task for task in tasks if not task.cancelled()]
        if errors := [error for task in ended if (error := task.exception())]:
            raise errors[0]
        return len(ended) == len(tasks) and all(task.result() for task in ended)

    open_store(job.folder)
    with ExitStack() as stack:
        for source in sources:
            stack.enter_context(Inbox(job.store, source.name).claimed())
        return asyncio.run(run())


async def _collect(job: Job, source: OpcUaSource, write_seconds: float, tell: Tell) -> bool:
    """Run until cancelled, or until the server refuses us. Tell whether it gave any reading."""

    def say(news: str) -> None:
        tell(f"{source.name}: {news}")

    inbox, recorder, pins = Inbox(job.store, source.name), Recorder(), Pins()
    unwritten = gap_marks(inbox.left_open())

    def write() -> None:
        nonlocal unwritten
        unwritten = pa.concat_tables([unwritten, recorder.take()]).combine_chunks()
        try:
            save_pins(job.store, source.name, pins)
            inbox.drop(unwritten, recorder.watched_until())
        except OSError as error:
            say(f"{unwritten.num_rows} readings wait in memory: {error}. Free some disk space.")
        else:
            unwritten = unwritten.schema.empty_table()

    async def keep_writing() -> None:
        while True:
            await asyncio.sleep(write_seconds)
            write()

    writer = asyncio.create_task(keep_writing())
    try:
        server, nodes = server_of(job, source), nodes_of(job, source)
        pins = load_pins(job.store, source.name, nodes.values())
        await watch(server, nodes, source.sample_seconds, recorder, say, pins)
    except LoginRefused as error:
        say(str(error))
        raise SettingsError(
            f'The login of "{source.name}" was refused. Correct it, and start the collector again.'
        ) from None
    except SourceError as error:
        say(str(error))
    except asyncio.CancelledError:
        say("Stopped." if recorder.has_recorded else "Stopped, with nothing collected.")
    finally:
        writer.cancel()
        write()
    return recorder.has_recorded
