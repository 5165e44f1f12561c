"""HTML for the screens and the report. Every value is escaped by the templates."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import Any, NamedTuple

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from app import words

TEMPLATES = Environment(
    loader=PackageLoader("app"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
TEMPLATES.globals["words"] = words
_NUMBER = re.compile(r"([-+]?[\d,.]+( \S+)?( \(.* to .*\))?)?")


def part(macro: str, *arguments: Any) -> Markup:
    """One of the macros in templates/parts.html."""
    return getattr(TEMPLATES.get_template("parts.html").module, macro)(*arguments)


def style(*names: str) -> Markup:
    sheets = [files("app").joinpath("templates", name).read_text("utf-8") for name in names]
    return Markup(f"<style>{''.join(sheets)}</style>")


def script(name: str) -> Markup:
    return Markup(f"<script>{files('app').joinpath('templates', name).read_text('utf-8')}</script>")


class Tile(NamedTuple):
    """One headline figure. `tone` is a severity, or empty."""

    label: str
    value: str
    detail: str = ""
    tone: str = ""


@dataclass(frozen=True)
class Listing:
    """A table for people: `columns` maps each heading to what it says of a row."""

    title: str
    rows: pd.DataFrame
    columns: Mapping[str, Callable[[Any], str]]
    note: str = ""
    most_rows: int | None = None

    def html(self) -> Markup:
        """A column with nothing in it is left out."""
        shown = list(self.rows.iloc[: self.most_rows].itertuples())
        said = {heading: [say(row) for row in shown] for heading, say in self.columns.items()}
        said = {heading: cells for heading, cells in said.items() if any(cells)}
        rows = list(zip(*said.values(), strict=True))
        return part("table", list(said), rows, list(map(_alignment, said.values())))


def _alignment(cells: Sequence[str]) -> str:
    """Numbers line up on the right, and only prose wraps."""
    if all(map(_NUMBER.fullmatch, cells)):
        return "rt-short rt-right"
    return "rt-short" if max(map(len, cells)) <= 20 else ""
