"""The type of an array, and what needs NumPy alone: settings import this, and must load quickly."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def runs(flags: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """Each run of true flags, as its first index and the index after its last."""
    padded = np.zeros(len(flags) + 2, bool)
    padded[1:-1] = flags
    edges = (padded[1:] != padded[:-1]).nonzero()[0].tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def carried_forward(values: Array) -> Array:
    """Each NaN as the last value before it, if there is one."""
    return values[np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))]
