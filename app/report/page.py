"""The report's HTML, from the charts and tables that the screens show."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd
from markupsafe import Markup

from app import fleet, overview, words
from app.charts import data, demand, planning, pumps, reliability, stages
from app.charts.kit import shared_legend
from app.markup import Listing, part
from app.report.blocks import PAGE_WIDTH, chart, document, table
from app.view import View

HISTORY_DAYS = 730


def report_name(view: View) -> str:
    return "-".join(filter(None, ["report", str(view.last_day or ""), "us" * view.units.us]))


def render(view: View) -> str:
    sections = {
        "Today": _today,
        "Trains": _trains,
        "Planning": _planning,
        "Reliability": _reliability,
        "Pumps and demand": _pumps_and_demand,
        "Data": _data,
    }
    blocks = {title: of(view) for title, of in sections.items()}
    workbook, stale = f"{report_name(view)}.xlsx", overview.freshness(view).warning
    return document(view, "Maintenance report", blocks, workbook, stale)


def _today(view: View) -> Iterator[Markup]:
    yield overview.headline(view, linked=False)
    if len(overview.fleet(view)):
        yield part("heading", "Trains", fleet.NOTE) + fleet.table(view, linked=False)
    rows = overview.findings(view)
    rows = rows[rows.ended.isna() & (rows.severity != "info")]
    yield part("heading", "Needs attention", "" if len(rows) else "No warning is open.")
    for position in range(len(rows)):
        yield overview.finding_cards(view, rows.iloc[[position]], linked=False)


def _trains(view: View) -> Iterator[Markup]:
    since = view.info.last_day - pd.Timedelta(days=HISTORY_DAYS) if view.last_day else None
    for row in overview.fleet(view).itertuples():
        block = part("heading", row.train, " ".join(overview.advice(view, row)))
        if drawn := stages.flow_sketch(view, row.train):
            block += drawn[0]
        if stacks := stages.histories(view, row.train, since, height=125):
            width = PAGE_WIDTH // len(stacks)
            columns = [[chart(replace(f, legend=[]), width=width) for f in s] for s in stacks]
            block += part("heading", "", "", shared_legend(stacks)) + part("stacks", columns)
        yield block
        yield table(stages.diagnoses(view, row.train, most_rows=2))


def _planning(view: View) -> Iterator[Markup]:
    summary, by_train = view.table("policy_summary"), view.table("policy_trains")
    if len(summary) > 1:
        yield part("notice", planning.conclusion(view, summary, by_train))
        yield chart(planning.cost_against_risk(view, summary, by_train))
        yield table(planning.comparison(view, summary))
    for row in view.table("optimised_plan", train="plant").itertuples():
        heading = part("heading", "The optimiser's plan", "Its work orders are in the workbook.")
        yield heading + part("tiles", planning.optimum_tiles(view, row))


def _reliability(view: View) -> Iterator[Markup]:
    if len(view.table("ramd_indices")):
        yield part("tiles", reliability.plant_tiles(view))
        yield reliability.block_diagram(view)
        yield table(reliability.fix_first(view))
        yield table(reliability.rates(view))
    yield chart(reliability.lost_days(view))


def _pumps_and_demand(view: View) -> Iterator[Markup]:
    yield table(pumps.condition(view))
    yield chart(demand.forecast(view), 260)
    yield table(demand.quiet_weeks(view))


def _data(view: View) -> Iterator[Markup]:
    yield table(data.sources(view))
    rows = overview.findings(view)
    notes = rows[rows.ended.isna() & (rows.severity == "info")]
    notes = notes.groupby(["message", "advice"], sort=False).asset.agg(", ".join).reset_index()
    says = {
        "For": lambda r: r.asset,
        "Note": lambda r: view.units.text(f"{r.message} {words.text(r.advice)}"),
    }
    yield table(Listing("Notes", notes, says))
