"""Work found in planted daily measures, and what must not be taken for work."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.membranes.plants import FIRST_DAY, day
from tests.membranes.trains import cycles, ramp, seasons, settled, step, train
from twin.membranes.events.assess import assess
from twin.membranes.events.record import Event
from twin.stats.checkpoints import Checkpoints

WORK = [120, 240, 360]


def work(record):
    return [(record.index(event.day), event.stage) for event in assess(record).events]


@given(st.integers(0, 999), st.sampled_from([("npd", 1.3), ("permeability", 0.8)]))
def test_a_cleaning_shows_in_either_measure_on_its_own_stage(seed, fouled):
    measure, factor = fouled
    record = train({}, {}, {measure: cycles(120, factor)}, seed=seed, stops=[50, *WORK])
    assert work(record) == [(each, 3) for each in WORK]


def test_a_cleaning_that_shows_in_several_stages_is_one_event():
    fouled = {"permeability": cycles(120, 0.85)}
    assert work(train(fouled, fouled, stops=WORK)) == [(each, None) for each in WORK]


def test_a_seasons_loss_in_another_stage_does_not_part_it_from_a_cleaning():
    swing = seasons(0.25)
    first = swing | {"npd": swing["npd"] * cycles(120, 1.5)}
    record = train(first, swing, stops=WORK, has_temperature=False)
    assert work(record) == [(each, None) for each in WORK]


def test_the_flow_that_a_stop_gives_back_is_no_cleaning():
    flow = ramp(0, 364, 0.88) * step(103, 1.02, 108)
    assert work(train({"permeability": flow}, stops=range(100, 103))) == []


def test_a_fall_in_npd_while_the_flow_goes_on_falling_is_no_cleaning():
    stage = {"npd": step(201, 0.85), "permeability": ramp(150, 260, 0.5)}
    condition = assess(train(stage, stops=[200]))
    assert condition.events == ()
    assert [sign.objection for sign in condition.false_signs] == ["permeability went on falling"]


def test_a_rezeroed_transmitter_is_no_cleaning():
    assert work(train({"npd": step(200, 0.8)}, commissioned=FIRST_DAY)) == []


def test_oxidation_is_no_cleaning_even_with_a_reading_every_third_day():
    unread = np.where(np.arange(365) % 3, np.nan, 1)
    stage = {"permeability": unread * step(200, 1.15), "salt": unread * step(200, 2)}
    assert work(train(stage)) == []


def test_a_replacement_starts_a_new_baseline_on_its_stage_alone():
    aged = {"permeability": ramp(0, 200, 0.8)}
    renewed = {"permeability": np.where(np.arange(365) < 200, aged["permeability"], 1.2)}
    orders = (Event(day(200), day(200), "replacement", stage=2),)
    trends = assess(train(aged, renewed, stops=[200], orders=orders)).trends
    baselines = [trends[stage, "permeability"].baseline[-1] for stage in (1, 2)]
    assert baselines == pytest.approx([3.0, 3.6], rel=0.01)


@pytest.mark.parametrize("has_temperature", [True, False])
@pytest.mark.parametrize("flow", [1, 1.3])
def test_a_lasting_eightfold_fall_in_salt_passage_is_new_elements(flow, has_temperature):
    renewed = {"salt": step(201, 1 / 8), "permeability": step(201, flow)}
    condition = assess(train({}, renewed, stops=[200], has_temperature=has_temperature))
    assert [(e.day, e.action, e.stage) for e in condition.events] == [(day(200), "replacement", 2)]
    assert condition.trends[2, "salt"].baseline[-1] == pytest.approx(0.2 / 8, rel=0.02)


@pytest.mark.parametrize(
    ("salt", "stops"),
    [(step(201, 1 / 8), []), (step(201, 1 / 8, 215), [200]), (step(150, 8, 201), [200])],
    ids=["no stop", "not lasting", "a mended leak"],
)
def test_other_falls_in_salt_passage_are_not(salt, stops):
    assert work(train({"salt": salt}, stops=stops)) == []


@pytest.mark.parametrize("days", [1, 2, 5, 9])
def test_a_few_days_are_enough_to_assess(days):
    for has_temperature in (True, False):
        condition = assess(train({}, {}, days=days, has_temperature=has_temperature))
        assert condition.events == ()
        assert not any(trend.past().any() for trend in condition.trends.values())


@settings(max_examples=15)
@given(st.integers(0, 999), st.integers(100, 364))
def test_later_days_change_nothing_that_is_sixty_days_old(seed, today):
    """The cleanings are barely clear of the noise, which later triples."""
    noisier = np.random.default_rng(seed).normal(1, 0.02 * (np.arange(365) > today))
    stage = {"npd": cycles(40, 1.04) * noisier, "permeability": cycles(40, 0.95) * noisier}
    record = train(stage, noise=0.007, seed=seed, stops=range(40, 365, 80))
    then, now = assess(record.until(day(today))), assess(record)
    assert settled(then, today - 60) == settled(now, today - 60)


def test_checkpoints_spare_the_past_but_not_a_corrected_reading():
    record, kept = train({"npd": cycles(120, 1.3)}, stops=WORK), Checkpoints()
    assess(record.until(day(363)), kept)
    today = Checkpoints(kept.used)
    assert settled(assess(record, today), 365) == settled(assess(record), 365)
    # The last four fortnights of three measures, and their noise, as a period has ended.
    assert len(today.used.keys() - kept.used.keys()) == 3 * (4 + 1)

    record.stages[0].values["npd"][120:] = 1.3
    assert assess(record, today).events == ()
