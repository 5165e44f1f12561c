"""Figures and codes in the words that a plant uses."""

import re
from typing import Any

import pandas as pd

from twin.membranes import actions

DAYS_A_YEAR = 365.25
ACTIONS = {name: kind.words for name, kind in actions.ACTIONS.items()}
METHODS = {
    "seasonal": "Seasonal",
    "bootstrap": "Bootstrap",
    "weibull": "Weibull",
    "persistence": "No change (baseline)",
    "trend": "Straight line (baseline)",
    "last_week": "Same as last week (baseline)",
    "arma": "ARMA",
    "dp": "Pressure differential",
    "opcua": "OPC UA",
    "sql": "SQL",
    "pi": "PI",
}
_ISO_DAY = re.compile(r"(?<![\w-])20\d\d-\d\d-\d\d(?![\w-])")


def plain(code: str) -> str:
    """`npd_limit` as "NPD limit"."""
    return capital(METHODS.get(code, code).replace("_", " ").replace("npd", "NPD"))


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def cause(code: Any) -> str:
    """Nothing, where no cause is known."""
    return "" if pd.isna(code) or code == "unknown" else code.replace("_", " ")


def text(value: Any) -> str:
    return "" if pd.isna(value) else str(value)


def day(value: Any) -> str:
    return "" if pd.isna(value) else f"{value.day} {value:%b %Y}"


def with_days(sentence: str) -> str:
    """A table's sentence, with its dates written as the screens write theirs."""
    return _ISO_DAY.sub(lambda found: day(pd.to_datetime(found[0], errors="coerce")), sentence)


def month(value: Any) -> str:
    return "" if pd.isna(value) else f"{value:%b %Y}"


def moment(value: Any) -> str:
    return "" if pd.isna(value) else f"{day(value)} {value:%H:%M}"


def number(value: float, digits: int = 0, sign: str = "") -> str:
    return "" if pd.isna(value) else f"{value:{sign}z,.{digits}f}"


def figure(value: float) -> str:
    """About three significant figures."""
    if pd.isna(value):
        return ""
    return f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{value:z.3g}"


def percent(share: float, digits: int = 0) -> str:
    return "" if pd.isna(share) else f"{100 * share:z.{digits}f} %"


def availability(share: float) -> str:
    """With the digits that tell it from 100 %."""
    if pd.isna(share):
        return ""
    for digits in (2, 3, 4):
        if 1 - share >= 10 ** -(digits + 1):
            return percent(share, digits)
    return "100 %" if share == 1 else "over 99.999 %"


def interval(value: str, low: str, high: str) -> str:
    if not (value and low and high) or low == high:
        return value
    return f"{value} ({low.removesuffix(' %')} to {high})"


def range_of(low: str, high: str) -> str:
    return f"90 % range: {low.removesuffix(' %')} to {high}" if low and high else ""


def count(how_many: float, thing: str) -> str:
    return f"{how_many:,.0f} {thing}{'' if round(how_many) == 1 else 's'}"


def span(days: float) -> str:
    if days < 120:
        return count(days, "day")
    if days < 2 * DAYS_A_YEAR:
        return count(12 * days / DAYS_A_YEAR, "month")
    return f"{round(days / DAYS_A_YEAR, 1):g} years"


def yes_no(value: Any) -> str:
    return "" if pd.isna(value) else "yes" if value else "no"


def policy(name: str) -> str:
    return "No further maintenance" if name == "none" else name
