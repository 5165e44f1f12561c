"""The state's present rate: simple forecasts, each weighted by how it has done on this stage.

Each simple forecast is a level (the last reading, or a mean of the last few) and a way on from it:
held; at a recent rate that fades, to nothing or to the long-run rate; as in earlier years at this
date; or at the long-run rate with a yearly wave on it.
They are made of the measure with its response to the season taken out, which is then put back.
All the weight starts on holding the level. The band is sized by the blend's own past errors.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from twin.membranes.state import blend_loops as loops
from twin.membranes.state.response import Response
from twin.membranes.state.trace import (
    LEAST_NOISE,
    LONGEST_GAP_DAYS,
    YEAR_DAYS,
    YEARLY_WAVE,
    Indices,
    Trace,
    trace,
)
from twin.stats.arrays import Array
from twin.stats.rolling import fading_sum

FURTHEST_DAYS = YEAR_DAYS
CHECKED_LEADS = np.array([1, 3, 7, 14, 21, 30, 60, 90, 180, 365])

# The rest are judgement, chosen on the real plants of docs/forecasts.md.
LEAST_HORIZON_DAYS, UNPROVEN_DAYS = 30, 90
LEAST_HELD = 0.75  # of past readings, by a 90 % band
LEAST_READINGS = 7
LONGEST_SILENCE_DAYS = LONGEST_GAP_DAYS
WEIGHED_LEADS = slice(1, 6)  # from 3 to 30 days, which is when work is ordered
FADE_DAYS = np.array([20.0, 40.0, 90.0])  # one for each recent rate
RECENT_MEMORY_READINGS, MEMORY_READINGS = 20, 200
FIRST_CHECKS = 7  # after which the other ways together count half as much as holding
UPSET_FADE_DAYS = 7
WANDER_DAYS = 7  # in which the level is first taken to wander as far as a reading's noise
UNSEEN_RATE = 0.002  # a day: an ordinary stage passes a 15 % limit in two or three months
PRIOR_ERRORS = 2  # the weight, in errors, of what a lead takes over from the one before
LARGEST_ERROR = 8  # times the usual: a broken sensor must not widen the band for a year
LARGEST_CHANGE = 3.0  # in logarithms: twentyfold
RELIEF_MARGIN = 4  # twice for being one side's errors, and twice so that it seldom binds


@dataclass(frozen=True, eq=False)
class Forecaster:
    """Forecasts of one measure of one stage from any day of its record, with no more maintenance.

    Days count from the record's first. A forecast from a day uses nothing that came after it.
    By reading: `level` is the blended level, `weights` those of the ways on, and `widths` the
    band's half-width at each of `CHECKED_LEADS`, as a multiple of `_error_scale`. `reliefs` are
    the most that the stage may get better by itself, as a multiple of `_wander`. `horizon_days`
    is how far the whole record bears a forecast out.
    """

    trace: Trace
    response: Response
    worse: int
    worked: Indices
    level: Array
    weights: Array
    widths: Array
    reliefs: Array
    horizon_days: int

    def last_reading(self, origins: ArrayLike) -> Indices:
        """For each origin, its newest reading's place in the trace; -1 before the first."""
        return np.searchsorted(self.trace.days, origins, side="right") - 1

    def can_forecast(self, origins: ArrayLike) -> np.ndarray:
        """Not from too few readings or too old a one, nor after work whose effect is unseen."""
        rows = self.last_reading(origins)
        read = self.trace.days[rows]
        since, until = (np.searchsorted(self.worked, day, side="right") for day in (read, origins))
        fresh = np.asarray(origins) - read <= LONGEST_SILENCE_DAYS
        return (rows >= LEAST_READINGS - 1) & fresh & (since == until)

    def band(self, origins: ArrayLike, ahead: ArrayLike) -> Array:
        """The 5th, 50th and 95th percentile, shaped (3, origins, days ahead). NaN if it cannot."""
        rows, leads = self._leads(origins, ahead)
        ways = _ways_on(self.trace, rows, leads)
        level = self.level[rows, None]
        middle = level + self._change(ways, rows, leads)
        half = _at_leads(self.widths[rows], leads) * _error_scale(self.trace, rows, leads, ways)
        half = np.minimum(half, LARGEST_CHANGE)
        # An error in the rate can halt the fouling, but only noise and wander can undo it.
        relief = _at_leads(self.reliefs[rows], leads) * _wander(self.trace, rows, leads)
        best = np.minimum(middle, level) - relief
        unfaded = self.trace.upset[rows, None] * np.minimum(leads, UPSET_FADE_DAYS) / 2
        worst = middle + np.maximum(half, unfaded)
        edges = np.stack([np.maximum(middle - half, best), middle, worst])
        return self._values(edges, origins, ahead)[:: self.worse]

    def median(self, origins: ArrayLike, ahead: ArrayLike) -> Array:
        rows, leads = self._leads(origins, ahead)
        change = self._change(_ways_on(self.trace, rows, leads), rows, leads)
        return self._values(self.level[rows, None] + change, origins, ahead)

    def _change(self, ways: Array, rows: Indices, leads: Indices) -> Array:
        """Weights are slow to believe an upset, so one goes on at least at its own fading rate."""
        change, upset = _blend(ways, self.weights[rows]), self.trace.upset[rows, None]
        going_on = upset * UPSET_FADE_DAYS * -np.expm1(-leads / UPSET_FADE_DAYS)
        going_on += (self.trace.values[rows] - self.level[rows])[:, None]
        return np.where(upset > 0, np.maximum(change, going_on), change)

    def _leads(self, origins: ArrayLike, ahead: ArrayLike) -> tuple[Indices, Indices]:
        rows = np.maximum(self.last_reading(origins), 0)
        silent = np.clip(np.asarray(origins) - self.trace.days[rows], 0, LONGEST_SILENCE_DAYS)
        return rows, silent[:, None] + np.asarray(ahead)

    def _values(self, logs: Array, origins: ArrayLike, ahead: ArrayLike) -> Array:
        days = np.minimum(origins, len(self.response.wave) - 1)
        logs = logs + self.response.summed[days, None] + self.response.ahead(days, np.array(ahead))
        return np.where(self.can_forecast(origins)[:, None], np.exp(self.worse * logs), np.nan)


def learn(
    values: Array, worse: int, worked: Sequence[int] = (), response: Response | None = None
) -> Forecaster | None:
    """`values` are by day, NaN where unknown; `worked` the days on which logged work began.

    `worse` is +1 if the measure rises as the stage fouls, else -1. None if there is no reading.
    """
    days = np.flatnonzero(np.isfinite(values) & (values > 0))
    if not len(days):
        return None
    work = np.sort(np.array(worked, dtype=np.intp))
    response = response or Response.nil(len(values))
    moved = response.summed[days]
    past = trace(days, worse * np.log(values[days]) - moved, work)

    # Each past forecast is checked at the first reading so far ahead, unless the stage recovered
    # first. That is known, and the error counts, one reading later.
    count, rows = len(days), np.arange(len(days))
    target = np.minimum(np.searchsorted(days, days[:, None] + CHECKED_LEADS), count - 1)
    leads = days[target] - days[:, None]
    checked = (target < count - 1) & (leads <= 1.5 * CHECKED_LEADS + 6)
    checked &= past.run[target] == past.run[:, None]
    leads = np.where(checked, leads, CHECKED_LEADS)
    known = np.where(checked, target + 1, count)
    ways, came = _ways_on(past, rows, leads), past.values[target]

    starts = past.levels[:, :, None] + past.ages[:, :, None] * _rates_now(past)[:, None, :]
    weighed = np.s_[:, WEIGHED_LEADS]
    weights = _weights(starts, ways[weighed], came[weighed], known[weighed].copy())
    level, by_way = np.einsum("rsw,rsw->r", weights, starts), np.einsum("rsw->rw", weights)
    middle = level[:, None] + _blend(ways, by_way)
    came = came + moved[target] - moved[:, None] - response.ahead(days, leads)
    errors = np.abs(middle - came) / _error_scale(past, rows, leads, ways)
    gains = np.maximum(np.minimum(middle, level[:, None]) - came, 0) / _wander(past, rows, leads)
    widths, reliefs = _widths(errors, known, days), _widths(RELIEF_MARGIN * gains, known, days)
    horizon = _horizon_days(past, errors <= widths, known)
    return Forecaster(past, response, worse, work, level, by_way, widths, reliefs, horizon)


def _horizon_days(past: Trace, held: np.ndarray, known: Indices) -> int:
    """No further than the longest run, a third of the record, or the lead before one at which the
    band has lately failed. Beyond three months a lead must also have been checked."""
    days = past.days
    starts = np.flatnonzero(np.diff(past.run, prepend=-1))
    longest = (days[np.append(starts[1:], len(days)) - 1] - days[starts]).max()
    weight = np.where(known < len(days), np.exp((known - len(days)) / MEMORY_READINGS), 0)
    checks = weight.sum(axis=0)
    failed = np.where(
        checks >= FIRST_CHECKS,
        (weight * held).sum(axis=0) < LEAST_HELD * checks,
        CHECKED_LEADS > UNPROVEN_DAYS,
    )
    failed &= CHECKED_LEADS > LEAST_HORIZON_DAYS
    proven = CHECKED_LEADS[failed.argmax() - 1] if failed.any() else FURTHEST_DAYS
    return int(max(min(proven, longest, (days[-1] - days[0]) // 3), LEAST_HORIZON_DAYS))


def _at_leads(by_checked_lead: Array, leads: Indices) -> Array:
    place = np.interp(leads, CHECKED_LEADS, np.arange(len(CHECKED_LEADS)))
    near, far = (
        np.take_along_axis(by_checked_lead, side(place).astype(int), 1)
        for side in (np.floor, np.ceil)
    )
    return near + (far - near) * (place % 1)


def _ways_on(past: Trace, rows: Indices, leads: Indices) -> Array:
    """The change that each way on expects, shaped (rows, leads, ways). The first is to hold."""
    days, leads = past.days[rows], np.array(leads, np.intp, order="C")
    most = int(leads.max(initial=0))
    if days.max(initial=0) + most >= len(past.season) or leads.min(initial=0) < 0:
        raise ValueError("a forecast looks ahead, and by three years at most")
    faded = FADE_DAYS * -np.expm1(-np.arange(most + 1)[:, None] / FADE_DAYS)
    rates = past.recent[rows], past.long_run[rows], past.wave[rows]
    return loops.ways_on(days, leads, *rates, faded, past.season, past.seasoned, YEARLY_WAVE)


def _rates_now(past: Trace) -> Array:
    """The rate at which each way on brings a mean of the last readings up to date."""
    steady, middling = past.long_run, past.recent[:, 1]
    return np.column_stack(
        [0 * steady, past.recent, steady, steady, steady / 2, middling, middling]
    )


def _blend(ways: Array, weights: Array) -> Array:
    return np.clip(np.einsum("rlw,rw->rl", ways, weights), -LARGEST_CHANGE, LARGEST_CHANGE)


def _weights(starts: Array, ways: Array, came: Array, known: Indices) -> Array:
    """By reading, level and way on. A forecast's weight falls as a power of its past error, and
    the power grows with the root of the number of errors, as the evidence does. The last few weeks'
    errors count again, for fouling comes and goes."""
    errors, counts = loops.errors_as_known(starts, ways - came[..., None], known, LEAST_NOISE / 10)
    logs = np.zeros(errors.shape)
    for memory in (RECENT_MEMORY_READINGS, MEMORY_READINGS):
        checks = fading_sum(counts, np.exp(-1 / memory)) / known.shape[1]
        logs -= np.sqrt(checks) * np.log(fading_sum(errors, np.exp(-1 / memory)) + 1e-9)
    weights = np.exp(logs - logs.max(axis=1, keepdims=True)).reshape(starts.shape)
    # Holding counts for as much as all other ways together, and for more until they are checked.
    weights[:, :, 1:] *= (checks / (checks + FIRST_CHECKS) / (ways.shape[-1] - 1))[..., None]
    return weights / np.einsum("rsw->r", weights)[:, None, None]


def _error_scale(past: Trace, rows: Indices, leads: Indices, ways: Array) -> Array:
    """The error to expect before any is seen: wander, and the ways' disagreement."""
    count = ways.shape[-1]  # `var` is slow along so short an axis
    mean, square = np.einsum("rlw->rl", ways) / count, np.einsum("rlw,rlw->rl", ways, ways) / count
    return np.sqrt(_wander(past, rows, leads) ** 2 + square - mean**2)


def _wander(past: Trace, rows: Indices, leads: Indices) -> Array:
    """Noise, a random walk, and a drift that a short record could not yet have shown."""
    drift = UNSEEN_RATE * leads / (1 + (past.days[rows, None] - past.days[0]) / LEAST_HORIZON_DAYS)
    return np.sqrt(past.noise[rows, None] ** 2 * (1 + leads / WANDER_DAYS) + drift**2)


def _widths(errors: Array, known: Indices, days: Indices) -> Array:
    """The size that nine errors in ten stay under, by reading and lead.

    Errors are taken as Laplace, of a scale that n independent ones, summing to S, have shown. The
    next then exceeds S * (10^(1/n) - 1) one time in ten, so the band is wide while n is small.
    Each lead starts from what the one before has shown.
    """
    apart = np.diff(days, prepend=days[0] - 1)
    worths = np.minimum(2 * apart / CHECKED_LEADS[:, None], 1)  # overlaps share their errors
    usual, widths = np.ones(len(days)), []
    for own, arrives, worth in zip(errors.T, known.T, worths, strict=True):
        size = np.minimum(own, LARGEST_ERROR * np.maximum(usual, 1))
        arrived = [np.bincount(arrives, each, len(days) + 1)[:-1] for each in (worth * size, worth)]
        total, count = fading_sum(np.transpose(arrived), np.exp(-1 / MEMORY_READINGS)).T
        total, count = total + PRIOR_ERRORS * usual, count + PRIOR_ERRORS
        widths.append(total * (np.exp(np.log(10) / count) - 1))
        usual = total / count
    return np.column_stack(widths)
