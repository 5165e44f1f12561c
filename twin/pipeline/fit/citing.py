"""Add to a train's diagnoses what its watches, its vessels' profiles and its water show."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta

from twin.membranes.events.record import TrainRecord
from twin.membranes.fouling.causes import SEAL_LEAK
from twin.membranes.fouling.diagnosis import Diagnosis
from twin.pipeline.chemistry.diagnoses import with_mineral
from twin.pipeline.job import WHOLE_PLANT, Job
from twin.quality.probing import leak_advice
from twin.quality.watches import WatchRecord, moved_with

MOST_CITED = 2
ONSET_SLACK = timedelta(days=3)  # a leak's first day is an estimate


def cited(job: Job, record: TrainRecord, diagnoses: Sequence[Diagnosis]) -> list[Diagnosis]:
    """Its step reads `watch_daily`, `vessel_profiles` and `scaling_daily`."""
    every = job.once(WatchRecord, lambda: _watches(job))
    watches = [each for each in every if each.asset in (WHOLE_PLANT, record.name)]
    found = []
    for each in diagnoses:
        first, last = record.day(each.first), record.day(each.last)
        if each.sudden or each.confidence:
            moves = filter(None, (moved_with(w, first, last, each.sudden) for w in watches))
            each = replace(each, evidence=" ".join([each.evidence, *list(moves)[:MOST_CITED]]))
        if each.cause == SEAL_LEAK and each.is_open:
            rows = job.table("vessel_profiles")
            rows = rows[rows["train"] == record.name]
            rows = rows[rows["stage"] == each.stage] if each.stage else rows
            if advice := leak_advice(rows, first - ONSET_SLACK, len(record.stages) > 1):
                each = replace(each, cause=replace(SEAL_LEAK, advice=advice))
        found.append(with_mineral(job, record, each))
    return found


def _watches(job: Job) -> list[WatchRecord]:
    if not job.plant.watches:
        return []
    daily = dict(iter(job.table("watch_daily").set_index("day").groupby(["watch", "asset"])))
    keys = {watch: (watch.name, job.plant.asset_of(watch)) for watch in job.plant.watches}
    return [
        WatchRecord(watch.name, watch.unit, key[1], watch.bounds, daily[key])
        for watch, key in keys.items()
        if key in daily
    ]
