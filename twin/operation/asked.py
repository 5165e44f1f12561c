"""What a user may change of a train, and the range of each change."""

import math
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, NamedTuple

from twin.errors import SettingsError
from twin.physics.sheets import DataSheet

AFTER = ("cleaning", "replacement")


class Range(NamedTuple):
    words: str
    least: float
    most: float
    unit: str


RANGES = {
    "permeate_m3h": Range("permeate flow", 0.001, 1e6, "m3/h"),
    "recovery": Range("recovery", 1, 99, "%"),
    "feed_pressure_bar": Range("feed pressure", 0.1, 150, "bar"),
    "temperature_c": Range("temperature", 0, 50, "degC"),
    "feed_conductivity_us_cm": Range("feed conductivity", 0.1, 250_000, "uS/cm"),
    "recycle_m3h": Range("recycle flow", 0, 1e6, "m3/h"),
    "ph": Range("pH", 3, 11.5, ""),
}


class NewElement(NamedTuple):
    name: str
    sheet: DataSheet
    max_bar: float | None = None


@dataclass(frozen=True)
class Asked:
    """None keeps a thing as it is. Of flow, recovery and pressure, any two fix the third; with the
    pressure alone the recovery is kept, and with neither pressure nor flow, the flow.

    `after` and `element` act on `stage`, or else on all stages.
    """

    permeate_m3h: Any = None
    recovery: Any = None
    feed_pressure_bar: Any = None
    temperature_c: Any = None
    feed_conductivity_us_cm: Any = None
    recycle_m3h: Any = None
    ph: Any = None
    after: str | None = None
    stage: int | None = None
    element: NewElement | None = None

    @classmethod
    def checked(cls, **typed: Any) -> "Asked":
        """From what a user typed. A recovery of 75 is 75 %."""
        if unknown := sorted(typed.keys() - {field.name for field in fields(cls)}):
            known = ", ".join(field.name for field in fields(cls))
            raise SettingsError(f"A what-if cannot change {unknown[0]}. Use any of: {known}.")
        given = {name: value for name, value in typed.items() if value is not None}
        for name in given.keys() & RANGES.keys():
            given[name] = number(name, given[name])
        if "after" in given:
            given["after"] = str(given["after"]).strip().lower()
            if given["after"] not in AFTER:
                raise SettingsError(f'after is "{typed["after"]}". Use cleaning or replacement.')
        if {"permeate_m3h", "recovery", "feed_pressure_bar"} <= given.keys():
            raise SettingsError(
                "Any two of the permeate flow, the recovery and the feed pressure fix the third. "
                "Leave one out."
            )
        if "stage" in given and not given.keys() & {"after", "element"}:
            raise SettingsError("A stage is named, but no work on it. Add `after` or `element`.")
        if "element" in given and given.get("after") == "cleaning":
            raise SettingsError("New elements need no cleaning. Ask for one or the other.")
        return cls(**given)


def number(name: str, value: Any) -> float:
    """One of RANGES, as the models take it."""
    words, least, most, unit = RANGES[name]
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise SettingsError(f"The {words} is {value!r}. Give a number.")
    typed = float(value)
    shown = 100 * typed if unit == "%" and typed <= 1 else typed
    if not least <= shown <= most:
        span = f"{least:,.10g} to {most:,.10g} {unit}".rstrip()
        raise SettingsError(f"The {words} is {typed:g}. Give one from {span}.")
    return typed / 100 if unit == "%" and typed > 1 else typed
