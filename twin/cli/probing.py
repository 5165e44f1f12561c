"""`rotwin probe`: type in a stage's vessels' permeate conductivity."""

from datetime import datetime
from typing import Annotated

import typer

from twin.cli.common import Folder, printable

commands = typer.Typer()


@commands.command()
def probe(
    folder: Folder,
    train: Annotated[str, typer.Option(help="The train's name or an alias.")],
    day: Annotated[datetime, typer.Option(formats=["%Y-%m-%d"], help="When they were read.")],
    readings: Annotated[
        list[str] | None,
        typer.Argument(help="In uS/cm: in the vessels' order, or each as VESSEL=READING."),
    ] = None,
    stage: Annotated[int | None, typer.Option(min=1, help="If the train has several.")] = None,
    undo: Annotated[bool, typer.Option("--undo", help="Take that day's readings back.")] = False,
) -> None:
    """Record each vessel's permeate conductivity."""
    from twin.pipeline.quality.typed_profiles import PROFILES_FILE, log_profile, unlog_profile

    if undo:
        unlog_profile(folder, train, day.date(), stage)
        done = "Taken out of"
    else:
        count = len(log_profile(folder, train, day.date(), stage, " ".join(readings or ())).us_cm)
        done = f"Logged {count} vessel{'s' * (count != 1)} in"
    print(printable(f"{done} {folder / PROFILES_FILE}. It takes effect at the next refresh."))
