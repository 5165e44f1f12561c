"""Several plants side by side: how each stands, and their work in one order of urgency."""

import heapq
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import lru_cache
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import pandas as pd

from twin.errors import UserError
from twin.plant import Plant, load_plant
from twin.plant.settings import SETTINGS_FILE
from twin.store.files import Stamp, stamp_of
from twin.store.layout import newest_warehouse
from twin.store.schema import to_frame
from twin.store.summary import YEAR_DAYS, read_summary
from twin.store.tables import TABLES

LEAST_DAYS = 90  # of a shorter record, a count of cleanings says little of a year
Row = dict[str, Any]

_COUNTS = ("trains", "critical", "warnings", "days", "cleanings")
_FIGURES = (
    *("kwh_per_m3", "fouling_share", "cleanings_per_train_year"),
    *("element_age_years", "replaced_per_year"),
)
_PLANT_COLUMNS = (
    *("plant", "name", "simulated", "status", "problem", "last_day"),
    *(*_COUNTS, *_FIGURES, "ages_are_lower_bounds"),
)
_OF_PLANT = ("plant", "name", "simulated", "plant_status", "currency", "critical_finding")


@dataclass(frozen=True)
class Portfolio:
    """`plants` has a row for each: its status (ok, stale or broken) and its last twelve months.

    `work` is every plant's `next_work`, ranked anew; that of a stale plant comes last.
    """

    plants: pd.DataFrame
    work: pd.DataFrame


def named(folders: Iterable[Path]) -> dict[str, Path]:
    """Each folder once, by its name, with as much of its path as tells it from the others."""
    paths = list(dict.fromkeys(Path(folder).resolve() for folder in folders))
    depths = dict.fromkeys(paths, 1)
    while True:
        names = {path: "/".join(path.parts[-depth:]) for path, depth in depths.items()}
        counts = Counter(names.values())
        if max(counts.values(), default=1) == 1:
            return {name: path for path, name in names.items()}
        depths = {path: depth + (counts[names[path]] > 1) for path, depth in depths.items()}


def version_of(folder: Path) -> tuple[Stamp, Stamp]:
    """Changes whenever what is shown of the plant may."""
    return stamp_of(newest_warehouse(folder)), stamp_of(folder / SETTINGS_FILE)


def read_portfolio(folders: Mapping[str, Path]) -> Portfolio:
    """A plant that cannot be read has a row that says why, and hides no other."""
    plants, queues = [], []
    for key, folder in folders.items():
        plant = _judged(_read(folder, version_of(folder))) | {"plant": key}
        plants.append(plant)
        queues.append(_work_of(plant))
    work = list(heapq.merge(*queues, key=_urgency))  # which keeps each plant's own order
    for rank, row in enumerate(work, 1):
        row["rank"] = rank
    blank = to_frame(TABLES["next_work"].arrow_schema.empty_table())
    dates = {name: kind for name, kind in blank.dtypes.items() if kind.kind in "Mf"}
    columns = dict.fromkeys(["rank", *_OF_PLANT, *blank])
    kinds = dict.fromkeys(_COUNTS, "Int64") | dict.fromkeys(_FIGURES, "float")
    return Portfolio(
        pd.DataFrame(plants, columns=list(_PLANT_COLUMNS)).astype(kinds | {"last_day": "M8[s]"}),
        pd.DataFrame(work, columns=list(columns)).astype(dates | {"stage": "Int64"}),
    )


@lru_cache(maxsize=256)
def _read(folder: Path, _version: object) -> Row:
    found: Row = {"name": folder.name, "simulated": False, "faults": []}
    try:
        plant = load_plant(folder)
        found |= {"name": plant.name, "simulated": plant.simulated}
    except (UserError, OSError) as error:
        plant = Plant(name="Unknown")
        found["faults"].append(str(error))
        if not newest_warehouse(folder).exists():
            return found
    found |= {"currency": plant.costs.currency, "stale_days": plant.sensors.stale_days}
    try:
        found |= read_summary(folder)
    except (UserError, OSError) as error:
        found["faults"].append(str(error))
    if found.get("days", 0) >= LEAST_DAYS:
        found["cleanings_per_train_year"] = YEAR_DAYS * found["cleanings"] / found["train_days"]
    return found


def _judged(found: Row) -> Row:
    """With its status as of now."""
    troubles, late = found.get("troubles") or [], []
    faults = found["faults"] + [text for kind, _, text in troubles if kind == "stage_failed"]
    if found.get("until_day"):
        late.append(f"The last refresh used --until {found['until_day']}.")
    elif found.get("last_day"):
        age = (datetime.now(ZoneInfo(found["timezone"])).date() - found["last_day"]).days
        late += [f"The data is {age} days old."] * (age > found["stale_days"])
    elif not faults:
        late.append("It has no readings yet.")
    is_old = bool(late)
    late += [text for kind, _, text in troubles if kind == "stale_source" and not is_old]
    status = "broken" if faults else "stale" if late else "ok"
    problem = " ".join(" ".join([*faults[:1], *late]).split())
    return found | {"status": status, "problem": problem, "is_old": is_old}


def _work_of(plant: Row) -> list[Row]:
    """In the order of the plant's Today: a train with a critical finding first."""
    critical = {
        asset: text
        for kind, asset, text in plant.get("troubles") or []
        if kind not in ("stale_source", "stage_failed")
    }
    own = {name: plant.get(name) for name in (*_OF_PLANT, "is_old")}
    own["plant_status"] = plant["status"]
    rows = [
        row | own | {"critical_finding": critical.get(row["train"])}
        for row in plant.get("work") or []
    ]
    return sorted(rows, key=lambda row: not row["critical_finding"])


def _urgency(row: Row) -> tuple[bool, bool, bool, date]:
    days = [row.get("work_day") or date.max]
    if row["as_of"] and row["days_p50"] is not None:
        days.append(row["as_of"] + timedelta(days=row["days_p50"]))
    return row["is_old"], not row["critical_finding"], row["status"] != "due", min(days)
