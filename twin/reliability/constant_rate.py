"""Two tests of the model's main assumption: that a running unit fails at a constant rate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from twin.reliability.design import Floats
from twin.reliability.history import UnitHistory
from twin.reliability.timeline import UnitState

MIN_FAILURES = 8
SIGNIFICANCE = 0.01
_SHORTEST_DAYS = 1 / 24  # a unit that fails on starting has run for no time, which has no logarithm
_SHAPES = (0.05, 50.0)


@dataclass(frozen=True)
class ConstantRateTest:
    """A statistic, and the chance of one so extreme at a constant rate. NaN with too few data."""

    value: float = math.nan
    p: float = math.nan

    @property
    def rejects(self) -> bool:
        return self.p < SIGNIFICANCE


def trend(units: Sequence[UnitHistory]) -> ConstantRateTest:
    """Laplace's test, pooled over units, each on the clock of its own running time."""
    lead = variance = 0.0
    for unit in units:
        failures, total = _running_clock(unit)
        lead += float(np.sum(failures - total / 2))
        variance += len(failures) * total**2 / 12
    if sum(len(unit.failed) for unit in units) < MIN_FAILURES or variance == 0:
        return ConstantRateTest()
    score = lead / math.sqrt(variance)
    return ConstantRateTest(score, math.erfc(abs(score) / math.sqrt(2)))


def shape(units: Sequence[UnitHistory]) -> ConstantRateTest:
    """Weibull shape of the running time from each repair to the next failure.

    The run up to a unit's first failure is left out, as its start is not on record.
    """
    complete, censored = [], []
    for unit in units:
        failures, total = _running_clock(unit)
        complete.append(np.diff(failures))
        censored.append(total - failures[-1:])
    return weibull_shape(np.concatenate(complete), np.concatenate(censored))


def weibull_shape(complete: Floats, censored: Floats) -> ConstantRateTest:
    """The maximum-likelihood shape, and the likelihood-ratio test of it against 1."""
    count = len(complete)
    if count < MIN_FAILURES:
        return ConstantRateTest()
    logs = np.log(np.maximum(np.concatenate([complete, censored]), _SHORTEST_DAYS))

    def misfit(k: float) -> float:  # minus the log-likelihood, at the best scale for shape k
        spread = special.logsumexp(k * logs)
        return float(count * (spread - math.log(k)) - k * logs[:count].sum())

    best = optimize.minimize_scalar(misfit, bounds=_SHAPES, method="bounded")
    return ConstantRateTest(
        float(best.x), float(special.chdtrc(1, max(2 * (misfit(1.0) - best.fun), 0)))
    )


def _running_clock(unit: UnitHistory) -> tuple[Floats, float]:
    days = unit.timeline.days_before(np.append(unit.failed, np.inf), [UnitState.RUNNING])
    return days[:-1], float(days[-1])
