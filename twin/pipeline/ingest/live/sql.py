"""A SQL source: readings by time windows, or all the rows of a query."""

import json
from collections.abc import Collection, Iterator
from dataclasses import asdict, replace
from datetime import UTC, datetime, timedelta
from hashlib import sha256
from zoneinfo import available_timezones

import pyarrow as pa
import pyarrow.compute as pc

from connectors.errors import SourceError
from connectors.exports import Options, SetAside, readings_from_table
from connectors.readings import newest
from connectors.sql.database import Database
from connectors.sql.windows import bounds, read_windows, without_opening_rows
from twin.pipeline.ingest.found import Probe
from twin.pipeline.ingest.ledger import options_of
from twin.pipeline.ingest.live.cursors import Cursors, Saver
from twin.pipeline.ingest.live.opening import look_back
from twin.pipeline.ingest.live.passwords import password_in
from twin.pipeline.ingest.set_aside import report
from twin.pipeline.job import Job, Result
from twin.plant.base import name_key
from twin.plant.live_sources import SqlSource
from twin.plant.sources import WorkOrderSource
from twin.store.ledger import Ledger
from twin.store.months import months_in
from twin.store.readings import known_tags, source_folder, write_readings
from twin.store.rezoning import move_to_zone

_BEGINNING = datetime(1971, 1, 2, tzinfo=UTC)
_ANY_ZONE = timedelta(days=1)  # more than any database's clock is from UTC
_MOST_BEHIND = timedelta(days=7)
_PROBE_DAYS = (2, 8, 32, 128, 512, 2048, 8192, 20_000)
_LOOK_BACK_DAYS = (8, 32, 128, 366)  # no further, as the query gives every tag's rows
_MOST_SET_ASIDE = 1000
_MOST_ORDER_CELLS = 20_000_000
_NO_ROWS = (
    "The query gives no readings on {}. Check the query, `since`, and that `times` says what "
    "the time column holds."
)


def ingest(job: Job, source: SqlSource) -> Result:
    now, origin, saver = datetime.now(UTC), _origin(job, source), Saver(job.store, source.name)
    folder, zone = source_folder(job.store, source.name), _options(job, source).timezone
    move_to_zone(folder, zone)
    unknown_clock = bool(months_in(folder)) and not Ledger.read(folder).loads
    earlier_zone = _zone_of(job, source, saver.cursors.origins()) if unknown_clock else zone
    start = _where_to_go_on(job, source, saver.cursors, origin)
    set_aside: list[SetAside] = []
    errors = []
    try:
        with _open(job, source, source.retries) as database, saver:
            opening = (
                _opening(job, source, database) if start == _since(job, source) < now else None
            )
            windows = _read(job, source, database, start, now, _since(job, source))
            for window, (readings, refused, rows) in enumerate(windows):
                if not window and _on_wall_clock(job, source, rows):
                    saver.zone = zone
                    if unknown_clock:  # format 1 did not note it, and only these rows can tell
                        write_readings(job.store, source.name, [], earlier_zone)
                        move_to_zone(folder, zone)
                if not window and opening:  # after the clock is known
                    saver.add(opening, origin, {})
                set_aside += refused[: _MOST_SET_ASIDE - len(set_aside)]
                ends = readings.group_by("tag").aggregate([("time", "max")]).to_pylist()
                saver.add(readings, origin, {e["tag"]: min(e["time_max"], now) for e in ends})
        if not any(saver.cursors.all(origin).values()):
            errors.append(_NO_ROWS.format(database.place))
    except SourceError as error:
        errors.append(str(error))
    return replace(report(source.name, set_aside), errors=errors, rows=saver.rows)


def probe(job: Job, source: SqlSource) -> Probe:
    """Look further and further back, until readings turn up."""
    end = now = datetime.now(UTC)
    with _open(job, source, retries=0) as database:
        for days in _PROBE_DAYS:
            start = max(now - timedelta(days=days), _since(job, source))
            windows = _read(job, source, database, start, end, _since(job, source))
            latest = newest(readings for readings, *_ in windows)
            if latest.num_rows or start == _since(job, source):
                break
            end = start
    summary = f"{latest.num_rows} tags in the newest rows of {database.place}"
    if database.password_in_url:
        summary += "; its password is written in plant.toml, so move it to password_env"
    return Probe(latest, summary, [] if latest.num_rows else [_NO_ROWS.format(database.place)])


def all_rows(job: Job, source: WorkOrderSource) -> pa.Table:
    assert source.url and source.query  # the settings allow no query without a url
    all_time = bounds(datetime(1971, 1, 1), datetime(2200, 1, 1), "local")
    password = password_in(source.password_env)
    with Database(source.url.get_secret_value(), job.folder, password) as database:
        rows = database.rows(source.query, all_time, _MOST_ORDER_CELLS)
    if rows is None:
        raise SourceError(
            f"The query gives over {_MOST_ORDER_CELLS:,} cells. Ask only for this plant's rows, "
            "and for the columns that are needed."
        )
    return rows


def _open(job: Job, source: SqlSource, retries: int) -> Database:
    url, password = source.url.get_secret_value(), password_in(source.password_env)
    return Database(url, job.folder, password, source.timeout_seconds, retries)


def _since(job: Job, source: SqlSource) -> datetime:
    return job.start_of(source.since).to_pydatetime() if source.since else _BEGINNING


def _options(job: Job, source: SqlSource) -> Options:
    options = options_of(job, source)
    return options if source.times == "local" else replace(options, timezone="UTC")


def _origin(job: Job, source: SqlSource) -> str:
    """A digest of the settings that decide what is read. The address may change freely."""
    options = {key: value for key, value in asdict(_options(job, source)).items() if value}
    settings = [source.query.split(), source.times, _since(job, source), options]
    return sha256(json.dumps(settings, default=str, sort_keys=True).encode()).hexdigest()[:16]


def _on_wall_clock(job: Job, source: SqlSource, rows: pa.Table) -> bool:
    """Whether the query's times depend on the zone: those with an offset do not."""
    if source.times not in ("local", "utc"):
        return False
    zones = (replace(_options(job, source), timezone=zone) for zone in ("UTC", "Etc/GMT-1"))
    try:
        one, other = (readings_from_table(rows[:50], each, "")[0]["time"] for each in zones)
    except SourceError:  # so few rows cannot tell day from month
        return True
    return not (len(one) and one.equals(other))


def _zone_of(job: Job, source: SqlSource, origins: set[str]) -> str:
    """The zone that the cursors were saved with, if no other setting has changed since."""
    present = _options(job, source).timezone
    clocks = [("local", zone) for zone in (present, *sorted(available_timezones()))]
    for times, zone in [("utc", "UTC"), *clocks]:
        earlier = source.model_copy(update={"times": times, "timezone": zone})
        for plant_zone in (zone, job.plant.timezone):  # which `since` is read in
            plant = job.plant.model_copy(update={"timezone": plant_zone})
            if _origin(replace(job, plant=plant), earlier) in origins:
                return zone
    return present


def _where_to_go_on(job: Job, source: SqlSource, cursors: Cursors, origin: str) -> datetime:
    since, wanted = _since(job, source), {name_key(tag) for tag in job.plant.tags}
    if unasked := wanted - cursors.all(origin).keys():
        cursors.start_again(unasked, origin)
    known = {tag: time for tag, time in cursors.all(origin).items() if time}
    if not known:
        return since
    front = max(known.values())
    behind = [time for tag, time in known.items() if tag in wanted and front - time < _MOST_BEHIND]
    return max(since, min(behind, default=front) - timedelta(hours=source.late_hours))


def _opening(job: Job, source: SqlSource, database: Database) -> pa.Table | None:
    """The values in force at `since`. Only the plant's own tags are looked far back for."""
    if not source.since:
        return None

    def between(_: Collection[str], start: datetime, end: datetime) -> Iterator[pa.Table]:
        return (readings for readings, *_ in _read(job, source, database, start, end, _BEGINNING))

    others = (other.name for other in job.plant.reading_sources if other is not source)
    elsewhere = {name_key(tag) for name in others for tag in known_tags(job.store, name)}
    elsewhere -= set(map(name_key, known_tags(job.store, source.name)))
    tags = [tag for tag in job.plant.tags if name_key(tag) not in elsewhere]
    return look_back(job, source, _since(job, source), tags, between, _LOOK_BACK_DAYS)


def _read(
    job: Job, source: SqlSource, database: Database, start: datetime, end: datetime, since: datetime
) -> Iterator[tuple[pa.Table, list[SetAside], pa.Table]]:
    """Each window's readings from `since` on, the rows set aside, and the rows as they came."""
    options = _options(job, source)
    first, last = (t.replace(tzinfo=None) for t in (start - _ANY_ZONE, end + _ANY_ZONE))
    for rows, opening, stop in read_windows(database, source.query, first, last, source.times):
        if rows.num_rows:
            readings, refused = readings_from_table(rows, options, f"the query on {database.place}")
            _check_within(readings, stop)
            readings = without_opening_rows(readings, opening, options.timezone)
            yield readings.filter(pc.field("time") >= since), refused, rows


def _check_within(readings: pa.Table, stop: datetime) -> None:
    """Times such as 20/01/2024, compared as text, give some rows out of turn and others never."""
    last = pc.max(readings["time"]).as_py()
    if last and last > stop.replace(tzinfo=UTC) + 2 * _ANY_ZONE:
        raise SourceError(
            f"Asked for rows before {stop:%Y-%m-%d}, the query gave one of {last:%Y-%m-%d}. Check "
            "that it filters on :start and :end. Times kept as text must be compared in the "
            "form 2024-01-31 23:59:00."
        )
