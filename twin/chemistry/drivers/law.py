"""The law of a stage's growth, as a multiple of its mean on record.

    factor = exp(scale + b w + c j + d t) * (1 + (max(w - onset, 0) / width) ** power)

w, j and t are the logarithm of concentration at the wall, that of flux, and the temperature, each
less its mean on record. The second term is scale, which starts at an onset; it has no part unless
the record shows one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from twin.stats.arrays import Array


class Stress(NamedTuple):
    """What a stage is exposed to. Concentration is in uS/cm, as if those added up."""

    log_wall: ArrayLike
    log_flux: ArrayLike
    temperature_c: ArrayLike


class GrowthLaw(NamedTuple):
    """Each parameter is an array of draws. `centre` is in the order of `Stress`."""

    centre: Array
    scale: Array
    wall: Array
    flux: Array
    temperature: Array
    onset: Array
    width: Array
    power: Array

    def factor(self, stress: Stress) -> Array:
        """Shaped (..., draws). With no temperature, the record's mean is taken."""
        w, j, t = (
            np.nan_to_num(np.asarray(value, float) - centre)[..., None]
            for value, centre in zip(stress, self.centre, strict=True)
        )
        smooth = self.scale + self.wall * w + self.flux * j + self.temperature * t
        return np.exp(smooth + past_onset(w, self.onset, self.width, self.power))


def past_onset(w: Array, onset: Array, width: Array, power: Array) -> Array:
    """The logarithm of the second term."""
    return np.log1p((np.maximum(w - onset, 0) / width) ** power)
