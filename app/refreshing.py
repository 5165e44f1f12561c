"""A refresh from a screen, with a progress bar."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import streamlit as st

from app import widgets
from app.changes import Answers, changes
from app.view import View, one_connection
from twin.pipeline.refresh import Summary, refresh

POLL_SECONDS = 0.3


def refresh_with_progress(folder: Path) -> Summary:
    """It runs in a thread of its own, so it ends and publishes even if the user clicks away."""
    with one_connection() as connection:
        connection.release()  # Windows cannot replace a warehouse that is open
    steps = [(0.0, "Refreshing")]

    def note(doing: str, done: int, total: int) -> None:
        steps.append((done / total, f"Refreshing: step {done + 1} of {total}, {doing.split()[0]}"))

    bar, worker = st.progress(*steps[-1]), ThreadPoolExecutor(1)
    running = worker.submit(refresh, folder, on_progress=note)
    worker.shutdown(wait=False)
    while wait([running], POLL_SECONDS).not_done:
        bar.progress(*steps[-1])
    bar.empty()
    return running.result()


def save_and_refresh(view: View, work: Callable[[], object], done: str) -> None:
    """Save, take it in at once, and say what that changed."""
    before = Answers.of(view)

    def outcome() -> str:
        failures = refresh_with_progress(view.folder).failures
        changed = changes(before, Answers.of(View.open(view.folder, view.units)))
        failed = f" Not all of the refresh ran: {failures[0].message}" if failures else ""
        return f"{done} {changed}{failed}"

    widgets.save(view, work, outcome)
