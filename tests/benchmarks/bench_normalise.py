"""Normalising, with the march and energy, against the release that had neither."""

import os
import subprocess
import sys
import tarfile
import tempfile
from io import BytesIO
from pathlib import Path

from tests.support import ROOT, copy_plant
from twin.demo import write_plant

RELEASE = "7c4fc6f"
TRAINS, YEARS, ROUNDS = 4, 5, 3
# Prints the least processor time of the steps from hours to days, and of `normalise` alone.
MEASURE = f"""
import shutil, sys, time
from twin.pipeline.refresh import refresh

def seconds(folder, steps):
    ticks = []
    def tick(doing, *_):
        ticks.append((doing.split()[0], time.process_time()))
    shutil.rmtree(folder + "/store/cache/trains", ignore_errors=True)
    shutil.rmtree(folder + "/store/results", ignore_errors=True)
    assert not refresh(folder, only=steps, on_progress=tick).failures
    spent = [(step, after - at) for (step, at), (_, after) in zip(ticks, ticks[1:])]
    return [sum(s for step, s in spent if step in each) for each in (BOTH, BOTH[:1])]

BOTH = ["normalise", "instruments"]
rounds = [seconds(sys.argv[1], ["ingest", "condense", "tags", *BOTH]) for _ in range({ROUNDS + 1})]
print(*map(min, zip(*rounds)))
"""


def measure(code, plant):
    environment = os.environ | {"PYTHONPATH": str(code)}
    printed = subprocess.check_output(
        [sys.executable, "-c", MEASURE, plant], cwd=code, env=environment
    )
    return [float(each) for each in printed.split()]


def main():
    with tempfile.TemporaryDirectory() as scratch:
        released, plant = Path(scratch, "released"), Path(scratch, "plant")
        archive = subprocess.run(
            ["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=False
        )
        if archive.returncode:
            sys.exit(f"This needs a clone that has commit {RELEASE}.")
        with tarfile.open(fileobj=BytesIO(archive.stdout)) as files:
            files.extractall(released, filter="data")
        write_plant(plant, trains=TRAINS, pumps=0, years=YEARS)
        before, _ = measure(released, copy_plant(plant, Path(scratch, "copy")))
        now, alone = measure(ROOT, plant)
    print(f"{TRAINS} trains, hourly for {YEARS} years, in processor time:")
    print(f"  released {before:.2f} s; now {now:.2f} s, of which instruments {now - alone:.2f} s")
    print(f"  {now / before:.2f} times the released time (target: at most 2)")
