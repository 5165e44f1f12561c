"""Look at a source without storing anything, for `rotwin check` and `rotwin init`."""

import math
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fnmatch import fnmatch
from pathlib import Path

import pyarrow as pa

from connectors.errors import SourceError
from connectors.exports import Export, Options, Shape
from connectors.readings import READINGS, newest
from twin.findings.finding import Finding
from twin.pipeline.ingest.doubts import doubts
from twin.pipeline.ingest.exports import read_exports
from twin.pipeline.ingest.found import Probe
from twin.pipeline.ingest.inspections import ingest_inspections
from twin.pipeline.ingest.lab import ingest_lab
from twin.pipeline.ingest.ledger import Survey, find_files, options_of, shortened
from twin.pipeline.ingest.live import probe_live
from twin.pipeline.ingest.order_shapes import order_shapes
from twin.pipeline.ingest.probing import ingest_probing
from twin.pipeline.ingest.set_aside import report
from twin.pipeline.ingest.work_orders import ingest_work_orders, layout_faults
from twin.pipeline.job import Job, Result
from twin.plant.base import name_key
from twin.plant.chemistry import LabSource
from twin.plant.quality import ProbingSource
from twin.plant.settings import Source
from twin.plant.sources import FileSource, InspectionSource, WorkOrderSource
from twin.store.ledger import Ledger
from twin.store.migrations.from_format_1 import ledger_of_readings
from twin.store.months import series_in
from twin.store.readings import known_tags, month_files, source_folder

_FILES_SHOWN = 20
_BYTES_READ_AGAIN = 50_000_000


def probe(job: Job, source: Source, show: str | None = None) -> Probe:
    """`show` is a pattern for the files whose shapes are wanted."""
    try:
        if isinstance(source, FileSource):
            return _probe_exports(job, source, show)
        if isinstance(source, WorkOrderSource):
            result = ingest_work_orders(job, source, save=False)
            found = _of_records(result, "work orders")
            if (orders := result.tables.get("work_orders")) is not None:
                found.problems += shortened(layout_faults(job, orders))
                if show:
                    found.shapes, found.unshown = order_shapes(job, source, orders, show)
            return found
        if isinstance(source, InspectionSource):
            return _of_records(ingest_inspections(job, source, save=False), "weighings")
        if isinstance(source, LabSource):
            return _of_records(ingest_lab(job, source, save=False), "results")
        if isinstance(source, ProbingSource):
            return _of_records(ingest_probing(job, source, save=False), "readings of vessels")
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


def _probe_exports(job: Job, source: FileSource, show: str | None) -> Probe:
    """Reads the files that the next refresh would; the store speaks for the others."""
    options, folder = options_of(job, source), source_folder(job.store, source.name)
    ledger = ledger_of_readings(folder) or Ledger.read(folder)  # it may be of format 1 still
    paths = find_files(job, source, source.path, ledger)
    survey = Survey(ledger, paths, options)
    all_again = len(survey.due) >= len(paths) > 0 and any(due.old for due in survey.due)
    found = [] if all_again else [_newest_stored(job, source.name)]

    def take(batches: Iterator[pa.Table], load: int) -> int:
        found.append(newest(batches))
        return len(found[-1])

    fresh: dict[str, list[Shape]] = {}
    for _ in read_exports(survey, take, lambda x: fresh.update({x.place: x.tally.shapes})):
        pass
    shapes, unshown = _shapes(survey, fresh, show) if show else ([], 0)
    latest = newest(found)
    files = f"{len(paths)} file{'s' * (len(paths) != 1)} ({len(survey.due)} new)"
    notes = report(source.name, *survey.set_aside()).findings + doubts(job, source, survey)
    summary = _summary(f"{files}, {len(latest)} tags", notes)
    return Probe(latest, summary, shortened(survey.errors), shapes, unshown)


def _shapes(survey: Survey, fresh: dict[str, list[Shape]], show: str) -> tuple[list[Shape], int]:
    """Of the doubtful files, then of the newest; and how many files that leaves out."""
    loads = [x for x in survey.counting() if fnmatch(x.file, show) or x.file.endswith(show)]
    loads.sort(key=lambda x: (not (x.notes or x.set_aside), x.file not in fresh, -x.saved))
    shown, budget = {}, _BYTES_READ_AGAIN if show == "*" else math.inf
    for load in loads[:_FILES_SHOWN]:
        path = survey.paths[load.file]
        if load.file in fresh:
            shown[load.file] = fresh[load.file]
        elif (size := path.stat().st_size) <= budget:
            budget -= size
            options = replace(survey.options, date_order=load.date_order)
            export = Export(path, load.file, options, zero_is_bad=load.zero_is_bad)
            with suppress(SourceError):  # it was read before, so it is empty
                deque(export.batches(), maxlen=0)
            shown[load.file] = export.tally.shapes
    return [shape for name in sorted(shown) for shape in shown[name]], len(loads) - len(shown)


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
