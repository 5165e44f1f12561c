"""A new day's refresh against the first one, on the seawater demo or a larger fleet like it.

Each refresh has a process of its own. Its times include the imports and its workers, and its memory
is the peak of all its processes together. For the fleet:
`python -m tests.benchmarks.bench_refresh --trains 140`.
"""

import argparse
import resource
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter, sleep

import pandas as pd
import psutil

from tests.benchmarks.bench_scale import Cost, apart, write
from tests.support import ROOT
from twin.pipeline.job import Job

NEW_DAYS = (16, 17, 18)  # Tuesday to Thursday: a large plant compares its policies on the first
REFRESH = """
import sys
from twin.pipeline.refresh import refresh
failures = refresh(sys.argv[1]).failures
assert not failures, failures
"""


def refreshed(folder):
    def processor_seconds():
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    started, spent, peak = perf_counter(), processor_seconds(), 0
    process = subprocess.Popen([sys.executable, "-c", REFRESH, folder], cwd=ROOT)
    parent = psutil.Process(process.pid)
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, sum(each.memory_info().rss for each in (parent, *parent.children())))
        sleep(0.1)
    assert process.returncode == 0
    return Cost(perf_counter() - started, processor_seconds() - spent, peak / 1e9)


def add_day(folder, day):
    """A new export: the last simulated day's rows under a later date."""
    header, *rows = (folder / "historian/2025.csv").read_text().splitlines(keepends=True)
    rows = [f"2025-12-{day}{row[10:]}" for row in rows if row.startswith("2025-12-15")]
    (folder / f"historian/new-{day}.csv").write_text(header + "".join(rows))


def by_step(folder):
    """The seconds of each step in each refresh, summed over the trains."""
    runs = pd.read_parquet(Job.open(folder).store / "runs/log.parquet")
    seconds = runs.pivot_table("seconds", "stage", "run", "sum", sort=False)
    return seconds.set_axis(["first", "nothing new", *NEW_DAYS], axis=1).round(1)


def main(trains=14):
    with TemporaryDirectory(prefix="rotwin-refresh-") as scratch:
        plant, small = Path(scratch, "plant"), Path(scratch, "small")
        print(f"{trains} trains, {apart(write, plant, 5, trains):.1f} million readings", flush=True)
        apart(write, small, 1, 1)
        shutil.rmtree(small / "policies")  # they name trains that it lacks
        refreshed(small)  # so that nothing is timed compiling

        first, days = refreshed(plant), []
        print(f"first refresh: {first}", flush=True)
        print(f"nothing new: {(cost := refreshed(plant))}; {cost.over(first)}", flush=True)
        for day in NEW_DAYS:
            add_day(plant, day)
            days.append(cost := refreshed(plant))
            print(f"{day} December: {cost}; {cost.over(first)}", flush=True)
        usual = Cost(*map(median, zip(*days, strict=True)))
        print(f"a new day, the median: {usual}; {usual.over(first)}\n{by_step(plant)}")
        print("Targets: a third by CPU on 14 trains; a sixth by the clock, and 2 GB, on 140.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trains", type=int, default=14)
    main(**vars(parser.parse_args()))
