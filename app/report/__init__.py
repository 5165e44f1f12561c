"""The reports: each is one HTML file that needs no network and no scripts, and a workbook."""

from pathlib import Path

from app.report.month import month_name, month_named, month_workbook, render_month
from app.report.page import render, report_name
from app.report.workbook import report_workbook
from app.units import Units
from app.view import View, one_connection
from twin.errors import SettingsError
from twin.store.files import atomic

__all__ = ["report_name", "write_report"]


def write_report(
    folder: Path | str,
    out: Path | str | None = None,
    units: str = "metric",
    month: str | None = None,
) -> tuple[Path, Path]:
    """Write the HTML file and the workbook, and give their paths. They are of the plant on the
    data's last day, or of a `month`: "2025-11", or "last"."""
    if units not in ("metric", "us"):
        raise SettingsError(f'There are no units "{units}". Use metric or us.')
    view = View.open(Path(folder).resolve(), Units(us=units == "us"))
    with one_connection():
        if month is None:
            name, text, tables = report_name(view), render(view), report_workbook(view)
        else:
            first = month_named(view, month)
            name, text = month_name(view, first), render_month(view, first)
            tables = month_workbook(view, first)
    stem = Path(out or Path(folder, "reports")) / name
    page, workbook = stem.with_suffix(".html"), stem.with_suffix(".xlsx")
    with atomic(page) as unfinished_page, atomic(workbook) as unfinished_workbook:
        unfinished_page.write_text(text, encoding="utf-8")
        unfinished_workbook.write_bytes(tables)
    return page, workbook
