"""Dates that are stated once, in words: in a title, a row between days, or a sheet's name."""

import re

import numpy as np

from connectors.exports.cells import Undecided, plain_text
from connectors.exports.spellings import day_number, is_weekday, month_number, parse_day

_DAY, _YEAR = r"\d\d?(?:st|nd|rd|th|er|o)?", r"(?:19|20)\d\d"
_GAP = r"[-/., ]{1,3}(?:(?:de|del|of) )?"
_DATE = re.compile(
    rf"(?<![\d:])(?=({_YEAR}[-/.]\d\d?[-/.]\d\d?|\d\d?([-/.])\d\d?\2(?:{_YEAR}|\d\d)|{_YEAR}\d{{4}}"
    rf"|{_DAY}{_GAP}[a-z]{{3,}}{_GAP}{_YEAR}|\d\d?[-/ ]?[a-z]{{3,}}[-/ ]?(?:{_YEAR}|\d\d)"
    r"|(?<=date )4\d{4}"  # a spreadsheet's serial day
    rf"|\b[a-z]{{3,}}\.? {_DAY},? {_YEAR})(?![\d:]))"
)
_MONTH_IN_FIGURES = re.compile(
    rf"(?<![\d/.-])(?:(\d\d?)[-/.]({_YEAR})|({_YEAR})[-/.](\d\d?))(?![\d/.-]*\d)"
    rf"|\b(?:month|mes|mois|monat|mese|maand)\W+(\d\d?)\b(?:[-/.](\d\d)\b)?(?![-/.]\d)"
)
# What such a date is of: the paper, not the readings on it.
_ABOUT_THE_PAPER = re.compile(
    r"\b(print(ed)?|generated|exported|created|issued?|revis\w+|rev|version|signed|approved|"
    r"submitted|saved|updated|impres\w+|imprim\w+|gene?rad[oa]|generato|genere|emis\w+|emit\w+|"
    r"edite|edition|cree|cread[oa]|(aus)?gedruckt|druckdatum|erstell\w+|stand|gerad[oa]|stampa(to)?|"
    r"afgedrukt|afdrukdatum|aangemaakt|last|next|commissioned|installed|calibrat\w+)"
    r"(\W+[a-z]+){0,2}\W*$"
)
# "Day: 14 Month: March Year: 2025" is a date without these.
_FIELD = re.compile(
    r"(?<=\d) (month|mes|mois|monat|mese|maand)\W+(?=[a-z]{3})| (year|ano|annee|jahr|anno|jaar)\W+"
)
_UNTIL = re.compile(r"(\b(to|until|end|al?|hasta|au|bis|ate|tot|t/m)\b[^\d\n]{0,12}|\d ?- ?)$")


def stated(text: str, part: str, label: str | None = None) -> list[str]:
    """Each different "date", "month" (as 2025-01) or "year" that a text gives for its readings.

    Of a period, only the start. With `label`, only what follows those words.
    """
    text = _plain(text)
    if label and plain_text(label) in text:
        return stated(text.partition(plain_text(label))[2], part)[:1]
    found = {"date": _dates, "month": _months, "year": _years}[part](text)
    return list(dict.fromkeys(found))


def gives_period(title: str) -> bool:
    """Whether a title gives the day on which its rows start."""
    return bool(_dates(_plain(title))) and not _months(_plain(title), of_dates=False)


def other_words(text: str) -> set[str]:
    """The words that are no part of a date."""
    words = set(re.findall(r"[a-z]{2,}", plain_text(text))) - {"de", "of", "th", "feira"}
    return {word for word in words if not (month_number(word) or is_weekday(word))}


def _plain(text: str) -> str:
    text = plain_text(text).replace("_", " ").replace("\u2013", "-")
    return _FIELD.sub(" ", text)


def stated_once(place: str, texts: list[str], part: str, label: str | None) -> str | None:
    """What the first of `texts` that gives any gives."""
    found = next(filter(None, (stated(text, part, label) for text in texts)), [])
    if len(found) > 1:
        raise Undecided(
            f"{place}: its rows need a {part} from the title, which gives both {found[0]} and "
            f'{found[1]}. Set `date_label` to the words before the right one, as in "Report for".',
            "date_label",
        )
    return found[0] if found else None


def stated_outside(
    place: str, texts: list[str], part: str, label: str | None, notes: list[str]
) -> str | None:
    """What the titles in `texts` give, else the sheet's name, else, with a note, the file's."""
    file, _, sheet = place.partition(", sheet ")
    file, title = file.rpartition("/")[2], "\n".join(texts)
    if found := stated_once(place, [*texts, sheet, f"{sheet} {title}"], part, label):
        return found
    # A sheet named "14" or "March" takes the rest from the title or the file's name.
    months = stated(f"{title}\n{file}", "month")
    if part == "date" and day_number(sheet) and len(months) == 1:
        return f"{months[0]}-{day_number(sheet):02}"
    found = stated_once(place, [f"{sheet} {file}"], part, label)
    if found and label != "file name":
        notes.append(
            f"{place}: nothing in it gives the {part}, so {found} was taken from its name. If that "
            f'is right, set date_label = "file name"; if not, write the {part} above the table.'
        )
    return found


def _located(text: str) -> list[tuple[int, int, str]]:
    """Every date, and where it stands."""
    found: list[tuple[int, int, str]] = []
    for match in _DATE.finditer(text):
        if parse_day(match[1]) and (not found or match.start() >= found[-1][1]):
            found.append((*match.span(1), match[1]))
    return found


def _dates(text: str) -> list[str]:
    found: dict[object, str] = {}
    for start, _, date in _located(text):
        before = text[:start]
        line = before.rpartition("\n")[2]
        if not _ABOUT_THE_PAPER.search(line) and not (found and _UNTIL.search(before)):
            found.setdefault(parse_day(date), date)
    return list(found.values())


def _without_dates(text: str) -> str:
    for start, end, _ in reversed(_located(text)):
        text = text[:start] + text[end:]
    return text


def _months(text: str, of_dates: bool = True) -> list[str]:
    rest = _without_dates(text)
    years = re.findall(rf"(?<!\d){_YEAR}(?!\d)", rest)
    found: list[str] = []
    alone: list[str] = []
    for word in re.finditer(rf"([a-z]{{3,}})(?:{_GAP}({_YEAR})\b|[-/' ](\d\d)\b)?", rest):
        short = word[3] and (not years or " " not in word[0]) and f"20{word[3]}"
        year = word[2] or short or "".join(years[:1])
        if (month := month_number(word[1])) and year and _of_readings(rest, word):
            (found if word[2] else alone).append(f"{year}-{month:02}")
    for match in _MONTH_IN_FIGURES.finditer(rest):
        month, year = int(match[1] or match[4] or match[5]), match[2] or match[3]
        year = year or (match[6] and f"20{match[6]}")
        if 1 <= month <= 12 and (year or years) and _of_readings(rest, match):
            found.append(f"{year or years[0]}-{month:02}")
    return found or alone or [m for date in _dates(text) * of_dates for m in _months_of(date)]


def _of_readings(text: str, match: re.Match[str]) -> bool:
    return not _ABOUT_THE_PAPER.search(text[: match.start()].rpartition("\n")[2])


def _months_of(date: str) -> list[str]:
    """A spreadsheet keeps "January 2025" as the first of the month, and so does "from 1/3/2025"."""
    day = parse_day(date)
    days = [str(np.datetime64(n, "D")) for n in (day[:2] if day else ()) if n is not None]
    return [each[:7] for each in [d for d in days if d.endswith("-01")] or days]


def _years(text: str) -> list[str]:
    years = re.findall(rf"(?<!\d){_YEAR}(?!\d)", _without_dates(text))
    return years or [month[:4] for month in _months(text)]
