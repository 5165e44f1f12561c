"""The everyday commands: init, check, refresh, status and sql."""

from datetime import date, datetime
from pathlib import Path
from time import perf_counter
from typing import Annotated, Any

import typer

from twin.cli.common import Folder, Folders, Format, OutputFormat, note, progress, show
from twin.errors import SettingsError

commands = typer.Typer()


def _reading(help: str) -> Any:
    return typer.Option(metavar="TEXT", help=f"{help}.")


@commands.command(context_settings={"allow_extra_args": True})
def init(
    context: typer.Context,
    folder: Folder,
    exports: Annotated[
        list[Path] | None,
        typer.Option("--from", help="A historian export, or a folder of them. May be repeated."),
    ] = None,
    timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="The plant's, such as Europe/Madrid.")
    ] = None,
    work_orders: Annotated[
        list[Path] | None, typer.Option(help="A list of work orders, or a folder of them.")
    ] = None,
    date_order: Annotated[str | None, _reading("dmy, mdy or ymd")] = None,
    decimal: Annotated[str | None, _reading("The decimal mark, a point or a comma")] = None,
    encoding: Annotated[str | None, _reading("Such as cp1250")] = None,
    sheet: Annotated[str | None, _reading("The one sheet to read")] = None,
    time_column: Annotated[str | None, _reading("The heading of the times")] = None,
    day_starts: Annotated[str | None, _reading("When a log's day starts, as 07:00")] = None,
    date_label: Annotated[str | None, _reading("The words before a title's date")] = None,
    train_by: Annotated[str | None, _reading("file, folder or sheet: what names a train")] = None,
    repeats: Annotated[str | None, _reading("last: of rows with one time, keep that")] = None,
    good_quality: Annotated[list[str] | None, _reading("A code of good readings")] = None,
    ignore: Annotated[list[str] | None, _reading("A column to leave")] = None,
    columns: Annotated[list[str] | None, _reading("A column's role, as asset=Unit")] = None,
    work_order_setting: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="For the work orders, as columns=started=Done."),
    ] = None,
) -> None:
    """Start a plant's folder, with trains, signals and units guessed from its exports.

    The options from --date-order on are for a file that is refused or misread without them.
    """
    from twin.cli.starter import init_plant

    if context.args and not exports:
        raise SettingsError(f"{context.args[0]} is one folder too many. Put --from before exports.")
    more = map(Path, context.args)  # what a shell makes of --from *.csv
    init_plant(folder, [*(exports or ()), *more], timezone, work_orders or [], context.params)


@commands.command()
def check(
    folder: Folder,
    file: Annotated[str | None, typer.Option(help="Explain only the exports so named.")] = None,
) -> None:
    """Validate the settings, show how each file is read, and each signal's latest value."""
    from twin.cli.check import check_plant

    raise typer.Exit(check_plant(folder, file))


@commands.command()
def refresh(
    folder: Folder,
    until: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%d"], help="Use only data up to and including this day."),
    ] = None,
) -> None:
    """Read the sources, run every step and publish."""
    if until and not 1900 < until.year < 2200:
        raise SettingsError(f"--until {until.date()} is not a plausible day. Check the year.")
    raise typer.Exit(refresh_and_report(folder, until.date() if until else None))


def refresh_and_report(folder: Path, until: date | None = None) -> int:
    """Refresh with progress and a summary, and give the exit status."""
    from twin.cli.status import headline
    from twin.pipeline.refresh import refresh

    started = perf_counter()
    with progress() as report:
        summary = refresh(folder, until, on_progress=report)
    for warning in summary.warnings:
        note(f"Warning: {warning}")
    for failure in summary.failures:
        note(f"Error in {failure.stage} of {failure.subject}: {failure.message}")
    print(headline(folder))
    failed = f", but {len(summary.failures)} step(s) failed" if summary.failures else ""
    print(f"Published in {perf_counter() - started:.1f} s{failed}. More: rotwin status {folder}")
    return 1 if summary.failures else 0


@commands.command()
def forget(
    folder: Folder,
    file: Annotated[
        str, typer.Option(metavar="PATH", help="From the plant's folder. It need not exist.")
    ],
    version: Annotated[
        list[int] | None,
        typer.Option(help="Of a file that was overwritten: which content, if not the latest."),
    ] = None,
    undo: Annotated[bool, typer.Option("--undo", help="Let it count again.")] = False,
) -> None:
    """Withdraw what one export brought, so that what it hid comes back, and publish."""
    from twin.cli.forget import forget_export

    forget_export(folder, file, version or [], undo)


@commands.command()
def status(
    folders: Folders,
    max_age_hours: Annotated[
        float | None,
        typer.Option(
            min=0,
            help="For monitoring: exit 1 if the readings or the last refresh are older than this, "
            "or a source or step is failing.",
        ),
    ] = None,
) -> None:
    """Show what needs attention, and how fresh the data is."""
    from twin.cli.status import health_problems, print_status

    if len(folders) > 1:
        from twin.cli.portfolio import print_statuses

        raise typer.Exit(print_statuses(folders, max_age_hours))
    print_status(folder := folders[0])
    if max_age_hours is not None and (problems := health_problems(folder, max_age_hours)):
        note("\n".join(f"Unwell: {problem}" for problem in problems))
        raise typer.Exit(1)


@commands.command()
def sql(
    folder: Folder,
    query: Annotated[str, typer.Argument(help="One SELECT, or another statement that only reads.")],
    format: Format = OutputFormat.table,
) -> None:
    """Query the warehouse, read-only."""
    from twin.store.warehouse import user_query

    limit = 1000 if format == OutputFormat.table else None
    rows, more = user_query(folder, query, limit)
    show(rows, format)
    if more:
        note(f"These are the first {limit} rows. Use --format csv for all of them.")
