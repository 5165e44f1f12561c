"""The screens and the report."""

from collections.abc import Sequence
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from twin.cli.common import Folder, Folders, note

commands = typer.Typer()
LOOPBACK = "127.0.0.1"


class UnitSystem(StrEnum):
    metric = "metric"
    us = "us"


def serve(
    folder: Path,
    port: int = 8501,
    *,
    host: str = LOOPBACK,
    read_only: bool = False,
    behind_proxy: bool = False,
    units: str = "metric",
    allow_saving: bool = False,
    others: Sequence[Path] = (),
) -> None:
    """Serve a plant's screens until interrupted. Among `others`, a broken one is shown as such."""
    from app.server import AppServer
    from twin.pipeline.portfolio import named
    from twin.plant import load_plant
    from twin.plant.settings import SETTINGS_FILE

    home = Path(folder).resolve()
    several = named([folder, *others]) if others else {}
    several = several if len(several) > 1 else {}
    server = AppServer(home, host, port, read_only, behind_proxy, units, allow_saving, several)
    is_new = server.saves and home.is_dir() and not (home / SETTINGS_FILE).exists()
    if not (several or is_new):
        load_plant(folder)  # a folder with no settings opens on the Set-up screen
    server.check()
    if not (server.saves or read_only):
        note("Others can reach this app, so it saves nothing. To let them, add --allow-saving.")
    note(f"The app is at {server.url}  (Ctrl-C stops it)")
    server.run()


@commands.command()
def app(
    folders: Folders,
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port to listen on.")] = 8501,
    host: Annotated[
        str, typer.Option(help="The address. Any but loopback needs sign-in or --behind-proxy.")
    ] = LOOPBACK,
    read_only: Annotated[bool, typer.Option("--read-only", help="Turn off all saving.")] = False,
    behind_proxy: Annotated[
        bool, typer.Option("--behind-proxy", help="The plant's own proxy decides who gets in.")
    ] = False,
    units: Annotated[
        UnitSystem, typer.Option(case_sensitive=False, help="The units that screens open in.")
    ] = UnitSystem.metric,
    allow_saving: Annotated[
        bool, typer.Option("--allow-saving", help="Save even when the app is served to others.")
    ] = False,
) -> None:
    """Serve the screens. An empty folder opens on Set-up, and several on a page of all."""
    serve(
        folders[0],
        port,
        host=host,
        read_only=read_only,
        behind_proxy=behind_proxy,
        units=units,
        allow_saving=allow_saving,
        others=folders[1:],
    )


@commands.command()
def report(
    folder: Folder,
    out: Annotated[
        Path | None, typer.Option(help="The folder to write to.", show_default="DIR/reports")
    ] = None,
    units: Annotated[
        UnitSystem, typer.Option(case_sensitive=False, help="The units to report in.")
    ] = UnitSystem.metric,
    month: Annotated[
        str | None,
        typer.Option(metavar="YYYY-MM", help="Write that month's report, or the `last` month's."),
    ] = None,
) -> None:
    """Write the report as one HTML file, and its tables as a workbook."""
    from app.report import write_report

    for path in write_report(folder, out, units.value, month):
        print(path)
