"""The whole budget: each coming year's costs beside last year's."""

from typing import Any

import pandas as pd

from app import words
from app.charts.axes import Axis
from app.charts.budget import about, money
from app.charts.kit import Figure
from app.markup import Listing, Tile
from app.view import View
from twin.review import budget

_ITEMS = {
    budget.ENERGY: "Energy",
    budget.CHEMICAL: "Chemicals",
    budget.FEED: "Feed water",
    budget.CONCENTRATE: "Disposal of concentrate",
    "cleanings": "Cleanings",
    "elements": "New elements",
    "labour": "Labour of opening vessels",
}
_LOW, _HIGH = "Low end of its 90 % range", "High end"
_PRICES = {"energy_per_kwh": "energy", "feed_per_m3": "feed water"}
_PRICES |= {"concentrate_per_m3": "disposal", "chemicals": "dosing chemicals"}


def period(starts: pd.Timestamp) -> str:
    last = starts + pd.DateOffset(years=1, days=-1)
    return str(starts.year) if last.year == starts.year else f"To {words.month(last)}"


def _by_item(view: View) -> pd.DataFrame:
    rows = view.sql(
        """SELECT year, starts, item, unit, sum(quantity) AS quantity, sum(cost) AS cost
        FROM budget GROUP BY ALL ORDER BY year, item"""
    )
    group = rows["item"].map(lambda i: budget.CHEMICAL if i.startswith(budget.CHEMICAL) else i)
    names = rows["item"].map(_ITEMS | {budget.PERMEATE: "Water made"})
    return rows.assign(
        group=group.map(_ITEMS),
        name=names.fillna(rows["item"].map(lambda i: words.capital(i.split(": ", 1)[-1]))),
        order=group.map({item: n for n, item in enumerate(_ITEMS)}).fillna(-1),
        period=rows.starts.map(period),
    ).sort_values(["order", "name", "year"])


def tiles(view: View) -> list[Tile]:
    currency, unit = view.plant.costs.currency, view.units.unit("per m3")
    found = []
    for row in view.sql("FROM budget_years WHERE year <= 1 ORDER BY year").itertuples():
        ends = row.starts + pd.DateOffset(years=1, days=-1)
        span = f"{words.day(row.starts)} to {words.day(ends)}"
        title, say = ("Next year", about) if row.year else ("Last year", words.number)
        title += ", without energy" * bool(pd.isna(row.cost_per_m3) and pd.isna(row.fouling_cost))
        doubt = words.range_of(about(row.cost_low), about(row.cost_high))
        detail = f"{span}. {doubt}" if row.year else span
        found.append(Tile(title, f"{say(row.cost)} {currency}", detail))
        if pd.notna(row.cost_per_m3):
            each = row.cost_per_m3, row.low_cost_per_m3, row.high_cost_per_m3
            value, low, high = (words.figure(view.units.value(v, "per m3")) for v in each)
            doubt = words.range_of(low, high) if row.year else "Of the water made"
            found.append(Tile(f"{title}, {unit.label}", f"{value} {currency}", doubt))
    return found


def costs(view: View) -> Listing:
    """Whole amounts, so that each column adds up to its total."""
    items, years = _by_item(view), view.table("budget_years")
    items = items[items.groupby("item").cost.transform(lambda cost: cost.abs().max()) > 0]
    rows = items.pivot_table("cost", "name", "period", "sum", sort=False).round()
    years = years.set_index(years.starts.map(period))
    rows = rows.reindex(columns=years.index)
    per_m3 = f"{view.plant.costs.currency} {view.units.unit('per m3').label}"
    if len(rows):  # the largest item takes up the rounding
        rows.loc[rows.sum(axis=1).idxmax()] += years.cost.round() - rows.sum()
    rows.loc["Total"] = years.cost.round()
    rows.loc[_LOW] = years.cost_low
    rows.loc[_HIGH] = years.cost_high
    rows.loc["Of the energy, due to fouling"] = years.fouling_cost.round()
    rows.loc[per_m3] = view.units.value(years.cost_per_m3, "per m3")

    def say(name: str, value: float) -> str:
        if name in (_LOW, _HIGH):
            return about(value)
        return words.figure(value) if name == per_m3 else words.number(value)

    title = f"Cost by year ({view.plant.costs.currency})"
    return _by_year(title, rows.dropna(how="all"), say, basis(view))


def quantities(view: View) -> Listing:
    items = _by_item(view)
    counted = items["item"].isin(budget.WORK)
    rows = items.assign(
        name=[view.units.title(n, u) for n, u in zip(items.name, items.unit, strict=True)],
        quantity=[view.units.value(q, u) for q, u in zip(items.quantity, items.unit, strict=True)],
    )
    rows.loc[counted, "name"] = items.name.replace(_ITEMS["labour"], "Times vessels are opened")
    periods = items.sort_values("year").period.unique()
    rows = rows.pivot_table("quantity", "name", "period", "sum", sort=False)
    note = "A cleaning of one stage counts as one."
    return _by_year("Quantities", rows.reindex(columns=periods), lambda _, v: words.figure(v), note)


def _by_year(title: str, rows: pd.DataFrame, say: Any, note: str) -> Listing:
    says = {"Item": lambda r: r.item} | {
        name: lambda r, n=n: say(r.item, r[n]) for n, name in enumerate(rows.columns, 2)
    }
    return Listing(title, rows.rename_axis(index="item", columns=None).reset_index(), says, note)


def basis(view: View) -> str:
    """What the figures rest on, and what they leave out."""
    years, given = view.table("budget_years"), view.plant.costs
    said = [
        "The first column is last year's, as read. The others have the same water made, "
        + (
            f'under the plan "{words.policy(years.policy.dropna().iloc[0])}".'
            if years.policy.notna().any()
            else "and no maintenance: there is no plan yet."
        ),
        "All are at today's prices. Energy is that of the trains' pumps.",
    ]
    if (share := years.share_known.min()) < 0.98:
        said.append(
            f"Only {words.percent(share)} of last year has data: the coming years take the rest "
            "to have been like it."
        )
    if (share := years.energy_share_known.min()) < 0.98:
        said.append(f"Last year's energy is known for only {words.percent(share)} of its water.")
    bought = view.sql("SELECT new_elements FROM plan_years").new_elements
    if len(bought) and not bought.any():
        said.append("This plan buys no new elements")
        worn = view.sql("FROM next_work WHERE replace_by IS NOT NULL ORDER BY replace_by").head(1)
        for row in worn.itertuples():
            said[-1] += f", though {row.train} may need some by {words.month(row.replace_by)}"
        said[-1] += "."
    if unpriced := [name for key, name in _PRICES.items() if not getattr(given, key)]:
        said.append(f"Left out, with no price set: {', '.join(unpriced)}.")
    defaults = {"element": "an element", "permutation_labour": "labour"}
    if assumed := [name for key, name in defaults.items() if key not in given.model_fields_set]:
        said.append(f"A default price stands for {' and '.join(assumed)}.")
    if any(train.costs_are_per_vessel for train in view.plant.trains):
        said.append("Elements are counted for one vessel where a train's vessels are not set.")
    return " ".join(said)


def chart(view: View) -> Figure:
    rows = _by_item(view).dropna(subset="group")
    rows = rows.groupby(["group", "year", "period"], sort=False, as_index=False).cost.sum()
    rows = rows[rows.groupby("group").cost.transform("max") > 0]
    rows = rows.sort_values("year", kind="stable", ignore_index=True)
    figure = Figure(view.units, "What the water costs", Axis("Year", kind="name"), money(view))
    return figure.bars(rows, "period", "cost", by="group")
