"""Flows add up: a stage's feed is its permeate and its concentrate."""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from twin.guess.results import Levels, Place
from twin.stats.arrays import Array


class FlowBalance(NamedTuple):
    """In m3/h, and NaN where the meters leave a flow open."""

    flows: dict[Place, Array]
    mismatch: Array  # as a share of the largest flow; NaN unless some meter is redundant
    redundant: Array  # how many are

    @property
    def recovery(self) -> Array:
        return self.flows[0, "permeate_flow"] / self.flows[0, "feed_flow"]


@cache
def _terms(stages: int) -> dict[Place, Array]:
    """Each flow as a sum of the unknowns: each stage's permeate, and the last concentrate."""
    unknown = np.arange(1, stages + 2)
    terms = {(0, "feed_flow"): unknown > 0, (0, "permeate_flow"): unknown <= stages}
    terms |= {(n % stages, "concentrate_flow"): unknown > n for n in range(1, stages + 1)}
    terms |= {(n, "permeate_flow"): unknown == n for n in range(1, stages + 1) if stages > 1}
    return {place: row.astype(float) for place, row in terms.items()}


@cache
def _fits(stages: int) -> tuple[Array, np.ndarray, np.ndarray]:
    """For every set of meters: the fit of all flows to them, which it tells, and the surplus."""
    terms = np.array([*_terms(stages).values()])
    metered = np.array([*product((0, 1), repeat=len(terms))])[:, ::-1]
    matrices = metered[:, :, None] * terms
    fits = terms @ np.linalg.pinv(matrices, rtol=1e-9)
    told = np.isclose(fits @ matrices, terms).all(axis=2)
    return fits, told, metered.sum(axis=1) - np.linalg.matrix_rank(matrices)


def balance(at: Levels, stages: int) -> FlowBalance:
    places = [*_terms(stages)]
    levels = np.stack(np.broadcast_arrays(*map(at, places)), axis=-1)
    which = np.isfinite(levels) @ 2 ** np.arange(len(places))
    fits, told, redundant = (each[which] for each in _fits(stages))
    fitted = np.einsum("...ij,...j->...i", fits, np.nan_to_num(levels))
    mismatch = np.nansum(abs(fitted - levels), axis=-1) / np.fmax.reduce(levels, axis=-1)
    flows = dict(zip(places, np.moveaxis(np.where(told, fitted, np.nan), -1, 0), strict=True))
    return FlowBalance(flows, np.where(redundant > 0, mismatch, np.nan), redundant)


def unknowns(meters: dict[Place, float], stages: int, recovery: float) -> Array:
    """Each stage's permeate and the last concentrate. Where the meters are silent, every stage
    recovers the same share."""
    each = 1 - (1 - recovery) ** (1 / stages)
    usual = np.eye(stages, stages + 1) - each * np.triu(np.ones((stages, stages + 1)))
    matrix = np.array([*(_terms(stages)[place] for place in meters), *(1e-3 * usual)])
    return np.linalg.lstsq(matrix, np.r_[[*meters.values()], np.zeros(stages)])[0]
