"""A person's answers and corrections, written into plant.toml beside their own comments."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

import tomlkit

from twin.errors import SettingsError
from twin.guess.results import Place
from twin.pipeline.edits.toml_files import (
    append_block,
    editing,
    inline,
    read_document,
    remove_block,
)
from twin.pipeline.setup.marks import ASSUMED, CHECK, mark, read_mark, without_mark
from twin.pipeline.setup.outline import Outline, Size, check_tags_apart, flow_factor, outline_of
from twin.pipeline.setup.questions import (
    SIGNALS,
    Question,
    open_questions,
    quantity_of_signal,
)
from twin.plant import Plant, Train
from twin.plant.base import name_key
from twin.plant.retired import retired_name
from twin.plant.settings import SETTINGS_FILE
from twin.plant.signals import as_list
from twin.plant.units import UNITS


def read_outline(folder: Path, name: str) -> Outline:
    document: Any = read_document(folder / SETTINGS_FILE)
    return _outline_in(document["trains"][_number_of(document, name)])


def _outline_in(block: Any) -> Outline:
    return outline_of(Train.model_validate(block.unwrap()))


@contextmanager
def _settings(folder: Path) -> Iterator[Any]:
    with editing(folder / SETTINGS_FILE, Plant) as document:
        yield document


def answer(folder: Path, questions: Iterable[tuple[Question, str]]) -> None:
    """Settle questions, each with its unit or value if it asks for one."""
    with _settings(folder) as document:
        still_open = open_questions(document)
        for question, unit in questions:
            if question not in still_open:
                raise SettingsError(f"{SETTINGS_FILE} has changed meanwhile. Look again.")
            for *way, key in question.lines:
                table = reduce(getitem, way, document)
                if question.quantity:
                    table[key]["unit"] = unit
                elif question.setting and unit:
                    table[key] = unit
                _settle(table.item(key), question.reasons)
            if question.quantity == "flow" and unit != question.unit:
                factor = UNITS["flow"][unit].scale / UNITS["flow"][question.unit].scale
                for number in {int(keys[1]) for keys in question.lines}:
                    _scale_assumed_vessels(document["trains"][number], factor)


def _scale_assumed_vessels(block: Any, factor: float) -> None:
    for table in (block, *block.get("stages", [])) if factor != 1 else ():
        if "vessels" in table and read_mark(table.item("vessels").trivia.comment)[0] == ASSUMED:
            table["vessels"] = max(round(table["vessels"] * factor), 1)


def _settle(item: Any, settled: Sequence[str] | None = None) -> None:
    """Take some reasons out of a line's mark, or all; the mark goes with the last."""
    comment = item.trivia.comment
    reasons = [each for each in read_mark(comment)[1] if settled and each not in settled]
    parts = [f"# {mark(CHECK, reasons)}" if reasons else "", without_mark(comment).strip()]
    item.trivia.comment = "  ".join(filter(None, parts))
    item.trivia.comment_ws = item.trivia.comment_ws if item.trivia.comment else ""


def _put(table: Any, key: str, value: Any) -> None:
    """A value that a person gives is no longer a guess."""
    if table.get(key) != value:
        table[key] = value
        _settle(table.item(key))


def set_values(folder: Path, values: Mapping[tuple[str | int, ...], Any]) -> None:
    """Each by its way from the top of the file, as in ("limits", "warning_npd_bar"). Within a list
    of blocks, a step is a number or a name. None takes the key out."""
    with _settings(folder) as document:
        for (*way, key), value in values.items():
            table = document
            for step in way:
                table = _within(table, step)
            if value is None:
                table.pop(key, None)
            else:
                _put(table, str(key), inline(value) if isinstance(value, dict) else value)


def _within(parent: Any, step: str | int) -> Any:
    if isinstance(parent, list) and isinstance(step, str):
        return parent[_place_of(parent, step)]
    return parent[step] if isinstance(step, int) else _table(parent, step)


def save_train(folder: Path, name: str | None, new: Outline) -> None:
    """Bring the block of this name into line with `new`; with no name, add a block."""
    with _settings(folder) as document:
        blocks = [*document.get("trains", [])]
        block = None if name is None else blocks.pop(_number_of(document, name))
        old = _outline_in(block) if block else Outline("", [], {})
        check_tags_apart(new, old, map(_outline_in, blocks))
        if block is None:
            append_block(document, "trains", {"name": new.name})
            block = document["trains"][-1]
        elif old.name != new.name:  # work orders and logged work may use the old one
            aliases = [*Train.model_validate(block.unwrap()).aliases, old.name]
            block["aliases"] = [alias for alias in aliases if alias != new.name]
        lost = range(len(new.sizes) + 1, len(old.sizes) + 1)
        _retire(document, [retired_name(each, n) for n in lost for each in _names_in(block)])
        _put(block, "name", new.name)
        _resize(block, old.sizes, new.sizes)
        _scale_assumed_vessels(block, flow_factor(old, new))
        for stage, table in enumerate([block, *block.get("stages", [])]):
            for signal in SIGNALS:
                _retag(table, (stage, signal), old, new)
        if (old.state, old.running) != (new.state, new.running):
            _restate(_table(block, "signals"), new)


def remove_train(folder: Path, name: str, unit_id: str | None = None) -> None:
    """A whole block, or one of the like trains that it stands for."""
    with _settings(folder) as document:
        number = _number_of(document, name)
        names = _names_in(block := document["trains"][number])
        if unit_id and (left := _without(block.get("ids", []), unit_id)):
            block["ids"] = left
            _forget_exclusions(block, unit_id)
            names = [each for each in names if each not in _names_in(block)]
        else:
            remove_block(document, "trains", number)
        _retire(document, names)
        _detach(document, set(map(name_key, names)))


def _without(ids: Iterable[Any], unit_id: str) -> list[Any]:
    return [each for each in ids if str(each) != unit_id]


def _forget_exclusions(block: Any, unit_id: str) -> None:
    periods = as_list(block.get("exclude", []))
    for number, period in reversed([*enumerate(periods)]):
        if left := _without(period.get("ids", []), unit_id):
            period["ids"] = left
        elif period.get("ids"):
            del periods[number]
    if not periods:
        block.pop("exclude", None)


def _names_in(block: Any) -> list[str]:
    units = Train.model_validate(block.unwrap()).units()
    return [name for unit in units for name in (unit.name, *unit.aliases)]


def _retire(document: Any, names: Sequence[str]) -> None:
    """So that policies and entries that still name them are not taken for mistakes."""
    if names:
        document["retired"] = [*dict.fromkeys([*document.get("retired", []), *names])]


def _detach(document: Any, gone: set[str]) -> None:
    for number, watch in reversed([*enumerate(document.get("watches", []))]):
        if name_key(watch.get("train", "")) in gone:
            remove_block(document, "watches", number)
    for block in (each for each in document.get("trains", []) if "fed_by" in each):
        feeders = as_list(block["fed_by"]["trains"].unwrap())
        if not (left := [name for name in feeders if name_key(name) not in gone]):
            del block["fed_by"]
        elif left != feeders:
            block["fed_by"]["trains"] = left


def _number_of(document: Any, name: str) -> int:
    return _place_of(document.get("trains", []), name)


def _place_of(blocks: Any, name: str) -> int:
    """An alias finds a block that someone has renamed meanwhile."""
    for number, block in enumerate(blocks):
        if name in map(str.strip, [block["name"], *as_list(block.get("aliases", []))]):
            return number
    raise SettingsError(f'Nothing was saved: "{name}" has just been removed from {SETTINGS_FILE}.')


def _table(parent: Any, key: str) -> Any:
    if key not in parent:
        is_inline = isinstance(parent, tomlkit.items.InlineTable)
        parent[key] = tomlkit.inline_table() if is_inline else tomlkit.table()
    return parent[key]


def _resize(block: Any, old: Sequence[Size], new: Sequence[Size]) -> None:
    if len(new) > 1 and "stages" not in block:
        block.pop("vessels", None)
        old = []
    for size in new[len(old) :] if len(new) > 1 else ():
        append_block(block, "stages", size._asdict())
    while len(block.get("stages", [])) > len(new):
        remove_block(block, "stages", len(block["stages"]) - 1)
    if "stages" in block and [*old] != [*new]:
        block.pop("vessels", None)  # it would no longer be the stages' sum
    for number, (table, size) in enumerate(zip(block.get("stages", [block]), new, strict=True)):
        for key, value in size._asdict().items():
            if number >= len(old) or getattr(old[number], key) != value:
                _put(table, key, value)


def _retag(table: Any, place: Place, old: Outline, new: Outline) -> None:
    name, before, after = place[1], old.signals.get(place), new.signals.get(place)
    above = new.running_above.get(place)
    if before == after and (after is None or above == old.running_above.get(place)):
        return
    signals = _table(table, "signals")
    if after is None:
        del signals[name]
        return
    if after.unit not in UNITS[quantity_of_signal(name)]:
        raise SettingsError(f"Nothing was saved. Choose a unit for {' + '.join(after.tags)}.")
    tag = list(after.tags) if len(after.tags) > 1 else after.tags[0]
    # Its range was the old meter's.
    kept = signals[name].unwrap() if before and before.tags == after.tags else {"tag": tag}
    entry = kept | {"unit": after.unit, "running_above": above}
    signals[name] = inline({key: value for key, value in entry.items() if value is not None})
    if before != after:
        _settle(signals.item(name))


def _restate(signals: Any, new: Outline) -> None:
    if new.state is None:
        signals.pop("state", None)
        return
    kept = signals["state"].unwrap() if signals.get("state", {}).get("tag") == new.state else {}
    signals["state"] = inline(kept | {"tag": new.state, "running": list(new.running)})
    _settle(signals.item("state"))
