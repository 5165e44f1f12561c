import runpy

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from twin.membranes.fouling import kernel, vessel
from twin.membranes.layout import parse_layout

SHARES = vessel.socket_shares(0.49, 8)


def vessels(wear=1.0, alpha=0.6, gamma=0.75, sockets=8):
    shares = vessel.socket_shares(0.49, sockets)
    return kernel.Vessels(np.ones(sockets) * wear, alpha, gamma, 0.65, 0.49, shares)


@pytest.mark.parametrize("maintained", [True, False])
def test_agrees_with_the_shared_numpy_baseline_over_1920_days(shared, maintained):
    baseline = runpy.run_path(str(shared / "bench" / "baseline_projection.py"))["project"]
    rng = np.random.default_rng(0)
    kappa = rng.gamma(2, 0.003, (1920, 100)) - 0.001
    cleanings = {day: rng.uniform(0.3, 0.5, 100) for day in range(120, 1920, 122) if maintained}
    layouts = {5: "2345678N", 370: "234N5678", 735: "356784NN"} if maintained else {}
    wear = np.linspace(3, 1.1, 8)
    work = [kernel.cleaning(day, delta) for day, delta in cleanings.items()]
    work += [kernel.permutation(day, parse_layout(text, 8)) for day, text in layouts.items()]

    expected = baseline(wear, kappa, 0.6, 0.75, 0.49, SHARES, 0.65, cleanings, layouts)

    np.testing.assert_allclose(kernel.project(vessels(wear), kappa, work).npd_bar, expected, 1e-4)


@pytest.mark.parametrize("sockets", [1, 2, 7, 9])
def test_each_member_follows_the_vessel_model_with_its_own_parameters(sockets):
    rng = np.random.default_rng(sockets)
    wear = rng.uniform(1, 6, (13, sockets))
    alpha, gamma = rng.uniform(0.3, 1, 13), rng.uniform(0, 2, 13)
    kappa = rng.uniform(-0.004, 0.02, (60, 13))
    modes = rng.choice([kernel.RUNNING, kernel.STANDBY, kernel.PRESERVED], 60)

    ensemble = vessels(wear, alpha, gamma, sockets)
    run = kernel.project(ensemble, kappa, [kernel.c3(20, sockets)], modes=modes, socket_days=[59])

    for day, mode in enumerate(modes):
        if day == 20:
            wear = vessel.lead_to_tail(wear)
        elif mode != kernel.PRESERVED:
            rate = vessel.growth(wear, alpha, gamma, 0.49 * (mode == kernel.RUNNING))
            wear = np.maximum(wear + kappa[day, :, None] * rate, 1)
    np.testing.assert_allclose(run.wear, wear, 2e-5)
    np.testing.assert_array_equal(run.socket_wear[0].T, run.wear)


def test_work_on_one_day_is_done_in_order_and_work_outside_the_days_is_not():
    work = [kernel.cleaning(-1, 1), kernel.c3(0, 2), kernel.cleaning(0, 0.5), kernel.cleaning(1, 1)]

    run = kernel.project(vessels([5, 3], sockets=2), [[0.5]], work)

    np.testing.assert_allclose(run.wear, [[2, 1.05]])


def test_a_neglected_vessel_never_overflows():
    run = kernel.project(vessels(alpha=1, gamma=3), np.full((7300, 8), 0.5))

    assert np.isfinite(run.npd_bar).all()
    assert (np.diff(run.npd_bar, axis=0) >= 0).all()


@pytest.mark.parametrize(
    "arguments",
    [
        {"work": [kernel.permutation(0, [1, 2])]},
        {"work": [kernel.permutation(0, [8] * 8)]},
        {"modes": [0]},
        {"socket_days": [3]},
        {"socket_days": [1, 1]},
    ],
)
def test_input_that_would_leave_the_arrays_is_refused(arguments):
    with pytest.raises(ValueError):
        kernel.project(vessels(), np.zeros((3, 4)), **arguments)


@given(st.integers(0, 49), st.floats(0, 1), st.integers(0, 1000))
def test_a_cleaning_never_raises_npd_nor_takes_it_below_clean(day, delta, seed):
    kappa = np.random.default_rng(seed).uniform(-0.01, 0.03, (50, 8))
    kappa[day] = 0

    cleaned = kernel.project(vessels(2), kappa, [kernel.cleaning(day, delta)]).npd_bar

    assert (cleaned <= kernel.project(vessels(2), kappa).npd_bar * (1 + 1e-3)).all()
    assert cleaned.min() >= 0.65 * (1 - 1e-6)


def test_residue_follows_a_plain_statement_of_it_through_any_work():
    """The oracle grows by `vessel.growth`, and keeps each element's residue day by day."""
    rng = np.random.default_rng(1)
    kappa, wear, lasting = rng.uniform(0, 0.03, (300, 5)), np.linspace(3, 1.2, 8), np.full(8, 1.15)
    layout = parse_layout("3456871N", 8)
    work = [kernel.cleaning(day, 0.7) for day in (50, 140, 280)]
    work += [kernel.permutation(100, layout), kernel.c3(200, 8)]

    run = kernel.project(
        kernel.Vessels(wear, 0.6, 0.75, 0.65, 0.49, SHARES, lasting, 0.2), kappa, work
    )

    wear, lasting = np.tile(wear, (5, 1)), np.tile(lasting, (5, 1))
    for day in range(300):
        if day in (50, 140, 280):
            wear = wear - 0.7 * (wear - lasting)
        elif day == 100:
            wear, lasting = vessel.permute(wear, layout), vessel.permute(lasting, layout)
        elif day == 200:
            lasting = vessel.lead_to_tail(lasting, None)
            wear = np.maximum(vessel.lead_to_tail(wear), lasting)
        else:
            grown = kappa[day, :, None] * vessel.growth(wear, 0.6, 0.75, 0.49)
            wear, lasting = wear + grown, lasting + 0.2 * grown
    np.testing.assert_allclose(run.wear, wear, 2e-5)
