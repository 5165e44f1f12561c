"""Gather the steps' results, mark what failed, and swap in the new warehouse."""

from collections.abc import Iterable
from dataclasses import asdict

import pandas as pd

from twin.findings.finding import Finding, once_for_all
from twin.pipeline.acknowledgements import with_acknowledgements
from twin.pipeline.job import WHOLE_PLANT, Job
from twin.pipeline.plan import BY_NAME
from twin.store.publishing import publish_warehouse
from twin.store.results import part_name, read_results
from twin.store.runs import fold_runs
from twin.store.schema import to_frame
from twin.store.tables import TABLES

# Trains are mostly set up alike, so these would otherwise be repeated for each.
_SHARED_NOTES = ("missing_signal", "twin_defaults", "twin_assumptions")


def findings_frame(findings: Iterable[Finding]) -> pd.DataFrame:
    rows = [asdict(finding) | {"id": finding.id} for finding in findings]
    frame = pd.DataFrame(rows, columns=list(TABLES["findings"].columns))
    return frame.assign(
        started=pd.to_datetime(frame["started"]), ended=pd.to_datetime(frame["ended"])
    )


def publish(job: Job) -> pd.DataFrame:
    """Publish the stored results, and return the findings as published."""
    runs = fold_runs(job.store)
    failures = _standing_failures(job, runs)
    later = _from_later_data(job)
    findings = with_acknowledgements(job.folder, _findings(job, failures, later))

    sources = job.table("sources")
    messages = sources["source"].map(
        failures[failures["stage"] == "ingest"].set_index("subject")["message"]
    )
    sources["status"] = sources["status"].where(messages.isna(), "stale")
    sources["message"] = messages.astype("str").fillna(sources["message"])

    frames = {"runs": runs, "findings": findings, "sources": sources}
    ready = {name: TABLES[name].to_arrow(frame) for name, frame in frames.items()}
    names = [source.name for source in job.plant.reading_sources]
    publish_warehouse(job.folder, names, job.cutoff, ready, later)
    return findings


def _findings(job: Job, failures: pd.DataFrame, without: set[str]) -> pd.DataFrame:
    """The stored findings, with the trains' shared notes given once, and one for each failure."""
    stored = to_frame(read_results(job.store, "findings", without=without))
    trains = [train.name for train in job.plant.trains]
    shared = stored["kind"].isin(_SHARED_NOTES) & stored["asset"].isin(trains)
    shared &= stored["severity"] == "info"
    added = [*once_for_all(_notes(stored[shared]), len(trains)), *_as_findings(job, failures)]
    typed = to_frame(TABLES["findings"].to_arrow(findings_frame(added)))
    findings = pd.concat([stored[~shared], typed]).drop_duplicates("id")
    return findings.sort_values(list(TABLES["findings"].key), ignore_index=True)


def _from_later_data(job: Job) -> set[str]:
    """The weekly steps' results, where they rest on days after `until`. They stay stored."""
    if job.until is None:
        return set()
    last_days = {
        "backtest": job.table("backtests")["data_until"],
        "optimise": job.table("optimised_plan")["starts"] - pd.Timedelta(days=1),
    }
    until = pd.Timestamp(job.until)
    return {part_name(name, WHOLE_PLANT) for name, day in last_days.items() if (day > until).any()}


def _notes(rows: pd.DataFrame) -> Iterable[Finding]:
    for row in rows.sort_values("asset").itertuples():
        yield Finding(
            row.asset, row.kind, row.severity, None, None, row.message, row.advice, topic=row.topic
        )


def _standing_failures(job: Job, runs: pd.DataFrame) -> pd.DataFrame:
    """Steps whose latest try failed, with `since`, the first failure after their last success."""
    rows = []
    failed_last = runs.groupby(["stage", "subject"])["status"].transform("last") != "ok"
    for (stage, subject), tries in runs[failed_last].groupby(["stage", "subject"]):
        failing = tries[(tries["status"] != "ok")[::-1].cummin()[::-1]]
        if stage in BY_NAME and subject in BY_NAME[stage].subjects(job.plant):
            rows.append((stage, subject, failing["started"].iloc[0], failing["message"].iloc[-1]))
    return pd.DataFrame(rows, columns=["stage", "subject", "since", "message"])


def _as_findings(job: Job, failures: pd.DataFrame) -> Iterable[Finding]:
    for stage, subject, since, message in failures.itertuples(index=False):
        if stage == "ingest":
            kind, what = "stale_source", f"The source {subject} could not be read in full"
        else:
            kind, what = "stage_failed", f"The {stage} step failed, so its results may be old"
        day = since.tz_convert(job.plant.timezone).date()
        advice = "Mend the cause, then refresh. This closes when the step next succeeds."
        yield Finding(
            subject, kind, "warning", day, None, f"{what}: {message}", advice, topic=stage
        )
