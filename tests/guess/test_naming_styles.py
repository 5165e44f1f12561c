"""Made-up plants, whose every meter is known, exported in many styles."""

from dataclasses import replace

import pytest

from tests.guess.held_out_styles import HELD_OUT_STYLES
from tests.guess.later_styles import LATER_STYLES
from tests.guess.naming import ASKED, ASKED_RIGHT, RIGHT, SILENT, guessed, judge, made_export, trial
from tests.guess.styles import STYLES


@pytest.mark.slow
@pytest.mark.parametrize(
    "styles", [STYLES, LATER_STYLES, HELD_OUT_STYLES], ids=["a", "b", "held out"]
)
def test_nothing_is_wrong_in_silence_and_most_is_right(styles, tmp_path):
    rows = trial(styles, range(4), tmp_path)
    shares = rows.outcome.value_counts(normalize=True)
    assert rows[rows.outcome == SILENT].faults.tolist() == []
    assert shares[RIGHT] + shares[ASKED_RIGHT] > 0.6, shares


@pytest.mark.slow
@pytest.mark.parametrize("trick", ["vague", "misleading"])
def test_headings_that_hide_or_mislead_give_nothing_wrong_in_silence(trick, tmp_path):
    rows = trial(STYLES, [2], tmp_path, trick)
    assert rows[rows.outcome == SILENT].faults.tolist() == []
    assert rows.outcome.isin([RIGHT, ASKED_RIGHT]).mean() > 0.4


def test_the_judge_sees_a_wrong_place_that_only_a_unit_is_asked_of(tmp_path):
    made = made_export(STYLES[0], 2)
    guess = guessed(made, tmp_path / "plant")
    assert judge(made, guess)[0] in (RIGHT, ASKED_RIGHT)
    signals, place = guess.trains[0].signals, (0, "permeate_flow")
    guess.left_over[signals[place].tags[0]] = ""
    wrong = signals[0, "feed_pressure"]
    for doubts, outcome in ((("the export gives no unit",), SILENT), (("is it?",), ASKED)):
        signals[place] = replace(wrong, doubts=doubts)
        assert judge(made, guess)[0] == outcome
