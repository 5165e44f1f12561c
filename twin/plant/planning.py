"""Settings for costs and planning."""

from typing import Annotated

from pydantic import Field

from twin.plant.base import Settings

MOST_YEARS = 20
MOST_MEMBERS = 2000


class Costs(Settings):
    """`element` is the price of one; the rest are for one train, once."""

    currency: str = "USD"
    element: float = Field(default=400, ge=0)
    permutation_labour: float = Field(default=18_400, ge=0)
    C1: float = Field(default=400, ge=0)
    C2: float = Field(default=500, ge=0)
    C3: float = Field(default=0, ge=0)  # the off-site cleaning, on top of the labour
    preservation: float = Field(default=0, ge=0)
    energy_per_kwh: float | None = Field(default=None, ge=0)


class DaysOffline(Settings):
    C1: float = Field(default=0.25, ge=0, le=14)
    C2: float = Field(default=1.25, ge=0, le=14)
    permutation: float = Field(default=14, ge=0, le=90)


class Planning(Settings):
    horizon_years: int = Field(default=5, ge=1, le=MOST_YEARS)
    members: int = Field(default=200, ge=20, le=MOST_MEMBERS)
    max_risk: float = Field(default=0.1, ge=0, le=1)
    max_cleanings_per_year: int = Field(default=3, ge=0, le=26)
    permutation_months: tuple[Annotated[int, Field(ge=1, le=12)], ...] = (11, 12, 1, 2, 3)
    days_offline: DaysOffline = DaysOffline()
    plan_per_train: bool = True
