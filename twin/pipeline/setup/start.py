"""A new plant's folder, with settings guessed from its exports."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from connectors.errors import SourceError
from connectors.exports import Options
from twin.errors import SettingsError
from twin.guess import Column, PlantGuess, guess_plant
from twin.pipeline.edits.toml_files import save_text
from twin.pipeline.ingest.probe import tags_in_export
from twin.pipeline.setup.draft import SourceDraft, settings_text
from twin.pipeline.setup.sample import ExportSample, sample_exports
from twin.pipeline.setup.sources import assets_in, files_named, is_work_order_list, patterns_for
from twin.plant import Plant
from twin.plant.policies import write_starter_policies
from twin.plant.settings import SETTINGS_FILE
from twin.plant.sources import known_zone

HISTORIAN, CMMS = "historian", "cmms"


@dataclass(frozen=True)
class Start:
    guess: PlantGuess
    sample: ExportSample


def start_plant(
    folder: Path,
    exports: Sequence[Path] = (),
    timezone: str | None = None,
    work_orders: Sequence[Path] = (),
    *,
    name: str = "",
    all_or_nothing: bool = False,
) -> Start:
    """Each of `exports` and `work_orders` is a file, a folder or a pattern.

    An export that cannot be read is passed over, unless `all_or_nothing`.
    """
    path = folder / SETTINGS_FILE
    if path.exists():
        raise SettingsError(f"{path} already exists, and is left as it is. Choose another folder.")
    try:
        timezone = timezone and known_zone(timezone)
    except ValueError as error:
        raise SettingsError(f"--timezone: {error}") from None
    lists, found = files_named(work_orders, "--work-orders"), files_named(exports, "--from")
    lists += [each for each in found if len(found) > 1 and is_work_order_list(each)]
    names = {_shown(each, folder): each for each in found if each not in lists}
    sample = sample_exports(names, lambda _: Options(timezone or "UTC"))
    if all_or_nothing and sample.unreadable:
        raise SourceError(next(iter(sample.unreadable.values())))
    readable = [each for shown, each in names.items() if shown not in sample.unreadable]
    if names and not readable:
        readable, sample.columns = [*names.values()], _tags_only(names, sample)
    assets = [asset for each in lists for asset in assets_in(each, _shown(each, folder))]
    guess = guess_plant(sample.columns, assets)
    paths = patterns_for(readable, folder, not all(map(Path.is_file, exports)) or len(found) > 1)
    sources = _sources(HISTORIAN, "files", paths, sample.chosen)
    paths = patterns_for([*dict.fromkeys(lists)], folder, not all(map(Path.is_file, work_orders)))
    sources += _sources(CMMS, "work_orders", paths, {})
    name = (name.strip() or folder.resolve().name).encode(
        errors="replace"
    ).decode().strip() or "My plant"
    folder.mkdir(parents=True, exist_ok=True)
    save_text(path, settings_text(name, timezone, sources, guess, sample.columns), Plant)
    write_starter_policies(folder)
    return Start(guess, sample)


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
