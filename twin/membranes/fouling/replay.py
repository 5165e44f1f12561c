"""Replay a train's history: each day, the kappa that carries the model to the observed NPD.

It matches by construction (van Rooij 2022, eq. 19), so it gives wear, never a measure of fit.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from twin.membranes.events.recoveries import SAME_JOB_DAYS
from twin.membranes.fouling import vessel
from twin.membranes.fouling.history import History
from twin.stats.arrays import Array
from twin.stats.compiled import compiled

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
    pulls = np.where(record.hours_running == 0, 0, history.recovery) * gamma
    decay = float(alpha) ** np.arange(record.elements)
    targets, days_left = _targets(history)
    work: dict[int, list] = {}
    for day, effect in history.replayed:
        work.setdefault(day, []).append(effect)

    wear = first_wear(history, np.array(alpha), np.array(gamma), clean)
    all_wear, all_kappa = np.tile(wear, (days, 1)), np.zeros(days)
    terms = shares, decay, pulls, targets / clean, days_left
    for first, end in pairwise(sorted({1, days, *(day for day in work if day < days)})):
        wear = all_wear[first - 1].copy()
        for effect in work.get(first, ()):
            wear = effect.on_wear(wear)
        _follow(wear, first, end, *terms, all_wear, all_kappa)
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


@compiled
def _follow(
    wear: Array,
    first: int,
    end: int,
    shares: Array,
    decay: Array,
    pulls: Array,
    targets: Array,
    days_left: np.ndarray,
    wears: Array,
    kappas: Array,
) -> None:
    """On each of the days `first` to before `end`, take `wear` by `vessel.growth` one of
    `days_left` steps towards a mean wear of `targets`. Fills in `wears` and `kappas`."""
    sockets = len(wear)
    rates = np.empty(sockets)
    for day in range(first, end):
        kappas[day] = 0.0 if targets[day] > 0 else np.nan
        if days_left[day] and targets[day] > 0:
            behind = gain = now = 0.0
            for count in range(sockets):
                i = sockets - 1 - count
                rates[i] = decay[i] * ((behind / count) ** pulls[day] if count else 1.0)
                behind += wear[i]
                gain += shares[day, i] * rates[i]
                now += shares[day, i] * wear[i]
            kappa = kappas[day] = (targets[day] - now) / days_left[day] / gain
            for i in range(sockets):
                wear[i] += kappa * rates[i]
                if kappa < 0 and wear[i] < 1:  # no element gets better than new
                    kappas[day] += shares[day, i] * (1 - wear[i]) / gain
                    wear[i] = 1
        for i in range(sockets):
            wears[day, i] = wear[i]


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
