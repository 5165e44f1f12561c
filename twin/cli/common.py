"""Arguments and output that the commands share."""

import json
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table

if TYPE_CHECKING:
    import pandas as pd

    from twin.pipeline.refresh import OnProgress


# What a terminal would obey. Tabs and the ends of lines are part of a text.
_CONTROLS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]|\r(?!\n)")


class OutputFormat(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The plant's folder.")]
Folders = Annotated[
    list[Path], typer.Argument(metavar="DIR...", help="The plant's folder, or those of several.")
]
Format = Annotated[OutputFormat, typer.Option("--format", help="How to print the result.")]


def console(stderr: bool = False) -> Console:
    """A console on which users' text is never taken for markup."""
    plain = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not plain.is_terminal:
        plain.width = 160
    return plain


def note(text: str) -> None:
    """Tell the user something on standard error, which leaves standard output to results."""
    print(printable(text), file=sys.stderr, flush=True)


def printable(text: str) -> str:
    """Text without control characters, which a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)


@contextmanager
def progress() -> Iterator["OnProgress"]:
    """Give `report(doing, done, total)`: a bar on a terminal, else a line for each new verb."""
    errors = console(stderr=True)
    columns = (BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False))
    with Progress(*columns, console=errors, transient=True, disable=not errors.is_terminal) as bar:
        task = bar.add_task("", total=None)
        announced = set()

        def report(doing: str, done: int, total: int) -> None:
            bar.update(task, description=printable(doing), completed=done, total=total)
            verb = doing.partition(" ")[0]
            if not errors.is_terminal and verb not in announced:
                announced.add(verb)
                note(f"[{done + 1}/{total}] {verb}")

        yield report


def show(frame: "pd.DataFrame", format: str = OutputFormat.table, title: str | None = None) -> None:
    """Print a table. CSV and JSON keep full precision and carry no title."""
    from twin.store.export import to_csv

    if format == OutputFormat.csv:
        sys.stdout.write(_CONTROLS.sub(" ", to_csv(frame)))
        return
    columns = [_cells(frame.iloc[:, position]) for position in range(frame.shape[1])]
    if format == OutputFormat.json:
        rows = [dict(zip(frame.columns, row, strict=True)) for row in zip(*columns, strict=True)]
        text = json.dumps(rows, indent=1, default=_as_json, ensure_ascii=False)
        print(_CONTROLS.sub(lambda control: f"\\u{ord(control[0]):04x}", text))
        return
    table = Table(
        title=title and printable(title), title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False
    )
    for name, dtype in frame.dtypes.items():
        numeric = dtype.kind in "iuf"
        table.add_column(
            printable(str(name)), justify="right" if numeric else "left", overflow="fold"
        )
    for row in zip(*columns, strict=True):
        table.add_row(*map(_as_text, row))
    screen = console()
    with screen.capture() as drawn:
        screen.print(table)
    print(*(line.rstrip() for line in drawn.get().splitlines()), sep="\n")


def _cells(column: "pd.Series") -> list[Any]:
    """Plain Python values: None where missing, and dates where no time of day is set."""
    present = column.dropna()
    if column.dtype.kind == "M" and column.dt.tz is None and present.dt.normalize().equals(present):
        column = column.dt.date
    missing = (
        column.isna() | column.isin([float("inf"), -float("inf")])
        if column.dtype.kind == "f"
        else column.isna()
    )
    return column.astype(object).where(~missing, None).tolist()


def _as_json(value: Any) -> Any:
    if hasattr(value, "isoformat"):
        return value.isoformat()
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _as_text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:.6g}"
    return "" if value is None else printable(str(value))
