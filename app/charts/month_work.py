"""A month's work and what it achieved, the next month's, and its warnings."""

from typing import Any

import pandas as pd

from app import words
from app.charts.budget import about
from app.charts.month import last_of
from app.markup import Listing
from app.view import View
from twin.membranes.actions import ACTIONS

_DONE = """
SELECT train, day, stage, action, recipe, chemistry, origin,
    permeability_after_lmh_bar / permeability_before_lmh_bar - 1 AS permeability_regained,
    1 - npd_after_bar / npd_before_bar AS npd_removed,
    (SELECT sum(obtained_per_day) FROM cleaning_results r
     WHERE (r.train, r.day) = (e.train, e.day) AND r.stage = coalesce(e.stage, r.stage))
    AS saved_per_day
FROM maintenance_events e WHERE day BETWEEN ? AND ? ORDER BY day, train, stage
"""
_WHY = {
    "limit": "Planned, to stay inside a limit",
    "energy": "Planned, as it pays",
}


def _job(row: Any) -> str:
    """With no code that a manager would have to look up."""
    kind = ACTIONS[row.action]
    what = {
        "cleans": "Cleaning",
        "lead_to_tail": "Off-site cleaning",
        "rearranges": "Elements moved or renewed",
        "replaces": "New elements",
    }.get(kind.mechanism, kind.words)
    how = words.text(getattr(row, "recipe", None)) or words.text(row.chemistry)
    how = "seen in the readings, not logged" if getattr(row, "origin", "") == "detected" else how
    return (
        what
        + (f" of stage {row.stage:.0f}" if pd.notna(row.stage) else "")
        + f" ({how})" * bool(how)
    )


def done(view: View, month: pd.Timestamp) -> Listing:
    def change(share: float) -> str:
        return f"{words.number(100 * share, 1, '+')} %" if pd.notna(share) else "not known"

    says = {
        "Day": lambda r: words.day(r.day),
        "Train": lambda r: r.train,
        "Work": _job,
        "Permeability": lambda r: change(r.permeability_regained),
        "Pressure drop": lambda r: change(-r.npd_removed),
        f"Energy saved ({view.plant.costs.currency} a day)": lambda r: about(r.saved_per_day),
    }
    note = "Changes are from just before to just after, at like conditions."
    rows = view.sql(_DONE, month, last_of(month))
    return Listing("Work done, and what it achieved", rows, says, note)


def achieved(view: View, month: pd.Timestamp) -> Listing:
    """The sum of it, beside the month before and a year before."""
    months = [month - pd.DateOffset(months=back) for back in (0, 1, 12)]
    on_record = view.names("monthly", "month")
    rows = []
    for each in filter(on_record.__contains__, months):
        work = view.sql(_DONE, each, last_of(each))
        rows.append(
            {
                "month": each,
                "jobs": len(work.drop_duplicates(["train", "day"])),
                "permeability_regained": work.permeability_regained.mean(),
                "npd_removed": work.npd_removed.mean(),
                "saved_per_day": work.saved_per_day.sum(min_count=1),
            }
        )
    says = {
        "Month": lambda r: words.month(r.month),
        "Jobs": lambda r: words.number(r.jobs),
        "Mean permeability regained": lambda r: words.percent(r.permeability_regained, 1),
        "Mean pressure drop removed": lambda r: words.percent(r.npd_removed, 1),
        f"Energy saved ({view.plant.costs.currency} a day)": lambda r: about(r.saved_per_day),
    }
    note = "Permeability is how easily water passes the membranes. More of it takes less energy."
    return Listing("Work on the membranes", pd.DataFrame(rows), says, note)


def coming(view: View, month: pd.Timestamp) -> Listing:
    """What is on record for the month after, and then what the plan in force has for it."""
    first = month + pd.DateOffset(months=1)
    past = view.sql(_DONE, first, last_of(first)).assign(status="Done")
    planned = view.sql(
        "SELECT train, day, stage, action, chemistry, new_elements, cost, days_offline, why, "
        "expected FROM work_list WHERE day BETWEEN ? AND ? ORDER BY day, train, stage",
        first,
        last_of(first),
    )
    planned = planned.assign(status=planned.why.map(_WHY).fillna("Planned"))
    rows = pd.concat([past[[*planned.columns.intersection(past.columns), "origin"]], planned])
    currency = view.plant.costs.currency
    says = {
        "Day": lambda r: "About " * (r.expected is True) + words.day(r.day),
        "Train": lambda r: r.train,
        "Work": _job,
        "Status": lambda r: r.status,
        "New elements": lambda r: words.number(r.new_elements) if r.new_elements else "",
        f"Cost ({currency})": lambda r: words.number(r.cost),
    }
    notes = [f"{words.count(len(past), 'job')} done."] * bool(len(past))
    if len(planned):
        total = f"{words.number(planned.cost.round().sum())} {currency}"
        notes.append(f"{words.count(len(planned), 'job')} planned, for {total} in all.")
    return Listing(f"Work in {first:%B %Y}", rows.reset_index(drop=True), says, " ".join(notes))


def warnings(view: View, month: pd.Timestamp) -> Listing:
    """Those that stood on any day of it, the gravest first."""
    rows = view.sql(
        """SELECT asset, kind, severity, started, ended, message FROM findings
        WHERE severity != 'info' AND started <= ? AND coalesce(ended, ?) >= ?
        ORDER BY severity, ended IS NOT NULL, started DESC, asset""",
        last_of(month),
        month,
        month,
    )

    def found(row: Any) -> str:
        end = f"to {words.day(row.ended)}" if pd.notna(row.ended) else "and still open"
        said = words.with_days(view.units.text(row.message))
        grade = "Critical. " * (row.severity == "critical")
        return f"{grade}{said} From {words.day(row.started)} {end}."

    says = {
        "Of": lambda r: r.asset,
        "What was found": found,
    }
    note = f"As they read with the data up to {words.day(view.last_day)}."
    return Listing("Warnings that stood in the month", rows, says, note)
