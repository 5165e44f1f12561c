"""Look at a source without storing anything, for `rotwin check` and `rotwin init`."""

from dataclasses import dataclass, field
from pathlib import Path

import pyarrow as pa

from connectors.errors import SourceError
from connectors.exports import Export, Options
from connectors.readings import READINGS, newest
from twin.findings.finding import Finding
from twin.pipeline.ingest.exports import doubts
from twin.pipeline.ingest.inspections import ingest_inspections
from twin.pipeline.ingest.ledger import Ledger, empty_file, find_files, options_of, shortened
from twin.pipeline.ingest.loading import LEDGER, order_of_source
from twin.pipeline.ingest.set_aside import report
from twin.pipeline.ingest.work_orders import ingest_work_orders, layout_faults
from twin.pipeline.job import Job, Result
from twin.plant.base import name_key
from twin.plant.settings import Source
from twin.plant.sources import FileSource, InspectionSource, WorkOrderSource
from twin.store.files import read_json
from twin.store.readings import known_tags, month_files, series_in, source_folder


@dataclass
class Probe:
    latest: pa.Table = field(default_factory=READINGS.empty_table)  # each tag's newest reading
    summary: str = ""
    problems: list[str] = field(default_factory=list)


def probe(job: Job, source: Source) -> Probe:
    try:
        if isinstance(source, FileSource):
            return _probe_exports(job, source)
        if isinstance(source, WorkOrderSource):
            result = ingest_work_orders(job, source, save=False)
            if "work_orders" in result.tables:
                result.errors += shortened(layout_faults(job, result.tables["work_orders"]))
            return _of_records(result, "work orders")
        if isinstance(source, InspectionSource):
            return _of_records(ingest_inspections(job, source, save=False), "weighings")
        from twin.pipeline.ingest.live import probe_live

        return probe_live(job, source)
    except SourceError as error:
        return Probe(summary="cannot be read", problems=[str(error)])


def tags_in_export(path: Path) -> list[tuple[str, str | None]]:
    """An export's tags in its own order, each with its unit if the export gives one."""
    # There is no plant.toml yet to settle doubts in. Any answer gives the same tags.
    options = Options(decimal=".", repeats="last", good_quality=["any"])
    export = Export(Path(path), str(path), options, source_order=lambda: "dmy")
    for _ in export.batches():
        pass
    tags: dict[str, tuple[str, str | None]] = {}
    for tag, unit in export.tally.units.items():
        tags.setdefault(name_key(tag), (tag, unit))
    return list(tags.values())


def _probe_exports(job: Job, source: FileSource) -> Probe:
    """Reads the files that the next refresh would; the store speaks for the others."""
    options = options_of(job, source)
    ledger = Ledger.load(read_json(source_folder(job.store, source.name) / LEDGER), options)
    paths = find_files(job, source, source.path, ledger)
    found = [_newest_stored(job, source.name)] if ledger.options == options or not paths else []
    ledger = ledger if ledger.options == options else Ledger(options)
    problems: list[str] = []
    new = {name: entry for name, entry in ledger.survey(paths, problems).items() if not entry.read}
    order = order_of_source(ledger, {name: paths[name] for name in new})
    for name, entry in new.items():
        export = Export(paths[name], name, options, order, ledger.zero_is_bad())
        try:
            found.append(newest(export.batches()))
            ledger.record(name, entry, export.tally)
        except SourceError as error:
            problems += [] if empty_file(name, error, paths) else [str(error)]
    latest = newest(found)
    files = f"{len(paths)} file{'s' * (len(paths) != 1)} ({len(new)} new)"
    notes = report(source.name, *ledger.set_aside(paths)).findings
    notes += doubts(job, source, ledger, paths)
    return Probe(latest, _summary(f"{files}, {len(latest)} tags", notes), shortened(problems))


def _newest_stored(job: Job, source: str) -> pa.Table:
    missing, rows = set(known_tags(job.store, source)), []
    for path in reversed(month_files(job.store, source).values()):
        for tag, series in series_in(path) if missing else ():
            if tag in missing:
                missing.remove(tag)
                rows.append({"tag": tag, **series[-1:].to_pylist()[0]})
    return pa.Table.from_pylist(rows, READINGS)


def _of_records(result: Result, what: str) -> Probe:
    summary = _summary(f"{result.rows or 0:,} {what}", result.findings)
    return Probe(summary=summary, problems=result.errors)


def _summary(count: str, notes: list[Finding]) -> str:
    return " ".join([count + "." * bool(notes), *(note.message for note in notes)])
