"""Set-up: from a plant's exports to its first refresh, with no file to edit."""

from functools import partial
from typing import Any
from zoneinfo import available_timezones

import streamlit as st

from app import forms, widgets
from app.refreshing import save_and_refresh
from app.screens import setup_forms, setup_sources, uploads
from app.setup_sheet import SetupSheet
from app.view import View
from twin.guess.missing import missing_signals
from twin.pipeline.edits.uploads import MAX_UPLOAD_MB
from twin.pipeline.setup import corrections, files
from twin.pipeline.setup.ambiguity import ANSWERS
from twin.pipeline.setup.outline import outline_of
from twin.pipeline.setup.questions import Question
from twin.pipeline.setup.trial import UploadTrial
from twin.plant import Plant, Train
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
        "Sources": partial(setup_sources.sources, view, sheet),
        "Missing and left over": partial(_left_over, sheet, block),
        "Add files": partial(_more_files, view),
        "Earlier versions": partial(setup_sources.versions, view),
    }
    if not block:
        sections = {"Signals": sections["Signals"]} | sections
    widgets.tabs(sections)


def _uploads(view: View, plant: Plant) -> list[UploadTrial]:
    notes = {
        "Historian exports": "CSV or Excel, as they were saved. Give all the history you have.",
        "Work order lists": "If you have any. They tell the twin when each train was cleaned.",
    }
    columns, sources, chosen = widgets.columns(2), files.upload_sources(plant), []
    for column, (title, note) in zip(columns, notes.items(), strict=True):
        with column:
            widgets.heading(title, f"{note} At most {MAX_UPLOAD_MB} MB a file.")
            chosen.append(uploads.chosen(view, title))
    trials = []
    for own, other in ((0, 1), (1, 0)):
        with columns[own]:
            beside = [(sources[other], each) for each in chosen[other]]
            trials.append(uploads.tried(view, plant, sources[own], chosen[own], beside))
    return trials


def _first_files(view: View) -> None:
    widgets.notice(
        "Drop in your plant's exports. Trains, signals and units are worked out from them, "
        f"and you check the result. The files are kept in {view.folder}."
    )
    above = st.container()
    with widgets.row():
        name = st.text_input("Plant's name", view.plant.name, width=300)
        zones, here = sorted(available_timezones()), st.context.timezone
        default = zones.index(here if here in zones else "UTC")
        zone = st.selectbox("Time zone of the timestamps", zones, default, width=300)
        with above:
            exports, orders = trials = _uploads(view, Plant(name="New", timezone=zone))
        asked = uploads.button(view, trials, "Read the files", "Read them")
    if asked and uploads.can_add(trials):
        given = name, zone, exports.uploads, orders.uploads
        settings: dict[str, Any] = {"settings": exports.settings, "order_settings": orders.settings}
        widgets.save(view, partial(files.start_from_uploads, view.folder, *given, **settings), "")


def _more_files(view: View) -> None:
    trials, new = _uploads(view, view.plant), []

    def add() -> None:
        files.add_tried(view.folder, trials)
        new.extend(files.add_new_trains(view.folder))

    def done() -> str:
        found = f"Found {', '.join(new)}." if new else "No new train was found."
        return f"{uploads.added(trials)} {found} It counts from the next refresh.".strip()

    asked = uploads.button(view, trials, "Add, and look for more trains")
    if asked and (not any(each.uploads for each in trials) or uploads.can_add(trials)):
        widgets.save(view, add, done, undo=False)  # the files would stay


def _choice_and_refresh(view: View, sheet: SetupSheet) -> Train | None:
    blocks = {block.name: block for block in sheet.blocks}
    for block in sheet.blocks:
        if st.session_state.get("block") in block.aliases:  # it has just been renamed
            st.session_state["block"] = block.name
    with widgets.with_buttons():
        name = st.selectbox(
            "Train", [*blocks, NEW_TRAIN], width=240, label_visibility="collapsed", key="block"
        )
        widgets.heading("", sheet.summary(blocks.get(name)))
        asked = st.button(
            "Refresh and open Today", type="primary", disabled=view.read_only or not blocks
        )
    if asked:
        left = forms.unsaved(view)
        work = partial(forms.save_all, left) if left else None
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
    setup_sources.point_out(view, sheet)
    if not sheet.questions:
        widgets.notice("No question is open. Vessels and elements stand under Signals.", "done")
        return
    cards = st.container()
    answers = [(each, _question(view, each, cards)) for each in sheet.questions]
    with widgets.with_buttons():
        if st.button(
            "Confirm all", key=f"confirm {hash(tuple(sheet.questions))}", disabled=view.read_only
        ):
            widgets.save(view, partial(corrections.answer, view.folder, answers), "All confirmed.")
        widgets.heading("", "If a tag is in the wrong place, correct it under Signals.")


def _question(view: View, question: Question, cards: Any) -> str:
    """Returns the unit or value that is chosen, if the question asks for one."""
    key, unit = f"{question.lines[0]} {question.reasons}", question.unit
    with cards, widgets.with_buttons():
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
        if question.setting:
            unit = _value(question, key)
        asked = st.button("Confirm", key=f"confirm {key}", disabled=view.read_only)
    if asked:
        widgets.save(
            view,
            partial(corrections.answer, view.folder, [(question, unit)]),
            _confirmed(question, unit),
        )
    return unit


def _value(question: Question, key: str) -> str:
    named = ANSWERS.get(question.setting, {})
    others = sorted(available_timezones()) if question.setting == "timezone" else named or ["00:00"]
    return st.selectbox(
        "Answer",
        [*dict.fromkeys([question.value, *others])],
        format_func=lambda value: named.get(value, value),
        key=f"value {key}",
        width=190,
        label_visibility="collapsed",
    )


def _confirmed(question: Question, value: str) -> str:
    if question.quantity:
        return f"Saved: {question.text.removeprefix('Is ').rpartition(' in ')[0]} is in {value}."
    said = ANSWERS.get(question.setting, {}).get(value, value)
    return f"Answered: {question.text} {said or 'Yes'}."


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
