"""A stage's deposit and its habits, followed through the daily cost of its fouling.

That cost is a loose part, which cleanings work on, and a lasting one. Each day

    growth = rate * (loose + THIN) ** quickening
    loose += growth - hardened,  lasting += hardened = hardening * loose + share * growth

and a cleaning leaves `left` of the loose part. The rate wanders about a usual one, as the feed
does. An extended Kalman filter learns all of these together from weak priors, so that a bad season
is not taken for a quickening deposit, nor a poor cleaning for lasting harm. Costs are scaled to the
growth of a usual run.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from twin.membranes.fit.residue import DEFAULT_REMOVED
from twin.stats.arrays import Array
from twin.stats.compiled import compiled
from twin.stats.levels import lowest_sustained, robust_sd

LEAST_READINGS = 7
SHORTEST_RUN_DAYS = 60
THIN = 0.2  # keeps a clean membrane's growth from being nothing, or endless
SPELL_DAYS = 60  # for which the feed stays better or worse than usual
SPELL_SDS = (0.15, 0.5)  # of the rate's logarithm: a steady feed, or a changing one
YEARLY_DRIFT = (0.02, 0.2)  # unexplained: of the lasting part, and of the usual rate's logarithm
CLEANING_SD = 0.1  # of the share that one cleaning leaves
SURPRISE = 4  # standard deviations: once is a spike, twice running a step

LOOSE, LASTING, SPELL, USUAL, QUICKENING, LEFT, HARDENING, SHARE = range(8)
# From QUICKENING on: the prior mean, its standard deviation, the least and the most.
HABITS = np.array(
    [
        (0.0, 0.8, -1.0, 1.3),  # -1 is a cake that slows its own growth, 1 exponential growth
        (1 - DEFAULT_REMOVED.value, 0.15, 0.0, 0.6),
        (0.0, 0.001, 0.0, 0.003),  # nothing lasts until the record shows it
        (0.0, 0.05, 0.0, 0.5),
    ]
)


@dataclass(frozen=True)
class Deposit:
    """`loose` is its cost a day, in any currency, and `growth` what today adds to that. The rest
    are as in the module's equations; by default growth is even and a cleaning takes everything."""

    loose: float
    growth: float
    quickening: float = 0.0
    left: float = 0.0
    hardening: float = 0.0
    share: float = 0.0
    thin: float = 1.0
    easing: float = 1.0  # the rate to expect of the feed, over today's

    def growth_at(self, loose: Array) -> Array:
        """In the feed that is to be expected."""
        thicker = (loose + self.thin) / (self.loose + self.thin)
        return self.growth * self.easing * thicker**self.quickening


def read_deposit(cost: Array, cleaned: Sequence[int]) -> Deposit | None:
    """`cost` is by day, give or take a constant, NaN where unknown; `cleaned` the first day of each
    run. Until a cleaning has been seen, one takes everything. None if too few days tell."""
    firsts = [day for day in cleaned if day > 0]
    runs, read = np.split(cost, firsts), cost[np.isfinite(cost)]
    if len(read) < LEAST_READINGS or not np.isfinite(runs[-1]).any():
        return None
    run_days = max(len(cost) / len(runs), SHORTEST_RUN_DAYS)
    noise = _noise(runs)
    scale = float(max(_slope(runs) * run_days, noise / LEAST_READINGS))
    if not scale > 1e-9 * np.abs(read).max():
        return Deposit(0.0, 0.0)
    # A record may begin in the middle of a run.
    start = np.median(read[:3])
    loose = max(start - lowest_sustained(read), 0) / scale
    prior = np.array([loose, start / scale - loose, 0, -np.log(run_days), *HABITS[:, 0]])
    days = slice(np.isfinite(cost).argmax(), None)
    scaled, is_cleaned = cost[days] / scale, np.isin(np.arange(len(cost)), firsts)[days]
    variance, fits = max(noise / scale, 0.01) ** 2, []
    for spell_sd in SPELL_SDS:
        state, doubt = prior.copy(), np.diag([loose / 2, 1, spell_sd, 0.7, *HABITS[:, 1]]) ** 2
        fits.append((_follow(scaled, is_cleaned, variance, spell_sd, state, doubt), state.tolist()))
    _, (loose, _, spell, usual, quickening, *rest) = min(fits)
    growth = float(np.exp(usual + spell)) * (loose + THIN) ** quickening
    left, hardening, share = (max(each, 0.0) * bool(is_cleaned[1:].any()) for each in rest)
    habits = quickening, left, hardening, share
    # A spell fades as a run goes on, so half of it is counted on.
    return Deposit(scale * loose, scale * growth, *habits, scale * THIN, float(np.exp(-spell / 2)))


def _slope(runs: Sequence[Array]) -> float:
    """By least squares, with a level for each run."""
    moment = spread = 0.0
    for run in runs:
        days = np.flatnonzero(np.isfinite(run))
        centred = days - days.sum() / max(len(days), 1)
        moment, spread = moment + centred @ run[days], spread + centred @ centred
    return moment / max(spread, 1)


def _noise(runs: Sequence[Array]) -> float:
    """A reading's error. One that lasts for days does not average out, so it counts for more: the
    larger is taken of what single readings show and what means of several do."""
    shown = [0.0]
    for count in (1, LEAST_READINGS):
        sums = [np.cumsum(np.r_[0, run[np.isfinite(run)]]) for run in runs]
        bends = np.concatenate([np.diff(each[::count], 3) for each in sums])
        if len(bends) >= 3:
            shown.append(robust_sd(bends) / np.sqrt(6 * count))
    return max(shown)


@compiled
def _follow(
    cost: Array, is_cleaned: Array, variance: float, spell_sd: float, state: Array, doubt: Array
) -> float:
    """Bring `state` and its covariance, `doubt`, to the last day. Returns how unlikely the costs
    were: twice the negative logarithm of their likelihood, give or take a constant."""
    size, fade = len(state), np.exp(-1 / SPELL_DAYS)
    step, gain = np.zeros((SPELL + 1, size)), np.zeros(size)
    misfit = last_surprise = 0.0
    for day in range(len(cost)):
        if day:
            _move(state, is_cleaned[day], fade, step)
            luck = is_cleaned[day] * CLEANING_SD * step[LOOSE, LEFT]
            _carry(doubt, step)
            doubt[LOOSE, LOOSE] += luck**2
            doubt[SPELL, SPELL] += spell_sd**2 * (1 - fade**2)
            doubt[LASTING, LASTING] += YEARLY_DRIFT[0] ** 2 / 365
            doubt[USUAL, USUAL] += YEARLY_DRIFT[1] ** 2 / 365
        miss = cost[day] - state[LOOSE] - state[LASTING]
        if not np.isfinite(miss):
            continue
        spread = doubt[LOOSE, LOOSE] + 2 * doubt[LOOSE, LASTING] + doubt[LASTING, LASTING]
        spread += variance
        misfit += np.log(spread) + min(miss**2 / spread, SURPRISE**2)
        surprise = miss if miss**2 > SURPRISE**2 * spread else 0.0
        is_step, last_surprise = surprise * last_surprise > 0, surprise
        if is_step:
            doubt[LOOSE, LOOSE] += miss**2
            spread, last_surprise = spread + miss**2, 0.0
        elif surprise:
            continue
        for i in range(size):
            gain[i] = (doubt[i, LOOSE] + doubt[i, LASTING]) / spread
            state[i] += gain[i] * miss
        for i in range(size):
            for j in range(size):
                doubt[i, j] -= gain[i] * gain[j] * spread
        _keep_possible(state, doubt)
    return misfit


@compiled
def _keep_possible(state: Array, doubt: Array) -> None:
    """Bring each habit within its bounds, and with it whatever was inferred along with it."""
    for habit in range(len(state) - 1, QUICKENING - 1, -1):
        least, most = HABITS[habit - QUICKENING, 2], HABITS[habit - QUICKENING, 3]
        excess = state[habit] - min(max(state[habit], least), most)
        if excess:
            for i in range(len(state)):
                state[i] -= excess * doubt[i, habit] / doubt[habit, habit]
    state[LASTING] += min(state[LOOSE], 0.0)
    state[LOOSE] = max(state[LOOSE], 0.0)


@compiled
def _move(state: Array, is_cleaned: bool, fade: float, step: Array) -> None:
    """A day's change of `state`. `step` gets the derivatives of the three that change."""
    step[:] = 0.0
    loose, share = state[LOOSE], state[SHARE]
    if is_cleaned:
        step[LOOSE, LOOSE], step[LOOSE, LEFT] = state[LEFT], loose
        state[LOOSE] *= state[LEFT]
    else:
        thickness = loose + THIN
        growth = min(np.exp(state[USUAL] + state[SPELL]) * thickness ** state[QUICKENING], 1.0)
        hardened = state[HARDENING] * loose + share * growth
        step[LOOSE, LOOSE] = growth * state[QUICKENING] / thickness
        step[LOOSE, SPELL] = step[LOOSE, USUAL] = growth
        step[LOOSE, QUICKENING] = growth * np.log(thickness)
        step[LASTING, LOOSE] = state[HARDENING]
        step[LASTING, HARDENING], step[LASTING, SHARE] = loose, growth
        for i in range(len(state)):
            step[LASTING, i] += share * step[LOOSE, i]
            step[LOOSE, i] -= step[LASTING, i]
        step[LOOSE, LOOSE] += 1
        state[LOOSE] += growth - hardened
        state[LASTING] += hardened
    step[LASTING, LASTING], step[SPELL, SPELL] = 1.0, fade
    state[SPELL] *= fade


@compiled
def _carry(doubt: Array, step: Array) -> None:
    """doubt = J doubt J', where J is the identity with `step` for its first rows."""
    rows, size = step.shape
    half = np.zeros((rows, size))
    for i in range(rows):
        for k in range(size):
            for j in range(size):
                half[i, j] += step[i, k] * doubt[k, j]
    for i in range(rows):
        for j in range(size):
            doubt[i, j] = doubt[j, i] = half[i, j]
    for i in range(rows):
        for j in range(i + 1):
            both = 0.0
            for k in range(size):
                both += half[i, k] * step[j, k]
            doubt[i, j] = doubt[j, i] = both
