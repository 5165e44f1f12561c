"""Ways to forecast daily demand.

Each takes a daily series with no gaps and returns candidates shaped (settings, day, days ahead).
Row `t` uses nothing after day `t`, so one call gives today's forecast and its whole backtest.
"""

from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from twin.stats.rolling import fading_sum

HORIZON_DAYS = 14
WEEK = 7
YEAR_DAYS = 365.25
AHEAD = np.arange(1, HORIZON_DAYS + 1)
# Offset from the origin to the latest known day with the same weekday as each day ahead.
_SAME_WEEKDAY = AHEAD - WEEK * np.ceil(AHEAD / WEEK).astype(int)


def last_week(demand: np.ndarray) -> np.ndarray:
    """Repeat the last seven days: the baseline that any other method must beat."""
    return _on_same_weekday(demand)[None]


def moving_average(demand: np.ndarray) -> np.ndarray:
    """The mean of the last few days, plus each weekday's usual offset."""
    offsets = _weekday_offsets(demand)
    return np.stack(
        [
            _trailing_mean(demand - offsets, days)[:, None] + _on_same_weekday(offsets)
            for days in (3, 7, 14, 28)
        ]
    )


def smoothing(demand: np.ndarray) -> np.ndarray:
    """Exponential smoothing of a level and an additive weekly season (Holt-Winters, no trend)."""
    level_gain, season_gain = np.array(
        list(product((0.05, 0.15, 0.3, 0.5, 0.8), (0.02, 0.05, 0.12)))
    ).T
    level = np.full(len(level_gain), demand[0])
    season = np.zeros((len(level_gain), WEEK))
    forecasts = np.empty((len(level_gain), len(demand), HORIZON_DAYS))
    for day, value in enumerate(demand):
        error = value - level - season[:, day % WEEK]
        level = level + level_gain * error
        # Early weeks count in full, or a slow gain would take a year to learn the weekend.
        gain = np.maximum(season_gain, (1 - level_gain) / (day // WEEK + 1))
        season[:, day % WEEK] += gain * error
        forecasts[:, day] = level[:, None] + season[:, (day + AHEAD) % WEEK]
    return forecasts


def arma(demand: np.ndarray) -> np.ndarray:
    """ARMA(1, 1) on what is left after the weekday offsets and a slowly moving mean."""
    offsets = _weekday_offsets(demand)
    ahead = _on_same_weekday(offsets)
    forecasts = []
    for days in (14, 28, 91):
        mean = _trailing_mean(demand - offsets, days)
        rest = demand - offsets - mean
        for ar, ma in product((0.6, 0.8, 0.9, 0.97), (0.0, -0.25, -0.5)):
            shocks = fading_sum(rest - ar * np.append(0, rest[:-1]), -ma)
            tomorrow = ar * rest + ma * shocks
            forecasts.append(mean[:, None] + ahead + tomorrow[:, None] * ar ** (AHEAD - 1))
    return np.stack(forecasts)


def regression(demand: np.ndarray, weather: np.ndarray) -> np.ndarray:
    """Ridge regression on recent demand, the time of year and recent weather.

    `weather` has one column per tag, or none. The weather to come is unknown, so each day ahead
    has its own fit on what was known at the origin.
    """
    count = len(demand)
    offsets = _weekday_offsets(demand)
    adjusted = demand - offsets
    base = _trailing_mean(adjusted, 28)
    recent = [_trailing_mean(adjusted, days) - base for days in (1, 3, 7, 14, 91)]
    for tag in weather.T:
        recent += [_trailing_mean(tag, days) - _trailing_mean(tag, 28) for days in (1, 3)]
    angle = 2 * np.pi * np.arange(count) / YEAR_DAYS
    year = [wave(turns * angle) for turns in (1, 2) for wave in (np.sin, np.cos)]
    weekday = _on_same_weekday(offsets)
    change = outcomes(demand) - base[:, None] - weekday
    # A yearly wave fitted to part of a year would be extrapolated wildly.
    with_year = _ridge(np.column_stack(recent + year), change)
    without_year = _ridge(np.column_stack(recent), change)
    with_year[: int(YEAR_DAYS)] = without_year[: int(YEAR_DAYS)]
    return base[:, None] + weekday + np.stack([without_year, with_year])


def outcomes(demand: np.ndarray) -> np.ndarray:
    """What followed each day, shaped (day, days ahead); NaN past the end of the record."""
    padded = np.concatenate([demand[1:], np.full(HORIZON_DAYS, np.nan)])
    return sliding_window_view(padded, HORIZON_DAYS)


def _ridge(inputs: np.ndarray, targets: np.ndarray, prior_days: float = 20.0) -> np.ndarray:
    """Predict each row of `targets` from a fit on the rows whose outcome was known by then."""
    gram = np.cumsum(inputs[:, :, None] * inputs[:, None, :], axis=0)
    cross = np.cumsum(inputs[:, :, None] * np.nan_to_num(targets)[:, None, :], axis=0)
    days = np.arange(1, len(inputs) + 1)[:, None]
    penalty = prior_days * np.diagonal(gram, axis1=1, axis2=2) / days + 1e-9
    weights = np.linalg.solve(gram + penalty[:, :, None] * np.eye(inputs.shape[1]), cross)
    predicted = np.zeros(targets.shape)
    predicted[HORIZON_DAYS:] = np.einsum(
        "ti,tih->th", inputs[HORIZON_DAYS:], weights[:-HORIZON_DAYS]
    )
    return predicted


def _trailing_mean(values: np.ndarray, days: int) -> np.ndarray:
    sums = np.cumsum(values)
    sums[days:] = sums[days:] - sums[:-days]
    return sums / np.minimum(np.arange(1, len(values) + 1), days)


def _weekday_offsets(demand: np.ndarray, weeks: int = 16) -> np.ndarray:
    """How far each day's weekday has lately stood above the week around it."""
    middle = WEEK // 2
    surplus = np.zeros(len(demand))
    surplus[middle:-middle] = demand[middle:-middle] - _trailing_mean(demand, WEEK)[WEEK - 1 :]
    offsets = np.zeros(len(demand))
    for weekday in range(WEEK):
        # The week around a day is only known later, so a day takes its offset from earlier weeks.
        offsets[weekday + WEEK :: WEEK] = _trailing_mean(surplus[weekday::WEEK], weeks)[:-1]
    return offsets


def _on_same_weekday(values: np.ndarray) -> np.ndarray:
    return values[np.maximum(np.arange(len(values))[:, None] + _SAME_WEEKDAY, 0)]
