import importlib.util
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from twin.demo import CARLSBAD, Fault, draw_climate, draw_faults, simulate_membranes, train_names
from twin.demo.carlsbad import (
    CLIMATE,
    RESIDUE_SHARE,
    SEED,
    TRAIN_SPREAD,
    TRAINS,
    YEARS,
    demo_faults,
)
from twin.demo.feed_water import Climate, draw_feed_water

# With perfect salt rejection, socket i's recovery is R / (n - (n - i) * R) in closed form.
RECOVERIES = 0.49 / (8 - (8 - np.arange(1, 9)) * 0.49)
SHARES = RECOVERIES / RECOVERIES.sum()


def test_wear_agrees_with_the_baseline_projection(shared):
    spec = importlib.util.spec_from_file_location("base", shared / "bench/baseline_projection.py")
    baseline = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(baseline)
    truth = simulate_membranes(seed=1, trains=1, years=2)
    train = truth.parameters.iloc[0]
    work = truth.events.set_index(truth.days.get_indexer(truth.events["day"]))
    kappa = truth.kappa * (truth.state == "running")
    kappa[0] = 0

    expected = baseline.project(
        np.ones(8),
        kappa,
        train["alpha"],
        train["gamma"],
        0.49,
        SHARES,
        train["clean_npd_bar"],
        {day: np.array([delta]) for day, delta in work["delta"].dropna().items()},
        work["layout"].dropna().to_dict(),
    )

    # This seed has every action, and no standby, which the baseline does not know.
    assert set(truth.state.ravel()) == {"running", "C1", "C2", "permutation"}
    np.testing.assert_allclose(truth.npd_bar, expected, rtol=2e-4)


def test_a_bloom_fades_as_the_closed_form_says():
    steady = Climate(
        start_spread_days=0, severity_spread=0, length_spread=0, background_spread=0, daily_spread=0
    )
    days = pd.date_range("2021-01-01", "2021-12-31")
    kappa, blooms = draw_feed_water(days, steady, np.random.default_rng(0))

    assert blooms.to_numpy().tolist() == [[days[109], days[131], 0.024]]
    assert kappa[[108, 109, 131]] == pytest.approx([0.0017, 0.024, 0.024])
    assert kappa[131 + 30] == pytest.approx(0.0017 + 0.0223 * np.exp(-0.023 * 30))


@given(
    seed=st.integers(0, 10_000),
    years=st.floats(0.01, 2.5),
    end=st.dates(date(2000, 1, 1), date(2099, 1, 1)),
)
def test_npd_falls_only_at_maintenance_and_by_its_delta(seed, years, end):
    truth = simulate_membranes(seed, trains=3, years=years, end=end, climate=draw_climate(seed))
    falls = np.argwhere(np.diff(truth.npd_bar, axis=0) < -1e-12)
    cleanings = truth.events.dropna(subset="delta").join(truth.parameters, on="train")

    assert truth.days[-1].date() == end
    assert truth.wear.min() >= 1
    assert {(truth.trains[train], truth.days[day + 1]) for day, train in falls} <= set(
        zip(truth.events["train"], truth.events["day"], strict=True)
    )
    assert np.isin(truth.state, ["C1", "C2"]).sum(axis=1).max() <= 1
    before, after = cleanings["npd_before_bar"], cleanings["npd_after_bar"]
    delta = (before - after) / (before - cleanings["clean_npd_bar"])
    assert delta.tolist() == pytest.approx(cleanings["delta"].tolist())


def test_residue_grows_until_elements_are_replaced_and_no_cleaning_reaches_it():
    plain, lasting, wholly = (simulate_membranes(residue_share=s) for s in (0, 0.1, 1))
    cleanings = wholly.events.dropna(subset="delta")

    assert (plain.npd_bar <= lasting.npd_bar).all() and (lasting.npd_bar <= wholly.npd_bar).all()
    assert (cleanings["npd_after_bar"] >= cleanings["npd_before_bar"]).all()
    assert (wholly.wear[400:].min(axis=(0, 2)) == 1).all()


def test_drawn_climates_differ_from_carlsbad_and_years_from_each_other():
    climates = {draw_climate(seed) for seed in range(20)}
    assert len(climates) == 20
    assert CARLSBAD not in climates
    assert simulate_membranes(climate=draw_climate(1)).blooms["kappa"].nunique() == 5


def test_drawn_faults_keep_to_their_days_and_assets():
    first, last = date(2023, 1, 1), date(2023, 6, 30)
    faults = draw_faults(4, train_names(8), [], first, last)

    assert all(first <= fault.started <= fault.ended <= last for fault in faults)
    assert sorted(fault.asset for fault in faults) == [*train_names(8), "plant"]
    with pytest.raises(ValueError, match="the kinds are sensor_stuck"):
        Fault("stuck", "RO-01", first, last)


@pytest.mark.parametrize("month", range(1, 13))
def test_the_demo_fouls_hard_but_keeps_under_its_limit_whenever_it_ends(month):
    end = date(2027, month, 15)
    truth = simulate_membranes(
        SEED,
        TRAINS,
        YEARS,
        end,
        CLIMATE,
        demo_faults(end),
        train_spread=TRAIN_SPREAD,
        residue_share=RESIDUE_SHARE,
    )
    assert 2.1 < truth.npd_bar.max() < 3
