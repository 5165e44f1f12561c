"""The Python names that the manual calls public."""

import re
from importlib import import_module

import pytest

import twin
import twin.reliability
from tests.support import ROOT
from twin.errors import UserError

PAGE = (ROOT / "docs/python.md").read_text(encoding="utf-8")
ROWS = re.findall(r"^\| `([\w.]+)` \| (.*) \|$", PAGE.partition("## Public names")[2], re.M)
PUBLIC = {module: set(re.findall(r"`(\w+)`", names)) for module, names in ROWS}


def test_each_can_be_imported_and_none_is_left_out():
    for module, names in PUBLIC.items():
        assert all(callable(getattr(import_module(module), name)) for name in names)
    assert PUBLIC["twin"] == set(twin.__all__)
    assert PUBLIC["twin.reliability"] == set(twin.reliability.__all__)


def test_the_manual_imports_no_other():
    manual = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "docs").glob("*.md"))
    for module, names in re.findall(r"^from (twin[\w.]*) import (.*)", manual, re.M):
        assert set(names.split(", ")) <= PUBLIC.get(module, set()), module


@pytest.mark.slow
def test_a_refreshed_plant_is_read_and_its_design_solved(refreshed, tmp_path):
    from twin.pipeline.reliability.design import load_design

    folder = refreshed("ramd-ro")
    plant = twin.open_plant(str(folder))
    published = plant.table("ramd_indices").set_index("subsystem").loc["plant", "availability"]
    assert twin.reliability.steady_state(load_design(folder)).availability == pytest.approx(
        published
    )
    with pytest.raises(UserError, match='Did you mean "next_work"'):
        plant.table("nextwork")
    with pytest.raises(UserError, match="rotwin refresh"):
        twin.open_plant(tmp_path)
