"""Replay a train's history: each day, the kappa that carries the model to the observed NPD.

It matches by construction (van Rooij 2022, eq. 19), so it gives wear, never a measure of fit.
"""

from dataclasses import dataclass

import numpy as np

from twin.membranes.events.recoveries import SAME_JOB_DAYS
from twin.membranes.fouling import vessel
from twin.membranes.fouling.history import History
from twin.stats.arrays import Array

LONGEST_SPREAD_DAYS = 45


@dataclass(frozen=True, eq=False)
class Replay:
    """At the end of each day; `wear` and `socket_npd_bar` are (days, sockets).

    `kappa` is NaN where no reading follows. `kappa_feed` is also NaN where kappa says more about
    maintenance or a long gap than about the feed water.
    """

    wear: Array
    socket_npd_bar: Array
    kappa: Array
    kappa_feed: Array


def replay(history: History, alpha: float, gamma: float) -> Replay:
    record, clean = history.record, history.clean_npd.value
    days = len(history.npd_bar)
    recoveries, which = np.unique(history.recovery.round(4), return_inverse=True)
    shares = vessel.socket_shares(recoveries, record.elements)[which]
    pulls = (np.where(record.hours_running == 0, 0, history.recovery) * gamma).tolist()
    decay = (alpha ** np.arange(record.elements)).tolist()
    targets, days_left = (each.tolist() for each in _targets(history))
    work: dict[int, list] = {}
    for day, effect in history.replayed:
        work.setdefault(day, []).append(effect)

    wear = first_wear(history, np.array(alpha), np.array(gamma), clean).tolist()
    wears, kappa = [wear], [0.0]
    for day, weights in enumerate(shares[1:].tolist(), 1):
        needed = 0.0 if targets[day] > 0 else np.nan
        for effect in work.get(day, ()):
            wear = effect.on_wear(np.array(wear)).tolist()
        if days_left[day] and targets[day] > 0:
            wear, needed = _day(
                wear, weights, decay, pulls[day], targets[day] / clean, days_left[day]
            )
        wears.append(wear)
        kappa.append(needed)
    all_wear, all_kappa = np.array(wears), np.array(kappa)
    feed = np.where(_tells_of_feed(history, days), all_kappa, np.nan)
    return Replay(all_wear, clean * shares * all_wear, all_kappa, feed)


def first_wear(history: History, alpha: Array, gamma: Array, clean_npd_bar: Array | float) -> Array:
    """New, or else on the profile that alpha gives at the first NPD; shaped (..., sockets)."""
    new = np.ones((*np.broadcast(alpha, gamma, clean_npd_bar).shape, history.record.elements))
    if history.starts_new:
        return new
    level = history.level(0).value / clean_npd_bar
    recovery = float(history.recovery[0])
    shares = vessel.socket_shares(recovery, history.record.elements)
    return vessel.grow_to(new, level, shares, alpha, gamma, recovery, steps=4)[0]


def ages_days(history: History) -> Array:
    """Each element's age at the end of each day, shaped (days, sockets)."""
    record = history.record
    since = record.index(record.commissioned) if record.commissioned else 0
    moves = [(record.index(each.event.day), each) for each in history.effects]
    if not record.commissioned:
        since = min([0, *(day for day, each in moves if each.event.layout or each.event.replaces)])
    days = np.arange(len(history.npd_bar))
    born = np.full(record.elements, float(since))
    ages = days[:, None] - born
    for day, effect in moves:
        if day >= since and not effect.event.acts_as_cleaning:
            born = day - effect.on_ages(day - born)
            ages[max(day, 0) :] = days[max(day, 0) :, None] - born
    return np.maximum(ages, 0)


def _day(
    wear: list[float],
    shares: list[float],
    decay: list[float],
    pull: float,
    target: float,
    days: int,
) -> tuple[list[float], float]:
    """Go one of `days` steps towards a mean wear. This is `vessel.growth` on plain floats,
    which for one vessel is several times faster than arrays."""
    rates = decay.copy()
    behind = wear[-1]
    gain, now = shares[-1] * decay[-1], shares[-1] * behind
    for count, i in enumerate(range(len(wear) - 2, -1, -1), 1):
        rates[i] *= (behind / count) ** pull
        behind += wear[i]
        gain += shares[i] * rates[i]
        now += shares[i] * wear[i]
    kappa = (target - now) / days / gain
    grown = [x + kappa * rate for x, rate in zip(wear, rates, strict=True)]
    if kappa < 0 and min(grown) < 1:
        grown = [max(x, 1.0) for x in grown]
        kappa = (sum(x * share for x, share in zip(grown, shares, strict=True)) - now) / gain
    return grown, kappa


def _targets(history: History) -> tuple[Array, np.ndarray]:
    """For each day, the next NPD to reach before any event, and the wearing days left to do so."""
    levels = history.npd_bar.copy()
    days = len(levels)
    stretch = np.zeros(days, int)
    for day, effect in history.replayed:
        stretch[day:] += 1
        if np.isnan(levels[day - 1]):
            levels[day - 1] = effect.before.value
    marks = np.flatnonzero(np.isfinite(levels))
    ahead = marks[np.minimum(np.searchsorted(marks, np.arange(days)), len(marks) - 1)]
    reachable = (ahead >= np.arange(days)) & (stretch[ahead] == stretch)
    wearing = ~history.idle()
    worn = np.cumsum(wearing)
    return np.where(reachable, levels[ahead], np.nan), wearing * (worn[ahead] - worn + 1)


def _tells_of_feed(history: History, days: int) -> np.ndarray:
    read = np.flatnonzero(np.isfinite(history.npd_bar))
    broken = np.diff(np.searchsorted(history.breaks, read, "right")) > 0
    tells = np.zeros(days, bool)
    tells[1 : read[-1] + 1] = np.repeat(
        ~broken & (np.diff(read) <= LONGEST_SPREAD_DAYS), np.diff(read)
    )
    for verdict in history.record.verdicts:
        day = history.record.index(verdict.day)
        tells[max(day - SAME_JOB_DAYS, 0) : max(day + SAME_JOB_DAYS + 1, 0)] = False
    return tells & ~history.idle()
