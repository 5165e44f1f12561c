"""The compiled loops that solve a train forwards. Every root is kept within a bracket.

Near osmotic equilibrium the tail makes almost nothing, and a bare secant step would fly off.
A case is a row of `cases` and a row for each stage in `stages`; the names below index them.
"""

from typing import Any

import numpy as np

from twin.physics.march import MOST_RECOVERY, element, share_drop
from twin.stats.arrays import Array
from twin.stats.compiled import compiled

PERMEATE, FEED_BAR, RECOVERY, RECYCLE, FEED_TDS, WARMTH, EXPONENT = range(
    7
)  # one of the first 2 is NaN
A, B, FRICTION, PERMEATE_BAR, LIFT = range(5)  # the drop is FRICTION (Qf + Qc)^exponent
FLUX, NET_BAR, WALL_TDS = range(3)  # what is found of each element
CEILING_BAR = 400.0
TOLERANCE = 1e-5  # of the permeate flow
MOST_TRIALS = 60
FAST_TRIALS = 12  # after these, only halving


@compiled
def solve(
    cases: Array, stages: Array, counts: Array, as_flux: Array, terms: Any
) -> tuple[Array, Array]:
    """By case: its permeate flow, feed pressure and the membranes' feed salinity; its elements.

    NaN where an input is, or where there is no root.
    """
    found = np.full((len(cases), 3), np.nan)
    elements = np.full((len(cases), len(counts), 3, counts.max()), np.nan)
    for i in range(len(cases)):
        case = cases[i]
        given = case[FEED_BAR] if np.isnan(case[PERMEATE]) else case[PERMEATE]
        if np.isfinite(given + case[RECOVERY:].sum() + stages[i].sum()):
            _solve_case(case, stages[i], counts, as_flux, terms, elements[i], found[i])
    return found, elements


@compiled
def _solve_case(
    case: Array,
    stages: Array,
    counts: Array,
    as_flux: Array,
    terms: Any,
    elements: Array,
    found: Array,
) -> None:
    """Find the feed pressure or the permeate flow, whichever is open, by a guarded secant."""
    permeate, feed_bar, recovery, recycle, fresh_tds, warmth, exponent = case
    seeks_pressure = np.isnan(feed_bar)
    per_bar = 0.0  # of fresh water, in m3/h
    for s in range(len(counts)):
        per_bar += stages[s, A] * counts[s] / as_flux[s]
        for i in range(counts[s]):
            elements[s, FLUX, i] = 0.0
    opposed = stages[0, PERMEATE_BAR] + 0.75e-3 * fresh_tds * (1 + 1 / (1 - recovery)) / 2
    ceiling = CEILING_BAR if seeks_pressure else CEILING_BAR * per_bar
    x = opposed + permeate / per_bar if seeks_pressure else per_bar * max(feed_bar - opposed, 0.1)
    x = min(max(x, 1e-4 * ceiling), ceiling / 2)
    slope, passage = per_bar / 2 if seeks_pressure else 1.5, 0.0

    for _ in range(MOST_TRIALS):  # the recycle's salinity depends on the salt that passes
        low, high, last_x, last_error = 0.0, ceiling, np.nan, np.nan
        for trial in range(MOST_TRIALS + 1):
            if trial == MOST_TRIALS:
                return
            permeate, feed_bar = (permeate, x) if seeks_pressure else (x, feed_bar)
            fresh = permeate / recovery
            returned = recycle / (fresh - permeate)
            tds = fresh * fresh_tds * (1 + returned)
            tds /= fresh + recycle + returned * permeate * passage
            flow, salt, bar = fresh + recycle, (fresh + recycle) * tds, feed_bar
            for s in range(len(counts)):
                bar += stages[s, LIFT]
                flow, salt, drop = _stage(
                    flow, salt, bar, stages[s], counts[s], as_flux[s], exponent, warmth, terms,
                    elements[s],
                )  # fmt: skip
                bar -= drop
            made = fresh + recycle - flow
            error = made - permeate if seeks_pressure else permeate - made
            if abs(error) < TOLERANCE * permeate:
                break
            low, high = (x, high) if error < 0 else (low, x)
            if (error - last_error) / (x - last_x) > 0:
                slope = (error - last_error) / (x - last_x)
            last_x, last_error, x = x, error, x - error / slope
            if trial >= FAST_TRIALS or not low < x < min(high, 3 * last_x):
                x = min((low + high) / 2, 3 * last_x)
        before, passage = passage, ((fresh + recycle) * tds - salt) / made / max(tds, 1e-12)
        if abs(passage - before) * returned * permeate < TOLERANCE * (fresh + recycle):
            found[0], found[1], found[2] = permeate, feed_bar, tds
            return


@compiled
def _stage(
    feed: float,
    feed_salt: float,
    feed_bar: float,
    stage: Array,
    count: int,
    as_flux: float,
    exponent: float,
    warmth: float,
    terms: Any,
    elements: Array,
) -> tuple[float, float, float]:
    """The concentrate's flow and salt, and the drop. `elements` holds a guess, then the answer."""
    a, b, friction, permeate_bar, _ = stage
    flux, net_bar = elements[FLUX, :count], elements[NET_BAR, :count]
    flow, salt, drop = max(feed * as_flux - flux.sum(), 0.0), 0.0, 0.0
    for _ in range(MOST_TRIALS):  # the drop depends on the flow that is left
        drop = friction * (feed + flow / as_flux) ** exponent
        share_drop(feed * as_flux, feed_bar - permeate_bar, drop, flux, net_bar)
        flow, salt, change = feed * as_flux, feed_salt * as_flux, 0.0
        for i in range(count):
            j, wall = _flux(flux[i], flow, salt / flow, net_bar[i], a, b, warmth, terms)
            change += abs(j - flux[i])
            flux[i], elements[WALL_TDS, i] = j, wall
            flow, salt = flow - j, salt - j * wall * b / (j + b)
        if change <= TOLERANCE * (feed * as_flux - flow):
            break
    return flow / as_flux, salt / as_flux, drop


@compiled
def _flux(
    j: float, flow: float, tds: float, bar: float, a: float, b: float, warmth: float, terms: Any
) -> tuple[float, float]:
    """One element's flux and its wall's salinity, by Newton's method from the guess `j`."""
    low, high, wall = 0.0, min(a * bar, MOST_RECOVERY * flow), tds
    if high <= 0:
        return 0.0, wall
    j = min(j, high) if j > 0 else high / 2
    for trial in range(MOST_TRIALS):
        wall, across, per_flux, _ = element(j, flow, tds, b, warmth, terms)
        excess = j - a * (bar - across)
        low, high = (j, high) if excess < 0 else (low, j)
        before, j = j, min(j - excess / (1 + a * per_flux), high)
        if j < low or j <= 0 or trial >= FAST_TRIALS:
            j = (low + high) / 2
        if abs(j - before) < (1e-3 if trial < FAST_TRIALS else 1e-9) * j:  # sweeps polish it
            break
    return j, wall
