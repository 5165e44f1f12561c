"""Balances of flow, salt and pressure, which give what is not metered and check what is.

They hold for a train in steady operation with no recycle. Salinity may be in any one unit.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from twin.stats.arrays import Array


class Sum(NamedTuple):
    """One named quantity is the sum of others. With one part, the two are the same thing."""

    total: str
    parts: tuple[str, ...]


def derive(known: Mapping[str, Array], sums: Sequence[Sum]) -> dict[str, Array]:
    """Add every quantity that the sums determine. What is known is never changed."""
    found, size = dict(known), -1
    while size < len(found):
        size = len(found)
        for total, parts in sums:
            absent = [name for name in (total, *parts) if name not in found]
            if len(absent) == 1:
                rest = sum(found[name] for name in parts if name in found)
                found[absent[0]] = np.asarray(rest if absent == [total] else found[total] - rest)
    return found


def by_the_others(meters: Mapping[str, Array], sums: Sequence[Sum]) -> dict[str, Array]:
    """For each meter that is redundant, what the other meters say that it should read."""
    expected = {}
    for name in meters:
        found = derive({other: meters[other] for other in meters if other != name}, sums)
        if name in found:
            expected[name] = found[name]
    return expected


def concentrate_salinity(feed: Array | float, permeate: Array | float, recovery: Array) -> Array:
    """From Qf Cf = Qp Cp + Qc Cc, for a recovery between 0 and 1."""
    return (feed - recovery * permeate) / (1 - recovery)


def feed_salinity(concentrate: Array | float, permeate: Array | float, recovery: Array) -> Array:
    """From Qf Cf = Qp Cp + Qc Cc."""
    return recovery * permeate + (1 - recovery) * concentrate


def share_in_mixture(mixture: Array, one: Array | float, other: Array | float) -> Array:
    """The share of a mixture that is of salinity `one`; NaN unless it is between 0 and 1.

    A feed is a mixture of its permeate and its concentrate, so this also gives a recovery.
    """
    with np.errstate(all="ignore"):
        return fraction((mixture - other) / (np.asarray(one) - other))


def fraction(share: Array) -> Array:
    return np.where((share > 0) & (share < 1), share, np.nan)
