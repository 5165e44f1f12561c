"""The report's HTML, from the charts and tables that the screens show."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from app import fleet, overview, words
from app.charts import (
    advice,
    data,
    demand,
    planning,
    pumps,
    quality,
    reliability,
    stages,
    whole_budget,
)
from app.charts.kit import shared_legend
from app.markup import Listing, part
from app.report.blocks import PAGE_WIDTH, chart, document, table, terms
from app.report.plain import PLANNING_TERMS, TERMS, key_to_codes, without_settings
from app.view import View

HISTORY_DAYS = 730
_NO_ROOM_FOR = ("Cleanings", "Offline", "Oldest element")  # on paper; they are in the workbook


def report_name(view: View) -> str:
    return "-".join(filter(None, ["report", str(view.last_day or ""), "us" * view.units.us]))


def render(view: View) -> str:
    sections = {
        "Today": _today,
        "Trains": _trains,
        "Water quality": _water_quality,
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
        yield part("heading", "", key_to_codes())
        yield part("heading", "Trains", fleet.NOTE) + fleet.table(view, linked=False)
    rows = without_settings(overview.findings(view))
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


def _water_quality(view: View) -> Iterator[Markup]:
    yield table(quality.permeate_now(view))
    yield table(quality.permeate_ahead(view))
    if view.last_day:
        last = view.info.last_day
        yield table(quality.watch_summary(view, last - pd.Timedelta(days=29), last))
    yield table(quality.flagged_vessels(view))


def _planning(view: View) -> Iterator[Markup]:
    if len(view.table("plan_in_force")):
        yield part("notice", f"{advice.in_force(view)} {advice.outdated_optimum(view)}".strip())
        yield table(advice.next_jobs(view))
    if len(view.table("budget_years")):
        yield part("heading", "The budget") + part("tiles", whole_budget.tiles(view))
        yield table(whole_budget.costs(view))
    summary, by_train = view.table("policy_summary"), view.table("policy_trains")
    if len(summary) > 1:
        years = view.table("policy_years")
        span = f"{words.count(years.year.max(), 'year')} from {words.day(years.starts.min())}"
        heading = part(
            "heading",
            f"Other plans, over the {span}",
            "These totals leave out what no plan changes, such as clean membranes' energy.",
        )
        yield heading + part("notice", planning.conclusion(view, summary, by_train))
        yield chart(planning.cost_against_risk(view, summary, by_train))
        yield table(_adding_up(planning.comparison(view, summary), span))
        for row in view.table("optimised_plan", train="plant").itertuples():
            heading = part("heading", f"The optimiser's plan, over {span.partition(' from')[0]}")
            yield heading + part("tiles", planning.optimum_tiles(view, row))


def _adding_up(policies: Listing, span: str) -> Listing:
    """With the total's other parts, and each part rounded as the total is."""

    def parts(row: Any) -> list[str]:
        digits = 2 - int(f"{row.total_cost:.2e}".partition("e")[2])
        work, energy = (round(np.nan_to_num(each), digits) for each in (row.cost, row.energy_cost))
        rest = round(row.total_cost, digits) - work - energy
        return [words.number(each) for each in (work, energy, rest)]

    columns = [each for each in policies.columns.items() if each[0] not in _NO_ROOM_FOR]
    total = list(policies.columns).index("Total")
    own = {
        "Work": lambda r: parts(r)[0],
        "Energy": lambda r: parts(r)[1] if pd.notna(r.energy_cost) else "",
        "Element life, lost water": lambda r: parts(r)[2],
    }
    says = dict(columns[:total]) | own | dict(columns[total:])
    return replace(policies, title=f"Policies, over the {span}", columns=says)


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
    rows = without_settings(overview.findings(view))
    notes = rows[rows.ended.isna() & (rows.severity == "info")]
    of_models = notes.started.isna() & (notes.kind != "permeate_forecast")
    note = (
        f"{words.count(of_models.sum(), 'more note')} on the data and the models: see the workbook."
    )
    notes = notes[~of_models].groupby(["message", "advice"], sort=False).asset.agg(", ".join)
    says = {
        "For": lambda r: r.asset,
        "Note": lambda r: view.units.text(f"{r.message} {words.text(r.advice)}"),
    }
    yield table(Listing("Notes", notes.reset_index(), says))
    yield part("heading", "", note) if of_models.any() else Markup()
    yield terms(TERMS | PLANNING_TERMS)
