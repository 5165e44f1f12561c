"""A refresh from a screen, with a progress bar."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import streamlit as st

from app import widgets, words
from app.changes import Answers, changes
from app.desk import ActionOutcome, Desk
from app.view import View, one_connection
from twin.errors import UserError
from twin.pipeline.refresh import refresh
from twin.store.lock import StoreBusyError

POLL_SECONDS = 0.3
MOST_FAILURES = 3
# By plant, for all users: why the last refresh from a screen failed, until that is dismissed.
FAILED: dict[Path, str] = {}
# A refresh ends and publishes even if its user clicks away, and two users' take turns.
_WORKER = ThreadPoolExecutor(1)


def save_and_refresh(
    view: View,
    work: Callable[[], object] | None,
    done: str | Callable[[], str],
    *,
    undo: bool = True,
    go_to: str = "",
) -> None:
    """Save, take it in at once, and say what that changed. With no `work`, only refresh.

    `go_to` names the screen to open if all goes well.
    """
    desk = Desk.here()

    def start(outcome: ActionOutcome) -> None:
        desk.progress = 0.0, "Saved. " * bool(work) + "Waiting for another refresh to end"
        desk.refresh = _WORKER.submit(_refresh, view, desk, outcome, work is not None)

    with widgets.plain_errors():
        widgets.act(view, work or (lambda: None), done, start, undo)
        if wait_for_refresh(st.empty()) and go_to:
            st.session_state["go to"] = go_to
        st.rerun()


def wait_for_refresh(slot: Any) -> bool:
    """Show this user's refresh until it ends, and tell whether all of it ran."""
    desk = Desk.here()
    if (running := desk.refresh) is None:
        return False
    with one_connection() as connection:
        connection.release()  # Windows cannot replace a warehouse that is open
    while wait([running], POLL_SECONDS).not_done:
        slot.progress(*desk.progress)
    slot.empty()
    return running.result()


def _refresh(view: View, desk: Desk, outcome: ActionOutcome, saved: bool) -> bool:
    def note(doing: str, done: int, total: int) -> None:
        desk.progress = done / total, f"Refreshing: step {done + 1} of {total}, {doing.split()[0]}"

    def tell(more: str, tone: str) -> None:
        said = outcome.text if saved or tone == "done" else ""
        desk.outcome = replace(outcome, text=f"{said} {more}".strip(), tone=tone, refreshed=True)

    desk.progress, before = (0.0, "Refreshing"), _answers(view)
    try:
        failures = [each.message or "" for each in refresh(view.folder, on_progress=note).failures]
    except StoreBusyError:
        later = "It is saved, and counts from the next refresh. " * saved
        tell(f"{later}Another refresh is running now.", "")
        return False
    except (UserError, OSError) as error:
        failures = [str(error)]
    if failures:
        said = [*dict.fromkeys(failures)]
        more = [f"And {len(said) - MOST_FAILURES} more."] * (len(said) > MOST_FAILURES)
        when = words.moment(datetime.now(view.plant.zone))
        heading = f"The refresh of {when} failed, so some figures may be old or missing."
        FAILED[view.folder] = "\n".join([heading, *said[:MOST_FAILURES], *more])
        tell("It is saved, but the refresh failed." * saved, "warning")
        return False
    FAILED.pop(view.folder, None)
    after = _answers(view)
    tell(changes(before, after) if before and after else "", "done")
    return True


def _answers(view: View) -> Answers | None:
    try:
        with one_connection():
            return Answers.of(View.open(view.folder, view.units))
    except UserError:  # nothing is published, or it cannot be read
        return None
