"""cleanings.toml: a person's word on what was done to the membranes."""

from datetime import date
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from twin.membranes.actions import ACTIONS, CLEANINGS
from twin.membranes.events.record import Chemistry
from twin.plant.base import Name, Settings, name_key


def _one_of(names: list[str]) -> AfterValidator:
    def listed(given: str) -> str:
        for name in names:
            if name_key(name) == name_key(given):
                return name
        raise ValueError(f'"{given}" is not one of: {", ".join(names)}.')

    return AfterValidator(listed)


def _lowered(given: Any) -> Any:
    return given.strip().lower() if isinstance(given, str) else given


class Decision(Settings):
    """A person's word on one detected cleaning."""

    train: Annotated[Name, BeforeValidator(str)]
    day: date
    decision: Annotated[Literal["confirm", "dismiss"], BeforeValidator(_lowered)]
    action: Annotated[str, _one_of([*CLEANINGS])] | None = None
    note: str = ""


class LoggedWork(Settings):
    """Work that has no work order. With no `stage`, it was done on all."""

    train: Annotated[Name, BeforeValidator(str)]
    day: date
    action: Annotated[str, _one_of([*ACTIONS])]
    stage: int | None = Field(default=None, ge=1)
    chemistry: Annotated[Chemistry, BeforeValidator(_lowered)] | None = None
    layout: Annotated[Name, BeforeValidator(str)] | None = None
    note: str = ""
    recipe: Annotated[Name, BeforeValidator(str), Field(max_length=80)] | None = None


class Decisions(Settings):
    """cleanings.toml"""

    cleanings: tuple[Decision, ...] = ()
    work: tuple[LoggedWork, ...] = ()
