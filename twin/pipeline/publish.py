"""Gather the steps' results, mark what failed, and swap in the new warehouse."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict

import pandas as pd

from twin.findings.finding import Finding, once_for_all
from twin.pipeline.finding_history import with_acknowledgements
from twin.pipeline.job import Job
from twin.pipeline.plan import BY_NAME, ON_DEMAND
from twin.pipeline.stamps import read_stamp
from twin.pipeline.step import OUTSIDE
from twin.store.publishing import publish_warehouse
from twin.store.results import part_name, read_results
from twin.store.runs import fold_runs
from twin.store.schema import to_frame
from twin.store.tables import TABLES

_READING_OUTSIDE = {name for name, step in BY_NAME.items() if OUTSIDE in step.reads}


def findings_frame(findings: Iterable[Finding]) -> pd.DataFrame:
    rows = [asdict(finding) | {"id": finding.id} for finding in findings]
    frame = pd.DataFrame(rows, columns=list(TABLES["findings"].columns))
    return frame.assign(
        started=pd.to_datetime(frame["started"]), ended=pd.to_datetime(frame["ended"])
    )


def published_frames(job: Job) -> dict[str, pd.DataFrame]:
    """The tables that say how the run went, as they are to be published."""
    runs = fold_runs(job.store)
    failures = _standing_failures(job, runs)
    findings = with_acknowledgements(job.folder, _findings(job, failures))

    sources = job.table("sources")
    unread = failures[failures["stage"].isin(_READING_OUTSIDE)]
    messages = sources["source"].map(unread.set_index("subject")["message"])
    sources["status"] = sources["status"].where(messages.isna(), "stale")
    sources["message"] = messages.astype("str").fillna(sources["message"])
    return {"runs": runs, "findings": findings, "sources": sources}


def publish(job: Job, frames: Mapping[str, pd.DataFrame]) -> None:
    """Publish these tables, and all the others as they are stored."""
    ready = {name: TABLES[name].to_arrow(frame) for name, frame in frames.items()}
    names = [source.name for source in job.plant.reading_sources]
    publish_warehouse(job.folder, names, job.cutoff, ready, _from_later_data(job))


def _findings(job: Job, failures: pd.DataFrame) -> pd.DataFrame:
    """The stored findings, and one for each failure. Trains are mostly set up alike, so a standing
    note that several share is given once."""
    stored = to_frame(read_results(job.store, "findings", without=_from_later_data(job)))
    trains = [train.name for train in job.plant.trains]
    shared = stored["asset"].isin(trains) & (stored["severity"] == "info")
    shared &= stored["started"].isna() & stored["value"].isna()
    added = [*once_for_all(_notes(stored[shared]), len(trains)), *_as_findings(job, failures)]
    typed = to_frame(TABLES["findings"].to_arrow(findings_frame(added)))
    findings = pd.concat([stored[~shared], typed]).drop_duplicates("id")
    return findings.sort_values(list(TABLES["findings"].key), ignore_index=True)


def _from_later_data(job: Job) -> set[str]:
    """Results that a refresh does not renew, where they rest on days after `until`. They stay
    stored."""
    return {
        part_name(step.name, subject)
        for step in ON_DEMAND
        for subject in step.subjects(job.plant)
        if job.until and read_stamp(job, step, subject).last_day > str(job.until)
    }


def _notes(rows: pd.DataFrame) -> Iterable[Finding]:
    for row in rows.sort_values("asset").itertuples():
        yield Finding(
            row.asset, row.kind, row.severity, None, None, row.message, row.advice, topic=row.topic
        )


def _standing_failures(job: Job, runs: pd.DataFrame) -> pd.DataFrame:
    """Steps whose latest try failed, with `since`, the first failure after their last success."""
    rows = []
    failed_last = runs.groupby(["stage", "subject"])["status"].transform("last") != "ok"
    for (step, subject), tries in runs[failed_last].groupby(["stage", "subject"]):
        failing = tries[(tries["status"] != "ok")[::-1].cummin()[::-1]]
        if step in BY_NAME and subject in BY_NAME[step].subjects(job.plant):
            rows.append((step, subject, failing["started"].iloc[0], failing["message"].iloc[-1]))
    return pd.DataFrame(rows, columns=["stage", "subject", "since", "message"])


def _as_findings(job: Job, failures: pd.DataFrame) -> Iterable[Finding]:
    for step, subject, since, message in failures.itertuples(index=False):
        if step in _READING_OUTSIDE:
            kind, what = "stale_source", f"The source {subject} could not be read in full"
        else:
            kind, what = "stage_failed", f"The {step} step failed, so its results may be old"
        day = since.tz_convert(job.plant.timezone).date()
        advice = "Mend the cause, then refresh. This closes when the step next succeeds."
        yield Finding(subject, kind, "warning", day, None, f"{what}: {message}", advice, topic=step)
