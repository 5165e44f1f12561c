"""Settings for exported files."""

import codecs
import re
from collections.abc import Iterator
from typing import Any, ClassVar, Literal
from zoneinfo import ZoneInfo, available_timezones

from pydantic import Field, SecretStr, field_validator

from twin.plant.base import Mistake, Name, Settings, suggestion

Category = Literal["corrective", "preventive", "inspection", "other"]
Progress = Literal["done", "planned", "cancelled"]


class BaseSource(Settings):
    """All but the names are for where detection cannot decide."""

    COLUMNS: ClassVar[tuple[str, ...]] = ()

    name: Name
    aliases: list[Name] = Field(default_factory=list)  # its earlier names, whose history it keeps
    timezone: str | None = None  # where the source's clock is not the plant's
    time_column: Name | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: Name | None = None
    columns: dict[str, Name] = Field(default_factory=dict)

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, zone: str) -> str:
        return known_zone(zone)

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str) -> str:
        try:
            "".encode(encoding) + "a".encode(encoding)
        except (LookupError, ValueError):
            raise ValueError('is not an encoding. Use one such as "cp1250" or "utf-8".') from None
        return codecs.lookup(encoding).name

    @classmethod
    def cross_check(cls, raw: dict[str, Any]) -> Iterator[Mistake]:
        columns = raw.get("columns")
        for name in columns if isinstance(columns, dict) else ():
            if name not in cls.COLUMNS:
                yield ("columns", name), f"not a standard name. {suggestion(name, cls.COLUMNS)}"


class ReadingsSource(BaseSource):
    """A source of tags' values."""

    COLUMNS = ("time", "tag", "value", "quality", "unit", "asset", "clock")

    max_hold_hours: float | None = Field(default=None, ge=1)
    interpolate: bool | list[Name] | None = None  # all tags, or these, run in straight lines
    repeats: Literal["last"] | None = None
    good_quality: list[str] = Field(default_factory=list)

    @field_validator("interpolate", mode="before")
    @classmethod
    def _all_or_some_tags(cls, tags: Any) -> bool | list[str]:
        if isinstance(tags, bool) or (
            isinstance(tags, list) and all(isinstance(tag, str) and tag.strip() for tag in tags)
        ):
            return tags
        raise ValueError('must be true, false, or a list of tags such as ["TT101", "CT102"].')

    @field_validator("good_quality", mode="before")
    @classmethod
    def _codes_as_text(cls, codes: Any) -> list[str]:
        return [str(code) for code in (codes if isinstance(codes, list) else [codes])]


class FileSource(ReadingsSource):
    kind: Literal["files"]
    path: Name
    day_starts: str | None = None  # "07:00": earlier times of day belong to the next date
    date_label: Name | None = None  # the words before the title's date, where it has several
    train_by: Literal["file", "folder", "sheet"] | None = None  # whose name then starts each tag
    ignore: list[Name] = Field(default_factory=list)  # columns to leave

    @field_validator("day_starts", mode="before")
    @classmethod
    def _time_of_day(cls, start: Any) -> str:
        if not (match := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(:00)?", str(start))):
            raise ValueError('is not a time of day. Write it as "07:00".')
        return f"{match[1].zfill(2)}:{match[2]}"


class WorkOrderSource(BaseSource):
    COLUMNS = (
        *("work_order", "asset", "started", "finished", "type", "description", "status"),
        *("labour_hours", "action", "layout", "location", "started_time", "finished_time"),
        "recipe",
    )

    kind: Literal["work_orders"]
    path: Name | None = None
    url: SecretStr | None = None
    query: Name | None = None
    password_env: Name | None = None
    types: dict[str, Category] = Field(default_factory=dict)  # the site's own codes
    statuses: dict[str, Progress] = Field(default_factory=dict)

    @classmethod
    def cross_check(cls, raw: dict[str, Any]) -> Iterator[Mistake]:
        yield from super().cross_check(raw)
        asked = {"url", "query"} & raw.keys()
        if "path" in raw and asked:
            yield ("path",), "cannot go with url and query. Keep one or the other."
        elif "path" not in raw and not asked:
            yield ("path",), "missing. Add the export's path, or else a url and a query."
        elif len(asked) == 1:
            yield tuple({"url", "query"} - asked), "missing. A url and a query go together."


class InspectionSource(BaseSource):
    COLUMNS = ("train", "date", "socket", "weight_kg")

    kind: Literal["inspections"]
    path: Name


def known_zone(zone: str) -> str:
    try:
        return ZoneInfo(zone).key
    except (KeyError, ValueError, OSError):
        hint = suggestion(zone, sorted(available_timezones()))
        raise ValueError(f'"{zone}" is not a time zone. {hint}') from None
