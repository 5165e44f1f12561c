"""The backtest against closed forms."""

from datetime import timedelta

import numpy as np
import pytest

from tests.membranes.forecast.stages import FIRST_DAY, condition_of, day, noisy, work
from twin.membranes.state.history import learn_states
from twin.membranes.state.scores import origin_days, score_forecasts, score_warnings

LIMITS = {"npd": (1.2, 1.5)}


def scores(condition):
    (history,) = learn_states(condition)
    return {(s.method, s.horizon_days): s for s in score_forecasts(history, condition)}


def warnings(npd, orders=()):
    (history,) = learn_states(condition_of({"npd": noisy(npd)}, orders=orders, limits=LIMITS))
    return score_warnings(history)


def test_persistence_on_a_straight_line_has_its_closed_form():
    found = scores(condition_of({"npd": 1 + 0.001 * np.arange(400)}))
    for days in (7, 30, 90):
        naive, twin = found["persistence", days], found["twin", days]
        assert naive.mae == pytest.approx(0.001 * (days + 1) / 2)
        assert twin.days_scored == naive.days_scored == days * naive.origins
        assert twin.mae < 0.35 * naive.mae


def test_no_method_is_scored_past_a_cleaning():
    npd = 1 + 0.004 * (np.arange(600) % 100)
    found = scores(condition_of({"npd": npd}, orders=map(work, range(100, 600, 100))))
    assert found["persistence", 30].mae < 0.004 * 31 / 2
    assert found["twin", 30].days_scored < 30 * found["twin", 30].origins


def test_origins_stay_put_as_data_is_added_at_either_end():
    def dates(first, days):
        return {first + timedelta(int(each)) for each in origin_days(first, days)}

    assert dates(day(10), 100) < dates(FIRST_DAY, 200)
    assert set(np.diff(origin_days(FIRST_DAY, 200))) == {21}


def test_even_fouling_is_foretold_about_a_month_ahead():
    score = warnings(1 + 0.003 * (np.arange(600) % 100), map(work, range(100, 600, 100)))
    assert (score.crossings, score.foretold, score.false_alarms) == (6, 6, 0)
    assert score.lead_days == pytest.approx(30, abs=5)


def test_a_jump_is_not_foretold_and_a_rise_that_stops_is_a_false_alarm():
    jump = warnings(np.where(np.arange(200) < 150, 1.0, 1.3))
    assert (jump.crossings, jump.foretold, jump.alarms) == (1, 0, 0)
    halted = warnings(1 + 0.003 * np.minimum(np.arange(300), 55))
    assert (halted.crossings, halted.alarms, halted.false_alarms) == (0, 1, 1)


def test_an_alarm_that_a_cleaning_answers_is_not_false():
    score = warnings(1 + 0.003 * (np.arange(240) % 60), map(work, (60, 120, 180)))
    assert (score.crossings, score.false_alarms, score.forestalled) == (0, 0, 3)
