"""Try uploads before they count: what each would add, and what to ask first."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from connectors.errors import SourceError
from twin.errors import UserError
from twin.guess import guess_plant
from twin.pipeline.edits.exports import Upload, file_sources, files_that_count, ledger_of
from twin.pipeline.edits.uploads import save_upload
from twin.pipeline.ingest.doubts import other_units
from twin.pipeline.ingest.ledger import Survey, options_of
from twin.pipeline.job import Job
from twin.pipeline.setup.ambiguity import (
    ANSWERS,
    Ambiguity,
    order_by_own_dates,
    read_or_none,
    read_somehow,
)
from twin.pipeline.setup.contents import Contents, Order, SourceFile
from twin.pipeline.setup.reading_settings import with_settings
from twin.pipeline.setup.sample import sample_exports
from twin.pipeline.setup.sources import is_work_order_list
from twin.plant.base import name_key
from twin.plant.sources import FileSource
from twin.store.layout import uploads_of

_OPPOSITE = {"dmy": "mdy", "mdy": "dmy"}
_MOST_LISTED = 3


@dataclass(frozen=True)
class TriedFile:
    """One file. With a `refusal` it cannot be added; with `doubts`, only if a person says so."""

    name: str
    adds: str = ""
    doubts: Sequence[str] = ()
    refusal: str = ""
    is_new: bool = True


@dataclass
class UploadTrial:
    """`settings` are those that the source would gain, the `choices` among them."""

    source: Any
    uploads: Sequence[Upload]
    files: list[TriedFile] = field(default_factory=list)
    choices: list[Ambiguity] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)

    @property
    def refusals(self) -> list[str]:
        return [each.refusal for each in self.files if each.refusal]


def try_uploads(
    job: Job,
    source: Any,
    uploads: Sequence[Upload],
    settings: Mapping[str, Any] = {},
    answers: Mapping[str, str] = {},
    *,
    new_trains: bool = False,
    beside: Sequence[tuple[Any, Upload]] = (),
) -> UploadTrial:
    """Nothing is written in the plant's folder. With `new_trains`, a file may bring some.

    `beside` are uploads to other sources, which may hint at how these are written.
    """
    trial, changed = (
        UploadTrial(source, uploads, settings=dict(settings)),
        with_settings(source, settings),
    )
    with TemporaryDirectory() as scratch:

        def saved(source: Any, upload: Upload) -> SourceFile:
            name = save_upload(Path(scratch), uploads_of(source.name), *upload)
            return SourceFile(job, source, name, Path(scratch, name))

        files, kept = [], plant_files(job)
        for upload in uploads:
            try:
                files.append(saved(changed, upload))
            except UserError as error:
                trial.files.append(TriedFile(upload[0], refusal=str(error)))
        own = [each for each in kept if each.source.name == source.name]
        order = order_among(job, changed, own, files)
        others = [*(saved(*each) for each in beside if each[1][1]), *kept, *files]
        for file in files:
            trial.files.append(_tried(trial, file, others, answers, order, new_trains))
        if own and trial.settings and not trial.refusals:
            last = trial.files[-1]
            doubts = [*last.doubts, *_changes_others(own, trial.settings)]
            trial.files[-1] = replace(last, doubts=doubts)
    return trial


def plant_files(job: Job) -> list[SourceFile]:
    """The files that count, of every source, the newest first."""
    found = [
        SourceFile(job, source, name, path)
        for source in file_sources(job.plant)
        for name, path in files_that_count(job, source).items()
    ]
    return sorted(found, key=lambda each: -each.path.stat().st_mtime_ns)


def order_among(
    job: Job, source: Any, own: Sequence[SourceFile], new: Sequence[SourceFile]
) -> Order:
    """The order of day and month that the refresh would take for a file that proves none."""

    @cache
    def order() -> str | None:
        files = {each.name: each for each in own} | {f"new {each.name}": each for each in new}
        paths = {name: each.path for name, each in files.items()}
        survey = Survey(ledger_of(job, source), paths, options_of(job, source))
        return survey.date_order(lambda name: files[name].own_date_order())

    return order


def _tried(
    trial: UploadTrial,
    file: SourceFile,
    others: Sequence[SourceFile],
    answers: Mapping[str, str],
    order: Order,
    new_trains: bool,
) -> TriedFile:
    name, digest = file.path.name, sha256(file.path.read_bytes()).hexdigest()
    loads = ledger_of(file.job, file.source).loads.values()
    before = next((load for load in loads if load.digest == digest), None)
    if before and not before.forgotten and not trial.settings:
        return TriedFile(name, f"nothing: it was read already, as {before.file}", is_new=False)
    chosen = {choice.setting: choice.taken for choice in trial.choices}
    try:
        contents, choices = read_somehow(file, others, chosen, answers, order)
    except SourceError as error:
        return TriedFile(name, refusal=" ".join([*_other_kind(file, None), str(error)]))
    if not contents.rows:
        return TriedFile(name, refusal=f"{name} has no {contents.noun}s. Export it again.")
    trial.choices += choices
    trial.settings |= {choice.setting: choice.taken for choice in choices}
    doubts = [*_other_kind(file, contents)] or [*_not_the_plants(file, contents, new_trains)]
    doubts += _other_units(file, contents)
    if contents.future and contents.last:
        many = "All" if contents.future == contents.rows else f"{contents.future:,}"
        doubts.append(f"{many} of its {contents.noun}s would lie in the future. Check its dates.")
    if not (choices or "date_order" in chosen):
        doubts += _swapped_dates(file, contents, order)
    if before and before.forgotten:
        doubts.append(f"It was withdrawn before, as {before.file}, and would count again.")
    return TriedFile(name, _adds(file, contents), doubts)


def _adds(file: SourceFile, contents: Contents) -> str:
    def count(number: int, noun: str) -> str:
        return f"{number:,} {noun}{'s' * (number != 1)}"

    said, plant = count(contents.rows, contents.noun), file.job.plant
    if contents.units:
        used = len(set(map(name_key, plant.tags)) & set(map(name_key, contents.units)))
        said += f" of {count(len(contents.units), 'tag')}"
        said += f" ({used} of the plant's {len(plant.tags)})" * bool(plant.tags)
    elif contents.own < contents.rows and plant.trains:
        said += f" ({contents.own:,} on the plant's equipment)"
    said += f", {contents.span}" * bool(contents.span)
    return said + f", leaving out {count(contents.set_aside, 'unreadable row')}" * bool(
        contents.set_aside
    )


def _other_kind(file: SourceFile, contents: Contents | None) -> Iterator[str]:
    """Only the plant's tags and trains tell a kind: nearly any table can be read as another."""
    is_readings = isinstance(file.source, FileSource)
    if is_readings and contents and contents.own:
        return
    for source in file_sources(file.job.plant):
        if source.kind != file.source.kind and source.kind in ("files", "work_orders"):
            other = read_or_none(replace(file, source=source), {})
            if other and other.own and (source.kind == "files" or not (contents and contents.own)):
                yield f'It looks like {other.noun}s, which go to the source "{source.name}".'
                return
    if is_readings and is_work_order_list(file.path):
        yield "It looks like a list of work orders, not like readings."


def _not_the_plants(file: SourceFile, contents: Contents, new_trains: bool) -> Iterator[str]:
    plant = file.job.plant
    if contents.own or not (plant.tags if contents.units else plant.trains):
        return
    if not contents.units:
        yield "It names none of the plant's trains. Set-up takes their other names, under Sources."
        return
    its_own = _some([*contents.units])
    if new_trains:
        options = options_of(file.job, file.source)
        if guess_plant(sample_exports({file.name: file.path}, lambda _: options).columns).trains:
            return
    yield f"It has none of the plant's tags, such as {plant.tags[0]}. It has {its_own}."


def _other_units(file: SourceFile, contents: Contents) -> Iterator[str]:
    stated = {name_key(tag): unit for tag, unit in contents.units.items()}
    differing = other_units(file.job.plant, stated).items()
    if said := [f"{tag} in {its}, not in {ours}" for tag, (its, ours) in differing]:
        yield f"It gives {_some(said, '; ')}. Its values would not be converted."


def _swapped_dates(file: SourceFile, contents: Contents, order: Order) -> Iterator[str]:
    """A file that proves no order takes its source's, though it may be from another program."""
    ends = [end for end in (contents.first, contents.last) if end]
    if not ends or max(end.day for end in ends) > 12 or ends[0].month == ends[1].month:
        return
    taken = file.source.date_order or order() or ""
    with suppress(SourceError):
        if other := _OPPOSITE.get(taken):
            ways = {taken: contents, other: file.read({"date_order": other})}
            if next(order_by_own_dates(ways), ("",))[0] == other:
                first, second = (ANSWERS["date_order"][each].lower() for each in ways)
                yield (
                    f"It is read {first}, as the source's other files are. With the {second} it "
                    f"would run from {ways[other].span}; if that is right, export it again."
                )


def _changes_others(own: Sequence[SourceFile], settings: Mapping[str, Any]) -> Iterator[str]:
    for file in own[:_MOST_LISTED]:
        new = replace(file, source=with_settings(file.source, settings))
        with suppress(SourceError):  # if it cannot be read as it is, nothing is lost
            if file.read() != read_or_none(new, {}):
                yield f"These settings hold for the whole source, and would change {file.name}."
                return


def _some(items: Sequence[str], between: str = ", ") -> str:
    more = len(items) - _MOST_LISTED
    return between.join(items[:_MOST_LISTED]) + f" and {more} more" * (more > 0)
