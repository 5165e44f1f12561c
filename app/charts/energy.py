"""A train's energy, and the part of it that fouling costs."""

import pandas as pd

from app import words
from app.charts.axes import DAY, Axis
from app.charts.kit import GREY, ORANGE, Figure
from app.markup import Tile
from app.view import View

# A day's figure is the median of the last week's, which a part day does not upset.
_FOULING = """
WITH by_train AS (
    SELECT list_median(arg_max(fouling_kwh, day, 7) FILTER (last_day - day < 14)) AS kwh,
        list_median(arg_max(fouling_cost, day, 7) FILTER (last_day - day < 14)) AS cost,
        sum(fouling_kwh) FILTER (year(day) = year(last_day)) AS year_kwh,
        sum(fouling_cost) FILTER (year(day) = year(last_day)) AS year_cost
    FROM train_daily, plant_info WHERE fouling_kwh IS NOT NULL AND train = coalesce(?, train)
    GROUP BY train
)
SELECT sum(COLUMNS(*)) FROM by_train
"""


def fouling_tiles(view: View, train: str | None = None) -> list[Tile]:
    """What fouling adds to the bill of one train, or of all. None where that is not known."""
    kwh, cost, year_kwh, year_cost = view.sql(_FOULING, train).astype(float).iloc[0]
    if pd.isna(year_kwh):
        return []
    priced = pd.notna(year_cost)
    day, year, unit = (
        (cost, year_cost, view.plant.costs.currency) if priced else (kwh, year_kwh, "kWh")
    )
    value = "not known" if pd.isna(day) else f"{words.number(max(day, 0))} {unit} a day"
    last = view.info.last_day
    span = f"in {last.year}" + f", to {last.day} {last:%b}" * (not last.is_year_end)
    detail = f"Its whole cost: {words.number(max(year, 0))} {unit} {span}"
    return [Tile("Fouling's energy", value, detail)]


def figures(view: View, train: str, since: pd.Timestamp) -> list[Figure]:
    daily = view.table("train_daily", train=train)
    daily = daily[daily.day >= since]
    note = "Above what the baseline's membranes would need for the same water."
    fouling = Figure(
        view.units, "Energy due to fouling", DAY, Axis("Energy", "kWh a day", zero=True), note
    )
    note = "It also follows the feed's temperature and salinity."
    specific = Figure(view.units, "Energy for the permeate", DAY, Axis("Energy", "kWh/m3"), note)
    power = Figure(view.units, "Power while running", DAY, Axis("Power", "kW"))
    power.line(daily, "day", "metered_power_kw", "Metered", width=1.3)
    power.line(daily, "day", "modelled_power_kw", "From flows and pressures", GREY, width=1.3)
    running = daily.assign(fouling_kwh=daily.fouling_kwh.where(daily.kwh_per_m3.notna()))
    return [
        fouling.line(running, "day", "fouling_kwh", colour=ORANGE, width=1.3),
        specific.line(daily, "day", "kwh_per_m3", width=1.3),
        power,
    ]
