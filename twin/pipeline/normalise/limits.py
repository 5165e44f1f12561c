"""Findings on a train's NPD limits."""

from collections.abc import Iterator

import pandas as pd

from twin.findings.finding import Finding, Severity
from twin.pipeline.job import Job
from twin.pipeline.normalise.findings import faulty_spells
from twin.plant import Train


def npd_limits(job: Job, train: Train, npd_bar: pd.Series) -> Iterator[Finding]:
    """One episode for each spell over the warning limit, graded by its peak once closed."""
    limits = job.plant.limits
    npd_bar = npd_bar.asfreq("D") if len(npd_bar) else npd_bar  # a long gap parts two spells
    for started, ended, days, _ in faulty_spells(
        npd_bar.to_frame(), npd_bar > limits.warning_npd_bar
    ):
        if len(days) == 1 and days["npd_bar"].item() <= limits.critical_npd_bar:
            continue  # one day may be a spike
        level = days["npd_bar"].max() if ended else npd_bar.iloc[-1]
        severity: Severity = "critical" if level > limits.critical_npd_bar else "warning"
        limit = limits.critical_npd_bar if severity == "critical" else limits.warning_npd_bar
        verb = "reached" if ended else "is"
        message = f"NPD {verb} {level:.2f} bar, over the {severity} limit of {limit:g} bar."
        if ended is None:
            advice = (
                "Clean the train. If cleaning no longer brings NPD down, replace lead elements."
            )
        else:
            advice = "NPD is back under the limit. Look for damage when a vessel is next opened."
        yield Finding(
            train.name, "npd_limit", severity, started, ended, message, advice, level, limit
        )
