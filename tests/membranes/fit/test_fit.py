"""Calibration and feed water, against planted truths."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.membranes.plants import FIRST_DAY, day, record_of, records_of, sawtooth, without_start
from twin.demo import simulate_membranes
from twin.membranes.events.record import Event, Verdict, Weighing
from twin.membranes.feed_water.severity import fit_feed
from twin.membranes.fit.effects import build_history
from twin.membranes.fit.ensemble import METHODS, draw
from twin.membranes.fit.open_loop import open_loop
from twin.membranes.fit.plant import fit_plant
from twin.stats.smoothing import change_points

BLOOMS = [(100, 125, 0.02), (480, 490, 0.03), (830, 870, 0.012)]  # first, last, height
LOW, BETA = 0.003, 0.045  # far from the defaults


def fit(records):
    return fit_plant([build_history(record) for record in records]).plant


def planted_kappa(blooms=BLOOMS, trains=3, seed=0):
    days = np.arange(1100)
    kappa = LOW + sum(
        height * (days >= first) * np.exp(-BETA * np.maximum(days - last, 0))
        for first, last, height in blooms
    )
    return kappa + np.diff(np.random.default_rng(seed).normal(0, 0.015, (trains, 1101)))


@pytest.fixture(scope="module")
def truth():
    return simulate_membranes(seed=11, trains=4, years=3)


def test_blooms_and_their_decay_are_recovered():
    feed = fit_feed(FIRST_DAY, planted_kappa())
    for found, (first, last, height) in zip(feed.blooms, BLOOMS, strict=True):
        assert abs((found.started - day(first)).days) <= 2
        assert abs((found.ended - day(last)).days) <= 5
        assert found.kappa == pytest.approx(LOW + height, rel=0.15)
    for name, true in (("beta", BETA), ("kappa_low", LOW)):
        estimate = feed.parameters[name]
        assert 0.7 * true < estimate.low < true < estimate.high < 1.3 * true


@pytest.mark.parametrize("seed", range(5))
def test_noise_and_one_trains_own_trouble_are_no_bloom(seed):
    kappa = planted_kappa([], seed=seed)
    kappa[0, 500:540] += 0.03
    feed = fit_feed(FIRST_DAY, kappa)
    assert feed.blooms == ()
    assert feed.parameters["kappa_high"].is_default


def test_a_recorded_bloom_keeps_its_dates_and_the_others_are_still_found():
    recorded = [(day(-400), day(-380)), (day(97), day(128)), (day(2000), day(2010))]
    first, *others = fit_feed(FIRST_DAY, planted_kappa(), recorded).blooms
    assert (first.started, first.ended, first.origin) == (*recorded[1], "recorded")
    assert [bloom.origin for bloom in others] == ["detected"] * 2


def test_a_bloom_that_opens_the_record_does_not_set_the_season():
    feed = fit_feed(day(130), planted_kappa()[:, 130:])
    assert len(feed.blooms) == 3
    assert feed.weibulls["bloom_start_day"].mean == pytest.approx((116 + 101) / 2, abs=3)


def test_change_points_are_where_the_rate_changed():
    kappa = np.repeat([0.002, 0.02, 0.004], [200, 60, 240])
    found = change_points(kappa + np.diff(np.random.default_rng(0).normal(0, 0.01, 501)))
    assert np.array(found) == pytest.approx(
        np.array([(200, 0.002, 0.02), (260, 0.02, 0.004)]), rel=0.15
    )


def test_weighings_alone_give_alpha(truth):
    """Before its first permutation, with elements whose weight when clean is unknown."""
    column = int(np.abs(truth.parameters["alpha"] - 0.6).argmax())
    record = records_of(truth)[column]
    opened = next(order.day for order in record.orders if order.layout)
    eve = record.index(opened) - 1
    weighing = Weighing(record.day(eve), 16 + 2 * truth.wear[eve - 1, column])
    record = replace(record.between(record.first_day, record.day(eve)), weighings=(weighing,))
    alpha = fit([record]).trains[record.name].parameters["alpha"]
    assert alpha.value == pytest.approx(truth.parameters["alpha"].iloc[column], abs=0.02)
    assert alpha.basis == "1 weighing"


def test_permutations_give_the_clean_npd_of_a_record_that_starts_mid_life():
    truth = without_start(simulate_membranes(seed=5, trains=3, years=6), 730)
    for name, train in fit(records_of(truth)).trains.items():
        for parameter in ("alpha", "clean_npd_bar"):
            found, true = train.parameters[parameter], truth.parameters.loc[name, parameter]
            assert found.value == pytest.approx(true, rel=0.1)
        lowest = truth.npd_bar[:, truth.trains.index(name)].min()
        assert abs(found.value - true) < (lowest - true) / 2
        assert "4 permutations" in found.basis


def test_a_train_with_no_evidence_borrows_from_the_others(truth):
    records = records_of(truth)
    new = record_of(sawtooth(60), records[0].day(len(truth.days) - 60), name="new")
    alone, pooled = (fit(each).trains["new"].parameters for each in ([new], [*records, new]))
    for name in ("alpha", "delta_C2", "kappa_high"):
        assert alone[name].is_default and not pooled[name].is_default
        assert pooled[name].sd < alone[name].sd
    assert pooled["alpha"].basis.startswith("4 other trains")


def test_spikes_and_a_stuck_sensor_move_no_parameter(truth):
    records = records_of(truth)[:2]
    npd = records[0].npd_bar.copy()
    npd[50::97] *= 1.6
    npd[51::194] *= 0.6
    npd[480:505] = np.nanmin(npd[478:481])
    sound, spoilt = (
        fit(each) for each in (records, [replace(records[0], npd_bar=npd), records[1]])
    )
    assert len(spoilt.feed.blooms) == len(sound.feed.blooms)
    for name, estimate in sound.trains["RO-01"].parameters.items():
        moved = spoilt.trains["RO-01"].parameters[name].value - estimate.value
        assert abs(moved) < 0.5 * estimate.sd, name


def test_the_open_loop_fits_well_and_can_be_wrong(truth):
    histories = [build_history(record) for record in records_of(truth)]
    fitted = fit_plant(histories).plant
    loop = open_loop(histories[0], fitted.trains["RO-01"], fitted.feed)
    trace = loop.run()
    rmse = np.sqrt(np.nanmean((trace.npd_bar - histories[0].npd_bar) ** 2))
    assert trace.rmse_bar == pytest.approx(rmse)
    assert 0.9 < trace.r_squared < 0.9999
    assert loop.run(kappa_high=0.005).r_squared < 0.5


@st.composite
def odd_records(draw):
    """Any length, level, noise, gaps and jumps, with any work on any day."""
    rng = np.random.default_rng(draw(st.integers(0, 10_000)))
    days, elements = draw(st.sampled_from([1, 2, 7, 30, 90, 420])), draw(st.sampled_from([1, 2, 7]))
    steps = rng.normal(draw(st.floats(-0.005, 0.01)), draw(st.sampled_from([0, 0.003, 0.1])), days)
    npd = np.exp(np.cumsum(steps)).round(draw(st.sampled_from([1, 6]))) + 0.1
    npd[1:][rng.random(days - 1) < draw(st.sampled_from([0, 0.3, 0.9]))] = np.nan
    when = st.integers(-5, days - 1)
    actions = st.sampled_from(["C1", "C2", "C3", "soak", "preservation", "permutation", "layout"])
    orders = tuple(
        Event(day(first), day(first + length), action)
        if action != "layout"
        else Event(day(first), day(first + length), "permutation", "234567"[: elements - 1] + "N")
        for first, length, action in draw(st.lists(st.tuples(when, st.integers(0, 40), actions)))
    )
    return record_of(
        npd,
        elements=elements,
        orders=orders,
        verdicts=tuple(Verdict(day(n), n % 2 == 0) for n in draw(st.sets(when, max_size=2))),
        weighings=(Weighing(day(draw(when)), rng.normal(15, 1, elements)),),
        commissioned=draw(st.sampled_from([None, FIRST_DAY, day(-900)])),
        clean_npd_bar=draw(st.sampled_from([None, 0.5, 3.0])),
    )


@pytest.mark.slow
@settings(max_examples=120)
@given(odd_records(), st.booleans())
def test_no_record_makes_the_fit_collapse(record, with_bloom):
    history = build_history(record)
    if history is None:  # its only readings fell on a day of maintenance
        return
    fitted = fit_plant([history], [(day(-3), day(5))] * with_bloom).plant
    train = fitted.trains["A"]
    for name, each in train.parameters.items():
        assert 0 <= each.low <= each.value <= each.high < np.inf and each.basis, name
    assert (train.wear >= 1).all() and np.isfinite(train.alternatives.wear).all()
    assert np.isfinite(open_loop(history, train, fitted.feed).run().npd_bar).all()
    for method in METHODS:
        drawn = draw(fitted, method, record.day(len(record.npd_bar)), 400, 5, 0).trains["A"]
        assert np.isfinite(drawn.kappa()).all() and np.isfinite(drawn.wear).all()
