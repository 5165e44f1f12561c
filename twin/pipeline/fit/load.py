"""Rebuild the fitted twin from its tables, in the store or in the warehouse alike."""

from collections.abc import Callable, Mapping
from datetime import date

import numpy as np
import pandas as pd

from twin.errors import UserError
from twin.membranes.actions import CLEANINGS
from twin.membranes.events.assess import in_order
from twin.membranes.events.record import on_stage
from twin.membranes.feed_water.fitted import Bloom, FittedFeed
from twin.membranes.fit.fitted import Alternatives, FittedPlant, TrainFit
from twin.membranes.fit.open_loop import OpenLoop
from twin.pipeline.fit.records import stored_events
from twin.pipeline.job import WHOLE_PLANT
from twin.stats.estimate import Estimate
from twin.stats.weibull import Weibull

Read = Callable[[str], pd.DataFrame]
Tables = Mapping[str, pd.DataFrame]

OF_TRAINS = ("twin_fit", "twin_parameters", "twin_alternatives", "twin_daily")
OF_FEEDS = ("feed_water", "feed_parameters", "blooms", "distributions")


def load_twins(read: Read) -> list[FittedPlant]:
    """One for each stage and feed water, first stages first. `read` gives a table by its name."""
    tables = {name: _read(read, name) for name in (*OF_TRAINS, *OF_FEEDS)}
    twins = []
    for (stage, feed_water), states in tables["twin_fit"].groupby(["stage", "feed_water"]):
        own = {name: _of_feed(rows, stage, feed_water, states) for name, rows in tables.items()}
        twins.append(FittedPlant(_trains(own), _feed(own), int(stage), feed_water or None))
    return twins


def load_fitted(read: Read) -> FittedPlant | None:
    """The first of `load_twins`: all of a plant of one stage and one feed."""
    return next(iter(load_twins(read)), None)


def _trains(tables: Tables) -> dict[str, TrainFit]:
    parameters, versions, distributions = (
        dict(iter(tables[name].groupby("train")))
        for name in ("twin_parameters", "twin_alternatives", "distributions")
    )
    trains = {}
    for state in tables["twin_fit"].sort_values("train").itertuples():
        name = state.train
        own = versions[name].sort_values("version")
        weibulls = _weibulls(distributions[name])
        trains[name] = TrainFit(
            name=name,
            recovery=state.recovery,
            wear=np.array(state.wear, dtype=float),
            ages_days=np.array(state.ages_days, dtype=float),
            ages_are_lower_bounds=bool(state.ages_are_lower_bounds),
            parameters=_estimates(parameters[name]),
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
    return trains


def load_open_loop(read: Read, train: str, stage: int = 1) -> OpenLoop:
    """The open loop of one stage of a train, to run with other parameters."""
    states = _read(read, "twin_fit").query("stage == @stage")
    if train not in set(states["train"]):
        raise UserError(f"{train} has no twin yet. It needs NPD readings and a refresh.")
    state = _of(states, train).iloc[0]
    peers = states[states["feed_water"] == state["feed_water"]]
    tables = {
        name: _of_feed(_read(read, name), stage, state["feed_water"], peers)
        for name in ("twin_daily", "twin_parameters", *OF_FEEDS)
    }
    daily = _of(tables["twin_daily"], train).sort_values("day")
    hours = _of(read("train_daily"), train).set_index("day")["hours_running"]
    events = stored_events(_of(read("maintenance_events"), train))
    deltas = {_date(day): delta for day, delta in daily[["day", "delta_replayed"]].dropna().values}
    return OpenLoop(
        first_day=_date(daily["day"].iloc[0]),
        observed_bar=daily["npd_used_bar"].to_numpy(dtype=float),
        first_npd_bar=float(daily["npd_model_bar"].iloc[0]),
        standby=hours.reindex(daily["day"]).to_numpy(dtype=float) == 0,
        events=[
            (event, deltas.pop(event.day, 0) if event.acts_as_cleaning else 0)
            for event in sorted(on_stage(stage, len(state["wear"]), events), key=in_order)
        ],
        elements=len(state["wear"]),
        recovery=float(state["recovery"]),
        parameters=dict(_of(tables["twin_parameters"], train)[["parameter", "value"]].to_numpy()),
        feed=_feed(tables),
    )


def _read(read: Read, name: str) -> pd.DataFrame:
    """Rows that were stored before trains had stages are of a first stage."""
    rows = read(name)
    given = rows.reindex(columns=["stage", "feed_water"])
    return rows.assign(
        stage=given["stage"].fillna(1), feed_water=given["feed_water"].astype(object).fillna("")
    )


def _of_feed(rows: pd.DataFrame, stage: int, feed_water: str, states: pd.DataFrame) -> pd.DataFrame:
    """The rows of that feed itself, and of the trains in `states`."""
    own = rows["feed_water"] == feed_water
    if "train" in rows:
        own = rows["train"].isin(states["train"]) | (own & (rows["train"] == WHOLE_PLANT))
    return rows[own & (rows["stage"] == stage)]


def _feed(tables: Tables) -> FittedFeed:
    daily = tables["feed_water"].sort_values("day")
    by_train = tables["twin_daily"].pivot(index="train", columns="day", values="kappa_feed")
    blooms = tables["blooms"].sort_values("started").itertuples()
    return FittedFeed(
        first_day=_date(daily["day"].iloc[0]),
        kappa=daily["kappa"].to_numpy(dtype=float),
        smooth=daily["kappa_smooth"].to_numpy(dtype=float),
        regime=daily["kappa_regime"].to_numpy(dtype=float),
        by_train=by_train.reindex(columns=daily["day"]).to_numpy(dtype=float),
        blooms=tuple(Bloom(_date(b.started), _date(b.ended), b.kappa, b.origin) for b in blooms),
        parameters=_estimates(tables["feed_parameters"]),
        weibulls=_weibulls(_of(tables["distributions"], WHOLE_PLANT)),
    )


def _of(table: pd.DataFrame, train: str) -> pd.DataFrame:
    return table[table["train"] == train]


def _estimates(rows: pd.DataFrame) -> dict[str, Estimate]:
    return {
        r.parameter: Estimate(r.value, r.low, r.high, r.basis, r.rests_on)
        for r in rows.itertuples()
    }


def _weibulls(distributions: pd.DataFrame) -> dict[str, Weibull]:
    rows = distributions[["quantity", "scale", "shape"]].to_numpy()
    return {quantity: Weibull(scale, shape) for quantity, scale, shape in rows}


def _date(day: pd.Timestamp) -> date:
    return pd.Timestamp(day).date()
