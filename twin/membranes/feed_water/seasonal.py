"""Future feed water as whole years like those on record, but not limited to them.

Each member's year is a recorded year, moved in time and scaled. The fewer years on record, the
further it may stray; the less they resemble each other, the likelier it falls in any season.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np
from scipy.ndimage import uniform_filter1d

from twin.membranes.feed_water.fitted import FittedFeed
from twin.membranes.feed_water.samplers import YEAR, Floats, bloom_shape, day_of_year
from twin.stats.arrays import Array

FULL_YEAR_DAYS = 300
SEASON_DAYS = 91
DAYS_BEFORE_PEAK = 150  # where a feed-water year starts, so that it holds a bloom and its decay
# Before any year is seen, years are taken to differ by this much, with the weight of three years.
SEVERITY_LOG_SD, TIMING_SD_DAYS, PRIOR_YEARS = 0.45, 25.0, 3
MOST_SCALING = 3.0
CANDIDATES_PER_MEMBER = 6
QUIET_YEAR_ODDS = 4.0  # each year without a bloom divides the odds that the site has them by this


@dataclass(frozen=True, eq=False)
class Years:
    """Kappa above kappa_low, shaped (years, 365), in years that begin on the day of year `cut`.

    Days not on record are filled from other years; `weight` is the share that is a year's own.
    """

    cut: int
    excess: Array
    regime: Array
    weight: Array

    @property
    def count(self) -> float:
        return float(self.weight.sum())

    @property
    def seasonality(self) -> float:
        """The chance that a coming year keeps to the recorded calendar."""
        seasons = _seasons(self.excess[self.weight > 0.7])
        if len(seasons) < 2 or seasons.std(axis=1).min() < 1e-12:
            return 0.6
        pairs = np.asarray(np.corrcoef(seasons))[np.triu_indices(len(seasons), 1)]
        likeness = (pairs.sum() + 0.3) / (len(pairs) + 1)
        return float(np.interp(likeness, [-0.1, 0.25], [0.2, 0.97]))


def excess_kappa(
    feed: FittedFeed, start: date, days: int, members: int, rng: np.random.Generator
) -> Floats:
    """Kappa above kappa_low, shaped (days, members), from the day `start`."""
    lead = (start - feed.last_day).days - 1
    years = recorded_years(feed)
    if years is None:
        excess = _unseen_blooms(feed, lead + days, members, 1 if feed.blooms else 0.5, rng)
        excess[:YEAR] += _present_bloom(feed, len(excess[:YEAR]), members, rng)
        return excess[lead:]

    gone = int(day_of_year(feed.last_day, 1)[0] - years.cut) % YEAR + 1
    climate = _SeasonUncertainty.draw(years, members, rng)
    blocks = [_rest_of_this_year(feed, years, climate, gone, rng)]
    for _ in range(-(-(lead + days - YEAR + gone) // YEAR)):
        blocks.append(_look_up(years.excess, *climate.year(years.weight, rng), np.arange(YEAR)))
    excess = np.concatenate(blocks)[: lead + days]

    # The present bloom decays as it will, whatever the borrowed year was doing on this day.
    borrowed = climate.borrowed_now
    near = excess[:YEAR]
    fading = np.exp(-feed.parameters["beta"].value * np.arange(1, len(near) + 1))[:, None]
    near[:] = np.maximum(near - borrowed * fading, np.minimum(near, 0))
    near += _present_bloom(feed, len(near), members, rng)
    if not feed.blooms:
        chance = 1 / (1 + QUIET_YEAR_ODDS**years.count)
        excess += _unseen_blooms(feed, lead + days, members, chance, rng)
    return excess[lead:]


def recorded_years(feed: FittedFeed) -> Years | None:
    """The record cut into years, or None if it does not go round the calendar."""
    known = np.isfinite(feed.smooth)
    when = day_of_year(feed.first_day, len(known))
    seen = np.bincount(when[known], minlength=YEAR)
    if np.count_nonzero(seen) < FULL_YEAR_DAYS:
        return None
    low = feed.parameters["kappa_low"].value
    usual = np.bincount(when[known], feed.smooth[known] - low, YEAR) / np.maximum(seen, 1)
    cut = int(_seasons(usual).argmax() - DAYS_BEFORE_PEAK) % YEAR
    position = (when - cut) % YEAR
    year = np.cumsum(np.diff(position, prepend=position[0]) < 0)
    both = np.full((2, year[-1] + 1, YEAR), np.nan)
    both[:, year[known], position[known]] = feed.smooth[known] - low, feed.regime[known] - low

    own = np.isfinite(both[0])
    telling = np.roll(np.maximum(_seasons(usual), 0), -cut)
    telling += 0.2 * telling.mean() + 1e-12
    weight = own @ telling / telling.sum()
    for donor in np.argsort(-weight, kind="stable"):
        both = np.where(np.isnan(both), both[:, donor, None], both)
    both = np.nan_to_num(both)
    return Years(cut, both[0], both[1], weight)


@dataclass(eq=False)
class _SeasonUncertainty:
    """What each member takes the plant's climate to be. It holds for all of the member's years."""

    log_scale: Array
    yearly_log_sd: Array
    shift_sd_days: float
    seasonality: float
    borrowed_now: Array | float = 0.0

    @classmethod
    def draw(cls, years: Years, members: int, rng: np.random.Generator) -> "_SeasonUncertainty":
        count = max(years.count, 1.0)
        totals = years.excess.sum(axis=1)
        logs = np.log(np.maximum(totals, 0.25 * np.abs(totals).mean() + 1e-12))
        seen = _variance(logs, years.weight)
        freedom = count - 1 + PRIOR_YEARS
        variance = (count * seen + PRIOR_YEARS * SEVERITY_LOG_SD**2) / rng.chisquare(
            freedom, members
        )
        peaks = _variance(_seasons(years.excess).argmax(axis=1).astype(float), years.weight)
        timing = (count * peaks + PRIOR_YEARS * TIMING_SD_DAYS**2) / freedom * (1 + 1 / count)
        return cls(
            log_scale=np.sqrt(variance / count) * rng.standard_normal(members),
            # Resampling the years already gives the variance that was seen.
            yearly_log_sd=np.sqrt(np.maximum(variance - seen, 0.1 * variance)),
            shift_sd_days=float(np.sqrt(max(timing - peaks, 0.4 * timing))),
            seasonality=years.seasonality,
        )

    def year(
        self, weight: Array, rng: np.random.Generator, each: int = 1
    ) -> tuple[np.ndarray, np.ndarray, Array]:
        """For `each` candidates a member: which year, how many days later, and how severe."""
        size = each * len(self.log_scale)
        which = rng.choice(len(weight), size, p=weight / weight.sum())
        shift = np.where(
            rng.random(size) < self.seasonality,
            np.rint(self.shift_sd_days * rng.standard_normal(size)).astype(np.int64),
            rng.integers(0, YEAR, size),
        )
        logs = self.log_scale + self.yearly_log_sd * rng.standard_normal((each, size // each))
        return which, shift, np.clip(np.exp(logs.ravel()), 1 / MOST_SCALING, MOST_SCALING)


def _rest_of_this_year(
    feed: FittedFeed, years: Years, climate: _SeasonUncertainty, gone: int, rng: np.random.Generator
) -> Floats:
    """Prefer years that began like this one: a bloom that has come is not still to come."""
    members = len(climate.log_scale)
    weight = years.weight.copy()
    if weight[:-1].sum() > 0.5:
        weight[-1] = 0  # this year would match itself
    which, shift, scale = climate.year(weight, rng, CANDIDATES_PER_MEMBER)
    so_far = np.nansum(feed.regime[-gone:] - feed.parameters["kappa_low"].value)
    totals = np.pad(np.cumsum(np.tile(years.regime, 2), axis=1), ((0, 0), (1, 0)))
    first = -shift % YEAR
    theirs = scale * (totals[which, first + gone] - totals[which, first])
    typical = np.average(years.regime.sum(axis=1), weights=years.weight)
    tolerance = 0.08 * abs(typical) + 0.6 * abs(so_far) + 1e-9
    score = -0.5 * ((theirs - so_far) / tolerance) ** 2
    if so_far > 0:
        score -= 2.0 * (theirs < 0.1 * so_far)
    score = np.maximum(score, -5) + rng.gumbel(size=len(score))
    best = score.reshape(-1, members).argmax(axis=0) * members + np.arange(members)
    chosen = which[best], shift[best], scale[best]
    climate.borrowed_now = _look_up(years.regime, *chosen, np.array([gone - 1]))[0].astype(float)
    return _look_up(years.excess, *chosen, np.arange(gone, YEAR))


def _present_bloom(feed: FittedFeed, days: int, members: int, rng: np.random.Generator) -> Array:
    """What is left of the latest bloom. One that may still be going on lasts a while longer."""
    surplus = max(feed.regime[-1] - feed.parameters["kappa_low"].value, 0)
    fitted = feed.parameters["beta"]
    beta = fitted.value * np.exp(
        np.hypot(fitted.sd / fitted.value, 0.15) * rng.normal(size=members)
    )
    going_on = bool(feed.blooms) and (feed.last_day - feed.blooms[-1].ended).days < 7
    last = rng.exponential(feed.weibulls["bloom_days"].mean * 0.6, members) * going_on
    scale = surplus * np.exp(0.2 * rng.standard_normal(members))
    return scale * bloom_shape(np.arange(1, days + 1)[:, None], 0, last, beta)


def _unseen_blooms(
    feed: FittedFeed, days: int, members: int, chance: float, rng: np.random.Generator
) -> Floats:
    """With this chance a member meets a bloom each year, in a season not yet on record if any.

    Until the plant has had one, they are like Carlsbad's.
    """
    excess = np.zeros((days, members), np.float32)
    blooming = rng.permutation(members) < chance * members
    unseen = max(YEAR - len(feed.kappa), SEASON_DAYS) if len(feed.kappa) < YEAR else YEAR
    season = rng.uniform(0, unseen, members)
    if feed.blooms:
        season = np.full(members, YEAR - (feed.last_day - feed.blooms[-1].started).days % YEAR)
    low = feed.parameters["kappa_low"].value
    for first in range(0, days + YEAR // 4, YEAR):
        begins = np.abs(first + season + TIMING_SD_DAYS * rng.standard_normal(members))
        length = feed.weibulls["bloom_days"].sample(rng, members)
        height = feed.weibulls["kappa_high"].sample(rng, members) - low
        span = slice(max(first - YEAR // 2, 0), first + 3 * YEAR)
        day = np.arange(days)[span, None]
        shape = bloom_shape(day, begins, begins + length, feed.parameters["beta"].value)
        excess[span] += blooming * np.maximum(height, 0) * shape
    return excess


def _look_up(
    years: Array, which: np.ndarray, shift: np.ndarray, scale: Array, positions: np.ndarray
) -> Floats:
    return (years[which, (positions[:, None] - shift) % YEAR] * scale).astype(np.float32)


def _seasons(values: Array) -> Array:
    return uniform_filter1d(values, SEASON_DAYS, axis=-1, mode="wrap")


def _variance(values: Array, weights: Array) -> float:
    return float(np.average((values - np.average(values, weights=weights)) ** 2, weights=weights))
