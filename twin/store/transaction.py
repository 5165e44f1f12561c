"""Change several files of one folder at once, so that a crash leaves all changed or none."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from twin.store.files import replace_file

_STAGING, _COMMITTED, _DELETE = ".staging", ".committed", ".delete"


@contextmanager
def transaction(folder: Path) -> Iterator[Path]:
    """Give an empty folder, whose files replace their namesakes only if the block succeeds."""
    finish_transaction(folder)
    staging = folder / _STAGING
    staging.mkdir(parents=True)
    try:
        yield staging
        replace_file(staging, folder / _COMMITTED)
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    finish_transaction(folder)


def delete_with(staging: Path, name: str) -> None:
    """Have the transaction delete a file."""
    (staging / f"{name}{_DELETE}").touch()


def as_staged(staging: Path, name: str) -> Path | None:
    """Where a file's content is, were the transaction to end now; None if it would not exist."""
    if (staging / f"{name}{_DELETE}").exists():
        return None
    return next((p for p in (staging / name, staging.parent / name) if p.exists()), None)


def finish_transaction(folder: Path) -> None:
    """Complete what a killed writer had committed, and discard what it had not."""
    committed = folder / _COMMITTED
    if committed.exists():
        for path in sorted(committed.iterdir()):
            if path.suffix == _DELETE:
                (folder / path.stem).unlink(missing_ok=True)
                path.unlink()
            else:
                replace_file(path, folder / path.name)
        committed.rmdir()
    if (folder / _STAGING).exists():
        shutil.rmtree(folder / _STAGING)
