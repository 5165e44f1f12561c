"""The log of runs: a small file for each step as it ends, folded into one at publishing."""

from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path

import pandas as pd
import pyarrow as pa

from twin.store.files import read_json, read_parquet, safe_name, write_json, write_parquet
from twin.store.results import part_name
from twin.store.tables import TABLES

RUNS_KEPT = 400


@dataclass(frozen=True)
class Outcome:
    """How one step went for one subject: a row of `runs`."""

    run: str
    stage: str
    subject: str
    started: datetime
    seconds: float
    status: str
    rows: int
    message: str | None
    skipped: bool = False

    @property
    def failed(self) -> bool:
        return self.status != "ok"


def record_outcome(store: Path, outcome: Outcome) -> None:
    name = f"{safe_name(outcome.run)}.{part_name(outcome.stage, outcome.subject)}.json"
    write_json(store / "runs" / name, asdict(outcome))


def fold_runs(store: Path) -> pd.DataFrame:
    """Merge the small files into the log, and return the log, oldest first."""
    log_path = store / "runs" / "log.parquet"
    loose = sorted((store / "runs").glob("*.json"))
    parts = [TABLES["runs"].to_arrow(read_parquet(log_path))] if log_path.exists() else []
    new = pd.DataFrame([read_json(path) for path in loose], columns=list(TABLES["runs"].columns))
    new["started"] = pd.to_datetime(new["started"], utc=True, format="ISO8601")
    log = pa.concat_tables([*parts, TABLES["runs"].to_arrow(new)]).to_pandas()
    log = log.sort_values("started", kind="stable")
    log = log.drop_duplicates(["run", "stage", "subject"], keep="last")
    log = log[log["run"].isin(log["run"].unique()[-RUNS_KEPT:])].reset_index(drop=True)
    write_parquet(log_path, TABLES["runs"].to_arrow(log))
    for path in loose:
        path.unlink()
    return log


def failed_so_far(store: Path, run: str) -> set[str]:
    """The sources and trains on which a step has failed in a run that is not yet published."""
    outcomes = map(read_json, (store / "runs").glob(f"{safe_name(run)}.*.json"))
    return {outcome["subject"] for outcome in outcomes if outcome["status"] != "ok"}
