"""Rebuild the fitted twin from its tables, in the store or in the warehouse alike."""

from collections.abc import Callable
from datetime import date

import numpy as np
import pandas as pd

from twin.errors import UserError
from twin.membranes.actions import CLEANINGS
from twin.membranes.feed_water.fitted import Bloom, FeedWater
from twin.membranes.fit.fitted import Alternatives, FittedPlant, TrainFit
from twin.membranes.fit.open_loop import OpenLoop
from twin.pipeline.fit.records import stored_events
from twin.pipeline.job import WHOLE_PLANT
from twin.stats.estimate import Estimate
from twin.stats.weibull import Weibull

Read = Callable[[str], pd.DataFrame]


def load_fitted(read: Read) -> FittedPlant | None:
    """`read` gives a table by its name. None if no train has a twin."""
    states = read("twin_fit").sort_values("train")
    if states.empty:
        return None
    parameters, versions = read("twin_parameters"), read("twin_alternatives")
    distributions = read("distributions")
    trains = {}
    for state in states.itertuples():
        name = state.train
        own = _of(versions, name).sort_values("version")
        weibulls = _weibulls(distributions, name)
        trains[name] = TrainFit(
            name=name,
            recovery=state.recovery,
            wear=np.array(state.wear, dtype=float),
            ages_days=np.array(state.ages_days, dtype=float),
            ages_are_lower_bounds=bool(state.ages_are_lower_bounds),
            parameters=_estimates(_of(parameters, name)),
            deltas={kind: weibulls[f"delta_{kind}"] for kind in CLEANINGS},
            alternatives=Alternatives(
                own["alpha"].to_numpy(),
                own["gamma"].to_numpy(),
                own["severity"].to_numpy(),
                np.array(own["wear"].tolist(), dtype=float),
            ),
            level_sd_bar=state.npd_sd_bar,
            noise_bar=state.noise_bar,
            noise_memory=state.noise_memory,
            wander=state.wander,
            recent_surplus=state.recent_surplus,
        )
    return FittedPlant(trains, _feed(read, read("twin_daily"), distributions))


def load_open_loop(read: Read, train: str) -> OpenLoop:
    """One train's open loop, to run with other parameters."""
    every = read("twin_daily")
    daily = _of(every, train).sort_values("day")
    if daily.empty:
        raise UserError(f"{train} has no twin yet. It needs NPD readings and a refresh.")
    state = _of(read("twin_fit"), train).iloc[0]
    hours = _of(read("train_daily"), train).set_index("day")["hours_running"]
    events = _of(read("maintenance_events"), train)
    events = events.sort_values(["day", "delta_replayed"], na_position="first")
    return OpenLoop(
        first_day=_date(daily["day"].iloc[0]),
        observed_bar=daily["npd_used_bar"].to_numpy(dtype=float),
        first_npd_bar=float(daily["npd_model_bar"].iloc[0]),
        standby=hours.reindex(daily["day"]).to_numpy(dtype=float) == 0,
        events=list(zip(stored_events(events), events["delta_replayed"].fillna(0), strict=True)),
        elements=len(state["wear"]),
        recovery=float(state["recovery"]),
        parameters=dict(_of(read("twin_parameters"), train)[["parameter", "value"]].to_numpy()),
        feed=_feed(read, every, read("distributions")),
    )


def _feed(read: Read, twin_daily: pd.DataFrame, distributions: pd.DataFrame) -> FeedWater:
    daily = read("feed_water").sort_values("day")
    by_train = twin_daily.pivot(index="train", columns="day", values="kappa_feed")
    blooms = read("blooms").sort_values("started").itertuples()
    return FeedWater(
        first_day=_date(daily["day"].iloc[0]),
        kappa=daily["kappa"].to_numpy(dtype=float),
        smooth=daily["kappa_smooth"].to_numpy(dtype=float),
        regime=daily["kappa_regime"].to_numpy(dtype=float),
        by_train=by_train.reindex(columns=daily["day"]).to_numpy(dtype=float),
        blooms=tuple(Bloom(_date(b.started), _date(b.ended), b.kappa, b.origin) for b in blooms),
        parameters=_estimates(read("feed_parameters")),
        weibulls=_weibulls(distributions, WHOLE_PLANT),
    )


def _of(table: pd.DataFrame, train: str) -> pd.DataFrame:
    return table[table["train"] == train]


def _estimates(rows: pd.DataFrame) -> dict[str, Estimate]:
    return {
        r.parameter: Estimate(r.value, r.low, r.high, r.basis, r.rests_on)
        for r in rows.itertuples()
    }


def _weibulls(distributions: pd.DataFrame, train: str) -> dict[str, Weibull]:
    rows = _of(distributions, train)[["quantity", "scale", "shape"]].to_numpy()
    return {quantity: Weibull(scale, shape) for quantity, scale, shape in rows}


def _date(day: pd.Timestamp) -> date:
    return pd.Timestamp(day).date()
