"""The permeate against its limits, the watches, and the vessels' profiles."""

from dataclasses import replace
from typing import Any

import pandas as pd

from app import words
from app.charts.axes import DAY, Axis
from app.charts.kit import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, Figure
from app.markup import Listing
from app.view import View
from twin.plant.quality import WatchSettings
from twin.quality import probing
from twin.quality.limits import CONDUCTIVITY, FIGURES, LOG_REMOVAL, Bound, Bounds, QualityFigure
from twin.quality.permeate import days_past

NO_APPROVAL = "These are the plant's own meters and limits, not a test that a regulator approved."
RECENT_DAYS = 30
_VERDICTS = {probing.SUSPECT: RED, probing.ALWAYS_HIGH: ORANGE, probing.RISEN: PURPLE}


def bounds_of(view: View, train: str) -> Bounds:
    """None for a train that has left the settings since the last refresh."""
    return view.plant.permeate_bounds(train) if view.plant.asset_named(train) else {}


def permeate_now(view: View) -> Listing:
    """Each train's last day with a reading."""
    daily = view.sql(
        f"SELECT train, day, {', '.join(f'{f.column}, {f.worst}' for f in FIGURES)} "
        "FROM train_daily WHERE coalesce(permeate_us_cm, toc_log_removal) IS NOT NULL "
        f"QUALIFY max(day) OVER (PARTITION BY train) - day < {RECENT_DAYS} ORDER BY train, day"
    )
    rows = daily.drop_duplicates("train", keep="last").set_index("train")
    for train, own in daily.groupby("train"):
        bounds = bounds_of(view, train)
        rows.loc[train, "days_past_limit"] = days_past(own, bounds).sum(min_count=1)
        for each in FIGURES:
            rows.loc[train, f"limit_{each.column}"] = bounds[each].value if each in bounds else None

    def with_worst(each: QualityFigure) -> Any:
        say = words.figure if each.unit else lambda value: words.number(value, 2)

        def cell(row: Any) -> str:
            mean, worst = (say(getattr(row, name)) for name in (each.column, each.worst))
            return f"{mean} ({worst})" if mean else ""

        return cell

    says = {
        "Train": lambda r: r.train,
        "Last read": lambda r: words.day(r.day),
        "Conductivity (µS/cm)": with_worst(CONDUCTIVITY),
        "Limit (µS/cm)": lambda r: words.figure(r.limit_permeate_us_cm),
        "Log removal": with_worst(LOG_REMOVAL),
        "Least allowed": lambda r: words.number(r.limit_log_removal, 2),
        "By TOC": with_worst(FIGURES[2]),
        "Days past a limit": lambda r: words.number(r.days_past_limit),
    }
    note = "The day's mean, and in brackets its worst hour. Days past a limit are of the last "
    note += f"{RECENT_DAYS}. {NO_APPROVAL}"
    return Listing("Permeate", rows.reset_index(), says, note)


def permeate_history(view: View, train: str, since: pd.Timestamp) -> list[Figure]:
    daily, bounds = view.table("train_daily", train=train), bounds_of(view, train)
    daily = daily[daily.day >= since]
    figures = []
    for each in FIGURES:
        axis = Axis("Conductivity", each.unit) if each.unit else Axis("Log removal")
        figure = Figure(view.units, f"{words.capital(each.words)} of {train}", DAY, axis)
        if not daily[each.worst].equals(daily[each.column]):  # as with one reading a day
            figure.line(daily, "day", each.worst, "Worst hour", ORANGE, width=1)
        figure.line(daily, "day", each.column, "Day's mean", width=1.3)
        if each == CONDUCTIVITY:
            _add_forecast(figure, view.table("permeate_forecasts", train=train))
        figures.append(with_limits(figure, [bounds[each]] if each in bounds else []))
    return figures


def _add_forecast(figure: Figure, rows: pd.DataFrame) -> None:
    unknown = rows[["day"]][rows.day.diff(-1) < -pd.Timedelta(days=10)] + pd.Timedelta(days=1)
    rows = pd.concat([rows, unknown]).sort_values("day")  # a season not on record stays blank
    figure.band(rows, "day", "p05_us_cm", "p95_us_cm", "90 % range", GREEN)
    figure.line(rows, "day", "p50_us_cm", "Forecast, under the plan", GREEN, dashed=True)


def permeate_ahead(view: View) -> Listing:
    def when(row: Any) -> str:
        if pd.notna(row.likely_day):
            last = f"to {words.month(row.latest_day)}" if pd.notna(row.latest_day) else "or later"
            return f"{words.month(row.likely_day)} ({words.month(row.soonest_day)} {last})"
        if pd.notna(row.soonest_day):
            return f"Possible from {words.month(row.soonest_day)}"
        return f"Not by {words.month(row.until_day)}"

    says = {
        "Train": lambda r: r.train,
        "Past its limit": when,
        "Highest (µS/cm)": lambda r: words.interval(
            *map(words.figure, (r.peak_us_cm, r.low_peak_us_cm, r.high_peak_us_cm))
        ),
        "In": lambda r: words.month(r.peak_day),
    }
    rows = view.sql("FROM permeate_outlook ORDER BY likely_day, soonest_day, peak_us_cm DESC")
    note = (
        "Of a day's mean, with last year's seasons and the plan's work. Brackets are 90 % ranges."
    )
    return Listing("Warmth and ageing", rows, says, note)


def with_limits(figure: Figure, bounds: Any) -> Figure:
    for bound in bounds:
        figure.rule("Limit", RED, y=bound.value)
    return figure


def watch_summary(view: View, first: pd.Timestamp, last: pd.Timestamp) -> Listing:
    """Each watch over a period."""
    rows = view.sql(
        """SELECT watch, asset, any_value(unit) AS unit, count(*) AS days_read, max(day) AS day,
            arg_max(value, day) AS value, min(low) AS low, max(high) AS high,
            sum(past_limit::INTEGER)::DOUBLE AS days_past_limit
        FROM watch_daily WHERE day BETWEEN ? AND ? GROUP BY ALL
        ORDER BY days_past_limit DESC, watch, asset""",
        first,
        last,
    )

    def amount(value: float, unit: str) -> str:
        return words.figure(view.units.value(value, unit))

    def limits(row: Any) -> str:
        ends = {"above": "at most", "below": "at least"}
        bounds = _bounds(view, row.watch, row.asset)
        return ", ".join(f"{ends[each.side]} {amount(each.value, row.unit)}" for each in bounds)

    says = {
        "Watch": lambda r: view.units.title(r.watch, r.unit),
        "Of": lambda r: r.asset,
        "Days past its limit": lambda r: words.number(r.days_past_limit),
        "Latest": lambda r: amount(r.value, r.unit),
        "Read on": lambda r: words.day(r.day),
        "Lowest": lambda r: amount(r.low, r.unit),
        "Highest": lambda r: amount(r.high, r.unit),
        "Limit": limits,
        "Days read": lambda r: words.number(r.days_read),
    }
    return Listing("Watches", rows, says, f"From {words.day(first)} to {words.day(last)}.")


def _bounds(view: View, name: str, asset: str) -> tuple[Bound, ...]:
    own: list[WatchSettings] = [each for each in view.plant.watches if each.name == name]
    return next((each.bounds for each in own if view.plant.asset_of(each) == asset), ())


def watch_history(view: View, name: str, asset: str, since: pd.Timestamp) -> Figure:
    rows = view.table("watch_daily", watch=name, asset=asset)
    rows = rows[rows.day >= since]
    title = name if asset == "plant" else f"{name} of {asset}"
    figure = Figure(view.units, title, DAY, Axis(name, next(iter(rows.unit), "")), height=210)
    if rows.day.diff().median() > pd.Timedelta(days=1) or len(rows) < 3:  # samples
        figure.points(rows, "day", "value", "Samples", size=40)
    else:
        rows = rows.set_index("day").asfreq("D").reset_index()
        figure.band(rows, "day", "low", "high", "Lowest to highest hour")
        figure.line(rows, "day", "value", "Day's mean", width=1.3)
    return with_limits(figure, _bounds(view, name, asset))


def flagged_vessels(view: View) -> Listing:
    """Those whose finding is still open."""
    rows = view.sql(
        """SELECT p.* FROM vessel_profiles p JOIN findings ON kind = 'vessel_conductivity'
            AND ended IS NULL AND asset = train AND topic = 'stage ' || stage AND day >= started"""
    )
    rows = probing.standing(rows).query("verdict != 'sound'")
    says = {
        "Train": lambda r: r.train,
        "Stage": lambda r: words.number(r.stage),
        "Vessel": lambda r: r.vessel,
        "Verdict": lambda r: words.capital(r.verdict),
        "Read on": lambda r: words.day(r.day),
        "Reading (µS/cm)": lambda r: words.figure(r.permeate_us_cm),
        "Stage's median": lambda r: words.figure(r.median_us_cm),
        "Times the median": lambda r: words.number(r.ratio, 2),
        "Before": lambda r: words.number(r.usual_ratio, 2),
    }
    note = "Far above their stage's median, or above their own earlier ratio to it."
    return Listing("Vessels that stand out", rows, says, note)


def profiles(view: View, train: str, day: pd.Timestamp) -> list[Figure]:
    """For each stage, its vessels on its last day read up to `day`, and what each usually reads."""
    every = view.table("vessel_profiles", train=train)
    figures = []
    for stage, rows in every[every.day <= day].groupby("stage"):
        rows = rows[rows.day == rows.day.max()]
        numbers = pd.to_numeric(rows.vessel, errors="coerce")
        axis = Axis("Vessel", padded=True, format="d")
        if numbers.isna().any():
            axis, numbers = replace(axis, kind="name", format=None), rows.vessel
        rows = rows.assign(place=numbers, usual_us_cm=rows.usual_ratio * rows.median_us_cm)
        rows = rows.sort_values("place")
        title = f"Vessels of {train}, stage {stage}, on {words.day(rows.day.iloc[0])}"
        figure = Figure(view.units, title, axis, Axis("Permeate", "µS/cm", zero=True, padded=True))
        figure.points(rows, "place", "usual_us_cm", "Usual for it", GREY, shape="diamond", size=40)
        sound = rows[~rows.verdict.isin(_VERDICTS)]
        figure.points(sound, "place", "permeate_us_cm", "Read", BLUE, size=45)
        for verdict, colour in _VERDICTS.items():
            own, name = rows[rows.verdict == verdict], words.capital(verdict)
            figure.points(own, "place", "permeate_us_cm", name, colour, label="vessel")
        figures.append(figure.rule("", y=rows.median_us_cm.iloc[0]))
    return figures
