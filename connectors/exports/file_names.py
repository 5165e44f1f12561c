"""The train that only the name of a file, its folder or a sheet tells."""

import re

from connectors.exports.headings import train_in
from connectors.exports.spellings import month_number

_PARTS = ("sheet", "file", "folder")
_ENDINGS = re.compile(r"(\.[a-z][a-z\d]{1,6}){1,2}$", re.IGNORECASE)
# What changes from one export of a train to the next: a date, a period, a copy's number.
_PASSING = re.compile(
    r"\(\d+\)|(?<!\d)(\d\d?[-.]){0,2}(19|20)\d\d([-. ]?\d\d(?!\d{3})|\d{4}|T\d+)*(?!\d)"
    r"|\b(q[1-4]|w(k|eek)? ?\d\d?)\b",
    re.IGNORECASE,
)


def train_named(place: str, part: str) -> str | None:
    """ "RO-1" of "logs/RO-1 March.csv", and "North" of "North_2025-03.csv"."""
    path, _, sheet = place.partition(", sheet ")
    folder, name = ["", *path.split("/")][-2:]
    text = {"sheet": sheet, "file": name, "folder": folder}[part]
    text = _ENDINGS.sub("", text).replace("_", " ")
    words = (word.strip("-") for word in _PASSING.sub(" ", text).replace(".", " ").split())
    kept = " ".join(word for word in words if word and not (word.isalpha() and month_number(word)))
    return (train_in(text) or kept).replace(".", "") or None


def telling_part(place: str, other: str) -> str | None:
    """Which part of their names gives two tables different trains."""
    named = ((part, train_named(place, part), train_named(other, part)) for part in _PARTS)
    return next((part for part, one, two in named if one and two and one != two), None)
