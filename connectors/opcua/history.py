"""Raw history, read in pages so that no value is lost or repeated.

Servers differ in how they page. Some repeat one continuation point, some cut an answer short
and give none, and some add values from outside the range. So the end of an answer is never
believed: each request starts at the newest value received, until one brings nothing newer.
"""

import heapq
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import pyarrow as pa
from asyncua import Client, ua

from connectors.opcua.connection import HistoryRefused, NodeUnavailable, Session, may_pass
from connectors.opcua.values import time_of, to_readings

BEGINNING = datetime(1970, 1, 2, tzinfo=UTC)
NO_HISTORY = "the node has no history"
CHUNK = timedelta(days=31)
_TICK = timedelta(microseconds=1)
_FEW = 10  # enough values to get past any that a server adds from outside the range
_MAX_IDLE_PAGES = 200  # a busy server may send empty pages, but not for ever
_NOT_KEPT = ("BadHistoryOperation", "BadNotReadable", "BadNotSupported", "BadNotImplemented")
_NO_BOUND = (ua.StatusCodes.BadBoundNotFound, ua.StatusCodes.BadBoundNotSupported)


@dataclass(frozen=True)
class Page:
    tag: str
    readings: pa.Table
    newest: datetime  # every value up to this time has now been delivered


def read_history(
    session: Session,
    nodes: Mapping[str, ua.NodeId],
    starts: Mapping[str, datetime],
    end: datetime,
    page_size: int,
    refused: dict[str, str],
) -> Iterator[Page]:
    """Yield each tag's values from its start to `end`; put tags that fail in `refused`.

    The tag that is furthest behind reads its next chunk, so all tags advance together and a
    backfill fills one month after another.
    """
    queue = [
        (starts[tag], tag, _Reader(tag, node, starts[tag], end)) for tag, node in nodes.items()
    ]
    heapq.heapify(queue)
    while queue:
        _, tag, reader = heapq.heappop(queue)
        try:
            yield from reader.next_chunk(session, page_size)
        except HistoryRefused as error:
            refused[tag] = str(error)
            continue
        if not reader.finished:
            heapq.heappush(queue, (reader.unread, tag, reader))


async def first_values(
    client: Client, node: ua.NodeId, start: datetime, end: datetime
) -> list[ua.DataValue]:
    """A few values from `start` on: backwards in time if `end` is the earlier."""
    values, more = await _request(client, node, start, end, _FEW)
    for _ in range(_MAX_IDLE_PAGES):
        if values or not more:
            break
        values, more = await _request(client, node, start, end, _FEW, more)
    if more:
        await _request(client, node, start, end, _FEW, more, release=True)
    return values


class _Reader:
    """One tag's place in its history. It moves only after a page has arrived whole."""

    def __init__(self, tag: str, node: ua.NodeId, start: datetime, end: datetime) -> None:
        self.tag, self.node, self.end = tag, node, end
        self.unread = start
        self.finished = start > end
        self._in_gap = end - start > CHUNK
        self._continuation: tuple[Client, datetime, bytes] | None = None

    def next_chunk(self, session: Session, page_size: int) -> Iterator[Page]:
        if self.finished:
            return
        if self._in_gap:
            session.call(self._skip_gap)
            return
        start, stop = self.unread, min(self.unread + CHUNK, self.end)
        idle_pages = 0
        while True:
            reached = self.unread
            if values := session.call(lambda client: self._next_page(client, stop, page_size)):
                yield Page(self.tag, to_readings(self.tag, values), self.unread - _TICK)
            if not self._continuation:
                break
            idle_pages = idle_pages + 1 if self.unread == reached else 0
            if idle_pages > _MAX_IDLE_PAGES:
                raise HistoryRefused("the server keeps sending pages with nothing new")
        if self.unread == start:
            self.finished, self._in_gap, self.unread = stop == self.end, True, stop

    async def _skip_gap(self, client: Client) -> None:
        """Jump to the next value, rather than ask for years of empty chunks."""
        values = await first_values(client, self.node, self.unread - _TICK, self.end)
        later = [time for time in map(time_of, values) if self.unread <= time <= self.end]
        if later:
            self.unread = min(later)
        self.finished, self._in_gap = not later and len(values) < _FEW, False

    async def _next_page(self, client: Client, stop: datetime, size: int) -> list[ua.DataValue]:
        # A continuation point dies with its connection.
        if self._continuation and self._continuation[0] is client:
            _, start, point = self._continuation
        else:
            start, point = self.unread - _TICK, None
        values, point = await _request(client, self.node, start, stop, size, point)
        new = [value for value in values if start < time_of(value) <= stop]
        if len(values) >= size and not (new or point):
            raise HistoryRefused(f"{size} values or more share one time stamp; raise page_size")
        self._continuation = (client, start, point) if point else None
        if new:
            self.unread = max(self.unread, max(map(time_of, new)) + _TICK)
        return new


async def _request(
    client: Client,
    node: ua.NodeId,
    start: datetime,
    end: datetime,
    size: int,
    point: bytes | None = None,
    release: bool = False,
) -> tuple[list[ua.DataValue], bytes | None]:
    parameters = ua.HistoryReadParameters(
        HistoryReadDetails=ua.ReadRawModifiedDetails(
            IsReadModified=False,
            StartTime=start,
            EndTime=end,
            NumValuesPerNode=size,
            ReturnBounds=False,
        ),
        TimestampsToReturn=ua.TimestampsToReturn.Source,
        ReleaseContinuationPoints=release,
        NodesToRead=[ua.HistoryReadValueId(NodeId=node, ContinuationPoint=point)],
    )
    try:
        (result,) = await client.uaclient.history_read(parameters)
    except (ua.uaerrors.BadServiceUnsupported, ua.uaerrors.BadNotImplemented):
        raise HistoryRefused(f"{NO_HISTORY}, as the server keeps none") from None
    status = result.StatusCode
    if release or status.value == ua.StatusCodes.BadNoData:
        return [], None
    if status.is_bad():
        if may_pass(ua.UaStatusCodeError(status.value)):
            raise NodeUnavailable(status.name)
        cause = NO_HISTORY if status.name.startswith(_NOT_KEPT) else "its history was refused"
        raise HistoryRefused(f"{cause} ({status.name})")
    values = [
        value
        for value in getattr(result.HistoryData, "DataValues", None) or ()
        if not (value.StatusCode and value.StatusCode.value in _NO_BOUND)
    ]
    if not all(value.SourceTimestamp or value.ServerTimestamp for value in values):
        raise HistoryRefused("the server sent values with no time stamp")
    return values, result.ContinuationPoint or None
