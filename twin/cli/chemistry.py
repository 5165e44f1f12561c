"""`rotwin scaling`."""

from textwrap import fill
from typing import TYPE_CHECKING, Annotated

import typer

from twin.cli.common import Folder, Format, OutputFormat, console, note, printable, show
from twin.errors import SettingsError, UserError

if TYPE_CHECKING:
    from twin.pipeline.chemistry.asked import Scaling

commands = typer.Typer()


@commands.command()
def scaling(
    folder: Folder,
    train: Annotated[str | None, typer.Option(help="One train; else all.")] = None,
    recovery: Annotated[
        float | None, typer.Option(help="As 0.75 or 75; else the last running day's.")
    ] = None,
    ph: Annotated[float | None, typer.Option(help="The feed's pH, after dosing.")] = None,
    format: Format = OutputFormat.table,
) -> None:
    """Show each mineral against its limit, and the highest safe recovery."""
    import pandas as pd

    from twin.pipeline.chemistry.asked import published_feed, scaling_of
    from twin.pipeline.operation.what_if import open_operations

    published = open_operations(folder)
    plant, asked = published.plant, published.asked(recovery=recovery, ph=ph)
    if not plant.lab_sources:
        raise SettingsError(
            f"{plant.name} has no water analysis. Type one on the app's Chemistry screen, or add a "
            '[[sources]] block with kind = "lab" and the path of the laboratory\'s results.'
        )
    trains = [plant.train(train)] if train else plant.trains
    feeds = {each.name: published_feed(plant, each, published.read) for each in trains}
    found = [scaling_of(feed, asked.recovery, asked.ph) for feed in feeds.values() if feed]
    if without := ", ".join(name for name, feed in feeds.items() if not feed):
        why = (
            f"{without}: no analysis of the feed, or no running day. Run `rotwin refresh`, and "
            "see its findings; the lab source may need a feed_point."
        )
        if not found:
            raise UserError(why)
        note(why)
    if format != OutputFormat.table:
        show(pd.concat([each.rows() for each in found]), format)
        return
    print(printable(plant.name + " (simulated data)" * plant.simulated))
    for each in found:
        _print(each)
    if recovery is None and ph is None:
        for name in feeds:
            for row in published.read("set_points", name).itertuples():
                _say(f"{name}: {row.reason}")


def _print(found: "Scaling") -> None:
    import pandas as pd

    from twin.chemistry.minerals import points

    rows = found.rows()
    day = found.day.iloc[0]
    ph = f", feed pH {found.feed_ph:.2f}" * pd.notna(found.feed_ph)
    ph += f", concentrate pH {found.concentrate_ph:.2f}" * pd.notna(found.concentrate_ph)
    _say(
        f"{found.feed.train.name} on {day.name:%Y-%m-%d}: recovery {points(day['recovery'])}, "
        f"{day['temperature_c']:.1f} degC{ph}."
    )
    table = {
        "mineral": rows["mineral"],
        "SI": rows["saturation_index"].round(2),
        "SI at the wall": rows["wall_saturation_index"].round(2),
        "limit": rows["limit_index"].round(2),
        "limit from": rows["limit_basis"],
        "past it": rows["wall_saturation_index"] > rows["limit_index"],
        "highest recovery, %": (100 * rows["max_recovery"]).round(1),
    }
    show(pd.DataFrame(table).sort_values("highest recovery, %"))
    _say(" ".join([*found.past_limits(), *found.sentences()]))


def _say(text: str) -> None:
    print(fill(printable(text), min(console().width, 100), break_on_hyphens=False), end="\n\n")
