"""`status` and `next` for several plants at once."""

from collections.abc import Sequence
from pathlib import Path
from textwrap import fill

import pandas as pd

from twin.cli.common import OutputFormat, console, note, printable, show
from twin.cli.status import health_problems
from twin.errors import UserError
from twin.pipeline.portfolio import Portfolio, named, read_portfolio

FIRST_IN_LINE = 5


def print_statuses(folders: Sequence[Path], max_age_hours: float | None) -> int:
    """Gives the exit status: 1 if a plant is broken, or is unwell by `max_age_hours`."""
    portfolio = read_portfolio(named(folders))
    plants = portfolio.plants.assign(plant=_labels(portfolio.plants))
    state = plants[["plant", "status", "last_day", "critical", "warnings"]]
    show(state.rename(columns={"last_day": "data to"}), title="Plants, and findings that wait")
    _print_work(portfolio.work.head(FIRST_IN_LINE), "First in line (all, and why: rotwin next)")
    show(_compared(plants[plants["days"] > 0]), title="Each one's last twelve months")
    status = _tell_problems(portfolio)
    for key, folder in named(folders).items() if max_age_hours is not None else ():
        try:
            problems = health_problems(folder, max_age_hours or 0)
        except UserError:  # it is broken, which was told above
            continue
        for problem in problems:
            note(f"Unwell: {key}: {problem}")
            status = 1
    return status


def print_all_work(folders: Sequence[Path], format: OutputFormat) -> int:
    """Gives the exit status: 1 if a plant is broken."""
    portfolio = read_portfolio(named(folders))
    if format == OutputFormat.table:
        _print_work(portfolio.work, "Next work, the most urgent first", with_reasons=True)
    else:
        show(portfolio.work, format)
    return _tell_problems(portfolio)


def _print_work(work: pd.DataFrame, title: str, with_reasons: bool = False) -> None:
    print(title if len(work) else "No train has advice yet.")
    width = min(console().width, 100)
    for row, plant in zip(work.itertuples(), _labels(work), strict=True):
        state = "" if row.plant_status == "ok" else f" [{row.plant_status}]"
        lines = [f"{row.rank}. {plant}{state}, {row.train}: {row.action.rstrip('.')}."]
        if pd.notna(row.critical_finding):
            lines.append(f"   Critical: {row.critical_finding}")
        lines += [f"   {row.work}"] * pd.notna(row.work) + [f"   {row.reason}"] * with_reasons
        for text in lines:
            print(fill(printable(text), width, subsequent_indent="   ", break_on_hyphens=False))
    print()


def _compared(plants: pd.DataFrame) -> pd.DataFrame:
    ages = [
        "" if pd.isna(years) else f"{'at least ' * (bound is True)}{years:.1f}"
        for years, bound in zip(
            plants["element_age_years"], plants["ages_are_lower_bounds"].tolist(), strict=True
        )
    ]
    return plants[["plant", "days"]].assign(
        **{
            "kWh/m3": plants["kwh_per_m3"].round(2),
            "% to fouling": (100 * plants["fouling_share"]).round(1),
            "cleanings a train-year": plants["cleanings_per_train_year"].round(1),
            "element age, years": ages,
            "% replaced a year": (100 * plants["replaced_per_year"]).round(1),
        }
    )


def _labels(rows: pd.DataFrame) -> list[str]:
    return [row.plant + " (simulated)" * bool(row.simulated) for row in rows.itertuples()]


def _tell_problems(portfolio: Portfolio) -> int:
    for row in portfolio.plants.itertuples():
        if row.problem:
            note(f"{row.plant} is {row.status}. {row.problem}")
    return int((portfolio.plants["status"] == "broken").any())
