"""The step `profiles`: each vessel's reading against its stage and its own past."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date

import pandas as pd

from connectors.probing import vessel_name
from twin.errors import SettingsError, UserError
from twin.findings.finding import Finding
from twin.membranes.actions import ACTIONS
from twin.pipeline.fit.records import all_logged
from twin.pipeline.job import Job, Result
from twin.pipeline.quality.typed_profiles import PROFILES_FILE, read_profiles, train_of
from twin.plant import Train
from twin.plant.retired import is_retired
from twin.quality.probing import judge_profiles, probing_findings

_KEY = ["train", "stage", "day", "vessel"]


def judge_vessels(job: Job, _: str) -> Result:
    errors: list[str] = []
    rows = job.table("probing_readings")
    if typed := list(_typed(job, errors)):
        rows = pd.concat([rows, pd.DataFrame(typed, columns=[*_KEY, "permeate_us_cm"])])
    tables, findings = [], list[Finding]()
    for (name, stage), own in rows.drop_duplicates(_KEY, keep="last").groupby(["train", "stage"]):
        train = job.plant.train(name)
        renewed = _openings(job, train, stage)
        tables.append(judge_profiles(own, renewed))
        findings += probing_findings(name, tables[-1], renewed, len(train.stages) > 1)
    return Result({"vessel_profiles": pd.concat(tables)} if tables else {}, findings, errors)


def _typed(job: Job, errors: list[str]) -> Iterator[tuple]:
    for number, profile in enumerate(read_profiles(job.folder), 1):
        if is_retired(job.plant, profile.train, profile.stage):
            continue
        try:
            train = train_of(job.plant, profile)
        except SettingsError as error:
            errors.append(f"{PROFILES_FILE}, profiles[{number}]: {error}")
            continue
        for name, us_cm in profile.us_cm.items() if profile.day <= (job.until or date.max) else ():
            yield train.name, profile.stage, pd.Timestamp(profile.day), vessel_name(name), us_cm


def _openings(job: Job, train: Train, stage: int) -> list[date]:
    """The days on which the stage's elements, and so their seals, were put in anew."""
    with suppress(UserError):  # the step `events` reports a faulty order
        work = (e for e in all_logged(job, train) if e.is_on(stage) and not e.doubtful)
        return [e.ended for e in work if e.action in ACTIONS and ACTIONS[e.action].opens_vessels]
    return []
