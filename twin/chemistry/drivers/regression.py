"""Fit the law of growth to the stretches of like stages: a Bayesian regression with a log link.

Besides the three drivers, and a level for each train, it allows for what could pass for them:

- the time of year, since operators move set-points with the season;
- the deposit at a stretch's start, since a train at a fixed pressure loses recovery as it fouls;
- a random level for each period, shared by the trains, since the feed has good and bad weeks;
- a drift with temperature that is no fouling, since no correction for it is exact.

The model is made linear about the current fit (Fisher scoring), and is then Gaussian. So the
onset's shape and the two variances are weighed exactly, on grids, by their marginal likelihood.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from twin.chemistry.drivers.law import GrowthLaw, Stress, past_onset
from twin.chemistry.drivers.stretches import Stretches
from twin.stats.arrays import Array

DRAWS, SWEEPS = 200, 7
PERIOD_DAYS, MOST_PERIODS = 45, 40
# Means and standard deviations. A deposit that is carried to the wall grows about as concentration
# and flux do; the spreads allow for none of that, and for growth that doubles in five degrees.
PRIORS = {"wall": (0.5, 2.5), "flux": (1.0, 1.5), "temperature": (0.0, 0.08)}
SEASON_SD, SEASON_SD_WITHOUT_TEMPERATURE = 0.3, 0.7
DEPOSIT_SD = 0.5  # for each standard deviation of the deposit
# Makers' corrections miss by up to a percent a degree. With none, a season is some 15 %.
DRIFT_PER_C, DRIFT_WITHOUT_TEMPERATURE = 0.01, 0.15
SCATTERS, PERIOD_SDS = (0.15, 0.35, 0.8), (0.08, 0.25, 0.6)  # as shares of the growth
WIDTHS = np.geomspace(0.006, 0.5, 12)  # of an onset: the rise that doubles growth
ONSET_NEEDED = 0.75  # the probability from which an onset is taken as shown
TAIL_DEGREES = 4  # of Student's t, which lets a wild stretch count for little
_YEAR = 2 * np.pi / 365.25


class DriverFit(NamedTuple):
    """`laws` has one for each train; they differ only in `scale`."""

    laws: list[GrowthLaw]
    stretches: Stretches  # of all the trains
    onset_probability: float

    @property
    def has_onset(self) -> bool:
        return self.onset_probability >= ONSET_NEEDED


class _Posterior(NamedTuple):
    log_evidence: Array  # by shape of onset
    means: Array  # (shapes, coefficients)
    root: Array  # of the coefficients' precision
    scatter: float


def fit_drivers(trains: Sequence[Stretches], rng: np.random.Generator) -> DriverFit:
    """Each train needs a stretch, and all together a mean growth above 0."""
    data = Stretches(*map(np.concatenate, zip(*trains, strict=True)))
    train = np.repeat(np.arange(len(trains)), [len(each.day) for each in trains])
    stress = np.array([data.log_wall, data.log_flux, data.temperature_c])
    centre = stress.mean(axis=1)
    drivers = np.nan_to_num(stress.T - centre)
    usual = np.average(data.growth, weights=data.days)
    columns, means, sds = _terms(data, drivers, train, np.log(usual))
    periods, drifts = _periods(data.day), _drifts(data)
    shapes = _onsets(drivers[:, 0])
    offsets = past_onset(drivers[:, 0], *shapes.T[..., None])
    log_prior = np.log(np.append(1.0, np.full(len(shapes) - 1, 1 / (len(shapes) - 1))))
    fixed = columns.shape[1] + periods.shape[1]

    expected, weights = (data.growth.clip(0) + usual) / 2, np.ones(len(train))
    for _ in range(SWEEPS):
        design = np.hstack([columns, periods, drifts / expected[:, None]])
        response = np.log(expected) + data.growth / expected - 1 - columns @ means
        noise = (data.growth_sd / expected) ** 2
        tried = [
            _solve(
                design,
                response - offsets,
                (noise + scatter**2) / weights,
                np.concatenate([sds, np.full(periods.shape[1], sd), np.ones(drifts.shape[1])]),
                scatter,
            )
            for scatter, sd in product(SCATTERS, PERIOD_SDS)
        ]
        evidence = np.array([each.log_evidence for each in tried]) + log_prior
        chances = np.exp(evidence - evidence.max())
        best = int(chances.sum(axis=1).argmax())
        found, chance = tried[best], chances[best] / chances[best].sum()
        mean = chance @ found.means
        fitted = columns @ means + design[:, :fixed] @ mean[:fixed] + chance @ offsets
        expected = np.exp(fitted.clip(np.log(expected) - 1.5, np.log(expected) + 1.5))
        misses = (data.growth - expected - drifts @ mean[fixed:]) ** 2
        misses /= data.growth_sd**2 + (found.scatter * expected) ** 2
        weights = (TAIL_DEGREES + 1) / (TAIL_DEGREES + misses)

    onset_probability = float(1 - chances[:, 0].sum() / chances.sum())
    chances[:, (np.arange(len(shapes)) > 0) != (onset_probability >= ONSET_NEEDED)] = 0
    picks = rng.choice(chances.size, DRAWS, p=chances.ravel() / chances.sum())
    variant, shape = np.divmod(picks, len(shapes))
    slopes = np.empty((DRAWS, 3))
    for i in np.unique(variant):
        own, rows = tried[i], variant == i
        errors = np.linalg.solve(own.root.T, rng.standard_normal((len(own.root), rows.sum())))
        slopes[rows] = means[:3] + own.means[shape[rows], :3] + errors[:3].T
    law = GrowthLaw(centre, np.zeros(DRAWS), *slopes.T, *shapes[shape].T)
    return DriverFit([_as_multiple_of_mean(law, own) for own in trains], data, onset_probability)


def _as_multiple_of_mean(law: GrowthLaw, own: Stretches) -> GrowthLaw:
    factors = law.factor(Stress(own.log_wall, own.log_flux, own.temperature_c))
    return law._replace(scale=-np.log(np.average(factors, axis=0, weights=own.days)))


def _terms(
    data: Stretches, drivers: Array, train: np.ndarray, log_usual: float
) -> tuple[Array, Array, Array]:
    """The columns that multiply growth, the drivers first; their priors' means and spreads."""
    season = SEASON_SD if np.isfinite(data.temperature_c).all() else SEASON_SD_WITHOUT_TEMPERATURE
    deposit = np.sqrt(data.loose.clip(0))
    terms = [
        *zip(drivers.T, PRIORS.values(), strict=True),
        (np.sin(_YEAR * data.day), (0, season)),
        (np.cos(_YEAR * data.day), (0, season)),
        ((deposit - deposit.mean()) / max(deposit.std(), 1e-9), (0, DEPOSIT_SD)),
        (np.ones(len(train)), (log_usual, 3.0)),
        *((train == each, (0, 1.0)) for each in np.unique(train)),
    ]
    means, sds = np.array([prior for _, prior in terms], float).T
    return np.column_stack([column for column, _ in terms]), means, sds


def _periods(day: Array) -> Array:
    period = (day - day.min()) // max(PERIOD_DAYS, np.ptp(day) / MOST_PERIODS)
    return (period[:, None] == np.unique(period)).astype(float)


def _drifts(data: Stretches) -> Array:
    """The columns that add to growth, scaled to a prior spread of 1."""
    if np.isfinite(data.temperature_c).all():
        return (DRIFT_PER_C * data.level * data.warming_c_day)[:, None]
    waves = np.column_stack([np.sin(_YEAR * data.day), np.cos(_YEAR * data.day)])
    return DRIFT_WITHOUT_TEMPERATURE * _YEAR * data.level[:, None] * waves


def _onsets(wall: Array) -> Array:
    """Rows of onset, width and power. The first is of no onset."""
    onsets = np.linspace(*np.quantile(wall, [0.02, 0.9]), 10)
    return np.array([(0.0, np.inf, 1.0), *product(onsets, WIDTHS, (1.0, 2.0))])


def _solve(
    design: Array, responses: Array, variance: Array, sds: Array, scatter: float
) -> _Posterior:
    """Ridge regression of each row of `responses`, with its marginal likelihood."""
    weighted = design / variance[:, None]
    root = np.linalg.cholesky(design.T @ weighted + np.diag(sds**-2.0))
    inverse = np.linalg.inv(root)
    half = responses @ (weighted @ inverse.T)
    misfit = responses**2 @ (1 / variance) - (half**2).sum(axis=1)
    volume = np.log(variance).sum() + 2 * np.log(np.diag(root) * sds).sum()
    return _Posterior(-(misfit + volume) / 2, half @ inverse, root, scatter)
