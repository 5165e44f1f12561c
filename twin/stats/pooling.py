"""Let thin data lean on other trains, or on a default, by as much as it is thin."""

import numpy as np

from twin.stats.arrays import Array


def combine(value: float, sd: float, prior: float, prior_sd: float) -> tuple[float, float]:
    """A measurement and a prior, weighted by their precisions. An infinite sd is no data."""
    weight = prior_sd**2 / (prior_sd**2 + sd**2)
    mean = prior + weight * (value - prior) if weight else prior
    return float(mean), float(prior_sd * np.sqrt(1 - weight))


def shrink(departures: Array, sds: Array, usual_spread: float) -> tuple[Array, Array]:
    """Each train's departure from the plant, and its sd, under a normal random-effects model.

    The true spread between trains is unknown, and averaged over, within about a factor of ten
    of `usual_spread`. A train with an infinite sd gets no departure, and that spread as its sd.
    """
    told = np.isfinite(sds)
    departures = np.where(told, departures, 0)
    steps = np.linspace(-2.5, 2.5, 21)[:, None]
    variances = (usual_spread * np.exp(0.9 * steps)) ** 2
    total = variances + sds[told] ** 2
    score = -0.5 * (np.log(total) + departures[told] ** 2 / total).sum(axis=1) * (told.sum() > 1)
    score -= 0.5 * steps[:, 0] ** 2 * (1 if told.sum() > 1 else 10)
    odds = np.exp(score - score.max())
    odds /= odds.sum()
    kept = variances / (variances + sds**2)
    mean = odds @ (kept * departures)
    return mean, np.sqrt(odds @ ((1 - kept) * variances + (kept * departures - mean) ** 2))


def pooled_sd(values: Array, prior_sd: float, prior_count: float = 3) -> float:
    """The values' standard deviation, as if `prior_count` more had shown `prior_sd`."""
    squares = float(((values - values.mean()) ** 2).sum()) if len(values) else 0.0
    freedom = max(len(values) - 1, 0) + prior_count
    return float(np.sqrt((squares + prior_count * prior_sd**2) / freedom))


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
