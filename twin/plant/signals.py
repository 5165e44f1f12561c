"""The map from a plant's tags to what they measure."""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Self, TypeVar

import numpy as np
from pydantic import BeforeValidator, Field, field_validator, model_validator

from twin.plant.base import Name, Settings, name_key
from twin.plant.units import UNITS, find_unit

Values = TypeVar("Values", float, np.ndarray)


def as_list(value: Any) -> Any:
    """Let a single value stand for a list of one."""
    return value if isinstance(value, list | tuple) else [value]


def state_code(code: Any) -> str:
    """One spelling for a state, whether a historian gives 5, 5.0, "5", true or "Running"."""
    try:
        return f"{float(code):.15g}"
    except (TypeError, ValueError):
        word = name_key(str(code))
        return {"true": "1", "false": "0"}.get(word, word)


class Signal(Settings):
    """A measured quantity: one tag, or the sum of several. Its limits are in its own unit."""

    quantity: ClassVar[str]
    # Beyond these, in the standard unit, a reading cannot be real.
    plausible: ClassVar[tuple[float, float]] = (-float("inf"), float("inf"))

    tag: Annotated[tuple[Name, ...], BeforeValidator(as_list), Field(min_length=1)]
    unit: str
    min: float | None = None
    max: float | None = None
    running_above: float | None = None
    may_be_constant: bool = False

    @field_validator("unit")
    @classmethod
    def _known_unit(cls, unit: str) -> str:
        if name := find_unit(cls.quantity, unit):
            return name
        choices = ", ".join(UNITS[cls.quantity])
        raise ValueError(f'"{unit}" is not a unit of {cls.quantity}. Use one of: {choices}.')

    @model_validator(mode="after")
    def _ordered_range(self) -> Self:
        if self.min is not None and self.max is not None and self.min >= self.max:
            raise ValueError(f"min ({self.min:g}) is not below max ({self.max:g}). Swap them.")
        return self

    @property
    def tags(self) -> tuple[str, ...]:
        return self.tag

    @property
    def standard_unit(self) -> str:
        return next(iter(UNITS[self.quantity]))

    @property
    def valid_range(self) -> tuple[float, float]:
        """The lowest and highest believable value, in the standard unit."""
        low, high = self.plausible
        return (
            low if self.min is None else self.to_standard(self.min),
            high if self.max is None else self.to_standard(self.max),
        )

    def to_standard(self, values: Values) -> Values:
        scale, offset = UNITS[self.quantity][self.unit]
        return values * scale + offset


class Pressure(Signal):
    quantity = "pressure"
    plausible = (-1.1, 150.0)


class PressureDrop(Pressure):
    plausible = (0.0, 20.0)


class Flow(Signal):
    quantity = "flow"
    plausible = (0.0, float("inf"))


class RecycleFlow(Flow):
    """A valve may rightly hold it constant, or shut."""

    may_be_constant: bool = True


class Temperature(Signal):
    quantity = "temperature"
    plausible = (-2.0, 50.0)


class Conductivity(Signal):
    quantity = "conductivity"
    plausible = (0.0, 250_000.0)


class Ph(Signal):
    """It needs no unit, and dosing may rightly hold it constant."""

    quantity = "ph"
    plausible = (3.0, 11.5)

    unit: str = "pH-units"
    may_be_constant: bool = True

    @field_validator("unit", mode="before")
    @classmethod
    def _usual_spellings(cls, unit: Any) -> Any:
        return "pH-units" if name_key(str(unit)) in ("", "-", "ph", "su", "s.u.") else unit


class DissolvedSolids(Signal):
    quantity = "tds"
    plausible = (0.0, 200_000.0)


class OrganicCarbon(Signal):
    quantity = "toc"
    plausible = (0.0, 1000.0)


class Share(Signal):
    quantity = "share"
    plausible = (0.0, 0.99)


class Speed(Signal):
    quantity = "speed"


class Power(Signal):
    quantity = "power"


class Vibration(Signal):
    quantity = "vibration"


Codes = Annotated[tuple[Annotated[str, BeforeValidator(state_code)], ...], BeforeValidator(as_list)]


class State(Settings):
    """A status tag and its codes, as numbers or words. Any other code means stopped."""

    tag: Name
    running: Annotated[Codes, Field(min_length=1)]
    cleaning: Codes = ()
    failed: Codes = ()

    @model_validator(mode="after")
    def _one_meaning_each(self) -> Self:
        codes = [*set(self.running), *set(self.cleaning), *set(self.failed)]
        if twice := sorted({code for code in codes if codes.count(code) > 1}):
            raise ValueError(f"code {twice[0]} has two meanings. List it under one only.")
        return self

    @property
    def tags(self) -> tuple[str, ...]:
        return (self.tag,)

    @property
    def meanings(self) -> dict[str, str]:
        """From a code, as `state_code` spells it, to running, cleaning or failed."""
        return {
            code: meaning
            for meaning in ("running", "cleaning", "failed")
            for code in getattr(self, meaning)
        }


class Signals(Settings):
    """A block whose keys are signals."""

    @property
    def measured(self) -> dict[str, Signal]:
        """The signals that are given, by name, without the state."""
        return {name: value for name, value in self if isinstance(value, Signal)}


def signals_in(settings: Any, key: str = "") -> Iterator[tuple[str, Signal | State]]:
    """Every signal anywhere under a block of settings, with its key."""
    if isinstance(settings, Signal | State):
        yield key.lstrip("."), settings
    elif isinstance(settings, Settings):
        for name, field in type(settings).model_fields.items():
            yield from signals_in(getattr(settings, name), f"{key}.{field.alias or name}")
    elif isinstance(settings, dict):
        for name, value in settings.items():
            yield from signals_in(value, f"{key}.{name}")
    elif isinstance(settings, list | tuple):
        for number, item in enumerate(settings, 1):
            own = getattr(item, "name", None)
            yield from signals_in(item, f'{key}["{own}"]' if own else f"{key}[{number}]")
