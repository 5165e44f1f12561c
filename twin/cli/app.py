"""The screens and the report."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from twin.cli.common import Folder, note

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
) -> None:
    """Serve a plant's screens until interrupted."""
    from app.server import AppServer
    from twin.plant import load_plant

    load_plant(folder)
    server = AppServer(Path(folder).resolve(), host, port, read_only, behind_proxy, units)
    server.check()
    note(f"The app is at {server.url}  (Ctrl-C stops it)")
    server.run()


@commands.command()
def app(
    folder: Folder,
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
) -> None:
    """Serve the screens."""
    serve(folder, port, host=host, read_only=read_only, behind_proxy=behind_proxy, units=units)


@commands.command()
def report(
    folder: Folder,
    out: Annotated[
        Path | None, typer.Option(help="The folder to write to.", show_default="DIR/reports")
    ] = None,
    units: Annotated[
        UnitSystem, typer.Option(case_sensitive=False, help="The units to report in.")
    ] = UnitSystem.metric,
) -> None:
    """Write the report as one HTML file, and its tables as a workbook."""
    from app.report import write_report

    for path in write_report(folder, out, units.value):
        print(path)
