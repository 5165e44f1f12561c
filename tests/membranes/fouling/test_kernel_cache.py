"""The compiled kernel in an installation that its user cannot write to."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT

PROGRAM = """
from twin.membranes.fouling import kernel, loops
assert "site" in kernel.__file__
run = kernel.project(kernel.Vessels([1, 1], 0.5, 1, 2, 0.5, [0.5, 0.5]), [[0.5]])
print(run.npd_bar[0, 0], sum(loops.simulate.stats.cache_hits.values()))
"""


@pytest.fixture
def start(tmp_path):
    """Permissions do not stop root, so a file stands where the cache's folder would go."""
    package = tmp_path / "site" / "twin"
    shutil.copytree(ROOT / "twin", package, ignore=shutil.ignore_patterns("__pyc*"))
    (package / "membranes" / "fouling" / "__pycache__").touch()

    def process(home):
        env = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
        env |= {"HOME": str(home), "XDG_CACHE_HOME": str(home / ".cache")}
        command = [sys.executable, "-c", PROGRAM]
        return subprocess.Popen(command, cwd=tmp_path / "site", env=env, stdout=subprocess.PIPE)

    return process


def npd_and_cache_hits(process):
    return tuple(map(float, process.communicate(timeout=600)[0].split()))


@pytest.mark.slow
def test_two_processes_at_once_fill_the_users_cache_and_a_third_reads_it(start, tmp_path):
    both = [start(tmp_path / "home"), start(tmp_path / "home")]

    assert [npd_and_cache_hits(each)[0] for each in both] == [2.75, 2.75]  # wear 1.5 and 1.25
    assert npd_and_cache_hits(start(tmp_path / "home")) == (2.75, 1)


@pytest.mark.slow
def test_it_runs_with_nowhere_to_cache(start, tmp_path):
    (tmp_path / "home").touch()

    assert npd_and_cache_hits(start(tmp_path / "home")) == (2.75, 0)
