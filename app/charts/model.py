"""The twin's detail: parameters, fit, feed water and backtests."""

from typing import Any

import numpy as np
import pandas as pd

from app import words
from app.charts.axes import DAY, NPD, SEASON, Axis
from app.charts.kit import GREY, INK, RED, SKY, Figure
from app.charts.trains import WEAR, of_feed
from app.markup import Listing
from app.view import View
from twin.membranes.actions import CLEANINGS
from twin.stats.weibull import Weibull

PARAMETERS = {
    "clean_npd_bar": "NPD with new elements",
    "alpha": "Share of the fouling that reaches the next socket (\u03b1)",
    "gamma": "Pull of worn trailing elements (\u03b3)",
    "kappa_low": "Feed-water severity, quiet (κ low)",
    "kappa_high": "Feed-water severity, in a bloom (κ high)",
    "beta": "Fading of a bloom, per day (β)",
    **{f"delta_{kind}": f"Share of the wear that a {kind} removes (δ)" for kind in CLEANINGS},
}
POOLED_NOTE = "A fit to few measurements also leans on the other trains, or on the defaults."
_SEVERITY = "Severity, κ (wear a day)"
_QUANTITIES = {
    **{f"delta_{kind}": (f"Effect of a {kind}", "Share of wear removed") for kind in CLEANINGS},
    "kappa_low": ("Quiet feed water", _SEVERITY),
    "kappa_high": ("Feed water in a bloom", _SEVERITY),
    "bloom_start_day": ("Start of a bloom", "Day of the year"),
    "bloom_days": ("Length of a bloom", "Length (days)"),
}


def parameters(view: View, train: str, stage: int) -> Listing:
    def estimate(row: Any) -> str:
        values = (row.value, row.low, row.high)
        if row.parameter.endswith("_bar"):
            numbers = (view.units.number(value, "bar") for value in values)
            return f"{words.interval(*numbers)} {view.units.unit('bar').label}"
        return words.interval(*map(words.figure, values))

    says = {
        "Parameter": lambda r: PARAMETERS.get(r.parameter, r.parameter),
        "Estimate (90 % range)": estimate,
        "Rests on": lambda r: view.units.text(words.text(r.basis)),
    }
    rows = view.sql(
        "FROM twin_parameters WHERE train = ? AND stage = ? ORDER BY list_position(?, parameter)",
        train,
        stage,
        tuple(PARAMETERS),
    )
    return Listing("Parameters", rows, says)


def open_loop(view: View, train: str, stage: int, tried: pd.DataFrame | None = None) -> Figure:
    daily, fit = (
        view.table("twin_daily", train=train, stage=stage),
        view.table("twin_fit", train=train, stage=stage),
    )
    note = "The model runs on feed water and maintenance alone, never corrected by a reading."
    if len(fit) and pd.notna(fit.rmse_bar[0]):
        note += f" As fitted, in sample: {fit_quality(view, fit.r_squared[0], fit.rmse_bar[0])}."
    figure = Figure(view.units, "Model against measured NPD", DAY, NPD, note, 330)
    figure.line(daily, "day", "npd_used_bar", "Measured", SKY, width=3.5)
    figure.line(daily, "day", "npd_open_loop_bar", "Model, as fitted", INK, width=1.3)
    if tried is not None:
        figure.line(tried, "day", "npd_tried_bar", "Model, with the sliders", RED, dashed=True)
    return figure


def fit_quality(view: View, r_squared: float, rmse_bar: float) -> str:
    error = view.units.amount(rmse_bar, "bar")
    return f"r² {words.number(r_squared, 3) or 'unknown'}, RMS error {error}"


def weights(view: View, train: str, stage: int) -> Figure:
    rows = view.table("element_weights", train=train, stage=stage).sort_values("wear")
    rows = rows.assign(weighed=rows.day.map(words.day))
    note = "Fouling has weight, so the points of each weighing should lie along a line."
    figure = Figure(
        view.units, "Weights against modelled wear", WEAR, Axis("Weight", "kg", padded=True), note
    )
    for _, weighing in rows.groupby("day"):
        figure.line(weighing, "wear", "fitted_weight_kg", "Straight-line fit", GREY, width=0.8)
    return figure.points(
        rows.sort_values("day"), "wear", "weight_kg", by="weighed", tips={"Socket": "socket"}
    )


def severity_by_season(view: View, train: str, stage: int) -> Figure:
    rows = view.sql(
        "SELECT year(day)::VARCHAR AS year, dayofyear(day) AS day_of_year, kappa_smooth "
        "FROM twin_daily WHERE train = ? AND stage = ? ORDER BY day",
        train,
        stage,
    )
    figure = Figure(
        view.units,
        "Feed-water severity through the year",
        SEASON,
        Axis(_SEVERITY, zero=True),
        "As this train felt it, smoothed over about three weeks. Peaks are algal blooms.",
    )
    return figure.line(rows, "day_of_year", "kappa_smooth", by="year")


def distributions(view: View, train: str, stage: int, of_cleanings: bool) -> list[Figure]:
    """Each fitted Weibull density over the histogram of its samples."""
    figures = []
    fits, samples = (
        view.table(name, train=train, stage=stage)
        if of_cleanings
        else of_feed(view, name, train, stage).query("train == 'plant'")
        for name in ("distributions", "distribution_samples")
    )
    fits = fits.set_index("quantity")
    for quantity, (title, measure) in _QUANTITIES.items():
        if quantity not in fits.index or quantity.startswith("delta") != of_cleanings:
            continue
        fit, values = fits.loc[quantity], samples[samples.quantity == quantity].value
        scale, shape = fit["scale"], fit["shape"]
        low, high = scale * (-np.log([0.97 if shape < 1 else 0.999, 0.01])) ** (1 / shape)
        grid = np.linspace(low, high, 80)
        note = f"Weibull scale {scale:.3g}, shape {shape:.1f}."
        figure = Figure(
            view.units,
            title,
            Axis(measure),
            Axis("Density", zero=True),
            note,
            230 if of_cleanings else 180,
        )
        if len(values):
            span = (min(grid[0], values.min()), max(grid[-1], values.max()))
            density, edges = np.histogram(values, 10, span, density=True)
            bins = pd.DataFrame({"value": edges[:-1], "up_to": edges[1:], "density": density})
            figure.bars(
                bins, "value", "density", f"{len(values)} measured", "#b9d7ea", until="up_to"
            )
        curve = pd.DataFrame({"value": grid, "density": Weibull(scale, shape).density(grid)})
        figures.append(figure.line(curve, "value", "density", "Fitted", INK))
    return figures


def _backtests(view: View, train: str) -> pd.DataFrame:
    rows = view.sql(
        "FROM backtests WHERE train = ? ORDER BY coverage IS NULL, method != 'seasonal', "
        "method, horizon_days",
        train,
    )
    return rows.assign(method=rows.method.replace("seasonal", "seasonal (in use)").map(words.plain))


def backtest_charts(view: View, train: str) -> tuple[Figure, Figure]:
    rows = _backtests(view, train)
    ahead = Axis("Forecast length (days)", zero=True)
    error = Figure(
        view.units,
        "Error of past forecasts",
        ahead,
        Axis("Mean error", "bar", zero=True),
        "Each was made from the data up to its own day. Lower is better.",
    )
    held = Figure(
        view.units,
        "How often the range held",
        ahead,
        Axis("Days inside", "share", domain=(0, 1)),
        "An honest 90 % range holds about 90 % of the days.",
    )
    error.line(rows, "horizon_days", "mae_bar", by="method", dots=True)
    held.line(rows, "horizon_days", "coverage", by="method", dots=True).rule("Aim", y=0.9)
    return error, held


def backtests(view: View, train: str) -> Listing:
    rows = _backtests(view, train)
    says = {
        "Method": lambda r: r.method,
        "Days ahead": lambda r: words.number(r.horizon_days),
        "Forecasts tested": lambda r: words.number(r.origins),
        view.units.title("Mean error", "bar"): lambda r: words.number(
            view.units.value(r.mae_bar, "bar"), view.units.unit("bar").digits + 1
        ),
        "Days inside the range": lambda r: words.percent(r.coverage),
    }
    return Listing(
        "Past forecasts", rows, says, f"Tested on data up to {words.day(rows.data_until.max())}."
    )
