import itertools
import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.reliability.event_simulation import is_up, simulate
from twin.reliability import Design, Subsystem, curves, indices, states, steady_state
from twin.reliability.steady import (
    dependability,
    expected_capacity,
    mttf_days,
    state_probabilities,
)

MIXED = (
    Subsystem("pumps", 3, 2, 0.2, 0.8, "cold", crews=2, runs_short=True),
    Subsystem("trains", 4, 3, 0.1, 0.6, "hot", runs_short=True, capacity_loss_per_unit=0.3),
    Subsystem("tank", 1, 1, 0.05, 0.5),
)


@st.composite
def subsystems(draw, name="a"):
    units = draw(st.integers(1, 40))
    rate = st.floats(-9, 4).map(lambda power: 10**power)
    return Subsystem(
        name,
        units,
        draw(st.integers(1, units)),
        draw(rate | st.just(0.0)),
        draw(rate),
        draw(st.sampled_from(["hot", "cold"])),
        draw(st.integers(1, 5)),
        draw(st.booleans()),
    )


def test_unavailability_matches_the_exact_reference_values(shared):
    cases = pd.read_csv(shared / "reference" / "k_out_of_n.csv")
    assert cases["unavailability"].min() < 1e-20
    for c in cases.itertuples():
        rates = 24 / c.mtbf_hours, 24 / c.mttr_hours
        unit = Subsystem("a", c.units, c.required, *rates, c.standby, c.crews, c.runs_short)
        for system in (unit, Design((unit,)), Design((unit,), "frozen")):
            found = steady_state(system).unavailability
            assert found == pytest.approx(c.unavailability, rel=1e-9, abs=0)


def test_a_crew_for_each_hot_unit_gives_the_binomial_distribution():
    unit = Subsystem("a", 100, 60, 0.01, 0.99, crews=100, runs_short=True)
    q = Fraction(1, 100)
    exact = [float(math.comb(100, j) * q**j * (1 - q) ** (100 - j)) for j in range(101)]
    assert state_probabilities(unit) == pytest.approx(exact, rel=1e-12, abs=0)


def test_times_match_the_textbook_forms_for_one_of_two():
    fail, mend = 0.01, 0.5
    hot, cold = Subsystem("a", 2, 1, fail, mend), Subsystem("a", 2, 1, fail, mend, "cold")
    assert mttf_days(hot) == pytest.approx((3 * fail + mend) / (2 * fail**2))
    assert mttf_days(cold) == pytest.approx((2 * fail + mend) / fail**2)
    assert steady_state(cold).mtbf_days == pytest.approx((fail + mend) / fail**2)
    assert steady_state(cold).mttr_days == pytest.approx(1 / mend)


@pytest.mark.parametrize("d", [0.01, 0.5, 1.001, 13.1, 580])
def test_dependability_equals_the_papers_formula(d):
    printed = 1 - (math.exp(-math.log(d) / (d - 1)) - math.exp(-d * math.log(d) / (d - 1))) / (
        d - 1
    )
    assert dependability(d) == pytest.approx(printed, rel=1e-9)


def test_dependability_takes_its_limit_at_a_ratio_of_one():
    assert dependability(1) == pytest.approx(1 - 1 / math.e)
    assert dependability(1 + 1e-13) == pytest.approx(1 - 1 / math.e)


@pytest.mark.parametrize("while_down", ["independent", "frozen"])
def test_the_long_run_agrees_with_an_event_simulation(while_down):
    design = Design(MIXED, while_down, 100, 10, 30)
    events = simulate(design, 60_000, seed=1)
    lengths = np.diff([time for time, _ in events])
    failed = np.array([counts for _, counts in events[:-1]])
    up = np.array([is_up(design, counts) for counts in failed])
    outages = np.sum(up[:-1] & ~up[1:])
    output = np.min([s.capacity(failed[:, i]) for i, s in enumerate(MIXED)], axis=0)
    profit = np.where(up, 100 - 10 * failed.any(axis=1), -30)
    plant = indices(design).iloc[-1]
    for name, value in {
        "availability": np.average(up, weights=lengths),
        "all_units_up": np.average(~failed.any(axis=1), weights=lengths),
        "expected_capacity": np.average(output, weights=lengths),
        "profit_per_day": np.average(profit, weights=lengths),
        "mtbf_days": lengths[up].sum() / outages,
        "mttr_days": lengths[~up].sum() / outages,
    }.items():
        assert plant[name] == pytest.approx(value, rel=0.03), name


def test_capacity_is_that_of_the_tightest_subsystem_by_enumeration():
    # The shares lost for a unit short are from van Rooij (2022), table 2-1.
    table = {"IP": (3, 2, 0.46), "HPB": (4, 3, 0.26), "ERS": (8, 8, 0.03), "RO": (14, 14, 0.07)}
    design = Design(
        Subsystem(name, n, k, 0.02, 0.5, runs_short=True, capacity_loss_per_unit=loss)
        for name, (n, k, loss) in table.items()
    )
    each = [
        [
            (p, 0 if j == n else max(0, 1 - loss * max(j - n + k, 0)))
            for j, p in enumerate(state_probabilities(s))
        ]
        for s, (n, k, loss) in zip(design.subsystems, table.values(), strict=True)
    ]
    exact = sum(
        math.prod(p for p, _ in joint) * min(share for _, share in joint)
        for joint in itertools.product(*each)
    )
    assert expected_capacity(design) == pytest.approx(exact, rel=1e-12)
    assert exact > steady_state(design).availability + 0.2


@given(subsystems("a"), subsystems("b"), st.sampled_from(["independent", "frozen"]))
def test_probabilities_stay_between_zero_and_one_at_any_rates(a, b, while_down):
    design = Design((a, b), while_down)
    table = indices(design)
    shares = [
        "availability",
        "unavailability",
        "all_units_up",
        "expected_capacity",
        "dependability",
    ]
    assert table[shares].stack().between(0, 1).all() and table[shares].notna().all(axis=None)
    assert (table["availability"] + table["unavailability"]).to_numpy() == pytest.approx(1)
    assert (table["expected_capacity"] >= table["availability"] - 1e-12).all()
    assert table["mttf_days"].iloc[-1] <= table["mttf_days"].iloc[:-1].min() * (1 + 1e-8)
    assert states(design).groupby("subsystem")["probability"].sum().to_numpy() == pytest.approx(1)
    over_time = curves(Design((a, b)), [0, 0.5, 10, 1000]).drop(columns=["subsystem", "days"])
    assert ((over_time >= 0) & (over_time <= 1)).all(axis=None)
    assert (over_time["reliability"] <= over_time["reliability_with_repair"] + 1e-9).all()
    assert (over_time["reliability_with_repair"] <= over_time["availability"] + 1e-9).all()


@given(subsystems())
def test_a_spare_or_a_crew_never_adds_downtime(unit):
    before = steady_state(unit).unavailability
    for better in (replace(unit, units=unit.units + 1), replace(unit, crews=unit.crews + 1)):
        assert steady_state(better).unavailability <= before * (1 + 1e-9) + 1e-300


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"required": 4}, "4 units are required but only 3 installed"),
        ({"failures_per_day": -0.1}, "failures_per_day must be from 0"),
        ({"failures_per_day": math.nan}, "failures_per_day must be from 0"),
        ({"repairs_per_day": 0}, "repairs_per_day must be above 0"),
        ({"units": 2.5}, "units must be a whole number"),
        ({"units": 501}, "limit of 500"),
        ({"crews": 0}, "crews must be a whole number of at least 1"),
        ({"standby": "warm"}, "standby must be 'hot' or 'cold'"),
        ({"name": "TANK"}, "2 subsystems are named 'tank'"),
        ({"name": "Plant"}, "stands for the whole plant"),
    ],
)
def test_impossible_input_gets_a_plain_message(change, message):
    with pytest.raises(ValueError, match=message):
        Design(MIXED).changed("pumps", **change)
