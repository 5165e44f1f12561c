"""The feed water that the trains share, and how each train departs from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from twin.membranes import defaults
from twin.membranes.feed_water import regimes
from twin.membranes.feed_water.blooms import LEAST_HEIGHT, find_blooms
from twin.membranes.feed_water.fitted import Bloom, FittedFeed
from twin.membranes.feed_water.regimes import BloomPeriod, Regimes
from twin.membranes.feed_water.samplers import YEAR, day_of_year
from twin.membranes.feed_water.seasonal import recorded_years
from twin.stats.arrays import Array
from twin.stats.estimate import Z90, Estimate
from twin.stats.levels import robust_sd
from twin.stats.pooling import combine, counted, pooled_sd, shrink
from twin.stats.smoothing import block_means, slopes, smoothed
from twin.stats.weibull import Weibull

MONTH_DAYS = 30
HIGH_BETWEEN_PLANTS_SD = 0.01
MODEL_SHARE = 0.04  # kappa is known only through alpha and gamma, which add about this much error
DEFAULT_WANDER = 0.001
RECENT_DAYS = 45
EDGE_DAYS = 3


@dataclass(frozen=True)
class BloomResponse:
    """One train's beta, kappa_low and kappa_high; see `TrainFit` for the other two."""

    parameters: dict[str, Estimate]
    wander: float
    recent_surplus: float


def fit_feed(
    first_day: date, by_train: Array, recorded: Sequence[tuple[date, date]] = ()
) -> FittedFeed:
    """`by_train` is kappa shaped (trains, days). `recorded` are the blooms that operators saw."""
    kappa = _common(by_train)
    days = len(kappa)
    given = [
        BloomPeriod((first - first_day).days, min((last - first_day).days, days - 1), recorded=True)
        for first, last in recorded
        if (first - first_day).days < days and last >= first_day
    ]
    fit = find_blooms(kappa, by_train, given)
    excess = regimes.excess(fit.blooms, fit.beta, days)
    low = _kappa_low(fit, int(np.isfinite(kappa).sum()))
    found = tuple(
        Bloom(
            first_day + timedelta(days=bloom.first),
            first_day + timedelta(days=bloom.last),
            low.value + bloom.height,
            "recorded" if bloom.recorded else "detected",
        )
        for bloom in fit.blooms
    )
    no_bloom = "default (Carlsbad): no bloom on record"
    whole = seen_whole(found, first_day)
    spread = float(np.exp(Z90 * np.hypot(fit.beta_log_sd, MODEL_SHARE)))
    decay = f"the decay after {counted(len(found), 'bloom')}" if found else no_bloom
    parameters = {
        "beta": Estimate(
            fit.beta, fit.beta / spread, fit.beta * spread, decay, "data" if found else "default"
        ),
        "kappa_low": low,
        "kappa_high": _kappa_high(whole or found, low.value, no_bloom),
    }
    samples = feed_samples(kappa - excess, whole)
    weibulls = {name: _weibull(name, values, parameters) for name, values in samples.items()}
    return FittedFeed(
        first_day, kappa, smoothed(kappa), low.value + excess, by_train, found, parameters, weibulls
    )


def seen_whole(found: Sequence[Bloom], first_day: date) -> list[Bloom]:
    """Leave out a bloom that opens the record: its start, its length and its peak were not seen."""
    return [b for b in found if b.origin == "recorded" or (b.started - first_day).days > EDGE_DAYS]


def feed_samples(quiet_kappa: Array, found: Sequence[Bloom]) -> dict[str, Array]:
    """What each Weibull is fitted to: kappa_low by half-year, and the rest by bloom."""
    starts = np.array([day_of_year(bloom.started, 1)[0] + 1.0 for bloom in found])
    if len(starts):  # a season that spans New Year runs on past day 365
        order = np.sort(starts)
        opens = order[(np.diff(order, append=order[0] + YEAR).argmax() + 1) % len(order)]
        starts = np.where(starts < opens, starts + YEAR, starts)
    return {
        "kappa_low": block_means(quiet_kappa, np.isfinite(quiet_kappa), YEAR // 2)[0],
        "kappa_high": np.array([bloom.kappa for bloom in found]),
        "bloom_start_day": starts,
        "bloom_days": np.array([float(bloom.days) for bloom in found]),
    }


def regime_kappa(feed: FittedFeed, beta: float, kappa_low: float, kappa_high: float) -> Array:
    """A train's kappa by regime. Each bloom keeps its strength relative to the others."""
    low, high = (feed.parameters[name].value for name in ("kappa_low", "kappa_high"))
    excess = regimes.excess(_blooms(feed), beta, len(feed.kappa))
    return kappa_low + (kappa_high - kappa_low) / max(high - low, 1e-9) * excess


def fit_responses(feed: FittedFeed, level_noises: Sequence[float]) -> list[BloomResponse]:
    """Regress each train's departure from the plant on the regimes, then pool.

    `level_noises` are the trains' measurement errors, in units of summed kappa.
    """
    beta, low, high = (feed.parameters[name] for name in ("beta", "kappa_low", "kappa_high"))
    days = len(feed.kappa)
    excess = feed.regime - low.value
    faster = (regimes.excess(_blooms(feed), beta.value * 1.01, days) - excess) / 0.01
    design = np.stack([np.ones(days), excess, faster])
    alone = len(feed.by_train) == 1
    fits = [_regress(own - feed.kappa, design) for own in feed.by_train]
    found, sds = np.array(fits).transpose(1, 2, 0)
    usual = (max(0.15 * low.value, 1e-4), 0.15, 0.1)
    pooled = [shrink(*each) for each in zip(found, sds, usual, strict=True)]
    departures, errors = np.array(pooled).transpose(1, 2, 0) * (not alone)
    unexplained = 0.0 if recorded_years(feed) else _wander(feed.kappa - feed.regime, 0, 2)

    responses, note = [], "" if alone else ", adjusted to this train"
    for own, noise, departure, error in zip(
        feed.by_train, level_noises, departures, errors, strict=True
    ):
        own_low = max(low.value + departure[0], 0)
        height = high.value - low.value
        own_high = own_low + height * max(1 + departure[1], 0)
        parameters = {
            "beta": _moved(beta, beta.value * np.exp(departure[2]), beta.value * error[2], note),
            "kappa_low": _moved(low, own_low, error[0], note),
            "kappa_high": _moved(high, own_high, height * error[1], note),
        }
        left = own - feed.kappa - departure @ design
        wander = float(np.hypot(unexplained, 0 if alone else _wander(left, noise, 0.3)))
        responses.append(
            BloomResponse(parameters, wander, _recent_surplus(own, feed, departure @ design))
        )
    return responses


def _common(by_train: Array) -> Array:
    """The mean over the trains, allowing for which of them are missing on a day."""
    known = np.isfinite(by_train)
    own = np.nan_to_num(by_train)
    mean = own.sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    exposure = np.clip((own.sum(axis=1) + 0.5) / np.maximum(known @ mean + 0.5, 0.1), 0.5, 2)
    present = exposure @ known / exposure.mean()
    return np.where(present > 0, own.sum(axis=0) / np.maximum(present, 1e-9), np.nan)


def _blooms(feed: FittedFeed) -> list[BloomPeriod]:
    low = feed.parameters["kappa_low"].value
    return [
        BloomPeriod(
            (b.started - feed.first_day).days, (b.ended - feed.first_day).days, b.kappa - low
        )
        for b in feed.blooms
    ]


def _kappa_low(fit: Regimes, days: int) -> Estimate:
    if days < regimes.LEAST_DAYS:
        basis = f"default (Carlsbad): under {regimes.LEAST_DAYS} days of readings"
        return Estimate.normal(fit.low, fit.low_sd, basis, rests_on="default")
    basis = f"the plant's fouling over {counted(days, 'day')}"
    return Estimate.normal(fit.low, np.hypot(fit.low_sd, MODEL_SHARE * fit.low), basis)


def _kappa_high(found: Sequence[Bloom], low: float, basis: str) -> Estimate:
    values = np.array([bloom.kappa for bloom in found])
    mean, sd = defaults.KAPPA_HIGH.mean, HIGH_BETWEEN_PLANTS_SD
    if found:
        basis = f"the severity of {counted(len(found), 'bloom')}"
        scatter = pooled_sd(values, 0.3 * values.mean()) / np.sqrt(len(values))
        mean, sd = combine(values.mean(), scatter, mean, sd)
    return Estimate.normal(
        max(mean, low + LEAST_HEIGHT), sd, basis, rests_on="data" if found else "default"
    )


def _weibull(name: str, values: Array, parameters: dict[str, Estimate]) -> Weibull:
    """By moments. With few samples, the spread leans on Carlsbad's."""
    default = defaults.FEED_WEIBULLS[name]
    if name in parameters and not parameters[name].is_default:
        mean = max(parameters[name].value, 1e-5)
    elif len(values) and name not in parameters:
        mean = float(values.mean())
    else:
        return default
    usual_sd = default.sd if name == "bloom_start_day" else default.sd / default.mean * mean
    return Weibull.from_moments(mean, pooled_sd(values, usual_sd))


def _regress(departure: Array, design: Array) -> tuple[Array, Array]:
    """The coefficients and their standard errors; infinite where the days cannot tell."""
    known = np.isfinite(departure)
    means, counts = block_means(np.vstack([departure, design]), known, MONTH_DAYS // 2)
    found, sds = np.zeros(len(design)), np.full(len(design), np.inf)
    used = np.abs(means[1:]).max(axis=1, initial=0) > 1e-4
    if len(counts) < 4 + used.sum():
        return found, sds
    weights = counts / np.hypot(robust_sd(means[0]) + 1e-6, 0.1 * means[2])
    x, y = means[1:][used].T * weights[:, None], means[0] * weights
    inverse = np.linalg.pinv(x.T @ x)
    found[used] = inverse @ x.T @ y
    variance = np.sum((y - x @ found[used]) ** 2) / (len(y) - used.sum())
    sds[used] = np.sqrt(variance * np.diag(inverse)) + 1e-9
    return found, sds


def _moved(plant: Estimate, value: float, error: float, note: str) -> Estimate:
    if plant.is_default:
        return plant
    return Estimate.normal(value, np.hypot(plant.sd, error), plant.basis + note)


def _wander(unexplained: Array, level_noise: float, prior_months: float) -> float:
    """The scatter of monthly means, less what the errors of two readings put there."""
    months = block_means(unexplained, np.isfinite(unexplained), MONTH_DAYS)[0]
    variance = pooled_sd(months, DEFAULT_WANDER, prior_months) ** 2
    return float(np.sqrt(max(variance - 2 * (level_noise / MONTH_DAYS) ** 2, 0.1 * variance)))


def _recent_surplus(own: Array, feed: FittedFeed, usual: Array) -> float:
    """How much faster than its regime a train has lately fouled, if that is beyond chance."""
    left = own - feed.regime - usual
    left = left[np.isfinite(left)]
    if len(left) < 3 * RECENT_DAYS or np.isfinite(own[-RECENT_DAYS:]).sum() * 2 < RECENT_DAYS:
        return 0.0
    rates = slopes(left, RECENT_DAYS)
    chance = 3 * max(robust_sd(rates), 0.1 * feed.regime[-RECENT_DAYS:].mean(), 1e-4)
    return float(rates[-1] * max(1 - (chance / rates[-1]) ** 2, 0)) if rates[-1] > 0 else 0.0
