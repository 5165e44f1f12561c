"""Daily demand: totals, a forecast chosen by backtest, and room for a train to be out."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from twin.demand import forecasters
from twin.demand.forecasters import AHEAD, HORIZON_DAYS, WEEK, outcomes

MIN_DAYS = 56
BACKTEST_DAYS = 365
_WARM_UP_DAYS = 14
_HISTORY_DAYS = 5 * 365
_MIN_COVERAGE = 0.75
_WILD_TIMES = 10


@dataclass(frozen=True)
class DemandForecast:
    """`days` has the columns of `demand_forecast`, and `backtests` those of `demand_backtests`."""

    method: str
    days: pd.DataFrame
    backtests: pd.DataFrame


def daily_volume_m3(flow_m3h: pd.Series, day: pd.Series) -> pd.Series:
    """Each day's volume from hourly flows; NaN where under three quarters of the day is known.

    A missing hour takes the value interpolated from its neighbours on the same day. So does one
    far above any real peak, such as a meter's 99999.
    """
    flow_m3h = flow_m3h.mask(flow_m3h > _WILD_TIMES * flow_m3h[flow_m3h > 0].quantile(0.95))
    by_day = flow_m3h.groupby(day)
    hours, known = by_day.size(), by_day.count()
    filled = flow_m3h.interpolate(limit_area="inside").where(
        by_day.ffill().notna() & by_day.bfill().notna()
    )
    # The record may start or end mid-day; a day on which the clocks change has 23 or 25 hours.
    length = hours.where(hours >= 23, 24)
    volume = filled.groupby(day).mean() * length
    return volume.where(known >= _MIN_COVERAGE * length).asfreq("D")


def forecast_demand(demand_m3: pd.Series, weather: pd.DataFrame | None = None) -> DemandForecast:
    """Forecast the 14 days after the last known one, by the method that did best over a year.

    `demand_m3` is indexed by consecutive days, with NaN where unknown. The 90 % interval comes
    from the chosen method's own errors over that year, for each number of days ahead.
    """
    if demand_m3.count() < MIN_DAYS:
        raise ValueError(
            f"a forecast needs {MIN_DAYS} whole days of demand, and there are {demand_m3.count()}"
        )
    demand_m3 = demand_m3.loc[: demand_m3.last_valid_index()].iloc[-_HISTORY_DAYS:]
    demand_m3 = demand_m3.loc[demand_m3.first_valid_index() :]
    known = demand_m3.to_numpy(float)
    filled, actual = _fill_gaps(known), outcomes(known)
    tags = pd.DataFrame(weather).reindex(demand_m3.index).dropna(axis=1, how="all")
    candidates = {
        "last_week": forecasters.last_week(filled),
        "moving_average": forecasters.moving_average(filled),
        "smoothing": forecasters.smoothing(filled),
        "arma": forecasters.arma(filled),
        "regression": forecasters.regression(filled, tags.ffill().bfill().to_numpy(float)),
    }
    forecasts = {name: _best_so_far(found, actual) for name, found in candidates.items()}
    errors = {name: pd.DataFrame(actual - found) for name, found in forecasts.items()}
    errors = {name: error.iloc[_WARM_UP_DAYS:] for name, error in errors.items()}
    if (errors["last_week"].count() < WEEK).any():
        raise ValueError("the days with demand are too scattered to test a forecast on")
    # Origins with nothing to score are dropped, so that a long gap does not empty the backtest.
    errors = {name: error.dropna(how="all") for name, error in errors.items()}
    method = min(errors, key=lambda name: errors[name].tail(BACKTEST_DAYS).abs().mean().mean())
    centre, margin = forecasts[method][-1], _margins(errors[method]).iloc[-1].to_numpy()
    days = pd.DataFrame(
        {
            "day": demand_m3.index[-1] + pd.to_timedelta(AHEAD, unit="D"),
            "days_ahead": AHEAD,
            "demand_m3": np.maximum(centre, 0),
            "low_m3": np.maximum(centre - margin, 0),
            "high_m3": np.maximum(centre + margin, 0),
            "method": method,
        }
    )
    scores = [_score(error).assign(method=name) for name, error in errors.items()]
    backtests = pd.concat(scores, ignore_index=True)
    return DemandForecast(method, days, backtests.assign(chosen=backtests["method"] == method))


def trains_out(demand_m3: pd.Series, capacity_m3: float, train_m3: float) -> pd.Series:
    """How many trains can be out while the rest still make `demand_m3` in a day."""
    return np.floor((capacity_m3 - demand_m3) / train_m3 + 1e-9).clip(lower=0)


def weeks_of_the_year(
    demand_m3: pd.Series, one_out_m3: float | None = None, train_m3: float | None = None
) -> pd.DataFrame:
    """Demand by ISO week over the last five years; `one_out_m3` is the capacity less one train."""
    demand_m3 = demand_m3.iloc[-_HISTORY_DAYS:].dropna()
    calendar = pd.DatetimeIndex(demand_m3.index).isocalendar()
    week = calendar["week"].clip(upper=52).astype(int)  # week 53 is too rare to stand alone
    by_week = demand_m3.groupby(week)
    weeks = pd.DataFrame(
        {
            "years": calendar["year"].groupby(week).nunique(),
            "days": by_week.size(),
            "demand_m3": by_week.mean(),
            "high_m3": by_week.quantile(0.95),
        }
    )
    weeks["rank"] = weeks["high_m3"].rank(method="first").astype(int)
    if one_out_m3 is not None:
        weeks["share_met_one_out"] = (demand_m3 <= one_out_m3).groupby(week).mean()
        weeks["short_one_out_m3"] = (demand_m3 - one_out_m3).clip(0, train_m3).groupby(week).mean()
    return weeks.reset_index()


def _fill_gaps(demand: np.ndarray) -> np.ndarray:
    """Stand in for a missing day with the same weekday before it, using nothing later."""
    filled = demand.copy()
    for day in np.flatnonzero(np.isnan(demand)):
        filled[day] = filled[day - WEEK if day >= WEEK else day - 1]
    return filled


def _best_so_far(candidates: np.ndarray, actual: np.ndarray) -> np.ndarray:
    """Each day's forecast from the settings that had done best in the year before that day."""
    loss = np.nansum(np.abs(candidates - actual), axis=2)
    loss[:, :_WARM_UP_DAYS] = 0
    past = pd.DataFrame(loss.T).rolling(BACKTEST_DAYS, min_periods=1).sum().shift(HORIZON_DAYS)
    return candidates[past.fillna(0).to_numpy().argmin(axis=1), np.arange(len(actual))]


def _margins(errors: pd.DataFrame) -> pd.DataFrame:
    """The size that 90 % of the last year's errors kept within, as of each origin."""
    return errors.abs().rolling(BACKTEST_DAYS, min_periods=WEEK).quantile(0.9, "higher").ffill()


def _score(errors: pd.DataFrame) -> pd.DataFrame:
    size = errors.abs().tail(BACKTEST_DAYS)
    margin = _margins(errors).shift(HORIZON_DAYS).tail(BACKTEST_DAYS)
    held = (size <= margin).astype(float).where(size.notna() & margin.notna())
    return pd.DataFrame(
        {
            "days_ahead": AHEAD,
            "origins": size.count(),
            "mae_m3": size.mean(),
            "coverage": held.mean(),
        }
    )
