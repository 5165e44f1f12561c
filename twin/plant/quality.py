"""Settings for the water's quality: the permeate's limits, watches, and profiles of vessels."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from twin.plant.base import Name, Settings
from twin.plant.limits import MeasureLimits
from twin.plant.sources import BaseSource
from twin.quality.limits import CONDUCTIVITY, LOG_REMOVAL, TOC_LOG_REMOVAL, Bound, Bounds

LogRemoval = Annotated[float, Field(gt=0, le=6)]


class TrainLimits(MeasureLimits):
    """The permeate has no limit unless one is set. `min_log_removal` is also that of TOC, unless
    this has its own."""

    permeate_conductivity_us_cm: float | None = Field(default=None, gt=0)
    min_log_removal: LogRemoval | None = None
    min_toc_log_removal: LogRemoval | None = None


def permeate_bounds(*blocks: TrainLimits) -> Bounds:
    """Each limit from the first block that sets it."""

    def first(*keys: str) -> float:
        return next(filter(None, (getattr(block, key) for key in keys for block in blocks)), 0)

    bounds = {
        CONDUCTIVITY: Bound(first("permeate_conductivity_us_cm"), "above"),
        LOG_REMOVAL: Bound(first("min_log_removal"), "below"),
        TOC_LOG_REMOVAL: Bound(first("min_toc_log_removal", "min_log_removal"), "below"),
    }
    return {figure: bound for figure, bound in bounds.items() if bound.value}


class WatchSettings(Settings):
    """A historian's tag or a lab's analyte. With `minus`, the difference of two tags."""

    name: Name
    tag: Name
    minus: Name | None = None
    unit: str = ""
    min: float | None = None
    max: float | None = None
    train: Annotated[Name, BeforeValidator(str)] | None = None
    lab: bool = False  # found without this, but then a live historian is asked for it too
    point: Name | None = None  # of the lab's samples
    advice: str = ""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.min is not None and self.max is not None and self.min >= self.max:
            raise ValueError(f"min ({self.min:g}) is not below max ({self.max:g}). Swap them.")
        if self.minus and (self.lab or self.point):
            raise ValueError("minus is for a historian's tags, not a lab's results. Leave it out.")
        return self

    @property
    def historian_tags(self) -> list[str]:
        return [] if self.lab or self.point else list(filter(None, [self.tag, self.minus]))

    @property
    def bounds(self) -> tuple[Bound, ...]:
        low = [] if self.min is None else [Bound(self.min, "below")]
        return (*low, *([] if self.max is None else [Bound(self.max, "above")]))


class ProbingSource(BaseSource):
    COLUMNS = ("train", "date", "stage", "vessel", "conductivity", "unit")

    kind: Literal["probing"]
    path: Name


class Profile(Settings):
    """The permeate conductivity of a stage's vessels, by their names."""

    train: Annotated[Name, BeforeValidator(str)]
    day: date
    stage: int = Field(default=1, ge=1)
    us_cm: dict[Name, Annotated[float, Field(gt=0, le=250_000)]] = Field(min_length=1)


class Profiles(Settings):
    """probing.toml"""

    profiles: tuple[Profile, ...] = ()
