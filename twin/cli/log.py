"""`rotwin log`: work that has no work order."""

from datetime import datetime
from typing import Annotated

import typer

from twin.cli.common import Folder, printable

commands = typer.Typer()


@commands.command()
def log(
    folder: Folder,
    train: Annotated[str, typer.Option(help="The train's name or an alias.")],
    day: Annotated[datetime, typer.Option(formats=["%Y-%m-%d"], help="When it was done.")],
    action: Annotated[str, typer.Option(help="What was done, such as C1 or replacement.")],
    stage: Annotated[int | None, typer.Option(help="The stage.", show_default="all")] = None,
    chemistry: Annotated[str | None, typer.Option(help="Of a cleaning: acid or alkaline.")] = None,
    layout: Annotated[str | None, typer.Option(help="Of a permutation, as in 234N567.")] = None,
    note: Annotated[str, typer.Option(help="Anything worth keeping with it.")] = "",
    undo: Annotated[bool, typer.Option("--undo", help="Take this entry back.")] = False,
    recipe: Annotated[str | None, typer.Option(help="Of a cleaning: your name for it.")] = None,
) -> None:
    """Record a cleaning or other work that has no work order."""
    from twin.pipeline.fit.decisions import DECISIONS_FILE, describe_work, log_work, unlog_work

    if undo:
        done, work = "Taken out of", unlog_work(folder, train, day.date(), action, stage)
    else:
        done = "Logged in"
        work = log_work(folder, train, day.date(), action, stage, chemistry, layout, note, recipe)
    said = f"{done} {folder / DECISIONS_FILE}: {describe_work(work)}."
    print(printable(f"{said} It takes effect at the next refresh."))
