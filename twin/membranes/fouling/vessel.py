"""The wear of the elements in one pressure vessel (van Rooij 2022, section 6.1).

Wear is an element's pressure drop as a multiple of a new one's: 1 when new, and never less.
Arrays of wear have the sockets, lead first, on their last axis; other axes broadcast.
"""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from twin.membranes.layout import Layout
from twin.stats.arrays import Array

SALT_REJECTION = 0.998
WEAR_AFTER_C3 = 1.1
NEWTON_STEPS = 30
MOST_WEAR = 1e4  # growth is faster than linear, and would overflow if never cleaned


def socket_shares(recovery: ArrayLike, elements: int) -> Array:
    """Each socket's share of the clean NPD, shaped (..., elements), for a recovery in (0, 1)."""
    wanted = np.asarray(recovery, dtype=float)[..., None]
    if not ((wanted > 0) & (wanted < 1)).all():
        raise ValueError("recovery must lie between 0 and 1")
    ahead = SALT_REJECTION * np.arange(elements)
    lead = -np.expm1(np.log1p(-wanted) / elements)  # too little: as if every element took as much
    for _ in range(NEWTON_STEPS):
        each = lead / (1 + ahead * lead)
        passed = (1 - each).prod(axis=-1, keepdims=True)
        slope = passed * ((each / lead) ** 2 / (1 - each)).sum(axis=-1, keepdims=True)
        step = (passed - 1 + wanted) / slope
        if np.abs(step).max(initial=0) < 1e-13:
            break
        lead = lead + step
    return each / each.sum(axis=-1, keepdims=True)


def growth(wear: Array, alpha: ArrayLike, gamma: ArrayLike, recovery: ArrayLike) -> Array:
    """Each element's daily growth in wear per unit of kappa. In standby, recovery is 0."""
    sockets = wear.shape[-1]
    trailing = (wear.reshape(-1, sockets) @ _mean_behind(sockets)).reshape(wear.shape)
    trailing[..., -1] = 1
    pull = (np.asarray(gamma) * np.asarray(recovery))[..., None]
    return np.asarray(alpha)[..., None] ** np.arange(sockets) * trailing**pull


@cache
def _mean_behind(sockets: int) -> Array:
    """Each column weighs the elements behind that socket."""
    behind = np.tri(sockets, k=-1)
    return behind / np.maximum(behind.sum(axis=0), 1)


def grow_to(
    wear: Array,
    mean_wear: Array | float,
    shares: Array,
    alpha: ArrayLike,
    gamma: ArrayLike,
    recovery: float,
    steps: int = 1,
) -> tuple[Array, Array]:
    """Foul the vessel until its NPD is `mean_wear` times the clean NPD; also give kappa's total.

    Where the elements end up depends on how far the NPD rose, not on how fast, so a few
    midpoint steps stand for any number of days.
    """
    total = np.zeros(wear.shape[:-1])
    for left in range(steps, 0, -1):
        rise = (mean_wear - wear @ shares) / left
        rate = growth(wear, alpha, gamma, recovery)
        halfway = np.maximum(wear + rate * (rise / 2 / (rate @ shares))[..., None], 1)
        rate = growth(halfway, alpha, gamma, recovery)
        kappa = rise / (rate @ shares)
        wear = np.maximum(wear + rate * kappa[..., None], 1)
        total = total + kappa
    return wear, total


def clean(wear: Array, delta: ArrayLike) -> Array:
    """Remove the share `delta` of every element's wear."""
    return wear - np.asarray(delta)[..., None] * (wear - 1)


def permute(values: Array, layout: Layout, new: float = 1.0) -> Array:
    """Move the elements' wear, or ages, by a layout; new elements get the value `new`."""
    moved = values[..., [source or 0 for source in layout]]
    moved[..., [source is None for source in layout]] = new
    return moved


def lead_to_tail(values: Array, returned: float | None = WEAR_AFTER_C3) -> Array:
    """A C3: the lead element returns at the tail with the value `returned`, or with its own."""
    moved = np.roll(values, -1, axis=-1)
    if returned is not None:
        moved[..., -1] = returned
    return moved
