"""Failure and repair rates from history, with their exact intervals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from twin.reliability.design import Floats
from twin.reliability.history import UnitHistory
from twin.reliability.timeline import UnitState, side_by_side

TAIL = 0.05


@dataclass(frozen=True)
class RateEvidence:
    """All that a history says about constant rates."""

    failures: int
    running_days: float
    repairs: int
    repair_days: float
    assumed_repairs: int = 0  # those of `repairs` whose length was assumed

    @property
    def repairs_measured(self) -> bool:
        return self.repairs_per_day is not None and self.assumed_repairs < self.repairs

    @property
    def open_repairs(self) -> int:
        return self.failures - self.repairs

    @property
    def failures_per_day(self) -> float:
        return self.failures / self.running_days

    @property
    def repairs_per_day(self) -> float | None:
        """None until a repair has been seen to end. Open repairs add their time only."""
        return self.repairs / self.repair_days if self.repairs and self.repair_days else None

    def failure_interval(self) -> tuple[float, float]:
        """Garwood's exact 90 % interval for a Poisson rate."""
        low = gamma_quantile(self.failures, TAIL)
        high = gamma_quantile(self.failures + 1, 1 - TAIL)
        return float(low / self.running_days), float(high / self.running_days)

    def repair_interval(self) -> tuple[float, float]:
        """The chi-squared 90 % interval: exact, or on the safe side if a repair is open."""
        if not self.repairs_measured:
            return math.nan, math.nan
        low = gamma_quantile(self.repairs, TAIL)
        high = gamma_quantile(self.repairs + (self.open_repairs > 0), 1 - TAIL)
        return float(low / self.repair_days), float(high / self.repair_days)


def gather(units: Sequence[UnitHistory], required: int, standby: str, crews: int) -> RateEvidence:
    """Pool the histories of a subsystem's units."""
    edges, states = side_by_side([unit.timeline for unit in units])
    lengths, running = np.diff(edges), states == UnitState.RUNNING
    at_risk = running.sum(axis=0)
    if standby == "cold":  # where nothing says which units ran, only the required ones did
        seen_running = running[[not unit.running_assumed for unit in units]].sum(axis=0)
        at_risk = np.maximum(seen_running, np.minimum(at_risk, required))
    # The model queues failed units for a crew, so counting their wait here would count it twice.
    in_repair = np.minimum((states == UnitState.FAILED).sum(axis=0), crews)
    return RateEvidence(
        failures=sum(len(unit.failed) for unit in units),
        running_days=float(lengths @ at_risk),
        repairs=sum(int(np.isfinite(unit.repaired).sum()) for unit in units),
        repair_days=float(lengths @ in_repair),
        assumed_repairs=sum(unit.assumed_repairs for unit in units),
    )


def gamma_quantile(shape: int, quantile: float | Floats) -> Floats:
    return np.asarray(special.gammaincinv(shape, quantile) if shape else np.zeros_like(quantile))
