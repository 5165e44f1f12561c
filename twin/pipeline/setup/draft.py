"""The text of a new plant.toml."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from importlib.resources import files
from string import Template
from typing import Any

from twin.guess import Column, PlantGuess, TrainGuess
from twin.guess.missing import missing_signals
from twin.guess.train import ELEMENTS
from twin.pipeline.edits.toml_files import one_line
from twin.pipeline.setup.marks import ASSUMED, CHECK, GUESSED, guessed, mark
from twin.plant.assets import TrainSignals


@dataclass(frozen=True)
class SourceDraft:
    """`chosen` has each setting that the files left open: the value taken, and why it is open."""

    name: str
    kind: str
    path: str
    chosen: dict[str, tuple[str, str]] = field(default_factory=dict)


def settings_text(
    name: str,
    timezone: str | None,
    sources: Sequence[SourceDraft],
    guess: PlantGuess,
    columns: Sequence[Column],
) -> str:
    template = Template(files("twin.plant").joinpath("template.toml").read_text(encoding="utf-8"))
    doubt = 'give the zone of the timestamps and of the plant\'s day, such as "Europe/Madrid"'
    blocks = [*map(_source, sources), *map(_train, guess.trains)]
    return template.substitute(
        name=_value(name),
        timezone=_line("timezone", timezone or "UTC", "" if timezone else mark(CHECK, [doubt])),
        blocks="".join("\n".join(block) + "\n\n" for block in blocks),
        left_over="".join(f"{one_line(line)}\n" for line in _left_over(guess, columns)),
    )


def train_text(train: TrainGuess) -> str:
    return "\n".join(_train(train))


def _source(source: SourceDraft) -> Iterator[str]:
    yield "[[sources]]"
    yield from (_line(key, getattr(source, key)) for key in ("name", "kind", "path"))
    for key, (value, why) in source.chosen.items():
        yield _line(key, value, guessed([why] if why else []))


def _train(train: TrainGuess) -> Iterator[str]:
    staged = len(train.vessels) > 1
    yield "[[trains]]"
    water = f"{'sea' if train.seawater else 'brackish '}water, by its readings"
    yield _line(
        "name", train.name, guessed(train.doubts) if train.doubts else mark(GUESSED, [water])
    )
    if train.aliases:
        yield _line("aliases", train.aliases, GUESSED)
    if train.feed_water:
        yield _line("feed_water", train.feed_water, GUESSED)
    if not staged:
        yield from _size(train, 1)
    if train.feed_includes_recycle:
        yield _line("feed_includes_recycle", True, mark(GUESSED, ["only so do the flows balance"]))
    if train.npd_allowance_bar:
        why = "its recovery takes more than one stage, but no gauge parts them. Added to NPD limits"
        yield _line("npd_allowance_bar", train.npd_allowance_bar, mark(ASSUMED, [why]))
    for signal, unlocks in missing_signals(train.signals, len(train.vessels)).items():
        yield f"# Not found: {signal}. It would give {unlocks}."
    yield "\n[trains.signals]"
    yield from _signals(train, 0)
    if state := train.state:
        others = [f"{', '.join(state.others)} taken as stopped"] if state.others else []
        yield _line("state", {"tag": state.tag, **state.codes}, mark(GUESSED, others))
    for stage in range(1, len(train.vessels) + 1) if staged else ():
        yield "\n[[trains.stages]]"
        yield from _size(train, stage)
        yield "\n[trains.stages.signals]"
        yield from _signals(train, stage)


def _size(train: TrainGuess, stage: int) -> Iterator[str]:
    if any(signal.endswith("_flow") for _, signal in train.signals):
        why = "as many as give a usual flux. Flux, permeability and costs scale with it"
        yield _line("vessels", train.vessels[stage - 1], mark(ASSUMED, [why]))
    yield _line("elements", ELEMENTS, mark(ASSUMED, ["in series in one vessel"]))


def _signals(train: TrainGuess, stage: int) -> Iterator[str]:
    for name in TrainSignals.model_fields:
        if signal := train.signals.get((stage, name)):
            tag = signal.tags if len(signal.tags) > 1 else signal.tags[0]
            entry = {"tag": tag, "unit": signal.unit, "running_above": signal.running_above}
            yield _line(name, entry, guessed(signal.doubts))


def _left_over(guess: PlantGuess, columns: Sequence[Column]) -> Iterator[str]:
    if guess.left_over:
        yield "# --- The columns that were left over when this file was written"
        for column in columns:
            if (why := guess.left_over.get(column.tag)) is not None:
                unit = f", in {_value(column.unit)}" if column.unit else ""
                yield f"#   {_value(column.tag)}{unit}{f': {why}' if why else ''}"
        yield ""


def _line(key: str, value: Any, comment: str = "") -> str:
    return f"{key} = {_value(value)}" + (f"  # {comment}" if comment else "")


def _value(value: Any) -> str:
    """As TOML, on one line."""
    if isinstance(value, dict):
        pairs = (_line(key, each) for key, each in value.items() if each is not None)
        return f"{{ {', '.join(pairs)} }}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
