"""Draw the futures of a fitted plant: everything random that a projection needs.

A train's draws depend only on the seed and its name, so every policy meets the same ones.
"""

from dataclasses import dataclass
from datetime import date
from zlib import crc32

import numpy as np

from twin.membranes.feed_water import samplers, seasonal
from twin.membranes.feed_water.samplers import WINDOWS, Floats
from twin.membranes.fit.fitted import FittedPlant, TrainFit
from twin.membranes.fouling import vessel
from twin.stats.arrays import Array
from twin.stats.estimate import Estimate
from twin.stats.rolling import fading_sum

METHODS = ("seasonal", "bootstrap", "weibull")
MONTH_DAYS = 30
SURPLUS_FADES_IN_MONTHS = 3


@dataclass(frozen=True)
class FoulingChange:
    """Factors on the feed water's severity and on every cleaning's effect; another recovery."""

    severity: float = 1.0
    cleaning_effect: float = 1.0
    recovery: float | None = None

    def __post_init__(self) -> None:
        if self.severity < 0 or self.cleaning_effect < 0:
            raise ValueError("the severity and the cleaning effect cannot be negative")
        if self.recovery is not None and not 0 < self.recovery < 1:
            raise ValueError("the recovery must lie between 0 and 1")


UNCHANGED = FoulingChange()


@dataclass(frozen=True, eq=False)
class TrainDraw:
    """One train's members: `wear` is (members, sockets); `alpha` and `gamma` are (members,).

    Arrays by day are made when asked for, so that only one train's need be in memory.
    """

    fit: TrainFit
    wear: Array
    alpha: Array
    gamma: Array
    clean_npd_bar: float
    recovery: float
    shares: Array
    feed: Floats
    feed_scale: Array
    base_kappa: Array
    wander: float
    recent_surplus: float
    cleaning_effect: float
    uncertain: bool
    seed: int

    def kappa(self) -> Floats:
        """The feed water's severity for this train, shaped (days, members)."""
        days, members = self.feed.shape
        months = stream(self.seed, self.fit.name, "wander").standard_normal(
            (-(-days // MONTH_DAYS), members)
        )
        fades = SURPLUS_FADES_IN_MONTHS * stream(self.seed, self.fit.name, "fade").lognormal(
            size=members
        )
        surplus = self.recent_surplus * np.exp(-(np.arange(len(months))[:, None] + 0.5) / fades)
        monthly = (self.base_kappa + surplus + self.wander * months).astype(np.float32)
        kappa = self.feed * self.feed_scale.astype(np.float32)
        kappa += np.repeat(monthly, MONTH_DAYS, axis=0)[:days]
        return kappa

    def deltas(self, kind: str, count: int) -> Array:
        """The effects of the first `count` cleanings of a kind: (count, members)."""
        rng = stream(self.seed, self.fit.name, kind)
        members = len(self.alpha)
        mean = self.fit.parameters[f"delta_{kind}"]
        bias = np.exp(self.uncertain * mean.sd / mean.value * rng.standard_normal(members))
        drawn = self.fit.deltas[kind].sample(rng, (count, members))
        return np.clip(drawn * bias * self.cleaning_effect, 0, 1)

    def noise_bar(self) -> Floats:
        """What measurement adds to the true NPD, shaped (days, members)."""
        rng = stream(self.seed, self.fit.name, "noise")
        memory = self.fit.noise_memory
        shocks = rng.standard_normal(self.feed.shape, dtype=np.float32)
        shocks[1:] *= np.float32(np.sqrt(1 - memory**2))
        return (self.fit.noise_bar * fading_sum(shocks, memory)).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Ensemble:
    method: str
    start: date
    days: int
    members: int
    trains: dict[str, TrainDraw]


def draw(
    fitted: FittedPlant,
    method: str,
    start: date,
    days: int,
    members: int,
    seed: int,
    *,
    window: tuple[int, int] = WINDOWS[1],
    what_if: FoulingChange | None = None,
) -> Ensemble:
    """Draw `days` of feed water from `start`, normally the day after the data ends.

    `seasonal` also draws each train's parameters and present wear from their intervals. The two
    published methods take them as known. `window` is the bootstrap's moving mean, in days.
    """
    if start <= fitted.last_day:
        raise ValueError(f"a projection must start after the data ends, on {fitted.last_day}")
    if days < 1 or members < 1:
        raise ValueError("a projection needs at least one day and one member")
    rng = stream(seed, "feed water", method)
    if method == "seasonal":
        feed = seasonal.excess_kappa(fitted.feed, start, days, members, rng)
    elif method == "bootstrap":
        feed = samplers.bootstrap(fitted.feed, start, days, members, rng, window)
    elif method == "weibull":
        feed = samplers.weibull(fitted.feed, start, days, members, rng)
    else:
        raise ValueError(f'there is no method "{method}". Use one of: {", ".join(METHODS)}.')
    trains = {
        name: _train(fitted, fit, feed, method == "seasonal", seed, what_if or UNCHANGED)
        for name, fit in fitted.trains.items()
    }
    return Ensemble(method, start, days, members, trains)


def _train(
    fitted: FittedPlant,
    fit: TrainFit,
    feed: Floats,
    uncertain: bool,
    seed: int,
    what_if: FoulingChange,
) -> TrainDraw:
    members = feed.shape[1]
    ones: Array = np.ones(members)
    wear = np.tile(fit.wear, (members, 1))
    alpha, gamma = (fit.parameters[name].value * ones for name in ("alpha", "gamma"))
    feed_scale, base_kappa = ones, 0 * ones
    if uncertain:
        rng = stream(seed, fit.name, "parameters")
        versions = fit.alternatives
        pick = rng.permutation(np.arange(members) % len(versions.alpha))
        alpha, gamma = versions.alpha[pick], versions.gamma[pick]
        level = (fit.npd_bar + fit.level_sd_bar * rng.standard_normal(members)) / fit.clean_npd_bar
        wear, _ = vessel.grow_to(versions.wear[pick], level, fit.shares, alpha, gamma, fit.recovery)
        low, high = fit.parameters["kappa_low"], fit.parameters["kappa_high"]
        shared = stream(seed, "feed water", "kappa_low").standard_normal(members)
        plant_low, plant_high = (fitted.feed.parameters[n] for n in ("kappa_low", "kappa_high"))
        own = _own_sd(low, plant_low) * rng.standard_normal(members)
        base_kappa = np.asarray(low.value + own + plant_low.sd * shared)
        response = (high.value - low.value) / max(plant_high.value - plant_low.value, 1e-9)
        own_log_sd = _own_sd(high, plant_high) / max(high.value, 1e-9)
        feed_scale = max(response, 0) * np.exp(own_log_sd * rng.standard_normal(members))
        feed_scale, base_kappa = (x * versions.severity[pick] for x in (feed_scale, base_kappa))
    recovery = what_if.recovery or fit.recovery
    return TrainDraw(
        fit=fit,
        wear=wear,
        alpha=alpha,
        gamma=gamma,
        clean_npd_bar=fit.clean_npd_bar,
        recovery=recovery,
        shares=vessel.socket_shares(recovery, fit.elements),
        feed=feed,
        feed_scale=feed_scale * what_if.severity,
        base_kappa=base_kappa * what_if.severity,
        wander=fit.wander * what_if.severity * uncertain,
        recent_surplus=fit.recent_surplus * what_if.severity * uncertain,
        cleaning_effect=what_if.cleaning_effect,
        uncertain=uncertain,
        seed=seed,
    )


def _own_sd(train: Estimate, plant: Estimate) -> float:
    """The part of a train's error that it does not share with the whole plant."""
    return float(np.sqrt(max(train.sd**2 - plant.sd**2, 0)))


def stream(seed: int, *purpose: str) -> np.random.Generator:
    """Random numbers that depend on nothing but the seed and what they are for."""
    return np.random.default_rng([seed, *(crc32(word.encode()) for word in purpose)])
