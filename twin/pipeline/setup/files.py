"""Exports and work order lists that arrive on the Set-up screen."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomlkit

from connectors.errors import SourceError
from twin.errors import UserError
from twin.guess import Column, guess_plant
from twin.guess.plant import aliases_among
from twin.pipeline.edits.exports import Upload, add_exports, file_sources, files_that_count
from twin.pipeline.edits.toml_files import append_block, editing
from twin.pipeline.edits.uploads import save_upload
from twin.pipeline.ingest.ledger import options_of
from twin.pipeline.job import Job
from twin.pipeline.setup.corrections import set_values
from twin.pipeline.setup.draft import train_text
from twin.pipeline.setup.sample import ExportSample, sample_exports
from twin.pipeline.setup.sources import assets_in
from twin.pipeline.setup.start import CMMS, HISTORIAN, new_source, start_plant
from twin.pipeline.setup.trial import UploadTrial, plant_files, try_uploads
from twin.plant import Plant, load_plant
from twin.plant.base import name_key
from twin.plant.settings import SETTINGS_FILE
from twin.plant.sources import FileSource, WorkOrderSource
from twin.store.layout import uploads_of

MOST_SAMPLED_MB = 100


def start_from_uploads(
    folder: Path,
    name: str,
    timezone: str,
    exports: Sequence[Upload],
    orders: Sequence[Upload],
    **settings: Any,
) -> None:
    """If a file cannot be read, none is kept. `settings` go to `start_plant`."""
    places = [folder / uploads_of(source) for source in (HISTORIAN, CMMS)]
    there = {path for place in places for path in place.glob("*")}
    try:
        for source, files in ((HISTORIAN, exports), (CMMS, orders)):
            for file in files:
                save_upload(folder, uploads_of(source), *file)
        found, lists = ([place] if any(place.glob("*")) else [] for place in places)
        if not found:
            raise UserError("Choose at least one export of the historian first.")
        start_plant(folder, found, timezone, lists, name=name, all_or_nothing=True, **settings)
    except (UserError, SourceError) as error:
        for path in {path for place in places for path in place.glob("*")} - there:
            path.unlink()
        raise UserError(str(error)) from None


def add_uploads(folder: Path, exports: Sequence[Upload], orders: Sequence[Upload]) -> list[str]:
    """Add files to a plant that has settings. Returns the names of the trains that are new."""
    job = Job.open(folder)
    pairs = zip(upload_sources(job.plant), (exports, orders), strict=True)
    add_tried(folder, [try_uploads(job, source, files, new_trains=True) for source, files in pairs])
    return add_new_trains(folder)


def add_tried(folder: Path, trials: Sequence[UploadTrial]) -> None:
    """Keep the files, and the settings that they need. If one was refused, none is kept."""
    for refusal in (each for trial in trials for each in trial.refusals):
        raise UserError(f"Nothing was added. {refusal}")
    job = Job.open(folder)
    for trial in (each for each in trials if each.uploads):
        source = trial.source
        add_exports(job, source, trial.uploads)
        if source.name not in (each.name for each in job.plant.sources):
            with editing(folder / SETTINGS_FILE, Plant) as document:
                append_block(document, "sources", source.model_dump(exclude_unset=True))
        if trial.settings:
            set_values(folder, {("sources", source.name, k): v for k, v in trial.settings.items()})


def add_new_trains(folder: Path) -> list[str]:
    """Those that the files hold and plant.toml lacks. Returns their names."""
    plant = load_plant(folder)
    trains = guess_plant(sample_of(folder).columns).trains
    names = {name_key(name) for train in plant.trains for name in (train.name, *train.aliases)}
    used = set(map(name_key, plant.tags))
    new = []
    for train in trains:
        own = [tag for (_, signal), each in train.signals.items() for tag in each.tags
               if "conductivity" not in signal and signal != "temperature"]  # fmt: skip
        if used.isdisjoint(map(name_key, own)):
            taken = name_key(train.name) in names
            new.append(replace(train, name=f"{train.name} ({own[0]})") if taken else train)
    with editing(folder / SETTINGS_FILE, Plant) as document:
        for train in new:
            block = tomlkit.parse(f"\n{train_text(train)}\n").item("trains")
            if "trains" in document:
                document["trains"].append(block[0])  # type: ignore[index]
            else:
                document["trains"] = block
        _add_aliases(document.get("trains", []), _assets(folder), names)
    return [train.name for train in new]


def upload_sources(plant: Plant) -> list[Any]:
    """The first source of exports and the first of work orders, or one to be added for them."""
    taken, found = [each.name for each in plant.sources], []
    for name, kind in ((HISTORIAN, "files"), (CMMS, "work_orders")):
        new = new_source(f"{name} files" if name in taken else name, kind)
        found.append(next((each for each in file_sources(plant) if each.kind == kind), new))
    return found


def _add_aliases(blocks: list, assets: list[str], taken: set[str]) -> None:
    names = [block["name"] for block in blocks]
    free = [asset for asset in assets if name_key(asset) not in taken]
    for block, aliases in zip(blocks, aliases_among(names, free), strict=True):
        if aliases and not {"aliases", "ids"} & block.keys():
            block["aliases"] = list(aliases)


def _assets(folder: Path) -> list[str]:
    assets = []
    for file in plant_files(Job.open(folder)):
        with suppress(SourceError):  # the refresh says why
            if isinstance(file.source, WorkOrderSource):
                assets += assets_in(file.path, file.name, options_of(file.job, file.source))
    return assets


def files_of(folder: Path, kind: type[FileSource | WorkOrderSource]) -> dict[str, Path]:
    job = Job.open(folder)
    sources = [source for source in job.plant.sources if isinstance(source, kind)]
    return {
        name: path for source in sources for name, path in files_that_count(job, source).items()
    }


def sample_of(folder: Path) -> ExportSample:
    """Of each source of exports, the newest files."""
    job, paths, options = Job.open(folder), {}, {}
    for source in job.plant.sources:
        if isinstance(source, FileSource):
            room = MOST_SAMPLED_MB * 2**20
            files = files_that_count(job, source).items()
            for name, path in sorted(files, key=lambda each: -each[1].stat().st_mtime_ns):
                if room > 0:
                    paths[name], options[name] = path, options_of(job, source)
                room -= path.stat().st_size
    return sample_exports(dict(sorted(paths.items())), options.__getitem__)


def unused(columns: Sequence[Column], plant: Plant) -> list[Column]:
    used = set(map(name_key, plant.tags))
    return [column for column in columns if name_key(column.tag) not in used]
