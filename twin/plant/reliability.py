"""Settings for subsystems, RAMD and the plant's yearly indicators."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator

from twin.plant.base import Mistake, Name, Settings, name_key
from twin.plant.signals import as_list

# The limits of twin.reliability.design, which settings may not import.
MAX_UNITS = 500
MAX_RATE_PER_DAY = 1_000_000


class SubsystemSettings(Settings):
    """Like units with given rates, or named assets whose history gives the rates."""

    name: Name
    units: int | None = Field(default=None, ge=1, le=MAX_UNITS)
    failures_per_day: float | None = Field(default=None, ge=0, le=MAX_RATE_PER_DAY)
    # With `assets`, this stands in until a repair has been seen.
    repairs_per_day: float | None = Field(default=None, gt=0, le=MAX_RATE_PER_DAY)
    assets: Annotated[tuple[Name, ...], BeforeValidator(as_list), Field(max_length=MAX_UNITS)] = ()
    required: int | None = Field(default=None, ge=1)
    standby: Literal["hot", "cold"] = "hot"
    crews: int = Field(default=1, ge=1, le=MAX_UNITS)
    runs_short: bool = False
    capacity_loss_per_unit: float | None = Field(default=None, ge=0, le=1)

    @classmethod
    def cross_check(cls, raw: dict[str, Any]) -> Iterator[Mistake]:
        given = {key: value for key, value in raw.items() if value is not None}
        assets = [name_key(str(asset)) for asset in as_list(given.get("assets", []))]
        if assets:
            if "failures_per_day" in given:
                yield ("failures_per_day",), "is measured from the assets. Give one or the other."
            if given.get("units", len(assets)) != len(assets):
                yield ("units",), f"differs from the {len(assets)} assets listed. Leave it out."
            if twice := [asset for asset in assets if assets.count(asset) > 1]:
                yield ("assets",), f'lists "{twice[0]}" twice. List each unit once.'
        else:
            for key in ("units", "failures_per_day", "repairs_per_day"):
                if key not in given:
                    yield (key,), "missing. Add it, or list `assets` to measure the rates."
        installed, required = _number(len(assets) or given.get("units")), given.get("required")
        if 0 < installed < _number(required):
            fix = "Lower it, or add units."
            yield ("required",), f"is {required}, but only {installed:g} are installed. {fix}"

    @property
    def installed(self) -> int:
        return self.units or len(self.assets)


class Ramd(Settings):
    while_down: Literal["independent", "frozen"] = "independent"
    revenue_per_day: float | None = Field(default=None, ge=0)
    partial_repair_cost_per_day: float = Field(default=0, ge=0)
    full_repair_cost_per_day: float = Field(default=0, ge=0)
    same_day_repair_hours: float = Field(default=8, gt=0, le=24)  # if none are booked
    baseline_year: int | None = Field(default=None, ge=1900, le=2200)
    failure_labour_target_percent: float = Field(default=25, ge=0, le=100)
    failure_labour_days_per_point: float = Field(default=0.5, ge=0)
    replacement_target_percent: float = Field(default=11.5, ge=0, le=100)
    replacement_days_per_point: float = Field(default=5.4, ge=0)
    grid_failures_per_unit_year: tuple[float, float] = (2, 6)
    grid_downtime_hours: tuple[float, float] = (8, 24)

    @field_validator("grid_failures_per_unit_year", "grid_downtime_hours", mode="before")
    @classmethod
    def _low_then_high(cls, lines: Any) -> Any:
        if len(as_list(lines)) != 2 or not 0 < _number(lines[0]) <= _number(lines[1]):
            raise ValueError("must be two numbers above 0, the lower first, such as [2, 6].")
        return lines


def _number(value: Any) -> float:
    """A value as typed, for comparing; 0 if it is no number, which its own key reports."""
    try:
        return float(value)
    except (TypeError, ValueError):
        return 0.0
