"""What the kernel's two liberties pay: its own logarithm and exponential, and no reference counts.

Each is taken out of a copy of the source, which is compiled and timed in a process of its own.
"""

import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support import ROOT

WITHOUT = {
    "as it is": {},
    "with the C library's functions": {"= _log2(": "= np.log2(", "* _exp2(": "* np.exp2("},
    "with reference counts": {', "_nrt": False': ""},
}
PROGRAM = """
import time, numpy as np
from twin.membranes.fouling import kernel, vessel
vessels = kernel.Vessels(np.full(8, 2), 0.6, 0.75, 0.65, 0.49, vessel.socket_shares(0.49, 8))
lumped = [kernel.Lumped(0.1, np.zeros(8), np.full((1, 200), 1e-4))] * 2
for count, apart in ((1826, 120), (80, 4)):
    steps = kernel.daily(count)._replace(days=np.full(count, 1826 / count, np.float32))
    kappa = np.random.default_rng(0).gamma(2, 3.6 / count, (count, 200))
    deltas, watches = np.full((1, 3, 200), 0.3), [kernel.Watch()] * 3
    stage = kernel.StageKernel(steps, deltas, 8, vessels, kappa, lumped, watches)
    jobs, times = [kernel.job(step, 8, 0) for step in range(1, count, apart)], []
    for _ in range(200):
        started = time.process_time()
        stage.run(jobs)
        times.append(time.process_time() - started)
    print(min(times))
"""


def seconds(changes):
    with TemporaryDirectory() as scratch:
        package = shutil.copytree(ROOT / "twin", Path(scratch) / "twin")
        loops = package / "membranes" / "fouling" / "loops.py"
        source = loops.read_text(encoding="utf-8")
        for old, new in changes.items():
            assert old in source
            source = source.replace(old, new)
        loops.write_text(source, encoding="utf-8")
        printed = subprocess.check_output([sys.executable, "-c", PROGRAM], cwd=scratch)
    return [float(each) for each in printed.split()]


def main():
    times = {name: seconds(changes) for name, changes in WITHOUT.items()}
    for name, (daily, coarse) in times.items():
        ratios = daily / times["as it is"][0], coarse / times["as it is"][1]
        print("{}: {:.2f} day by day, {:.2f} in the optimiser's steps".format(name, *ratios))


if __name__ == "__main__":
    main()
