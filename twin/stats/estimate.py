"""A value with its interval, and what it rests on."""

from dataclasses import dataclass
from typing import Literal

Z90 = 1.6448536269514722

RestsOn = Literal["data", "setting", "default", "assumption"]


@dataclass(frozen=True)
class Estimate:
    """A value with its 90 % interval, and what it rests on: `basis` says it in plain words."""

    value: float
    low: float
    high: float
    basis: str
    rests_on: RestsOn = "data"

    @classmethod
    def normal(
        cls, value: float, sd: float, basis: str, least: float = 0.0, rests_on: RestsOn = "data"
    ) -> "Estimate":
        value = max(float(value), least)
        return cls(
            value, max(value - Z90 * float(sd), least), value + Z90 * float(sd), basis, rests_on
        )

    @property
    def sd(self) -> float:
        return (self.high - self.low) / (2 * Z90)

    @property
    def is_default(self) -> bool:
        return self.rests_on == "default"

    @property
    def is_assumed(self) -> bool:
        return self.rests_on == "assumption"
