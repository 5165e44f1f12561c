"""The rules on names that no linter holds."""

import re
from collections import Counter

from tests.support import ROOT

SOURCE = {
    path: path.read_text(encoding="utf-8")
    for package in ("app", "connectors", "dags", "twin")
    for path in (ROOT / package).rglob("*.py")
}


def test_no_two_classes_share_a_name():
    names = Counter(re.findall(r"^class _?(\w+)", "\n".join(SOURCE.values()), re.M))
    assert [name for name, count in names.items() if count > 1] == []


def test_only_actions_py_and_the_simulator_name_a_cleaning():
    naming = {path for path, text in SOURCE.items() if re.search(r'"C[12]"', text)}
    assert {path.name for path in naming if "demo" not in path.relative_to(ROOT).parts} == {
        "actions.py"
    }
