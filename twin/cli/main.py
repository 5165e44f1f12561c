"""The `rotwin` command."""

import gc
import io
import logging
import os
import sys
from importlib.metadata import version
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from connectors.errors import SourceError
from twin.cli import (
    airflow,
    app,
    chemistry,
    core,
    demo,
    fit,
    live,
    log,
    monitoring,
    planning,
    probing,
    reliability,
    what_if,
)
from twin.cli.common import note
from twin.errors import UserError


class PlainErrors(TyperGroup):
    """Shows what a user can mend as a message with an exit status."""

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except (UserError, SourceError) as error:
            note(f"Error: {error}")
            raise typer.Exit(getattr(error, "exit_status", 1)) from None
        except BrokenPipeError:
            raise
        except OSError as error:
            note(f"Error: {error}. Check the path, its permissions and the free disk space.")
            raise typer.Exit(1) from None


rotwin = typer.Typer(
    cls=PlainErrors,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,  # they would print local variables, secrets among them
    rich_markup_mode=None,
)
for area in (
    demo,
    core,
    log,
    probing,
    app,
    planning,
    what_if,
    chemistry,
    fit,
    reliability,
    monitoring,
    live,
    airflow,
):
    rotwin.add_typer(area.commands)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"ro-twin {version('ro-twin')}")
        raise typer.Exit


@rotwin.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Keep a reverse-osmosis plant running: which train needs work, when, and at what cost."""
    if os.environ.get("ROTWIN_DEBUG"):
        logging.basicConfig()
        logging.getLogger("twin").setLevel(logging.DEBUG)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A scheduler's locale may be ASCII, which could not hold a plant's names.
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="replace")
    # By default Python looks for garbage so often that this takes a sixth of the optimiser's time.
    gc.set_threshold(100_000)
    rotwin(prog_name="rotwin")
