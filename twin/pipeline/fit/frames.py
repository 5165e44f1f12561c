"""The fitted twin as the rows of its tables. `load` reads them back."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from datetime import date

import numpy as np
import pandas as pd

from twin.membranes.feed_water.fitted import FittedFeed
from twin.membranes.feed_water.severity import feed_samples, seen_whole
from twin.membranes.fit.calibration import weighed_days
from twin.membranes.fit.open_loop import open_loop
from twin.membranes.fit.plant import Fit
from twin.membranes.fouling.history import History
from twin.membranes.fouling.replay import ages_days
from twin.pipeline.job import WHOLE_PLANT
from twin.stats.arrays import Array
from twin.stats.estimate import Estimate
from twin.stats.smoothing import change_points, smoothed
from twin.stats.weibull import Weibull

Frames = dict[str, pd.DataFrame]


def of_fits(fits: Sequence[tuple[Fit, Sequence[History]]]) -> Frames:
    parts: dict[str, list[pd.DataFrame]] = {}
    for fit, histories in fits:
        stage, feed_water = fit.plant.stage, fit.plant.feed_water
        for history in histories:
            for table, rows in _of_train(fit, history).items():
                parts.setdefault(table, []).append(
                    rows.assign(train=history.record.name, stage=stage)
                )
        for table, rows in _of_feed(fit.plant.feed).items():
            parts.setdefault(table, []).append(rows.assign(stage=stage, feed_water=feed_water))
    filled = {table: [rows for rows in each if len(rows)] for table, each in parts.items()}
    return {table: pd.concat(each, ignore_index=True) for table, each in filled.items() if each}


def _of_train(fit: Fit, history: History) -> Frames:
    name = history.record.name
    train, replayed = fit.plant.trains[name], fit.replays[name]
    days = _days(history.record.first_day, len(history.npd_bar))
    trace = open_loop(history, train, fit.plant.feed).run()
    daily = {
        "day": days,
        "npd_model_bar": replayed.socket_npd_bar.sum(axis=1),
        "kappa": replayed.kappa,
        "kappa_smooth": smoothed(replayed.kappa_feed),
        "kappa_feed": replayed.kappa_feed,
        "kappa_regime": trace.kappa,
        "npd_open_loop_bar": trace.npd_bar,
        "npd_used_bar": history.npd_bar,
        "delta_replayed": _deltas(history),
    }
    wear = {
        "day": days.repeat(train.elements),
        "socket": np.tile(np.arange(1, train.elements + 1), len(days)),
        "wear": replayed.wear.ravel(),
        "npd_bar": replayed.socket_npd_bar.ravel(),
        "age_days": ages_days(history).ravel().astype(int),
    }
    state = {
        "day": days[-1],
        "feed_water": fit.plant.feed_water,
        "r_squared": trace.r_squared,
        "rmse_bar": trace.rmse_bar,
        "npd_bar": train.npd_bar,
        "npd_sd_bar": train.level_sd_bar,
        "recovery": train.recovery,
        "noise_bar": train.noise_bar,
        "noise_memory": train.noise_memory,
        "wander": train.wander,
        "recent_surplus": train.recent_surplus,
        "ages_are_lower_bounds": train.ages_are_lower_bounds,
        "wear": train.wear,
        "ages_days": train.ages_days,
    }
    versions = asdict(train.alternatives) | {"wear": list(train.alternatives.wear)}
    changes = [(days[day], *kappas) for day, *kappas in change_points(replayed.kappa_feed)]
    cleanings = {f"delta_{kind}": each for kind, each in fit.cleanings[name].items()}
    return {
        "twin_daily": pd.DataFrame(daily),
        "element_wear": pd.DataFrame(wear),
        "twin_parameters": _estimates(train.parameters),
        "twin_fit": pd.DataFrame([state]),
        "twin_alternatives": pd.DataFrame(versions).reset_index(names="version"),
        "element_weights": _weights(history, replayed.wear),
        "change_points": pd.DataFrame(changes, columns=["day", "kappa_before", "kappa_after"]),
        **_distributions(
            {quantity: each.spread for quantity, each in cleanings.items()},
            {quantity: each.samples for quantity, each in cleanings.items()},
        ),
    }


def _of_feed(feed: FittedFeed) -> Frames:
    daily = {
        "day": _days(feed.first_day, len(feed.kappa)),
        "kappa": feed.kappa,
        "kappa_smooth": feed.smooth,
        "kappa_regime": feed.regime,
    }
    quiet = feed.kappa - feed.regime + feed.parameters["kappa_low"].value
    samples = feed_samples(quiet, seen_whole(feed.blooms, feed.first_day))
    distributions = _distributions(feed.weibulls, samples)
    return {
        "feed_water": pd.DataFrame(daily),
        "feed_parameters": _estimates(feed.parameters),
        "blooms": pd.DataFrame(map(asdict, feed.blooms)),
        **{table: rows.assign(train=WHOLE_PLANT) for table, rows in distributions.items()},
    }


def _deltas(history: History) -> Array:
    deltas = np.full(len(history.npd_bar), np.nan)
    for day, effect in history.replayed:
        if effect.event.acts_as_cleaning and day < len(deltas):
            left = (1 - np.nan_to_num(deltas[day])) * (1 - effect.applied_delta)
            deltas[day] = 1 - left
    return deltas


def _weights(history: History, wear: Array) -> pd.DataFrame:
    rows = []
    for day, weighing in weighed_days(history):
        sockets = np.flatnonzero(np.isfinite(weighing.weight_kg))
        kg, modelled = weighing.weight_kg[sockets], wear[day - 1, sockets]
        fitted = np.full(len(kg), np.nan)
        if len(kg) > 2 and np.ptp(modelled) > 1e-6:
            fitted = np.polyval(np.polyfit(modelled, kg, 1), modelled)
        rows += [
            (weighing.day, *each) for each in zip(sockets + 1, kg, modelled, fitted, strict=True)
        ]
    return pd.DataFrame(rows, columns=["day", "socket", "weight_kg", "wear", "fitted_weight_kg"])


def _distributions(weibulls: Mapping[str, Weibull], samples: Mapping[str, Array]) -> Frames:
    return {
        "distributions": pd.DataFrame(
            {"quantity": name, **asdict(weibull), "samples": len(samples[name])}
            for name, weibull in weibulls.items()
        ),
        "distribution_samples": pd.DataFrame(
            {"quantity": name, "value": value} for name in samples for value in samples[name]
        ),
    }


def _estimates(estimates: Mapping[str, Estimate]) -> pd.DataFrame:
    return pd.DataFrame({"parameter": name, **asdict(each)} for name, each in estimates.items())


def _days(first: date, count: int) -> pd.DatetimeIndex:
    return pd.date_range(first, periods=count)
