"""The screens' words for a reader who has only the report: no settings, commands or screens."""

import re

import pandas as pd
from markupsafe import Markup

from app import words
from twin.membranes.actions import ACTIONS, CLEANINGS

TERMS = {
    "Train": "One line of pumps and membranes that runs by itself. It has one stage or several.",
    "Recovery": "The share of the feed water that becomes product, which is called permeate.",
    "NPD": "Normalised pressure differential: the pressure lost along the membranes, corrected "
    "for flow and temperature. It rises as they clog.",
    "Permeability": "How easily water passes the membranes. It falls as they foul.",
    "Salt passage": "The share of the salt that gets through. It rises with age, scale or a leak.",
    "Log removal": "1 is nine tenths removed, 2 is 99 %. It is of salt, or of TOC: total organic "
    "carbon. It is the plant's own measurement, and no regulator's approved test.",
}
PLANNING_TERMS = {
    **{
        name: f"{kind.instruction}."
        for name, kind in ACTIONS.items()
        if f"({name})" in kind.instruction
    },
    "Fouling's energy": "Its whole cost: all the energy above what the membranes needed at their "
    "baseline. A cleaning removes only a part of it, and new elements the rest.",
    "90 % range": "Nine times in ten, the true figure should lie within it.",
}
_SENTENCE_END = re.compile(r"(?<=[.?]) (?=[A-Z])")
_AS_SET = re.compile(r"\b(given|set|rates|entered|logged) in \w+\.toml")
_ELSEWHERE = re.compile(
    r"\w\.toml\b|\brotwin [a-z]|\[\[\w|\bSee (?:Findings|Reliability)|\w tab says"
)
_SETTING = re.compile(r"\b[a-z]+_[a-z]+|\[[a-z.]+\]")
_TEXT = re.compile(r"(?<=>)[^<>]+(?=<)")


def key_to_codes() -> str:
    """For the first page, where they first appear."""
    washes = (f"{name} is {ACTIONS[name].instruction.partition(': ')[2]}" for name in CLEANINGS)
    return (
        "NPD is normalised pressure differential, which rises as membranes clog. Of cleanings in "
        f"place, {'; '.join(washes)}. Other terms are at the end."
    )


def plain_html(block: Markup) -> Markup:
    """Without the sentences that send the reader elsewhere, and with dates in words."""
    return Markup(_TEXT.sub(lambda found: plain_text(found[0]), block))


def plain_text(text: str, dropped: re.Pattern[str] = _ELSEWHERE) -> str:
    sentences = _SENTENCE_END.split(_AS_SET.sub(r"\1 in the settings", text))
    return words.with_days(" ".join(each for each in sentences if not dropped.search(each)))


def without_settings(findings: pd.DataFrame) -> pd.DataFrame:
    """With no advice that names a setting."""
    advice = findings.advice.map(lambda text: plain_text(text, _SETTING), na_action="ignore")
    return findings.assign(advice=advice)
