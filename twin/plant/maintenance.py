"""Settings for reading maintenance events and blooms."""

import re
from collections.abc import Iterator
from datetime import date
from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from twin.membranes.events.orders import Wording
from twin.membranes.events.vocabulary import ROLES
from twin.plant.base import Mistake, Settings, suggestion
from twin.plant.decisions import Decision as Decision
from twin.plant.decisions import Decisions as Decisions
from twin.plant.signals import as_list


def _expression(text: str) -> str:
    try:
        matches_everything = re.search(text, "") is not None
    except re.error as error:
        raise ValueError(
            f'"{text}" is not a regular expression: {error}. Put a backslash before any of '
            "( ) [ ] + * ? that is meant as it stands."
        ) from None
    if matches_everything:
        raise ValueError(f'"{text}" would match every work order. Give the words to look for.')
    return text


def _word(text: str) -> str:
    if not any(map(str.isalpha, text)):
        raise ValueError(f'"{text}" has no letters. Give a word or a phrase.')
    return text


Patterns = Annotated[
    tuple[Annotated[str, AfterValidator(_expression)], ...], BeforeValidator(as_list)
]
Words = Annotated[tuple[Annotated[str, AfterValidator(_word)], ...], BeforeValidator(as_list)]


class Maintenance(Settings):
    """[maintenance]. Each list of patterns replaces the built-in reading of that action."""

    C1: Patterns | None = None
    C2: Patterns | None = None
    C3: Patterns | None = None
    soak: Patterns | None = None
    permutation: Patterns | None = None
    replacement: Patterns | None = None
    preservation: Patterns | None = None
    ignore: Patterns | None = None
    words: dict[str, Words] = Field(default_factory=dict)  # by role; added to the built-in ones

    @classmethod
    def cross_check(cls, raw: dict[str, Any]) -> Iterator[Mistake]:
        words = raw.get("words")
        for role in words if isinstance(words, dict) else ():
            if role not in ROLES:
                yield ("words", role), f"not a kind of word. {suggestion(role, ROLES)}"

    @property
    def patterns(self) -> dict[str, tuple[str, ...]]:
        return {action: given for action, given in self if isinstance(given, tuple)}

    @property
    def wording(self) -> Wording:
        return Wording(self.patterns, self.words)


class RecordedBloom(Settings):
    started: date
    ended: date

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.ended < self.started:
            raise ValueError(f"it ends on {self.ended}, before it starts. Check the two dates.")
        return self


class FeedWater(Settings):
    """[feed_water]"""

    blooms: tuple[RecordedBloom, ...] = ()

    @model_validator(mode="after")
    def _apart(self) -> Self:
        for (first, last), (following, _) in pairwise(self.bloom_dates):
            if following <= last:
                raise ValueError(f"the blooms of {first} and {following} overlap. Make them one.")
        return self

    @property
    def bloom_dates(self) -> list[tuple[date, date]]:
        return sorted((bloom.started, bloom.ended) for bloom in self.blooms)
