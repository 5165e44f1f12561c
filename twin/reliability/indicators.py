"""The plant's yearly indicators, each also as days of lost production."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from twin.reliability.analysis import DAYS_PER_YEAR

_YEAR_SLACK_DAYS = 7  # a record that misses a holiday week at either end still spans the year


@dataclass(frozen=True)
class IndicatorTarget:
    """A percentage that is acceptable, and the days of production that each point above costs."""

    percent: float
    days_per_point: float

    def lost_days(self, percent: float) -> float:
        return max(percent - self.percent, 0.0) * self.days_per_point


Span = tuple[pd.Timestamp, pd.Timestamp]  # first and last day, both included
Row = dict[str, object]


def monthly_volumes(hourly_m3h: pd.DataFrame) -> pd.DataFrame:
    """Volumes by month from hourly `day`, and `demand` or `delivered` or both.

    Only hours with every reading count, so that a dead meter shows no shortfall.
    """
    hours = hourly_m3h.dropna(axis="columns", how="all").dropna()
    if hours.shape[1] < 2:
        return pd.DataFrame(columns=["days_observed", "demand_m3", "delivered_m3", "shortfall_m3"])
    by_month = hours.drop(columns="day").groupby(hours["day"].dt.to_period("M").rename("month"))
    volumes = by_month.sum().reindex(columns=["demand", "delivered"]).add_suffix("_m3")
    volumes.insert(0, "days_observed", by_month.size() / 24)
    volumes["shortfall_m3"] = (volumes["demand_m3"] - volumes["delivered_m3"]).clip(lower=0)
    return volumes


def shortfall(monthly: pd.DataFrame, capacity_m3_per_day: float, record: Span) -> list[Row]:
    """Shortfall netted by month, times capacity / demand so that years compare."""
    months = monthly.dropna(subset="shortfall_m3")
    rows = []
    for year, own in months.groupby(pd.PeriodIndex(months.index, freq="M").year):
        days, demand = own["days_observed"].sum(), own["demand_m3"].sum()
        if demand > 0:
            factor = capacity_m3_per_day * days / demand
            volume = own["shortfall_m3"].sum() * factor
            basis = f"{days:.0f} days of readings, times {factor:.2f} for capacity over demand"
            lost = volume / capacity_m3_per_day
            rows.append(_row(year, "shortfall", volume, "m3", 0.0, lost, record, basis))
    return rows


def failure_labour(
    labour: pd.DataFrame, target: IndicatorTarget, record: Span, scope: str
) -> list[Row]:
    """The share of labour that went on failures, from `year`, `category` and `labour_hours`."""
    rows = []
    for year, own in labour.groupby("year"):
        if (hours := own["labour_hours"].sum()) > 0:
            share = 100 * own.loc[own["category"] == "corrective", "labour_hours"].sum() / hours
            lost = target.lost_days(share) * _share_on_record(year, record)
            basis = f"{hours:,.0f} hours booked to {scope}"
            rows.append(
                _row(year, "failure_labour", share, "%", target.percent, lost, record, basis)
            )
    return rows


def element_replacement(
    replaced: pd.DataFrame, installed: int, target: IndicatorTarget, record: Span
) -> list[Row]:
    """Elements replaced a year, over the two years to each year's end, from `day` and `elements`.

    `elements` is NaN where a layout is not on record. Replacement is seasonal, so a record
    shorter than a year gives no figure.
    """
    rows = []
    for year in range(record[0].year, record[1].year + 1):
        end = min(pd.Timestamp(year, 12, 31), record[1]) + pd.Timedelta(days=1)
        start = max(end - pd.DateOffset(years=2), record[0])
        days = (end - start).days
        if days < 365 - 2 * _YEAR_SLACK_DAYS:
            continue
        years = days / DAYS_PER_YEAR
        years = round(years) if abs(years - round(years)) < 0.005 else years  # leap days
        counts = replaced.loc[replaced["day"].between(start, end, inclusive="left"), "elements"]
        share = 100 * counts.sum() / installed / years
        basis = f"{counts.sum():,.0f} of {installed:,} elements in {12 * years:.0f} months"
        if unknown := counts.isna().sum():
            basis += f"; at least, as {unknown} permutations have no layout"
        lost = target.lost_days(share) * _share_on_record(year, record)
        rows.append(
            _row(year, "element_replacement", share, "%", target.percent, lost, record, basis)
        )
    return rows


def against_baseline(rows: list[Row], baseline_year: int | None = None) -> pd.DataFrame:
    """Add each year's total, and compare whole years with the baseline (default: the first)."""
    if not rows:
        return pd.DataFrame()
    parts = pd.DataFrame(rows)
    totals = parts.groupby("year", as_index=False).agg(
        lost_days=("lost_days", "sum"),
        whole_year=("whole_year", "all"),
        basis=("indicator", lambda names: "sum of " + ", ".join(sorted(names))),
    )
    totals = totals.assign(indicator="total", unit="days", value=totals["lost_days"])
    table = pd.concat([parts, totals], ignore_index=True)
    if baseline_year is None and totals["whole_year"].any():
        whole = totals[totals["whole_year"]]
        most_complete = whole["year"].map(parts["year"].value_counts()).idxmax()
        baseline_year = int(whole["year"][most_complete])
    # Totals compare only if they add up the same indicators.
    kind = table["indicator"].where(table["indicator"] != "total", table["basis"])
    is_baseline = (table["year"] == baseline_year) & table["whole_year"]
    baseline = kind.map(dict(zip(kind[is_baseline], table["lost_days"][is_baseline], strict=True)))
    table["baseline_year"] = baseline_year
    table["lost_days_vs_baseline"] = np.where(
        table["whole_year"], table["lost_days"] - baseline.astype(float), np.nan
    )
    return table


def _share_on_record(year: object, record: Span) -> float:
    """A rate that held for a week cannot have cost a year's production."""
    days = pd.date_range(f"{year}-01-01", f"{year}-12-31")
    if record[0] <= days[_YEAR_SLACK_DAYS] and record[1] > days[-1 - _YEAR_SLACK_DAYS]:
        return 1.0
    return float(((days >= record[0]) & (days <= record[1])).mean())


def _row(
    year: object,
    indicator: str,
    value: float,
    unit: str,
    target: float,
    lost_days: float,
    record: Span,
    basis: str,
) -> Row:
    return {
        "year": int(str(year)),
        "indicator": indicator,
        "value": value,
        "unit": unit,
        "target": target,
        "lost_days": lost_days,
        "whole_year": _share_on_record(year, record) == 1,
        "basis": basis,
    }
