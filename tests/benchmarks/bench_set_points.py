"""Set-point advice on plants with other laws of fouling, against their true cost; and what
chemistry adds to a refresh."""

import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from tests.benchmarks.set_point_plants import KINDS, write_plant
from tests.support import SHARED, copy_plant
from twin.pipeline.refresh import refresh
from twin.store.warehouse import query

SEEDS = range(200, 204)  # the advice was developed on seeds under 200
HARM = 0.002  # of the daily cost
CHEMISTRY, SET_POINTS = ("analyses", "scaling"), ("drivers", "cycles", "set_points")
NEEDED = {"ingest", "condense", "tags", "normalise", "events", "state", *CHEMISTRY, *SET_POINTS}


def outcome(folder, kind, seed, lab):
    planted = write_plant(folder, kind, seed, lab)
    assert not refresh(folder, only=NEEDED).failures
    row = query(folder, "FROM set_points").iloc[0]
    now, changed = planted.cost(row["current"]), pd.notna(row["advised"])
    saved = now - planted.cost(row["advised"]) if changed else 0.0
    return {
        "kind": kind,
        "lab": lab,
        "plants": 1,
        "higher": row["advised"] > row["current"],
        "lower": row["advised"] < row["current"],
        "trials": row["is_trial"],
        "harmed": saved < -HARM * now,
        "in the interval": changed and row["saving_low"] <= saved <= row["saving_high"],
        "saved, %": 100 * saved / now,
    }


def advice(scratch, seeds=SEEDS, kinds=KINDS):
    rows = pd.DataFrame(
        outcome(scratch / f"{kind} {seed}", kind, seed, lab=seed % 4 != 3)
        for kind in kinds
        for seed in seeds
    )
    table = rows.groupby(["kind", "lab"], sort=False).sum()
    table["saved, %"] /= table["plants"]
    table["worst, %"] = rows.groupby(["kind", "lab"])["saved, %"].min()
    print(table.round(1).to_string())
    changed = (rows["higher"] | rows["lower"]).sum()
    print(f"{len(rows)} plants; a change for {changed}; harm to {rows['harmed'].sum()}")


def step_seconds(folder):
    ticks = []
    shutil.rmtree(folder / "store", ignore_errors=True)
    refresh(folder, on_progress=lambda doing, *_: ticks.append((doing, time.process_time())))
    ends = np.diff([at for _, at in ticks], append=time.process_time())
    return pd.Series(ends, [doing.split()[0] for doing, _ in ticks]).groupby(level=0).sum()


def overhead(scratch):
    print("\nA refresh of the simulated sulfate plant from nothing, in processor time:")
    for settings in ("with-chemistry.toml", "plant.toml"):
        folder = copy_plant(SHARED / "plants" / "sulfate", scratch / settings)
        (folder / "plant.toml").write_bytes((folder / settings).read_bytes())
        seconds = pd.concat([step_seconds(folder) for _ in range(2)], axis=1).min(axis=1)
        rest = seconds.drop([*CHEMISTRY, *SET_POINTS]).sum()
        shares = {name: seconds[name] / rest for name in (*CHEMISTRY, *SET_POINTS)}
        print(f"  {settings}: the other steps {rest:.2f} s; added to that:")
        print("   ", ", ".join(f"{name} {share:.1%}" for name, share in shares.items()))


def main():
    with tempfile.TemporaryDirectory() as scratch:
        advice(Path(scratch))
        if SHARED.exists():
            overhead(Path(scratch))
