"""A column of times of day. What "830" or "08:00-09:00" means depends on the cells around it."""

import re
from collections.abc import Collection
from functools import lru_cache

from connectors.exports.cells import plain_text
from connectors.exports.spellings import DAY, HOUR, SECOND, UNTIL, Clock, parse_clock

_ONE_END = r"(?![3-9]\d\b)\d\d?(?:[:.hu]?\d\d)?(?::\d\d)? ?(?:[ap]\.? ?m\.?|h|hrs?|uhr|uur)?"
_PERIOD = re.compile(
    rf"(?:[^\W\d][^(]*\(|[^\W\d]+:? )?({_ONE_END})"  # "Early (", or "from"
    rf"{UNTIL}(?:\d+[-/.]\w+[-/.]\d+[ t])?({_ONE_END})\)?",
    re.IGNORECASE,
)
_MERIDIEM = re.compile(r"(?:(a|vorm|vm)|p|nachm|nm)\.? ?(?:m\.?)?", re.IGNORECASE)
_PART_OF_DAY = {
    "am": "morning vormittag vormittags morgens fruh manana matin manha mattina mattino ochtend",
    "pm": "afternoon evening nachmittag nachmittags abends tarde apres-midi soir pomeriggio sera "
    "middag avond noon midday n nn md",
    "night": "night nacht nachts noche madrugada nuit noite notte midnight mn",
}
_PART_BY_WORD = {word: part for part, words in _PART_OF_DAY.items() for word in words.split()}
_FIGURES = re.compile(r"0[.,]\d+|\d{1,6}|\d\d?[.,]\d\d?")


@lru_cache(100_000)
def is_clock(cell: str) -> bool:
    """A time of day, or a period, that could not be a mere number."""
    if len(cell) > 80 or _FIGURES.fullmatch(cell):
        return False
    period = _PERIOD.fullmatch(cell)
    if period and all(clocks([period[1], period[2]])):
        # "3/4" and "RO 1-2" are no periods.
        return not (period[1].isdecimal() and len(period[1]) < 3 and re.search("/|^[^0-9]", cell))
    return parse_clock(cell) is not None


def may_be_clock(cell: str) -> bool:
    return bool(_FIGURES.fullmatch(cell)) or is_clock(cell)


def meridiem(cell: str) -> str | None:
    match = _MERIDIEM.fullmatch(cell)
    return match and ("am" if match[1] else "pm")


def part_of_day(cell: str) -> str | None:
    """ "am", "pm" or "night", of a word such as "Evening"."""
    return _PART_BY_WORD.get(plain_text(cell))


def are_periods(texts: list[str], offsets: Collection[int], alone: bool) -> bool | None:
    """Whether "08:00-09:00" is a period, or a time and its offset from UTC. None if none is so.

    An offset stays while the time moves. `offsets` are the plant's own; `alone` says that the
    cells hold no date, and such cells seldom hold an offset.
    """
    if not any(map(_PERIOD.fullmatch, texts[:50])):
        return None
    pairs = [match for text in texts[:2000] if (match := _PERIOD.fullmatch(text))]
    as_offsets = [parse_clock(pair[0]) for pair in pairs]
    if not all(as_offsets):
        return 10 * as_offsets.count(None) > len(pairs)
    if all(clock.offset in offsets for clock in as_offsets if clock):
        return False
    starts, ends = ({pair[i] for pair in pairs} for i in (1, 2))
    if len(pairs) == 1:
        start, end = clocks([pairs[0][1], pairs[0][2]])
        short = start and end and 0 < end.micros - start.micros <= 2 * HOUR
        return alone or bool(short and pairs[0][1].count(":") < 2)
    return len(starts) > 1 and 2 * len(ends) > len(starts) + 1


def start_of_period(text: str) -> str:
    period = _PERIOD.fullmatch(text)
    if period is None:
        return text
    start, end = period.groups()
    if "m" in end.lower() and "m" not in start.lower() and (last := parse_clock(end)):
        halves = [each for half in ("am", "pm") if parse_clock(each := f"{start} {half}")]
        # "11-12pm" starts at the eleven that comes just before its end.
        return min(halves, key=lambda t: (last.micros - _micros(t) - 1) % DAY, default=start)
    return start


def _micros(text: str) -> int:
    return (parse_clock(text) or Clock(0)).micros


def clocks(texts: list[str]) -> list[Clock | None]:
    """Times of day: spelled out, a spreadsheet's fractions of a day, or figures such as 730."""
    figures = [text for text in texts if _FIGURES.fullmatch(text)]
    whole = [text for text in figures if text.isdecimal()]
    parted = [re.split("[.,]", text) for text in figures if not text.isdecimal()]
    of_a_day = all(hour == "0" for hour, _ in parted) and set(whole) <= {"0", "1"}
    tenths = {rest.rstrip("0") for _, rest in parted} - {""}
    decimal = tenths <= {"25", "5", "75"} and ("75" in tenths or any(r == "5" for _, r in parted))
    width = max((len(text) + len(text) % 2 for text in whole), default=0)
    # Beside 100 and 130, 30 is half past midnight; beside 1600, 8 is eight o'clock.
    short = [int(text) for text in whole if len(text) < 3]
    hours = (
        width == 4
        and max(short, default=0) <= 24
        and not any(100 <= int(text) < 160 and int(text) % 100 for text in whole)
    )
    # A spreadsheet keeps 24:00 as one day, and shows 1 where the cell has no time format.
    typed = (
        whole == ["1"] and len(texts) > 1 and ((of_a_day and bool(parted)) or "23:00:00" in texts)
    )

    def clock(text: str) -> Clock | None:
        if not text:
            return Clock(0)
        if text == "1" and typed:
            return Clock(DAY)
        if re.fullmatch(r"0?[.,]\d{3,}", text) or (of_a_day and re.fullmatch(r"0[.,]\d*5", text)):
            return Clock(round(float(text.replace(",", ".")) * 86_400) * SECOND)
        if text.isdecimal():
            padded = text.zfill(2 if hours and len(text) < 3 else width)
            return parse_clock(":".join(re.findall("..", padded.ljust(4, "0"))))
        if _FIGURES.fullmatch(text):  # as a number, 8.30 loses its last figure
            hour, rest = re.split("[.,]", text)
            if decimal and int(hour) < 24:
                return Clock(round(float(f"{hour}.{rest}") * HOUR))
            return parse_clock(f"{hour}:{rest.ljust(2, '0')}")
        return parse_clock(text)

    return list(map(clock, texts))
