"""The permeate's forecast for the last year of a record, made without that year."""

from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from tests.support import SHARED, copy_plant
from twin.pipeline.refresh import refresh
from twin.store.warehouse import query

READINGS = ["ingest", "condense", "tags", "analyses", "normalise"]


def score(name, scratch):
    """Median errors. The plant's own cleanings were not the plan's, and no method knows them."""
    folder = copy_plant(SHARED / "plants" / name, scratch / name)
    text = (folder / "plant.toml").read_text()
    text += "" if "[limits]" in text else "\n[limits]\n"
    limit = "[limits]\npermeate_conductivity_us_cm = 1000\n"
    (folder / "plant.toml").write_text(text.replace("[limits]\n", limit))
    refresh(folder, only=READINGS)
    read = query(folder, "FROM train_daily WHERE permeate_us_cm > 0")
    origin = read.day.max() - timedelta(365)
    refresh(folder, origin.date())
    days = query(folder, "FROM permeate_forecasts").merge(read, on=["train", "day"])
    known = read[read.day <= origin]
    by_month = known[known.day > origin - timedelta(365)].groupby(["train", known.day.dt.month])
    last_year = by_month.permeate_us_cm.median().reindex(
        zip(days.train, days.day.dt.month, strict=True)
    )
    held = known.groupby("train").tail(30).groupby("train").permeate_us_cm.median()
    methods = {
        "forecast": days.p50_us_cm,
        "held": days.train.map(held),
        "last year": last_year.values,
    }
    errors = pd.DataFrame(methods).div(days.permeate_us_cm, axis=0).sub(1).abs().dropna()
    inside = days.permeate_us_cm.between(days.p05_us_cm, days.p95_us_cm)
    return errors.median().to_dict() | {"in the band": inside.mean(), "days": len(days)}


def main() -> None:
    if not SHARED.is_dir():
        print("quality: skipped, as ../shared is absent")
        return
    with TemporaryDirectory() as scratch:
        scores = {name: score(name, Path(scratch)) for name in ("reuse", "brackish", "sulfate")}
    print(pd.DataFrame(scores).T.round(3).to_string())
