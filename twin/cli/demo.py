"""`rotwin demo`: a simulated plant to look around in."""

from contextlib import nullcontext
from datetime import date, datetime, timedelta
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from twin.cli.common import note, progress
from twin.errors import SettingsError

commands = typer.Typer()

EARLIEST_END, LATEST_END = date(2000, 1, 1), date(2099, 12, 31)


class PlantKind(StrEnum):
    seawater = "seawater"
    brackish = "brackish"


@commands.command()
def demo(
    folder: Annotated[
        Path | None,
        typer.Argument(
            metavar="[DIR]",
            help="A new or empty folder, or an earlier demo.",
            show_default="demo-plant, or demo-brackish",
        ),
    ] = None,
    serve: Annotated[bool, typer.Option(help="Serve the app afterwards.")] = True,
    end: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%d"], help="The last day of data.  [default: yesterday]"),
    ] = None,
    live: Annotated[
        bool, typer.Option("--live", help="Read the newest days from a local OPC UA server.")
    ] = False,
    port: Annotated[int, typer.Option(min=1, max=65535, help="Of the app.")] = 8501,
    kind: Annotated[
        PlantKind,
        typer.Option(case_sensitive=False, help="14 trains of one stage, or 4 of two stages."),
    ] = PlantKind.seawater,
) -> None:
    """Build a simulated plant, refresh it, and serve the app."""
    from zoneinfo import ZoneInfo

    from app.server import AppServer
    from twin.cli import app, core
    from twin.demo.folder import demo_folder
    from twin.demo.operation import TIMEZONE
    from twin.demo.weekly import run_weekly_steps, weekly_steps_due, weekly_steps_meanwhile

    folder = folder or Path("demo-plant" if kind == PlantKind.seawater else f"demo-{kind}")
    # The plant's yesterday: further east, part of the user's would still lie in the future.
    yesterday = datetime.now(ZoneInfo(TIMEZONE)).date() - timedelta(days=1)
    last_day = end.date() if end else yesterday
    if not EARLIEST_END <= last_day <= LATEST_END:
        raise SettingsError(f"--end must lie between {EARLIEST_END} and {LATEST_END}.")
    if live and last_day > yesterday:
        raise SettingsError(f"A server has no future readings. With --live, end by {yesterday}.")
    if serve:
        AppServer(folder, app.LOOPBACK, port).check()  # now, rather than after a minute's work

    note(f"Simulating a {kind} plant up to {last_day} in {folder}")
    with demo_folder(folder, last_day, live, kind.value) as up_to_date:
        if not up_to_date:
            note(
                f"{folder / 'plant.toml'} has been edited, so the folder keeps its data as they "
                "are. Name another folder for a fresh demo."
            )
        status = core.refresh_and_report(folder)
        due = up_to_date and not status and weekly_steps_due(folder)
        if serve:
            if due:
                note("The optimiser and the backtest go on behind the first screen.")
            with weekly_steps_meanwhile(folder) if due else nullcontext():
                app.serve(folder, port)
        elif due:
            with progress() as report:
                run_weekly_steps(folder, report)
    raise typer.Exit(status)
