"""One month's figures, beside the month before and the same month a year before."""

from collections.abc import Callable
from typing import Any, NamedTuple

import pandas as pd

from app import words
from app.charts.axes import DAY, Axis
from app.charts.kit import GREY, ORANGE, Figure
from app.charts.quality import bounds_of, with_limits
from app.markup import Listing, Tile
from app.view import View
from twin.findings.finding import listed
from twin.quality.limits import CONDUCTIVITY, LOG_REMOVAL, TOC_LOG_REMOVAL, QualityFigure

PLANT = "plant"
MOST_GAPS = 6


class MonthFigure(NamedTuple):
    """A column of `monthly`. `digits` are for a unit that is the same in both systems."""

    column: str
    name: str
    unit: str = ""
    digits: int = 0
    limited: QualityFigure | None = None

    def say(self, view: View, value: float) -> str:
        if view.units.unit(self.unit).suffix:
            return view.units.number(value, self.unit)
        return words.figure(value) if self.unit == "µS/cm" else words.number(value, self.digits)


FIGURES = {
    each.column: each
    for each in (
        MonthFigure("permeate_m3", "Water made", "m3"),
        MonthFigure("recovery", "Recovery", "share"),
        MonthFigure("energy_kwh", "Energy", "kWh"),
        MonthFigure("kwh_per_m3", "Energy for the water", "kWh/m3"),
        MonthFigure("permeate_us_cm", "Permeate conductivity", "µS/cm"),
        MonthFigure("worst_permeate_us_cm", "Worst hour of any train", "µS/cm", 0, CONDUCTIVITY),
        MonthFigure("worst_log_removal", "Lowest log removal of salt", "", 2, LOG_REMOVAL),
        MonthFigure("worst_toc_log_removal", "Lowest log removal of TOC", "", 2, TOC_LOG_REMOVAL),
        MonthFigure("days_past_limit", "Days past a quality limit"),
        MonthFigure("availability", "Availability: time in service", "share"),
        MonthFigure("hours_failed", "Train-hours lost to failures"),
        MonthFigure("cleanings", "Cleanings"),
        MonthFigure("openings", "Times vessels were opened"),
        MonthFigure("days_without_data", "Days with no data"),
        MonthFigure("hours_without_data", "Train-hours with no data"),
    )
}
_IN_TABLES = {
    "permeate_m3": "Water",
    "recovery": "Recovery",
    "kwh_per_m3": "Energy",
    "permeate_us_cm": "Permeate",
    "worst_permeate_us_cm": "Worst hour",
    "worst_log_removal": "Lowest log removal",
    "days_past_limit": "Days past a limit",
    "availability": "In service",
    "cleanings": "Cleanings",
    "days_without_data": "Days with no data",
}


def last_of(month: pd.Timestamp) -> pd.Timestamp:
    return month + pd.offsets.MonthEnd()


def monthly(view: View) -> pd.DataFrame:
    return view.sql(
        "SELECT *, days - days_with_data AS days_without_data, "
        "hours - hours_known AS hours_without_data FROM monthly ORDER BY month, train"
    )


def _compared(view: View, month: pd.Timestamp) -> pd.DataFrame:
    """The plant's rows of this month, the one before and a year before; empty before the record."""
    months = [month - pd.DateOffset(months=back) for back in (0, 1, 12)]
    return monthly(view).query("train == @PLANT").set_index("month").reindex(months)


def tiles(view: View, month: pd.Timestamp) -> list[Tile]:
    rows, found = _compared(view, month), []
    for name in ("permeate_m3", "recovery", "kwh_per_m3", "days_past_limit", "availability"):
        each, values = FIGURES[name], rows[name].dropna()
        if month in values:
            earlier = [
                f"{words.month(day)}: {each.say(view, value)}".replace(" ", "\xa0")
                + " (incomplete)" * bool(name == "permeate_m3" and rows.days_without_data[day])
                for day, value in values[1:].items()
            ]
            value = f"{each.say(view, values[month])} {view.units.unit(each.unit).label}".strip()
            tone = "warning" if name == "days_past_limit" and values[month] else ""
            found.append(Tile(each.name.partition(":")[0], value, ". ".join(earlier), tone))
    return found


def comparison(view: View, month: pd.Timestamp) -> Listing:
    months = _compared(view, month)
    figures = [each for each in FIGURES.values() if months[each.column].notna().any()]
    names = {view.units.title(each.name, each.unit): each for each in figures}
    rows = pd.DataFrame({"figure": list(names)})
    for day, row in months.iterrows():
        rows[f"{day:%Y-%m}"] = [view.units.value(row[f.column], f.unit) for f in figures]

    def of(day: pd.Timestamp) -> Callable[[Any], str]:
        def cell(row: Any) -> str:
            each = names[row.figure]
            return each.say(view, months[each.column][day])

        return cell

    says = {"Figure": lambda r: r.figure} | {words.month(day): of(day) for day in months.index}
    says["Limit"] = lambda r: _limit(view, names[r.figure])
    note = "Sums cover only the hours that have data: nothing is filled in."
    if before := [words.month(day) for day in months.index[months.days.isna()]]:
        note += f" The record does not reach back to {' or '.join(before)}."
    if months.days_past_limit.isna().all() and months.permeate_us_cm.notna().any():
        note += " The permeate has no limit set."
    if len({train.feed_water for train in view.plant.trains if not train.fed_by}) > 1:
        note += " The trains take different feeds, so read their recovery train by train."
    return Listing("The month in figures", rows, says, note)


def _limit(view: View, each: MonthFigure) -> str:
    if each.limited is None:
        return ""
    own = (bounds_of(view, train.name) for train in view.plant.trains)
    bounds = {bounds[each.limited] for bounds in own if each.limited in bounds}
    if len(bounds) != 1:
        return "by train" if bounds else ""
    value, side = next((bound.value, bound.side) for bound in bounds)
    return f"at {'most' if side == 'above' else 'least'} {each.say(view, value)}"


def by_train(view: View, month: pd.Timestamp) -> Listing:
    rows = monthly(view)
    rows = rows[(rows.month == month) & (rows.train != PLANT)]
    return Listing("Train by train", rows, {"Train": lambda r: r.train} | _columns(view))


def by_month(view: View, month: pd.Timestamp) -> Listing:
    rows = monthly(view)
    rows = rows[rows.month.between(month - pd.DateOffset(years=1), month) & (rows.train == PLANT)]
    says = {"Month": lambda r: words.month(r.month)} | _columns(view)
    return Listing("Month by month", rows[::-1], says)


def _columns(view: View) -> dict[str, Callable[[Any], str]]:
    def cell(each: MonthFigure) -> Callable[[Any], str]:
        return lambda row: each.say(view, getattr(row, each.column))

    return {view.units.title(h, FIGURES[n].unit): cell(FIGURES[n]) for n, h in _IN_TABLES.items()}


def daily(view: View, month: pd.Timestamp) -> pd.DataFrame:
    return view.sql("FROM train_daily WHERE day BETWEEN ? AND ?", month, last_of(month))


def _days_without_data(rows: pd.DataFrame, month: pd.Timestamp) -> pd.DatetimeIndex:
    return pd.date_range(month, last_of(month)).difference(rows.day[rows.hours_running.notna()])


def gaps(view: View, month: pd.Timestamp) -> str:
    """What the month's figures lack, in words. Empty if nothing."""
    row, said = _compared(view, month).iloc[0], []
    missing = _days_without_data(daily(view, month), month).to_series()
    if len(missing):
        runs = missing.groupby((missing.diff().dt.days != 1).cumsum()).agg(["min", "max"])
        days = [f"{a.day}" + f" to {b.day}" * (a != b) for a, b in runs.itertuples(index=False)]
        which = f" ({listed(days)} {month:%B})" if len(days) <= MOST_GAPS else ""
        verb = "has" if len(missing) == 1 else "have"
        said.append(f"{len(missing)} of the month's {row.days:.0f} days {verb} no data{which}.")
    if row.hours_known / row.hours < 0.99 * row.days_with_data / row.days - 0.002:
        said.append(f"{words.percent(row.hours_known / row.hours)} of the train-hours have data.")
    if row.days_unmetered:
        days_lacking = words.count(row.days_unmetered, "train-day")
        said.append(f"On {days_lacking} of running, the flow or the power is not known.")
    return " ".join([*said, "The sums are short by that much."]) if said else ""


def _day_axis(month: pd.Timestamp) -> Axis:
    return Axis(DAY.title, kind="day", domain=(month, last_of(month) + pd.Timedelta(days=1)))


def water_by_day(view: View, month: pd.Timestamp) -> Figure:
    rows, one_day = daily(view, month), pd.Timedelta(days=1)
    passes = [t.name for t in view.plant.trains if t.fed_by and t.fed_by.stream == "permeate"]
    made = rows[~rows.train.isin(passes)].groupby("day").permeate_m3.sum(min_count=1).reset_index()
    note = "Before the second pass." if passes else ""
    axis = Axis("Water", "m3", zero=True)
    figure = Figure(view.units, "Water made each day", _day_axis(month), axis, note, 170)
    figure.bars(made.assign(until=made.day + one_day), "day", "permeate_m3", until="until")
    missing = pd.DataFrame({"day": _days_without_data(rows, month)})
    if not figure.empty:
        figure.spans(missing.assign(until=missing.day + one_day), "day", "until", "No data", GREY)
    return figure


def quality_by_day(view: View, month: pd.Timestamp) -> Figure:
    rows = daily(view, month)
    links = [train.fed_by for train in view.plant.trains if train.fed_by]
    treated_again = [name for link in links if link.stream == "permeate" for name in link.trains]
    rows = rows[~rows.train.isin([view.plant.train(name).name for name in treated_again])]
    read = rows.permeate_m3.where(rows.permeate_us_cm.notna()).groupby(rows.day).sum()
    days = rows.groupby("day").agg(worst_us_cm=("worst_permeate_us_cm", "max"))
    days["mean_us_cm"] = (rows.permeate_m3 * rows.permeate_us_cm).groupby(rows.day).sum() / read
    days = days.set_axis(days.index + pd.Timedelta(hours=12)).reset_index()
    axis = Axis("Conductivity", "µS/cm", padded=True)
    figure = Figure(view.units, "Permeate conductivity", _day_axis(month), axis, height=170)
    figure.line(days, "day", "worst_us_cm", "Worst hour of any train", ORANGE)
    figure.line(days, "day", "mean_us_cm", "All the day's water")
    bounds = (bounds_of(view, train).get(CONDUCTIVITY) for train in rows.train.unique())
    return with_limits(figure, dict.fromkeys(filter(None, bounds)))
