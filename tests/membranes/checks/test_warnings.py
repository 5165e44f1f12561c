"""Each test plants a change of known size and day in noisy daily measures."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.membranes.plants import day
from tests.membranes.trains import cycles, ramp, seasons, step, train, warned, warnings_of
from twin.membranes.checks.lasting import lasting_losses
from twin.membranes.events.assess import assess
from twin.membranes.events.record import Event


def test_a_seal_leak_is_raised_on_its_second_day_and_closes_when_mended():
    record = train({"salt": step(40, 3, 41) * step(120, 1.4, 140)})
    assert warned(record.until(day(120))) == []
    (early,), (late,) = warned(record.until(day(121))), warned(record)
    assert (early.started, early.ended, early.id) == (day(120), None, late.id)
    assert (late.kind, late.ended, late.threshold) == ("salt_passage", day(139), 0.2)
    assert late.value == pytest.approx(0.4, abs=0.03)
    assert "O-ring" in late.advice


def test_a_drift_is_told_from_a_step_and_from_ageing():
    assert warned(train({"salt": ramp(0, 365, 1.1)})) == []
    (found,) = warned(train({"salt": ramp(250, 350, 1.45)}))
    assert "drifted" in found.message and "O-ring" not in found.advice
    assert day(290) <= found.started <= day(305)


def test_a_lasting_step_becomes_normal_so_that_the_next_one_shows():
    first, second = warned(train({"salt": step(30, 1.22) * step(300, 1.22)}, noise=0.002))
    assert (first.ended, second.started) == (day(210), day(300))
    assert "new normal" in first.message


def test_a_loss_of_flow_is_found_but_a_noisy_meter_is_not():
    (found,) = warned(train({"permeability": step(150, 0.87, 175)}))
    assert (found.kind, found.started, found.ended) == ("permeate_flow", day(150), day(174))
    assert warned(train(noise=0.04)) == []


@pytest.mark.parametrize(("peak", "severity"), [(3.3, "warning"), (4, "critical")])
def test_npd_over_a_limit_is_one_open_finding(peak, severity):
    npd = ramp(0, 364, peak)
    (found,) = warned(train({"npd": npd}))
    assert (found.kind, found.severity, found.ended) == ("npd_limit", severity, None)
    assert abs((found.started - day(int(np.argmax(npd >= 3)))).days) <= 5


@pytest.mark.parametrize("when", [0, 200, 364])
@pytest.mark.parametrize(("measure", "factor"), [("npd", 5), ("permeability", 0.3), ("salt", 4)])
def test_one_reading_raises_nothing(measure, factor, when):
    assert warned(train({measure: step(when, factor, when + 1)})) == []


def test_one_foulant_is_one_finding_in_each_run_whatever_it_moves():
    scaled = {"permeability": cycles(120, 0.6), "salt": cycles(120, 1.7)}
    found = warned(train({}, scaled, cleaned=[120, 240, 360]))
    assert [(each.kind, each.severity) for each in found] == 3 * [("permeate_flow", "critical")]
    assert all("scale" in each.message and "acid" in each.advice for each in found)
    fouled = {"permeability": ramp(0, 364, 0.75)}
    (organics,) = warned(train(fouled, fouled, fouled))
    assert all(f"stage {number}" in organics.message for number in (1, 2, 3))


def test_a_cleaning_that_failed_does_not_move_the_limit():
    (found,) = warned(train({"permeability": ramp(0, 200, 0.78)}, cleaned=[250]))
    assert found.ended is None and found.value == pytest.approx(0.22, abs=0.02)


@given(st.floats(0, 1), st.integers(1, 3), st.integers(0, 99))
def test_the_seasons_raise_nothing_without_a_temperature(phase, stages, seed):
    swing = stages * [seasons(phase, days=800)]
    record = train(*swing, days=800, seed=seed, stops=range(300, 325), has_temperature=False)
    condition = assess(record)
    assert (warnings_of(condition), condition.events) == ([], ())


@pytest.mark.parametrize("phase", [0, 0.25, 0.5, 0.75])
def test_a_collapse_shows_through_the_seasons(phase):
    swing = seasons(phase)
    last = swing | {"permeability": swing["permeability"] * ramp(100, 130, 0.5)}
    (found,) = warned(train(swing, last, has_temperature=False))
    assert (found.severity, found.topic) == ("critical", "stage 2")
    passed = 100 + np.argmax(last["permeability"][100:] < 0.85 * last["permeability"][0])
    truly = 109  # without the season
    assert day(100) <= found.started <= day(int(max(passed, truly)) + 7)


@given(st.integers(0, 999), st.integers(30, 365))
def test_a_leak_once_raised_keeps_its_start(seed, cut):
    first = int(np.random.default_rng(seed).integers(20, 300))
    record = train({"salt": step(first, 1.6, first + 40)}, seed=seed)
    early = [each.id for each in warned(record.until(day(cut)))]
    assert early == [each.id for each in warned(record)] * (cut > first)


def test_what_cleanings_leave_behind_is_a_note_until_the_elements_are_new():
    flow = cycles(100, 0.9, 1100) * ramp(0, 1100, 0.7, 1100)
    given = {"days": 1100, "cleaned": range(100, 1100, 100)}
    record = train({"permeability": flow}, **given)
    (note,) = lasting_losses(assess(record))
    assert note.value == pytest.approx(1 - flow[803] / flow[3], abs=0.02)
    orders = (*record.orders[:-1], Event(day(1000), day(1000), "replacement"))
    assert lasting_losses(assess(train({"permeability": flow}, orders=orders, **given))) == []
