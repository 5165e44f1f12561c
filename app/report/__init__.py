"""The report: one HTML file that needs no network and no scripts, and a workbook."""

from pathlib import Path

from app.report.page import render
from app.report.workbook import write_workbook
from app.units import Units
from app.view import View, one_connection
from twin.errors import SettingsError
from twin.store.files import atomic


def report_name(view: View) -> str:
    return "-".join(filter(None, ["report", str(view.last_day or ""), "us" * view.units.us]))


def write_report(
    folder: Path | str, out: Path | str | None = None, units: str = "metric"
) -> tuple[Path, Path]:
    """Write the HTML file and the workbook, named by the data's last day, and give their paths."""
    if units not in ("metric", "us"):
        raise SettingsError(f'There are no units "{units}". Use metric or us.')
    view = View.open(Path(folder).resolve(), Units(us=units == "us"))
    stem = Path(out or Path(folder, "reports")) / report_name(view)
    page, workbook = stem.with_suffix(".html"), stem.with_suffix(".xlsx")
    with one_connection(), atomic(page) as unfinished_page, atomic(workbook) as unfinished_workbook:
        unfinished_page.write_text(render(view), encoding="utf-8")
        write_workbook(view, unfinished_workbook)
    return page, workbook
