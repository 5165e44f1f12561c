"""The compiled loop of `deposit.py`: an extended Kalman filter, with bounds on its states.

It imports no constant, as numba's cache would miss a change made elsewhere.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.stats.arrays import Array
from twin.stats.compiled import compiled

LOOSE, LASTING, WANDER, RATE_ANOMALY, USUAL_RATE = range(5)
FEEDBACK, LEFT, HARDENING, SHARE, AGEING, HARM = range(5, 11)
SIZE = 11


class Days(NamedTuple):
    """By day. `observed` is log(1 + burden) less the response, NaN where unknown; `kept`
    the share of the elements that stay if vessels are opened, else NaN."""

    observed: Array
    noise_sd: Array
    wander_sd: Array
    is_cleaned: NDArray[np.bool_]
    kept: Array
    is_watched: NDArray[np.bool_]  # nothing is taken to grow in a long silence
    best: Array  # the least that the lasting part can be


class Tuning(NamedTuple):
    """Set, with their origins, in `deposit.py`. The bounds are of each state."""

    least: Array
    most: Array
    rate_sd: float
    least_rate: float
    rate_kept: float
    wander_kept: float
    usual_drift: float
    lasting_drift: float
    cleaning_sd: float
    opening_sd: float
    outlier_sds: float
    step_days: float
    lasting_steps: float
    thin: float
    thick: float
    least_factor: float


@compiled
def follow(days: Days, tuning: Tuning, state: Array, covariance: Array) -> tuple[Array, ...]:
    """Bring `state` and `covariance` to the last day. Gives, by day, the state, its variances and
    the deviance so far: twice the negative log-likelihood, give or take a constant."""
    count = len(days.observed)
    states, variances, deviances = np.empty((count, SIZE)), np.empty((count, SIZE)), np.empty(count)
    jacobian, work, row = np.zeros((2, SIZE)), np.zeros((2, SIZE)), np.zeros(SIZE)
    deviance, last_outlier, after_work = 0.0, 0.0, False
    for day in range(count):
        if day:
            _predict(days, day, tuning, state, covariance, jacobian, work)
        after_work = after_work or days.is_cleaned[day] or not np.isnan(days.kept[day])
        level = max(1 + state[LOOSE] + state[LASTING], 0.05)
        row[LOOSE], row[LASTING], row[WANDER] = 1 / level, 1 / level, 1.0
        miss = days.observed[day] - np.log(level) - state[WANDER]
        if not np.isnan(miss):
            variance = _spread(covariance, row, work[0]) + days.noise_sd[day] ** 2
            deviance += np.log(variance) + min(miss**2 / variance, tuning.outlier_sds**2)
            # Once is a spike, which is passed over. Twice running is a step, which is followed.
            is_far = miss**2 > tuning.outlier_sds**2 * variance
            outlier = miss if is_far and not after_work else 0.0
            miss, after_work = np.expm1(miss) if after_work else miss, False  # too far for a slope
            if outlier * last_outlier > 0:
                step = level * np.expm1(miss)
                covariance[LOOSE, LOOSE] += (1 - tuning.lasting_steps) * step**2
                covariance[LASTING, LASTING] += tuning.lasting_steps * step**2
                if tuning.least[USUAL_RATE] == 0 and step > 0:
                    covariance[RATE_ANOMALY, RATE_ANOMALY] += (step / tuning.step_days) ** 2
                variance = _spread(covariance, row, work[0]) + days.noise_sd[day] ** 2
                miss, outlier = step / level, 0.0
            if not outlier:
                for i in range(SIZE):
                    gain = work[0, i] / variance
                    state[i] += gain * miss
                    for j in range(SIZE):
                        covariance[i, j] -= gain * work[0, j]
                tuning.least[LASTING] = days.best[day]
                _constrain(state, covariance, tuning)
            last_outlier = outlier
        for i in range(SIZE):
            states[day, i], variances[day, i] = state[i], covariance[i, i]
        deviances[day] = deviance
    return states, variances, deviances


@compiled
def _spread(covariance: Array, row: Array, product: Array) -> float:
    """The variance of `row` times the state. `product` gets the covariance times `row`."""
    total = 0.0
    for i in range(SIZE):
        product[i] = 0.0
    for i in range(SIZE):
        if row[i]:
            for j in range(SIZE):
                product[j] += row[i] * covariance[i, j]
    for i in range(SIZE):
        total += row[i] * product[i]
    return total


@compiled
def _constrain(state: Array, covariance: Array, tuning: Tuning) -> None:
    """Bring each state within its bounds, and with it whatever was inferred along with it."""
    for k in range(SIZE - 1, LOOSE, -1):
        excess = state[k] - min(max(state[k], tuning.least[k]), tuning.most[k])
        if excess and covariance[k, k] > 0:
            excess /= covariance[k, k]
            for i in range(SIZE):
                state[i] -= excess * covariance[k, i]
    # Cleaner than what was thought to last: so less did, or the record began with the stage fouled.
    below = min(state[LOOSE] - tuning.least[LOOSE], 0.0)
    state[LOOSE], state[LASTING] = state[LOOSE] - below, state[LASTING] + below
    covariance[LASTING, LASTING] += below**2
    for k in range(SIZE):
        state[k] = min(max(state[k], tuning.least[k]), tuning.most[k])


@compiled
def _predict(
    days: Days, day: int, tuning: Tuning, x: Array, covariance: Array, slopes: Array, work: Array
) -> None:
    """A day's change. `slopes` gets the derivatives of the loose and the lasting part."""
    for i in range(SIZE):
        slopes[LOOSE, i], slopes[LASTING, i] = i == LOOSE, i == LASTING
    loose, lasting, kept = x[LOOSE], x[LASTING], days.kept[day]
    loose_sd, lasting_sd, rate = 0.0, tuning.lasting_drift, 0.0
    if not np.isnan(kept):
        slopes[LOOSE, LOOSE] = slopes[LASTING, LASTING] = kept
        x[LOOSE], x[LASTING] = kept * loose, kept * lasting
        loose_sd, lasting_sd = tuning.opening_sd * kept * loose, tuning.opening_sd * kept * lasting
        lasting_sd = np.hypot(lasting_sd, 3 * days.noise_sd[day])
    elif days.is_cleaned[day]:
        left = x[LEFT] * (loose > 0)  # what hid salt passage is taken to go altogether
        slopes[LOOSE, LOOSE], slopes[LOOSE, LEFT], slopes[LASTING, HARM] = left, max(loose, 0), 1.0
        x[LOOSE], x[LASTING] = left * loose, lasting + x[HARM]
        loose_sd = tuning.cleaning_sd * loose
    elif days.is_watched[day]:
        rate = x[USUAL_RATE] + x[RATE_ANOMALY]
        if tuning.least[USUAL_RATE] == 0 and rate < 0:  # fouling does not undo itself
            x[RATE_ANOMALY] -= rate
            rate = 0.0
        depth = (abs(loose) - tuning.thin) / (abs(loose) + tuning.thick)
        factor = max(1 + x[FEEDBACK] * depth, tuning.least_factor)
        grown, of_grown = rate * factor, work[0]
        for i in range(SIZE):
            of_grown[i] = 0.0
        of_grown[USUAL_RATE] = of_grown[RATE_ANOMALY] = factor
        if factor > tuning.least_factor:
            of_grown[FEEDBACK] = rate * depth
            of_grown[LOOSE] = rate * x[FEEDBACK] * (1 - depth) / (abs(loose) + tuning.thick)
        for i in range(SIZE):
            slopes[LOOSE, i] += (1 - x[SHARE]) * of_grown[i]
            slopes[LASTING, i] += x[SHARE] * of_grown[i]
        for part, sign in ((LOOSE, -1.0), (LASTING, 1.0)):
            slopes[part, LOOSE] += sign * x[HARDENING]
            slopes[part, HARDENING] += sign * loose
            slopes[part, SHARE] += sign * grown
        slopes[LASTING, AGEING] = 1.0
        hardened = x[HARDENING] * loose + x[SHARE] * grown
        x[LOOSE], x[LASTING] = loose + grown - hardened, lasting + hardened + x[AGEING]

    _transform(covariance, slopes, work)
    scale = max(abs(x[USUAL_RATE]), abs(rate), tuning.least_rate)
    covariance[LOOSE, LOOSE] += loose_sd**2
    covariance[LASTING, LASTING] += lasting_sd**2
    covariance[USUAL_RATE, USUAL_RATE] += (tuning.usual_drift * scale) ** 2
    for k, memory, sd in (
        (WANDER, tuning.wander_kept, days.wander_sd[day]),
        (RATE_ANOMALY, tuning.rate_kept, tuning.rate_sd * scale),
    ):
        x[k] *= memory
        for i in range(SIZE):
            covariance[k, i] *= memory
            covariance[i, k] *= memory
        covariance[k, k] += sd**2 * (1 - memory**2)


@compiled
def _transform(covariance: Array, slopes: Array, work: Array) -> None:
    """covariance = J covariance J', where J is the identity with `slopes` for its first rows."""
    first = _spread(covariance, slopes[LOOSE], work[LOOSE])
    second = _spread(covariance, slopes[LASTING], work[LASTING])
    both = 0.0
    for j in range(SIZE):
        both += work[LOOSE, j] * slopes[LASTING, j]
        for i in range(2):
            covariance[i, j] = covariance[j, i] = work[i, j]
    covariance[LOOSE, LOOSE], covariance[LASTING, LASTING] = first, second
    covariance[LOOSE, LASTING] = covariance[LASTING, LOOSE] = both
