"""Planning on a published plant, for the commands and the Planning screen."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import duckdb
import pandas as pd

from twin.errors import UserError
from twin.membranes.fit.ensemble import METHODS
from twin.pipeline.edits.toml_files import editing
from twin.pipeline.following import AFTER_POLICIES
from twin.pipeline.operation.what_if import open_operations
from twin.pipeline.planning import OPTIMISE
from twin.pipeline.planning.editing import policy_from_rows, policy_rows
from twin.pipeline.planning.in_force import settings_digest
from twin.pipeline.planning.optimised import cmms_csv, work_orders
from twin.pipeline.planning.planner import Planner, WhatIf
from twin.pipeline.planning.recovery import at_recovery
from twin.pipeline.planning.steps import optimise_plan
from twin.pipeline.refresh import OnProgress, Summary, run_and_publish
from twin.pipeline.setup.corrections import set_values
from twin.planning.futures.projection import BANDS, MEASURE_BANDS, SOCKETS
from twin.plant import load_plant
from twin.plant.policies import Policy, load_policy, policy_files, policy_path
from twin.store.files import atomic
from twin.store.schema import to_frame
from twin.store.tables import TABLES
from twin.store.warehouse import connect

__all__ = [
    "BANDS",
    "MEASURE_BANDS",
    "METHODS",
    "SOCKETS",
    "Planner",
    "WhatIf",
    "cmms_csv",
    "open_planner",
    "optimise_and_publish",
    "planner_at_recovery",
    "policy_from_rows",
    "policy_rows",
    "publish_comparison",
    "put_in_force",
    "save_policy",
    "settings_digest",
    "work_orders",
]


def open_planner(folder: Path | str) -> Planner:
    """The twin as last published, with the settings as they are now."""
    plant = load_plant(folder)
    with connect(folder) as database:
        planner = Planner.load(plant, partial(_read, database))
    if planner is None:
        raise UserError(
            f"No train in {folder} has a model, so there is nothing to project. Add a [[trains]] "
            "block to plant.toml and refresh; `rotwin status` says what a train lacks."
        )
    return planner


def planner_at_recovery(
    folder: Path | str, planner: Planner, recovery: float
) -> tuple[Planner, list[str]]:
    """And what to say of that duty. Raises UserError, with the cause, if a train cannot run so."""
    return at_recovery(planner, open_operations(folder), recovery)


def _read(database: duckdb.DuckDBPyConnection, name: str) -> pd.DataFrame:
    """Until its next refresh, an earlier release's warehouse lacks some tables and columns."""
    blank = to_frame(TABLES[name].arrow_schema.empty_table())
    try:
        return database.table(name).df().reindex(columns=blank.columns)
    except duckdb.CatalogException:
        return blank


def save_policy(folder: Path | str, name: str, policy: Policy, overwrite: bool = True) -> Path:
    path = policy_path(Path(folder), name)
    if path.exists() and not overwrite:
        raise UserError(f'There is a policy "{name}" already. Choose another name.')
    try:
        with atomic(path) as unfinished:
            unfinished.write_text(policy.to_toml(), encoding="utf-8")
    except OSError as error:
        raise UserError(f"{path} cannot be written: {error.strerror}. Check the folder.") from None
    return path


def publish_comparison(folder: Path | str) -> Summary:
    """Take in the policies as they now stand in policies/, and publish."""
    return run_and_publish(folder, *AFTER_POLICIES)


def put_in_force(folder: Path, name: str | None) -> None:
    """Set `[planning] policy`, or clear it. A policy that counts years gets its first day, as its
    second year would otherwise never come. The next refresh follows it."""
    if name in policy_files(folder):
        planner = open_planner(folder)
        policy = load_policy(folder, planner.plant, name)
        if not policy.starts and any(action.years for action in policy.actions):
            with editing(policy_path(folder, name), Policy) as document:
                document["starts"] = planner.first_day
    set_values(folder, {("planning", "policy"): name})


def optimise_and_publish(
    folder: Path | str, per_train: bool | None = None, on_progress: OnProgress | None = None
) -> Summary:
    """Optimise, write the plan, and publish it beside the other policies.

    Raises UserError if the optimiser fails; the summary tells of broken policy files.
    """
    open_planner(folder)
    run = partial(optimise_plan, per_train=per_train, on_progress=on_progress)
    summary = run_and_publish(folder, replace(OPTIMISE, function=run), *AFTER_POLICIES)
    for failure in summary.failures:
        if failure.stage == OPTIMISE.name:
            raise UserError(f"The optimiser failed: {failure.message}")
    return summary
