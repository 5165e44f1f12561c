"""How time and memory grow with the plant, all on simulated data.

The whole takes about ten minutes and 4 GB of disk. For some parts, or a shorter history:
`python -m tests.benchmarks.bench_scale readings trains --years 1`.
"""

import argparse
import resource
import shutil
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from datetime import date, timedelta
from functools import cache
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter, process_time
from typing import NamedTuple

from twin.demo import carlsbad, write_plant
from twin.pipeline import ingest, normalise
from twin.pipeline.ingest import exports, inspections, work_orders  # noqa: F401  (not to be timed)
from twin.pipeline.refresh import refresh
from twin.plant.policies import write_reference_policies

END = date(2025, 12, 15)  # mid-month: a new day costs more the fuller its month's file is
LOADING = {step.name for step in (*ingest.STEPS, *normalise.STEPS)}
NEW_DAYS = 5


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_gb: float

    def __str__(self):
        return f"{self.seconds:.1f} s ({self.cpu_seconds:.1f} s of CPU), {self.peak_gb:.2f} GB"

    def over(self, baseline):
        by_cpu = self.cpu_seconds / baseline.cpu_seconds
        return f"{self.seconds / baseline.seconds:.2f} times the baseline ({by_cpu:.2f} by CPU)"


def apart(function, *arguments, **options):
    """In a process of its own, which starts with no warm cache and no memory in use."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments, **options).result()


def write(folder, years, trains=carlsbad.TRAINS, step_minutes=60):
    """The demo at another size. Returns how many million readings it has."""
    truth = write_plant(
        folder,
        trains=trains,
        years=years,
        end=END,
        climate=carlsbad.CLIMATE,
        step_minutes=step_minutes,
        train_spread=carlsbad.TRAIN_SPREAD,
    )
    write_reference_policies(folder)
    return truth.readings / 1e6


def measure(folder, only=None):
    """A whole refresh or, with `only`, the time of those steps without publishing."""
    clocks = []
    summary = refresh(folder, only=only, on_progress=lambda *_: clocks.append(now()))
    assert summary.failures == [], summary.failures
    spent = [
        end - start for start, end in zip(clocks[0], clocks[-1] if only else now(), strict=True)
    ]
    return Cost(*spent, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9)


def now():
    return perf_counter(), process_time()


@cache
def first_refresh(root, years, **size):
    millions = apart(write, root / "plant", years, **size)
    cost = apart(measure, root / "plant")
    shutil.rmtree(root / "plant")
    name = "grown" if size else "baseline, the demo's size"
    print(f"first refresh, {name}, {millions:.1f} million readings: {cost}")
    return cost


def add_day(folder, day):
    """A new export: the last simulated day's rows under another date."""
    header, *rows = (folder / f"historian/{END:%Y-%m}.csv").read_text().splitlines(keepends=True)
    rows = [f"{day}{row[10:]}" for row in rows if row.startswith(str(END))]
    (folder / f"historian/{day}.csv").write_text(header + "".join(rows))


def demo(root, years):
    started = perf_counter()
    command = [sys.executable, "-m", "twin", "demo", root / "demo", "--no-serve", f"--end={END}"]
    subprocess.run(command, check=True, capture_output=True)
    print(f"rotwin demo, built and refreshed: {perf_counter() - started:.1f} s (target about 60)")


def readings(root, years):
    baseline, grown = first_refresh(root, years), first_refresh(root, years, step_minutes=6)
    print(f"ten times the readings: {grown.over(baseline)}, target 12")


def trains(root, years):
    baseline = first_refresh(root, years)
    grown = first_refresh(root, years, trains=10 * carlsbad.TRAINS)
    print(f"ten times the trains: {grown.over(baseline)}, target 12")


def minutes(root, years):
    stores = {root / "short": 0.5, root / "long": years}
    for folder, length in stores.items():
        millions = apart(write, folder, length, step_minutes=1)
        cost = apart(measure, folder, LOADING)
        print(
            f"load {length} years by the minute, {millions:.0f} million readings: {cost}, target 2"
        )
    costs = {folder: [] for folder in stores}
    for day in range(1, NEW_DAYS + 1):
        for folder in stores:
            add_day(folder, END + timedelta(day))
            costs[folder].append(apart(measure, folder, LOADING))
    short, long = (Cost(*map(median, zip(*each, strict=True))) for each in costs.values())
    print(f"one new day on six months, the baseline (median of {NEW_DAYS}): {short}")
    print(f"one new day on {years} years: {long}; {long.over(short)}, target 1.5")


PARTS = {part.__name__: part for part in (demo, readings, trains, minutes)}


def main(parts=PARTS, years=carlsbad.YEARS) -> None:
    sys.stdout.reconfigure(line_buffering=True)
    with TemporaryDirectory(prefix="rotwin-scale-") as root:
        for name in parts:
            PARTS[name](Path(root), years)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=PARTS)
    parser.add_argument("--years", type=float, default=carlsbad.YEARS)
    main(**vars(parser.parse_args()))
