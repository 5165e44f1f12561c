"""`rotwin ramd`: indices, what to fix first, sweeps, what-ifs and comparisons."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from twin.cli.common import Folder, Format, OutputFormat, console, note, show
from twin.errors import SettingsError, UserError

if TYPE_CHECKING:
    import pandas as pd

    from twin.pipeline.reliability.design import Model
    from twin.reliability import Design

commands = typer.Typer()

MAX_SWEEP_VALUES = 50
_MULTIPLES = (0.25, 0.5, 1, 2, 4)
_CHANGEABLE: dict[str, Any] = {
    "units": int,
    "required": int,
    "crews": int,
    "failures_per_day": float,
    "repairs_per_day": float,
    "capacity_loss_per_unit": float,
    "standby": str,
    "runs_short": {"true": True, "false": False}.__getitem__,
}


class RamdView(StrEnum):
    indices = "indices"
    ranking = "ranking"
    states = "states"
    curves = "curves"
    rates = "rates"
    kpis = "kpis"
    grid = "grid"


_PUBLISHED = {
    RamdView.rates: "SELECT * FROM failure_rates",
    RamdView.kpis: "SELECT * FROM kpis",
    RamdView.grid: "SELECT * EXCLUDE (period) FROM decision_grid WHERE period = 'all'",
}


@commands.command()
def ramd(
    folder: Folder,
    view: Annotated[RamdView | None, typer.Option("--show", help="Print this table alone.")] = None,
    swept: Annotated[
        str | None, typer.Option("--sweep", metavar="SUBSYSTEM", help="Vary this one's rates.")
    ] = None,
    failures: Annotated[
        str | None,
        typer.Option(metavar="RATES", help="Failures a day to sweep: 0.01,0.02 or FROM:TO:COUNT."),
    ] = None,
    repairs: Annotated[
        str | None, typer.Option(metavar="RATES", help="Repairs a day to sweep, likewise.")
    ] = None,
    days: Annotated[
        str, typer.Option(metavar="TIMES", help="Days at which to give reliability, likewise.")
    ] = "10",
    changes: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="SUBSYSTEM.KEY=VALUE", help="A what-if; may be repeated."),
    ] = None,
    others: Annotated[
        list[Path] | None,
        typer.Option("--compare", metavar="PATH", help="Another plant's folder or settings file."),
    ] = None,
    format: Format = OutputFormat.table,
) -> None:
    """Print reliability and availability, what to fix first, and what a change would do."""
    from twin.pipeline.reliability.design import load_model
    from twin.reliability import compare, sweep
    from twin.store.warehouse import query

    if sum(map(bool, (view, swept, others))) > 1:
        raise SettingsError("Give only one of --show, --sweep and --compare.")
    if (failures or repairs) and not swept:
        raise SettingsError("--failures and --repairs need --sweep with a subsystem's name.")
    if view in _PUBLISHED and changes:
        raise SettingsError(f"--set does not change the record that --show {view} prints.")
    model = load_model(folder)
    if model.plant.simulated:
        note("This plant's data is simulated.")
    if view in _PUBLISHED:
        _show(query(folder, _PUBLISHED[view]), format, across=view == RamdView.rates)
        return
    design = _design(model, folder, whole=bool(swept or others or changes))
    times = _numbers(days, "--days")
    try:
        changed = _changed(design, changes or [])
        if swept:
            unit = changed.subsystem(swept)
            rates = _rates(failures, repairs, unit.failures_per_day, unit.repairs_per_day)
            _show_sweep(sweep(changed, swept, *rates, days=times), format)
        elif others or (changes and not view):
            designs = {model.plant.name: design}
            if changes:
                designs[", ".join(changes)] = changed
            for path in others or []:
                name, other = _other_design(path, folder)
                designs[str(path) if name in designs else name] = other
            _show(compare(designs, times), format, across=True)
        else:
            _describe(model, changed, folder, view, format, what_if=bool(changes))
    except ValueError as error:
        raise SettingsError(str(error)) from None


def _describe(
    model: "Model",
    design: "Design",
    folder: Path,
    view: RamdView | None,
    format: str,
    what_if: bool,
) -> None:
    from twin.reliability import curves, indices, ranking, states
    from twin.store.warehouse import query

    if view in (None, RamdView.indices):
        table = indices(design) if what_if else model.indices(design)
        if model.evidence and not what_if:
            seen = query(folder, "SELECT subsystem, observed_availability FROM ramd_indices")
            after = list(table.columns).index("availability_high") + 1
            observed = table["subsystem"].map(dict(seen.to_numpy())).astype(float)
            table.insert(after, "observed_availability", observed)
        _show(table, format, "Long-run indices", across=True)
    if view == RamdView.ranking or (view is None and format == OutputFormat.table):
        _show(
            ranking(design).drop(columns="rank" if format == OutputFormat.table else []),
            format,
            "What to fix first",
            across=True,
        )
    if view == RamdView.states:
        _show(states(design), format)
    if view == RamdView.curves:
        table = curves(design)
        if reason := table.attrs.get("left_out"):
            note(reason)
        if model.evidence and not what_if:
            _show_curves(model.with_intervals(design, table), format)
        else:
            _show(model.without_partial_plant(table), format)


def _show_curves(frame: "pd.DataFrame", format: str) -> None:
    """On a screen, each value has its limits in brackets."""
    if format != OutputFormat.table:
        show(frame, format)
        return
    table = frame.drop(columns=frame.filter(regex="_(low|high)$").columns)
    for curve in table.columns.drop(["subsystem", "days"]):
        value, low, high = (
            frame[curve + end].map("{:.4g}".format, "ignore").astype("str")
            for end in ("", "_low", "_high")
        )
        table[curve] = (value + " (" + low + " to " + high + ")").fillna(value)
    _show(table, format, "Curves, with 90 % limits")


def _show(
    frame: "pd.DataFrame", format: str, title: str | None = None, across: bool = False
) -> None:
    """On a screen, drop empty columns; `across` turns a wide table on its side, in blocks."""
    if format != OutputFormat.table or frame.empty:
        show(frame, format)
        return
    frame = frame.dropna(axis="columns", how="all")
    if not across:
        show(frame, format, title)
        return
    turned = frame.set_index(frame.columns[0]).astype(object).T
    fitting = max((console().width - 30) // 16, 1)
    for first in range(0, len(frame), fitting):
        show(turned.iloc[:, first : first + fitting].reset_index(names=" "), format, title)


def _show_sweep(frame: "pd.DataFrame", format: str) -> None:
    """On a screen, a grid for each figure: failure rates down, and repair rates across."""
    if format != OutputFormat.table:
        show(frame, format)
        return
    for figure in frame.filter(regex="^(availability|profit|reliability)").dropna(axis="columns"):
        grid = frame.pivot_table(figure, index="failures_per_day", columns="repairs_per_day")
        grid.columns = [f"{rate:g} repairs a day" for rate in grid.columns]
        _show(grid.T.reset_index(), format, f"Plant {figure}, by failures a day", across=True)


def _design(model: "Model", place: Path, whole: bool) -> "Design":
    if not model.plant.subsystems:
        raise SettingsError(
            f"{place} has no subsystems. Add [[subsystems]] blocks to its settings."
        )
    design = model.design()
    missing = (
        f"{place}: no rates have been measured for {', '.join(model.left_out)}. "
        "Run `rotwin refresh`; if they are still missing, `rotwin status` says why."
    )
    if design is None or (whole and model.left_out):
        raise UserError(missing)
    if model.left_out:
        note(missing)
    return design


def _other_design(path: Path, folder: Path) -> tuple[str, "Design"]:
    """A folder has its own measured rates; a settings file borrows those of this plant."""
    from twin.pipeline.reliability.design import load_model
    from twin.plant import Plant
    from twin.plant.reading import load_toml

    model = load_model(path) if path.is_dir() else load_model(folder, load_toml(path, Plant))
    return model.plant.name, _design(model, path, whole=True)


def _changed(design: "Design", changes: list[str]) -> "Design":
    """Apply each subsystem's changes together, so that their order cannot matter."""
    wanted: dict[str, dict[str, Any]] = {}
    for change in changes:
        target, _, value = change.rpartition("=")
        name, _, key = (part.strip() for part in target.rpartition("."))
        if not name or key not in _CHANGEABLE:
            keys = ", ".join(_CHANGEABLE)
            raise SettingsError(f"--set {change}: write SUBSYSTEM.KEY=VALUE, with one of {keys}.")
        try:
            parsed = _CHANGEABLE[key](value.strip().lower())
        except (KeyError, ValueError):
            kind = {int: "a whole number", float: "a number"}.get(_CHANGEABLE[key], "true or false")
            raise SettingsError(f"--set {change}: {key} must be {kind}.") from None
        wanted.setdefault(design.subsystem(name).name, {})[key] = parsed
    for name, values in wanted.items():
        design = design.changed(name, **values)
    return design


def _rates(
    failures: str | None, repairs: str | None, failures_now: float, repairs_now: float
) -> tuple[list[float], list[float]]:
    if not failures and not repairs:
        return [failures_now * m for m in _MULTIPLES], [repairs_now * m for m in _MULTIPLES[1:-1]]
    return (
        _numbers(failures, "--failures") if failures else [failures_now],
        _numbers(repairs, "--repairs") if repairs else [repairs_now],
    )


def _numbers(text: str, option: str) -> list[float]:
    wrong = SettingsError(
        f"{option} {text}: give up to {MAX_SWEEP_VALUES} numbers, as 0.1,0.2,0.5 or as "
        "FROM:TO:COUNT, such as 0.1:0.5:5."
    )
    try:
        if ":" in text:
            start, stop, count = text.split(":")
            if not 2 <= int(count) <= MAX_SWEEP_VALUES:
                raise wrong
            step = (float(stop) - float(start)) / (int(count) - 1)
            return [float(f"{float(start) + n * step:.12g}") for n in range(int(count))]
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        raise wrong from None
    if len(numbers) > MAX_SWEEP_VALUES:
        raise wrong
    return numbers
