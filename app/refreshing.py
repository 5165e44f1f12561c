"""A refresh from a screen, with a progress bar."""

from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import streamlit as st

from app.view import one_connection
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
