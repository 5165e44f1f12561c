"""cleanings.toml: a person's word on what was done to the membranes."""

from datetime import date
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from twin.plant.base import Name, Settings


def _in_case(change: Any) -> BeforeValidator:
    return BeforeValidator(lambda given: change(given.strip()) if isinstance(given, str) else given)


class Decision(Settings):
    """A person's word on one detected cleaning."""

    train: Annotated[Name, BeforeValidator(str)]
    day: date
    decision: Annotated[Literal["confirm", "dismiss"], _in_case(str.lower)]
    action: Annotated[Literal["C1", "C2"], _in_case(str.upper)] | None = None
    note: str = ""


class Decisions(Settings):
    """cleanings.toml"""

    cleanings: tuple[Decision, ...] = ()
