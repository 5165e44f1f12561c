"""Leave a period of a train's readings out, or take it in again, by editing plant.toml."""

from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import Any

import tomlkit

from twin.errors import SettingsError
from twin.pipeline.edits.toml_files import append_block, editing, inline
from twin.plant import Plant, load_plant
from twin.plant.assets import Exclusion, Period, Train
from twin.plant.settings import SETTINGS_FILE


def exclude(folder: Path, trains: Iterable[str], first: date, last: date, note: str = "") -> None:
    """It takes effect at the next refresh. The readings themselves stay in the store."""
    if first > last:
        raise SettingsError(f"The first day, {first}, is after the last, {last}. Swap them.")
    plant = load_plant(folder)
    with editing(folder / SETTINGS_FILE, Plant) as document:
        for train in map(plant.train, trains):
            if (first, last) in map(_days, train.exclude):
                continue
            block, unit_id = _block_of(document, train.name)
            _periods_in(block)
            entry = {"from": first, "to": last, "ids": unit_id and [unit_id], "note": note.strip()}
            append_block(block, "exclude", {key: value for key, value in entry.items() if value})


def include_again(folder: Path, train: str, period: Period) -> None:
    """Take back one of a train's exclusions. Others in its block keep it."""
    name = load_plant(folder).train(train).name
    with editing(folder / SETTINGS_FILE, Plant) as document:
        block, unit_id = _block_of(document, name)
        entries = _periods_in(block)
        for place in reversed(range(len(entries))):
            entry = Exclusion.model_validate(entries[place].unwrap())
            if _days(entry) != _days(period):
                continue
            ids = entry.ids or [str(each) for each in block.get("ids", [])]
            if others := [each for each in ids if each != unit_id]:
                entries[place]["ids"] = others
            else:
                del entries[place]
        if not entries:
            del block["exclude"]


def _days(period: Period) -> tuple[date | None, date | None]:
    return period.first, period.last


def _periods_in(block: Any) -> Any:
    """A block's `exclude`, first made a list if it is missing or is one period alone."""
    if not isinstance(block.get("exclude"), list):
        listed = tomlkit.array()
        if "exclude" in block:
            listed.append(inline(block.pop("exclude").unwrap()))
        block["exclude"] = listed
    return block["exclude"]


def _block_of(document: Any, name: str) -> tuple[Any, str]:
    """A train's block, and its id if the block stands for several."""
    for block in document["trains"]:
        like = Train.model_validate(block.unwrap())
        for unit, unit_id in zip(like.units(), like.ids or [""], strict=True):
            if unit.name == name:
                return block, unit_id
    raise SettingsError(f'{SETTINGS_FILE} has just lost its train "{name}". Try again.')
