"""The daily refresh against that of release 7c4fc6f, on the same simulated plant.

Both run in processes of their own. Times are processor times, with imports.
For a larger fleet: `python -m tests.benchmarks.bench_refresh --trains 140`.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support import ROOT

RELEASE = "7c4fc6f"
WRITE = """
import pathlib, sys
from tests.benchmarks.bench_scale import write
print(write(pathlib.Path(sys.argv[1]), years=5, trains=int(sys.argv[2])))
"""
REFRESH = """
import json, resource, sys, time
from twin.pipeline.refresh import refresh
clock = {}
note = lambda doing, *_: clock.setdefault(doing.split()[0], time.process_time())
failures = refresh(sys.argv[1], on_progress=note).failures
assert not failures, failures
peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
print(json.dumps([time.process_time(), peak_gb, clock["condense"] - clock["ingest"]]))
"""


def run(checkout, program, *arguments):
    command = [sys.executable, "-c", program, *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    return json.loads(subprocess.check_output(command, cwd=checkout, env=environment))


def megabytes(*folders):
    return sum(f.stat().st_size for each in folders for f in each.rglob("*") if f.is_file()) / 1e6


def add_day(folder):
    """A new export: the last simulated day's rows under the next date."""
    header, *rows = (folder / "historian/2025.csv").read_text().splitlines(keepends=True)
    rows = [f"2025-12-16{row[10:]}" for row in rows if row.startswith("2025-12-15")]
    (folder / "historian/new.csv").write_text(header + "".join(rows))


def measure(checkout, folder):
    store, figures = folder / "store", {}
    figures["first refresh, s"], _, figures["its ingest, s"] = run(checkout, REFRESH, folder)
    figures["readings and records, MB"] = megabytes(store / "readings", store / "records")
    figures["whole store, MB"] = megabytes(store)
    figures["nothing new, s"], *_ = run(checkout, REFRESH, folder)
    add_day(folder)
    figures["one new day, s"], figures["its peak, GB"], _ = run(checkout, REFRESH, folder)
    return figures


def main(trains=14):
    with TemporaryDirectory(prefix="rotwin-refresh-") as scratch:
        released, plant = Path(scratch, "released"), Path(scratch, "plant")
        subprocess.run(["git", "archive", RELEASE, "-o", f"{released}.zip"], cwd=ROOT, check=True)
        shutil.unpack_archive(f"{released}.zip", released)
        print(f"{trains} trains, {run(released, WRITE, plant, trains):.1f} million readings")
        before = measure(released, shutil.copytree(plant, Path(scratch, "copy")))
        now = measure(ROOT, plant)
    for name, figure in now.items():
        print(f"{name}: {figure:.2f} against {before[name]:.2f}, {figure / before[name]:.2f} times")
    print(f"nothing new over the first: {now['nothing new, s'] / now['first refresh, s']:.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trains", type=int, default=14)
    main(**vars(parser.parse_args()))
