"""The report's HTML, from the charts and tables that the screens show."""

import json
from base64 import b64encode
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd
import vl_convert
from markupsafe import Markup

from app import fleet, overview, words
from app.charts import data, demand, planning, pumps, reliability, stages
from app.charts.kit import Figure, shared_legend
from app.markup import TEMPLATES, Listing, part, style
from app.view import View

PAGE_WIDTH = 940
HISTORY_DAYS = 730


def render(view: View) -> str:
    sections = {
        "Today": _today,
        "Trains": _trains,
        "Planning": _planning,
        "Reliability": _reliability,
        "Pumps and demand": _pumps_and_demand,
        "Data": _data,
    }
    filled = {
        title: [block for block in blocks(view) if block] for title, blocks in sections.items()
    }
    return TEMPLATES.get_template("report.html").render(
        view=view,
        style=style("parts.css", "report.css"),
        stale=overview.freshness(view).warning,
        sections={title: blocks for title, blocks in filled.items() if blocks},
    )


def _chart(figure: Figure, height: int | None = None, width: int = PAGE_WIDTH) -> Markup:
    if figure.empty:
        return Markup()
    spec = replace(figure, height=height or figure.height).spec(width)
    spec["datasets"] = {
        name: json.loads(rows.to_json(orient="records")) for name, rows in spec["datasets"].items()
    }
    svg = vl_convert.vegalite_to_svg(spec, allowed_base_urls=[])
    image = Markup('<img class="rt-chart" alt="{}" src="data:image/svg+xml;base64,{}">')
    drawn = image.format(figure.title, b64encode(svg.encode()).decode())
    return part("heading", figure.title, figure.note, figure.legend) + drawn


def _table(listing: Listing) -> Markup:
    if listing.rows.empty:
        return Markup()
    return part("heading", listing.title, listing.note) + listing.html()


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
            columns = [[_chart(replace(f, legend=[]), width=width) for f in s] for s in stacks]
            block += part("heading", "", "", shared_legend(stacks)) + part("stacks", columns)
        yield block
        yield _table(stages.diagnoses(view, row.train, most_rows=2))


def _planning(view: View) -> Iterator[Markup]:
    summary, by_train = view.table("policy_summary"), view.table("policy_trains")
    if len(summary) > 1:
        yield part("notice", planning.conclusion(view, summary, by_train))
        yield _chart(planning.cost_against_risk(view, summary, by_train))
        yield _table(planning.comparison(view, summary))
    for row in view.table("optimised_plan", train="plant").itertuples():
        heading = part("heading", "The optimiser's plan", "Its work orders are in the workbook.")
        yield heading + part("tiles", planning.optimum_tiles(view, row))


def _reliability(view: View) -> Iterator[Markup]:
    if len(view.table("ramd_indices")):
        yield part("tiles", reliability.plant_tiles(view))
        yield reliability.block_diagram(view)
        yield _table(reliability.fix_first(view))
        yield _table(reliability.rates(view))
    yield _chart(reliability.lost_days(view))


def _pumps_and_demand(view: View) -> Iterator[Markup]:
    yield _table(pumps.condition(view))
    yield _chart(demand.forecast(view), 260)
    yield _table(demand.quiet_weeks(view))


def _data(view: View) -> Iterator[Markup]:
    yield _table(data.sources(view))
    rows = overview.findings(view)
    notes = rows[rows.ended.isna() & (rows.severity == "info")]
    notes = notes.groupby(["message", "advice"], sort=False).asset.agg(", ".join).reset_index()
    says = {
        "For": lambda r: r.asset,
        "Note": lambda r: view.units.text(f"{r.message} {words.text(r.advice)}"),
    }
    yield _table(Listing("Notes", notes, says))
