"""What one browser tab has under way, and has still to be told.

Any click stops the script that is running and starts another beside it, and a stopped script can
no longer reach `st.session_state`. So this is one plain object there, which both scripts share.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass, field
from threading import RLock
from typing import Self

import streamlit as st

from twin.pipeline.edits.versions import Edit


@dataclass(frozen=True)
class ActionOutcome:
    """What an action came to. With an `edit` of plant.toml, it can be undone."""

    text: str
    tone: str = "done"
    edit: Edit | None = None
    refreshed: bool = False


@dataclass
class Desk:
    actions: int = 0  # how many were done. In a widget's key, it clears the widget after each
    outcome: ActionOutcome | None = None  # to be shown
    shown: ActionOutcome | None = None  # on the screen now
    refresh: Future[bool] | None = None
    progress: tuple[float, str] = (0.0, "")
    _unseen: object = None  # the last action, until a screen has been drawn after it
    _lock: RLock = field(default_factory=RLock)

    @classmethod
    def here(cls) -> Self:
        return st.session_state.setdefault("desk", cls())

    @property
    def is_refreshing(self) -> bool:
        return self.refresh is not None and not self.refresh.done()

    def once(self, action: object, work: Callable[[], object]) -> None:
        """Do it, unless it was asked for again before its outcome was on the screen."""
        with self._lock:
            if action != self._unseen:
                work()
                self._unseen, self.actions = action, self.actions + 1

    @contextmanager
    def drawing(self) -> Iterator[None]:
        """Around a screen. One that is cut short leaves the outcome to the next."""
        actions, busy = self.actions, self.is_refreshing
        shown = self.shown = self.outcome
        yield
        if self.outcome is shown:
            self.outcome = None
        if self.actions == actions and not busy:
            self._unseen = None

    def redraw(self) -> None:
        """When nobody has asked for that, so what was said should stay."""
        self.outcome = self.outcome or self.shown
        st.rerun()
