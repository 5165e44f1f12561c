"""Planning on the demo: the published study's speed and ranking, and the optimiser's savings."""

import resource
import runpy
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.benchmarks.release import run, unpack
from tests.planning.enumeration import SmallProblem
from tests.support import ROOT, SHARED
from twin.pipeline.published_plans import open_planner
from twin.planning.futures.projection import project
from twin.planning.policies import published_model
from twin.plant.policies import NONE, load_policies

DAYS, MEMBERS, PROJECTIONS = 1920, 100, 672  # the size of the published study
BASELINE = SHARED / "bench" / "baseline_projection.py"
SMALL_PROBLEMS = range(100, 120)  # none of these was looked at in making the search
SHOWN = [
    "policy",
    "cost",
    "total_cost",
    "saving",
    "risk",
    "new_elements",
    "cleanings",
    "acceptable",
]
BUILD = """
import sys, datetime, pathlib, twin.demo, twin.pipeline.refresh
twin.demo.build_demo(pathlib.Path(sys.argv[1]), datetime.date(2025, 12, 31))
print(len(twin.pipeline.refresh.refresh(sys.argv[1]).failures))
"""
OPTIMISE = """
import subprocess, sys, time
started = time.perf_counter()
command = [sys.executable, "-m", "twin", "optimise", sys.argv[1]]
subprocess.run(command, check=True, capture_output=True)
print(time.perf_counter() - started)
"""


def timed(work):
    """The result, and the seconds on the clock and of the processor."""
    clock, processor = time.perf_counter(), time.process_time()
    return work(), time.perf_counter() - clock, time.process_time() - processor


def baseline_ns():
    plain, rng = runpy.run_path(str(BASELINE))["project"], np.random.default_rng(0)
    kappa = rng.gamma(2, 0.003, (DAYS, MEMBERS))
    cleanings = {day: rng.uniform(0.3, 0.5, MEMBERS) for day in range(120, DAYS, 122)}
    layouts = dict.fromkeys(range(5, DAYS, 365), "2345678N")
    inputs = np.ones(8), kappa, 0.6, 0.75, 0.49, np.full(8, 1 / 8), 0.65, cleanings, layouts
    return min(timed(lambda: plain(*inputs))[2] for _ in range(7)) / (DAYS * MEMBERS) * 1e9


def study(planner, policies):
    planner.look_ahead()  # loads the compiled kernel
    runs = [timed(lambda: planner.compare_samplers(policies)) for _ in range(3)]
    (risks, ranking), seconds, processor = min(runs, key=lambda each: each[2])
    assert len(risks) == 2 * PROJECTIONS
    member_days = PROJECTIONS * planner.scenario().horizon.days * published_model.MEMBERS
    ns, one_core_ns = (each / member_days * 1e9 for each in (seconds, processor))
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"Study of {PROJECTIONS} projections, with its draws and risks: {seconds:.2f} s")
    print(f"  {ns:.1f} ns per member-day; {peak_mb:.0f} MB at most (target: under 1,000)")
    scenario = planner.scenario()
    plans = {
        n: each.work_plan(planner.plant.trains, scenario.horizon) for n, each in policies.items()
    }
    runs = [timed(lambda: project(scenario, plans, {})) for _ in range(3)]
    member_days = len(plans) * len(scenario.trains) * scenario.horizon.days * scenario.members
    full_ns = min(each[2] for each in runs) / member_days * 1e9
    if BASELINE.exists():
        baseline = baseline_ns()
        print(
            f"  baseline {baseline:.0f} ns: {baseline / ns:.0f} times as fast (target: 25); "
            f"{baseline / one_core_ns:.0f} times by processor time\n"
            f"  with every measure, residue and energy: {baseline / full_ns:.0f} times by "
            "processor time, though the baseline has NPD alone"
        )
    else:
        print(f"  {BASELINE} is absent, so there is no ratio")
    print(ranking.drop(columns="description").round(3).to_string(index=False))
    _, seconds, processor = timed(lambda: planner.project({"edited": policies["policy-12"]}))
    print(f"One edited policy: {seconds:.2f} s, {processor:.2f} s of processor (target: 2 s)")


def optimiser(title, planner, policies):
    """Time it, and rank its plan among the policies."""
    optimum, seconds, processor = timed(planner.optimise)
    print(f"{title}: {seconds:.0f} s, {processor:.0f} s of processor (target: about 15 s)")
    summary = planner.project(policies | {"optimised": optimum.policy}, bands=())["policy_summary"]
    print(summary.sort_values("rank")[SHOWN].round(2).to_string(index=False))
    print(optimum.tables["optimiser_limits"].round(2).to_string(index=False))


def command(demos):
    """Each version on its own demo, in turn, from starting the command to its publishing."""
    rounds = [[run(checkout, OPTIMISE, demo) for checkout, demo in demos.items()] for _ in range(3)]
    now, before = np.median(rounds, axis=0)
    print(f"rotwin optimise: {now:.1f} s against {before:.1f} s, {now / before:.2f} (target: 0.33)")


def enumeration():
    costs = [
        (each.searched(), each.enumerated()) for each in map(SmallProblem.drawn, SMALL_PROBLEMS)
    ]
    misses = [(found, best) for found, best in costs if found != pytest.approx(best)]
    print(f"True optimum of small problems: {len(costs) - len(misses)} of {len(costs)} found")
    for found, best in misses:
        print(f"  found {found}, optimum {best}")


def with_setting(planner, section, **values):
    changed = getattr(planner.plant, section).model_copy(update=values)
    return replace(planner, plant=planner.plant.model_copy(update={section: changed}))


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "demo")
        demos = {ROOT: folder, unpack(Path(scratch, "released")): Path(scratch, "its demo")}
        assert not any(run(checkout, BUILD, demo) for checkout, demo in demos.items())
        planner = open_planner(folder)
        policies, _ = load_policies(folder, planner.plant)
        command(demos)
    del policies[NONE]
    study(planner, policies)
    optimiser("Optimising 14 trains", planner, policies)
    uncapped = with_setting(planner, "planning", max_cleanings_per_year=26)
    optimiser("With no caps", with_setting(uncapped, "limits", element_life_years=30), policies)
    enumeration()


if __name__ == "__main__":
    main()
