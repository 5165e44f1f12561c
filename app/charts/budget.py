"""What one plan costs: by part, by year, in elements to order, and against past practice."""

from typing import Any

import pandas as pd

from app import words
from app.charts.axes import Axis
from app.charts.kit import Figure
from app.markup import Listing, Tile
from app.view import View

_PARTS = {
    "element_cost": "Elements",
    "labour_cost": "Labour",
    "cleaning_cost": "Cleaning",
    "downtime_cost": "Lost water",
    "energy_cost": "Fouling's energy",
}


def money(view: View, title: str = "Cost") -> Axis:
    return Axis(f"{title} ({view.plant.costs.currency})", zero=True, format=".3~s")


def about(amount: float) -> str:
    """An estimate, to three significant figures."""
    return "" if pd.isna(amount) else words.number(float(f"{amount:.3g}"))


def total_tile(row: Any, years: int) -> Tile:
    span = words.range_of(about(row.total_cost_low), about(row.total_cost_high))
    title = f"Total over {words.count(years, 'year')} ({row.cost_basis.split(',')[0]})"
    return Tile(title, about(row.total_cost), span)


def saving_tile(row: Any) -> Tile:
    if pd.isna(row.saving):
        return Tile("Saving on past practice", "Unknown", "It needs a year of work on record")
    if row.saving >= 0:
        title, amounts = "Saving on past practice", (row.saving, row.saving_low, row.saving_high)
    else:
        title, amounts = (
            "Dearer than past practice by",
            (-row.saving, -row.saving_high, -row.saving_low),
        )
    value, low, high = map(about, amounts)
    return Tile(title, value, words.range_of(low, high))


def first_year_tile(years: pd.DataFrame) -> Tile:
    first = years.sort_values("year").iloc[0]
    needs = (
        f"{words.count(first.new_elements, 'element')}, {words.count(first.cleanings, 'cleaning')}"
    )
    return Tile("Work in the first year", words.number(first.cost), needs)


def by_part(row: Any, past: pd.DataFrame) -> Listing:
    """`row` is of `policy_summary`, and `past` the table `past_practice`."""
    parts = _PARTS | {"life_used": "Element life used up", "total_cost": "Total"}
    if not (row.downtime_cost or past.downtime_cost.any()):
        del parts["downtime_cost"]
    rows = pd.DataFrame({"part": parts.values(), "plan": [getattr(row, each) for each in parts]})
    rows["past_practice"] = past.reindex([0], columns=list(parts)).iloc[0].to_numpy(float)
    says = {
        "Part": lambda r: r.part,
        "This plan": lambda r: words.number(r.plan),
        "Past practice": lambda r: words.number(r.past_practice),
    }
    notes = [f"In {row.cost_basis}."]
    if pd.isna(row.energy_cost):
        notes.append("Energy is left out: it needs feed pressure, flows and energy_per_kwh.")
    for before in past.itertuples():
        ages = " and lets elements grow too old" * bool(
            before.outlives_life or before.leaves_backlog
        )
        notes.append(
            f"Past practice is {before.description.lower()}: it has a risk of "
            f"{words.percent(before.risk)}{ages}."
        )
    return Listing("Cost by part", rows.dropna(subset="plan"), says, " ".join(notes))


def yearly_cost(view: View, years: pd.DataFrame) -> Figure:
    rows = years.melt(["starts"], list(_PARTS), "part", "spent").rename(columns={"spent": "cost"})
    rows = rows.assign(part=rows.part.map(_PARTS), starts=rows.starts.map(words.month))
    year = Axis("Year from", kind="name")
    figure = Figure(view.units, "Cost by year", year, money(view), height=240)
    return figure.bars(rows if rows.cost.any() else rows[:0], "starts", "cost", by="part")


def yearly_budget(years: pd.DataFrame) -> Listing:
    says = {
        "Year from": lambda r: words.month(r.starts),
        "Cleanings": lambda r: words.number(r.cleanings),
        "New elements": lambda r: words.number(r.new_elements),
        "Work and elements": lambda r: words.number(r.cost),
        "Fouling's energy": lambda r: about(r.energy_cost),
    }
    return Listing(
        "Yearly budget", years.sort_values("year"), says, "Reports has the whole budget."
    )


def elements_to_order(view: View, work: pd.DataFrame) -> Listing:
    """One order for each month in which vessels get new elements."""
    work = work[work.new_elements > 0].sort_values(["day", "train"])
    orders = work.groupby(work.day.dt.to_period("M")).agg(
        needed_by=("day", "min"), elements=("new_elements", "sum"), trains=("train", _some)
    )
    orders["cost"] = orders.elements * view.plant.costs.element
    says = {
        "Needed by": lambda r: words.day(r.needed_by),
        "Elements": lambda r: words.number(r.elements),
        "Cost": lambda r: words.number(r.cost),
        "For": lambda r: r.trains,
    }
    return Listing("Elements to order", orders.reset_index(drop=True), says)


def _some(trains: pd.Series, most: int = 4) -> str:
    names = trains.unique()
    return ", ".join(names) if len(names) <= most else words.count(len(names), "train")
