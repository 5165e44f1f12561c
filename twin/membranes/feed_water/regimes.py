"""The regime model of a plant's kappa, and its fit once the blooms are roughly known.

kappa = kappa_low + the sum over blooms of height * shape, where a bloom's shape is 1 while it
lasts and then decays by beta a day (van Rooij 2022, eq. 14, with its missing term restored).

A long bloom with a fast decay looks much like a short one with a slow decay, and a slow decay
like a high kappa_low. So all are fitted at once, dates included, by generalised least squares.
Every unknown has a prior, so there is always one answer, and its interval.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import least_squares

from twin.membranes import defaults
from twin.membranes.feed_water.samplers import bloom_shape
from twin.stats.arrays import Array

WEEK = 7
LEAST_DAYS = 28
# Another plant may differ from Carlsbad by far more than Carlsbad's trains from each other.
LOW_SD, HEIGHT_SD, BETA_LOG_SD, LENGTH_LOG_SD = 0.0012, 0.03, 0.5, 0.9
LEAST_BETA, MOST_BETA, MOST_BLOOM_DAYS, MOST_MOVE_DAYS = 0.004, 0.3, 200, 20
BACKGROUND_MEMORY_DAYS = 240
ROUNDS, VARIANCE_STEPS = 2, 5


@dataclass(frozen=True)
class BloomPeriod:
    """A bloom by day numbers, first and last. `height` is its kappa above kappa_low.

    `sureness` is the height in standard errors.
    """

    first: int
    last: int
    height: float = 0.0
    recorded: bool = False
    sureness: float = 0.0


@dataclass(frozen=True)
class Regimes:
    blooms: tuple[BloomPeriod, ...]
    low: float = defaults.KAPPA_LOW.mean
    low_sd: float = LOW_SD
    beta: float = defaults.BETA.mean
    beta_log_sd: float = BETA_LOG_SD


def excess(blooms: Sequence[BloomPeriod], beta: float, days: int) -> Array:
    """The blooms' kappa above kappa_low, by day."""
    firsts, lasts = np.array([(s.first, s.last) for s in blooms]).reshape(-1, 2).T[..., None]
    heights = np.array([bloom.height for bloom in blooms])
    return heights @ bloom_shape(np.arange(days), firsts, lasts, beta)


def fit_regimes(kappa: Array, blooms: Sequence[BloomPeriod]) -> Regimes:
    """Refine `blooms`. A recorded one keeps its dates. With too few days, give the defaults."""
    known = np.isfinite(kappa)
    weeks = _weekly_means(known)
    if known.sum() < LEAST_DAYS or not weeks.shape[0]:
        usual = defaults.KAPPA_HIGH.mean - defaults.KAPPA_LOW.mean
        return Regimes(tuple(BloomPeriod(s.first, s.last, usual, s.recorded) for s in blooms))
    seen = weeks @ np.nan_to_num(kappa)
    low = max(float(np.median(seen - weeks @ excess(blooms, defaults.BETA.mean, len(kappa)))), 0)
    unknowns, prior, prior_sd, least, most = _unknowns(blooms, low)
    usual = np.array([0.02, 0.001, 0.25, np.hypot(0.0004, 0.2 * low)]) ** 2
    variances = usual

    def model(values: Array) -> tuple[Array, Array]:
        daily, slopes = _model(values, len(kappa))
        return weeks @ daily, weeks @ slopes

    def misses(values: Array, whiten: Array) -> Array:
        return np.append(whiten @ (model(values)[0] - seen), (values - prior) / prior_sd)

    def slopes(values: Array, whiten: Array) -> Array:
        return np.vstack([whiten @ model(values)[1], np.diag(1 / prior_sd)])

    for _ in range(ROUNDS):  # the errors' sizes and the fit each depend on the other
        errors = _errors(weeks, _model(unknowns, len(kappa))[0] - unknowns[0])
        fitted, design = model(unknowns)
        for _ in range(VARIANCE_STEPS):
            variances = _better_variances(
                variances, usual, errors, seen - fitted, design * prior_sd
            )
        whiten = _whitener(np.tensordot(variances, errors, 1))
        unknowns = least_squares(
            misses, unknowns, slopes, (least, most), x_scale="jac", ftol=1e-4, args=(whiten,)
        ).x
    # The background drifts. Its mean over the record makes the model add up to what was seen.
    unknowns[0] = max(unknowns[0] + np.mean(seen - model(unknowns)[0]), 0)
    return _regimes(unknowns, slopes(unknowns, whiten), blooms, len(kappa))


def _unknowns(blooms: Sequence[BloomPeriod], low: float) -> Array:
    """Rows: first guess, prior, its sd, least and most. Columns: as `_model` takes them."""
    beta = np.log(defaults.BETA.mean)
    columns = [
        (low, defaults.KAPPA_LOW.mean, np.hypot(LOW_SD, low), 0, np.inf),
        (beta, beta, BETA_LOG_SD, np.log(LEAST_BETA), np.log(MOST_BETA)),
    ]
    usual_height = defaults.KAPPA_HIGH.mean - defaults.KAPPA_LOW.mean
    usual_length = np.log(defaults.FEED_WEIBULLS["bloom_days"].mean)
    for bloom in blooms:
        first, length = bloom.first, np.log(bloom.last - bloom.first + 0.5)
        move = 1e-3 if bloom.recorded else MOST_MOVE_DAYS
        columns += [
            (bloom.height, usual_height, np.hypot(HEIGHT_SD, bloom.height), 0, np.inf),
            (first, first, move, first - move, first + move),
            (length, length, 1e-4, length - 1e-4, length + 1e-4)
            if bloom.recorded
            else (length, usual_length, LENGTH_LOG_SD, -1, np.log(MOST_BLOOM_DAYS + 1)),
        ]
    return np.array(columns).T


def _model(values: Array, days: int) -> tuple[Array, Array]:
    """Kappa by day and its slopes, for kappa_low, log beta, and each bloom's height, start and
    log length. Time runs on smoothly here, so that the dates have slopes too."""
    low, beta = values[0], np.exp(values[1])
    height, first, log_length = values[2:].reshape(-1, 3).T[..., None]
    length, since = np.exp(log_length), np.arange(days + 1) - first
    after = np.maximum(since - length, 0)
    left = np.exp(-beta * after)
    totals = np.stack(
        [
            np.clip(since, 0, length) + (1 - left) / beta,
            -height * left * (since > 0),
            height * length * (1 - left),
        ],
        axis=1,
    )
    by_bloom = np.diff(totals).reshape(-1, days)
    by_beta = np.diff((height * (after * left - (1 - left) / beta)).sum(axis=0))
    return low + height[:, 0] @ by_bloom[::3], np.vstack([np.ones(days), by_beta, by_bloom]).T


def _weekly_means(known: np.ndarray) -> sparse.csr_array:
    """Weights, shaped (weeks, days). Tapering them averages the readings' errors away."""
    offsets = np.arange(1 - WEEK, WEEK)
    days = np.arange(len(known) - WEEK // 2, -1, -WEEK)[::-1, None] + offsets
    inside = np.clip(days, 0, len(known) - 1)
    weights = (WEEK - np.abs(offsets)) * known[inside] * (days == inside)
    kept = weights.sum(axis=1) * 2 >= WEEK**2
    weights = weights[kept] / weights[kept].sum(axis=1, keepdims=True)
    rows = np.arange(len(weights)).repeat(len(offsets))
    shape = len(weights), len(known)
    return sparse.csr_array((weights.ravel(), (rows, inside[kept].ravel())), shape=shape)


def _errors(weeks: sparse.csr_array, excess_kappa: Array) -> Array:
    """How four kinds of error, each of unit size, vary together from week to week: the readings'
    own, the weather, the weather in a bloom, and a background that drifts over the months."""
    days = weeks.shape[1]
    readings = weeks @ sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(days, days + 1))
    daily = (readings, weeks, weeks @ sparse.diags_array(excess_kappa))
    middles = weeks @ np.arange(days)
    drift = np.exp(-np.abs(middles - middles[:, None]) / BACKGROUND_MEMORY_DAYS)
    return np.stack([*((each @ each.T).toarray() for each in daily), drift])


def _better_variances(
    variances: Array, usual: Array, errors: Array, misses: Array, design: Array
) -> Array:
    """One step up the restricted likelihood, with each `usual` variance counted as a sample."""
    whiten = _whitener(np.tensordot(variances, errors, 1) + design @ design.T)
    precision = whiten.T @ whiten
    pulls = precision @ misses
    found, expected = errors @ pulls @ pulls, np.tensordot(errors, precision)
    return variances * ((variances * found + usual / variances) / (variances * expected + 1)) ** 0.8


def _whitener(covariance: Array) -> Array:
    return solve_triangular(cholesky(covariance, lower=True), np.eye(len(covariance)), lower=True)


def _regimes(values: Array, slopes: Array, blooms: Sequence[BloomPeriod], days: int) -> Regimes:
    def sds(columns: Array) -> Array:
        sizes = np.linalg.norm(columns, axis=0)
        return np.sqrt(np.diag(np.linalg.inv((columns / sizes).T @ (columns / sizes)))) / sizes

    height_sds = sds(slopes[:, [0, *range(2, len(values), 3)]])[1:]  # with the dates as known
    fitted = []
    for bloom, (height, start, length), sd in zip(
        blooms, values[2:].reshape(-1, 3).tolist(), height_sds, strict=True
    ):
        first = bloom.first if bloom.recorded else min(max(round(start), 0), days - 1)
        last = min(max(round(start + np.exp(length) - 0.5), first), days - 1)
        fitted.append(BloomPeriod(first, last, height, bloom.recorded, float(height / sd)))
    low_sd, beta_log_sd = sds(slopes)[:2].tolist()
    in_order = tuple(sorted(fitted, key=lambda bloom: bloom.first))
    return Regimes(in_order, float(values[0]), low_sd, float(np.exp(values[1])), beta_log_sd)
