"""Split a measure into loose and lasting fouling, day by day, and learn how it fouls.

In burdens (see `Measure.burden`), with rates a day:

    1 + burden = (1 + loose + lasting) * exp(response + wander + noise)
    grown      = rate * max(1 + feedback * (loose - THIN) / (loose + THICK), LEAST_FACTOR)
    hardened   = hardening * loose + share * grown
    loose += grown - hardened,  lasting += hardened + ageing

A cleaning leaves `left` of the loose part, and adds `harm` to the lasting one. The rate strays
from a usual one. A Kalman filter learns all of this together,
so that a bad month is not taken for feedback, nor a poor cleaning for lasting harm. A day's row
uses no later reading.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twin.membranes.events.condition import Trend
from twin.membranes.events.record import Event, TrainRecord
from twin.membranes.measures import NPD, Measure
from twin.membranes.state import kalman
from twin.membranes.state.kalman import LASTING, LOOSE, RATE_ANOMALY, WANDER
from twin.membranes.state.response import Response
from twin.membranes.state.trace import (
    FIRST_NOISE,
    LEAST_NOISE,
    LONGEST_GAP_DAYS,
    YEAR_DAYS,
    Indices,
)
from twin.stats.arrays import Array
from twin.stats.levels import SD_PER_MAD
from twin.stats.rolling import recent_median

# Feedback is measured about a loose burden half way to the makers' 10 % trigger. With these, -3
# is close to a cake that levels off exponentially, and 4 to growth in proportion to thickness.
THIN, THICK, LEAST_FACTOR = 0.05, 0.35, 0.2

# Each state's prior mean, its standard deviation, its least and its most. The rates span the
# plants in docs/references.md. The rest are judgement, tried on the closed loop's first seeds.
FOULING_PRIORS = {
    LOOSE: (0.0, 0.002, 0.0, np.inf),
    LASTING: (0.0, 0.03, -np.inf, np.inf),  # about the first reading
    kalman.USUAL_RATE: (0.0005, 0.004, 0.0, np.inf),
    kalman.FEEDBACK: (0.0, 2.2, -4.0, 5.5),
    kalman.LEFT: (0.2, 0.15, 0.0, 0.95),
    kalman.HARDENING: (0.0, 0.001, 0.0, 0.003),
    kalman.SHARE: (0.03, 0.07, 0.0, 0.6),
}
# Makers allow for salt passage to rise by 7 to 10 % a year. Age leaves the same mark as residue,
# and is given the benefit. A deposit can hide salt passage, so the loose part may be negative.
AGEING_PRIORS = {
    LOOSE: (0.0, 0.002, -np.inf, np.inf),
    LASTING: FOULING_PRIORS[LASTING],
    kalman.USUAL_RATE: (0.0, 0.002, -np.inf, np.inf),
    kalman.LEFT: (0.15, 0.1, 0.0, 0.3),
    kalman.AGEING: (0.07 / YEAR_DAYS, 0.1 / YEAR_DAYS, 0.0, np.inf),
    kalman.HARM: (0.004, 0.005, 0.0, np.inf),
}
# Filters run side by side, and are averaged by their likelihood so far. Each has a spread of the
# rate about the usual one, as a share of it; a spread of `left` from one cleaning to the next; and
# a shift of its prior. A rate as fickle as FICKLE hides any feedback from a filter.
FICKLE = 2.0
VARIANTS = ((0.15, 0.05, 0.0), (0.6, 0.1, 0.0), (FICKLE, 0.15, 0.0))
# Carlsbad's cleanings leave two thirds of the NPD, give or take 0.15: too far for a filter to go.
NPD_VARIANTS = (*VARIANTS, (0.6, 0.15, 0.45), (FICKLE, 0.15, 0.45))
DEVIANCE_SCALE = 5.0  # 2 if a filter fitted exactly; a misfit overstates the odds between them
RELEARNT_DAYS = YEAR_DAYS + 15  # once the season is known, the first year is gone through again
BELOW_BEST = 0.03  # clean is taken to be no further than this beyond the best reading so far
RATE_MEMORY_DAYS, WANDER_DAYS = 60, 7  # for which a feed stays better or worse, and an error lasts
NOISE_READINGS = 120
TUNING = kalman.Tuning(
    least=np.empty(0),
    most=np.empty(0),
    rate_sd=0.0,
    least_rate=1e-4,  # so that a stage which has never fouled can be seen to begin
    rate_kept=np.exp(-1 / RATE_MEMORY_DAYS),
    wander_kept=np.exp(-1 / WANDER_DAYS),
    usual_drift=0.2 / np.sqrt(YEAR_DAYS),  # a fifth of the rate in a year
    lasting_drift=0.002 / np.sqrt(YEAR_DAYS),
    cleaning_sd=0.0,
    opening_sd=0.3,  # the elements that go may hold more than their share, or less
    outlier_sds=4.0,
    step_days=10.0,  # a step for the worse may be the start of fouling this fast
    lasting_steps=0.03,  # the share of a step that is first taken to last; the rest if it ages
    thin=THIN,
    thick=THICK,
    least_factor=LEAST_FACTOR,
)


@dataclass(frozen=True, eq=False)
class Deposit:
    """`states` and `variances` are by day of the record, in the columns that `kalman` names, and
    NaN before the first reading. `covariance` is the last day's. By day too: `response` is
    since the baseline, `fouled` has the loose and lasting part with the season as it is now known,
    and `grew` marks the days on which those can only have changed by growth. `noise` is the
    present standard deviation of a reading, as a share, and `fickle` the weight that
    those filters have."""

    states: Array
    variances: Array
    covariance: Array
    response: Array
    fouled: Array
    grew: NDArray[np.bool_]
    noise: float
    fickle: float


def growth_factor(loose: Array | float, feedback: float) -> Array:
    return np.maximum(1 + feedback * (np.abs(loose) - THIN) / (np.abs(loose) + THICK), LEAST_FACTOR)


def follow_deposit(trend: Trend, record: TrainRecord, response: Response) -> Deposit | None:
    """None if no reading has a baseline."""
    observed = np.log1p(trend.measure.burden(trend.values, trend.baseline))
    if not len(read := np.flatnonzero(np.isfinite(observed))):
        return None
    days = _days(trend, record, observed, read)
    # A baseline is taken when elements are first read, so the response is nil then.
    life = np.cumsum(days.kept == 0)
    firsts = read[np.minimum(np.searchsorted(life[read], life), len(read) - 1)]

    def until(end: int, moved: Array) -> tuple[Array, Array, Array, float]:
        best = np.fmin.accumulate(np.fmin(np.expm1(observed - moved), 0)) - BELOW_BEST
        own = days._replace(observed=observed - moved, best=best)
        cut: list[Any] = [each[read[0] : end] for each in own]
        return _average(kalman.Days(*cut), trend.measure)

    relearnt = read[0] + RELEARNT_DAYS
    moved = as_known = response.since(firsts)
    if relearnt < record.days:
        moved = response.since(firsts, relearnt)
    states, variances = np.full((2, record.days, kalman.SIZE), np.nan)
    states[read[0] :], variances[read[0] :], covariance, fickle = until(record.days, moved)
    fouled = states[:, [LOOSE, LASTING]]
    if (moved != as_known).any():
        first_year = slice(read[0], relearnt)
        states[first_year], variances[first_year], *_ = until(relearnt, as_known)
    work = np.flatnonzero(days.is_cleaned | np.isfinite(days.kept))
    grew = days.is_watched & (np.arange(record.days) > read[0])
    for day, seen in zip(work, np.searchsorted(read, work) + 1, strict=True):
        grew[day : read[seen] + 1 if seen < len(read) else None] = False
    noise = float(np.hypot(days.noise_sd[-1], days.wander_sd[-1]))
    return Deposit(states, variances, covariance, as_known, fouled, grew, noise, fickle)


def _average(days: kalman.Days, measure: Measure) -> tuple[Array, Array, Array, float]:
    """The states and their variances by day; the last covariance; the fickle filters' weight."""
    priors = np.tile([0, 0, -np.inf, np.inf], (kalman.SIZE, 1))
    for name, prior in (AGEING_PRIORS if measure.ages else FOULING_PRIORS).items():
        priors[name] = prior
    steps, fits = 1 - TUNING.lasting_steps if measure.ages else TUNING.lasting_steps, []
    variants = NPD_VARIANTS if measure == NPD else VARIANTS
    for rate_sd, cleaning_sd, more_left in variants:
        state, sd, least, most = priors.T.copy()
        state[LASTING] = np.expm1(days.observed[0])
        sd[WANDER], sd[RATE_ANOMALY] = days.wander_sd[0], rate_sd * state[kalman.USUAL_RATE]
        sd[kalman.FEEDBACK] *= rate_sd < FICKLE
        state[kalman.LEFT] += more_left
        covariance = np.diag(sd**2)
        tuning = TUNING._replace(least=least, most=most, lasting_steps=steps)
        tuning = tuning._replace(rate_sd=rate_sd, cleaning_sd=cleaning_sd)
        fits.append((*kalman.follow(days, tuning, state, covariance), covariance))
    states, variances, deviances, covariances = (np.array(each) for each in zip(*fits, strict=True))
    weights = np.exp((deviances.min(axis=0) - deviances) / DEVIANCE_SCALE)
    weights /= weights.sum(axis=0)
    mean = np.einsum("vd,vdk->dk", weights, states)
    apart = states - mean
    covariances += apart[:, -1, :, None] * apart[:, -1, None]
    variance = np.einsum("vd,vdk->dk", weights, variances + apart**2)
    fickle = float(weights[:, -1] @ [each[0] == FICKLE for each in variants])
    return mean, variance, np.tensordot(weights[:, -1], covariances, 1), fickle


def _days(trend: Trend, record: TrainRecord, observed: Array, read: Indices) -> kalman.Days:
    index = np.arange(record.days)
    is_cleaned, kept = np.zeros(record.days, bool), np.full(record.days, np.nan)
    for run in trend.runs:
        if run.event and run.event.acts_as_cleaning:
            is_cleaned[run.first] = True
        elif run.event:
            kept[run.first] = _kept(run.event)
    last_read = np.maximum(np.searchsorted(read, index, "right") - 1, 0)
    runs = np.cumsum(is_cleaned | np.isfinite(kept))[read]
    noise, wander = (each[last_read] for each in _noise(observed[read], runs))
    is_watched = index - read[last_read] <= LONGEST_GAP_DAYS
    return kalman.Days(observed, noise, wander, is_cleaned, kept, is_watched, observed)


def _kept(event: Event) -> float:
    return 1 - (event.layout.count("N") / len(event.layout) if event.layout else event.replaces)


def _noise(values: Array, run: Array) -> tuple[Array, Array]:
    """By reading, the standard deviations of its own error and of one that lasts for days: from
    how far readings so far bent from a line, between neighbours and a week apart."""

    def bending(lag: int) -> Array:
        bends = np.full(len(values), np.nan)
        if len(values) > 2 * lag:
            bent = values[2 * lag :] - 2 * values[lag:-lag] + values[: -2 * lag]
            bends[2 * lag :] = np.where(run[2 * lag :] == run[: -2 * lag], np.abs(bent), np.nan)
        return recent_median(bends, NOISE_READINGS, 5) * SD_PER_MAD / np.sqrt(6)

    noise = np.maximum(np.nan_to_num(bending(1), nan=FIRST_NOISE), LEAST_NOISE)
    return noise, np.sqrt(np.fmax(2 * (bending(WANDER_DAYS) ** 2 - noise**2), noise**2 / 4))
