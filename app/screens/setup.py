"""Set-up: from a plant's exports to its first refresh, with no file to edit."""

from functools import partial
from typing import Any
from zoneinfo import available_timezones

import streamlit as st

from app import forms, widgets
from app.refreshing import save_and_refresh
from app.screens import setup_forms
from app.setup_sheet import SetupSheet
from app.view import View
from twin.guess.missing import missing_signals
from twin.pipeline.edits.uploads import MAX_UPLOAD_MB
from twin.pipeline.setup import corrections, files
from twin.pipeline.setup.outline import outline_of
from twin.pipeline.setup.questions import Question
from twin.plant import Train
from twin.plant.units import UNITS

NEW_TRAIN = "Add a train"


def show(view: View) -> None:
    if view.read_only:
        widgets.notice("Saving is off in this app, so nothing here can be changed.")
    if view.settings_error:
        return
    if not view.settings:
        _first_files(view)
        return
    with st.spinner("Reading the exports"):
        sheet = SetupSheet.of(view)
    block = _choice_and_refresh(view, sheet)
    if block:
        st.html(sheet.sketch(block))
    elif not sheet.blocks:
        widgets.notice(
            "No train was found: one needs a pressure and two flows, or an NPD. "
            "Choose them under Signals, or add more files.",
            "warning",
        )
    sections = {
        "Questions": partial(_questions, view, sheet),
        "Signals": partial(setup_forms.train_form, view, sheet, block),
        "Plant": partial(setup_forms.plant_form, view),
        "Missing and left over": partial(_left_over, sheet, block),
        "Add files": partial(_more_files, view),
    }
    if not block:
        sections = {"Signals": sections["Signals"]} | sections
    widgets.tabs(sections)


def _uploads(view: View) -> tuple[list[files.Upload], list[files.Upload]]:
    notes = {
        "Historian exports": "CSV or Excel, as they were saved. Give all the history you have.",
        "Work order lists": "If you have any. They tell the twin when each train was cleaned.",
    }
    chosen = []
    for column, (title, note) in zip(widgets.columns(2), notes.items(), strict=True):
        with column:
            widgets.heading(title, f"{note} At most {MAX_UPLOAD_MB} MB a file.")
            found = st.file_uploader(
                title,
                accept_multiple_files=True,
                disabled=view.read_only,
                label_visibility="collapsed",
            )
            chosen.append([(each.name, each.getvalue()) for each in found])
    return chosen[0], chosen[1]


def _first_files(view: View) -> None:
    widgets.notice(
        "Drop in your plant's exports. Trains, signals and units are worked out from them, "
        f"and you check the result. The files are kept in {view.folder}."
    )
    with st.form("first files", border=False):
        exports, orders = _uploads(view)
        with widgets.row():
            name = st.text_input("Plant's name", view.plant.name, width=300)
            zones, here = sorted(available_timezones()), st.context.timezone
            default = zones.index(here if here in zones else "UTC")
            zone = st.selectbox("Time zone of the timestamps", zones, default, width=300)
            asked = st.form_submit_button("Read the files", type="primary", disabled=view.read_only)
    if asked:
        work = partial(files.start_from_uploads, view.folder, name, zone, exports, orders)
        widgets.save(view, work, "")


def _more_files(view: View) -> None:
    with st.form("more files", border=False, clear_on_submit=True):
        exports, orders = _uploads(view)
        asked = st.form_submit_button("Add, and look for more trains", disabled=view.read_only)
    if asked:
        new: list[str] = []
        widgets.save(
            view,
            lambda: new.extend(files.add_uploads(view.folder, exports, orders)),
            lambda: f"Found {', '.join(new)}." if new else "Saved. No new train was found.",
        )


def _choice_and_refresh(view: View, sheet: SetupSheet) -> Train | None:
    blocks = {block.name: block for block in sheet.blocks}
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        name = st.selectbox(
            "Train", [*blocks, NEW_TRAIN], width=240, label_visibility="collapsed", key="block"
        )
        widgets.heading("", sheet.summary(blocks.get(name)))
        asked = st.button(
            "Refresh and open Today", type="primary", disabled=view.read_only or not blocks
        )
    if asked:
        left = forms.unsaved(view)
        work = (lambda: [form.save() for form in left]) if left else None
        saved = "".join(f"Saved your changes to {form.title}. " for form in left)
        save_and_refresh(view, work, saved + _caveat(len(sheet.questions)), go_to="today")
    return blocks.get(name)


def _caveat(count: int) -> str:
    open_ones = (
        f"{count} questions on the Set-up screen are"
        if count > 1
        else "One question on the Set-up screen is"
    )
    return (
        f"Refreshed. {open_ones} still open, and these figures rest on guesses."
        if count
        else "Refreshed."
    )


def _questions(view: View, sheet: SetupSheet) -> None:
    if tags := sheet.unplaced():
        listed = ", ".join(tags[:4]) + f" and {len(tags) - 4} more" * (len(tags) > 4)
        widgets.notice(
            f"Left out, though they may be signals: {listed}. Missing and left over says why, "
            "and Signals puts them in.",
            "warning",
        )
    if not sheet.questions:
        widgets.notice("No question is open. Vessels and elements stand under Signals.", "done")
        return
    cards = st.container()
    answers = [(each, _question(view, each, cards)) for each in sheet.questions]
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        if st.button("Confirm all", disabled=view.read_only):
            widgets.save(view, partial(corrections.answer, view.folder, answers), "")
        widgets.heading("", "If a tag is in the wrong place, correct it under Signals.")


def _question(view: View, question: Question, cards: Any) -> str:
    """Returns the unit that is chosen, if the question asks for one."""
    key, unit = f"{question.lines[0]} {question.reasons}", question.unit
    with cards, st.container(horizontal=True, wrap=False, vertical_alignment="center"):
        widgets.heading(question.text, question.detail)
        if question.quantity:
            units = list(UNITS[question.quantity])
            first = units.index(unit) if unit in units else 0
            unit = st.selectbox(
                f"Unit of {question.quantity}",
                units,
                first,
                key=f"unit {key}",
                width=130,
                label_visibility="collapsed",
            )
        asked = st.button("Confirm", key=f"confirm {key}", disabled=view.read_only)
    if asked:
        widgets.save(view, partial(corrections.answer, view.folder, [(question, unit)]), "")
    return unit


def _left_over(sheet: SetupSheet, block: Train | None) -> None:
    if block:
        missing = missing_signals(outline_of(block).signals, len(block.stages))
        widgets.heading("Missing signals", "" if missing else "This train lacks none.")
        for signal, unlocks in missing.items():
            widgets.notice(f"With {signal}, you would get {unlocks}.")
    for problem in sheet.sample.unreadable.values():
        widgets.notice(problem, "warning")
    listing = sheet.left_over()
    widgets.heading(listing.title, "" if len(listing.rows) else "Every column is used.")
    if len(listing.rows):
        st.html(listing.html())
