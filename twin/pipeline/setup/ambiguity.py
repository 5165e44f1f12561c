"""A file that can be read in several ways: which is the likeliest, and what each would give."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

from connectors.errors import SourceError
from connectors.exports import Undecided
from twin.pipeline.setup.contents import Contents, Order, SourceFile

QUESTIONS = {
    "date_order": "Which comes first in the dates of {}?",
    "decimal": "Which is the decimal mark in {}?",
    "timezone": "Which is the time zone of {}?",
    "day_starts": "When does the day start in {}?",
}
ANSWERS = {
    "date_order": {"dmy": "Day first", "mdy": "Month first", "ymd": "Year first"},
    "decimal": {".": "Point: 1,234.5", ",": "Comma: 1.234,5"},
}
# By ISO 3166 code: where the month comes first, and the exceptions to a comma in Europe and a point
# elsewhere. They only put one answer first.
_MONTH_FIRST = {"US", "PR", "GU", "VI", "AS", "MP", "PH"}
_POINT_IN_EUROPE = {"GB", "IE", "CH", "LI", "MT", "GI", "IM", "JE", "GG"}
_COMMA_ELSEWHERE = {"AR", "BO", "BR", "CL", "CO", "EC", "PY", "UY", "VE", "ES", "PT", "CY", "ID"}
_COMMA_ELSEWHERE |= {"VN", "ZA", "DZ", "MA", "TN"}
_MOST_FILES, _MOST_ALIKE, _MOST_BYTES = 5, 12, 5 * 2**20  # of the others that are read for a hint


@dataclass(frozen=True)
class Ambiguity:
    """`gives` has what each value of the setting makes of the file, the likeliest first."""

    setting: str
    file: str
    gives: dict[str, Contents]
    why: str
    taken: str

    def in_words(self, value: str) -> str:
        words = ANSWERS.get(self.setting, {}).get(value, value)
        return f"{words}: {self.gives[value].span}" if self.setting == "date_order" else words

    @property
    def reason(self) -> str:
        ways = " or as ".join(f'"{self.in_words(value)}"' for value in self.gives)
        return f"{self.file} can be read as {ways}. The first is likelier: {self.why}"


def read_somehow(
    file: SourceFile,
    others: Sequence[SourceFile],
    settings: Mapping[str, Any],
    answers: Mapping[str, str] = {},
    order: Order = lambda: None,
) -> tuple[Contents, list[Ambiguity]]:
    """Where the file leaves a setting open, take the answer given, or else the likeliest."""
    try:
        return file.read(settings, order), []
    except Undecided as doubt:
        setting, ways = doubt.setting, {}
        for value in () if settings.get(setting) else doubt.choices:
            with suppress(SourceError):
                ways[value] = read_somehow(
                    file, others, {**settings, setting: value}, answers, order
                )
        if not ways:
            raise
    gives = {value: contents for value, (contents, _) in ways.items()}
    name = file.name
    if setting == "date_order":
        gives, more = _with_its_like(gives, file, others, settings)
        name += f" and {more} more" * bool(more)
    hints = ((v, why) for v, why in _hints(setting, gives, file, others) if v and v in gives)
    likeliest, why = next(hints, (next(iter(gives)), "it is the usual way"))
    taken = answers[setting] if answers.get(setting) in gives else likeliest
    choice = Ambiguity(setting, name, {likeliest: gives[likeliest], **gives}, why, taken)
    return ways[taken][0], [choice, *ways[taken][1]]


def _with_its_like(
    gives: dict[str, Contents],
    file: SourceFile,
    others: Sequence[SourceFile],
    settings: Mapping[str, Any],
) -> tuple[dict[str, Contents], int]:
    """The spans together with those of the source's other open files, and how many those are:
    files of one day each tell nothing alone."""
    alike = [each for each in others if each.source.name == file.source.name and each != file]
    count = 0
    for other in [each for each in alike if _is_small(each)][:_MOST_ALIKE]:
        with suppress(SourceError):
            its = {order: other.read({**settings, "date_order": order}) for order in gives}
            if len({each.span for each in its.values()}) > 1:
                gives, count = (
                    {order: gives[order].joined(its[order]) for order in gives},
                    count + 1,
                )
    return gives, count


def _is_small(file: SourceFile) -> bool:
    return file.path.stat().st_size <= _MOST_BYTES


def _hints(
    setting: str, gives: dict[str, Contents], file: SourceFile, others: Sequence[SourceFile]
) -> Iterator[tuple[str | None, str]]:
    """Values with their reasons, the strongest first."""
    zone = file.source.timezone or file.job.plant.timezone
    others = [each for each in others if each.path != file.path][:_MOST_FILES]
    if setting == "date_order":
        yield from order_by_own_dates(gives)
        for other in others:
            with suppress(SourceError):
                yield other.own_date_order(), f"{other.name} is written so"
        if len(gives) == 2:
            is_us = _country(zone) in _MONTH_FIRST or zone.startswith("US/")
            if is_us or _country(zone):
                yield "mdy" if is_us else "dmy", f"that is usual in the time zone {zone}"
    elif setting == "decimal":
        for other in others:
            yield _decimal_of(other), f"{other.name} is written so"
        if next(iter(gives)) == ",":
            yield ",", "its cells are parted by semicolons"
        country = _country(zone)
        if country in _COMMA_ELSEWHERE or (
            zone.startswith("Europe/") and country not in _POINT_IN_EUROPE
        ):
            yield ",", f"that is usual in the time zone {zone}"


def order_by_own_dates(gives: Mapping[str, Contents]) -> Iterator[tuple[str, str]]:
    """What the dates themselves say, short of proof."""
    if len(past := [order for order, each in gives.items() if not each.future]) == 1:
        yield past[0], "its dates would else lie in the future"
    spans = {
        order: each.last - each.first
        for order, each in gives.items()
        if each.noun == "reading" and each.first and each.last
    }
    if len(spans) > 1:
        shortest, other, *_ = sorted(spans, key=spans.__getitem__)
        ends = gives[other].first, gives[other].last
        is_monthly = all(end and end.day == 1 for end in ends)
        if 10 * spans[shortest] < spans[other] and not is_monthly:
            yield shortest, "its days then follow each other"


def _decimal_of(file: SourceFile) -> str | None:
    """The one mark that reads a file as it is read anyway."""
    if not _is_small(file):
        return None
    usual = read_or_none(file, {})
    alike = [mark for mark in ".," if usual and read_or_none(file, {"decimal": mark}) == usual]
    return alike[0] if len(alike) == 1 else None


def read_or_none(file: SourceFile, settings: Mapping[str, Any]) -> Contents | None:
    """Whatever the order of its dates, unless that is set."""
    try:
        return file.read(settings, lambda: "dmy")
    except SourceError:
        return None


@cache
def _country(zone: str) -> str | None:
    table = files("tzdata").joinpath("zoneinfo", "zone.tab").read_text(encoding="utf-8")
    rows = (line.split("\t") for line in table.splitlines())
    return next((row[0] for row in rows if row[2:3] == [zone]), None)
