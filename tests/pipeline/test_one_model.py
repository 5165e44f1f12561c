"""Every figure about the future is read from one forecast, on both demos and the real plants."""

import numpy as np
import pytest

from twin.membranes.measures import MEASURES

PLANTS = ["demo", "demo-brackish", "reuse", "swro-daily", "santa-barbara"]
BAND = ["p05", "p50", "p95"]


def crossings(forecast, measure, limit):
    """The days on which each of its three lines is first past the limit, the soonest first."""
    past = MEASURES[measure].worse * (forecast.sort_values("day")[BAND].to_numpy() - limit) >= 0
    return np.sort(np.where(past.any(axis=0), past.argmax(axis=0) + 1, np.inf))


@pytest.mark.parametrize("name", PLANTS)
def test_days_to_a_limit_are_where_the_forecast_crosses_it(refreshed, query, name):
    folder = refreshed(name)
    forecasts = dict(list(query(folder, "FROM forecasts").groupby(["train", "stage", "measure"])))
    checked = 0
    for row in query(folder, "FROM next_work WHERE status NOT IN ('due', 'unknown')").itertuples():
        days = crossings(forecasts[row.train, row.stage, row.measure], row.measure, row.warning)[1]
        assert row.days_p50 == days if row.status == "ahead" else days > row.horizon_days, row
        checked += 1
    for row in query(folder, "FROM outlook WHERE npd_bar < limit_bar").itertuples():
        if (forecast := forecasts.get((row.train, row.stage, "npd"))) is not None:
            days = np.array([row.days_p05, row.days_p50, row.days_p95], float)
            seen = np.where(days <= len(forecast), days, np.inf)
            np.testing.assert_array_equal(seen, crossings(forecast, "npd", row.limit_bar), str(row))
            checked += 1
    assert checked


@pytest.mark.parametrize("name", PLANTS)
def test_the_projection_of_no_work_is_the_forecast(refreshed, query, name):
    both = query(
        refreshed(name),
        "FROM forecasts JOIN projections USING (train, stage, day) "
        "WHERE measure = 'npd' AND policy = 'none'",
    )
    assert len(both) >= 90
    np.testing.assert_allclose(both[[f"{each}_bar" for each in BAND]], both[BAND], atol=2e-5)


@pytest.mark.parametrize("name", PLANTS)
def test_the_state_follows_the_readings_and_its_rate_is_the_forecasts(refreshed, query, name):
    folder = refreshed(name)
    read = " ".join(f"WHEN '{each}' THEN {m.column}" for each, m in MEASURES.items())
    state = query(
        folder,
        f"SELECT *, CASE measure {read} END AS value FROM stage_state "
        "JOIN stage_daily USING (train, stage, day)",
    )
    worse = state["measure"].map(lambda each: MEASURES[each].worse)
    level = (1 + state["loose"] + state["lasting"]) * (1 + state["response"])
    assert np.nanmedian(np.abs((state["value"] / state["baseline"]) ** worse / level - 1)) < 0.03
    assert (state.filter(like="_sd") >= 0).all(axis=None)
    assert (state.loc[state["measure"] != "salt", ["loose", "growth_per_day"]] >= 0).all(axis=None)

    today = query(
        folder,
        "SELECT measure, growth_per_day / (1 + loose + lasting) AS rate, run_p50 FROM "
        "(FROM stage_state QUALIFY day = max(day) OVER ()) JOIN "
        "(SELECT train, stage, measure, run_p50 FROM residue WHERE wave_sin = 0) "
        "USING (train, stage, measure) WHERE run_p50 IS NOT NULL AND growth_per_day > 0",
    )
    for measure, rate, run in today.itertuples(index=False):
        assert (run[14] / run[0]) ** MEASURES[measure].worse - 1 == pytest.approx(14 * rate)
