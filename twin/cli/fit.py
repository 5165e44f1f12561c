"""`rotwin next`, `rotwin backtest` and `rotwin cleanings`."""

from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Annotated

import typer

from twin.cli.common import Folder, Folders, Format, OutputFormat, note, progress, show
from twin.errors import SettingsError, UserError

commands = typer.Typer()

_BY_TRAIN = "SELECT * EXCLUDE (data_until) FROM backtests"
_FOR_THE_PLANT = """
    SELECT horizon_days, method, count(*) AS trains, max(origins) AS origins,
        weighted_avg(mae_bar, days_scored) AS mae_bar,
        weighted_avg(coverage, days_scored) AS coverage,
        weighted_avg(interval_score_bar, days_scored) AS interval_score_bar
    FROM backtests GROUP BY ALL ORDER BY horizon_days, mae_bar
"""
_VERDICTS = """
    SELECT asset, message FROM findings
    WHERE kind IN ('backtest_too_short', 'forecast_no_better', 'forecast_band_narrow')
"""
_DETECTED = """
    SELECT train, day, action, evidence, npd_before_bar, npd_after_bar, delta,
        COLUMNS('^(confirmed|stage|permeability_.*)$')  -- as far as the warehouse has them
    FROM maintenance_events WHERE origin = 'detected' ORDER BY day, train
"""
_HAS_DOUBTFUL = "FROM information_schema.tables WHERE table_name = 'doubtful_orders'"
_SHORT_NAMES = {
    "permeability_before_lmh_bar": "permeability before",
    "permeability_after_lmh_bar": "permeability after",
}


@commands.command("next")
def next_work(folders: Folders, format: Format = OutputFormat.table) -> None:
    """Show what each train needs next, when and why, the most urgent first."""
    from twin.cli.next_work import print_next_work

    if len(folders) > 1:
        from twin.cli.portfolio import print_all_work

        raise typer.Exit(print_all_work(folders, format))
    print_next_work(folders[0], format)


@commands.command()
def backtest(folder: Folder, format: Format = OutputFormat.table) -> None:
    """Test the forecasts on this plant's own past, beside two naive ones, and publish."""
    from twin.cli.next_work import print_track_record
    from twin.pipeline.fit.decisions import read_decisions
    from twin.pipeline.fit.steps import run_backtest
    from twin.pipeline.plan import BY_NAME
    from twin.pipeline.refresh import run_and_publish
    from twin.store.warehouse import query

    read_decisions(folder)  # a mistake there must not leave an older backtest on show as new
    with progress() as report:
        run = partial(run_backtest, on_origin=partial(report, "backtest"))
        summary = run_and_publish(folder, replace(BY_NAME["backtest"], function=run))
    if format == OutputFormat.table:
        rows = query(folder, _FOR_THE_PLANT).round(4)
        title = "The twin's NPD of first stages. All trains together; --format csv gives each train"
        show(rows, format, title)
        print_track_record(folder)
    else:
        show(query(folder, _BY_TRAIN), format)
    for asset, message in query(folder, _VERDICTS).to_numpy():
        note(f"{asset}: {message}")
    if summary.failures:
        raise UserError("\n".join(str(failure.message) for failure in summary.failures))


@commands.command()
def cleanings(
    folder: Folder,
    confirm: Annotated[str | None, typer.Option(metavar="TRAIN", help="It was cleaned.")] = None,
    dismiss: Annotated[str | None, typer.Option(metavar="TRAIN", help="It was not.")] = None,
    day: Annotated[datetime | None, typer.Option(formats=["%Y-%m-%d"], help="When.")] = None,
    action: Annotated[str | None, typer.Option(help="The kind of cleaning.")] = None,
    format: Format = OutputFormat.table,
) -> None:
    """List the cleanings that no work order explains and the doubtful orders, or decide one."""
    from twin.pipeline.fit.decisions import DECISIONS_FILE, record_decision
    from twin.store.warehouse import query

    train = confirm or dismiss
    if not (train or day or action):
        rows = query(folder, _DETECTED)
        if format == OutputFormat.table and len(rows):
            rows = rows.dropna(axis=1, how="all").rename(columns=_SHORT_NAMES)
            rows = rows.round(dict.fromkeys(rows.select_dtypes(float), 3))
        show(rows, format)
        if format == OutputFormat.table and len(query(folder, _HAS_DOUBTFUL)):
            doubtful = query(folder, "FROM doubtful_orders ORDER BY day, train")
            if len(doubtful):
                show(doubtful.dropna(axis=1, how="all"), format, "Doubtful work orders")
        return
    if not train or not day or (confirm and dismiss):
        raise SettingsError("Give --day, and either --confirm TRAIN or --dismiss TRAIN.")
    record_decision(folder, train, day.date(), "confirm" if confirm else "dismiss", action)
    note(f"Saved in {folder / DECISIONS_FILE}. It takes effect at the next refresh.")
