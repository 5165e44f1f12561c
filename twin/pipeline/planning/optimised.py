"""The optimiser's plan as an ordinary policy file, and its first year as work orders."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from twin.planning.optimiser.plant import Optimum
from twin.planning.schedule import Horizon, Task
from twin.plant.policies import FOLDER, OPTIMISED, Policy
from twin.plant.policy_actions import Action
from twin.store.export import to_csv
from twin.store.files import atomic

POLICY_FILE = Path(FOLDER, f"{OPTIMISED}.toml")
WORK_FILE = Path(FOLDER, f"{OPTIMISED}-work.csv")
HEADER = "Written by `rotwin optimise`, which replaces it. To edit it, copy it to another name."


@dataclass(frozen=True)
class Optimised:
    policy: Policy
    tables: dict[str, pd.DataFrame]


def as_policy(optimum: Optimum, horizon: Horizon, per_train: bool) -> Policy:
    actions = []
    for train, tasks in optimum.schedule.items():
        days_of: dict[tuple[Task, int], list[str]] = {}
        for task in tasks:
            work = task._replace(day=horizon.first_day), horizon.year_of(task.day)
            days_of.setdefault(work, []).append(f"{task.day:%m-%d}")
        years_of: dict[tuple[Task, tuple[str, ...]], list[int]] = {}
        for (task, year), days in days_of.items():
            years_of.setdefault((task, tuple(days)), []).append(year)
        actions += [
            Action(
                action=task.action,
                stage=task.stage,
                layout=task.layout,
                on=on,
                years=tuple(years),
                trains=(train,),
            )
            for (task, on), years in years_of.items()
        ]
    kind = "Cheapest plan" if optimum.trains["meets_limits"].all() else "Best compromise"
    scope = "each train" if per_train else "all trains alike"
    description = f"{kind} found for {scope}, from {horizon.first_day}"
    return Policy(description=description, starts=horizon.first_day, actions=tuple(actions))


def work_orders(work: pd.DataFrame) -> pd.DataFrame:
    """Give each piece of work a reference that stays the same if the plan is exported again."""
    references = [
        f"{train}-{day:%Y%m%d}-{action[:4].upper()}" + ("" if pd.isna(stage) else f"-S{stage}")
        for train, day, action, stage in work[["train", "day", "action", "stage"]].to_numpy()
    ]
    return work.assign(work_order=references)


def cmms_csv(work: pd.DataFrame) -> str:
    """Rows of `optimised_work`, under the column names that ro-twin reads work orders by."""
    last_day = work["day"] + pd.to_timedelta((work["days_offline"] - 1e-6).clip(0) // 1, unit="D")
    orders = {
        "work_order": work["work_order"],
        "asset": work["train"],
        "type": "preventive",
        "status": "planned",
        "started": work["day"].dt.strftime("%Y-%m-%d"),
        "finished": last_day.dt.strftime("%Y-%m-%d"),
    }
    rest = work[["description", "action", "layout", "new_elements", "cost"]]
    if work["stage"].notna().any():
        rest = rest.assign(stage=work["stage"].astype("Int64"))
    return to_csv(pd.DataFrame(orders).join(rest))


def write_plan(folder: Path, optimised: Optimised) -> None:
    with atomic(folder / POLICY_FILE) as partial:
        partial.write_text(optimised.policy.to_toml(HEADER), encoding="utf-8")
    with atomic(folder / WORK_FILE) as partial:
        partial.write_text(cmms_csv(optimised.tables["optimised_work"]), encoding="utf-8")
