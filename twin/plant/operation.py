"""Elements' data sheets, how trains feed each other, and the design guides."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from twin.physics.water import SODIUM_CHLORIDE
from twin.plant.base import Name, Settings
from twin.plant.signals import as_list


def as_share(value: Any) -> Any:
    """75 is 75 %: no share here can be above 1."""
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return value / 100 if is_number and 1 < value <= 100 else value


Share = Annotated[float, BeforeValidator(as_share), Field(gt=0, lt=1)]


class Warranty(Settings):
    """What the maker promises of cleaned elements for `years`, against the data sheet."""

    years: float = Field(gt=0, le=30)
    min_flow_share: Annotated[float, BeforeValidator(as_share), Field(gt=0, le=1)] | None = None
    max_salt_passage_ratio: float | None = Field(default=None, ge=1)


class Element(Settings):
    """One element's data sheet: what it makes at the test's conditions, at 25 degC."""

    name: Name
    area_m2: float = Field(gt=0, le=500)
    permeate_m3_d: float = Field(gt=0, le=2000)
    rejection: Share
    test_bar: float = Field(gt=0, le=150)
    test_nacl_mg_l: float = Field(gt=0, le=100_000)
    test_recovery: Annotated[Share, Field(le=0.6)]
    boron_rejection: Share | None = None  # at pH 8
    price: float | None = Field(default=None, ge=0)
    max_bar: float | None = Field(default=None, gt=0)
    warranty: Warranty | None = None

    @field_validator("warranty", mode="before")
    @classmethod
    def _a_number_is_years(cls, warranty: Any) -> Any:
        return {"years": warranty} if isinstance(warranty, int | float) else warranty

    @model_validator(mode="after")
    def _pressure_would_do(self) -> Self:
        mean_g_l = self.test_nacl_mg_l / 1000 / (1 - self.test_recovery)
        if self.test_bar <= (osmotic_bar := SODIUM_CHLORIDE[0] * mean_g_l * 1.2):
            raise ValueError(
                f"test_bar ({self.test_bar:g}) is not above the test water's osmotic pressure at "
                f"the membrane, about {osmotic_bar:.3g} bar. Check the figures and their units."
            )
        return self


class FedBy(Settings):
    """The trains whose permeate, or concentrate, is a train's feed."""

    trains: Annotated[tuple[Name, ...], BeforeValidator(as_list), Field(min_length=1)]
    stream: Literal["permeate", "concentrate"] = "permeate"


class Guides(Settings):
    """Makers' usual limits. A what-if warns of a duty beyond them.

    The flows are an 8-inch vessel's, and are scaled by area for elements of another size.
    """

    max_element_recovery: Share = 0.15
    min_vessel_concentrate_m3h: float = Field(default=3.0, ge=0)
    max_vessel_feed_m3h: float = Field(default=16.0, gt=0)
    max_vessel_dp_bar: float = Field(default=3.5, gt=0)
