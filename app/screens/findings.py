"""Findings and data: acknowledge findings, and check the data."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from app import overview, widgets, words
from app.charts import data
from app.screens import hints
from app.view import View
from twin.pipeline import acknowledgements


def show(view: View) -> None:
    sections = {
        "Findings": _findings,
        "Coverage": _coverage,
        "Sources and runs": _sources,
    }
    widgets.tabs({name: partial(draw, view) for name, draw in sections.items()})


def _filtered(view: View) -> pd.DataFrame:
    rows = overview.findings(view)
    is_open, seen = rows.ended.isna(), rows.acknowledged_at.notna()
    states = {
        "Waiting": is_open & ~seen,
        "Acknowledged": seen,
        "Ended": ~is_open,
        "All": seen | ~seen,
    }
    with widgets.row():
        state = st.segmented_control("Show", list(states), default="Waiting", required=True)
        keep = states[state or "All"]
        for label, column, say in (
            ("Severity", "severity", str),
            ("Asset", "asset", str),
            ("Kind", "kind", words.plain),
        ):
            options = sorted(rows[column].unique())
            if chosen := st.multiselect(
                label, options, format_func=say, placeholder="Any", key=column
            ):
                keep &= rows[column].isin(chosen)
    return rows[keep]


def _findings(view: View) -> None:
    rows = _filtered(view)
    if rows.empty:
        widgets.notice("No finding matches.")
        return
    widgets.titled(
        "Findings", f"{len(rows):,} in all, the most urgent first.", lambda: view.units.table(rows)
    )
    cards = st.container()
    page = widgets.page(rows)
    for position, row in enumerate(page.itertuples()):
        with cards.container(horizontal=True, wrap=False, key=f"finding-{row.id}"):
            st.html(overview.finding_cards(view, page.iloc[[position]]))
            _acknowledge(view, row)


def _acknowledge(view: View, row: Any) -> None:
    if pd.notna(row.acknowledged_at):
        if st.button("Take back", key=f"withdraw {row.id}", disabled=view.read_only):
            work = partial(acknowledgements.withdraw, view.folder, row.id)
            widgets.save(view, work, f"The finding on {row.asset} is waiting again.")
        return
    with (
        st.popover("Acknowledge", disabled=view.read_only),
        st.form(f"note {row.id}", border=False),
    ):
        most = acknowledgements.MAX_NOTE_CHARACTERS
        note = st.text_input(
            "Note (optional)", max_chars=most, key=f"note text {row.id}", width=360
        )
        if st.form_submit_button(
            "Save", key=f"acknowledge {row.id}", type="primary", disabled=view.read_only
        ):
            work = partial(acknowledgements.acknowledge, view.folder, row.id, note)
            widgets.save(view, work, f"The finding on {row.asset} is acknowledged.")


def _coverage(view: View) -> None:
    assets = view.names("signal_daily", "asset")
    if not assets:
        hints.trains(view)
        return
    asset = (
        assets[0]
        if len(assets) == 1
        else st.selectbox(
            "Train", assets, None, placeholder="All trains", width=260, label_visibility="collapsed"
        )
    )
    widgets.chart(data.coverage(view, asset))
    widgets.table(view, data.signals(view, asset))


def _sources(view: View) -> None:
    widgets.table(view, data.sources(view), "There is none. Add a [[sources]] block to plant.toml.")
    widgets.table(view, data.rejected_rows(view))
    widgets.table(view, data.runs(view))
