"""Daily round: add an export, log work, decide on detected cleanings, and exclude bad periods."""

from collections.abc import Callable
from datetime import date
from functools import partial
from typing import Any, get_args

import pandas as pd
import streamlit as st

from app import widgets, words
from app.refreshing import save_and_refresh
from app.screens import hints, uploads
from app.view import View
from twin.membranes.actions import ACTIONS, CLEANINGS
from twin.membranes.events.record import Chemistry
from twin.pipeline.edits import exclusions, exports
from twin.pipeline.edits.uploads import MAX_UPLOAD_MB
from twin.pipeline.fit import decisions
from twin.pipeline.forget import files_read, forget
from twin.pipeline.setup.files import add_tried

_LOGGABLE = [name for name, kind in ACTIONS.items() if kind.plannable]


def show(view: View) -> None:
    if view.read_only:
        widgets.notice("Saving is off in this app, so nothing here can be changed.")
    sections = {
        "Add an export": _exports,
        "Log work": _work,
        "Detected cleanings": _detected,
        "Exclude a period": _exclusions,
    }
    widgets.tabs({name: partial(draw, view) for name, draw in sections.items()})


def _entry(view: View, title: str, note: str, key: str, label: str = "Undo") -> bool:
    """One thing that was done. True if the user takes it back."""
    with widgets.with_buttons(border=True):
        widgets.heading(title, note)
        return st.button(label, key=f"undo {key}", disabled=view.read_only)


def _heading_with_refresh(view: View, title: str, note: str) -> None:
    with widgets.with_buttons():
        widgets.heading(title, note)
        asked = st.button("Refresh now", icon=":material/refresh:", disabled=view.read_only)
    if asked:
        save_and_refresh(view, None, "Refreshed.")


def _day(label: str, usual: date) -> Any:
    """None if it is cleared. Past its limits the widget would give its last day in silence, so it
    has none, and saving checks the day."""
    st.session_state.setdefault(key := f"day {label}", usual)
    return st.date_input(label, None, date.min, date.max, key=key, width=170)


def _are_given(*days: date | None) -> bool:
    if wrong := [day for day in days if day is None or not 1970 <= day.year < 2200]:
        what = f"{wrong[0]} is no plausible day" if wrong[0] else "A day is missing"
        widgets.notice(f"Nothing was saved. {what}. Give it as year, month and day.", "error")
    return not wrong


def _submitted(view: View, label: str) -> bool:
    return st.form_submit_button(label, type="primary", disabled=view.read_only)


def _exports(view: View) -> None:
    sources = {source.name: source for source in exports.file_sources(view.plant)}
    note = f"It may overlap earlier ones. At most {MAX_UPLOAD_MB} MB a file."
    _heading_with_refresh(view, "Add the newest export", note)
    if not sources:
        widgets.notice("No source of this plant reads files, so there is nothing to add.")
    else:
        _upload(view, sources)
    if not view.settings_error and len(rows := files_read(view.folder)):
        widgets.heading("Files read", "Withdrawing one brings back the readings that it hid.")
        _paged(rows, partial(_export, view))


def _upload(view: View, sources: dict[str, Any]) -> None:
    files, tried = uploads.chosen(view, "Exports"), st.container()
    with widgets.row():
        source = sources[st.selectbox("Source", sources, width=260)]
        with tried:
            trials = [uploads.tried(view, view.plant, source, files)]
        asked = uploads.button(view, trials, "Add and refresh")
    if asked and uploads.can_add(trials):
        save_and_refresh(
            view, partial(add_tried, view.folder, trials), uploads.added(trials), undo=False
        )


def _paged(rows: pd.DataFrame, draw: Callable[[Any], None]) -> None:
    cards = st.container()
    for row in widgets.page(rows).itertuples():
        with cards:
            draw(row)


def _export(view: View, row: Any) -> None:
    title = row.file if row.version == 1 else f"{row.file}, version {row.version}"
    saved = words.moment(row.saved.tz_convert(view.plant.timezone))
    note = f"{row.source}: {row.rows:,} read, saved {saved}."
    label, done = ("Restore", "counts again") if row.forgotten else ("Withdraw", "is withdrawn")
    if _entry(
        view, title, note + " Withdrawn." * row.forgotten, f"{row.source} {title} {label}", label
    ):
        work = partial(forget, view.folder, row.file, [row.version], undo=row.forgotten)
        save_and_refresh(view, work, f"{title} {done}.")


def _work(view: View) -> None:
    if not view.plant.trains:
        hints.trains(view)
        return
    widgets.heading("Log work that has no work order")
    names = [train.name for train in view.plant.trains]
    with widgets.row():
        train = view.plant.train(st.selectbox("Train", names, width=200))
        day = _day("Day", view.today)
        action = st.selectbox("Work", _LOGGABLE, format_func=lambda n: words.ACTIONS[n], width=200)
        stage = chemistry = layout = recipe = None
        if len(train.stages) > 1:
            numbers = range(1, len(train.stages) + 1)
            stage = st.selectbox("Stage", numbers, None, placeholder="All", width=110)
        if ACTIONS[action].mechanism == "cleans":
            options = get_args(Chemistry)
            chemistry = st.selectbox("Chemistry", options, None, placeholder="Not said", width=150)
            used = filter(words.text, view.names("maintenance_events", "recipe"))
            recipe = st.selectbox(
                "Recipe",
                used,
                None,
                placeholder="Choose or type",
                accept_new_options=True,
                width=200,
            )
        if ACTIONS[action].mechanism == "rearranges":
            layout = st.text_input("Layout", placeholder="234N567", width=150) or None
        note = st.text_input("Note", max_chars=decisions.MAX_NOTE_CHARACTERS)
        logged = st.button("Log and refresh", type="primary", disabled=view.read_only)
    if logged and _are_given(day):
        entry = train.name, day, action, stage, chemistry, layout, note, recipe
        done = f"Logged: {words.ACTIONS[action]} of {train.name} on {words.day(day)}."
        save_and_refresh(view, partial(decisions.log_work, view.folder, *entry), done)
    listed = decisions.under_present_names(view.plant, decisions.read_work(view.folder))
    listed.sort(key=lambda work: work.day, reverse=True)
    _paged(pd.DataFrame({"work": pd.Series(listed, dtype=object)}), partial(_logged, view))


def _logged(view: View, row: Any) -> None:
    work, title = row.work, words.with_days(decisions.describe_work(row.work))
    if _entry(view, title, work.note, f"{row.Index} {title}"):
        undo = partial(
            decisions.unlog_work, view.folder, work.train, work.day, work.action, work.stage
        )
        save_and_refresh(view, undo, f"Taken back: {title}.")


def _detected(view: View) -> None:
    verdicts = decisions.under_present_names(view.plant, decisions.read_decisions(view.folder))
    decided = {(each.train, each.day): each for each in verdicts}
    rows = view.sql(
        "FROM maintenance_events WHERE origin = 'detected' AND confirmed IS NOT true "
        "ORDER BY day DESC"
    )
    rows = rows[rows.train.map(view.plant.asset_named).notna()]  # the last refresh's names
    rows["train"] = [view.plant.train(name).name for name in rows.train]
    rows = rows.loc[[(row.train, row.day.date()) not in decided for row in rows.itertuples()]]
    _heading_with_refresh(
        view,
        "Cleanings with no work order",
        "The data shows these. Say what each was; the twin takes it in at the next refresh.",
    )
    if rows.empty:
        widgets.notice("None is waiting for a decision.", "done")
    _paged(rows, partial(_decide, view))
    if decided:
        widgets.heading("Decided")
    for (train, day), each in reversed(decided.items()):
        where, verdict = f"{train}, {words.day(day)}", f"{each.decision.capitalize()}ed"
        if _entry(view, where, f"{verdict} {words.text(each.action)}", where):
            undo = partial(decisions.withdraw_decision, view.folder, train, day)
            widgets.save(view, undo, f"{where}: taken back. It takes effect at the next refresh.")


def _decide(view: View, row: Any) -> None:
    where = f"{row.train}, {words.day(row.day)}"
    choices: dict[str, tuple[str, str | None]]
    choices = {f"It was a {name}": ("confirm", name) for name in CLEANINGS}
    if row.action in _LOGGABLE and row.action not in CLEANINGS:
        choices = {"It was done": ("confirm", None)}
    with widgets.with_buttons(border=True):
        widgets.heading(where, f"Evidence: {view.units.text(words.text(row.evidence))}")
        buttons = st.container(horizontal=True, width="content")
    for label, decision in (choices | {"No cleaning": ("dismiss", None)}).items():
        key = f"{label} {where} {row.action} {row.stage}"
        if buttons.button(label, key=key, disabled=view.read_only):
            entry = row.train, row.day.date(), *decision
            work = partial(decisions.record_decision, view.folder, *entry)
            widgets.save(view, work, f"{where}: saved. It takes effect at the next refresh.")


def _exclusions(view: View) -> None:
    if not view.plant.trains:
        hints.trains(view)
        return
    note = "For a faulty instrument or a trial. Both days are included, and no reading is deleted."
    widgets.heading("Leave a period out", note)
    names, day = [train.name for train in view.plant.trains], view.last_day or view.today
    with st.form("exclude", border=False), widgets.row():
        train = st.selectbox("Train", names, None, placeholder="All trains", width=200)
        first = _day("From", day)
        last = _day("To", day)
        reason = st.text_input("Reason", max_chars=200)
        excluded = _submitted(view, "Exclude and refresh")
    if excluded and _are_given(first, last):
        chosen = [train] if train else names
        work = partial(exclusions.exclude, view.folder, chosen, first, last, reason)
        done = f"Left out: {train or 'all trains'}, {words.day(first)} to {words.day(last)}."
        save_and_refresh(view, work, done, undo=False)  # it is listed with an Undo of its own
    for each in view.plant.trains:
        for number, period in enumerate(each.exclude):
            ends = words.day(period.first) or "the start", words.day(period.last) or "the end"
            title = f"{each.name}, {' to '.join(ends)}"
            if _entry(view, title, period.note, f"{title} {number}"):
                undo = partial(exclusions.include_again, view.folder, each.name, period)
                save_and_refresh(view, undo, f"Taken in again: {title}.", undo=False)
