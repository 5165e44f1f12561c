"""Keep two writers apart. The operating system holds the lock, so it dies with its process."""

import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from time import monotonic, sleep

from twin.errors import UserError
from twin.store.files import safe_name
from twin.store.layout import FORMAT_VERSION, open_store
from twin.store.migrations import format_reached, migrate


class StoreBusyError(UserError):
    """Another process holds the lock."""


@contextmanager
def writer_lock(folder: Path, part: str | None = None, wait_seconds: float = 0) -> Iterator[None]:
    """Lock the whole store or, for tasks that run side by side, one named part of it.

    The holder finds the store in today's format.
    """
    store = open_store(folder)
    locks = store / "locks"
    locks.mkdir(exist_ok=True)
    if format_reached(store) < FORMAT_VERSION:
        with held(locks / "store", False, wait_seconds):
            migrate(store)
    with held(locks / "store", part is not None, wait_seconds):
        if part is None:
            yield
        else:
            with held(locks / f"part-{safe_name(part)}", False, wait_seconds):
                yield


def editor_lock(folder: Path) -> AbstractContextManager[None]:
    """For a change to a file that people edit. It need not wait for a refresh."""
    return held(open_store(folder) / "decisions.lock", wait_seconds=10)


@contextmanager
def held(path: Path, shared: bool = False, wait_seconds: float = 0) -> Iterator[None]:
    deadline = monotonic() + wait_seconds
    with path.open("ab") as file:
        while not _try_lock(file.fileno(), shared):
            if monotonic() >= deadline:
                raise StoreBusyError(
                    f"Another refresh is writing to {path.parents[1]}. Try again when it has ended."
                )
            sleep(0.2)
        yield


if sys.platform == "win32":
    import msvcrt

    def _try_lock(descriptor: int, shared: bool) -> bool:
        """Windows has no shared lock here, and no Airflow to need one."""
        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        except PermissionError:
            return False
        return True

else:
    import fcntl

    def _try_lock(descriptor: int, shared: bool) -> bool:
        try:
            fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        return True
