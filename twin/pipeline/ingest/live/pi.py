"""A PI source: each tag's recorded values, from its cursor on."""

from collections.abc import Callable, Mapping
from datetime import UTC, datetime, timedelta
from http import HTTPStatus
from urllib.parse import urlsplit

import pyarrow as pa
import pyarrow.compute as pc

from connectors.errors import SourceError
from connectors.pi.kerberos import Negotiate
from connectors.pi.streams import (
    BEGINNING,
    find_streams,
    latest_value,
    read_recorded,
    values_around,
)
from connectors.pi.web_api import RequestRefused, WebApi, basic, bearer
from connectors.readings import READINGS
from twin.pipeline.ingest.found import Probe
from twin.pipeline.ingest.live.cursors import Saver
from twin.pipeline.ingest.live.opening import opening_readings
from twin.pipeline.ingest.live.passwords import password_in
from twin.pipeline.job import Job, Result
from twin.plant.live_sources import PiSource
from twin.store.readings import note_interpolated

_FIXES: dict[int, str] = {
    HTTPStatus.NOT_FOUND: "Check the point's name, and `server`",
    HTTPStatus.FORBIDDEN: "Have this user given read access to the point and its data",
}


def ingest(job: Job, source: PiSource) -> Result:
    points, saver = _points(job, source), Saver(job.store, source.name)
    since = job.start_of(source.since).to_pydatetime() if source.since else BEGINNING
    # What a tag's cursor is valid for. The server's address may change freely.
    origins = {tag: f"{source.server} {name} since {since}" for tag, name in points.items()}
    late = timedelta(hours=source.late_hours)
    cursors = {tag: saver.cursors.newest(tag, origins[tag]) for tag in points}
    starts = {tag: max(since, at - late) if at else since for tag, at in cursors.items()}
    try:
        with saver:
            api, now = _open(job, source, source.retries), datetime.now(UTC)
            streams, refused = find_streams(api, points, source.server)
            note_interpolated(job.store, source.name, {t: s.linear for t, s in streams.items()})
            for tag in [t for t in streams if source.since and starts[t] == since < now]:
                try:
                    around = values_around(api, tag, streams[tag], since)
                except RequestRefused as error:  # its cursor must not move on without that value
                    refused[tag] = error
                else:
                    saver.add(opening_readings(job, source, since, around), origins[tag], {})
            due = {tag: stream for tag, stream in streams.items() if tag not in refused}
            for tag, page in read_recorded(api, due, starts, now, source.page_size, refused):
                saver.add(page, origins[tag], {tag: pc.max(page["time"]).as_py()})
    except SourceError as error:
        return Result(errors=[str(error)], rows=saver.rows)
    return Result(errors=_problems(job, source, refused, bool(streams)), rows=saver.rows)


def probe(job: Job, source: PiSource) -> Probe:
    points, api = _points(job, source), _open(job, source, retries=0)
    streams, refused = find_streams(api, points, source.server)
    latest = [READINGS.empty_table()]
    for tag, stream in streams.items():
        try:
            latest.append(latest_value(api, tag, stream))
        except RequestRefused as error:
            refused[tag] = error
    summary = f"{len(streams)} of {len(points)} tags found on {source.url}"
    return Probe(pa.concat_tables(latest), summary, _problems(job, source, refused, bool(streams)))


def _points(job: Job, source: PiSource) -> dict[str, str]:
    if points := source.points_for(job.plant.tags):
        return points
    raise SourceError(f"There are no tags to read from {source.url}. List them under `tags`.")


def _open(job: Job, source: PiSource, retries: int) -> WebApi:
    authorization: str | Callable[[], str] | None = None
    if source.kerberos:
        service = source.service_principal or f"HTTP/{urlsplit(source.url).hostname}"
        authorization = Negotiate(service, source.username, password_in(source.password_env))
    elif token := password_in(source.token_env):
        authorization = bearer(token)
    elif source.username:
        authorization = basic(source.username, password_in(source.password_env) or "")
    authority = job.folder / source.ca_certificate if source.ca_certificate else None
    return WebApi(source.url, authorization, authority, source.timeout_seconds, retries)


def _problems(
    job: Job, source: PiSource, refused: Mapping[str, RequestRefused], some_found: bool
) -> list[str]:
    """Unless `tags` lists it, a tag that PI does not know may be another source's."""
    may_be_elsewhere = source.tags is None and some_found and len(job.plant.reading_sources) > 1
    return [
        f"{tag}: {error}. {_FIXES.get(error.status, 'See the log of the PI Web API')}."
        for tag, error in refused.items()
        if not (may_be_elsewhere and error.status == HTTPStatus.NOT_FOUND)
    ]
