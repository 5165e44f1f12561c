"""Cleanings that are due, and that did too little, on planted daily measures."""

import numpy as np
import pandas as pd
import pytest

from tests.membranes.plants import day
from tests.membranes.trains import cycles, ramp, step, train
from twin.membranes.checks.cleaning import NearLimit, cleanings_due, with_forecast
from twin.membranes.checks.weak import weak_cleanings
from twin.membranes.events.assess import assess
from twin.membranes.measures import NPD

TRIGGERS = {"npd": 0.15, "permeability": 0.1, "salt": 0.1}
EVENT_COLUMNS = ["train", "day", "action", "origin", "delta", "delta_high"]


def due_on_a_fouling_train():
    """NPD climbs by 0.002 bar a day from 1 bar; a cleaning on day 151 takes it back to 1.2."""
    npd = 1 + 0.002 * np.arange(365.0)
    npd[151:] -= npd[151] - 1.2
    return cleanings_due(assess(train({"npd": npd}, noise=1e-5, cleaned=[151])), TRIGGERS)


def test_cleaning_is_due_from_the_trigger_measured_from_the_last_cleaning():
    first, second = due_on_a_fouling_train()
    # 15 % above the median of the first three days: 1.002 * 1.15 and 1.204 * 1.15 bar.
    assert (first.started, first.ended) == (day(77), day(151))
    assert (second.started, second.ended, second.severity) == (day(244), None, "info")


def test_ageing_is_no_reason_to_clean():
    assert (
        cleanings_due(assess(train({"salt": ramp(0, 1000, 1.2, 1000)}, days=1000)), TRIGGERS) == []
    )
    assert len(cleanings_due(assess(train({"salt": ramp(100, 160, 1.2)})), TRIGGERS)) == 1


def test_a_near_limit_raises_the_same_finding_to_a_warning():
    due, dates = due_on_a_fouling_train(), (day(151), day(364))
    near = NearLimit(NPD, 2, 1.7, "Clean stage 2.", 0, 1, np.nan)
    raised = with_forecast("A", due, near, *dates, 30)
    assert [each.id for each in raised] == [each.id for each in due]
    assert (raised[1].severity, raised[1].value, raised[1].threshold) == ("warning", 1, 30)
    assert raised[1].message.startswith(
        "In stage 2, NPD is expected to reach the warning limit of 1.7 bar in about 1 day ("
    )
    assert with_forecast("A", [], near, *dates, 30)[0].started == day(151)


@pytest.mark.parametrize(("rise", "weak"), [(1.5, [160]), (1.02, [])])
def test_a_weak_cleaning_is_held_against_the_plants_own_and_must_be_sure(rise, weak):
    days = [10, 60, 110, 160, 210, 360]
    deltas = [0.6, 0.5, 0.7, 0.1, 0.1, 0.0], [0.7, 0.6, 0.8, 0.15, 0.9, 0.05]
    columns = "A", pd.to_datetime([day(each) for each in days]), "C1", "logged", *deltas
    events = pd.DataFrame(dict(zip(EVENT_COLUMNS, columns, strict=True)))
    events = events.assign(npd_before_bar=1.5, npd_after_bar=1.5 - events["delta"] / 2)
    condition = assess(train({"npd": ramp(0, 160, rise)}, cleaned=days))
    found = weak_cleanings(events, [condition], 0.3, day(364))
    assert [(each.started, each.ended) for each in found] == [(day(n), day(n + 30)) for n in weak]
    assert all((each.value, each.threshold) == pytest.approx((0.1, 0.18)) for each in found)


def test_a_cleaning_is_judged_by_the_flow_that_it_gave_back():
    flow = np.minimum(cycles(100, 0.8), step(199, 0.81))
    condition = assess(train({"permeability": flow, "npd": None}, cleaned=[100, 200]))
    (found,) = weak_cleanings(pd.DataFrame(columns=EVENT_COLUMNS), [condition], 0.3, day(364))
    assert found.started == day(200) and found.value < 0.15
