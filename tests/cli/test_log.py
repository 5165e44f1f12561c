"""`rotwin log`, and the file that it keeps."""

from datetime import date

import pytest

from twin.pipeline.fit.decisions import events_logged_by_hand, read_decisions, read_work
from twin.plant import load_plant

SETTINGS = """
name = "P"
timezone = "UTC"
sources = [{ name = "h", kind = "files", path = "h.csv" }]
[[trains]]
name = "RO-1"
aliases = ["First"]
elements = 7
stages = [{ vessels = 2 }, { vessels = 1 }]
signals.permeate_flow = { tag = "a", unit = "gpm" }
signals.concentrate_flow = { tag = "b", unit = "gpm" }
"""
ENTRY = ["--train", "first", "--day", "2024-03-01", "--action", "c1"]
VERDICT = '# Ours\n[[cleanings]]\ntrain = "RO-1"  # why\nday = 2023-01-01\ndecision = "dismiss"\n'


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "plant.toml").write_text(SETTINGS)
    return tmp_path


def test_logged_work_becomes_an_event_and_undoing_it_leaves_the_file_as_it_was(folder, rotwin):
    (folder / "cleanings.toml").write_text(VERDICT)
    result = rotwin("log", folder, *ENTRY, "--stage", 2, "--chemistry", "Acid", "--note", 'a "b"\n')
    assert "C1 cleaning (acid) of RO-1, stage 2, on 2024-03-01" in result.stdout
    plant = load_plant(folder)
    (event,) = events_logged_by_hand(folder, plant, plant.trains[0])
    assert (event.day, event.action, event.origin) == (date(2024, 3, 1), "C1", "logged")
    assert (event.stage, event.chemistry) == (2, "acid")
    assert "logged already" in rotwin("log", folder, *ENTRY, "--stage", 2).stderr
    assert rotwin("log", folder, *ENTRY, "--undo").exit_code == 2
    assert rotwin("log", folder, *ENTRY, "--stage", 2, "--undo").exit_code == 0
    assert (folder / "cleanings.toml").read_text() == VERDICT
    assert len(read_decisions(folder)) == 1 and not read_work(folder)


@pytest.mark.parametrize(
    ("more", "said"),
    [
        (["--train", "RO-9"], 'no train "RO-9"'),
        (["--action", "wash"], "is not one of: C1, C2"),
        (["--stage", 3], "has no stage 3"),
        (["--day", "2999-01-01"], "not a day on which"),
        (["--chemistry", "soap"], "'acid' or 'alkaline'"),
        (["--action", "replacement", "--chemistry", "acid"], "Only a cleaning"),
        (["--action", "permutation", "--layout", "123"], "123"),
    ],
)
def test_a_wrong_entry_is_refused_and_nothing_is_saved(more, said, folder, rotwin):
    result = rotwin("log", folder, *ENTRY, *more)
    assert result.exit_code == 2 and said in result.stderr
    assert not (folder / "cleanings.toml").exists()
