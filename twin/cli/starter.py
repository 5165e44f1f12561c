"""`rotwin init`: a new plant's folder, and what was guessed for it."""

import shlex
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import typer

from twin.cli.common import note, printable
from twin.guess import PlantGuess
from twin.guess.missing import missing_signals
from twin.guess.worksheet import CONTRADICTED
from twin.pipeline.edits.toml_files import read_document
from twin.pipeline.setup.questions import Question, open_questions
from twin.pipeline.setup.start import start_plant
from twin.plant.settings import SETTINGS_FILE

MOST_LISTED = 12


def init_plant(
    folder: Path, exports: list[Path], timezone: str | None, work_orders: list[Path]
) -> None:
    path, shown = folder / SETTINGS_FILE, shlex.quote(str(folder))
    if exports and not (timezone or path.exists()) and sys.stdin.isatty() and sys.stdout.isatty():
        timezone = typer.prompt("The plant's time zone, such as Europe/Madrid", "UTC")
    start = start_plant(folder, exports, timezone, work_orders)
    for problem in start.sample.unreadable.values():
        note(f"Warning: not read. {problem}")
    if exports and not any(len(column.values) for column in start.sample.columns):
        note("Warning: no readings were read, so nothing can be guessed. Export some days of them.")
    for line in _summary(start.guess, open_questions(read_document(path))) if exports else ():
        print(printable(line))
    if start.guess.trains:
        print(f"Wrote {path}, with each guess marked. Vessels and elements are assumed.")
        print(f"Look it over with: rotwin app {shown}   Or go on with: rotwin refresh {shown}")
    else:
        print(f"Wrote {path}. Fill it in, then run: rotwin check {shown}")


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
    if others := [tag for tag in guess.left_over if tag not in refuted]:
        more = f" and {len(others) - MOST_LISTED} more" * (len(others) > MOST_LISTED)
        yield f"\nColumns left over: {', '.join(others[:MOST_LISTED])}{more}"
    yield ""


def _section(title: str, lines: list[str]) -> Iterator[str]:
    if lines:
        yield f"\n{title}"
        yield from (f"  {line}" for line in lines[:MOST_LISTED])
    if len(lines) > MOST_LISTED:
        yield f"  and {len(lines) - MOST_LISTED} more, in {SETTINGS_FILE}"
