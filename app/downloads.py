"""What makes a download stand alone: a name of its own, and columns that say what it is of."""

import re
from dataclasses import dataclass, field

import pandas as pd

from app.view import View

_MONEY = re.compile(r"(^|_)(cost|saving|profit|price)(_|$)")
_MOST_CHARACTERS = 50  # of each part of a name


@dataclass
class Subject:
    """What the screen is showing. `choices` are such as train and stage, by their columns."""

    view: View
    place: str  # the screen, or its open tab
    choices: dict[str, object] = field(default_factory=dict)

    def file_name(self, title: str) -> str:
        """Such as simulated-north-cleanings-ro-4-stage-2-maintenance-2025-12-31-us.csv."""
        view, own = self.view, _slug(title)
        chosen = [f"{k} {v}" if isinstance(v, int) else str(v) for k, v in self.choices.items()]
        parts = [p for p in map(_slug, [self.place, *chosen]) if f"-{p}-" not in f"-{own}-"]
        label = "simulated" * view.simulated
        day = str(view.last_day or "") if view.published else ""
        words = [label, _slug(view.plant.name), *parts, own, day, "us" * view.units.us]
        return "-".join(filter(None, words)) + ".csv"

    def described(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows, with whichever they lack of the choices, the currency and a date."""
        more = dict(self.choices)
        if any(map(_MONEY.search, map(str, rows))) and "cost_basis" not in rows:
            more["currency"] = self.view.plant.costs.currency
        if self.view.published and not any(kind.kind == "M" for kind in rows.dtypes):
            more["data_until"] = self.view.last_day
        return rows.assign(**{name: value for name, value in more.items() if name not in rows})


def _slug(text: str) -> str:
    return "-".join(re.findall(r"\w+", text.lower()))[:_MOST_CHARACTERS].rstrip("-")
