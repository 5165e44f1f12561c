import runpy
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

from tests.planning.plants import planner, policy
from twin.errors import SettingsError
from twin.membranes.fit import ensemble
from twin.pipeline.published_plans import METHODS, WhatIf
from twin.planning.futures import risk
from twin.planning.futures.bands import band
from twin.planning.futures.outlook import look_ahead
from twin.planning.futures.scenario import Draws
from twin.planning.schedule import Task
from twin.plant.policies import DO_NOTHING

PLANNER = planner(planning={"horizon_years": 2})
CLEAN = {"action": "C2", "on": "07-01"}
ROTATE = {"action": "permutation", "layout": "2345678N", "on": "01-31", "years": 1}


def curve(tables, name, column="mean_bar", train="RO-01"):
    rows = tables["projections"]
    return rows[(rows["policy"] == name) & (rows["train"] == train)].set_index("day")[column]


def test_dated_work_gives_what_the_shared_baseline_gives_on_the_same_draws(shared):
    baseline = runpy.run_path(str(shared / "bench" / "baseline_projection.py"))["project"]
    futures = Draws(PLANNER.scenario(WhatIf("bootstrap"))).of(PLANNER.trains["RO-02"].stages[0])
    draw, horizon = futures.draw, futures.horizon
    tasks = [Task(horizon.day(30), "permutation", "356784NN"), Task(horizon.day(200), "C1")]
    fit = draw.wear[0], draw.kappa(), draw.alpha[0], draw.gamma[0], 0.49, draw.shares, 0.65

    expected = baseline(*fit, {200: draw.deltas("C1", 52)[0]}, {30: "356784NN"})

    np.testing.assert_allclose(futures.run(tasks, keep_npd=True).tallies.npd_bar, expected, 1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_each_method_projects_the_train_and_its_sockets(method):
    tables = PLANNER.project({"mine": policy(ROTATE, CLEAN)}, WhatIf(method))

    rows, mean = tables["projections"], curve(tables, "mine")
    assert set(rows["method"]) == {method}
    assert list(mean.index) == list(pd.date_range("2026-01-01", "2027-12-31"))
    assert (np.diff(rows[["min_bar", "p05_bar", "p50_bar", "p95_bar", "max_bar"]]) >= 0).all()
    assert mean.iloc[0] == pytest.approx(PLANNER.trains["RO-01"].stages[0].twin.npd_bar, abs=0.01)
    falls = mean.index[mean.diff() < -0.05].strftime("%F")
    assert list(falls) == ["2026-01-31", "2026-07-01", "2027-07-01"]

    sockets = tables["socket_projections"].query("train == 'RO-01'").set_index(["day", "socket"])
    total = sockets["npd_bar"].groupby("day").sum()
    np.testing.assert_allclose(total, mean[total.index], atol=0.003)  # less the sensor's noise
    assert sockets.loc[("2026-01-31", 8), ["wear_p95", "age_days"]].tolist() == [1, 0]
    ages = sockets["age_days"]
    assert ages["2026-01-31", 1] == ages["2026-01-01", 2] + 30


def test_all_policies_meet_the_same_draws_whichever_others_are_there():
    later = policy(CLEAN, {"action": "C1", "on": "10-01", "years": 2})

    together = PLANNER.project({"none": DO_NOTHING, "later": later, "clean": policy(CLEAN)})

    alone = curve(PLANNER.project({"clean": policy(CLEAN)}), "clean")
    assert curve(together, "clean").equals(alone)
    assert curve(together, "later")[:"2027-09-30"].equals(alone[:"2027-09-30"])
    assert curve(together, "none")[:"2026-06-30"].equals(alone[:"2026-06-30"])


def test_a_preserved_train_does_not_wear():
    paused = policy({"action": "preservation", "on": "05-01", "days": 60})

    tables = PLANNER.project({"paused": paused, "none": DO_NOTHING})

    rise = [np.ptp(curve(tables, name)["2026-05-01":"2026-06-29"]) for name in ("paused", "none")]
    assert rise[0] < 0.003 and rise[1] > 0.1


def test_what_ifs_change_the_projection_in_the_right_direction():
    def last(**changes):
        return curve(PLANNER.project({"mine": policy(CLEAN)}, WhatIf(**changes)), "mine").iloc[-1]

    usual = last()
    assert max(last(severity=0.5), last(cleaning_effect=1.5), last(recovery=0.3)) < usual


@pytest.mark.parametrize(
    "changes", [{"method": "x"}, {"horizon_years": 0}, {"recovery": 45}, {"severity": np.nan}]
)
def test_a_what_if_out_of_range_is_refused(changes):
    with pytest.raises(SettingsError):
        WhatIf(**changes)


def test_the_outlook_matches_the_closed_form_of_linear_wear(monkeypatch):
    """With alpha 1 and gamma 0, NPD rises by the clean NPD times kappa a day."""
    kappa = np.linspace(0.0001, 0.01, 100)
    feed, flat = np.tile(kappa, (730, 1)), {"alpha": np.ones(100), "gamma": np.zeros(100)}
    monkeypatch.setattr(ensemble.TrainDraw, "kappa", lambda draw: feed)
    monkeypatch.setattr(ensemble.TrainDraw, "noise_bar", lambda draw: 0 * feed)
    drawn = ensemble._train
    monkeypatch.setattr(ensemble, "_train", lambda *given: replace(drawn(*given), **flat))
    scenario = replace(PLANNER.scenario(WhatIf("bootstrap")), members=100)
    train = scenario.trains[0]
    now = train.stages[0].twin.npd_bar
    limits = (now - 0.1, now + 0.5), (now + 50, now + 60)
    stages = [replace(train.stages[0], limits={"npd": each}) for each in limits]

    rows = look_ahead(replace(scenario, trains=[replace(train, stages=stages)]), "")["outlook"][:3]

    days = np.ceil(0.5 / (0.65 * kappa))
    soonest, middle = np.ceil(0.5 / (0.65 * np.quantile(kappa, [0.95, 0.5])))
    columns = ["days_p05", "days_p50", "days_p95", "probability"]
    expected = [[0, 0, 0, 1], [soonest, middle, np.nan, (days <= 730).mean()], [*[np.nan] * 3, 0]]
    np.testing.assert_array_equal(rows[columns], expected)


def test_the_outlook_agrees_with_the_risk_of_doing_nothing():
    risks = PLANNER.project({"none": DO_NOTHING})["policy_risk"]

    assert PLANNER.look_ahead()["outlook"]["probability"].tolist() == risks["probability"].tolist()
    assert 0 < risks["probability"].mean() < 1


def test_bands_are_numpys_quantiles():
    npd_bar = np.random.default_rng(0).gamma(2, size=(5, 37))

    found = band(npd_bar.copy())

    columns = [found[f"{name}_bar"] for name in ("min", "p05", "p50", "p95", "max")]
    np.testing.assert_allclose(columns, np.quantile(npd_bar, [0, 0.05, 0.5, 0.95, 1], axis=1))


def test_the_envelope_takes_a_hundred_members():
    npd_bar = np.ones((10, 200))
    npd_bar[2:5, 0], npd_bar[4:6, 99], npd_bar[:, 100] = 4, 3.2, 4

    np.testing.assert_allclose(risk.envelope_share(npd_bar, [3, 3.5]), [0.4, 0.3])


@pytest.mark.parametrize("crossed", [0, 17, 200])
def test_the_interval_of_a_risk_is_scipys_wilson_interval(crossed):
    expected = binomtest(crossed, 200).proportion_ci(0.9, "wilson")

    np.testing.assert_allclose(risk.interval(crossed / 200, 200), expected, atol=1e-12)


def test_policies_rank_by_their_median_train_and_ties_by_the_chance_of_crossing():
    shares = {"one bad train": [0, 0, 0.9], "middling": [0.1] * 3, "safe": [0] * 3, "too": [0] * 3}
    rows = pd.DataFrame(
        {"policy": name, "method": "m", "limit_name": "l", "envelope_share": x, "probability": x}
        for name, each in shares.items()
        for x in each
    )

    ranks = risk.rank_policies(rows)["rank"].to_dict()

    assert ranks == {"safe": 1, "too": 1, "one bad train": 3, "middling": 4}
