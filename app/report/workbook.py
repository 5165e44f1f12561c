"""The report's tables as a workbook, in which text is never a formula or a link."""

import math
from collections.abc import Mapping
from io import BytesIO
from typing import Any

import pandas as pd
import xlsxwriter

from app import overview, words
from app.charts import whole_budget
from app.view import View
from twin.store.tables import TABLES

# The tables that people read. Those with a row for each day and socket, or each day and policy,
# run to hundreds of thousands of rows: they are for queries.
SHEETS = (
    "next_work", "work_list", "budget", "budget_years", "monthly", "cleaning_results",
    "recipe_results", "vessel_profiles", "watch_daily", "diagnoses",
    "residue", "forecast_scores", "warning_scores",
    "findings", "outlook", "maintenance_events", "twin_parameters", "blooms", "backtests",
    "policy_summary", "policy_risk", "policy_years", "policy_schedule", "optimised_plan",
    "optimised_work", "ramd_indices", "ramd_ranking", "failure_rates", "decision_grid", "kpis",
    "labour_yearly", "downtime_yearly", "production_monthly", "demand_forecast", "demand_weeks",
    "sources", "work_orders", "pump_daily", "train_daily", "stage_daily",
)  # fmt: skip
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
MOST_ROWS = 1_048_575  # a sheet's, less the header


def report_workbook(view: View) -> bytes:
    tables = {"trains": overview.fleet(view)} | {
        name: view.table(name)[[*_cells(name)]] for name in SHEETS
    }
    if view.units.us:  # these have no one unit to convert from
        tables["findings"] = tables["findings"].drop(columns=["value", "threshold"])
    trains = "The table on Today. Days count from as_of; empty is beyond the horizon"
    return workbook_of(view, tables, {"Sheet trains": trains})


def budget_workbook(view: View) -> bytes:
    tables = {
        "costs": whole_budget.costs(view).rows,
        "quantities": whole_budget.quantities(view).rows,
    }
    tables |= {name: view.table(name) for name in ("budget", "budget_years", "work_list")}
    return workbook_of(view, tables, {"Basis": whole_budget.basis(view)})


def workbook_of(view: View, tables: Mapping[str, pd.DataFrame], facts: Mapping[str, str]) -> bytes:
    """A sheet for each table that has rows, between the `facts` and a dictionary."""
    cut = [name for name, rows in tables.items() if len(rows) > MOST_ROWS]
    facts = {**facts, **{f"Sheet {name}": f"Only its last {MOST_ROWS:,} rows fit" for name in cut}}
    tables = {name: rows.tail(MOST_ROWS) for name, rows in tables.items() if len(rows)}
    file = BytesIO()
    with xlsxwriter.Workbook(file) as book:
        _write_sheet(book, "about", _about(view, facts), view)
        for name, rows in tables.items():
            _write_sheet(book, name, view.units.table(rows), view)
        _write_sheet(
            book, "dictionary", _dictionary(view, [n for n in tables if n in TABLES]), view
        )
    return file.getvalue()


def _cells(table: str) -> dict[str, tuple[str, str]]:
    """Its columns but those of lists, which no cell can hold."""
    return {name: each for name, each in TABLES[table].columns.items() if "[]" not in each[0]}


def _about(view: View, more: Mapping[str, str]) -> pd.DataFrame:
    facts = {
        "Plant": view.plant.name,
        "Data": "SIMULATED, not from a real plant" if view.simulated else "From the plant",
        "Data up to": words.day(view.last_day) or "no readings",
        "Units": "US" if view.units.us else "Metric",
        "Times": view.plant.timezone,
        "Ranges": "90 %: from low or p05 to high or p95",
        "Currency": view.plant.costs.currency,
        **more,
    }
    return pd.DataFrame(facts.items(), columns=["about", "value"])


def _dictionary(view: View, names: list[str]) -> pd.DataFrame:
    rows = [
        (name, view.units.column(column)[0], meaning.removesuffix(", bar"))
        for name in names
        for column, (_, meaning) in _cells(name).items()
    ]
    return pd.DataFrame(rows, columns=["sheet", "column", "meaning"])


def _write_sheet(book: xlsxwriter.Workbook, name: str, rows: pd.DataFrame, view: View) -> None:
    sheet = book.add_worksheet(name)
    sheet.write_row(0, 0, list(rows.columns), book.add_format({"bold": True}))
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(rows), rows.shape[1] - 1)
    if view.simulated:
        sheet.set_header("&CSimulated data")
    for column, (heading, values) in enumerate(rows.items()):
        style, width = None, 10
        if values.dtype.kind == "M":
            has_time = values.dt.tz is not None
            values = view.local(values).dt.tz_localize(None) if has_time else values
            style = book.add_format({"num_format": "yyyy-mm-dd" + " hh:mm" * has_time})
            width = 16 if has_time else 11
        elif values.dtype.kind == "O":
            width = min(75, max(map(len, values.dropna().astype(str)), default=0))
        sheet.set_column(column, column, max(width, len(heading) + 2) + 1)
        for row, value in enumerate(values.astype(object).where(values.notna(), None), 1):
            _write_cell(sheet, row, column, value, style)


def _write_cell(sheet: Any, row: int, column: int, value: Any, style: Any) -> None:
    if isinstance(value, str):
        sheet.write_string(row, column, value)
    elif value is not None and not (isinstance(value, float) and math.isinf(value)):
        sheet.write(row, column, value, style)
