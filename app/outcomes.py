"""The top of every screen: what the last action came to, a failed refresh, unsaved changes."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import streamlit as st

from app import forms, widgets
from app.desk import ActionOutcome, Desk
from app.markup import script
from app.refreshing import FAILED, save_and_refresh, wait_for_refresh
from app.view import View
from twin.pipeline.edits.toml_files import put_back


@contextmanager
def reported(view: View) -> Iterator[None]:
    """Around a screen. A refresh that its user has clicked away from is shown until it ends."""
    desk, was_refreshing = Desk.here(), Desk.here().is_refreshing
    with desk.drawing():
        with st.container(key="outcomes"):  # one slot, so that a notice does not shift the rest
            st.html(script("clicks.js"), unsafe_allow_javascript=True)
            bar = st.empty()
            _undo_if_asked(view)
            if desk.shown and desk.shown.text:
                _outcome(view, desk.shown)
            _failure(view)
            left_unsaved = st.container()
        forms.before_screen(view)
        yield
        with left_unsaved:
            forms.after_screen(view)
    if was_refreshing:
        wait_for_refresh(bar)
        st.rerun()


def _outcome(view: View, outcome: ActionOutcome) -> None:
    with widgets.with_buttons():
        widgets.notice(outcome.text, outcome.tone)
        if outcome.edit:
            asked = partial(st.session_state.__setitem__, "undo", outcome)
            st.button("Undo", key=f"undo action {Desk.here().actions}", on_click=asked)


def _undo_if_asked(view: View) -> None:
    if outcome := st.session_state.pop("undo", None):
        work = partial(put_back, view.folder, outcome.edit.before, instead_of=outcome.edit.after)
        save = save_and_refresh if outcome.refreshed else widgets.save
        save(view, work, "Undone: plant.toml is as it was before.", undo=False)


def _failure(view: View) -> None:
    if failed := FAILED.get(view.folder):
        with widgets.with_buttons():
            widgets.notice(failed, "error")
            st.button("Dismiss", on_click=_dismiss, args=[view])


def _dismiss(view: View) -> None:
    FAILED.pop(view.folder, None)
