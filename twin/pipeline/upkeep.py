"""What a store needs before any step runs on it: tidying, and following what was renamed."""

import shutil
from hashlib import sha256
from pathlib import Path

from pydantic import SecretStr

from twin.errors import SettingsError
from twin.pipeline.ingest.ledger import has_matched
from twin.pipeline.job import Job
from twin.plant.settings import SETTINGS_FILE, RecordSource, Source
from twin.store.files import safe_name
from twin.store.layout import remove_partial_files
from twin.store.ledger import Ledger
from twin.store.lock import editor_lock
from twin.store.names import Names, history_folders, move_history
from twin.store.transaction import finish_transaction


def prepare_store(job: Job) -> None:
    """Only for the holder of the exclusive lock. Stops if a source's history would be left out."""
    with editor_lock(job.folder):  # an edit under way has a partial file too
        remove_partial_files(job.folder)
    names = Names.read(job.store)
    _finish_renaming(job, names)
    folders = history_folders(job.store)
    for folder in folders.values():
        finish_transaction(folder)
    if renamed := _renamed_sources(job, names, folders):
        names.moving = renamed
        names.write(job.store)
        _finish_renaming(job, names)
    names.sources = {source.name: _address(source) for source in job.plant.sources}
    assets = (*job.plant.trains, *job.plant.pumps)
    names.aliases = {asset.name: list(asset.aliases) for asset in assets if asset.aliases}
    names.write(job.store)


def _finish_renaming(job: Job, names: Names) -> None:
    for new, old in names.moving.items():
        move_history(job.store, old, new)
        pinned = [job.folder / f"certificates/server-{safe_name(n)}.der" for n in (old, new)]
        if pinned[0].exists() and not pinned[1].exists():
            shutil.copyfile(*pinned)
        names.former[new] = [old, *(n for n in names.former.pop(old, []) if n != new)]
        names.sources[new] = names.sources.pop(old, None)
    if names.moving:
        names.moving = {}
        names.write(job.store)


def _renamed_sources(
    job: Job, names: Names, folders: dict[tuple[str, str], Path]
) -> dict[str, str]:
    """For each source that has a new name, the one under which its history is stored."""
    listed = {(safe_name(source.name), _holds(source)): source for source in job.plant.sources}
    left = {key: folder for key, folder in folders.items() if key not in listed}
    renamed: dict[str, str] = {}
    for key, source in listed.items():
        for old in source.aliases:
            if left.pop((safe_name(old), key[1]), None) is None:
                continue
            if key in folders or source.name in renamed:
                raise SettingsError(
                    f'{SETTINGS_FILE}, source "{source.name}": the store holds a history for it '
                    f'and another for its alias "{old}", and cannot join them. Remove the alias; '
                    f'to use both, list "{old}" as a source of its own, as it was.'
                )
            renamed[source.name] = old
    # Only a source that went in the same edit as another came is taken for renamed.
    went = {old: key for old in names.sources for key in left if key[0] == safe_name(old)}
    came = [s for key, s in listed.items() if key not in folders and s.name not in names.sources]
    for old, key in went.items():
        alike = [s for s in came if _holds(s) == key[1] and s.name not in renamed]
        same = [s for s in alike if _reads_the_same(s, names.sources[old], left[key])]
        if len(same) == 1:
            renamed[same[0].name] = old
    for old, key in went.items():
        alike = [s for s in came if _holds(s) == key[1] and s.name not in renamed]
        if alike and old not in renamed.values():
            raise SettingsError(
                f'{SETTINGS_FILE}: the source "{old}" is gone and "{alike[0].name}" is new, so the '
                f'history stored for "{old}" would be left out. To keep it, give "{alike[0].name}" '
                f'the line aliases = ["{old}"]. If they are not the same source, refresh once '
                "with one of the two changes before making the other. Nothing was changed."
            )
    return renamed


def _holds(source: Source) -> str:
    return source.kind if isinstance(source, RecordSource) else "readings"


def _reads_the_same(source: Source, address: str | None, folder: Path) -> bool:
    path = getattr(source, "path", None)
    return _address(source) == address or bool(path and has_matched(path, Ledger.read(folder)))


def _address(source: Source) -> str:
    """Stands for where a source reads. It leaves out any login, which a url may hold."""
    url = getattr(source, "url", None)
    url = url.get_secret_value() if isinstance(url, SecretStr) else url
    place = str(url).rpartition("@")[2].partition("?")[0]
    parts = (source.kind, place, getattr(source, "path", None), getattr(source, "query", None))
    return sha256(repr(parts).encode()).hexdigest()[:16]
