"""Alpha, gamma and an unknown clean NPD, from each permutation's fall and from weighed elements.

The posterior is computed on a grid, so nothing has to converge and nothing can collapse.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from twin.membranes import defaults
from twin.membranes.events.record import Weighing
from twin.membranes.fouling import vessel
from twin.membranes.fouling.history import History
from twin.membranes.fouling.replay import first_wear
from twin.stats.arrays import Array
from twin.stats.estimate import Estimate, RestsOn
from twin.stats.levels import lowest_sustained
from twin.stats.pooling import counted

ALPHAS = np.linspace(0.2, 1.0, 81)
GAMMAS = np.linspace(0.25, 1.25, 9)
# How far, as a share of the fall, the model may miss a permutation, and the odds of each.
MISSES, MISS_ODDS = np.array([0.005, 0.02, 0.06, 0.2]), np.array([0.35, 0.35, 0.2, 0.1])
# An unknown clean NPD, as a share of the lowest sustained one: used elements are never clean.
CLEAN_SHARES, CLEAN_LOG_SD = np.linspace(0.37, 1.0, 43), 0.3
SCALE_SD_KG = 0.04
LEAST_WEIGHED = 4
VERSIONS = 48


@dataclass(frozen=True, eq=False)
class Walk:
    """Many versions of a train taken through its history, from event to event.

    `wear` is at the last reading. `falls` holds, for each permutation, the modelled NPD after it
    less the observed, the error of that, and the fall. `weighed` pairs weights with wear.
    """

    wear: Array
    total_kappa: Array
    falls: list[tuple[Array, float, float]]
    weighed: list[tuple[Array, Array]]


@dataclass(frozen=True, eq=False)
class WearEvidence:
    """One train's own likelihood, shaped (alphas, gammas), with its peak at 1."""

    alphas: Array
    gammas: Array
    likelihood: Array
    permutations: int
    weighings: int

    @property
    def sources(self) -> str:
        counts = {"permutation": self.permutations, "weighing": self.weighings}
        return " and ".join(counted(count, noun) for noun, count in counts.items() if count)


@dataclass(frozen=True, eq=False)
class Calibration:
    """The estimates, and equally likely pairs of alpha and gamma."""

    alpha: Estimate
    gamma: Estimate
    alphas: Array
    gammas: Array


def walk(history: History, alpha: Array, gamma: Array, clean: Array | float) -> Walk:
    record = history.record
    wear = first_wear(history, alpha, gamma, clean)
    total = np.zeros(wear.shape[:-1])
    recovery = float(np.median(history.recovery))
    shares = vessel.socket_shares(recovery, record.elements)

    def grown_to(bar: float) -> tuple[Array, Array]:
        if np.isnan(bar):
            return wear, total
        rise = abs(np.log(bar / float(np.mean(clean * (wear @ shares)))))
        steps = 1 + min(int(rise / 0.25), 6)
        grown, kappa = vessel.grow_to(wear, bar / clean, shares, alpha, gamma, recovery, steps)
        return grown, total + kappa

    stops: list = [(day, 1, each) for day, each in history.replayed if day <= history.last_read]
    stops += [(day, 0, each.weight_kg) for day, each in weighed_days(history)]
    falls, weighed = [], []
    for day, is_event, what in sorted(stops, key=lambda stop: stop[:2]):
        if not is_event:
            weighed.append((what, grown_to(history.level(day - 1).value)[0]))
            continue
        before, after = what.before, what.after
        wear, total = grown_to(before.value)
        cleaned = what.is_measured_cleaning
        wear = vessel.clean(wear, what.delta_given(clean)) if cleaned else what.on_wear(wear)
        if what.event.layout and np.isfinite(before.value - after.value):
            miss = clean * (wear @ shares) - after.value
            falls.append((miss, what.fall_sd_bar, abs(before.value - after.value)))
    wear, total = grown_to(history.level(history.last_read).value)
    return Walk(wear, total, falls, weighed)


def weighed_days(history: History) -> list[tuple[int, Weighing]]:
    """Each weighing with the day on whose eve the elements were as weighed.

    Elements are weighed as they come out, so a weighing during a job shows the wear before it.
    """
    dated = []
    for weighing in history.record.weighings:
        jobs = [
            day
            for day, effect in history.replayed
            if effect.event.day <= weighing.day <= effect.event.ended
        ]
        day = min(jobs, default=history.record.index(weighing.day))
        if 0 < day < len(history.npd_bar):
            dated.append((day, weighing))
    return dated


def gather_evidence(history: History) -> WearEvidence:
    record = history.record
    alphas = ALPHAS if record.alpha is None else np.array([record.alpha])
    gammas = GAMMAS if record.gamma is None else np.array([record.gamma])
    if history.clean_npd_is_known:
        likelihood, *counts = _likelihood(history, alphas, gammas, history.clean_npd.value)
    else:  # gamma's small effect is lost beside that of the clean NPD
        _, joint, *counts = _with_any_clean_npd(history, alphas)
        likelihood = np.outer(joint.sum(axis=1), np.ones(len(gammas)))
    return WearEvidence(alphas, gammas, likelihood / likelihood.max(), *counts)


def fit_clean_npd(history: History) -> Estimate:
    """For a record that starts mid-life. A permutation removes a share, set by alpha, of the NPD
    above clean, so falls from several levels tell both. With none, the assumption stands."""
    if history.clean_npd_is_known:
        return history.clean_npd
    alphas = ALPHAS if history.record.alpha is None else np.array([history.record.alpha])
    cleans, joint, permutations, _ = _with_any_clean_npd(history, alphas)
    if not permutations:
        return history.clean_npd
    prior = np.exp(-0.5 * ((alphas - defaults.ALPHA.mean) / (1.4 * defaults.ALPHA.sd)) ** 2)
    basis = f"the fall in NPD at {counted(permutations, 'permutation')}"
    return _estimate(cleans, prior @ joint, basis, "data")


def calibrate(evidence: Sequence[WearEvidence]) -> list[Calibration]:
    """Pool the trains: their alphas scatter about a plant mean; mean and scatter are uncertain."""
    grid = np.meshgrid(np.linspace(0.3, 0.9, 25), [0.03, 0.05, 0.078, 0.11, 0.15])
    means, spreads = (each.ravel() for each in grid)
    plant = -0.5 * ((means - defaults.ALPHA.mean) / 0.08) ** 2
    plant -= 0.5 * (np.log(spreads / defaults.ALPHA.sd) / 0.5) ** 2
    scatter = np.exp(-0.5 * ((ALPHAS - means[:, None]) / spreads[:, None]) ** 2)
    scatter /= scatter.sum(axis=1, keepdims=True)

    joint = [each.likelihood * _gamma_prior(each.gammas) for each in evidence]
    votes = [
        np.log(scatter @ own.sum(axis=1) + 1e-300) if len(own) > 1 else 0 * plant for own in joint
    ]
    results = []
    for each, own, vote in zip(evidence, joint, votes, strict=True):
        others = plant + sum(votes) - vote
        prior = np.exp(others - others.max()) @ scatter if len(own) > 1 else np.ones(1)
        posterior = own * prior[:, None]
        lenders = sum(bool(e.sources) and len(e.alphas) > 1 for e in evidence if e is not each)
        results.append(_summarise(each, posterior / posterior.sum(), lenders))
    return results


def _with_any_clean_npd(history: History, alphas: Array) -> tuple[Array, Array, int, int]:
    """The clean NPDs tried, and the likelihood times their prior, shaped (alphas, clean NPDs)."""
    cleans = CLEAN_SHARES * lowest_sustained(history.npd_bar)
    gamma = defaults.GAMMA.mean if history.record.gamma is None else history.record.gamma
    likelihood, permutations, weighings = _likelihood(history, alphas, np.array([gamma]), cleans)
    prior = np.exp(-0.5 * (np.log(CLEAN_SHARES) / CLEAN_LOG_SD) ** 2) / CLEAN_SHARES
    return cleans, likelihood * prior, permutations, weighings


def _likelihood(
    history: History, alphas: Array, gammas: Array, clean: Array | float
) -> tuple[Array, int, int]:
    """By alpha, and by gamma or clean NPD; and how many permutations and weighings tell."""
    score = np.zeros(np.broadcast(alphas[:, None], gammas, clean).shape)
    if not history.record.weighings and not any(e.event.layout for _, e in history.replayed):
        return np.exp(score), 0, 0
    taken = walk(history, alphas[:, None], gammas, clean)
    weighed = [pair for pair in taken.weighed if np.isfinite(pair[0]).sum() >= LEAST_WEIGHED]
    if taken.falls:
        score += _score_falls(taken.falls)
    if weighed:
        score += _score_weights(weighed)
    return np.exp(score - score.max()), len(taken.falls), len(weighed)


def _score_falls(falls: list[tuple[Array, float, float]]) -> Array:
    """Student's t, so that one wrong layout cannot decide; the model's own error is unknown."""
    misses = MISSES[:, None, None]
    score = np.log(MISS_ODDS)[:, None, None]
    for miss, error, fall in falls:
        sd = np.hypot(error, misses * fall)
        score = score - 3 * np.log1p((miss / sd) ** 2 / 5) - np.log(sd)
    return logsumexp(score, axis=0)


def _score_weights(weighed: list[tuple[Array, Array]]) -> Array:
    """Weight is a rising line in wear, with a free intercept for each weighing."""
    weights, wear = [], []
    for kg, modelled in weighed:
        known = np.isfinite(kg)
        weights.append(kg[known] - kg[known].mean())
        wear.append(modelled[..., known] - modelled[..., known].mean(axis=-1, keepdims=True))
    y, x = np.concatenate(weights), np.concatenate(wear, axis=-1)
    unexplained = y @ y - np.maximum(x @ y, 0) ** 2 / np.maximum((x**2).sum(axis=-1), 1e-12)
    return -(len(y) - len(weighed) + 1) / 2 * np.log(unexplained + 2 * SCALE_SD_KG**2)


def _gamma_prior(gammas: Array) -> Array:
    # Wider than between Carlsbad's trains, as this is another plant.
    return np.exp(-0.5 * ((gammas - defaults.GAMMA.mean) / (1.2 * defaults.GAMMA.sd)) ** 2) + 1e-12


def _summarise(evidence: WearEvidence, posterior: Array, lenders: int) -> Calibration:
    own = evidence.sources
    default = "default (Carlsbad): no permutation with a layout, and no weighing, to fit it from"
    alpha_basis = own or default
    if lenders:
        pooled = f"pooled with {counted(lenders, 'other train')}"
        borrowed = f"{counted(lenders, 'other train')}; this one has no permutation or weighing"
        alpha_basis = f"{own}, {pooled}" if own else borrowed
    gamma_basis = f"default (Carlsbad), moved a little by {own}" if own else default

    ladder = (np.arange(VERSIONS) + 0.5) / VERSIONS
    alphas = _quantiles(evidence.alphas, posterior.sum(axis=1), ladder)
    rows = np.abs(evidence.alphas - alphas[:, None]).argmin(axis=1)
    mixed = ladder[np.arange(VERSIONS) * 29 % VERSIONS]  # a lattice: even, and needs no seed
    gammas = [
        _quantiles(evidence.gammas, posterior[row], share)
        for row, share in zip(rows, mixed, strict=True)
    ]
    return Calibration(
        _estimate(
            evidence.alphas,
            posterior.sum(axis=1),
            alpha_basis,
            "data" if own or lenders else "default",
        ),
        _estimate(evidence.gammas, posterior.sum(axis=0), gamma_basis, "default"),
        alphas,
        np.array(gammas),
    )


def _estimate(grid: Array, weights: Array, basis: str, rests_on: RestsOn) -> Estimate:
    low, value, high = _quantiles(grid, weights, np.array([0.05, 0.5, 0.95])).round(4).tolist()
    if len(grid) == 1:
        return Estimate(value, low, high, "set in plant.toml", "setting")
    return Estimate(value, low, high, basis, rests_on)


def _quantiles(grid: Array, weights: Array, shares: Array) -> Array:
    if len(grid) == 1:
        return np.full(np.shape(shares), grid[0])
    half = (grid[1] - grid[0]) / 2
    edges = np.append(grid - half, grid[-1] + half)
    below = np.append(0, np.cumsum(weights + 1e-300))
    return np.minimum(np.interp(shares, below / below[-1], edges), grid[-1])
