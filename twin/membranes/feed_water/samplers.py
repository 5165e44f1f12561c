"""The two published ways to draw future feed water (van Rooij 2022, section 7.5).

Each gives kappa shaped (days, members), from the day `start`.
"""

from datetime import date

import numpy as np
from numpy.typing import NDArray

from twin.membranes import defaults
from twin.membranes.feed_water.fitted import FittedFeed
from twin.stats.arrays import Array

Floats = NDArray[np.float32]
YEAR = 365
WINDOWS = ((-1, 4), (-2, 8), (-4, 16))


def day_of_year(first: date, days: int) -> NDArray[np.int64]:
    """0 to 364 for each day from `first`; a leap year's last two days share 364."""
    dates = np.datetime64(first, "D") + np.arange(days)
    return np.minimum((dates - dates.astype("datetime64[Y]")).astype(np.int64), YEAR - 1)


def bootstrap(
    feed: FittedFeed,
    start: date,
    days: int,
    members: int,
    rng: np.random.Generator,
    window: tuple[int, int] = WINDOWS[1],
) -> Floats:
    """Draw each day from that day of the year, over all trains and years, after a moving mean.

    A day of the year that the record lacks draws from the whole record.
    """
    means = _moving_mean(feed.by_train, *window)
    known = np.isfinite(means)
    if not known.any():
        return np.full((days, members), defaults.KAPPA_LOW.mean, np.float32)
    when = np.broadcast_to(day_of_year(feed.first_day, means.shape[1]), means.shape)[known]
    pool = means[known][np.argsort(when, kind="stable")].astype(np.float32)
    counts = np.bincount(when, minlength=YEAR)
    firsts = np.where(counts > 0, np.cumsum(counts) - counts, 0)
    counts = np.where(counts > 0, counts, len(pool))
    ahead = day_of_year(start, days)[:, None]
    return pool[firsts[ahead] + (rng.random((days, members)) * counts[ahead]).astype(np.int64)]


def weibull(
    feed: FittedFeed, start: date, days: int, members: int, rng: np.random.Generator
) -> Floats:
    """One bloom a year, with its start, length and both severities drawn from Weibull fits."""
    fits, beta = feed.weibulls, feed.parameters["beta"].value
    day = np.arange(days, dtype=np.float32)[:, None]
    latest = feed.blooms[-1] if feed.blooms else None
    low = np.zeros((days, members), np.float32)
    surplus = max(feed.regime[-1] - feed.parameters["kappa_low"].value, 0)
    excess = low + np.float32(surplus) * np.exp(-beta * (day + (start - feed.last_day).days))
    for year in range(start.year, start.year + days // YEAR + 2):
        new_year = (date(year, 1, 1) - start).days
        quiet, high, begins, length = (
            fits[name].sample(rng, members).astype(np.float32)
            for name in ("kappa_low", "kappa_high", "bloom_start_day", "bloom_days")
        )
        low[max(new_year, 0) :] = quiet
        begins += new_year
        to_come = (begins >= 0) & (latest is None or latest.started.year < year)
        span = slice(max(new_year, 0), new_year + 3 * YEAR)
        shape = bloom_shape(day[span], begins, begins + length, beta)
        excess[span] = np.maximum(excess[span], np.maximum(high - quiet, 0) * to_come * shape)
    return (low + excess).astype(np.float32)


def bloom_shape(
    day: NDArray, first: NDArray | float, last: NDArray | float, beta: NDArray | float
) -> NDArray:
    """0 before a bloom, 1 from its first day to its last, then decaying by `beta` a day."""
    return (day >= first) * np.exp(-beta * np.maximum(day - last, 0))


def _moving_mean(values: Array, before: int, after: int) -> Array:
    days = values.shape[1]
    known = np.isfinite(values)
    first, end = (np.clip(np.arange(days) + offset, 0, days) for offset in (before, after + 1))
    totals, counts = (
        np.pad(np.cumsum(each, axis=1), ((0, 0), (1, 0)))
        for each in (np.where(known, values, 0), known)
    )
    sizes = np.maximum(counts[:, end] - counts[:, first], 1)
    return np.where(known, (totals[:, end] - totals[:, first]) / sizes, np.nan)
