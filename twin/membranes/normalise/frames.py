"""Normalising on pandas frames, with no plant folder."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from twin.membranes.normalise.days import DayGroups
from twin.membranes.normalise.design import TrainDesign, key
from twin.membranes.normalise.hydraulics import FLOWS, PRESSURES, hydraulics, is_idle
from twin.membranes.normalise.recycle import RECYCLE, at_the_membranes
from twin.membranes.normalise.salinity import CONCENTRATE, FEED, PERMEATE, recovery_of
from twin.membranes.normalise.train import normalise_train
from twin.physics.march import Bank

STAGE_SIGNALS = (*FLOWS, *PRESSURES, "permeate_pressure", FEED, PERMEATE, CONCENTRATE)
TRAIN_SIGNALS = (*STAGE_SIGNALS, "temperature", "npd", "recovery", "power", RECYCLE)


def normalise(
    readings: pd.DataFrame,
    elements: int = 7,
    vessels: int | Sequence[int] = 1,
    element_area_m2: float = 37.0,
    flow_exponent: float = 1.4,
    tds_per_conductivity: float | None = None,
    baseline: tuple[date | str, date | str] | None = None,
    osmotic_bar_per_g_l: float | None = None,
) -> pd.DataFrame:
    """A train's measures by day, with the columns of `stage_daily` that its signals allow.

    `readings` is indexed by time. Its columns have the signals' names, and are in bar, m3/h, degC
    and uS/cm. Rows in which the train made no water are left out; sensors are not checked. With
    `vessels` for each of several stages, such as (24, 12), a stage's own columns are named as in
    `stage_2_permeate_flow`, and the result has a column `stage`. Permeability and flux are per
    square metre, so they are too high by as much as `vessels` is too low.
    """
    counts = np.atleast_1d(vessels).tolist()
    if not counts or min(*counts, elements, element_area_m2) <= 0:
        raise ValueError("vessels, elements and element_area_m2 must be above 0.")
    first, last = (pd.Timestamp(day).date() for day in baseline) if baseline else (None, None)
    design = TrainDesign(
        tuple(Bank(count, int(elements), element_area_m2) for count in counts),
        flow_exponent,
        tds_per_conductivity,
        osmotic_bar_per_g_l,
        baseline_from=first,
        baseline_to=last,
    )
    with np.errstate(all="ignore"):
        hours = _in_service(design, _checked(design, readings))
    columns = {name: values.to_numpy() for name, values in hours.items()}
    found = normalise_train(design, columns, DayGroups(hours.index.normalize()))
    if len(counts) == 1:
        return pd.DataFrame(dict(found.stages[0]) | dict(found.train))
    return pd.concat(dict(enumerate(found.stages, 1)), names=["stage"]).reset_index("stage")


def _checked(design: TrainDesign, readings: pd.DataFrame) -> pd.DataFrame:
    if not isinstance(readings, pd.DataFrame):
        raise ValueError(f"readings is a {type(readings).__name__}. Give a pandas DataFrame.")
    if not isinstance(readings.index, pd.DatetimeIndex) or readings.empty:
        raise ValueError("readings needs rows indexed by time. Use set_index with pd.to_datetime.")
    known = {*TRAIN_SIGNALS, *(key(i, name) for i in design.stages for name in STAGE_SIGNALS)}
    if unknown := [name for name in readings if name not in known]:
        raise ValueError(
            f"readings has the unknown columns {unknown}. Rename or drop them: the signals are "
            f"{', '.join(TRAIN_SIGNALS)}, and those of {len(design.banks)} stage(s) in `vessels`."
        )
    if readings.columns.has_duplicates:
        raise ValueError("readings has two columns of one name. Keep one, or add them up.")
    numbers = readings.apply(pd.to_numeric, errors="coerce").astype(float)
    return numbers.tz_localize(None)[readings.index.notna()]


def _in_service(design: TrainDesign, readings: pd.DataFrame) -> pd.DataFrame:
    """Hourly means of the rows in service. A slow logger's reading lasts its step, within a day."""
    meters = at_the_membranes(design, {name: v.to_numpy() for name, v in readings.items()})
    streams = hydraulics(design, meters).values
    if "npd" not in readings and all(recovery_of(streams, i) is None for i in design.stages):
        raise ValueError(f"readings has too few flows. Give two of {', '.join(FLOWS)}.")
    idle = is_idle(streams) | np.zeros(len(readings), dtype=bool)
    hours = readings[~idle].groupby(readings.index[~idle].floor("h")).mean()
    logged = readings.index.floor("h").unique().sort_values()
    hours = hours.reindex(logged)
    step = logged.diff().median() if len(logged) > 1 else pd.Timedelta(hours=1)
    every = pd.date_range(
        logged[0].normalize(), logged[-1].normalize() + pd.Timedelta(hours=23), freq="h"
    )
    if step >= pd.Timedelta(hours=20):
        return hours.groupby(logged.normalize()).mean().reindex(every.normalize()).set_axis(every)
    return hours.reindex(every, method="ffill", tolerance=step - pd.Timedelta(seconds=1))
