"""Name the mineral in a diagnosis of scale, or doubt it where nothing is supersaturated."""

from dataclasses import replace

import pandas as pd

from twin.chemistry.minerals import REMEDIES, level_words, limit_words
from twin.findings.finding import listed
from twin.membranes.events.record import TrainRecord
from twin.membranes.fouling.causes import SCALE
from twin.membranes.fouling.diagnosis import Diagnosis
from twin.physics.chemistry import MINERALS
from twin.pipeline.job import Job

WORST_DAYS = 0.9  # the quantile of a run's days: scale grows on the worst of them
CLOSE_INDEX = 0.15  # a second mineral this near to its limit is as likely


def with_mineral(job: Job, record: TrainRecord, diagnosis: Diagnosis) -> Diagnosis:
    """Its step reads `scaling_daily`."""
    if diagnosis.cause != SCALE or not job.plant.lab_sources:
        return diagnosis
    wall, limits = job.once((with_mineral, record.name), lambda: _by_day(job, record.name))
    first, last = (pd.Timestamp(record.day(day)) for day in (diagnosis.first, diagnosis.last))
    if (index := wall[first:last].quantile(WORST_DAYS).dropna()).empty:
        return diagnosis
    margin = (index - limits["limit_index"])[index[index > 0].index].sort_values(ascending=False)
    if margin.empty:
        return _doubted(diagnosis, [name for name in MINERALS if name not in index])
    mineral, remedy = str(margin.index[0]), REMEDIES[margin.index[0]]
    limit, basis = limits.loc[mineral]
    evidence = (
        f"On the last element, {remedy.words} reached {level_words(mineral, index[mineral])}, "
        f"against {limit_words(mineral, limit, basis == 'typical')}."
    )
    if close := margin.index[1:][margin.iloc[1:] > min(margin.iloc[0] - CLOSE_INDEX, 0)].tolist():
        evidence += f" It may also be {listed(REMEDIES[name].words for name in close)}."
    cause = replace(
        SCALE,
        words=f"{mineral.replace('_', ' ')} scale",
        advice=f"{remedy.cleaning} {remedy.prevention}",
        chemistry=remedy.chemistry,
        mineral=mineral,
    )
    return replace(diagnosis, cause=cause, evidence=f"{diagnosis.evidence} {evidence}")


def _by_day(job: Job, train: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    rows = job.table("scaling_daily")
    rows = rows[rows["train"] == train]
    limits = rows.groupby("mineral")[["limit_index", "limit_basis"]].last()
    return rows.pivot(index="day", columns="mineral", values="wall_saturation_index"), limits


def _doubted(diagnosis: Diagnosis, unjudged: list[str]) -> Diagnosis:
    evidence = "But no mineral was supersaturated on the last element, so scale is in doubt."
    if unjudged:
        evidence += f" The analysis cannot judge {listed(REMEDIES[m].words for m in unjudged)}."
    advice = (
        "Check the feed for iron, aluminium and organics, and that the analysis is of this feed. "
        "Have a tail element examined before you change the antiscalant or the recovery."
    )
    return replace(
        diagnosis,
        cause=replace(SCALE, words="scale, though nothing is supersaturated", advice=advice),
        confidence=diagnosis.confidence / 2,
        evidence=f"{diagnosis.evidence} {evidence}",
    )
