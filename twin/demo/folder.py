"""Keep a folder as the demo, and never write over one that is anything else."""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import date, timedelta
from hashlib import sha256
from pathlib import Path

from twin.demo.brackish import build_brackish_demo
from twin.demo.carlsbad import build_demo
from twin.errors import SettingsError
from twin.pipeline.planning.optimised import POLICY_FILE, WORK_FILE
from twin.store.files import read_json, write_json
from twin.store.layout import STORE, WAREHOUSE
from twin.store.lock import writer_lock

MARKER = ".rotwin-demo.json"
LIVE_DAYS = 3
BUILDERS = {"seawater": build_demo, "brackish": build_brackish_demo}


@contextmanager
def demo_folder(
    folder: Path, end: date, live: bool = False, kind: str = "seawater"
) -> Iterator[bool]:
    """Make `folder` the demo that ends on `end`; with `live`, serve its last days meanwhile.

    Gives False, and changes nothing, if the demo's settings were edited: it may by now hold
    someone's real history.
    """
    if folder.exists() and not (folder / MARKER).is_file() and _holds_anything(folder):
        raise SettingsError(
            f"{folder} exists and is not a demo, so it was left alone. Name a new or empty folder."
        )
    last = read_json(folder / MARKER, {})
    if last and (other := last.get("kind", "seawater")) != kind:
        raise SettingsError(
            f"{folder} is the {other} demo, so it was left alone. Name a new or empty folder, "
            f"or add --kind {other}."
        )
    if last.get("settings") not in (None, _fingerprint(folder)) and _fingerprint(folder):
        yield False
        return

    wanted = {"end": end.isoformat(), "live": live, "kind": kind}
    with ExitStack() as stack:
        if live or last != {**wanted, "settings": _fingerprint(folder)}:
            write_json(folder / MARKER, {"unfinished": True, "kind": kind})
            with writer_lock(folder):
                _forget_history(folder)
                BUILDERS[kind](folder, end)
            if live:
                from twin.demo.live import newest_days_served

                stack.enter_context(newest_days_served(folder, end - timedelta(LIVE_DAYS - 1)))
            write_json(folder / MARKER, {**wanted, "settings": _fingerprint(folder)})
        yield True


def _holds_anything(path: Path) -> bool:
    return not path.is_dir() or any(path.iterdir())


def _fingerprint(folder: Path) -> str | None:
    settings = folder / "plant.toml"
    return sha256(settings.read_bytes()).hexdigest() if settings.is_file() else None


def _forget_history(folder: Path) -> None:
    """Another last day makes another history, which must not mix with the old one."""
    for path in [*(folder / STORE).iterdir(), *folder.glob("historian/[0-9][0-9][0-9][0-9].csv")]:
        if path.name not in ("locks", "format.json"):
            shutil.rmtree(path) if path.is_dir() else path.unlink()
    for result in (WAREHOUSE, POLICY_FILE, WORK_FILE):
        (folder / result).unlink(missing_ok=True)
