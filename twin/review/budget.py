"""Each coming year's costs beside last year's: the plan's work, and the running of the trains.

The trains are taken to make what they made in the last twelve months. Energy is last year's
without its fouling, plus the fouling that the plan leaves. Every year is at today's prices.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from twin.review.production import Piping, net_flows
from twin.stats.estimate import Z90

PERMEATE, ENERGY, FEED, CONCENTRATE = "permeate", "energy", "feed", "concentrate"
CHEMICAL = "chemical: "
# By item: the columns of `plan_years` for its quantity and its cost, and the unit.
WORK = {
    "cleanings": ("cleanings", "cleaning_cost", "cleanings"),
    "elements": ("new_elements", "element_cost", "elements"),
    "labour": ("permutations", "labour_cost", "openings"),
}
HOURS_A_YEAR = 24 * 365
LEAST_HOURS = 24 * 28  # fewer do not stand for a year
# The change from one year to the next, until the record shows the plant's own. Assumptions.
DEFAULT_VOLUME_CHANGE, DEFAULT_ENERGY_CHANGE = 0.05, 0.02
_DOUBTS = ["volume", "specific", "plan_low", "plan_high"]


class Tariff(NamedTuple):
    """`chemicals` gives, by name, the dose into the feed in mg/L and the price of a kg."""

    energy_per_kwh: float | None
    feed_per_m3: float
    concentrate_per_m3: float
    chemicals: Mapping[str, tuple[float, float]]


class BudgetLine(NamedTuple):
    """The last four are how far the cost may be off, at 90 %: for the water made, for the energy
    that each m3 takes, and down and up for how the trains foul."""

    year: int
    train: str
    item: str
    quantity: float
    unit: str
    cost: float
    fouling_cost: float = np.nan
    volume: float = 0.0
    specific: float = 0.0
    plan_low: float = 0.0
    plan_high: float = 0.0


def yearly_change(totals: pd.Series, default: float) -> float:
    """The standard deviation of the log of a year's total over the year before's. The default
    counts as one more year on record."""
    changes = np.log(totals[totals > 0].sort_index()).diff().dropna()
    return float(np.sqrt((default**2 + (changes**2).sum()) / (1 + len(changes))))


def spreads(plant: pd.DataFrame, trains: int) -> tuple[float, float]:
    """Of the water made and of its energy without fouling, from the plant's totals by year."""
    plant = plant[plant["hours_known"] >= trains * HOURS_A_YEAR / 2]
    clean_share = 1 - (plant["fouling_kwh"] / plant["energy_kwh"]).fillna(0)
    return (
        yearly_change(plant["permeate_m3"] / plant["hours_known"], DEFAULT_VOLUME_CHANGE),
        yearly_change(clean_share * plant["kwh_per_m3"], DEFAULT_ENERGY_CHANGE),
    )


def energy_share_known(totals: pd.Series) -> float:
    """The share of the water made on days whose energy is known; 1 if that cannot be told."""
    whole_kwh = totals["kwh_per_m3"] * totals["permeate_m3"]
    return min(totals["energy_kwh"] / whole_kwh, 1) if whole_kwh > 0 else 1


def running_lines(
    train: str,
    last: pd.Series,
    piping: Piping,
    plan: pd.DataFrame,
    days: Mapping[int, int],
    tariff: Tariff,
    spread: tuple[float, float],
) -> Iterator[BudgetLine]:
    """`last` is the train's totals for year 0, which is given as read. `plan` is its rows of
    `plan_years`, by year, and `days` the length of each coming year."""
    feed, made = net_flows(last, piping)
    amounts = [(PERMEATE, made, "m3", np.nan), (FEED, feed, "m3", tariff.feed_per_m3)]
    amounts += [(CONCENTRATE, feed - made, "m3", tariff.concentrate_per_m3)]
    amounts += [
        (CHEMICAL + name, feed * mg_l / 1000, "kg", price)
        for name, (mg_l, price) in tariff.chemicals.items()
    ]
    price = np.nan if tariff.energy_per_kwh is None else tariff.energy_per_kwh
    scales = {year: 24 * count / last["hours_known"] for year, count in days.items()}
    for year, scale in {0: 1, **(scales if last["hours_known"] >= LEAST_HOURS else {})}.items():
        volume, specific = (Z90 * each * np.sqrt(year) for each in spread)
        for item, quantity, unit, each in amounts:
            cost = scale * quantity * each
            yield BudgetLine(year, train, item, scale * quantity, unit, cost, volume=volume * cost)
        scale /= energy_share_known(last) if year else 1
        kwh, fouling = scale * last["energy_kwh"], scale * last["fouling_kwh"]
        low = high = 0.0
        if year in plan.index and np.isfinite(planned := plan["fouling_kwh"][year]):
            kwh, fouling = kwh - np.nan_to_num(fouling) + planned, planned
            low, high = (abs(plan[f"fouling_kwh_{end}"][year] - planned) for end in ("low", "high"))
        costs = np.array([kwh, fouling, volume * kwh, specific * kwh, low, high]) * price
        yield BudgetLine(year, train, ENERGY, kwh, "kWh", *costs)


def work_lines(years: pd.DataFrame) -> Iterator[BudgetLine]:
    """From rows like those of `plan_years`. Only the number of cleanings is in doubt."""
    for row in years.to_dict("records"):
        for item, (quantity, column, unit) in WORK.items():
            cost = row[column]
            low, high = (row.get(f"{column}_{end}", cost) - cost for end in ("low", "high"))
            line = BudgetLine(row["year"], row["train"], item, row[quantity], unit, cost)
            yield line._replace(plan_low=max(-low, 0), plan_high=max(high, 0))


def tables(lines: list[BudgetLine]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The lines with their intervals, and the plant's totals by year.

    Trains share their demand and their feed, so each doubt adds up over them. The three doubts
    are taken to be independent of each other.
    """
    rows = pd.DataFrame(lines).dropna(subset="quantity").fillna(dict.fromkeys(_DOUBTS, 0))
    years = rows.groupby("year")[["cost", "fouling_cost", *_DOUBTS]].sum(min_count=1)
    made = rows[rows["item"] == PERMEATE].groupby("year")["quantity"].sum()
    years["permeate_m3"] = made = made[made > 0].reindex(years.index)
    # Without energy, which is most of it, a cost per m3 would only mislead.
    made = made.where(rows[rows["item"] == ENERGY].groupby("year")["cost"].count() > 0)
    # More water brings its own running costs, and spreads only those of the work.
    work = rows["cost"].where(rows["item"].isin(WORK), 0).groupby(rows["year"]).sum()
    thinned = (years["volume"] * work / (years["cost"] - work)).fillna(0)
    years["year"] = years.index
    per_m3 = _with_interval(years.assign(volume=thinned))[["cost", "cost_low", "cost_high"]]
    per_m3.columns = ["cost_per_m3", "low_cost_per_m3", "high_cost_per_m3"]
    years = _with_interval(years).join(per_m3.div(made, axis=0))
    return _with_interval(rows).drop(columns="fouling_cost"), years.reset_index(drop=True)


def _with_interval(rows: pd.DataFrame) -> pd.DataFrame:
    running = np.hypot(rows["volume"], rows["specific"])
    low = rows["cost"] - np.hypot(running, rows["plan_low"])
    return rows.drop(columns=_DOUBTS).assign(
        cost_low=low.mask((low < 0) & (rows["cost"] >= 0), 0).where(rows["year"] > 0),
        cost_high=(rows["cost"] + np.hypot(running, rows["plan_high"])).where(rows["year"] > 0),
    )
