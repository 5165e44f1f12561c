"""The settings that say how a source's files are read, as a person types them."""

import re
from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import ValidationError

from twin.errors import SettingsError
from twin.plant.sources import BaseSource

# By key: its label, and an example.
SETTINGS = {
    "date_order": ("Order of dates", "mdy"),
    "decimal": ("Decimal mark", ","),
    "timezone": ("Time zone, if not the plant's", "UTC"),
    "encoding": ("Encoding", "cp1250"),
    "sheet": ("Sheet", "Log"),
    "time_column": ("Time column", "Date"),
    "day_starts": ("Day starts", "07:00"),
    "date_label": ("Date label", "Report for"),
    "train_by": ("Train named by", "file"),
    "repeats": ("Repeats", "last"),
    "good_quality": ("Good quality", "OK; 192"),
    "ignore": ("Ignore", "Remarks; Initials"),
    "columns": ("Columns", "asset = Unit; clock = Hour"),
    "types": ("Types", "PM01 = corrective"),
    "statuses": ("Statuses", "X = cancelled"),
}
_LISTS, _TABLES = ("good_quality", "ignore"), ("columns", "types", "statuses")
AnySource = TypeVar("AnySource", bound=BaseSource)


def settings_of(source: BaseSource) -> dict[str, str]:
    """Each that this kind of source has, as text."""
    return {key: _as_text(getattr(source, key)) for key in SETTINGS if hasattr(source, key)}


def _as_text(value: Any) -> str:
    if isinstance(value, dict):
        value = [f"{key} = {each}" for key, each in value.items()]
    return "; ".join(value) if isinstance(value, list) else value or ""


def from_text(key: str, text: str | None) -> Any:
    """None if it is empty."""
    parts = [part.strip() for part in (text or "").split(";") if part.strip()]
    if not parts or key not in (*_LISTS, *_TABLES):
        return (text or "").strip() or None
    if key in _LISTS:
        return parts
    if not all("=" in part for part in parts):
        raise SettingsError(f'{key} is "{text}". Write it as: {SETTINGS[key][1]}')
    pairs = (part.split("=", 1) for part in parts)
    return {name.strip(): value.strip().strip('"') for name, value in pairs}


def with_settings(source: AnySource, values: Mapping[str, Any]) -> AnySource:
    """None takes a setting out."""
    given = {key: getattr(source, key) for key in source.model_fields_set} | dict(values)
    try:
        return source.model_validate({key: v for key, v in given.items() if v is not None})
    except ValidationError as error:
        first = error.errors()[0]
        place, cause = ".".join(map(str, first["loc"])), first["msg"].removeprefix("Value error, ")
        raise SettingsError(f"{place}: {cause}") from None


def advised(message: str) -> list[str]:
    """The settings that a reader's refusal names."""
    return [key for key in SETTINGS if re.search(rf"`{key}[`.]|\b{key} = ", message)]
