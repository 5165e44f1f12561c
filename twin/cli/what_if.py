"""The command what-if: a train as it is, beside the train as asked."""

from textwrap import fill
from typing import TYPE_CHECKING, Annotated

import typer

from twin.cli.common import Folder, Format, OutputFormat, console, note, printable, show
from twin.errors import SettingsError

if TYPE_CHECKING:
    from twin.operation.answer import TrainAnswer
    from twin.pipeline.operation.what_if import Consequences, Operations

commands = typer.Typer()
MOST_IN_FULL = 3  # trains
IN_BRIEF = ("permeate_m3h", "feed_pressure_bar", "kwh_per_m3")


def _number(unit: str, help: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(metavar=unit, help=help, parser=_typed)
    return option


def _typed(text: str) -> float:
    """75% and 0,75 are numbers too. 1,200 could be two."""
    whole, _, part = (plain := text.strip().removesuffix("%").strip()).partition(",")
    try:
        if len(part) == 3 and whole.strip("0"):
            raise ValueError
        number = float(plain.replace(",", "."))
    except ValueError:
        raise typer.BadParameter(f'"{text}" is not a plain number, such as 1200 or 0.75.') from None
    return number / 100 if text.strip().endswith("%") else number


@commands.command("what-if")
def what_if(
    folder: Folder,
    train: Annotated[str | None, typer.Option(help="The train to run otherwise.")] = None,
    without: Annotated[
        str | None, typer.Option(help="Take this train out; the others take up its flow.")
    ] = None,
    permeate: Annotated[float | None, _number("M3H", "The permeate flow, m3/h.")] = None,
    recovery: Annotated[float | None, _number("R", "The recovery, as 0.75 or 75.")] = None,
    feed_pressure: Annotated[float | None, _number("BAR", "The feed pressure, bar.")] = None,
    temperature: Annotated[float | None, _number("C", "The feed's temperature, degC.")] = None,
    feed_conductivity: Annotated[float | None, _number("US", "Its conductivity, uS/cm.")] = None,
    ph: Annotated[float | None, _number("PH", "Its pH, for scaling and boron.")] = None,
    recycle: Annotated[float | None, _number("M3H", "Concentrate returned, m3/h.")] = None,
    after: Annotated[str | None, typer.Option(help="cleaning or replacement.")] = None,
    stage: Annotated[int | None, typer.Option(help="The stage worked on; else all.")] = None,
    element: Annotated[str | None, typer.Option(help="Fit this one of [[elements]].")] = None,
    as_of: Annotated[str | None, typer.Option(metavar="DAY", help="Start from a past day.")] = None,
    format: Format = OutputFormat.table,
) -> None:
    """Run a train otherwise, on its membranes as they are. Changes nothing."""
    from twin.operation.answer import evidence
    from twin.operation.asked import Asked
    from twin.pipeline.operation.what_if import open_operations

    operations = open_operations(folder, as_of)
    asked = operations.asked(
        permeate_m3h=permeate,
        recovery=recovery,
        feed_pressure_bar=feed_pressure,
        temperature_c=temperature,
        feed_conductivity_us_cm=feed_conductivity,
        recycle_m3h=recycle,
        ph=ph,
        after=after,
        stage=stage,
        element=element,
    )
    if without is not None and (train is not None or asked != Asked()):
        raise SettingsError("--without goes with no other change. Give it alone, or give --train.")
    if without is not None:
        outcome = operations.without(without)
    else:
        outcome = operations.what_if(_named(operations, train), asked)

    if format == OutputFormat.table:
        _print(operations, outcome)
        return
    show(outcome.frame(), format)
    simulated = ["From simulated data."] * operations.plant.simulated
    note("\n".join([*simulated, *outcome.notes, *(evidence(a.model) for a in outcome.answers)]))


def _named(operations: "Operations", train: str | None) -> str:
    names = [each.name for each in operations.plant.trains]
    if train is None and len(names) != 1:
        raise SettingsError(f"Give --train or --without, with one of: {', '.join(names)}.")
    return names[0] if train is None else train


def _print(operations: "Operations", outcome: "Consequences") -> None:
    from twin.operation.answer import evidence

    def say(*texts: str) -> None:
        width = min(console().width, 100)
        for text in texts:
            print(fill(printable(text), width, subsequent_indent="  ", break_on_hyphens=False))

    say(*outcome.notes)
    if len(outcome.answers) > MOST_IN_FULL:
        rows = outcome.frame().query("stage.isna()")
        simulated = " (simulated data)" * operations.plant.simulated
        brief = rows[["train", *(name + end for name in IN_BRIEF for end in ("_now", ""))]]
        show(brief.round(2), title=f"Now and then{simulated}; --format csv has the intervals")
        say(*(f"Warning: {text}" for each in outcome.answers for text in each.warnings))
        return
    for each in outcome.answers:
        simulated = " (simulated data)" * operations.plant.simulated
        print(printable(f"\n{each.model.name}{simulated}, from {each.model.day:%Y-%m-%d}"))
        _show(each)
        say(*(f"Warning: {text}" for text in each.warnings), evidence(each.model))


def _show(answer: "TrainAnswer") -> None:
    from twin.operation.words import comparison, side_effects

    rows = comparison(answer)
    rows["figure"] += [
        f", {'%' if unit == 'share' else unit}" * bool(unit) for unit in rows["unit"]
    ]
    said = {"figure": rows["figure"]}
    for name in ("now", "then", "low", "high"):
        values = rows[name] * (rows["unit"] == "share").map({True: 100, False: 1})
        said[name] = values.map(
            lambda value: f"{value:,.0f}" if value >= 1000 else f"{value:#.3g}".rstrip(".")
        )
    interval = (said["low"] + " to " + said["high"]).where(said["low"] != said["high"], "")
    table = rows[["figure"]].assign(now=said["now"], then=said["then"])
    show(table.assign(**{"90 % interval": interval, "change": rows["change"]}))
    if answer.effects:
        show(side_effects(answer))
