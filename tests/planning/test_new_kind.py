"""One entry in actions.py is all that a new kind of cleaning needs."""

import subprocess
import sys
from datetime import date, timedelta

import pytest

from tests.support import ROOT

ENTRY = """ACTIONS = {
    kind.name: kind
    for kind in (
        MaintenanceKind(
            "enzyme", "cleans", "Enzyme wash", delta=Weibull(0.5, 4), cost=300, days_offline=1
        ),"""
# `rotwin`, with another actions.py, for each line of arguments in turn.
WITH_ACTIONS = """
import importlib.util, sys
spec = importlib.util.spec_from_file_location("twin.membranes.actions", "actions.py")
sys.modules[spec.name] = module = importlib.util.module_from_spec(spec)
spec.loader.exec_module(module)
import runpy
for line in sys.stdin:
    sys.argv[1:] = line.split()
    try:
        runpy.run_module("twin", run_name="__main__")
    except SystemExit as ended:
        assert not ended.code, line
"""
PLANT = """
name = "Test"
timezone = "UTC"
sources = [{ name = "historian", kind = "files", path = "npd.csv" }]
costs = { enzyme = 123 }
planning = { horizon_years = 1, members = 32 }
[[trains]]
name = "A"
elements = 7
clean_npd_bar = 1
signals.npd = { tag = "a", unit = "bar" }
"""
FIRST_DAY, CLEANED, REMOVED = date(2024, 1, 1), (100, 200, 300), 0.8


@pytest.mark.slow
def test_a_made_up_cleaning_is_logged_fitted_priced_and_planned(tmp_path, query):
    source = (ROOT / "twin/membranes/actions.py").read_text(encoding="utf-8")
    source = source.replace("\n".join(ENTRY.splitlines()[:3]), ENTRY)
    (tmp_path / "actions.py").write_text(source, encoding="utf-8")
    (tmp_path / "plant.toml").write_text(PLANT)
    (tmp_path / "policies").mkdir()
    (tmp_path / "policies/wash.toml").write_text('actions = [{ action = "enzyme", on = "06-01" }]')
    lines, fouling = ["day,a"], 0.0
    for n in range(380):
        fouling = fouling * (1 - REMOVED) if n in CLEANED else fouling + 0.012
        lines.append(f"{FIRST_DAY + timedelta(n)},{1 + fouling + 0.002 * (n * 7 % 5):.3f}")
    (tmp_path / "npd.csv").write_text("\n".join(lines))
    logs = [f"log . --train A --day {FIRST_DAY + timedelta(n)} --action enzyme" for n in CLEANED]

    subprocess.run(
        [sys.executable, "-c", f"import sys; sys.path.insert(0, {str(ROOT)!r})\n{WITH_ACTIONS}"],
        input="\n".join([*logs, "refresh .", "optimise ."]),
        text=True,
        cwd=tmp_path,
        check=True,
    )

    events = query(tmp_path, "FROM maintenance_events")
    assert events["action"].tolist() == ["enzyme"] * 3
    fitted = query(tmp_path, "FROM twin_parameters WHERE parameter = 'delta_enzyme'")
    assert 0.6 < fitted["value"].item() < REMOVED + 0.02  # from a default of 0.45
    year = query(tmp_path, "FROM policy_years WHERE policy = 'wash'").iloc[0]
    assert (year.enzyme, year.cost) == (1, 123)
    assert "enzyme" in set(query(tmp_path, "FROM optimised_work")["action"])
