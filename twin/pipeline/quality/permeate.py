"""The step `quality`: each train's permeate against its limits, so far and ahead."""

from collections.abc import Iterator

import pandas as pd

from twin.findings.finding import Finding
from twin.pipeline.job import Job, Result
from twin.pipeline.quality.outlook import look_ahead
from twin.quality.limits import CONDUCTIVITY, LOG_REMOVAL, Bounds
from twin.quality.permeate import quality_findings

_NEEDS = {
    CONDUCTIVITY: "permeate_conductivity, of the train or of every stage",
    LOG_REMOVAL: "feed_conductivity and permeate_conductivity",
}


def judge_permeate(job: Job, _: str) -> Result:
    every = job.table("train_daily")
    findings = []
    for name, rows in every.groupby("train"):
        bounds = job.plant.permeate_bounds(name)
        daily = rows.set_index("day")
        findings += [*quality_findings(name, daily, bounds), *_unjudged(name, daily, bounds)]
    ahead = look_ahead(job, every)
    past = {each.asset for each in findings if each.started and not each.ended}
    return Result(ahead.tables, findings + [f for f in ahead.findings if f.asset not in past])


def _unjudged(train: str, daily: pd.DataFrame, bounds: Bounds) -> Iterator[Finding]:
    """Silence must not pass for good water."""
    for each, needs in _NEEDS.items():
        if each in bounds and daily[each.column].isna().all():
            message = f"The {each.words} has a limit, but no reading to hold against it."
            advice = f"Add {needs} to the train's signals."
            yield Finding(
                train, "missing_signal", "info", None, None, message, advice, topic=each.column
            )
