import numpy as np
import pandas as pd
import pytest

from twin.demand import forecasters
from twin.demand.forecast import daily_volume_m3, forecast_demand, trains_out, weeks_of_the_year

WEEKLY = np.array([0, 10, 20, 10, 0, -80, -120.0])


def demand(days, noise=10.0, seed=0):
    values = 1000 + np.resize(WEEKLY, days) + np.random.default_rng(seed).normal(0, noise, days)
    return pd.Series(values, pd.date_range("2023-01-02", periods=days))


@pytest.mark.parametrize("name", ["last_week", "moving_average", "smoothing", "arma", "regression"])
def test_no_method_looks_past_its_origin(name):
    def run(values):
        weather = [np.sin(values)[:, None]] if name == "regression" else []
        return getattr(forecasters, name)(values, *weather)

    values = demand(420).to_numpy()
    np.testing.assert_allclose(run(values)[:, :400], run(values[:400]), rtol=1e-9)


def test_a_planted_week_is_recovered_with_the_normal_distributions_interval():
    history = demand(700)
    history.iloc[[100, 500, 501, 690]] = np.nan
    days = forecast_demand(history).days
    assert days["day"].iloc[0] == history.index[-1] + pd.Timedelta(days=1)
    np.testing.assert_allclose(days["demand_m3"], 1000 + np.resize(WEEKLY, 14), atol=9)
    np.testing.assert_allclose(days["high_m3"] - days["demand_m3"], 1.645 * 10, rtol=0.2)


def test_weather_that_leads_demand_makes_regression_win():
    heat = demand(600, 300, seed=1) - demand(600, 0)
    history = demand(600) + 0.5 * heat.shift(1).rolling(3).mean().fillna(0)
    without, found = forecast_demand(history), forecast_demand(history, heat.to_frame())
    errors = [f.backtests.query("chosen and days_ahead == 1")["mae_m3"] for f in (without, found)]
    assert found.method == "regression"
    assert errors[1].item() < 0.85 * errors[0].item()


def test_constant_demand_is_forecast_as_it_is():
    days = forecast_demand(demand(60) * 0 + 500).days
    np.testing.assert_allclose(days[["low_m3", "demand_m3", "high_m3"]], 500)


def test_a_short_record_is_refused():
    with pytest.raises(ValueError, match="needs 56 whole days of demand, and there are 30"):
        forecast_demand(demand(30))


def test_volumes_follow_the_clock_and_skip_days_that_are_mostly_missing():
    hours = pd.date_range("2024-10-26", "2024-10-29 05:00", freq="h", tz="Europe/Rome")
    flow = pd.Series(10.0, hours)
    flow["2024-10-28 03:00":"2024-10-28 06:00"] = np.nan
    flow["2024-10-26 12:00"] = 99999
    day = pd.Series(hours.tz_localize(None).normalize(), hours)
    np.testing.assert_allclose(daily_volume_m3(flow, day), [240, 250, 240, np.nan])


def test_room_for_maintenance_by_hand():
    assert trains_out(pd.Series([650, 600, 500, 390]), 600, 100).tolist() == [0, 0, 1, 2]
    days = pd.date_range("2022-01-03", periods=728)
    history = pd.Series(np.where(days.isocalendar().week == 6, 400.0, 550.0), days)
    weeks = weeks_of_the_year(history, one_out_m3=500).set_index("week")
    assert weeks.loc[6, ["rank", "years", "share_met_one_out"]].tolist() == [1, 2, 1]
    assert weeks["share_met_one_out"].sum() == 1
