"""What all settings share: no unknown keys, and every mistake reported at once."""

from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from functools import lru_cache
from typing import Annotated, Any, Literal, Self, get_args, get_origin

from pydantic import (
    BaseModel,
    ConfigDict,
    ModelWrapValidatorHandler,
    StringConstraints,
    ValidationError,
    model_validator,
)
from pydantic_core import InitErrorDetails, PydanticCustomError

Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
Mistake = tuple[tuple[str | int, ...], str]  # the key's path within a block, and what to do


@lru_cache(4096)
def name_key(text: str) -> str:
    """The form in which names and tags are compared: blind to case and stray spaces."""
    return " ".join(text.split()).casefold()


def suggestion(word: str, known: Iterable[str]) -> str:
    """Name the nearest known word, or else list the first few."""
    by_key = {name_key(each): each for each in known}
    if close := get_close_matches(name_key(word), by_key, n=1):
        return f'Did you mean "{by_key[close[0]]}"?'
    names = list(by_key.values())
    if not names:
        return "There are none to choose from."
    return f"Use one of: {', '.join(names[:20])}{', ...' if len(names) > 20 else '.'}"


def _as_listed(value: Any, annotation: Any) -> Any:
    """One of a key's listed words, if `value` is that word in another letter case."""
    if not isinstance(value, str):
        return value
    choices = [each for each in (annotation, *get_args(annotation)) if get_origin(each) is Literal]
    words = [word for choice in choices for word in get_args(choice)]
    return next((word for word in words if name_key(str(word)) == name_key(value)), value)


class Settings(BaseModel):
    """One block of a settings file."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    @classmethod
    def cross_check(cls, raw: dict[str, Any]) -> Iterator[Mistake]:
        """Yield mistakes that span keys. `raw` is as typed, so any value may be of any type.

        Unlike an "after" validator this runs even when a single key is wrong.
        """
        yield from ()

    @model_validator(mode="wrap")
    @classmethod
    def _gather_mistakes(cls, raw: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        if not isinstance(raw, dict):
            return validate(raw)
        keys = {field.alias or name: field.annotation for name, field in cls.model_fields.items()}
        raw = {key: _as_listed(value, keys.get(key)) for key, value in raw.items()}
        mistakes: list[Mistake] = [
            ((key,), f"unknown key. {suggestion(str(key), keys)}") for key in raw if key not in keys
        ]
        mistakes += cls.cross_check(raw)
        if not mistakes:
            return validate(raw)
        details = [_detail("mistake", path, message, None) for path, message in mistakes]
        try:
            validate(raw)
        except ValidationError as error:
            details += [_detail(e["type"], e["loc"], e["msg"], e["input"]) for e in error.errors()]
        raise ValidationError.from_exception_data(cls.__name__, details)


def _detail(kind: str, path: tuple[str | int, ...], message: str, given: Any) -> InitErrorDetails:
    error = PydanticCustomError(kind, "{message}", {"message": message})
    return InitErrorDetails(type=error, loc=path, input=given)
