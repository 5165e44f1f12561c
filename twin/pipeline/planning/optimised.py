"""The optimiser's plan as an ordinary policy file, and any plan's work as orders for a CMMS."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from twin.planning.optimiser.plant import Optimum
from twin.planning.schedule import Horizon, Task
from twin.plant.policies import FOLDER, OPTIMISED, Policy
from twin.plant.policy_actions import CHEAPEST, Action, trigger_keys
from twin.store.export import to_csv
from twin.store.files import atomic
from twin.store.tables.planning import WORK_ORDERS

POLICY_FILE = Path(FOLDER, f"{OPTIMISED}.toml")
WORK_FILE = Path(FOLDER, f"{OPTIMISED}-work.csv")
HEADER = "Written by `rotwin optimise`, which replaces it. To edit it, copy it to another name."


@dataclass(frozen=True)
class Optimised:
    policy: Policy
    tables: dict[str, pd.DataFrame]


def as_policy(optimum: Optimum, horizon: Horizon, per_train: bool) -> Policy:
    actions = []
    keys = {measure.name: key for key, measure in trigger_keys().items()}
    for (train, stage), rule in optimum.rules.items():
        when = {keys[name]: share for name, share in rule.shares.items()} or CHEAPEST
        given = {"action": rule.action, "when": when, "stage": stage, "trains": train}
        actions.append(Action.model_validate(given))
    for train, tasks in optimum.schedule.items():
        days_of: dict[tuple[Task, int], list[str]] = {}
        for task in (each for each in tasks if not each.expected):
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


def work_orders(work: pd.DataFrame, policy: str) -> pd.DataFrame:
    """Give each piece of work a reference that stays the same if the plan is exported again."""
    references = [
        f"{train}-{day:%Y%m%d}-{action[:4].upper()}" + ("" if pd.isna(stage) else f"-S{stage}")
        for train, day, action, stage in work[["train", "day", "action", "stage"]].to_numpy()
    ]
    return work.assign(work_order=references, policy=policy).reindex(columns=list(WORK_ORDERS))


def cmms_csv(work: pd.DataFrame, currency: str) -> str:
    """Rows of `work_list`, under the column names that ro-twin reads work orders by."""
    last_day = work["day"] + pd.to_timedelta((work["days_offline"] - 1e-6).clip(0) // 1, unit="D")
    orders = {
        "work_order": work["work_order"],
        "asset": work["train"],
        "type": "preventive",
        "status": "planned",
        "started": work["day"].dt.strftime("%Y-%m-%d"),
        "finished": last_day.dt.strftime("%Y-%m-%d"),
    }
    rest = work[["description", "action", "layout", "new_elements"]]
    rest = rest.assign(cost=work["cost"].round().astype(int))
    if work["stage"].notna().any():
        rest = rest.assign(stage=work["stage"].astype("Int64"))
    rest = rest.assign(currency=currency, policy=work["policy"])
    return to_csv(pd.DataFrame(orders).join(rest).sort_values(["started", "asset"], kind="stable"))


def write_plan(folder: Path, optimised: Optimised) -> None:
    with atomic(folder / POLICY_FILE) as partial:
        partial.write_text(optimised.policy.to_toml(HEADER), encoding="utf-8")


def write_work(folder: Path, work: pd.DataFrame, currency: str) -> None:
    """Only when it has changed, so that a CMMS that watches the file takes it in once."""
    path, content = folder / WORK_FILE, cmms_csv(work, currency).encode()
    if not path.exists() or path.read_bytes() != content:
        with atomic(path) as partial:
            partial.write_bytes(content)
