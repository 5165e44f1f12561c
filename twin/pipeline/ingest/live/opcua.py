"""An OPC UA source: its history, and whatever the collector has left in the inbox."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import partial

import pyarrow as pa
from asyncua import ua

from connectors.errors import SourceError
from connectors.opcua.certificates import Certificates
from connectors.opcua.connection import Server, Session
from connectors.opcua.history import (
    BEGINNING,
    NO_HISTORY,
    HistoryRefused,
    first_values,
    read_history,
)
from connectors.opcua.nodes import claims_history, read, resolve
from connectors.opcua.values import time_of, to_readings
from connectors.readings import READINGS
from twin.pipeline.ingest.found import Probe
from twin.pipeline.ingest.live.cursors import Saver
from twin.pipeline.ingest.live.inbox import Inbox
from twin.pipeline.ingest.live.opening import look_back
from twin.pipeline.ingest.live.passwords import password_in
from twin.pipeline.ingest.live.pins import load_pins, save_pins
from twin.pipeline.job import Job, Result
from twin.plant.live_sources import NODE_ID, OpcUaSource
from twin.store.files import safe_name

_VALUE = ua.AttributeIds.Value
_LOOK_BACK_DAYS = (4, 32, 366, 3660)
_FIX_NODE = "Correct the node id; `rotwin opcua tags` lists the server's"
_FIX_HISTORY = "Have the server keep it, or record it with `rotwin collect`"
_FIX_REFUSED = "Check this user's rights, and the server's log"


def certificates_of(job: Job, source: OpcUaSource) -> Certificates:
    pinned = source.server_certificate or f"certificates/server-{safe_name(source.name)}.der"
    return Certificates(*(job.folder / p for p in (source.certificate, source.private_key, pinned)))


def server_of(job: Job, source: OpcUaSource) -> Server:
    return Server(
        url=source.url,
        username=source.username,
        password=password_in(source.password_env),
        certificates=certificates_of(job, source) if source.encrypt else None,
        allow_unencrypted_password=source.allow_unencrypted_password,
        timeout_seconds=source.timeout_seconds,
        retries=source.retries,
    )


def nodes_of(job: Job, source: OpcUaSource) -> dict[str, str]:
    """Tag to node id, for each tag that the source is asked for."""
    if ids := source.nodes_for(job.plant.tags):
        return ids
    raise SourceError(
        f"There are no tags to read from {source.url}. List them under `nodes`, or set "
        "`node_pattern`; `rotwin opcua tags` shows the server's."
    )


def ingest(job: Job, source: OpcUaSource) -> Result:
    inbox, saver = Inbox(job.store, source.name), Saver(job.store, source.name)
    errors, with_history = [], []
    if source.history:
        ids = nodes_of(job, source)
        pins = load_pins(job.store, source.name, ids.values())
        try:
            with Session(server_of(job, source)) as session, saver:
                nodes, unknown = session.call(partial(resolve, ids=ids, pins=pins))
                save_pins(job.store, source.name, pins)
                lacking = _pull(job, source, session, ids, nodes, saver)
        except SourceError as error:
            errors.append(str(error))
        else:
            errors += _named(ids, _nowhere_else(job, source, unknown, nodes), _FIX_NODE)
            errors += _lacking(ids, lacking, inbox.in_use)
        with_history = [t for t in ids if saver.cursors.newest(t, _origin(job, source, ids[t]))]
    elif not inbox.in_use:
        errors.append("With history = false, nothing arrives until you start `rotwin collect`.")
    collected, damaged = inbox.merge(with_history)
    return Result(errors=errors + damaged, rows=collected + saver.rows)


def probe(job: Job, source: OpcUaSource) -> Probe:
    ids, latest, lacking = nodes_of(job, source), [READINGS.empty_table()], {}
    pins = load_pins(job.store, source.name, ids.values())
    with Session(replace(server_of(job, source), retries=0)) as session:
        nodes, unknown = session.call(partial(resolve, ids=ids, pins=pins))
        present = session.call(partial(read, nodes=[*nodes.values()], attribute=_VALUE))
        for (tag, node), value in zip(nodes.items(), present, strict=True):
            if source.history:
                try:
                    kept = _newest_kept(session, node)
                except HistoryRefused as error:
                    lacking[tag] = str(error)
                else:
                    # A pure historian has no present values.
                    value = kept if value.Value.Value is None else value
            latest.append(to_readings(tag, [value]))
    wrong = _nowhere_else(job, source, unknown, nodes)
    problems = _named(ids, wrong, _FIX_NODE)
    summary = f"{len(nodes)} of {len(ids)} tags found on {source.url}"
    if elsewhere := [tag for tag in unknown if tag not in wrong]:
        summary += f"; unknown there, and left to other sources: {', '.join(elsewhere)}"
    collecting = Inbox(job.store, source.name).in_use
    if collecting and lacking:
        summary += f"; no history, so only collected live: {', '.join(lacking)}"
    problems += _lacking(ids, lacking, collecting)
    return Probe(pa.concat_tables(latest), summary, problems)


def _pull(
    job: Job,
    source: OpcUaSource,
    session: Session,
    ids: Mapping[str, str],
    nodes: Mapping[str, ua.NodeId],
    saver: Saver,
) -> dict[str, str]:
    """Read on from each tag's cursor. Return the tags that give no history, and why."""
    since = _since(job, source)
    origins = {tag: _origin(job, source, ids[tag]) for tag in nodes}
    cursors = {tag: saver.cursors.newest(tag, origins[tag]) for tag in nodes}
    late = timedelta(hours=source.late_hours)
    starts = {tag: max(since, at - late) if at else since for tag, at in cursors.items()}
    lacking: dict[str, str] = {}
    silent = {tag: nodes[tag] for tag in nodes if not cursors[tag]}

    def between(tags: Collection[str], start: datetime, end: datetime) -> Iterator[pa.Table]:
        """Not by bounds or backwards, which servers may ignore."""
        firsts = dict.fromkeys(tags, max(start, BEGINNING))
        pages = read_history(
            session, {t: nodes[t] for t in tags}, firsts, end, source.page_size, {}
        )
        return (page.readings for page in pages)

    if source.since and since < datetime.now(UTC):
        for tag in (tag for tag in nodes if starts[tag] == since):
            if len(opening := look_back(job, source, since, [tag], between, _LOOK_BACK_DAYS)):
                saver.add(opening, origins[tag], {})
                silent.pop(tag, None)
    for page in read_history(session, nodes, starts, datetime.now(UTC), source.page_size, lacking):
        saver.add(page.readings, origins[page.tag], {page.tag: page.newest})
        silent.pop(page.tag, None)
    # Some servers answer "Good, no values" for a node that they keep no history of.
    claimed = session.call(partial(claims_history, nodes=[*silent.values()]))
    for tag, claim in zip(silent, claimed, strict=True):
        if not claim:
            lacking.setdefault(tag, NO_HISTORY)
    return lacking


def _since(job: Job, source: OpcUaSource) -> datetime:
    return job.start_of(source.since).to_pydatetime() if source.since else BEGINNING


def _origin(job: Job, source: OpcUaSource, node: str) -> str:
    """What a tag's cursor is valid for. The server's address may change freely."""
    return f"{node} since {_since(job, source).isoformat()}"


def _newest_kept(session: Session, node: ua.NodeId) -> ua.DataValue:
    now = datetime.now(UTC)
    for start, end in ((now, BEGINNING), (BEGINNING, now)):  # not every server reads backwards
        if values := session.call(partial(first_values, node=node, start=start, end=end)):
            return max(values, key=time_of)
    raise HistoryRefused(NO_HISTORY)


def _nowhere_else(
    job: Job, source: OpcUaSource, unknown: Mapping[str, str], found: Collection[str]
) -> dict[str, str]:
    """Of the tags that the server does not know, those that no other source may hold."""
    others = {other.kind for other in job.plant.reading_sources if other is not source}

    def may_be_elsewhere(tag: str) -> bool:
        if tag in source.nodes or not found:
            return False
        return "opcua" in others if NODE_ID.fullmatch(tag) else bool(others)

    return {tag: why for tag, why in unknown.items() if not may_be_elsewhere(tag)}


def _lacking(ids: Mapping[str, str], causes: Mapping[str, str], collecting: bool) -> list[str]:
    """What to say of tags that gave no history. Those that are collected live need none."""
    none_kept = {tag: cause for tag, cause in causes.items() if cause.startswith(NO_HISTORY)}
    refused = {tag: cause for tag, cause in causes.items() if tag not in none_kept}
    messages = _named(ids, refused, _FIX_REFUSED)
    return messages if collecting else messages + _named(ids, none_kept, _FIX_HISTORY)


def _named(ids: Mapping[str, str], causes: Mapping[str, str], fix: str) -> list[str]:
    return [
        f"{tag if tag == ids[tag] else f'{tag} ({ids[tag]})'}: {cause}. {fix}."
        for tag, cause in causes.items()
    ]
