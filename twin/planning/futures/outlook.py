"""Each stage's futures with no further maintenance: its forecasts, and its days to an NPD limit."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from twin.membranes.measures import MEASURES, NPD, Measure
from twin.membranes.state.today import RUN_DAYS
from twin.planning.futures.bands import dates
from twin.planning.futures.scenario import Draws, Scenario
from twin.planning.futures.stage import Futures
from twin.planning.trains import GRADES
from twin.stats.arrays import Array
from twin.stats.columns import Columns, stacked

EDGES = ("p05", "p50", "p95")
USED = ("alpha", "gamma", "beta", "kappa_low", "kappa_high")


def look_ahead(scenario: Scenario, record: str) -> dict[str, pd.DataFrame]:
    """Rows of `forecasts` and `outlook`. `record` says in words what they rest on."""
    draws, basis = Draws(scenario), f"{scenario.members} {scenario.method} futures from {record}"
    forecasts: list[Columns] = []
    limits: list[Columns] = []
    for stage in (stage for train in scenario.trains for stage in train.stages):
        futures = draws.of(stage)
        forecasts += forecast_columns(futures)
        limits += _limit_rows(futures, basis) if stage.twin else ()
    return {"forecasts": stacked(forecasts), "outlook": pd.DataFrame(limits)}


def forecasts_of(
    stages: Iterable[Futures], days: int | None = None
) -> dict[tuple[int, str], Array]:
    """By stage and measure: by default for 90 days, or as far as the record bears them out."""
    return {
        (each.stage.number, name): each.forecast(measure, days or max(state.horizon_days, RUN_DAYS))
        for each in stages
        for name, measure in MEASURES.items()
        if (state := each.stage.states.get(name)) and state.run_forecast is not None
    }


def forecast_columns(futures: Futures, days: int | None = None) -> Iterator[Columns]:
    for (stage, name), band in forecasts_of([futures], days).items():
        key = {"train": futures.stage.train, "stage": stage, "measure": name}
        ahead = {"day": dates(futures.horizon, np.arange(band.shape[1]))}
        yield key | ahead | dict(zip(EDGES, band, strict=True))


def days_to_limit(band: Array, measure: Measure, limit: float) -> Array:
    """The days on which a forecast's band and median first pass a limit, the soonest first.
    Infinite if they do not, and NaN with no forecast or no limit."""
    past = measure.is_past(band, limit)
    days = np.sort(np.where(past.any(axis=1), past.argmax(axis=1) + 1, np.inf))
    return np.where(np.isfinite(band[:, 0] + limit), days, np.nan)


def _limit_rows(futures: Futures, basis: str) -> Iterator[Columns]:
    """Days beyond the horizon are NaN."""
    stage, horizon, band = futures.stage, futures.horizon, futures.terms.run_forecasts[0]
    assert stage.twin
    now_bar = stage.twin.npd_bar if band is None else band[1, 0]
    band = futures.forecast(NPD, horizon.days)
    if defaults := [name for name in USED if stage.twin.parameters[name].is_default]:
        basis += f"; defaults for {', '.join(defaults)}"
    for grade, limit_bar in zip(GRADES, stage.limits[NPD.name], strict=True):
        is_past = now_bar >= limit_bar
        days = np.zeros(3) if is_past else days_to_limit(band, NPD, limit_bar)
        early, median, late = np.where(np.isfinite(days), days, np.nan)
        yield {
            "train": stage.train,
            "stage": stage.number,
            "limit_name": grade,
            "limit_bar": limit_bar,
            "days_p05": early,
            "days_p50": median,
            "days_p95": late,
            "npd_bar": now_bar,
            "probability": max((futures.strain(futures.untouched, grade)[0] > 1).mean(), is_past),
            "horizon_days": horizon.days,
            "basis": basis,
            "as_of": pd.Timestamp(horizon.day(-1)),
        }
