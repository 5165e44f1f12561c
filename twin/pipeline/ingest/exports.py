"""Read a source's new and changed export files into the store."""

from collections.abc import Callable, Iterator
from functools import cache

import pyarrow as pa

from connectors.errors import SourceError
from connectors.exports import Export
from connectors.exports.sheet_reader import Tally
from twin.pipeline.ingest.doubts import doubts
from twin.pipeline.ingest.ledger import Due, Survey, empty_file, find_files, options_of, shortened
from twin.pipeline.ingest.listing import exports_table
from twin.pipeline.ingest.set_aside import report
from twin.pipeline.job import Job, Result
from twin.plant.sources import FileSource
from twin.store.ledger import Ledger, Load
from twin.store.readings import Writer, source_folder
from twin.store.rezoning import move_to_zone

COMMIT_ROWS = 20_000_000


def ingest_exports(job: Job, source: FileSource) -> Result:
    folder, options = source_folder(job.store, source.name), options_of(job, source)
    writer, rows, errors = Writer(folder), 0, []
    if writer.ledger.zone not in (None, options.timezone):
        move_to_zone(folder, options.timezone)
        writer = Writer(folder)
    try:
        paths = find_files(job, source, source.path, writer.ledger)
    except SourceError as error:
        paths, errors = {}, [str(error)]
    with writer:
        survey = Survey(writer.ledger, paths, options)
        for due, number in read_exports(survey, writer.add):
            writer.ledger.zone = options.timezone
            rows += writer.ledger.loads[number].rows
            if due.old is not None:
                if due.load.guessed and not _agree(writer.ledger, due.load, number):
                    due.load.forgotten = True  # it was misread: rows may lie at wrong times
                writer.supersede(due.old, number, survey.misread_alike(due))
            if writer.pending_rows >= COMMIT_ROWS:
                writer.commit()
        writer.commit()
    result = report(source.name, *survey.set_aside())
    result.tables["exports"] = exports_table(source.name, writer.ledger)
    result.findings += doubts(job, source, survey)
    result.errors, result.rows = shortened(errors + survey.errors), rows
    return result


def read_exports(
    survey: Survey,
    take: Callable[[Iterator[pa.Table], int], int],
    on_read: Callable[[Export], None] = lambda _: None,
) -> Iterator[tuple[Due, int]]:
    """Give each due file's batches and number to `take`, which counts the readings. Yields those
    that could be read, once they are in the ledger; the others join the survey's errors."""
    ledger, paths, options = survey.ledger, survey.paths, survey.options

    @cache
    def order() -> str | None:  # asked only if a file needs it
        return survey.date_order(lambda name: Export(paths[name], name, options).own_date_order())

    zero_is_bad = any(load.zero_is_bad and not load.forgotten for load in ledger.loads.values())
    for due in survey.due:
        export = Export(paths[due.name], due.name, options, order, zero_is_bad)
        tally: Tally | None
        try:
            count = take(export.batches(), ledger.last_number + 1)
            tally, export.tally.rows = export.tally, count
            on_read(export)
        except SourceError as error:
            if (tally := empty_file(due.name, error, paths)) is None:
                survey.errors.append(str(error))
                continue
        zero_is_bad |= tally.zero_is_bad
        yield due, survey.record(due, tally)


def _agree(ledger: Ledger, old: Load, number: int) -> bool:
    """Whether a file's tags and span are what they were when it was last read."""
    new = ledger.loads[number]
    same_span = (old.first, old.last) == (new.first, new.last)
    return same_span and ledger.tags_of(old).keys() <= ledger.tags_of(new).keys()
