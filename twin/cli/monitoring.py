"""Commands for findings and alerts."""

from typing import Annotated

import typer

from twin.cli.common import Folder, Format, OutputFormat, note, show
from twin.errors import SettingsError, UserError

commands = typer.Typer()


@commands.command()
def findings(
    folder: Folder,
    closed: Annotated[bool, typer.Option("--all", help="Include those that have ended.")] = False,
    format: Format = OutputFormat.table,
) -> None:
    """List open findings with their ids, most severe first."""
    from twin.findings.digest import paragraphs
    from twin.store.warehouse import query

    rows = query(
        folder,
        """
        SELECT * FROM findings WHERE ended IS NULL OR ?
        ORDER BY ended DESC NULLS FIRST, list_position(['critical', 'warning', 'info'], severity),
                 started DESC, asset, id
        """,
        [closed],
    )
    if format != OutputFormat.table:
        show(rows, format)
    elif rows.empty:
        note("There are no findings." if closed else "No findings are open.")
    else:
        print("\n\n".join(paragraphs(rows)))


@commands.command()
def acknowledge(
    folder: Folder,
    finding_id: Annotated[str, typer.Argument(metavar="ID", help="From `rotwin findings`.")],
    text: Annotated[str, typer.Option("--note", help="What was seen or done.")] = "",
    undo: Annotated[bool, typer.Option("--undo", help="Take it back, with its note.")] = False,
) -> None:
    """Mark a finding as seen, with a note that later refreshes keep."""
    from twin.pipeline import acknowledgements

    if undo and text:
        raise SettingsError("--undo removes the note. Leave out --note or --undo.")
    if undo:
        acknowledgements.withdraw(folder, finding_id)
    else:
        acknowledgements.acknowledge(folder, finding_id, text)
    note(f"{finding_id} is {'no longer ' if undo else ''}acknowledged.")


@commands.command("test-alerts")
def test_alerts(folder: Folder) -> None:
    """Send a test message by each way that plant.toml sets up for alerts."""
    from connectors.notify import DeliveryError
    from twin.findings.finding import Finding
    from twin.pipeline.alerts import channels
    from twin.pipeline.publish import findings_frame
    from twin.plant import load_plant

    ways = channels(load_plant(folder))
    if not ways:
        raise SettingsError("Alerts are off. Add [alerts.email] or [alerts.webhook] to plant.toml.")
    test = Finding("plant", "test", "info", None, None, "This is a test of alerts.", "Nothing.")
    failures = []
    for name, send in ways.items():
        try:
            failures += send(findings_frame([test]))
            print(f"{name}: sent")
        except DeliveryError as error:
            failures.append(f"{name}: {error}. Check [alerts.{name}] in plant.toml.")
    if failures:
        raise UserError("\n".join(failures))
