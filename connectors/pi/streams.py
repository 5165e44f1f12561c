"""Points by name, and their recorded values in pages."""

import heapq
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from http import HTTPStatus
from typing import Any, NamedTuple
from urllib.parse import quote

import pyarrow as pa

from connectors.errors import SourceError
from connectors.pi.web_api import RequestRefused, WebApi
from connectors.readings import READINGS

BEGINNING = datetime(1971, 1, 2, tzinfo=UTC)
_CAP = re.compile(r"maximum allowed\D*(\d[\d,]*)", re.IGNORECASE)
_MAY_BE_TOO_MANY, _SMALL_PAGE = (HTTPStatus.BAD_REQUEST, HTTPStatus.REQUEST_ENTITY_TOO_LARGE), 10
_PAST_A_CROWD = timedelta(milliseconds=1)  # more than PI's own resolution of 15 microseconds


class Stream(NamedTuple):
    web_id: str
    linear: bool  # PI joins its values by straight lines: its Step is off


def only_archive(api: WebApi) -> str:
    """The name of the server's one Data Archive."""
    try:
        names = [str(item.get("Name")) for item in api.get("dataservers").get("Items") or []]
    except RequestRefused as error:
        raise SourceError(f"{api.url}: {error}. Check that `url` ends in /piwebapi.") from None
    if len(names) != 1:
        raise SourceError(
            f"{api.url} serves these Data Archives: {', '.join(names) or 'none'}. "
            "Name the plant's with `server`."
        )
    return names[0]


def find_streams(
    api: WebApi, names: Mapping[str, str], archive: str | None
) -> tuple[dict[str, Stream], dict[str, RequestRefused]]:
    """Each tag's stream, and why the others have none. A name is a point's, or a whole path."""
    found, refused = {}, {}
    for tag, name in names.items():
        if not name.startswith("\\\\"):
            archive = archive or only_archive(api)
            name = f"\\\\{archive}\\{name}"
        try:
            point = api.get("attributes" if "|" in name else "points", path=name)
            if not isinstance(point.get("WebId"), str):
                raise RequestRefused(HTTPStatus.OK, "with no WebId")
            found[tag] = Stream(quote(point["WebId"], safe=""), point.get("Step") is False)
        except RequestRefused as error:
            refused[tag] = error
    return found, refused


def latest_value(api: WebApi, tag: str, stream: Stream) -> pa.Table:
    return to_readings(tag, [api.get(f"streams/{stream.web_id}/end")])


def values_around(api: WebApi, tag: str, stream: Stream, time: datetime) -> pa.Table:
    """The recorded values on either side of a time, however far from it."""
    return _page(api, tag, stream, time, time + _PAST_A_CROWD, 2, "Outside")


def read_recorded(
    api: WebApi,
    streams: Mapping[str, Stream],
    starts: Mapping[str, datetime],
    end: datetime,
    page_size: int,
    refused: dict[str, RequestRefused],
) -> Iterator[tuple[str, pa.Table]]:
    """Yield each tag's values from its start to `end`; put tags that fail in `refused`.

    An answer never says that it was cut short, so each request starts at the newest value received,
    until one brings nothing newer. The tag that is furthest behind goes next.
    """
    queue = [(starts[tag], tag, False) for tag in streams]
    heapq.heapify(queue)
    sizes = dict.fromkeys(streams, page_size)
    while queue:
        start, tag, has_start = queue[0]
        try:
            page = _page(api, tag, streams[tag], start, end, sizes[tag])
        except RequestRefused as error:
            if (cap := _cap_in(error)) and cap < sizes[tag]:
                sizes = dict.fromkeys(streams, cap)
            elif error.status in _MAY_BE_TOO_MANY and sizes[tag] > _SMALL_PAGE:
                sizes[tag] = max(sizes[tag] // 8, _SMALL_PAGE)
            else:
                refused[heapq.heappop(queue)[1]] = error
            continue
        heapq.heappop(queue)
        times = page["time"].to_pylist()
        new = [start < time <= end or (time == start and not has_start) for time in times]
        if any(new):
            yield tag, page.filter(pa.array(new))
            heapq.heappush(queue, (min(max(times), end), tag, True))
        elif len(times) >= sizes[tag] and start + _PAST_A_CROWD < end:  # all at one time
            heapq.heappush(queue, (start + _PAST_A_CROWD, tag, False))


def to_readings(tag: str, items: Sequence[Mapping[str, Any]]) -> pa.Table:
    """A digital state is kept as its name. System states and questionable values are bad.

    So is a value with `Errors`, and the rest of its answer stands. One with no time is left out.
    """
    rows = []
    for item in items:
        value, good = item.get("Value"), item.get("Good", True) and not item.get("Questionable")
        if isinstance(value, dict):
            good = good and not value.get("IsSystem")
            value = value.get("Name")
        number = value if isinstance(value, int | float) and math.isfinite(value) else None
        text = value if isinstance(value, str) else None
        if errors := item.get("Errors"):
            good, text = False, " ".join(_messages(errors))[:300]
            if not item.get("Timestamp") and any(each.get("Timestamp") for each in items):
                continue
        try:
            time = datetime.fromisoformat(item["Timestamp"])
        except (KeyError, TypeError, ValueError):
            reason = f"with an error: {text}" if errors else "with a time that is not ISO 8601"
            raise RequestRefused(HTTPStatus.OK, reason) from None
        usable = number is not None or text not in (None, "NaN", "Infinity", "-Infinity")
        rows.append(
            {
                "tag": tag,
                "time": time if time.tzinfo else time.replace(tzinfo=UTC),
                "value": None if number is None else float(number),
                "good": bool(good and usable),
                "text": text,
            }
        )
    return pa.Table.from_pylist(rows, READINGS)


def _messages(errors: Any) -> list[str]:
    """A value's `Errors` are a list of fields, each with a list under `Message`."""
    if isinstance(errors, list):
        return [message for each in errors for message in _messages(each)]
    return _messages(errors.get("Message", "Error")) if isinstance(errors, dict) else [str(errors)]


def _page(
    api: WebApi,
    tag: str,
    stream: Stream,
    start: datetime,
    end: datetime,
    size: int,
    boundary: str = "Inside",
) -> pa.Table:
    if start > end:  # the server would read backwards
        return READINGS.empty_table()
    answer = api.get(
        f"streams/{stream.web_id}/recorded",
        startTime=_iso(start),
        endTime=_iso(end),
        boundaryType=boundary,
        maxCount=size,
    )
    if answer.get("Errors") or not isinstance(answer.get("Items"), list):
        raise RequestRefused(HTTPStatus.OK, f"with no values: {answer.get('Errors')}"[:300])
    return to_readings(tag, answer["Items"])


def _cap_in(error: RequestRefused) -> int | None:
    """The server's MaxReturnedItemsPerCall, which it names when a request asks for more."""
    match = _CAP.search(error.reason)
    return int(match[1].replace(",", "")) if match else None


def _iso(time: datetime) -> str:
    return time.astimezone(UTC).isoformat().replace("+00:00", "Z")
