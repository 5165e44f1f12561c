"""The values in force at `since`. A tag that is logged on change may have none for weeks after."""

from collections.abc import Callable, Collection, Iterable, Sequence
from datetime import datetime, timedelta

import pyarrow as pa
import pyarrow.compute as pc

from connectors.readings import READINGS, newest
from twin.pipeline.feeds import COMPRESSED_HOLD_HOURS, linear_among
from twin.pipeline.job import Job
from twin.plant.base import name_key
from twin.plant.settings import ReadingSource
from twin.plant.signals import Signal, signals_in

Read = Callable[[Collection[str], datetime, datetime], Iterable[pa.Table]]  # tags, start, end


def opening_readings(
    job: Job, source: ReadingSource, since: datetime, around: pa.Table
) -> pa.Table:
    """A reading at `since` for each tag whose last good value before it still stood.

    A state stands until it changes, and a measurement only where its readings leave no gap. It is
    stamped `since`, or the record would begin with a gap back to the day of that value.
    """
    later = around.filter(pc.field("time") >= since).sort_by("time")
    firsts = pc.index_in(later["tag"].unique(), later["tag"].combine_chunks())
    following = {name_key(row["tag"]): row for row in later.take(firsts).to_pylist()}
    measured, rows = _measured_tags(job), []
    linear = linear_among(job, source, following)
    for last in newest([around.filter(pc.field("time") < since)]).to_pylist():
        tag = name_key(last["tag"])
        after = following.get(tag)
        no_gap = after and after["time"] - last["time"] <= _hold(source)
        if not last["good"] or (after and after["time"] == since):
            continue
        if tag in measured and not no_gap:
            continue
        if after and no_gap and tag in linear & measured and _are_numbers(last, after):
            share = (since - last["time"]) / (after["time"] - last["time"])
            last["value"] += share * (after["value"] - last["value"])
        rows.append(last | {"time": since})
    return pa.Table.from_pylist(rows, READINGS)


def look_back(
    job: Job,
    source: ReadingSource,
    since: datetime,
    tags: Collection[str],
    read: Read,
    days: Sequence[int],
) -> pa.Table:
    """`opening_readings` from a source that is read only by ranges of time.

    It looks back by each number of `days` in turn, while a tag that is no measurement has no value.
    """
    end, measured = since - _hold(source), _measured_tags(job)
    found = [READINGS.empty_table()]
    for table in read(tags, end, since + _hold(source)):
        found.append(table.cast(READINGS))
    for start in (since - timedelta(days=each) for each in days):
        earlier = pa.concat_tables(found).filter(pc.field("time") <= since)
        settled = measured.union(map(name_key, earlier["tag"].unique().to_pylist()))
        if (missing := [tag for tag in tags if name_key(tag) not in settled]) and start < end:
            found.append(
                newest(t.filter(pc.field("time") < since) for t in read(missing, start, end))
            )
            end = start
    return opening_readings(job, source, since, pa.concat_tables(found))


def _hold(source: ReadingSource) -> timedelta:
    return timedelta(hours=min(source.max_hold_hours or COMPRESSED_HOLD_HOURS, 24 * 31))


def _measured_tags(job: Job) -> set[str]:
    signals = (each for _, each in signals_in(job.plant) if isinstance(each, Signal))
    return {name_key(tag) for signal in signals for tag in signal.tags}


def _are_numbers(*readings: dict) -> bool:
    return all(each["good"] and each["value"] is not None for each in readings)
