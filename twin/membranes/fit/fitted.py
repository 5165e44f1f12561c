"""A plant's twin as fitted: all that a projection needs, and nothing of how it was found."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

from twin.membranes.feed_water.fitted import FittedFeed
from twin.membranes.fouling.vessel import socket_shares
from twin.stats.arrays import Array
from twin.stats.estimate import Estimate
from twin.stats.weibull import Weibull


@dataclass(frozen=True, eq=False)
class Alternatives:
    """Equally likely versions of a train, each consistent with its record.

    `wear` is (versions, sockets). `severity` rescales kappa, which is only known through alpha
    and gamma, so that every version has fouled as the train did.
    """

    alpha: Array
    gamma: Array
    severity: Array
    wear: Array


@dataclass(frozen=True, eq=False)
class TrainFit:
    """One train at the end of the plant's last day.

    `parameters`: alpha, gamma, beta, kappa_low, kappa_high, clean_npd_bar, delta_C1, delta_C2
    (the mean effects). `deltas` gives the spread between one cleaning and the next.
    `level_sd_bar` is the error of today's true NPD. A day's reading is off by `noise_bar`,
    correlated by `noise_memory` with the day before. `wander` is the standard deviation of a
    month's mean kappa about what the plant's feed water explains, and `recent_surplus` the kappa
    by which the train has lately fouled faster than that.
    """

    name: str
    recovery: float
    wear: Array
    ages_days: Array
    ages_are_lower_bounds: bool
    parameters: Mapping[str, Estimate]
    deltas: Mapping[str, Weibull]
    alternatives: Alternatives
    level_sd_bar: float
    noise_bar: float
    noise_memory: float
    wander: float
    recent_surplus: float = 0.0

    @property
    def elements(self) -> int:
        return len(self.wear)

    @property
    def shares(self) -> Array:
        return socket_shares(self.recovery, self.elements)

    @property
    def clean_npd_bar(self) -> float:
        return self.parameters["clean_npd_bar"].value

    @property
    def npd_bar(self) -> float:
        return self.clean_npd_bar * float(self.wear @ self.shares)


@dataclass(frozen=True, eq=False)
class FittedPlant:
    """One stage of the trains on one feed water: their twins by the train's name, and that feed."""

    trains: Mapping[str, TrainFit]
    feed: FittedFeed
    stage: int = 1
    feed_water: str | None = None

    @property
    def last_day(self) -> date:
        return self.feed.last_day
