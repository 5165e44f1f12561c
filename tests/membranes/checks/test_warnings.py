"""Each test plants a change of known size and day in noisy daily measures."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.membranes.plants import day
from tests.membranes.trains import cycles, ramp, seasons, step, train, warned, warnings_of
from twin.membranes.checks import work
from twin.membranes.checks.lasting import lasting_losses
from twin.membranes.events.assess import assess
from twin.membranes.events.record import Event
from twin.membranes.fouling.diagnosis import diagnose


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


def test_a_lasting_step_that_is_no_damage_becomes_normal_so_that_the_next_one_shows():
    stage = {"salt": step(30, 1.22) * step(300, 1.22)}
    first, second = warned(train(stage, stage, noise=0.002))
    assert (first.ended, second.started) == (day(210), day(300))
    assert "new normal" in first.message


def test_a_second_leak_shows_on_top_of_one_that_stands():
    found = warned(train({"salt": step(30, 1.22) * step(300, 1.22)}, noise=0.002))
    assert [(each.started, each.ended) for each in found] == [(day(30), None), (day(300), None)]


@pytest.mark.parametrize("flow", [1, 1.1], ids=["leak", "oxidation"])
@pytest.mark.parametrize("mended", [None, 630])
def test_damage_outlasts_cleanings_and_years_until_the_readings_show_it_mended(flow, mended):
    """Scale adds 40 % in each run, so a cleaning takes salt passage almost back to where it was."""
    salt = cycles(120, 1.4, 700) * step(105, 1.45, mended, 700)
    stage = {"salt": salt, "permeability": cycles(120, 0.9, 700) * step(105, flow, mended, 700)}
    condition = assess(train(stage, days=700, cleaned=range(120, 700, 120)))
    (fault,) = [each for each in diagnose(condition) if each.sudden]
    assert fault.cause.name == ("seal_leak" if flow == 1 else "oxidation")
    assert (fault.is_open, fault.last) == ((False, 629) if mended else (True, 699))
    assert condition.trends[1, "salt"].cleaned[150] == pytest.approx(0.2, rel=0.02)
    told = [each for each in warnings_of(condition) if fault.cause.words in each.message]
    assert [each.ended for each in told] == [mended and day(629)]


def test_slow_oxidation_outlasts_its_run():
    stage = {"salt": ramp(0, 200, 1.8), "permeability": ramp(0, 200, 1.1)}
    earlier, _ = diagnose(assess(train(stage, cleaned=[210])))
    assert (earlier.cause.name, earlier.is_open, earlier.last) == ("oxidation", True, 364)


def test_a_cause_from_an_earlier_run_is_marked():
    scaled = {"permeability": ramp(0, 200, 0.75), "salt": ramp(0, 200, 1.3)}
    (found,) = warned(train({}, scaled, cleaned=[250]))
    assert f"An earlier run, to {day(249)}, pointed to scale." in found.message


@pytest.mark.parametrize("has_temperature", [True, False])
@pytest.mark.parametrize(("worst", "now"), [(0.87, 0.92), (0.45, 0.6)])
def test_an_open_finding_quotes_the_last_reading_against_the_cleaned_level(
    has_temperature, worst, now
):
    swing = seasons(0.5, 0 if has_temperature else 2, days=150)
    flow = swing["permeability"] * np.interp(
        range(150), [99, 100, 120, 149], [1, worst, worst, now]
    )
    record = train(swing, swing | {"permeability": flow}, days=150, noise=1e-4)
    (found,) = warned(replace(record, has_temperature=has_temperature))
    assert found.ended is None and found.value == pytest.approx(1 - flow[-1], abs=0.002)
    assert f", {100 * found.value:.0f} % below its first level" in found.message
    assert ("eased to" in found.message) == (not has_temperature and now < 0.85)


@pytest.mark.parametrize("phase", [0, 0.3, 0.6])
def test_salt_passage_that_triples_in_a_year_is_held_against_the_same_season(phase):
    """Each cleaning takes a little of the rise for the new level, and the season excuses more."""
    salt = seasons(phase, days=760)["salt"] * 3 ** ramp(395, 759, 2, 760) / 3
    record = train({"salt": salt}, days=760, cleaned=range(30, 760, 30), has_temperature=False)
    (found,) = warned(record)
    assert (found.kind, found.severity, found.ended) == ("salt_passage", "critical", None)
    assert found.started < day(680)  # 1.5 times on day 530, over ageing on 560


def test_a_rise_that_each_cleaning_takes_for_the_new_level_shows_against_the_year_before():
    salt = seasons(days=760)["salt"] * ramp(365, 759, 2.2, 760)
    record = train({"salt": salt}, days=760, cleaned=range(30, 760, 30), has_temperature=False)
    (found,) = warned(record)
    assert found.ended is None and "times what it was in the same season" in found.message


@pytest.mark.parametrize("factor", [3.6, 1 / 3.6])
def test_flows_that_jump_with_no_stop_are_a_changed_tag_and_clear_no_warning(factor):
    tag = step(300, factor)
    record = train({"permeability": ramp(0, 280, 0.6) * tag, "salt": tag, "npd": tag**-1.5})
    condition = assess(replace(record, stages=(replace(record.stages[0], duty=100 * tag),)))
    (found,), (told,) = warnings_of(condition), work.findings(condition, [], 7)
    assert condition.events == ()
    assert (found.ended, found.value) == (None, pytest.approx(0.4, abs=0.02))
    assert (told.kind, told.started) == ("changed_tag", day(300))
    assert told.value == pytest.approx(factor, rel=0.02)


@pytest.mark.parametrize("phase", [0, 0.25, 0.5, 0.75])
def test_a_stuck_thermometer_is_a_season_and_its_return_is_no_work(phase):
    stuck = (np.arange(365) >= 60) & (np.arange(365) < 260)
    swing = {name: np.where(stuck, each / each[60], 1) for name, each in seasons(phase).items()}
    given = {"temperature_c": np.where(stuck, np.nan, 20), "stops": [259]}
    condition = assess(train(swing, swing, **given))
    assert (warnings_of(condition), condition.events) == ([], ())
    collapse = swing | {"permeability": swing["permeability"] * ramp(100, 130, 0.5)}
    (found,) = warned(train(swing, collapse, **given).until(day(200)))
    assert (found.severity, found.ended) == ("critical", None)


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
