"""Findings and data: acknowledge findings, and check the data."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from app import overview, widgets, words
from app.charts import data
from app.desk import Desk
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


def _still_listed(rows: pd.DataFrame) -> pd.DataFrame:
    """The findings, with `listed` for those that were waiting when this reader opened the list.

    What somebody else acknowledges meanwhile stays in its place: a note on it may be half typed.
    """
    state = st.session_state
    waiting = rows.id[rows.ended.isna() & rows.acknowledged_at.isna()].tolist()
    listed = state.get("listed findings", []) if "show findings" in state else []
    if not set(waiting) <= set(listed):
        listed = waiting
    state["listed findings"] = listed
    places = rows.id.map({each: place for place, each in enumerate(listed)})
    rows = rows.assign(listed=places.notna() & rows.ended.isna())
    return rows.loc[places.sort_values(kind="stable").index]


def _filtered(view: View) -> pd.DataFrame:
    rows = _still_listed(overview.findings(view))
    is_open, seen = rows.ended.isna(), rows.acknowledged_at.notna()
    states = {
        "Waiting": rows.listed,
        "Acknowledged": seen,
        "Ended": ~is_open,
        "All": seen | ~seen,
    }
    with widgets.row():
        state = st.segmented_control(
            "Show", list(states), default="Waiting", required=True, key="show findings"
        )
        widgets.about(shown=state)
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
    # The two figures have no one unit, and the message gives them with theirs.
    saved = rows.drop(columns=["value", "threshold", "listed"])
    saved["acknowledged_at"] = view.local(saved.acknowledged_at)
    note = f"{len(rows):,} in all, the most urgent first."
    widgets.titled("Findings", note, lambda: view.units.table(saved))
    cards = st.container()
    page = widgets.page(rows)
    for position, row in enumerate(page.itertuples()):
        with cards.container(horizontal=True, wrap=False, key=f"finding-{row.id}"):
            st.html(overview.finding_cards(view, page.iloc[[position]]))
            _acknowledge(view, row)


def _acknowledge(view: View, row: Any) -> None:
    seen = pd.notna(row.acknowledged_at) and not row.listed
    if seen and st.button("Take back", key=f"withdraw {row.id}", disabled=view.read_only):
        work = partial(acknowledgements.withdraw, view.folder, row.id)
        widgets.save(view, work, f"The finding on {row.asset} is waiting again.")
    with (
        st.popover("Add a note" if seen else "Acknowledge", disabled=view.read_only),
        st.form(f"note {row.id}", border=False),
    ):
        most = acknowledgements.MAX_NOTE_CHARACTERS
        note = st.text_input(
            "Note (optional)",
            max_chars=most,
            key=f"note text {row.id} {Desk.here().actions}",
            width=360,
        )
        if st.form_submit_button(
            "Save", key=f"acknowledge {row.id}", type="primary", disabled=view.read_only
        ):
            state, by = st.session_state, str(st.user.get("email") or "")
            state["listed findings"] = [each for each in state["listed findings"] if each != row.id]
            work = partial(acknowledgements.acknowledge, view.folder, row.id, note, by)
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
    if asset:
        widgets.about(asset=asset)
    widgets.chart(data.coverage(view, asset))
    widgets.table(view, data.signals(view, asset))


def _sources(view: View) -> None:
    widgets.table(view, data.sources(view), "There is none. Add a [[sources]] block to plant.toml.")
    widgets.table(view, data.rejected_rows(view))
    widgets.table(view, data.runs(view))
