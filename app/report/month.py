"""The monthly report: two pages for a manager, then the detail."""

import re
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd
from markupsafe import Markup

from app import words
from app.charts import month as figures
from app.charts import month_work, quality
from app.markup import Listing, part
from app.report.blocks import PAGE_WIDTH, chart, document, table, terms
from app.report.plain import TERMS
from app.report.workbook import workbook_of
from app.view import View
from twin.errors import SettingsError, UserError

_SECOND_PAGE = {month_work.done: 8, month_work.coming: 8, month_work.warnings: 6}  # rows that fit
_OWN_TERMS = {
    "Availability": "Hours in service, as a share of the hours with data. A train on stand-by is "
    "not in service.",
    "Energy": "That of the trains' pumps: metered, or else worked out from flows and pressures.",
}


def months(view: View) -> list[pd.Timestamp]:
    """Those that can be reported on, the latest first."""
    return view.names("monthly", "month")[::-1]


def month_named(view: View, text: str) -> pd.Timestamp:
    """From "2025-11", or "last" for the latest month that the data covers to its end."""
    found = re.fullmatch(r"((?:19|2[01])\d\d)-(0?[1-9]|1[0-2])", text.strip())
    if not found and text.strip().lower() != "last":
        raise SettingsError(f'"{text}" is not a month. Write it as 2025-11, or as last.')
    if not (known := months(view)):
        raise UserError("No train has any readings, so there is no month to report on.")
    if not found:
        return next((m for m in known if figures.last_of(m) <= view.info.last_day), known[0])
    if (month := pd.Timestamp(int(found[1]), int(found[2]), 1)) not in known:
        raise UserError(
            f"There is no data for {month:%Y-%m}. Give a month from {known[-1]:%Y-%m} to "
            f"{known[0]:%Y-%m}, or add its readings and refresh."
        )
    return month


def month_name(view: View, month: pd.Timestamp) -> str:
    return f"month-{month:%Y-%m}" + "-us" * view.units.us


def render_month(view: View, month: pd.Timestamp) -> str:
    sections = {
        "The month": _figures(view, month),
        "Work and warnings": _work(view, month),
        "The detail": _detail(view, month),
    }
    workbook = f"{month_name(view, month)}.xlsx"
    return document(view, f"Monthly report, {month:%B %Y}", sections, workbook, paged=True)


def month_workbook(view: View, month: pd.Timestamp) -> bytes:
    every = figures.monthly(view)
    tables = {
        "summary": figures.comparison(view, month).rows,
        "monthly": every[every.month.between(month - pd.DateOffset(years=1), month)],
        "train_daily": figures.daily(view, month),
        "work_done": month_work.done(view, month).rows,
        "next_month": month_work.coming(view, month).rows,
        "warnings": month_work.warnings(view, month).rows,
        "watch_daily": view.sql(
            "FROM watch_daily WHERE day BETWEEN ? AND ?", month, figures.last_of(month)
        ),
    }
    return workbook_of(view, tables, {"Month": f"{month:%B %Y}"})


def _figures(view: View, month: pd.Timestamp) -> Iterator[Markup]:
    if lacking := figures.gaps(view, month):
        yield part("notice", lacking, "warning")
    yield part("tiles", figures.tiles(view, month))
    yield table(figures.comparison(view, month))
    both = figures.water_by_day(view, month), figures.quality_by_day(view, month)
    yield part("stacks", [[chart(each, 260, PAGE_WIDTH // 2)] for each in both if not each.empty])


def _work(view: View, month: pd.Timestamp) -> Iterator[Markup]:
    yield table(month_work.achieved(view, month))
    for listing in _shortened(view, month):
        yield table(listing, "the detail") or part("heading", listing.title, "There is none.")


def _shortened(view: View, month: pd.Timestamp) -> list[Listing]:
    return [replace(listing(view, month), most_rows=most) for listing, most in _SECOND_PAGE.items()]


def _detail(view: View, month: pd.Timestamp) -> Iterator[Markup]:
    yield table(figures.by_train(view, month))
    yield table(figures.by_month(view, month))
    yield table(quality.watch_summary(view, month, figures.last_of(month)))
    for listing in _shortened(view, month):
        if len(listing.rows) > (listing.most_rows or 0):
            yield table(replace(listing, most_rows=None))
    yield terms(TERMS | _OWN_TERMS)


def summary_text(view: View, month: pd.Timestamp) -> str:
    """The first page's figures, for the body of an e-mail."""
    lines = [
        f"{tile.label}: {tile.value}" + f" ({tile.detail})" * bool(tile.detail)
        for tile in figures.tiles(view, month)
    ]
    ahead = month_work.coming(view, month)
    lines += ["", f"{ahead.title}: {ahead.note or 'none.'}", figures.gaps(view, month)]
    return words.with_days("\n".join(lines).strip())
