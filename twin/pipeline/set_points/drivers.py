"""The step `drivers`. Trains of one design that foul alike on one feed are fitted together."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from twin.chemistry.drivers.effects import DRIVERS, effects_of, loses_recovery, why_unfitted
from twin.chemistry.drivers.regression import fit_drivers
from twin.chemistry.drivers.stretches import (
    StageDays,
    Stretches,
    concentration_factors,
    stretches_of,
)
from twin.pipeline.job import Job, Result
from twin.plant import Train
from twin.stats.columns import stacked

_OF_TRAIN = ["hours_running", "recovery", "feed_us_cm", "temperature_c"]
_OF_STAGE = ["recovery", "flux_lmh", "relative_permeability"]


def learn_drivers(job: Job, subject: str) -> Result:
    stages = job.table("stage_daily", columns=_OF_STAGE)
    if not stages["relative_permeability"].notna().any():
        return Result()
    tables = stages, job.table("train_daily", columns=_OF_TRAIN), job.table("maintenance_events")
    staged, daily, events = (dict(iter(rows.groupby("train"))) for rows in tables)
    pools = _pools(job.plant.trains, job.table("diagnoses", columns=["cause"]))
    alike: dict[Any, dict[str, Stretches]] = {}
    for train in job.plant.trains:
        if train.name in staged:
            own = staged[train.name], daily[train.name], events.get(train.name, tables[2][:0])
            pool = pools[train.name]
            for stage, found in enumerate(_stretches(train, *own), 1):
                has_temperature = bool(np.isfinite(found.temperature_c).all())
                alike.setdefault((stage, pool, has_temperature), {})[train.name] = found
    effects, laws, stretches = [], [], []
    for (stage, pool, _), trains in alike.items():
        fitted = {name: found for name, found in trains.items() if len(found.day)}
        stretches += [_rows(name, stage, found) | {"pool": pool} for name, found in fitted.items()]
        why = why_unfitted(list(trains.values()))
        rows = [{"driver": driver, "rests_on": why} for driver in DRIVERS]
        if not why:
            fit = fit_drivers(list(fitted.values()), np.random.default_rng(job.plant.seed))
            rows = [effect._asdict() for effect in effects_of(fit)]
            laws += [
                law._asdict()
                | {"train": name, "stage": stage, "loses_recovery": loses_recovery(own)}
                for (name, own), law in zip(fitted.items(), fit.laws, strict=True)
            ]
        effects += [row | {"train": name, "stage": stage} for name in trains for row in rows]
    return Result(
        {
            "fouling_drivers": pd.DataFrame(effects),
            "growth_stretches": stacked(stretches) if stretches else pd.DataFrame(),
            "growth_laws": pd.DataFrame(laws),
        }
    )


def _pools(trains: Sequence[Train], diagnoses: pd.DataFrame) -> dict[str, str]:
    """By train, the first that is like it. One with no usual cause goes with the plant's."""
    runs = diagnoses[~diagnoses["sudden"].astype(bool) & (diagnoses["cause"] != "unknown")]
    firsts: dict[Any, str] = {}
    pools = {}
    for train in trains:
        own = runs[runs["train"] == train.name]
        cause = next(iter((own if len(own) > 1 else runs)["cause"].mode()), None)
        sizes = tuple((s.elements, round(s.vessels / train.vessels, 1)) for s in train.stages)
        key = train.feed_water, train.fed_by, sizes, cause
        pools[train.name] = firsts.setdefault(key, train.name)
    return pools


def _stretches(
    train: Train, stages: pd.DataFrame, daily: pd.DataFrame, events: pd.DataFrame
) -> Sequence[Stretches]:
    day = daily["day"].to_numpy("datetime64[D]")
    hours, recovery, feed, degrees = daily[_OF_TRAIN].to_numpy(float).T
    values = np.full((len(train.stages), len(day), len(_OF_STAGE)), np.nan)
    at = stages["stage"].to_numpy() - 1, day.searchsorted(stages["day"].to_numpy(day.dtype))
    values[at] = stages[_OF_STAGE].to_numpy(float)
    recoveries, flux, permeability = np.moveaxis(values, -1, 0)
    with np.errstate(all="ignore"):
        factors = concentration_factors(recovery, recoveries, [s.elements for s in train.stages])
    found = []
    for s in range(len(train.stages)):
        work = events[events["stage"].fillna(s + 1) == s + 1]
        first, last = (np.sort(work[end].to_numpy(day.dtype)) for end in ("day", "ended"))
        # The days of the work itself hold readings from before it and from after.
        run = first.searchsorted(day, "right") + last.searchsorted(day)
        figures = hours, 1 / permeability[s] - 1, recovery, factors[s], feed, flux[s], degrees
        found.append(stretches_of(StageDays(day.astype(np.int64), run, *figures)))
    return found


def _rows(train: str, stage: int, found: Stretches) -> dict[str, Any]:
    return {
        "train": train,
        "stage": stage,
        "day": found.day.round().astype("datetime64[D]").astype("datetime64[us]"),
        "days": found.days.astype(int),
        "growth_per_day": found.growth,
        "growth_sd": found.growth_sd,
        "loose": found.loose,
        "recovery": found.recovery,
        "wall_us_cm": np.exp(found.log_wall),
        "flux_lmh": np.exp(found.log_flux),
        "temperature_c": found.temperature_c,
    }
