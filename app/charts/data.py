"""How much of the data can be used, and where it comes from."""

import pandas as pd

from app import words
from app.charts.axes import DAY, Axis
from app.charts.kit import ORANGE, Figure
from app.markup import Listing
from app.view import View

_CLASSES = {
    "Under half": "#7a2a00",
    "50 to 90 %": ORANGE,
    "90 to 99 %": "#ffe3a3",
    "99 % or more": "#9ccbe8",
}
_METERS = "signal NOT IN ('flows', 'pressures', 'salt')"  # those are balances
_SOUND = "greatest(0, hours_read - hours_stuck - hours_out_of_range - hours_spiking)"
MOST_ROWS = 200


def coverage(view: View, asset: str | None) -> Figure:
    """One train's signals, or every train's worst signal, by month."""
    rows = view.sql(
        f"""SELECT {"signal" if asset else "asset"} AS name, month,
            (month + INTERVAL 1 MONTH)::DATE AS month_end, min(share) AS share
        FROM (SELECT asset, signal, date_trunc('month', day)::DATE AS month,
                least(1, sum({_SOUND}) / (24 * count(*))) AS share
              FROM signal_daily WHERE {_METERS} AND asset = coalesce(?, asset) GROUP BY ALL)
        GROUP BY ALL ORDER BY ALL""",
        asset,
    )
    if asset:
        rows["name"] = rows.name.map(words.plain)
    rows["usable"] = rows.share.map(words.percent)
    classes = pd.cut(rows.share, [0, 0.5, 0.9, 0.99, 2], right=False, labels=list(_CLASSES))
    rows["series"] = classes.astype("str")
    note = "Hours with a reading that is not stuck, spiking or out of range" + (
        "." if asset else ", for each train's worst signal."
    )
    names = Axis("Signal" if asset else "Train", kind="name")
    figure = Figure(
        view.units, "Coverage by month", DAY, names, note, 70 + 20 * rows.name.nunique()
    )
    return figure.cells(rows, "month", "month_end", "name", {"Usable": "usable"}, _CLASSES)


def signals(view: View, asset: str | None) -> Listing:
    rows = view.sql(
        f"""SELECT asset, signal, least(1, sum({_SOUND}) / (24 * count(*))) AS usable_share,
            sum(hours_stuck) AS hours_stuck, sum(hours_out_of_range) AS hours_out_of_range,
            sum(hours_spiking) AS hours_spiking, max(day) FILTER (hours_read > 0) AS last_read
        FROM signal_daily WHERE {_METERS} AND asset = coalesce(?, asset)
        GROUP BY ALL ORDER BY usable_share, asset, signal""",
        asset,
    )
    says = {
        "Train": lambda r: r.asset,
        "Signal": lambda r: words.plain(r.signal),
        "Usable": lambda r: words.percent(r.usable_share, 1),
        "Hours stuck": lambda r: words.number(r.hours_stuck),
        "Hours out of range": lambda r: words.number(r.hours_out_of_range),
        "Hours spiking": lambda r: words.number(r.hours_spiking),
        "Last read": lambda r: words.day(r.last_read),
    }
    return Listing("Coverage by signal", rows, says, "Over the whole record, the poorest first.")


def sources(view: View) -> Listing:
    rows = view.table("sources")
    rows = rows.assign(
        first_reading=view.local(rows.first_reading), newest_reading=view.local(rows.newest_reading)
    )
    says = {
        "Source": lambda r: r.source,
        "Kind": lambda r: words.plain(r.kind),
        "Status": lambda r: words.text(r.status),
        "First reading": lambda r: words.moment(r.first_reading),
        "Newest reading": lambda r: words.moment(r.newest_reading),
        "Message": lambda r: words.text(r.message),
    }
    return Listing("Sources", rows, says, f"Times are in {view.plant.timezone}.")


def runs(view: View) -> Listing:
    rows = view.sql(
        """SELECT run, min(started) AS started, sum(seconds) AS seconds, count(*) AS steps,
            if(count(DISTINCT stage) = 1, min(stage), 'refresh') AS work,
            string_agg(stage || ' (' || subject || '): ' || message, '; ' ORDER BY started)
                FILTER (status != 'ok') AS failures
        FROM runs GROUP BY run ORDER BY started DESC"""
    )
    says = {
        "Started": lambda r: words.moment(r.started),
        "Work": lambda r: words.plain(r.work),
        "Steps": lambda r: words.number(r.steps),
        "Seconds": lambda r: words.number(r.seconds, 1),
        "Outcome": lambda r: f"Failed: {r.failures}" if pd.notna(r.failures) else "ok",
    }
    note = "The newest first. The table runs, under Query, has each step."
    return Listing("Runs", rows.assign(started=view.local(rows.started)), says, note, MOST_ROWS)


def rejected_rows(view: View) -> Listing:
    says = {
        "Source": lambda r: r.source,
        "File": lambda r: r.file,
        "Line": lambda r: words.number(r.line),
        "Cause": lambda r: words.text(r.cause),
        "Row": lambda r: words.text(r.text),
    }
    note = f"They could not be read. Up to {MOST_ROWS} are shown; the download has all."
    return Listing("Rows set aside", view.table("rejected_rows"), says, note, MOST_ROWS)
