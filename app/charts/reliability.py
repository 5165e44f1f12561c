"""Availability of the plant and its subsystems, and the yearly indicators."""

from collections.abc import Callable
from typing import Any

import pandas as pd
from markupsafe import Markup

from app import words
from app.charts.axes import Axis
from app.charts.kit import BLUE, GREY, Figure
from app.markup import Listing, Tile, part
from app.view import View

HOURS_A_YEAR = 24 * words.DAYS_A_YEAR
MOST_UNITS_DRAWN = 40
CURVES = {
    "reliability_with_repair": "No outage so far, with repairs",
    "reliability": "No outage so far, if nothing is repaired",
    "all_units_reliability": "No unit has failed so far",
    "availability": "Up at this time",
    "maintainability": "A repair is finished",
}
INDICATORS = {
    "shortfall": "Shortfall against demand",
    "failure_labour": "Labour spent on failures",
    "element_replacement": "Elements replaced",
    "total": "Total",
}
_YEAR = Axis("Year", kind="name")
_CHANGES = {"spare": "One more unit", "crew": "One more crew", "repair": "Repairs twice as fast"}


def _indices(view: View) -> pd.DataFrame:
    return view.sql("FROM ramd_indices ORDER BY position")


def _with_ends(row: Any, column: str, say: Callable[[float], str]) -> list[str]:
    """A figure, and its lower and upper limit, in words."""
    return [say(getattr(row, column + end)) for end in ("", "_low", "_high")]


def availability_tile(row: pd.Series) -> Tile:
    low, high = map(words.availability, (row.availability_low, row.availability_high))
    detail = words.range_of(low, high) or "From the rates in plant.toml"
    return Tile("Plant availability", words.availability(row.availability), detail)


def plant_tiles(view: View) -> list[Tile]:
    plant = view.table("ramd_indices", subsystem="plant")
    if plant.empty:
        return [Tile("Plant availability", "not known", "A subsystem has no record of failures")]
    row = plant.iloc[0]
    hours = HOURS_A_YEAR * (
        1 - row[["availability", "availability_high", "availability_low"]].astype(float)
    )
    span = words.range_of(words.figure(hours.iloc[1]), words.figure(hours.iloc[2]))
    between, *between_ends = _with_ends(row, "mtbf_days", words.figure)
    lasts, *lasts_ends = _with_ends(row, "mttr_days", lambda days: words.figure(24 * days))
    profit, *profit_ends = _with_ends(row, "profit_per_day", words.number)
    at_least = between_ends[0] and f"At least {between_ends[0]}, with 95 % confidence"
    never = "no failure seen" if at_least else "none expected"
    tiles = [
        availability_tile(row),
        Tile("Hours a year short of full output", words.figure(hours.iloc[0]), span),
        Tile(
            "Days between outages (MTBF)",
            between or never,
            words.range_of(*between_ends) or at_least,
        ),
        Tile("Hours an outage lasts (MTTR)", lasts or never, words.range_of(*lasts_ends)),
    ]
    if profit:
        label = f"Profit a day ({view.plant.costs.currency})"
        tiles.append(Tile(label, profit, words.range_of(*profit_ends)))
    return tiles


def block_diagram(view: View) -> Markup:
    rows = _indices(view).query("subsystem != 'plant'")
    blocks = []
    for row in rows.itertuples():
        units, required = int(row.units), int(row.required)
        weakest = len(rows) > 1 and row.unavailability == rows.unavailability.max()
        low, high = map(words.availability, (row.availability_low, row.availability_high))
        standby = f", {row.standby} standby" if units > required else ""
        blocks.append(
            {
                "name": f"{row.subsystem} (weakest link)" if weakest else row.subsystem,
                "units": [n < required for n in range(units if units <= MOST_UNITS_DRAWN else 0)],
                "design": f"{required} of {units} needed{standby}",
                "availability": words.availability(row.availability),
                "detail": words.range_of(low, high) or "From the rates in plant.toml",
                "tone": "warning" if weakest else "",
            }
        )
    return part("blocks", blocks)


def indices(view: View) -> Listing:
    def ranged(column: str, say: Callable[[float], str]) -> Any:
        return lambda r: words.interval(*_with_ends(r, column, say))

    says = {
        "Subsystem": lambda r: "Whole plant" if r.subsystem == "plant" else r.subsystem,
        "Availability": ranged("availability", words.availability),
        "Observed": lambda r: words.availability(r.observed_availability),
        "MTBF (days)": ranged("mtbf_days", words.figure),
        "MTTR (days)": ranged("mttr_days", words.figure),
        "MTTF (days)": ranged("mttf_days", words.figure),
        "Dependability": ranged("dependability", lambda share: words.number(share, 4)),
        "Rests on": lambda r: words.text(r.basis),
    }
    note = "Brackets give the 90 % range. Rates that plant.toml gives have none."
    return Listing("Indices", _indices(view), says, note)


def fix_first(view: View) -> Listing:
    def saved(column: str) -> Any:
        return lambda r: words.number(getattr(r, f"{column}_gain_hours_per_year"), 1)

    says = {
        "Subsystem": lambda r: r.subsystem,
        "Share of downtime": lambda r: words.percent(r.downtime_share, 1),
        "Hours down a year": lambda r: words.number(r.downtime_hours_per_year, 1),
        **{f"{label} saves": saved(change) for change, label in _CHANGES.items()},
        "Best change": lambda r: words.plain(words.text(r.best_change)),
    }
    note = "Savings are hours of plant downtime a year."
    return Listing("What to fix first", view.table("ramd_ranking"), says, note)


def rates(view: View) -> Listing:
    def rate(row: Any, column: str, per_day: Any) -> str:
        value, *ends = (per_day(getattr(row, column + end)) for end in ("", "_low", "_high"))
        return words.interval(*map(words.figure, (value, *sorted(ends))))

    says = {
        "Subsystem": lambda r: r.subsystem,
        "Failures a running year": lambda r: rate(
            r, "failures_per_day", lambda n: n * words.DAYS_A_YEAR
        ),
        "Hours a repair": lambda r: rate(
            r, "repairs_per_day", lambda n: 24 / n if n else float("nan")
        ),
        "Rests on": lambda r: words.text(r.basis),
    }
    return Listing(
        "Failure and repair rates",
        view.table("failure_rates"),
        says,
        "Of one unit, with 90 % ranges.",
    )


def curves(
    view: View, rows: pd.DataFrame, curve: str, by: str = "subsystem", ranged: str | None = None
) -> Figure:
    """`ranged` names the subsystem whose 90 % range is drawn."""
    chance = Axis("Chance", "share", zero=curve != "availability")
    figure = Figure(
        view.units, CURVES[curve], Axis("Time from all units up (days)"), chance, height=320
    )
    if ranged:
        name = f"90 % range, {'whole plant' if ranged == 'plant' else ranged}"
        figure.band(rows[rows[by] == ranged], "days", f"{curve}_low", f"{curve}_high", name, GREY)
    return figure.line(rows.replace({by: {"plant": "Whole plant"}}), "days", curve, by=by)


def downtime_sweep(view: View, rows: pd.DataFrame, x: str, title: str, now: float) -> Figure:
    rows = rows.assign(hours_down_per_year=HOURS_A_YEAR * rows.unavailability)
    figure = Figure(
        view.units,
        f"Plant downtime against {title.lower()}",
        Axis(title, zero=True),
        Axis("Downtime (hours a year)", zero=True),
        height=230,
    )
    return figure.line(rows, x, "hours_down_per_year", dots=True).rule("Now", x=now)


def reliability_sweep(view: View, rows: pd.DataFrame, x: str, title: str, now: float) -> Figure:
    axis = Axis("Chance of no outage", "share")
    figure = Figure(
        view.units,
        f"30 days with no outage, against {title.lower()}",
        Axis(title, zero=True),
        axis,
        height=230,
    )
    return figure.line(rows, x, "reliability_with_repair_30_days", dots=True).rule("Now", x=now)


def decision_grid(view: View, rows: pd.DataFrame) -> Figure:
    across, up = view.plant.ramd.grid_failures_per_unit_year, view.plant.ramd.grid_downtime_hours
    right = 1.25 * max(sum(across), rows.failures_per_unit_year.fillna(0).max())
    top = 1.25 * max(sum(up), rows.median_downtime_hours.fillna(0).max())
    figure = Figure(
        view.units,
        "Decision grid",
        Axis("Failures a unit and year", domain=(0, right)),
        Axis("Median downtime (hours)", domain=(0, top)),
        "Where a subsystem falls says which kind of maintenance suits it.",
        360,
    )
    for x, y in zip(across, up, strict=True):
        figure.rule(x=x).rule(y=y)
    xs, ys = (across[0] / 2, (across[1] + right) / 2), (up[0] / 2, (up[1] + top) / 2)
    figure.write("Operate to failure", xs[0], ys[0]).write("Upgrade skills", xs[1], ys[0])
    figure.write("Condition-based", xs[0], ys[1]).write("Design out", xs[1], ys[1])
    figure.write("Time-based (the whole cross)", sum(across) / 2, up[1] - (up[1] - up[0]) / 5)
    tips = {"Subsystem": "subsystem", "Failures": "failures", "Strategy": "strategy"}
    return figure.points(
        rows,
        "failures_per_unit_year",
        "median_downtime_hours",
        "",
        BLUE,
        size=160,
        label="subsystem",
        tips=tips,
    )


def strategies(rows: pd.DataFrame) -> Listing:
    says = {
        "Subsystem": lambda r: r.subsystem,
        "Failures": lambda r: words.number(r.failures),
        "Strategy": lambda r: words.plain(words.text(r.strategy)),
        "In practice": lambda r: words.text(r.advice),
    }
    return Listing("Strategies", rows, says)


def _years(rows: pd.DataFrame, view: View) -> pd.Series:
    partial = view.sql("SELECT DISTINCT year FROM kpis WHERE NOT whole_year").year
    return rows.year.astype(str) + rows.year.isin(partial).map({True: " (part)", False: ""})


def lost_days(view: View) -> Figure:
    rows = view.sql("FROM kpis WHERE indicator != 'total' ORDER BY year, indicator")
    rows = rows.assign(year=_years(rows, view), indicator=rows.indicator.map(INDICATORS))
    note = "Each indicator's excess over its target, as the days of production that it equals."
    figure = Figure(
        view.units, "Lost days of production", _YEAR, Axis("Lost (days)", zero=True), note
    )
    return figure.bars(rows, "year", "lost_days", by="indicator")


def labour(view: View) -> Figure:
    rows = view.sql(
        "SELECT year, category, sum(labour_hours) AS labour_hours "
        "FROM labour_yearly GROUP BY ALL ORDER BY ALL"
    )
    rows = rows.assign(year=_years(rows, view), category=rows.category.map(words.plain))
    note = "As booked to the work orders that were carried out."
    figure = Figure(
        view.units, "Labour by type of work", _YEAR, Axis("Labour (hours)", zero=True), note
    )
    return figure.bars(rows, "year", "labour_hours", by="category")


def labour_by_subsystem(view: View) -> Figure:
    rows = view.sql(
        "SELECT year, subsystem, sum(labour_hours) AS labour_hours "
        "FROM labour_yearly GROUP BY ALL ORDER BY ALL"
    )
    figure = Figure(view.units, "Labour by subsystem", _YEAR, Axis("Labour (hours)", zero=True))
    return figure.bars(rows.assign(year=_years(rows, view)), "year", "labour_hours", by="subsystem")


def downtime(view: View, column: str, title: str) -> Figure:
    rows = view.table("downtime_yearly")
    figure = Figure(view.units, title, _YEAR, Axis("Summed over units (hours)", zero=True))
    return figure.bars(rows.assign(year=_years(rows, view)), "year", column, by="subsystem")


def indicators(view: View) -> Listing:
    def amount(value: float, unit: str) -> str:
        if pd.isna(value):
            return ""
        return view.units.amount(value, "m3") if unit == "m3" else f"{value:,.1f} {unit}"

    rows = view.sql("FROM kpis ORDER BY year DESC, indicator = 'total', indicator")
    says = {
        "Year": lambda r: f"{r.year}{'' if r.whole_year else ' (part)'}",
        "Indicator": lambda r: INDICATORS.get(r.indicator, r.indicator),
        "Value": lambda r: amount(r.value, r.unit),
        "Target": lambda r: amount(r.target, r.unit),
        "Lost days": lambda r: words.number(r.lost_days, 1),
        "Against the baseline": lambda r: words.number(r.lost_days_vs_baseline, 1, "+"),
        "Rests on": lambda r: (
            "" if r.indicator == "total" else view.units.text(words.text(r.basis))
        ),
    }
    return Listing("Yearly indicators", rows, says)
