"""From the raw exports of the shared plants, against their hand-written settings."""

import pytest

from twin.pipeline.edits.toml_files import read_document
from twin.pipeline.setup.questions import open_questions
from twin.plant import load_plant

DAILY = "SELECT day, dp_bar, recovery FROM train_daily WHERE train = ?"


@pytest.mark.slow
@pytest.mark.parametrize("name", ["santa-barbara", "reuse", "brackish", "simulated"])
def test_daily_pressure_drop_and_recovery_are_within_3_percent(
    name, tmp_path, refreshed, rotwin, query
):
    by_hand = refreshed(name)
    theirs = load_plant(by_hand)
    arguments = ("--from", by_hand / "historian", "--timezone", theirs.timezone)
    assert rotwin("init", tmp_path, *arguments).exit_code == 0
    result = rotwin("refresh", tmp_path)
    assert result.exit_code == 0, result.stderr
    for ours, train in zip(load_plant(tmp_path).trains, theirs.trains, strict=True):
        assert len(ours.stages) == len(train.stages)
        found = query(tmp_path, DAILY, ours.name).set_index("day")
        expected = query(by_hand, DAILY, train.name).set_index("day")
        for column in found:
            errors = (found[column] / expected[column] - 1).abs().dropna()
            assert len(errors) >= 0.97 * expected[column].count() > 0
            assert errors.max() < 0.03
    # Only the reuse plant's headings give units.
    asked = {each.quantity for each in open_questions(read_document(tmp_path / "plant.toml"))}
    assert ({"pressure", "flow"} <= asked) == (name != "reuse")
