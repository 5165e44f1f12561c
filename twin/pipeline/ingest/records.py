"""Keep a source's work orders or weighings in the store, so that they outlive their files.

The rows are kept as they were written. The plant's zone, names and codes are applied afresh at
every refresh.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from connectors.errors import SourceError
from connectors.exports import REVISION, Options, Records, SetAside, read_records
from connectors.exports.records import Spellings
from connectors.exports.sheet_reader import Tally
from connectors.exports.times import Times
from connectors.exports.zones import to_utc
from twin.findings.finding import Finding, Severity
from twin.pipeline.ingest.ledger import Survey, empty_file, find_files, options_of
from twin.pipeline.ingest.live import query_rows
from twin.pipeline.ingest.set_aside import standing_note
from twin.pipeline.job import Job
from twin.plant.settings import RecordSource
from twin.plant.sources import WorkOrderSource
from twin.store.ledger import Ledger, Load
from twin.store.migrations.from_format_1 import archive_of_records
from twin.store.records import Join, RecordArchive, records_folder
from twin.store.transaction import finish_transaction

_QUERY, _DROPPED = "the query", "dropped-orders"
_FEW_ROWS, _FEW_SHARE = 10, 0.5


@dataclass(frozen=True)
class Kind:
    """How to read one kind of record, and how a file's new rows join those already kept."""

    spellings: Spellings
    required: Sequence[str]
    times: Sequence[str]
    parse: Callable[[Records], pd.DataFrame]
    join: Join
    revision: int = 1  # raise this when `parse` or `join` would give other rows
    # For files that are not one table under a header.
    read: Callable[[Path, Options, str, Callable[[], str | None]], Records] | None = None


@dataclass
class Kept:
    rows: pd.DataFrame  # as parsed, with `origin` and `saved`; has no columns if never loaded
    timezone: str
    set_aside: list[SetAside] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)

    def instants(self, name: str, second_pass: bool = False) -> pd.Series:
        times = Times(
            self.rows[name].to_numpy(np.int64), self.rows[f"{name}_absolute"].to_numpy(bool)
        )
        first, second, _ = to_utc(times, self.timezone)
        utc = (second if second_pass else first).view("datetime64[us]")
        return pd.Series(pd.DatetimeIndex(utc, tz="UTC"), self.rows.index)


def load_records(job: Job, source: RecordSource, kind: Kind, save: bool = True) -> Kept:
    """What the store holds, with whatever is new at the source. A failure joins `errors`."""
    folder, options = records_folder(job.store, source.name, source.kind), options_of(job, source)
    if save:
        finish_transaction(folder)
    archive = archive_of_records(folder)  # `rotwin check` may come before the migration
    kept = Kept(pd.DataFrame(), options.timezone)
    try:
        if source.path is not None:
            paths = find_files(job, source, source.path, archive.ledger)
            survey = Survey(archive.ledger, paths, options, (REVISION, kind.revision))
            _load_files(kept, archive, survey, kind)
        elif isinstance(source, WorkOrderSource):
            _load_query(kept, archive, query_rows(job, source), options, kind)
    except SourceError as error:
        kept.errors.append(str(error))
    kept.rows = archive.current(kind.join, kind.revision)
    kept.findings = _dropped_orders(source.name, archive.ledger, len(kept.rows))
    if save:
        archive.commit()
    return kept


def records_in(
    kind: Kind, path: Path, options: Options, name: str, order: Callable[[], str | None]
) -> Records:
    if kind.read:
        return kind.read(path, options, name, order)
    return read_records(path, kind.spellings, kind.required, options, name, order)


def _load_files(kept: Kept, archive: RecordArchive, survey: Survey, kind: Kind) -> None:
    def read(name: str) -> Records:
        return records_in(kind, survey.paths[name], survey.options, name, order)

    @cache
    def order() -> str | None:
        return survey.date_order(lambda name: read(name).date_order(kind.times))

    for due in survey.due:
        tally: Tally | None
        try:
            records = read(due.name)
            rows = parsed(records, kind)
            tally = Tally(rows=len(rows), date_order=records.date_order(kind.times))
            tally.set_aside, tally.set_aside_count = records.set_aside, len(records.set_aside)
        except SourceError as error:
            rows = pd.DataFrame()
            if (tally := empty_file(due.name, error, survey.paths)) is None:
                survey.errors.append(str(error))
                continue
        number = survey.record(due, tally)
        archive.add(rows, number)
        if due.old is not None:
            archive.supersede(due.old, number, survey.misread_alike(due))
    kept.set_aside, kept.errors = survey.set_aside()[0], survey.errors


def _load_query(
    kept: Kept, archive: RecordArchive, table: pa.Table, options: Options, kind: Kind
) -> None:
    """A query gives all the orders that there are, so its result takes the place of the last.

    There may be no other copy of those that it has dropped. They are kept as a forgotten export.
    """
    records = read_records(table, kind.spellings, kind.required, options, _QUERY)
    rows, ledger = parsed(records, kind), archive.ledger
    kept.set_aside = records.set_aside
    earlier = [number for number in ledger.in_order() if not ledger.loads[number].names]
    if earlier == ledger.in_order()[-1:] and earlier and archive.holds(earlier[0], rows):
        return
    before, saved = ledger.versions().get(_DROPPED, []), ledger.after_all() + 1
    number = ledger.add(Load(file=_QUERY, saved=saved, rows=len(rows)))
    archive.add(rows, number)
    joined = archive.joined([*before, *earlier, number], kind.join)
    dropped = joined[joined["saved"] != saved] if len(joined) else joined
    forgotten = all(ledger.loads[each].forgotten for each in before)
    if len(dropped) or not forgotten:
        load = Load([_DROPPED], _DROPPED, saved=saved - 1, forgotten=forgotten, rows=len(dropped))
        archive.add(dropped.drop(columns=["origin", "saved"], errors="ignore"), ledger.add(load))
    for old in (*before, *earlier):
        archive.supersede(old, number)


def _dropped_orders(source: str, ledger: Ledger, standing: int) -> list[Finding]:
    loads = (ledger.loads[number] for number in ledger.versions().get(_DROPPED, []))
    if not (count := sum(load.rows for load in loads if load.forgotten)):
        return []
    message = (
        f'The query of source "{source}" no longer returns {count:,} of the work orders that it '
        f"once did, so only the other {standing:,} count."
    )
    advice = (
        "That is right if they were deleted. If they were only archived, or the query covers a "
        f"moving period, keep counting them with `rotwin forget` --file {_DROPPED} --undo."
    )
    severity: Severity = "warning" if count > standing else "info"
    return [standing_note(source, "dropped_orders", severity, message, advice, count)]


def parsed(records: Records, kind: Kind) -> pd.DataFrame:
    rows = kind.parse(records)
    refused = sorted(records.set_aside)
    many = len(refused) > _FEW_ROWS and len(rows) < _FEW_SHARE * len(records)
    if refused and (many or rows.empty):
        raise SourceError(
            f"{refused[0].file}, line {refused[0].line}: {refused[0].cause}. With {len(refused):,} "
            "such rows nothing is loaded from it. Correct the export, or the source's `columns`."
        )
    return rows
