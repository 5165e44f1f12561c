"""cleanings.toml in the plant's folder: work logged by hand, and verdicts on detected cleanings."""

from collections.abc import Iterable
from datetime import date, datetime
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
from pydantic import ValidationError

from twin.errors import SettingsError
from twin.membranes.actions import ACTIONS
from twin.membranes.events.record import Event
from twin.membranes.layout import parse_layout
from twin.pipeline.edits.toml_files import append_block, editing, remove_block
from twin.plant import Plant, Train, load_plant
from twin.plant.base import name_key
from twin.plant.decisions import Decision, Decisions, LoggedWork
from twin.plant.reading import load_toml

DECISIONS_FILE = "cleanings.toml"
HEADING = (
    "# [[work]] is work that has no work order. [[cleanings]] are verdicts on detected cleanings:\n"
    "# for one train and day, the last counts.\n"
)
MAX_NOTE_CHARACTERS = 4000
Entry = TypeVar("Entry", Decision, LoggedWork)


def read_decisions(folder: Path | str) -> tuple[Decision, ...]:
    """In the file's order: of two for one train and day, the later counts."""
    return _read(folder).cleanings


def read_work(folder: Path | str) -> tuple[LoggedWork, ...]:
    return _read(folder).work


def events_logged_by_hand(folder: Path | str, plant: Plant, train: Train) -> list[Event]:
    events = []
    for work in read_work(folder):
        if plant.asset_named(work.train) != train or misfit(work, train):
            continue  # a finding says so
        evidence = " ".join([f"logged in {DECISIONS_FILE}", work.note]).strip()
        details = {"evidence": evidence, "stage": work.stage, "chemistry": work.chemistry}
        details["recipe"] = work.recipe
        events.append(Event(work.day, work.day, work.action, work.layout, **details))  # type: ignore[arg-type]
    return events


def misfit(work: LoggedWork, train: Train) -> str:
    """Why an entry cannot be of this train, as when it has since lost a stage. Else empty."""
    try:
        _check_fits(work, train)
    except SettingsError as error:
        return str(error)
    return ""


def under_present_names(plant: Plant, entries: Iterable[Entry]) -> list[Entry]:
    """The file keeps the name that a train had then, which a renaming makes an alias."""
    return [each.model_copy(update={"train": _present_name(plant, each.train)}) for each in entries]


def _present_name(plant: Plant, name: str) -> str:
    asset = plant.asset_named(name)
    return asset.name if asset else name


def record_decision(
    folder: Path | str,
    train: str,
    day: date,
    decision: str,
    action: str | None = None,
    note: str = "",
) -> None:
    """Confirm or dismiss a train's cleaning on a day. It takes effect at the next refresh."""
    name = load_plant(folder).train(train).name
    _append(
        folder, "cleanings", _entry(Decision, name, day, note, decision=decision, action=action)
    )


def withdraw_decision(folder: Path | str, train: str, day: date) -> None:
    """Take back every verdict on a train's cleaning of one day."""
    plant = load_plant(folder)
    places = [
        place
        for place, each in enumerate(under_present_names(plant, read_decisions(folder)))
        if (name_key(each.train), each.day) == (name_key(_present_name(plant, train)), day)
    ]
    _remove(folder, "cleanings", places)


def log_work(
    folder: Path | str,
    train: str,
    day: date,
    action: str,
    stage: int | None = None,
    chemistry: str | None = None,
    layout: str | None = None,
    note: str = "",
    recipe: str | None = None,
) -> LoggedWork:
    """Record work that has no work order. It takes effect at the next refresh."""
    plant = load_plant(folder)
    asset = plant.train(train)
    details = {"action": action, "stage": stage, "chemistry": chemistry, "layout": layout}
    work = _entry(LoggedWork, asset.name, day, note, recipe=recipe, **details)
    _check_fits(work, asset)
    if not date(1970, 1, 1) <= work.day <= datetime.now(plant.zone).date():
        raise SettingsError(f"{work.day} is not a day on which work can have been done. Check it.")
    if _places_of(folder, work):
        raise SettingsError(f"{describe_work(work)} is logged already.")
    _append(folder, "work", work)
    return work


def unlog_work(
    folder: Path | str, train: str, day: date, action: str, stage: int | None = None
) -> LoggedWork:
    """Take back what `log_work` recorded."""
    name = _present_name(load_plant(folder), train)
    work = _entry(LoggedWork, name, day, "", action=action, stage=stage)
    if not (places := _places_of(folder, work)):
        raise SettingsError(f"{describe_work(work)} is not in {DECISIONS_FILE}. Check the entry.")
    _remove(folder, "work", places)
    return work


def describe_work(work: LoggedWork) -> str:
    how = ", ".join(filter(None, [work.chemistry, work.recipe and f"recipe {work.recipe}"]))
    how = f" ({how})" if how else ""
    stage = f", stage {work.stage}," if work.stage else ""
    return f"{ACTIONS[work.action].words}{how} of {work.train}{stage} on {work.day}"


def _read(folder: Path | str) -> Decisions:
    path = Path(folder) / DECISIONS_FILE
    return load_toml(path, Decisions) if path.exists() else Decisions()


def _entry(kind: type[Entry], train: str, day: date, note: str, **details: Any) -> Entry:
    if len(note) > MAX_NOTE_CHARACTERS:
        raise SettingsError(f"The note is over {MAX_NOTE_CHARACTERS} characters long. Shorten it.")
    note = note.encode(errors="replace").decode()
    try:
        return kind(train=train, day=pd.Timestamp(day).date(), note=note, **details)
    except ValidationError as error:
        first = error.errors()[0]
        cause = first["msg"].removeprefix("Value error, ").removeprefix("Input ").rstrip(".")
        raise SettingsError(f"The {first['loc'][0]} {cause}.") from None


def _check_fits(work: LoggedWork, train: Train) -> None:
    if (work.stage or 1) > len(train.stages):
        raise SettingsError(f"{train.name} has no stage {work.stage}: it has {len(train.stages)}.")
    mechanism = ACTIONS[work.action].mechanism
    if work.chemistry and mechanism != "cleans":
        raise SettingsError("Only a cleaning in place has a chemistry. Leave it out.")
    if work.recipe and mechanism != "cleans":
        raise SettingsError("Only a cleaning in place has a recipe. Leave it out.")
    if work.layout and mechanism != "rearranges":
        raise SettingsError("Only a permutation has a layout. Leave it out.")
    try:
        for number, stage in enumerate(train.stages, 1):
            if work.layout and work.stage in (None, number):
                parse_layout(work.layout, stage.elements)
    except ValueError as error:
        raise SettingsError(str(error)) from None


def _places_of(folder: Path | str, work: LoggedWork) -> list[int]:
    def identity(each: LoggedWork) -> tuple:
        return name_key(each.train), each.day, each.action, each.stage

    logged = under_present_names(load_plant(folder), read_work(folder))
    return [n for n, each in enumerate(logged) if identity(each) == identity(work)]


def _append(folder: Path | str, key: str, entry: Decision | LoggedWork) -> None:
    _read(folder)  # a mistake that is there already is told as such
    with editing(Path(folder) / DECISIONS_FILE, Decisions, HEADING) as document:
        append_block(document, key, {name: value for name, value in entry if value})


def _remove(folder: Path | str, key: str, places: list[int]) -> None:
    with editing(Path(folder) / DECISIONS_FILE, Decisions, HEADING) as document:
        for place in reversed(places):
            remove_block(document, key, place)
