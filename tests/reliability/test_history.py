import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.reliability.event_simulation import simulate
from twin.reliability import Design, Subsystem, constant_rate, curves, history, indices
from twin.reliability.analysis import CURVES
from twin.reliability.downtime import (
    available_share,
    downtime,
    failure_list,
    observed_availability,
    strategy,
)
from twin.reliability.history import UnitHistory
from twin.reliability.intervals import availability_intervals, curve_intervals, index_intervals
from twin.reliability.rates import RateEvidence, gather
from twin.reliability.timeline import Timeline, UnitState, to_times

RUN, STOP, CLEAN, FAIL, GAP = (
    UnitState.RUNNING,
    UnitState.STOPPED,
    UnitState.PLANNED,
    UnitState.FAILED,
    UnitState.UNKNOWN,
)


def timeline(*spells):
    """From pairs of a state and its length in days."""
    edges = np.cumsum([0.0, *(days for _, days in spells)])
    return Timeline(edges, np.array([state for state, _ in spells], dtype=np.int8))


def unit(*spells):
    return history.from_states("unit", timeline(*spells))


def orders(*spans, still_open=False):
    started, finished = (to_times(days) for days in zip(*spans, strict=True))
    return pd.DataFrame(
        {"work_order": "WO7", "started": started, "finished": finished, "open": still_open}
    )


def evidence(*units, required=1, standby="hot", crews=9):
    return gather(units, required, standby, crews)


def test_only_running_time_counts_and_planned_stops_are_not_failures():
    seen = evidence(
        unit((RUN, 10), (CLEAN, 2), (STOP, 30), (GAP, 5), (RUN, 10), (FAIL, 1), (RUN, 5))
    )
    assert seen == RateEvidence(failures=1, running_days=25, repairs=1, repair_days=1)


def test_a_gap_does_not_split_a_failure_in_two():
    split = unit((RUN, 10), (FAIL, 1), (GAP, 2), (FAIL, 1), (RUN, 5))
    assert (list(split.failed), list(split.repaired)) == ([10], [14])


@pytest.mark.parametrize("after", [(), ((GAP, 9), (RUN, 1))], ids=["open", "ended in a gap"])
def test_an_unfinished_repair_adds_its_time_but_is_no_repair(after):
    seen = evidence(unit((RUN, 10), (FAIL, 1), (RUN, 10), (FAIL, 3), *after))
    assert (seen.failures, seen.open_repairs, seen.repairs_per_day) == (2, 1, 0.25)


def test_waiting_for_the_only_crew_is_not_repair_time():
    first, second = unit((RUN, 1), (FAIL, 2), (RUN, 3)), unit((RUN, 2), (FAIL, 3), (RUN, 1))
    assert evidence(first, second, crews=1).repair_days == 4
    assert evidence(first, second, crews=2).repair_days == 5


def test_orders_that_overlap_are_one_failure():
    logged = orders((10, 12), (11, 13), (11.5, math.nan), (50, 50.5), (200, 201))
    found = history.from_orders("a", timeline((RUN, 100)), logged)
    assert evidence(found) == RateEvidence(2, 96.5, 2, 3.5)


def test_an_open_order_is_censored_unless_the_unit_has_run_since():
    logged = orders((90, math.nan), still_open=True)
    still_down = history.from_orders("a", timeline((RUN, 90), (STOP, 10)), logged)
    forgotten = history.from_orders("a", timeline((RUN, 90), (STOP, 2), (RUN, 8)), logged)
    assert evidence(still_down) == RateEvidence(1, 90, 0, 10)
    assert evidence(forgotten) == RateEvidence(1, 98, 0, 0)


def test_a_repair_that_ends_before_it_starts_is_refused():
    with pytest.raises(ValueError, match=r"WO7 finishes \(1970-01-06 .* before it starts"):
        history.from_orders("a", timeline((RUN, 100)), orders((10, 5)))


def test_cold_spares_with_no_signal_are_not_taken_to_run():
    units = [history.from_orders(n, timeline((RUN, 100)), orders((10, 11)), True) for n in "abc"]
    assert evidence(*units, required=2, standby="cold").running_days == 2 * 99
    assert evidence(*units, required=2, standby="hot").running_days == 3 * 99


def test_a_log_that_starts_years_after_the_historian_does_not_claim_those_years():
    assert history.logged_span(np.arange(1000.0, 1400, 10), (0, 1400)) == (1000, 1400)
    assert history.logged_span(np.arange(20.0, 1400, 10), (0, 1400)) == (0, 1400)


def test_intervals_match_the_published_poisson_limits():
    # Garwood's two-sided 90 % limits for counts of 0 and 10.
    assert RateEvidence(0, 100, 0, 0).failure_interval() == pytest.approx((0, 0.02996), abs=1e-5)
    assert RateEvidence(10, 1, 10, 1).failure_interval() == pytest.approx((5.425, 16.962), abs=1e-3)
    exact = stats.chi2.ppf([0.05, 0.95], 20) / (2 * 4)
    assert RateEvidence(10, 1, 10, 4).repair_interval() == pytest.approx(exact)


def test_no_failures_still_bound_availability():
    design = Design((Subsystem("a", 1, 1, 0, 0.5),))
    found = availability_intervals(
        design, {"a": RateEvidence(0, 100, 0, 0)}, np.random.default_rng(0)
    )
    assert found["a"] == pytest.approx((0.5 / (0.5 - math.log(0.05) / 100), 1))
    assert found["plant"] == pytest.approx(found["a"], abs=1e-3)


def test_one_units_mtbf_and_mttr_have_the_chi_squared_limits():
    design = Design((Subsystem("a", 1, 1, 10 / 1000, 10 / 4),))
    found = index_intervals(design, {"a": RateEvidence(10, 1000, 10, 4)}, np.random.default_rng(0))
    mtbf = 2 * 1000 / stats.chi2.ppf([0.95, 0.05], [22, 20])
    mttr = 2 * 4 / stats.chi2.ppf([0.95, 0.05], 20)
    for name in ("a", "plant"):
        assert [*found.loc[name].filter(like="mtbf")] == pytest.approx(mtbf, rel=0.01)
        assert [*found.loc[name].filter(like="mttr")] == pytest.approx(mttr, rel=0.01)


@pytest.mark.slow
def test_intervals_hold_the_planted_truth_nine_times_in_ten():
    truth = Design(
        (
            Subsystem("a", 3, 2, 0.05, 0.4, "hot", runs_short=True),
            Subsystem("b", 2, 1, 0.08, 0.5, "hot", runs_short=True),
        ),
        revenue_per_day=1000,
        partial_repair_cost_per_day=100,
    )
    figures = ["availability", "mtbf_days", "mttr_days", "profit_per_day"]
    true = indices(truth).set_index("subsystem")[[*figures, "mttf_days", "dependability"]]
    days = np.array([3.0])
    true_curves = curves(truth, days).set_index("subsystem")[list(CURVES)]
    held, curves_held = [], []
    for seed in range(100):
        events = simulate(truth, 300, seed)
        lengths = np.diff([*(time for time, _ in events), 300])
        seen, fitted = {}, truth
        for s, failed in zip(truth.subsystems, np.array([n for _, n in events]).T, strict=True):
            steps = np.diff(failed)
            seen[s.name] = e = RateEvidence(
                int((steps > 0).sum()),
                lengths @ (s.units - failed),
                int((steps < 0).sum()),
                lengths @ (failed > 0),
            )
            fitted = fitted.changed(
                s.name, failures_per_day=e.failures_per_day, repairs_per_day=e.repairs_per_day
            )
        found = index_intervals(fitted, seen, np.random.default_rng(seed)).loc[true.index]
        held.append(
            (true >= found.filter(like="_low").values) & (true <= found.filter(like="_high").values)
        )
        ends = curve_intervals(fitted, seen, days, np.random.default_rng(seed))
        low, high = (ends[[f"{curve}_{end}" for curve in CURVES]].values for end in ("low", "high"))
        curves_held.append((true_curves >= low) & (true_curves <= high))
    assert np.mean(held, axis=0) == pytest.approx(0.92, abs=0.07)
    assert np.mean(curves_held, axis=0) == pytest.approx(0.92, abs=0.07)


def failing_at(times, total):
    times = np.sort(times[times < total])
    return UnitHistory("a", timeline((RUN, total)), times, times, "state")


def test_a_constant_rate_is_seldom_rejected():
    rng = np.random.default_rng(0)
    fleets = [
        [failing_at(np.cumsum(rng.exponential(100, 60)), 1500) for _ in range(4)]
        for _ in range(200)
    ]
    assert sum(constant_rate.trend(units).rejects for units in fleets) <= 6
    assert sum(constant_rate.shape(units).rejects for units in fleets) <= 6


def test_planted_ageing_and_wear_out_are_found():
    rng = np.random.default_rng(0)
    ageing = constant_rate.trend([failing_at(1000 * rng.random(50) ** 0.5, 1000)])
    assert ageing.rejects and ageing.value > 0
    wearing = constant_rate.shape([failing_at(np.cumsum(30 * rng.weibull(2.5, 99)), 1500)])
    assert wearing.rejects and wearing.value == pytest.approx(2.5, abs=0.5)
    assert not constant_rate.trend([failing_at(np.arange(993.0, 1000), 1000)]).rejects


def test_the_censored_weibull_shape_matches_scipy():
    rng = np.random.default_rng(1)
    complete, censored = 50 * rng.weibull(1.7, 40), rng.uniform(5, 80, 10)
    expected = stats.weibull_min.fit(stats.CensoredData(complete, right=censored), floc=0)[0]
    assert constant_rate.weibull_shape(complete, censored).value == pytest.approx(expected, 1e-3)


def test_downtime_of_a_pair_worked_by_hand():
    a = unit((RUN, 2), (FAIL, 2), (RUN, 2), (FAIL, 1), (RUN, 1), (FAIL, 1), (RUN, 1))
    b = unit((RUN, 3), (FAIL, 2), (RUN, 3), (CLEAN, 2))
    halves = downtime([a, b], spares=1, cuts=np.array([0.0, 5, 10]))
    assert halves["failures"].tolist() == [2, 2]
    assert halves["failed_hours"].tolist() == [96, 48]
    assert halves["planned_hours"].tolist() == [0, 48]
    assert halves["short_hours"].tolist() == [24, 24]
    assert observed_availability([([a.timeline, b.timeline], 1)]) == pytest.approx(0.9)
    assert failure_list([a, b], 1)["cut_production"].tolist() == [True, False, True, True]
    both = Subsystem("both", 2, 2, 0, 1, runs_short=True)
    shares = available_share([([a.timeline, b.timeline], both)], np.array([0.0, 5, 10, 15]))
    assert shares == pytest.approx([1 - 4 / 10, 1 - 4 / 10, math.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("frequency", "hours", "expected"),
    [
        (1, 2, "operate to failure"),
        (9, 2, "upgrade skills"),
        (1, 50, "condition-based"),
        (9, 50, "design out"),
        (4, 50, "time-based"),
        (1, 12, "time-based"),
    ],
)
def test_the_decision_grid_follows_van_rooij(frequency, hours, expected):
    assert strategy(frequency, hours, (2, 6), (8, 24)) == expected
