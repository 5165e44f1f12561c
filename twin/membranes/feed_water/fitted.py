"""The feed water as fitted."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta

from twin.stats.arrays import Array
from twin.stats.estimate import Estimate
from twin.stats.weibull import Weibull


@dataclass(frozen=True)
class Bloom:
    """A period of severe feed water, first and last day. `origin` is detected or recorded."""

    started: date
    ended: date
    kappa: float
    origin: str = "detected"

    @property
    def days(self) -> int:
        return (self.ended - self.started).days + 1


@dataclass(frozen=True, eq=False)
class FittedFeed:
    """The severity that the trains share, by day from `first_day`; NaN where no train tells.

    `kappa` is the mean of the trains' own, `by_train`, shaped (trains, days). `regime` is the
    fitted model: kappa_low, the blooms and their decay. `parameters` holds beta, kappa_low and
    kappa_high; `weibulls` kappa_low, kappa_high, bloom_start_day and bloom_days.
    """

    first_day: date
    kappa: Array
    smooth: Array
    regime: Array
    by_train: Array
    blooms: tuple[Bloom, ...]
    parameters: Mapping[str, Estimate]
    weibulls: Mapping[str, Weibull]

    @property
    def last_day(self) -> date:
        return self.first_day + timedelta(days=len(self.kappa) - 1)
