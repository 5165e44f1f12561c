"""The daily refresh against that of release 7c4fc6f, on the same simulated plant.

Each refresh has a process of its own, and its time includes the imports. The two take turns, as a
machine's speed drifts. For a larger fleet: `python -m tests.benchmarks.bench_refresh --trains 140`.
"""

import argparse
import shutil
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from tests.benchmarks.release import run, unpack
from tests.support import ROOT

NEW_DAYS = (16, 17, 18)
WRITE = """
import pathlib, sys
from tests.benchmarks.bench_scale import write
print(write(pathlib.Path(sys.argv[1]), years=5, trains=int(sys.argv[2])))
"""
REFRESH = """
import json, resource, sys, time
started = time.perf_counter()
from twin.pipeline.refresh import refresh
failures = refresh(sys.argv[1]).failures
assert not failures, failures
peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
clocks = {"s": time.perf_counter() - started, "s of processor": time.process_time()}
print(json.dumps(clocks | {"GB": peak_gb}))
"""


def megabytes(*folders):
    return sum(f.stat().st_size for each in folders for f in each.rglob("*") if f.is_file()) / 1e6


def add_day(folder, day):
    """A new export: the last simulated day's rows under a later date."""
    header, *rows = (folder / "historian/2025.csv").read_text().splitlines(keepends=True)
    rows = [f"2025-12-{day}{row[10:]}" for row in rows if row.startswith("2025-12-15")]
    (folder / f"historian/new-{day}.csv").write_text(header + "".join(rows))


def report(name, now, before):
    print(f"{name}: {now:.2f} against {before:.2f}, {now / before:.2f} times", flush=True)


def compare(name, plants, days=(None,)):
    """Prints the medians of a refresh of each plant after each new day. Returns today's seconds."""
    runs = {checkout: [] for checkout in plants}
    for day in days:
        for checkout, folder in plants.items():
            if day:
                add_day(folder, day)
            runs[checkout].append(run(checkout, REFRESH, folder))
    for unit in runs[ROOT][0]:
        report(f"{name}, {unit}", *(median(each[unit] for each in own) for own in runs.values()))
    return median(each["s"] for each in runs[ROOT])


def main(trains=14):
    with TemporaryDirectory(prefix="rotwin-refresh-") as scratch:
        released, plant, small = (
            unpack(Path(scratch, "released")),
            *(Path(scratch, n) for n in "ab"),
        )
        print(f"{trains} trains, {run(released, WRITE, plant, trains):.1f} million readings")
        run(released, WRITE, small, 1)
        shutil.rmtree(small / "policies")  # they name trains that it lacks
        for number, checkout in enumerate((ROOT, released)):  # so that neither is timed compiling
            run(checkout, REFRESH, shutil.copytree(small, f"{small}{number}"))
        plants = {ROOT: plant, released: shutil.copytree(plant, Path(scratch, "copy"))}

        first = compare("first refresh", plants)
        stores = [folder / "store" for folder in plants.values()]
        kept = (megabytes(store / "readings", store / "records") for store in stores)
        report("readings and records, MB", *kept)
        report("whole store, MB", *map(megabytes, stores))
        print(f"nothing new over the first: {compare('nothing new', plants) / first:.2f}")
        compare("one new day", plants, NEW_DAYS)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trains", type=int, default=14)
    main(**vars(parser.parse_args()))
