"""Oracles: a march in plain Python, a closed form, the balances, and the march run backwards."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.physics import plain
from twin.physics import water
from twin.physics.march import Bank
from twin.physics.points import Points, as_run
from twin.physics.train import Duty, Membranes, Stop, operate, power_kw

TWO_STAGES = Membranes((Bank(12, 7), Bank(6, 7)), [3, 3], [0.15, 0.15], [1.2, 1.1], [194, 91])
BRACKISH = Duty(water.BRACKISH, 2000, 0.75, 100)


def plain_train(vessels, permeate_m3h, recovery, tds_mg_l, recycle_m3h=0.0):
    """What `plain.solve` solves."""
    ones = np.ones(len(vessels))
    membranes = Membranes(
        tuple(Bank(count, plain.ELEMENTS, plain.AREA_M2) for count in vessels),
        *(plain.A * ones, plain.B * ones, plain.NPD_BAR * ones),
        plain.VESSEL_REFERENCE_M3H * np.array(vessels),
    )
    salt = water.Water(0.5, water.SODIUM_CHLORIDE)
    return membranes, Duty(salt, tds_mg_l, recovery, permeate_m3h, recycle_m3h=recycle_m3h)


def trains(hard=False):
    """Membranes and a duty. A hard one may be anything that a user could type."""

    @st.composite
    def drawn(draw):
        def number(low, high):
            return draw(st.floats(low, high))

        first, elements = draw(st.integers(4, 100)), draw(st.integers(1 if hard else 4, 8))
        count = draw(st.integers(1, 3))
        banks = tuple(Bank(first // 2**s, elements) for s in range(count))
        area_m2 = sum(bank.area_m2 for bank in banks)
        permeate = area_m2 / 1000 * (number(0.1, 100) if hard else number(10, 30))
        recovery = number(0.01, 0.99) if hard else number(0.35, 0.55) + 0.12 * (count - 1)
        membranes = Membranes(
            banks,
            [number(0.1, 10) if hard else number(1, 4) for _ in banks],
            [number(0, 5) if hard else number(0.03, 0.5) for _ in banks],
            [number(0.05, 5) if hard else number(0.3, 1.2) for _ in banks],
            [16.0 * bank.vessels for bank in banks],
            flow_exponent=number(1.4, 1.7),
        )
        duty = Duty(
            water.SEAWATER,
            number(0, 80_000) if hard else number(200, 35_000 if count == 1 else 4000),
            recovery,
            permeate,
            temperature_c=number(1, 45),
            permeate_bar=[number(0, 1) for _ in banks],
            lift_bar=[number(-0.3, 3) for _ in banks],
            recycle_m3h=permeate * draw(st.sampled_from([0, 0, 0.2, 3 if hard else 0.5])),
            max_feed_bar=120,
        )
        return membranes, duty

    return drawn()


@pytest.mark.parametrize("recycle_m3h", [0, 30])
def test_it_agrees_with_a_plain_march(recycle_m3h):
    true = plain.solve([12, 6], 90, 0.75, 2000, recycle_m3h)
    run = operate(*plain_train([12, 6], 90, 0.75, 2000, recycle_m3h))
    found = run.feed_bar, run.stages.dp_bar.sum(), run.permeate_us_cm
    expected = [true[name] for name in ("feed_pressure", "dp", "permeate_conductivity")]
    np.testing.assert_allclose(found, expected, rtol=2e-4)


def test_with_no_salt_and_no_drop_flux_is_permeability_times_pressure():
    membranes = Membranes((Bank(10, 6, 40),), [3], [0.1], [0], [1])
    run = operate(membranes, Duty(water.BRACKISH, 0, 0.4, feed_bar=9, permeate_bar=[1]))
    assert run.permeate_m3h == pytest.approx(3 * 8 * 2400 / 1000, rel=1e-4)
    assert run.power_kw == pytest.approx(57.6 / 0.4 * 9 / 36 / 0.8, rel=1e-4)


@given(trains())
def test_water_and_salt_balance(train):
    run, duty = operate(*train), train[1]
    assert run.permeate_m3h == pytest.approx(duty.permeate_m3h)
    assert run.permeate_m3h / run.feed_m3h == pytest.approx(duty.recovery)
    salt = duty.recovery * run.permeate_tds_mg_l + (1 - duty.recovery) * run.concentrate_tds_mg_l
    assert salt == pytest.approx(duty.feed_tds_mg_l, rel=1e-4)
    for bank, elements, made in zip(
        train[0].banks, run.elements, run.stages.permeate_m3h, strict=True
    ):
        assert elements.flux_lmh.mean() * bank.area_m2 / 1000 == pytest.approx(made)


@given(trains())
def test_the_march_run_backwards_gives_the_membranes_again(train):
    (membranes, duty), run = train, operate(*train)
    if run.stop or run.elements[-1].flux_lmh[-1] < 1:
        return
    ones = np.ones(len(membranes.banks))
    points = Points(
        *run.stages,
        np.array(duty.permeate_bar),
        run.stage_feed_tds_mg_l,
        run.stage_permeate_tds_mg_l,
        np.array(membranes.npd_bar),
        duty.temperature_c * ones,
        duty.recycle_m3h * ones,
    )
    found = as_run(membranes.banks, duty.water, duty.pumping, membranes.flow_exponent, points)
    np.testing.assert_allclose(found.membranes[1:3], membranes[1:3], rtol=0.005)
    np.testing.assert_allclose(found.duty[1:4], duty[1:4], rtol=1e-3)
    assert operate(*found).feed_bar == pytest.approx(run.feed_bar, rel=1e-3)


@given(trains())
def test_pressure_rises_with_flow_and_gives_that_flow_back(train):
    membranes, duty = train
    flows = duty.permeate_m3h * np.array([1, 1.1, 1.3])
    bar = operate(membranes, duty._replace(permeate_m3h=flows, recycle_m3h=0)).feed_bar
    assert (np.diff(bar) > 0).all()
    back = operate(membranes, duty._replace(permeate_m3h=None, feed_bar=bar, recycle_m3h=0))
    np.testing.assert_allclose(back.permeate_m3h, flows, rtol=1e-3)


@given(trains(hard=True), st.none() | st.floats(0.1, 150))
def test_every_duty_is_solved_or_refused(train, feed_bar):
    membranes, duty = train
    if feed_bar:
        duty = duty._replace(permeate_m3h=None, feed_bar=feed_bar)
    run = operate(membranes, duty)
    figures = [run.feed_bar, run.power_kw, run.permeate_tds_mg_l, run.wall_tds_mg_l]
    assert np.isfinite(figures).all() if run.stop < Stop.NO_ROOT else np.isnan(figures).all()


def test_each_stop_is_named_and_spoils_no_other_case():
    duty = BRACKISH._replace(
        permeate_m3h=np.array([100, 500, 20, 1e5, np.nan, 100]),
        recovery=np.array([0.75, 0.75, 0.95, 0.75, 0.75, 75]),
        max_feed_bar=41,
    )
    run = operate(TWO_STAGES, duty)
    assert [Stop(each).name for each in run.stop] == [
        *("NONE", "PRESSURE", "OSMOTIC", "NO_ROOT", "INPUT", "INPUT")
    ]
    assert run.feed_bar[0] == operate(TWO_STAGES, BRACKISH).feed_bar


def test_tighter_membranes_cost_power_and_leakier_ones_pass_more_salt():
    clean, tight, clogged = power_kw(
        TWO_STAGES, BRACKISH, [[1.2, 1.2, 1.38], [1.1, 1.1, 1.265]], [np.array([3, 2.7, 3])] * 2
    )
    # Makers' rule of thumb: 10 % of permeability is about 6 % of energy, 15 % of drop under 2 %.
    assert 1.05 < tight / clean < 1.07 and 1 < clogged / clean < 1.02
    leaky = TWO_STAGES._replace(salt_permeability_lmh=[0.2, 0.2])
    salts = [operate(each, BRACKISH).permeate_us_cm for each in (TWO_STAGES, leaky)]
    assert salts[1] / salts[0] == pytest.approx(4 / 3, rel=0.02)
