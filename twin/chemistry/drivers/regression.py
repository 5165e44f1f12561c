"""Fit the law of growth to the stretches of like stages: a Bayesian regression with a log link.

Besides the three drivers, and a level for each train, it allows for what could pass for them:

- the time of year, since operators move set-points with the season. An onset that the season could
  have mimicked is not considered at all;
- the deposit at a stretch's start, since a train at a fixed pressure loses recovery as it fouls;
- a random level for each period, shared by the trains, since the feed has good and bad weeks;
- drifts with temperature and salinity that are no fouling, since no normalising is exact.

The model is made linear about the current fit (Fisher scoring), and is then Gaussian. So the
onset's shape and the variances are weighed exactly, on grids, by their marginal likelihood.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.chemistry.drivers.law import GrowthLaw, Stress, past_onset
from twin.chemistry.drivers.stretches import Stretches
from twin.stats.arrays import Array

DRAWS, SWEEPS = 200, 7
PERIOD_DAYS, MOST_PERIODS = 45, 40
# Means and standard deviations. A deposit that is carried to the wall grows about as concentration
# and flux do; the spreads allow for none of that, and for growth that doubles in five degrees.
PRIORS = {"wall": (0.5, 2.5), "flux": (1.0, 1.5), "temperature": (0.0, 0.08)}
SEASON_SDS, HARMONICS = (0.15, 0.9), 3  # of the yearly wave; each shorter one is smaller
FREE_SEASON_SD = 2.0
SEASONAL = (
    0.7  # of a variance: so much explained by the time of year, a term cannot be told from it
)
DEPOSIT_SD = 0.5  # for each standard deviation of the deposit
# Makers' corrections miss by up to a percent a degree. With none, a season is some 15 %.
DRIFT_PER_C, DRIFT_WITHOUT_TEMPERATURE = 0.01, 0.15
DRIFT_BY_SALT = 0.15  # a third of an osmotic pressure that is half the driving one
SCATTERS, PERIOD_SDS = (0.15, 0.35, 0.8), (0.1, 0.25, 0.6)  # as shares of the growth
HOPELESS = 1e-4  # a chance under which a set of variances is not tried again
WIDTHS = np.geomspace(0.006, 0.5, 12)  # of an onset: the rise that doubles growth
ONSET_NEEDED = 0.75  # the probability from which an onset is taken as shown
TAIL_DEGREES = 4  # of Student's t, which lets a wild stretch count for little
_YEAR, _SEASON_C = 2 * np.pi / 365.25, 5.0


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
    seasons, periods, drifts = _seasons(data), _periods(data.day), _drifts(data)
    is_seasonal = _follows_season(data, drivers[:, :1].T, seasons)[0]
    shapes = _onsets(drivers[:, 0])
    shapes = shapes[
        ~_follows_season(data, past_onset(drivers[:, 0], *shapes.T[..., None]), seasons)
    ]
    offsets = past_onset(drivers[:, 0], *shapes.T[..., None])
    log_prior = np.log(np.append(1.0, np.full(len(shapes) - 1, 1 / len(shapes))))
    counts = [each.shape[1] for each in (seasons, periods, drifts)]
    fixed = columns.shape[1] + sum(counts[:2])
    # The season must be free to explain all that it might, where concentration could stand in.
    season_sds = (FREE_SEASON_SD,) if is_seasonal else SEASON_SDS
    variances = np.array([*product(SCATTERS, season_sds, PERIOD_SDS)])

    expected, weights = (data.growth.clip(0) + usual) / 2, np.ones(len(train))
    for sweep in range(SWEEPS):
        design = np.hstack([columns, seasons, periods, drifts / expected[:, None]])
        response = np.log(expected) + data.growth / expected - 1 - columns @ means
        noise = (data.growth_sd / expected) ** 2
        tried = [
            _solve(
                design,
                response - offsets,
                (noise + scatter**2) / weights,
                np.append(sds, np.repeat([season, period, 1], counts)),
                scatter,
            )
            for scatter, season, period in variances
        ]
        evidence = np.array([each.log_evidence for each in tried]) + log_prior
        chances = np.exp(evidence - evidence.max())
        best = int(chances.sum(axis=1).argmax())
        found, chance = tried[best], chances[best] / chances[best].sum()
        mean = chance @ found.means
        fitted = columns @ means + design[:, :fixed] @ mean[:fixed] + chance @ offsets
        expected = np.exp(fitted.clip(np.log(expected) - 1.5, np.log(expected) + 1.5))
        misses = data.growth - expected - drifts @ mean[fixed:]
        misses /= np.hypot(data.growth_sd, found.scatter * expected)
        weights = (TAIL_DEGREES + 1) / (TAIL_DEGREES + misses**2)
        if sweep >= 2:
            variances = variances[chances.sum(axis=1) > HOPELESS]

    onset_probability = float(1 - chances[:, 0].sum() / chances.sum())
    chances[:, (np.arange(len(shapes)) > 0) != (onset_probability >= ONSET_NEEDED)] = 0
    picks = rng.choice(chances.size, DRAWS, p=chances.ravel() / chances.sum())
    variant, shape = np.divmod(picks, len(shapes))
    slopes, widened = np.empty((DRAWS, 3)), _widening(misses * np.sqrt(weights))
    for i in np.unique(variant):
        own, rows = tried[i], variant == i
        errors = np.linalg.solve(own.root.T, rng.standard_normal((len(own.root), rows.sum())))
        slopes[rows] = means[:3] + own.means[shape[rows], :3] + widened * errors[:3].T
    law = GrowthLaw(centre, np.zeros(DRAWS), *slopes.T, *shapes[shape].T)
    return DriverFit([_as_multiple_of_mean(law, own) for own in trains], data, onset_probability)


def _widening(misses: Array) -> float:
    """Of the intervals, where a stretch's miss follows the last one's, as in an AR(1) process."""
    following = np.clip(misses[1:] @ misses[:-1] / (misses @ misses), 0, 0.6)
    return float(np.sqrt((1 + following) / (1 - following)))


def assumed_law(stress: Stress, rng: np.random.Generator) -> GrowthLaw:
    """The priors alone, about the present stress, for a stage whose record tells nothing."""
    wall, flux, warmth = (rng.normal(mean, sd, DRAWS) for mean, sd in PRIORS.values())
    flat = np.zeros(DRAWS)
    return GrowthLaw(
        np.array(stress, float), flat, wall, flux, warmth, flat, flat + np.inf, flat + 1
    )


def _as_multiple_of_mean(law: GrowthLaw, own: Stretches) -> GrowthLaw:
    factors = law.factor(Stress(own.log_wall, own.log_flux, own.temperature_c))
    return law._replace(scale=-np.log(np.average(factors, axis=0, weights=own.days)))


def _terms(
    data: Stretches, drivers: Array, train: np.ndarray, log_usual: float
) -> tuple[Array, Array, Array]:
    """The columns that multiply growth, the drivers first; their priors' means and spreads."""
    deposit = np.sqrt(data.loose.clip(0))
    terms = [
        *zip(drivers.T, PRIORS.values(), strict=True),
        ((deposit - deposit.mean()) / max(deposit.std(), 1e-9), (0, DEPOSIT_SD)),
        (np.ones(len(train)), (log_usual, 3.0)),
        *((train == each, (0, 1.0)) for each in np.unique(train)),
    ]
    means, sds = np.array([prior for _, prior in terms], float).T
    return np.column_stack([column for column, _ in terms]), means, sds


def _seasons(data: Stretches) -> Array:
    """The year's waves, and a bend in the effect of warmth; less what temperature explains."""
    order = np.arange(1, HARMONICS + 1)
    angles = _YEAR * data.day[:, None] * order
    waves = np.hstack([np.sin(angles) / order, np.cos(angles) / order])
    if not np.isfinite(data.temperature_c).all():
        return waves
    warmth = (data.temperature_c - data.temperature_c.mean()) / _SEASON_C
    waves = np.column_stack(
        [waves, np.tanh(3 * warmth), *(abs(warmth - bend) for bend in (-0.5, 0, 0.5))]
    )
    if warmth.std() < 0.2:  # a well's temperature stands for no season
        return waves
    line = np.column_stack([np.ones(len(warmth)), warmth])
    return np.asarray(waves - line @ np.linalg.lstsq(line, waves)[0])


def _follows_season(data: Stretches, terms: Array, seasons: Array) -> NDArray[np.bool_]:
    """For each row of `terms`. In a record of under a year, most do."""
    basis = np.column_stack([np.ones(len(data.day)), np.nan_to_num(data.temperature_c), seasons])
    fitted, _, rank, _ = np.linalg.lstsq(basis, terms.T)
    left = ((terms.T - basis @ fitted) ** 2).sum(axis=0) / max(len(basis) - rank, 1)
    return np.asarray(left < (1 - SEASONAL) * terms.var(axis=1))


def _periods(day: Array) -> Array:
    period = (day - day.min()) // max(PERIOD_DAYS, np.ptp(day) / MOST_PERIODS)
    return (period[:, None] == np.unique(period)).astype(float)


def _drifts(data: Stretches) -> Array:
    """The columns that add to growth, scaled to a prior spread of 1."""
    warming = [DRIFT_PER_C * data.warming_c_day]
    if not np.isfinite(data.temperature_c).all():
        waves = np.sin(_YEAR * data.day), np.cos(_YEAR * data.day)
        warming = [DRIFT_WITHOUT_TEMPERATURE * _YEAR * wave for wave in waves]
    return data.level[:, None] * np.column_stack([*warming, DRIFT_BY_SALT * data.salting_per_day])


def _onsets(wall: Array) -> Array:
    """Rows of onset, width and power. The first is of no onset."""
    low, high = np.quantile(wall, [0.02, 0.9])
    onsets = np.linspace(low, high, 10)
    return np.array([(0.0, np.inf, 1.0), *product(onsets, WIDTHS, (1.0, 2.0))])


def _solve(
    design: Array, responses: Array, variance: Array, sds: Array, scatter: float
) -> _Posterior:
    """Ridge regression of each row of `responses`, with its marginal likelihood."""
    weighted = design / variance[:, None]
    root = np.asarray(np.linalg.cholesky(design.T @ weighted + np.diag(sds**-2.0)), float)
    inverse = np.linalg.inv(root)
    half = responses @ (weighted @ inverse.T)
    misfit = responses**2 @ (1 / variance) - (half**2).sum(axis=1)
    volume = np.log(variance).sum() + 2 * np.log(np.diag(root) * sds).sum()
    return _Posterior(-(misfit + volume) / 2, half @ inverse, root, scatter)
