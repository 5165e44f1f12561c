"""A person's answers and corrections, written into plant.toml beside their own comments."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any, NamedTuple

import tomlkit

from twin.errors import SettingsError
from twin.guess.results import Place
from twin.pipeline.edits.toml_files import append_block, editing, inline, remove_block
from twin.pipeline.setup.marks import ASSUMED, CHECK, mark, read_mark, without_mark
from twin.pipeline.setup.questions import SIGNALS, Question, open_questions, quantity_of_signal
from twin.plant import Plant, Train
from twin.plant.settings import SETTINGS_FILE
from twin.plant.units import UNITS


class Tagged(NamedTuple):
    tags: tuple[str, ...]
    unit: str


class Size(NamedTuple):
    vessels: int
    elements: int


@dataclass(frozen=True)
class Outline:
    """As much of a [[trains]] block as the Set-up screen edits. There is a size for each stage."""

    name: str
    sizes: Sequence[Size]
    signals: Mapping[Place, Tagged]
    state: str | None = None
    running: tuple[str, ...] = ()


def outline_of(train: Train) -> Outline:
    blocks = enumerate([train.signals, *(stage.signals for stage in train.listed_stages)])
    signals = {
        (stage, name): Tagged(signal.tags, signal.unit)
        for stage, block in blocks
        for name, signal in block.measured.items()
    }
    sizes = [Size(stage.vessels, stage.elements) for stage in train.stages]
    state = train.signals.state
    return Outline(train.name, sizes, signals, *((state.tag, state.running) if state else ()))


@contextmanager
def _settings(folder: Path) -> Iterator[Any]:
    with editing(folder / SETTINGS_FILE, Plant) as document:
        yield document


def answer(folder: Path, questions: Iterable[tuple[Question, str]]) -> None:
    """Settle questions, each with its unit if it asks for one."""
    with _settings(folder) as document:
        still_open = open_questions(document)
        for question, unit in questions:
            if question not in still_open:
                raise SettingsError(f"{SETTINGS_FILE} has changed meanwhile. Look again.")
            for *way, key in question.lines:
                table = reduce(getitem, way, document)
                if question.quantity:
                    table[key]["unit"] = unit
                _settle(table.item(key), question.reasons)
            if question.quantity == "flow" and unit != question.unit:
                factor = UNITS["flow"][unit].scale / UNITS["flow"][question.unit].scale
                for number in {int(keys[1]) for keys in question.lines}:
                    _scale_assumed_vessels(document["trains"][number], factor)


def _scale_assumed_vessels(block: Any, factor: float) -> None:
    for table in (block, *block.get("stages", [])):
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
    """Each by its way from the top of the file, as in ("limits", "warning_npd_bar")."""
    with _settings(folder) as document:
        for (*way, key), value in values.items():
            table = document
            for step in way:
                table = table[step] if isinstance(step, int) else _table(table, step)
            _put(table, str(key), value)


def save_train(folder: Path, name: str | None, new: Outline) -> None:
    """Bring the block of this name into line with `new`; with no name, add a block."""
    with _settings(folder) as document:
        if name is None:
            append_block(document, "trains", {"name": new.name})
        block = document["trains"][-1 if name is None else _number_of(document, name)]
        old = (
            Outline("", [], {})
            if name is None
            else outline_of(Train.model_validate(block.unwrap()))
        )
        if name not in (None, new.name):  # work orders and stored decisions may use the old one
            aliases = [*Train.model_validate(block.unwrap()).aliases, name]
            block["aliases"] = [alias for alias in aliases if alias != new.name]
        _put(block, "name", new.name)
        _resize(block, old.sizes, new.sizes)
        tables = [block, *block.get("stages", [])]
        for stage, table in enumerate(tables):
            for signal in SIGNALS:
                before, after = old.signals.get((stage, signal)), new.signals.get((stage, signal))
                if before != after:
                    _retag(_table(table, "signals"), signal, before, after)
        if (old.state, old.running) != (new.state, new.running):
            _restate(_table(block, "signals"), new)


def remove_train(folder: Path, name: str) -> None:
    with _settings(folder) as document:
        remove_block(document, "trains", _number_of(document, name))


def _number_of(document: Any, name: str) -> int:
    for number, block in enumerate(document.get("trains", [])):
        if block["name"].strip() == name:
            return number
    raise SettingsError(f'{SETTINGS_FILE} has just lost its train "{name}". Look again.')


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


def _retag(signals: Any, name: str, old: Tagged | None, new: Tagged | None) -> None:
    if new is None:
        del signals[name]
        return
    if new.unit not in UNITS[quantity_of_signal(name)]:
        raise SettingsError(f"Nothing was saved. Choose a unit for {' + '.join(new.tags)}.")
    tag = list(new.tags) if len(new.tags) > 1 else new.tags[0]
    if old and old.tags == new.tags:
        signals[name]["unit"] = new.unit
    else:  # thresholds and ranges were the old meter's
        signals[name] = inline({"tag": tag, "unit": new.unit})
    _settle(signals.item(name))


def _restate(signals: Any, new: Outline) -> None:
    if new.state is None:
        signals.pop("state", None)
        return
    kept = signals["state"].unwrap() if signals.get("state", {}).get("tag") == new.state else {}
    signals["state"] = inline(kept | {"tag": new.state, "running": list(new.running)})
    _settle(signals.item("state"))
