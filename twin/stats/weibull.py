"""The two-parameter Weibull distribution."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import gamma as gamma_function

from twin.stats.arrays import Array


@dataclass(frozen=True)
class Weibull:
    scale: float
    shape: float

    @classmethod
    def from_moments(cls, mean: float, sd: float) -> "Weibull":
        def variation(shape: float) -> float:
            return float(gamma_function(1 + 2 / shape) / gamma_function(1 + 1 / shape) ** 2 - 1)

        wanted = np.clip((sd / mean) ** 2, variation(49), variation(0.31))
        shape = brentq(lambda each: variation(each) - wanted, 0.3, 50, xtol=1e-8)
        return cls(float(mean / gamma_function(1 + 1 / shape)), float(shape))

    @property
    def mean(self) -> float:
        return float(self.scale * gamma_function(1 + 1 / self.shape))

    @property
    def sd(self) -> float:
        return float(np.sqrt(self.scale**2 * gamma_function(1 + 2 / self.shape) - self.mean**2))

    def density(self, values: Array) -> Array:
        scaled = np.maximum(values, 1e-12) / self.scale
        return self.shape / self.scale * scaled ** (self.shape - 1) * np.exp(-(scaled**self.shape))

    def sample(self, rng: np.random.Generator, size: int | tuple[int, ...]) -> Array:
        return self.scale * rng.weibull(self.shape, size)
