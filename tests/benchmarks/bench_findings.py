"""Precision, recall and delay of findings on simulated plants with planted faults.

A delay is the first `until` at which the finding shows, less the fault's first day.
"""

from collections import namedtuple
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from tests.support import SHARED, copy_plant
from twin.demo import draw_climate, draw_faults, pump_names, train_names, write_plant
from twin.pipeline.job import Job
from twin.pipeline.plan import BY_NAME
from twin.pipeline.refresh import run_step

TRAINS, PUMPS, YEARS, END = 8, 3, 3, date(2025, 12, 31)
FIRST_SEED = 7001  # thresholds were set on seeds below 100
REPORTED_AS = {"salt_drift": "salt_passage"}
GRACE_DAYS = 21  # a finding may open this long after its fault has ended
NEED_THE_TWIN = {"bloom", "fouling_rate", "weak_cleaning"}
# Where the search for a delay starts, after the finding's date. Too late a start can only add days.
CONFIRMED_AFTER_DAYS = {"salt_passage": 1, "salt_drift": 4, "permeate_flow": 4, "weak_cleaning": 7}
CONFIRMED_AFTER_DAYS |= dict.fromkeys(["fouling_rate", "pump_efficiency", "pump_vibration"], 2)
READINGS = ["condense", "tags", "normalise"]
EVERYTHING = ["ingest", *READINGS, "instruments", "events", "twin", "membranes", "pumps"]
NEVER_PLANTED = ["sensor_out_of_range", "sensor_silent", "sensor_spike", "stale_source"]
# The rows of the independent plant's truth/faults.csv: the finding for each, and the days allowed.
FIVE_FAULTS = {
    "dp sensor stuck": ("sensor_stuck", 2),
    "seal leak: salt passage up 60 %": ("salt_passage", 2),
    "historian gap": ("data_gap", 3),
    "vibration rises by 2.5 mm/s": ("pump_vibration", 20),
    "efficiency falls by 7 %": ("pump_efficiency", 100),
}
Planted = namedtuple("Planted", "kind asset started ended")


def run(folder, until, steps, asset=None):
    job = Job.open(folder, until)
    for step in map(BY_NAME.get, steps):
        subjects = step.subjects(job.plant)
        for subject in [asset] if asset in subjects else subjects:
            outcome = run_step(job, step, subject)
            assert not outcome.failed, outcome
    return job.table("findings")


def matching(findings, fault):
    """Findings of the fault's kind, on its asset, that open during it."""
    kind = REPORTED_AS.get(fault.kind, fault.kind)
    early = 10 if kind == "bloom" else 1  # a bloom's start is an estimate
    opens = findings["started"].between(
        pd.Timestamp(fault.started - timedelta(early)),
        pd.Timestamp(fault.ended + timedelta(GRACE_DAYS)),
    )
    on_asset = (findings["asset"] == fault.asset) | (kind == "data_gap")
    return findings[(findings["kind"] == kind) & on_asset & opens]


def known_by(folder, fault, days):
    """The fault's findings from data up to `days` after its first day. Runs only what they need."""
    until = fault.started + timedelta(days)
    if fault.kind in NEED_THE_TWIN:
        found = run(folder, until, [*READINGS, "events", "twin", "membranes"])
    elif fault.kind.startswith("pump"):
        found = run(folder, until, ["pumps"])
    elif fault.kind.startswith(("salt", "permeate")):
        found = run(folder, until, [*READINGS, "membranes"], fault.asset)
    elif fault.kind == "data_gap":
        found = run(folder, until, READINGS[:2])
    else:
        found = run(folder, until, [*READINGS, "instruments"])
    return matching(found, fault)


def delay_days(folder, fault, dated, last):
    """Search for the first day, from the finding's own date, by doubling and then halving."""

    def shows(days):
        return len(known_by(folder, fault, days)) > 0

    most = (last - fault.started).days
    low = max((dated - fault.started).days + CONFIRMED_AFTER_DAYS.get(fault.kind, 0), 0) - 1
    step = 8 if fault.kind == "bloom" else 1
    while (high := min(low + step, most)) < most and not shows(high):
        low, step = high, 2 * step
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if shows(middle) else (middle, high)
    return high


def planted(truth):
    """The faults, and the blooms."""
    blooms = [
        Planted("bloom", "plant", each.started.date(), each.ended.date())
        for each in truth.membranes.blooms.itertuples()
    ]
    return [*(Planted(f.kind, f.asset, f.started, f.ended) for f in truth.faults), *blooms]


def weak_by_chance(truth):
    """Cleanings that truly did under half of what is usual: to report one is no false alarm."""
    events = truth.membranes.events
    weak = events[events["delta"] < events.groupby("action")["delta"].transform("median") / 2]
    return [
        Planted("weak_cleaning", each.train, each.day.date(), each.ended.date())
        for each in weak.itertuples()
    ]


def study(folder, seed):
    """One plant's faults, each with its delay if found, and its findings, each true or not."""
    first, last = END - timedelta(2 * 365 - 30), END - timedelta(GRACE_DAYS)
    faults = draw_faults(seed, train_names(TRAINS), pump_names(PUMPS), first, last)
    truth = write_plant(folder, seed, TRAINS, PUMPS, YEARS, END, draw_climate(seed), faults)
    findings = run(folder, None, EVERYTHING)
    # A second finding for one fault is a repeat, and counts as false.
    real = [matching(findings, f)["id"].head(1) for f in planted(truth) + weak_by_chance(truth)]
    findings["true"] = findings["id"].isin(pd.concat(real))
    spikes = Job.open(folder).table("signal_daily").query("hours_spiking > 0")
    # A bloom takes several refits of the twin to time, so few are.
    timed_blooms = planted(truth)[-1:] if seed < FIRST_SEED + 2 else []
    rows = []
    for fault in planted(truth):
        if fault.kind == "sensor_spike":  # a lone spike raises no finding, but must be left out
            day = spikes[(spikes["asset"] == fault.asset) & (spikes["day"] == str(fault.started))]
            rows.append({**fault._asdict(), "kind": "spike left out", "found": len(day) > 0})
            continue
        found = matching(findings, fault)
        row = {**fault._asdict(), "found": len(found) > 0, "delay": float("nan")}
        if len(found) and (fault.kind != "bloom" or fault in timed_blooms):
            dated = fault.started if fault.kind == "bloom" else found["started"].min().date()
            row["delay"] = delay_days(folder, fault, dated, END)
        rows.append(row)
    return pd.DataFrame(rows), findings


def summary(faults, findings):
    by_kind = faults.groupby("kind")
    table = by_kind.agg(planted=("found", "size"), found=("found", "sum"))
    table["median_delay"], table["longest_delay"] = (
        by_kind["delay"].median(),
        by_kind["delay"].max(),
    )
    raised = findings.groupby("kind")["true"].agg(raised="size", true="sum")
    table = table.join(raised.reindex([*table.index, *NEVER_PLANTED], fill_value=0), how="right")
    return table.assign(
        recall=table["found"] / table["planted"], precision=table["true"] / table["raised"]
    )


def five_faults(shared):
    """The independent plant's faults, each with the days allowed for finding it."""
    rows = pd.read_csv(shared / "plants/simulated/truth/faults.csv")
    return {
        name: (
            Planted(FIVE_FAULTS[name][0], asset, *map(date.fromisoformat, (started, ended))),
            FIVE_FAULTS[name][1],
        )
        for asset, name, started, ended in rows.itertuples(index=False)
    }


def independent_plant():
    with TemporaryDirectory() as scratch:
        folder = copy_plant(SHARED / "plants/simulated", Path(scratch) / "plant")
        findings, faults = run(folder, None, EVERYTHING), five_faults(SHARED)
        print("The independent simulated plant:")
        for name, (fault, allowed) in faults.items():
            days = delay_days(folder, fault, matching(findings, fault)["started"].min().date(), END)
            print(f"  {fault.asset}, {name}: found after {days} days (target {allowed})")
        raised = findings["kind"].isin([fault.kind for fault, _ in faults.values()]).sum()
        print(f"  False findings of those kinds: {raised - len(faults)} (target 3 at most)")


def main(plants: int = 4) -> None:
    if SHARED.is_dir():
        independent_plant()
    results = []
    for seed in range(FIRST_SEED, FIRST_SEED + plants):
        with TemporaryDirectory() as folder:
            results.append(study(Path(folder), seed))
    faults, findings = (pd.concat(each) for each in zip(*results, strict=True))
    print(f"{plants} simulated plants of {TRAINS} trains, {PUMPS} pumps and {YEARS} years:")
    print(summary(faults, findings).round(2).to_string())
