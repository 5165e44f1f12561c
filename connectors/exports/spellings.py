"""How one date, or one time of day, can be spelled."""

import re
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from connectors.exports.cells import plain_text

SECOND = 1_000_000
HOUR = 3600 * SECOND
DAY = 24 * HOUR
_SERIAL_OF_1970 = 25_569
_MONTHS = {
    name: number
    for number, names in enumerate(
        (  # English, German, French, Spanish, Italian, Portuguese and Dutch
            "january januar janner janvier enero gennaio janeiro januari",
            "february februar fevrier febrero febbraio fevereiro februari",
            "march marz mrz mars marzo marco maart mrt",
            "april avril abril aprile",
            "may mai mayo maggio maio mei",
            "june juni juin junio giugno junho",
            "july juli juillet julio luglio julho",
            "august aout agosto augustus",
            "september septembre septiembre settembre setembro",
            "october oktober octobre octubre ottobre outubro",
            "november novembre noviembre novembro",
            "december dezember decembre diciembre dicembre dezembro",
        ),
        1,
    )
    for name in names.split()
}
_WEEKDAY = re.compile(
    r"^((mon|tue|wed|thu|fri|sat|sun|die|mit|don|fre|sam|son|lun|mer|jeu|ven|dim|mie|jue|vie|sab|"
    r"dom|gio|seg|ter|qua|qui|sex|din|woe|vri|zat|zon)[a-z]*(-feira)?|mo|di|mi|do|fr|sa|so|ma|wo|vr|"
    r"za|zo|maandag|mardi|martes|martedi|mar(?=\W+\d+\W+\w+\W+\d))\b\.?,?\s*"
)
_WEEKDAYS = (
    "monday tuesday wednesday thursday friday saturday sunday montag dienstag mittwoch donnerstag "
    "freitag samstag sonntag lundi mardi mercredi jeudi vendredi samedi dimanche lunes martes "
    "miercoles jueves viernes sabado domingo lunedi martedi mercoledi giovedi venerdi sabato "
    "domenica segunda-feira terca-feira quarta-feira quinta-feira sexta-feira maandag dinsdag "
    "woensdag donderdag vrijdag zaterdag zondag"
)
# The date, or its year, after the time of day: Java writes "Mon Oct 21 10:00:00 CEST 2024".
DATE_LAST = (
    r"^(.*?)(\d\d?:\d\d[\d:.]*(?: ?[A-Za-z]{2,5}(?:[-+]\d{4})?)?),? (\d{4}|\d+[-./]\d+[-./]\d+)$"
)
DATE_FIRST = r"\1\3 \2"
_BEFORE_THE_TIME = re.compile(r"(?<=\d) (a las?|as?|um|om|ore|alle( ore)?|h|[/@|])(?= \d{1,2}\D|$)")
UNTIL = r"(?: ?[-\u2013\u2014~\u00f7>/]+ ?| (?:to|till|[aà]|hasta|bis|[aà]s|at[eé]|alle|tot|t/m) )"
_ZONE_WORDS = {"mez": "cet", "mesz": "cest"}
_CLOCK = re.compile(
    r"(\d{1,2})(?:[:.](\d\d)(?:[:.](\d\d)(?:(?:[.,:]| (?=\d{2,3}$))(\d{1,9}))?)?)?\s*"
    r"(?:([ap])\.? ?m\.?)?\s*"
    r"(?:(?:utc|gmt)?\s*([-+])(\d\d?):?(\d\d)?(?: [a-z]{3,5}| ?\(.*\))?|\(?([a-z]{1,5})\)?)?"
)
_READING = re.compile(r"-?\d{1,4}([.,]\d*)?")  # the quick answer for most cells
_USUAL = re.compile(r"[\d:.]+( [ap]m)?")
_OCLOCK = r"(?:h|hs|hrs?|hours|horas?|heures?|uhr|uur|u|o'? ?clock)\.?"
# Each rewrites one way of typing a time of day in the usual way.
_TYPED = [
    (re.compile(spelling), usual)
    for spelling, usual in (
        (
            r"^(1899-12-3[01]|1900-01-01|1904-01-01|1970-01-01|0?[01][/.]0?[01][/.]1900|"
            r"(3[01][/.]12|12/3[01])[/.]1899)[ t]",
            "",
        ),
        (r"^((at|a las?|a|as|um|om|ore|alle|h|ca|approx)[. ]+|[h~@] ?)(?=\d)", ""),
        (r"^(\d\d?) ?[;',: ] ?(\d\d)(?![\d.,])", r"\1:\2"),
        (r"^(?:hour|hora|heure|stunde|ora|uur) ?(\d\d?)$", r"\1:00"),
        (r"^1 day,? 0?0:00:00$", "24:00"),
        (r"^(\d\d?)-([3-5]\d)$", r"\1:\2"),
        (r"^(\d\d?) ?h ?(\d\d) ?m(?:i?n)? ?(\d\d) ?s?$", r"\1:\2:\3"),
        (r"(?<=\d)\[[\w/+-]+\]$", ""),  # Java's name of the zone, after its offset
        (
            r"^(12([:.]00)? ?)?(noon|midday|midi|mediodia|mittags?|meio.dia|mezzogiorno|middag)$",
            "12:00",
        ),
        (
            r"^(12([:.]00)? ?)?(mid ?night|mn|minuit|medianoche|mitternacht|"
            r"meia.noite|mezzanotte|middernacht)$",
            "0:00",
        ),
        (r"^12([:.]00)? ?(nn?|m\.?|md)$", "12:00"),
        (r"^(\d\d?) ?(?:h|u|uhr|uur) ?(\d\d)(?: ?m(?:i?n)?\b)?", r"\1:\2"),
        (rf"^(\d\d?)[,;]?(\d\d)(?= ?({_OCLOCK}|[ap]\.? ?m\.?|z)$)", r"\1:\2"),
        (rf"^(\d\d?) ?{_OCLOCK}$", r"\1:00"),
        (rf"(?<=\d) ?{_OCLOCK}$", ""),
        (r"(?<=\d[:.]\d\d) ?([ap])$", r"\1m"),
    )
]


class Clock(NamedTuple):
    micros: int  # since midnight
    offset: int | None = None  # from UTC, in microseconds
    zone: str | None = None  # an abbreviation such as "pdt"


class Day(NamedTuple):
    """A date as days since 1970, by each order of its parts that gives a real date."""

    dmy: int | None
    mdy: int | None
    ymd: int | None
    clock: Clock | None = None  # where the time of day was not set off by a colon
    parts: tuple[int, int, int] | None = None  # of an all-figure date with a short year


@lru_cache(100_000)
def parse_clock(text: str) -> Clock | None:
    text = plain_text(text)
    for spelling, usual in () if _USUAL.fullmatch(text) else _TYPED:
        text = spelling.sub(usual, text)
    match = _CLOCK.fullmatch(text)
    if match is None or not (match[2] or match[5]):
        return None
    hour, minute, second = (int(part or 0) for part in match.group(1, 2, 3))
    if match[5]:
        if hour > (23 if match[5] == "p" else 12):
            return None
        hour = hour % 12 + (12 if match[5] == "p" else 0)
    micros = (hour * 3600 + minute * 60 + second) * SECOND + int((match[4] or "").ljust(6, "0")[:6])
    if minute > 59 or second > 60 or micros > DAY or int(match[7] or 0) > 14:
        return None
    if match[6]:
        offset = (int(match[7]) * 3600 + int(match[8] or 0) * 60) * SECOND
        return Clock(micros, offset if match[6] == "+" else -offset)
    if match[9] in ("z", "utc", "gmt"):
        return Clock(micros, 0)
    return Clock(micros, None, _ZONE_WORDS.get(match[9], match[9]))


@lru_cache(100_000)
def parse_day(text: str) -> Day | None:
    if len(text) > 60:
        return None
    text = _WEEKDAY.sub("", plain_text(text).removeprefix("'"))
    text = _BEFORE_THE_TIME.sub("", text)
    if compact := re.fullmatch(
        r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[t _]?(\d\d)(\d\d)(\d\d)?(z)?)?", text
    ):
        time = ":".join(part for part in compact.group(4, 5, 6) if part) + (compact[7] or "")
        if (day := _only(*map(int, compact.group(1, 2, 3)))) and (not time or parse_clock(time)):
            return day._replace(clock=parse_clock(time))
    if re.fullmatch(r"\d{5,19}([.,]\d*)?", text):
        return _counted(text.replace(",", "."))
    if day := _calendar(text):
        return day
    if split := re.fullmatch(r"(.+?\d{2}),?[ t]+(\d.*|[a-z]{4,}.*)", text):
        # "14 March 2025 8am" could be cut after the 14, which is no date.
        for cut in (m for m in re.finditer(r"(?<=\d),?[ t]+", text) if m.start() >= split.end(1)):
            day, time = _calendar(text[: cut.start()]), text[cut.end() :]
            clock = parse_clock(f"{time}h" if re.fullmatch(r"\d{4}", time) else time)
            if day and clock:
                return day._replace(clock=clock)
    return None


def month_number(name: str) -> int | None:
    name = plain_text(name).rstrip(".")
    months = {n for full, n in _MONTHS.items() if len(name) > 2 and full.startswith(name)}
    return months.pop() if len(months) == 1 else None


@lru_cache(10_000)
def day_number(text: str) -> int | None:
    """The day of "7", "7th", "7." or "Tue 7"."""
    words = re.fullmatch(r"([^\d\s]+ )?(\d\d?)(?:st|nd|rd|th|er|o|\.)?( \D+)?", plain_text(text))
    if words is None or not all(is_weekday(word) for word in words.group(1, 3) if word):
        return None
    return int(words[2]) if 1 <= int(words[2]) <= 31 else None


@lru_cache(10_000)
def is_weekday(text: str) -> bool:
    word = plain_text(text).strip(" .,()")
    return len(word) > 1 and " " not in word and f" {word}" in f" {_WEEKDAYS}"


def first_weekday(names: list[str]) -> int | None:
    """Monday is 0. None unless these are days that follow one another, in one language."""
    words, known = [plain_text(name).strip(" .") for name in names], _WEEKDAYS.split()
    for start, _ in enumerate(known):
        week = [known[start // 7 * 7 + (start + n) % 7] for n in range(len(words))]
        if all(word and day.startswith(word) for day, word in zip(week, words, strict=True)):
            return start % 7
    return None


def clock_text(micros: int) -> str:
    minutes, seconds = divmod(micros // SECOND, 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + f":{seconds:02}" * bool(seconds)


def split_time(text: str) -> tuple[str, str]:
    """The date and the time of day, cut before the hour."""
    hour = re.search(r"\d?\d:", text)
    return (text[: hour.start()].strip(), text[hour.start() :]) if hour else (text, "")


@lru_cache(100_000)
def is_time(text: str) -> bool:
    if _READING.fullmatch(text):
        return False
    day, clock = split_time(re.sub(DATE_LAST, DATE_FIRST, text) if len(text) < 60 else text)
    start = re.split(UNTIL, clock)[0]  # of a period
    return parse_day(day) is not None and (
        not clock or bool(parse_clock(clock) or parse_clock(start))
    )


def _calendar(text: str) -> Day | None:
    text = re.sub(r"(?<=\d)(st|nd|rd|th|er\b|o\b|t$)|\b(del?|of|at)\b|[年月日]", " ", text)
    if not re.fullmatch(r"[a-z0-9][-a-z0-9/.,_ ]*", text):
        return None
    parts = re.findall(r"\d+|[a-z]+", text)
    figures = [part for part in parts if part.isdigit()]
    if len(parts) != 3 or len(figures) < 2 or any(len(f) not in (1, 2, 4) for f in figures):
        return None
    if len(figures) == 2:
        (name,) = set(parts) - set(figures)
        month = month_number(name)
        day, year = figures[::-1] if len(figures[0]) == 4 else figures
        return _only(_year(year), month, int(day)) if month and len(year) > 1 else None
    first, middle, last = map(int, figures)
    if len(figures[0]) == 4:
        return _only(first, middle, last)
    if len(figures[2]) == 1 or len(set(re.findall(r"[-/.,]", text.rstrip(" ,-_")))) != 1:
        return None  # 1.234,56 and 1 234 56 are numbers
    year, short = _year(figures[2]), len(figures[2]) == 2
    found = Day(
        _days(year, middle, first),
        _days(year, first, middle),
        _days(_year(figures[0]), middle, last) if short else None,
        parts=(first, middle, last) if short else None,
    )
    return None if found[:3] == (None, None, None) else found


def _counted(text: str) -> Day | None:
    """A spreadsheet's serial day, or seconds down to nanoseconds since 1970; 1990 to 2100."""
    number = float(text)
    if 32_874 <= number < 73_051:
        # A serial printed to five decimals is good to a second at best.
        days, micros = divmod(round((number - _SERIAL_OF_1970) * 86_400) * SECOND, DAY)
        return Day(days, days, days, Clock(micros) if micros else None)
    for per_second in (1, 10**3, 10**6, 10**9):
        if 631_152_000 <= number / per_second < 4_102_444_800:
            whole, _, fraction = text.partition(".")
            micros = (int(whole) * SECOND + int(fraction.ljust(6, "0")[:6])) // per_second
            days, micros = divmod(micros, DAY)
            return Day(days, days, days, Clock(micros, 0))
    return None


def _year(text: str) -> int:
    return int(text) if len(text) == 4 else int(text) + (2000 if int(text) < 70 else 1900)


def _days(year: int, month: int, day: int) -> int | None:
    try:
        return (date(year, month, day) - date(1970, 1, 1)).days
    except ValueError:
        return None


def _only(year: int, month: int, day: int) -> Day | None:
    days = _days(year, month, day)
    return None if days is None else Day(days, days, days)
