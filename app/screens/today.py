"""Today: which train needs work, when and why."""

import streamlit as st

from app import fleet, overview, set_points, widgets, words
from app.screens import hints
from app.view import View

MOST_CARDS = 12


def show(view: View) -> None:
    st.html(overview.headline(view))
    rows = overview.fleet(view)
    if rows.empty:
        widgets.heading("Trains")
        hints.trains(view)
    else:
        widgets.titled("Trains", fleet.NOTE, lambda: view.units.table(rows.drop(columns="value")))
        st.html(fleet.table(view))
    widgets.table(view, set_points.worth_more_than_a_cleaning(view))
    _attention(view)


def _attention(view: View) -> None:
    rows = overview.needing_attention(view)
    if rows.empty:
        widgets.heading("Needs attention")
        widgets.notice("No warning is waiting. Notes and history are in Findings and data.", "done")
        return
    counts = rows.severity.value_counts()
    critical = f"{counts['critical']} critical, " if "critical" in counts else ""
    warnings = words.count(counts.get("warning", 0), "warning")
    widgets.heading(
        "Needs attention", f"{critical}{warnings}. Acknowledge them in Findings and data."
    )
    st.container(key="cards").html(overview.finding_cards(view, rows[:MOST_CARDS]))
    if len(rows) > MOST_CARDS:
        widgets.heading("", f"{len(rows) - MOST_CARDS} more are in Findings and data.")
