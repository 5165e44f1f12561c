"""`rotwin init`: a new plant's folder, and what was guessed for it."""

import shlex
import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import typer

from connectors.errors import SourceError
from twin.cli.common import note, printable
from twin.guess import PlantGuess
from twin.guess.missing import missing_signals
from twin.guess.worksheet import CONTRADICTED, NOT_NEEDED
from twin.pipeline.edits.toml_files import read_document
from twin.pipeline.setup.questions import Question, open_questions
from twin.pipeline.setup.reading_settings import SETTINGS, advised, from_text
from twin.pipeline.setup.start import OrderListError, start_plant
from twin.plant.settings import SETTINGS_FILE
from twin.plant.signals import as_list

MOST_LISTED = 12


def init_plant(
    folder: Path,
    exports: list[Path],
    timezone: str | None,
    work_orders: list[Path],
    options: Mapping[str, Any],
) -> None:
    """`options` are all of the command's, by name."""
    path, shown = folder / SETTINGS_FILE, shlex.quote(str(folder))
    if exports and not (timezone or path.exists()) and sys.stdin.isatty() and sys.stdout.isatty():
        timezone = typer.prompt("The plant's time zone, such as Europe/Madrid", "UTC")
    given = {"settings": _settings(options), "order_settings": _order_settings(options)}
    try:
        start = start_plant(folder, exports, timezone, work_orders, **given)  # type: ignore[arg-type]
    except SourceError as error:
        raise SourceError(_with_option(str(error), isinstance(error, OrderListError))) from None
    for name, problem in start.sample.unreadable.items():
        is_refused = name in start.refused
        note(f"Error: {_with_option(problem)}" if is_refused else f"Warning: not read. {problem}")
    if (
        exports
        and not start.refused
        and not any(len(column.values) for column in start.sample.columns)
    ):
        note("Warning: no readings were read, so nothing can be guessed. Export some days of them.")
    for line in _summary(start.guess, open_questions(read_document(path))) if exports else ():
        print(printable(line))
    if start.refused:
        note(f"Wrote {path} without what was refused. Run init again: it will replace the file.")
        raise typer.Exit(1)
    if start.guess.trains:
        print(f"Wrote {path}, with each guess marked. Vessels and elements are assumed.")
        print(f"Look it over with: rotwin app {shown}   Or go on with: rotwin refresh {shown}")
    else:
        print(f"Wrote {path}. Fill it in, then run: rotwin check {shown}")


def _settings(options: Mapping[str, Any]) -> dict[str, Any]:
    given = {key: options[key] for key in SETTINGS if key != "timezone" and options.get(key)}
    return {key: from_text(key, ";".join(as_list(value))) for key, value in given.items()}


def _order_settings(options: Mapping[str, Any]) -> dict[str, Any]:
    texts = defaultdict(list)
    for key, _, text in (each.partition("=") for each in options["work_order_setting"] or ()):
        texts[key.strip().replace("-", "_")].append(text)
    return {key: from_text(key, ";".join(each)) or "" for key, each in texts.items()}


def _with_option(problem: str, is_of_orders: bool = False) -> str:
    """A reader's advice names settings, and there is no plant.toml to put them in yet."""
    options = [
        shlex.join(
            ["--work-order-setting", f"{key}=..."]
            if is_of_orders
            else [f"--{key.replace('_', '-')}"]
        )
        for key in advised(problem)
    ]
    if not options:
        return problem
    form = " Write a column's role as ROLE=HEADING." * ("columns" in advised(problem))
    return f"{problem} With init, use {' or '.join(options)}.{form}"


def _summary(guess: PlantGuess, questions: list[Question]) -> Iterator[str]:
    if not guess.trains:
        yield "No train was found: one needs a pressure and two flows, or an NPD."
    missing = defaultdict(list)
    for train in guess.trains:
        stages, water = len(train.vessels), "seawater" if train.seawater else "brackish water"
        size = f"{stages} stage{'s' * (stages > 1)}, {len(train.signals)} signals"
        yield f"{train.name}: {water}, {size}"
        for signal, unlocks in missing_signals(train.signals, stages).items():
            missing[signal, unlocks].append(train.name)
    yield from _section(
        "Check these, which the export cannot settle:", [f"{q.text} {q.detail}" for q in questions]
    )
    refuted = {tag: why for tag, why in guess.left_over.items() if why.startswith(CONTRADICTED)}
    yield from _section(
        "Left out, as the readings contradict their headings:",
        [f"{tag}: {why.removeprefix(CONTRADICTED)}" for tag, why in refuted.items()],
    )
    yield from _section(
        "Not found:",
        [
            f"{signal} ({', '.join(names)}) would give {gain}"
            for (signal, gain), names in missing.items()
        ],
    )
    others = {tag: why for tag, why in guess.left_over.items() if tag not in refuted}
    ordered = sorted(others, key=lambda tag: others[tag].startswith(NOT_NEEDED))
    yield from _section(
        "Columns left over:", [f"{tag}: {others[tag].removeprefix(NOT_NEEDED)}" for tag in ordered]
    )
    yield ""


def _section(title: str, lines: list[str]) -> Iterator[str]:
    if lines:
        yield f"\n{title}"
        yield from (f"  {line}" for line in lines[:MOST_LISTED])
    if len(lines) > MOST_LISTED:
        yield f"  and {len(lines) - MOST_LISTED} more, in {SETTINGS_FILE}"
