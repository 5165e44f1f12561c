"""Vessels' readings in the plant's own terms."""

import re
from functools import cache, partial

import pandas as pd

from connectors import probing as export
from connectors.exports import SetAside
from twin.errors import SettingsError
from twin.pipeline.ingest.ledger import shortened
from twin.pipeline.ingest.records import Kind, load_records
from twin.pipeline.ingest.set_aside import report
from twin.pipeline.job import Job, Result
from twin.plant import Plant
from twin.plant.quality import ProbingSource
from twin.plant.retired import is_retired

_KEY = ["train", "stage", "day", "vessel"]


def _with_edits(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """A file replaces its own profiles of the days that it holds, and any that it has only given
    another date or train. Others stay: it may be a new sheet under an old name."""
    own = old["origin"] == new["origin"].iloc[0]

    def still_there(columns: list[str]) -> pd.Series:
        found = pd.MultiIndex.from_frame(old[columns]).isin(pd.MultiIndex.from_frame(new[columns]))
        return own & found

    same = still_there(["vessel", "permeate_us_cm"]).groupby([old["train"], old["date"], own])
    moved = same.transform("all") & (same.transform("size") > 2)
    return pd.concat([old[~(moved | still_there(["train", "date"]))], new])


PROBING = Kind(export.SPELLINGS, export.REQUIRED, export.TIMES, export.profiles_in, _with_edits)


def ingest_probing(job: Job, source: ProbingSource, save: bool = True) -> Result:
    kept = load_records(job, source, PROBING, save)
    days = kept.instants("date").dt.tz_convert(kept.timezone).dt.date if len(kept.rows) else []
    found, place_of = [], cache(partial(_place, job.plant))
    for row, day in zip(kept.rows.itertuples(), days, strict=True):
        try:
            place = place_of(row.train, row.stage)
        except SettingsError as error:
            stage = re.search(r"\d", row.stage)
            if is_retired(job.plant, row.train, stage and int(stage[0])):
                continue
            text = f"{row.train}, {day}, {row.stage}, {row.vessel}, {row.permeate_us_cm:g}"
            kept.set_aside.append(SetAside(row.file, row.line, str(error).rstrip("."), text))
            continue
        if job.until is None or day <= job.until:
            found.append((*place, day, row.vessel, row.permeate_us_cm, row.saved))
    rows = pd.DataFrame(found, columns=[*_KEY, "permeate_us_cm", "saved"])
    rows = rows.sort_values("saved", kind="stable").drop_duplicates(_KEY, keep="last")
    result = report(source.name, kept.set_aside)
    result.tables["probing_readings"] = rows.drop(columns="saved")
    result.errors, result.rows = shortened(kept.errors), len(rows)
    return result


def _place(plant: Plant, name: str, stage: str) -> tuple[str, int]:
    """Either may be left out where there is only one."""
    if not name and len(plant.trains) != 1:
        raise SettingsError("It names no train. Add a column Train.")
    train = plant.train(name) if name else plant.trains[0]
    if not stage and len(train.stages) > 1:
        raise SettingsError(f"{train.name} has {len(train.stages)} stages. Add a column Stage.")
    number = re.fullmatch(r"\D*0*(\d)(?:\.0)?\D*", stage or "1")
    if not number or not 1 <= int(number[1]) <= len(train.stages):
        raise SettingsError(f'{train.name} has no stage "{stage}": it has {len(train.stages)}.')
    return train.name, int(number[1])
