"""Reports: the monthly report, the whole budget, and what each cleaning recipe did."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from app import forms, widgets
from app.charts import month as figures
from app.charts import month_work, recipes, whole_budget
from app.refreshing import save_and_refresh
from app.report import month as report
from app.report.workbook import budget_workbook
from app.screens import hints
from app.view import View, one_connection

_PRICES = (
    forms.Setting(("costs", "energy_per_kwh"), "Energy", "kWh", per=True),
    forms.Setting(("costs", "feed_per_m3"), "Feed water", "m3", per=True),
    forms.Setting(("costs", "concentrate_per_m3"), "Disposal", "m3", per=True),
)


def show(view: View) -> None:
    sections = {"Monthly report": _month, "Budget": _budget, "Recipes": _recipes}
    widgets.tabs({name: partial(draw, view) for name, draw in sections.items()})


def _offer(view: View, label: str, name: str, make: Callable[[], str | bytes]) -> None:
    def made() -> str | bytes:
        with one_connection():
            return make()

    name = "simulated-" * view.simulated + name
    st.download_button(label, made, name, on_click="ignore", icon=":material/download:")


def _month(view: View) -> None:
    if not (months := {f"{each:%Y-%m}": each for each in report.months(view)}):
        widgets.heading("Monthly report")
        hints.trains(view)
        return
    last = f"{report.month_named(view, 'last'):%Y-%m}"
    with widgets.row():
        choice = widgets.linked("month", list(months), last, st.query_params.get("month"))
        chosen = st.selectbox(
            "Month", months, format_func=lambda key: f"{months[key]:%B %Y}", width=200, **choice
        )
        month, name = months[chosen], report.month_name(view, months[chosen])
        _offer(view, "Month's report", f"{name}.html", partial(report.render_month, view, month))
        _offer(view, "Its tables", f"{name}.xlsx", partial(report.month_workbook, view, month))
    widgets.about(month=chosen)
    if lacking := figures.gaps(view, month):
        widgets.notice(lacking, "warning")
    widgets.tiles(figures.tiles(view, month))
    numbers, charts = widgets.columns(2)
    with numbers:
        widgets.table(view, figures.comparison(view, month))
    with charts:
        widgets.chart(figures.water_by_day(view, month))
        widgets.chart(figures.quality_by_day(view, month))
    for listing in (month_work.achieved, month_work.done, month_work.coming, figures.by_train):
        widgets.table(view, listing(view, month), "There is none.")


def _budget(view: View) -> None:
    if view.table("budget_years").empty:
        widgets.heading("Budget")
        widgets.notice("This needs a train with readings in the last twelve months.")
        return
    widgets.tiles(whole_budget.tiles(view))
    widgets.table(view, whole_budget.costs(view))
    _offer(view, "Budget workbook", f"budget-{view.last_day}.xlsx", partial(budget_workbook, view))
    chart, quantities = widgets.columns([2, 3])
    with chart:
        widgets.chart(whole_budget.chart(view))
    with quantities:
        widgets.table(view, whole_budget.quantities(view))
    if not view.settings_error:
        widgets.heading(f"Running prices ({view.plant.costs.currency})")
        forms.number_settings(view, "the running prices", _PRICES, save_and_refresh)


def _recipes(view: View) -> None:
    widgets.heading("Cleaning recipes", recipes.NOTE)
    for listing in (listings := recipes.comparisons(view)):
        widgets.table(view, listing)
    if not listings:
        widgets.notice(
            "No measured cleaning names its recipe yet. Give one in Daily round, under Log work, "
            "or add a column Recipe to the work orders."
        )
