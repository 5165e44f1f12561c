"""Cleanings, foulants and sudden faults on simulated brackish plants of several layouts."""

from collections import Counter
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from tests.membranes.plants import records_in
from twin.demo import write_staged_plant
from twin.demo.faults import Fault
from twin.demo.staged.vessels import TrainLayout
from twin.membranes.events.assess import assess
from twin.membranes.fouling.diagnosis import diagnose

END, YEARS, FIRST_SEED = date(2025, 12, 31), 3, 8001
SAME_DAYS, FAULT_DAYS = 3, 10
LAYOUTS = {
    "one stage": TrainLayout((36,), recovery=0.55, booster_bar=0),
    "two stages": TrainLayout(),
    "three stages": TrainLayout((30, 15, 8), elements=6, recovery=0.85),
}


def score_cleanings(events, planted):
    """`planted` has a day and a stage for each piece of work, which is null for all stages."""
    counts, matched = Counter(planted=len(planted)), set()
    for work in planted.itertuples():
        near = [e for e in events if e.is_near(work.day.date(), work.day.date(), SAME_DAYS)]
        counts["found"] += bool(near)
        stage = None if pd.isna(work.stage) else work.stage
        counts["on its stage"] += [event.stage for event in near] == [stage]
        matched.update(near)
    counts["false"] = len(set(events) - matched)
    return counts


def delay_days(record, started, cause):
    """The days until a fault is diagnosed, from the data up to each day; None if over ten."""
    for days in range(FAULT_DAYS + 1):
        known = diagnose(assess(record.until(started + timedelta(days))))
        if any(
            each.cause.name == cause and record.day(each.first) >= started - timedelta(1)
            for each in known
        ):
            return days
    return None


def study(folder, seed, layout):
    """The work orders and the cleaning state are withheld, so all work is unlogged."""
    stages, day = len(layout.vessels), END - timedelta(100 + 37 * (seed % 10))
    leaking, oxidised = (f"RO-{1 + (seed + n) % 4}" for n in (0, 1))
    faults = {
        "seal_leak": Fault("salt_passage", leaking, day, day + timedelta(30), 0.7, stage=stages),
        "oxidation": Fault("salt_drift", oxidised, day, day + timedelta(6), 0.6, stage=1),
    }
    truth = write_staged_plant(folder, seed, 4, 0, YEARS, END, layout, faults=[*faults.values()])
    planted, counts = truth.fouling.events, Counter()
    planted = planted.assign(stage=None) if stages == 1 else planted
    for record in records_in(folder):
        record = replace(record, orders=(), hours_cleaning=0 * record.hours_cleaning)
        condition = assess(record)
        counts.update(score_cleanings(condition.events, planted[planted["train"] == record.name]))
        own = {cause: fault for cause, fault in faults.items() if fault.asset == record.name}
        for each in diagnose(condition):
            if each.sudden:
                counts["false faults"] += not (own and -1 <= each.first - record.index(day) <= 30)
            else:
                counts["runs"] += 1
                counts["foulant right"] += each.cause.name == truth.fouling.foulants[record.name]
                counts["foulant unknown"] += each.cause.name == "unknown"
        for cause in own:
            counts["faults"] += 1
            counts["named in 10 days"] += delay_days(record, day, cause) is not None
    return counts


def main(plants: int = 2) -> None:
    table = {name: Counter() for name in LAYOUTS}
    for name, layout in LAYOUTS.items():
        for seed in range(FIRST_SEED, FIRST_SEED + plants):
            with TemporaryDirectory() as folder:
                table[name].update(study(Path(folder), seed, layout))
    print(f"{plants} simulated plants of each layout, of four trains and {YEARS} years:")
    print(pd.DataFrame(table).to_string())
