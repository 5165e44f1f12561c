"""A new plant's folder, with settings guessed from its exports."""

import shutil
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import tomlkit

from connectors.errors import SourceError
from twin.errors import SettingsError
from twin.guess import Column, PlantGuess, guess_plant
from twin.pipeline.edits.toml_files import inline, save_text
from twin.pipeline.ingest.ledger import options_of
from twin.pipeline.ingest.probe import tags_in_export
from twin.pipeline.job import Job
from twin.pipeline.setup.ambiguity import Ambiguity, read_somehow
from twin.pipeline.setup.contents import Order, SourceFile
from twin.pipeline.setup.draft import SourceDraft, settings_text
from twin.pipeline.setup.reading_settings import with_settings
from twin.pipeline.setup.sample import ExportSample, sample_exports
from twin.pipeline.setup.sources import assets_in, files_named, is_work_order_list, patterns_for
from twin.pipeline.setup.trial import order_among
from twin.plant import Plant
from twin.plant.policies import write_starter_policies
from twin.plant.settings import SETTINGS_FILE
from twin.plant.sources import FileSource, WorkOrderSource, known_zone
from twin.store.layout import STORE, open_store, uploads_of

HISTORIAN, CMMS = "historian", "cmms"
UNFINISHED = f"{STORE}/unfinished-{SETTINGS_FILE}"  # a copy, while a file was refused
_TABLES = (".csv", ".tsv", ".xls", ".xlsx", ".xlsm", ".xlsb", ".ods", ".gz", ".zip", ".parquet")


@dataclass(frozen=True)
class Start:
    """`refused` are the unreadable files that were surely meant as exports."""

    guess: PlantGuess
    sample: ExportSample
    refused: Sequence[str] = ()


class OrderListError(SourceError):
    """A list of work orders cannot be read."""


def start_plant(
    folder: Path,
    exports: Sequence[Path] = (),
    timezone: str | None = None,
    work_orders: Sequence[Path] = (),
    *,
    name: str = "",
    all_or_nothing: bool = False,
    settings: Mapping[str, Any] = {},
    order_settings: Mapping[str, Any] = {},
) -> Start:
    """Each of `exports` and `work_orders` is a file, a folder or a pattern. `settings` say how the
    first are read, and `order_settings` the second.

    An export that cannot be read is passed over, unless `all_or_nothing`. The plant can then be
    started again, until its plant.toml is edited.
    """
    path, unfinished = folder / SETTINGS_FILE, folder / UNFINISHED
    if path.exists() and not (unfinished.exists() and unfinished.read_bytes() == path.read_bytes()):
        raise SettingsError(f"{path} already exists, and is left as it is. Choose another folder.")
    try:
        timezone = timezone and known_zone(timezone)
    except ValueError as error:
        raise SettingsError(f"--timezone: {error}") from None
    lists, found = files_named(work_orders, "--work-orders"), files_named(exports, "--from")
    lists += [each for each in found if len(found) > 1 and is_work_order_list(each)]
    lists = [*dict.fromkeys(lists)]
    job = Job(folder, Plant(name="New", timezone=timezone or "UTC"))
    names = {_shown(each, folder): each for each in found if each not in lists}
    historian = with_settings(new_source(HISTORIAN, "files"), settings)
    cmms = with_settings(new_source(CMMS, "work_orders"), order_settings)
    files = [SourceFile(job, historian, *each) for each in names.items()]
    orders = [SourceFile(job, cmms, _shown(each, folder), each) for each in lists]
    sample = _sample(files, orders)
    if all_or_nothing and sample.unreadable:
        raise SourceError(next(iter(sample.unreadable.values())))
    readable = [each for shown, each in names.items() if shown not in sample.unreadable]
    refused = [n for n in sample.unreadable if _is_meant(names[n], exports, readable)]
    if names and not readable:
        readable, sample.columns = [*names.values()], _tags_only(names, sample)
    try:
        choices = _choices_in(orders, files, settings)
        assets = [a for o in orders for a in assets_in(o.path, o.name, options_of(job, cmms))]
    except SourceError as error:
        raise OrderListError(str(error)) from None
    guess = guess_plant(sample.columns, assets)
    paths = patterns_for(readable, folder, not all(map(Path.is_file, exports)) or len(found) > 1)
    sources = _sources(HISTORIAN, "files", paths, sample.chosen)
    paths = patterns_for(lists, folder, not all(map(Path.is_file, work_orders)))
    asked = {each.setting: (each.taken, each.reason) for each in choices}
    answered = {key: asked.pop(key)[0] for key in settings if key in asked}
    sources += _sources(CMMS, "work_orders", paths, asked)
    name = (name.strip() or folder.resolve().name).encode(errors="replace").decode().strip()
    text = settings_text(name or "My plant", timezone, sources, guess, sample.columns)
    given = {"files": settings, "work_orders": {**answered, **order_settings}}
    folder.mkdir(parents=True, exist_ok=True)
    save_text(path, _with_given(text, given), Plant)
    write_starter_policies(folder)
    unfinished.unlink(missing_ok=True)
    if refused:
        open_store(folder)
        shutil.copy(path, unfinished)
    return Start(guess, sample, refused)


def new_source(name: str, kind: str) -> FileSource | WorkOrderSource:
    """One that reads only what is uploaded to it."""
    if kind == "work_orders":
        return WorkOrderSource(name=name, kind="work_orders", path=uploads_of(name))
    return FileSource(name=name, kind="files", path=uploads_of(name))


def _sample(files: Sequence[SourceFile], orders: Sequence[SourceFile]) -> ExportSample:
    """What the files leave open is settled by its hints, for now."""
    by_name = {each.name: each for each in files}
    paths = {each.name: each.path for each in files}

    def sampled(values: Mapping[str, Any]) -> ExportSample:
        return sample_exports(
            paths,
            lambda name: replace(options_of(by_name[name].job, by_name[name].source), **values),
            is_new=True,
        )

    sample, choices = sampled({}), dict[str, Ambiguity]()
    for _, doubt in sample.chosen.values():
        for file in (each for each in files if doubt.startswith(each.name)):
            taken = {setting: choice.taken for setting, choice in choices.items()}
            with suppress(SourceError):
                found = read_somehow(file, [*files, *orders], taken, order=_order_of(files))[1]
                choices |= {choice.setting: choice for choice in found}
    chosen = sample.chosen | {key: (each.taken, each.reason) for key, each in choices.items()}
    if any(chosen[key][0] != value for key, (value, _) in sample.chosen.items()):
        sample = sampled({key: value for key, (value, _) in chosen.items()})
    sample.chosen |= chosen
    return sample


def _choices_in(
    orders: Sequence[SourceFile], exports: Sequence[SourceFile], answers: Mapping[str, Any]
) -> list[Ambiguity]:
    choices: list[Ambiguity] = []
    for file in orders:
        taken = {choice.setting: choice.taken for choice in choices}
        choices += read_somehow(file, [*exports, *orders], taken, answers, _order_of(orders))[1]
    return choices


def _order_of(files: Sequence[SourceFile]) -> Order:
    return order_among(files[0].job, files[0].source, [], files)


def _is_meant(path: Path, named: Sequence[Path], readable: Sequence[Path]) -> bool:
    """A folder of exports may also hold a note, or the empty file of a quiet day."""
    if not readable or path in map(Path.absolute, named):
        return True
    suffixes = {*_TABLES, *(each.suffix.lower() for each in readable)}
    return path.suffix.lower() in suffixes and path.stat().st_size > 0


def _with_given(text: str, given: Mapping[str, Mapping[str, Any]]) -> str:
    """Put settings in the blocks of each kind of source."""
    for kind, values in given.items():
        written = {k: inline(v) if isinstance(v, dict) else v for k, v in values.items() if v}
        lines = tomlkit.dumps(written)
        text = text.replace(f'\nkind = "{kind}"\n', f'\nkind = "{kind}"\n{lines}')
    return text


def _shown(path: Path, folder: Path) -> str:
    folder = folder.absolute()
    return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()


def _tags_only(paths: dict[str, Path], sample: ExportSample) -> list[Column]:
    """An export that needs a setting before its values can be read still has tags to list."""
    name, path = next(iter(paths.items()))
    try:
        return [Column(tag, unit) for tag, unit in tags_in_export(path)]
    except SourceError:
        raise SourceError(sample.unreadable[name]) from None


def _sources(
    name: str, kind: str, paths: list[str], chosen: dict[str, tuple[str, str]]
) -> list[SourceDraft]:
    return [
        SourceDraft(name if number == 1 else f"{name} {number}", kind, path, chosen)
        for number, path in enumerate(paths, 1)
    ]
