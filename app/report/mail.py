"""Send each month's report once, when the month has ended."""

from pathlib import Path

import pandas as pd

from app.charts.month import last_of
from app.report.month import month_name, month_workbook, months, render_month, summary_text
from app.report.workbook import XLSX
from app.units import Units
from app.view import View, one_connection
from connectors.notify import Attachment, send_email
from twin.pipeline.alerts import mail_server, refusal
from twin.plant.monitoring import Email
from twin.store.files import read_json, write_json
from twin.store.layout import STORE
from twin.store.lock import held

LATE_DAYS = 4  # how long the report waits for its last readings


def mail_month(folder: Path, email: Email) -> list[str]:
    """To those in `report_to` who have not had it. Returns warnings, and never raises."""
    try:
        with held(folder / STORE / "locks" / "report.lock", wait_seconds=300), one_connection():
            return _send(View.open(folder.resolve(), Units(us=email.report_units == "us")), email)
    except Exception as error:  # the results are published: a report must not undo that
        return [
            f"The monthly report was not sent: {str(error).rstrip('.')}. Check [alerts.email] "
            "with `rotwin test-alerts`; the next refresh tries again."
        ]


def month_due(view: View) -> pd.Timestamp | None:
    """The latest month that has ended, once its last day is whole or has been waited for."""
    late = pd.Timestamp(view.today) - pd.Timedelta(days=LATE_DAYS)
    whole = view.sql(
        "SELECT max(day) AS day FROM train_daily WHERE hours_known >= 23 AND day < ?", view.today
    ).day.iloc[0]
    return next((m for m in months(view) if last_of(m) <= whole or last_of(m) <= late), None)


def _send(view: View, email: Email) -> list[str]:
    if pd.notna(view.info.until_day) or (month := month_due(view)) is None:
        return []
    path, label = view.folder / STORE / "alerts" / "report.json", f"{month:%Y-%m}"
    sent = read_json(path, {})  # each recipient's last month
    if not (to := [each for each in email.report_to if sent.get(each, "") < label]):
        return []
    name, plant = month_name(view, month), view.plant.name + " (simulated)" * view.simulated
    files = [
        Attachment(f"{name}.html", "text/html", render_month(view, month).encode()),
        Attachment(f"{name}.xlsx", XLSX, month_workbook(view, month)),
    ]
    subject = f"{plant}: monthly report, {month:%B %Y}"
    body = f"{subject}\n\n{summary_text(view, month)}\n\nThe report and its tables are attached."
    timeout = view.plant.alerts.timeout_seconds
    refused = send_email(mail_server(email), email.sender, to, subject, body, timeout, files)
    put_off = {each.address for each in refused if each.may_pass}
    write_json(path, sent | dict.fromkeys(set(to) - put_off, label))
    return [*map(refusal, refused)]
