"""Commands that look ahead: project, study and optimise."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from twin.cli.common import Folder, Format, OutputFormat, note, progress, show

if TYPE_CHECKING:
    import pandas as pd

    from twin.pipeline.planning.planner import Planner

commands = typer.Typer()


class Projected(StrEnum):
    npd = "npd"
    measures = "measures"
    sockets = "sockets"
    summary = "summary"
    trains = "trains"
    years = "years"
    risk = "risk"
    schedule = "schedule"


class OptimiserView(StrEnum):
    plan = "plan"
    frontier = "frontier"
    limits = "limits"
    savings = "savings"
    work = "work"


PROJECTED = {
    Projected.npd: "projections",
    Projected.measures: "measure_projections",
    Projected.trains: "policy_trains",
    Projected.sockets: "socket_projections",
    Projected.summary: "policy_summary",
    Projected.years: "policy_years",
    Projected.risk: "policy_risk",
    Projected.schedule: "policy_schedule",
}
# A terminal gets one day in so many.
TABLE_STEPS = {Projected.npd: 91, Projected.measures: 23, Projected.sockets: 12}
OPTIMISED = {
    OptimiserView.plan: ("The plan", "FROM optimised_plan ORDER BY train = 'plant', train"),
    OptimiserView.frontier: ("Cost against risk", "FROM optimiser_frontier ORDER BY total_cost"),
    OptimiserView.limits: (
        "What looser limits save",
        "FROM optimiser_limits ORDER BY saving DESC, risk_cut DESC, limit_name",
    ),
    OptimiserView.savings: (
        "What the plan saves against each policy",
        "SELECT policy, cost, cost - (SELECT cost FROM optimised_plan WHERE train = 'plant') "
        "AS saving, risk, outlives_life, leaves_backlog, acceptable, total_cost, total_cost - "
        "(SELECT total_cost FROM optimised_plan WHERE train = 'plant') AS total_saving "
        "FROM policy_summary "
        "WHERE policy NOT IN ('none', 'optimised') ORDER BY risk, policy",
    ),
    OptimiserView.work: ("The first year's work", "FROM optimised_work ORDER BY day, train"),
}
# So that the optimiser's tables fit a terminal.
NOT_IN_TABLES = [
    "starts",
    "settings",
    "jobs_on_record",
    "note",
    "checked_risk_low",
    "checked_risk_high",
    "expected",
    "description",
]
SHORT_HEADERS = {
    "new_elements": "elements",
    "permutations": "openings",
    "outlives_life": "outlives",
    "leaves_backlog": "backlog",
    "oldest_element_years": "oldest",
    "checked_risk": "checked",
    "risk_after": "after",
    "meets_limits": "meets",
}


@commands.command()
def project(
    folder: Folder,
    policy: Annotated[
        str, typer.Option(help="A policy in policies/, by name, or the path of any policy file.")
    ] = "none",
    method: Annotated[str, typer.Option(help="seasonal, bootstrap or weibull.")] = "seasonal",
    train: Annotated[list[str] | None, typer.Option(help="Print only this train.")] = None,
    part: Annotated[Projected, typer.Option("--show", help="What to print.")] = Projected.npd,
    years: Annotated[int | None, typer.Option(help="Another horizon.")] = None,
    recovery: Annotated[float | None, typer.Option(help="Another recovery, as 0.45 or 45.")] = None,
    severity: Annotated[float, typer.Option(help="A factor on feed-water severity.")] = 1.0,
    cleaning_effect: Annotated[float, typer.Option(help="A factor on cleanings' effect.")] = 1.0,
    format: Format = OutputFormat.table,
) -> None:
    """Project each train under a policy, with its cost and risk. Changes nothing."""
    from twin.errors import SettingsError
    from twin.operation.asked import number
    from twin.pipeline.published_plans import WhatIf, open_planner, planner_at_recovery
    from twin.plant.policies import find_policy

    recovery = None if recovery is None else number("recovery", recovery)
    what_if = WhatIf(method.lower(), years, recovery, None, cleaning_effect, severity)
    planner = open_planner(folder)
    name, chosen = find_policy(folder, planner.plant, policy)
    trains = [planner.plant.train(each).name for each in train or ()]
    if without_twin := [each for each in trains if each not in planner.trains]:
        raise SettingsError(f"{without_twin[0]} has no twin. `rotwin status` says what it lacks.")
    if recovery is not None:
        planner, said = planner_at_recovery(folder, planner, recovery)
        note("\n".join(said))
    banded = part in (Projected.npd, Projected.measures, Projected.sockets)
    tables = planner.project({name: chosen}, what_if, (PROJECTED[part],) if banded else ())
    if part == Projected.npd and tables[PROJECTED[part]].empty:
        note("No stage has an NPD; --show measures gives permeability and salt passage.")
    rows, summary = tables[PROJECTED[part]], tables["policy_summary"].iloc[0]
    if trains and "train" in rows:
        rows = rows[rows["train"].isin(trains)]
    if part == Projected.summary:
        rows = rows.drop(columns=["rank", "envelope_rank"])
    _note_basis(planner)
    show(_readable(rows, part) if format == OutputFormat.table else rows, format)
    note(
        f"In the whole plant, {name} costs {summary['cost']:,.0f} {summary['cost_basis']}. "
        f"{_total(summary)} The worst train's chance of crossing a critical limit is "
        f"{summary['risk']:.0%} ({summary['risk_low']:.0%} to {summary['risk_high']:.0%}). The "
        f"oldest element reaches {'at least ' if summary['ages_are_lower_bounds'] else ''}"
        f"{summary['oldest_element_years']:.1f} years."
    )


@commands.command()
def orders(folder: Folder) -> None:
    """Print twelve months of the plan in force as a CSV file of work orders, for a CMMS."""
    from twin.cli.next_work import print_work_orders

    print_work_orders(folder)


@commands.command()
def study(
    folder: Folder,
    detail: Annotated[
        bool, typer.Option("--detail", help="Print the risk of every train, sampler and limit.")
    ] = False,
    format: Format = OutputFormat.table,
) -> None:
    """Rank every policy by the published method: four samplers, two limits. Changes nothing."""
    from twin.pipeline.published_plans import open_planner
    from twin.plant.policies import NONE, load_policies

    planner = open_planner(folder)
    policies, broken = load_policies(folder, planner.plant)
    if len(policies) > 1:
        del policies[NONE]
    risks, ranking = planner.compare_samplers(policies)
    _note_basis(planner)
    rows = risks if detail else ranking
    show(_rounded(rows) if format == OutputFormat.table else rows, format)
    _fail_with(list(broken.values()))


@commands.command()
def optimise(
    folder: Folder,
    per_train: Annotated[
        bool | None,
        typer.Option("--per-train/--one-plan", help="A plan for each train, or one for all."),
    ] = None,
    part: Annotated[OptimiserView | None, typer.Option("--show", help="Print only this.")] = None,
    format: Format = OutputFormat.table,
) -> None:
    """Find the plan of least total cost within the limits, and write policies/optimised.toml."""
    from twin.pipeline.planning.optimised import POLICY_FILE, WORK_FILE
    from twin.pipeline.published_plans import open_planner, optimise_and_publish
    from twin.store.warehouse import query

    with progress() as report:
        published = optimise_and_publish(folder, per_train, report)
    _note_basis(open_planner(folder))
    readable = format == OutputFormat.table
    overview = [each for each in OptimiserView if each != OptimiserView.work]
    for each in [part] if part else overview if readable else [OptimiserView.plan]:
        title, sql = OPTIMISED[each]
        rows = query(folder, sql)
        if readable:
            rows = _rounded(rows.drop(columns=NOT_IN_TABLES, errors="ignore"))
            rows = rows.rename(columns=SHORT_HEADERS)
        if part or not rows.empty:
            show(rows, format, title)
    note(_verdict(folder))
    note(f"Wrote {folder / POLICY_FILE}, and its first year's work to {folder / WORK_FILE}.")
    _fail_with([failure.message or "" for failure in published.failures])


def _verdict(folder: Path) -> str:
    from twin.store.warehouse import query

    plans = query(folder, "SELECT * FROM optimised_plan").set_index("train")
    whole, misses = plans.loc["plant"], plans.drop(index="plant")["note"].dropna()
    lines = [f"{train}: at best, {miss}." for train, miss in misses.items()]
    summary = query(folder, "FROM policy_summary WHERE policy = 'optimised'").iloc[0]
    lines.append(
        f"{'No plan meets all the limits. The best' if lines else 'The cheapest plan'} found "
        f"costs {whole['cost']:,.0f} {summary['cost_basis']}. {_total(summary)} "
        "On fresh draws, the worst train's risk is "
        f"{whole['checked_risk']:.1%} ({whole['checked_risk_low']:.1%} to "
        f"{whole['checked_risk_high']:.1%})."
    )
    return "\n".join(lines)


def _total(row: "pd.Series") -> str:
    """From a row of `policy_summary`."""
    known = row.dropna()
    energy = "Without energy, which has no price or cannot be told, and with"
    if "energy_cost" in known:
        energy = f"With {row['energy_cost']:,.0f} of fouling's energy,"
    words = (
        f"{energy} {row['downtime_cost']:,.0f} of lost water and {row['life_used']:,.0f} of "
        f"element life used up, its total is {row['total_cost']:,.0f}."
    )
    if "saving" in known:
        words += (
            f" Against past practice that is a saving of {row['saving']:,.0f} "
            f"({row['saving_low']:,.0f} to {row['saving_high']:,.0f})."
        )
    return words


def _readable(rows: "pd.DataFrame", part: Projected) -> "pd.DataFrame":
    """Fit a terminal: a few dates, and no columns that are the same throughout."""
    rows = _rounded(rows.drop(columns=["policy", "method"], errors="ignore"))
    if part == Projected.summary:
        return rows.astype(object).melt(var_name="figure")
    if "stage" in rows and not (rows["stage"] > 1).any():
        rows = rows.drop(columns="stage")
    if part in TABLE_STEPS and len(rows):
        days = rows["day"].unique()
        step = TABLE_STEPS[part]
        note("Only some days are shown; --format csv gives them all.")
        return rows[rows["day"].isin([*days[: -step // 4 : step], days[-1]])]
    return rows


def _rounded(rows: "pd.DataFrame") -> "pd.DataFrame":
    floats = rows.select_dtypes("float")
    return rows.round({name: 0 if floats[name].abs().max() >= 1000 else 3 for name in floats})


def _note_basis(planner: "Planner") -> None:
    data = "simulated data" if planner.plant.simulated else "data"
    note(f"From {data} up to {planner.evidence.last_day}: {planner.evidence.in_words}.")


def _fail_with(messages: list[str]) -> None:
    if messages:
        note("\n".join(messages))
        raise typer.Exit(1)
