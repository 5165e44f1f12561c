"""The fitted twin as the rows of its tables. `load` reads them back."""

from collections import defaultdict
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
from twin.stats.columns import Columns, stacked
from twin.stats.estimate import Estimate
from twin.stats.smoothing import change_points, smoothed
from twin.stats.weibull import Weibull

Blocks = dict[str, list[Columns]]  # by table


def of_fits(fits: Sequence[tuple[Fit, Sequence[History]]]) -> dict[str, pd.DataFrame]:
    tables: Blocks = defaultdict(list)
    for fit, histories in fits:
        owners = [({"feed_water": fit.plant.feed_water}, _of_feed(fit.plant.feed))]
        for history in sorted(histories, key=lambda each: each.record.name):
            owners.append(({"train": history.record.name}, _of_train(fit, history)))
        for label, own in owners:
            for table, blocks in own.items():
                tables[table] += [{"stage": fit.plant.stage, **label, **each} for each in blocks]
    return {table: stacked(blocks) for table, blocks in tables.items() if blocks}


def _of_train(fit: Fit, history: History) -> Blocks:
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
        "wear": train.wear.tolist(),
        "ages_days": train.ages_days.tolist(),
    }
    others = train.alternatives
    versions = vars(others) | {
        "version": np.arange(len(others.wear)),
        "wear": np.fromiter(others.wear, object),
    }
    changes: list[Columns] = [
        {"day": days[day], "kappa_before": before, "kappa_after": after}
        for day, before, after in change_points(replayed.kappa_feed)
    ]
    cleanings = {f"delta_{kind}": each for kind, each in fit.cleanings[name].items()}
    return {
        "twin_daily": [daily],
        "element_wear": [wear],
        "twin_parameters": _estimates(train.parameters),
        "twin_fit": [state],
        "twin_alternatives": [versions],
        "element_weights": _weights(history, replayed.wear),
        "change_points": changes,
        **_distributions(
            {quantity: each.spread for quantity, each in cleanings.items()},
            {quantity: each.samples for quantity, each in cleanings.items()},
        ),
    }


def _of_feed(feed: FittedFeed) -> Blocks:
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
        "feed_water": [daily],
        "feed_parameters": _estimates(feed.parameters),
        "blooms": list(map(asdict, feed.blooms)),
        **{
            table: [{**each, "train": WHOLE_PLANT} for each in own]
            for table, own in distributions.items()
        },
    }


def _deltas(history: History) -> Array:
    deltas = np.full(len(history.npd_bar), np.nan)
    for day, effect in history.replayed:
        if effect.event.acts_as_cleaning and day < len(deltas):
            left = (1 - np.nan_to_num(deltas[day])) * (1 - effect.applied_delta)
            deltas[day] = 1 - left
    return deltas


def _weights(history: History, wear: Array) -> list[Columns]:
    blocks: list[Columns] = []
    for day, weighing in weighed_days(history):
        sockets = np.flatnonzero(np.isfinite(weighing.weight_kg))
        kg, modelled = weighing.weight_kg[sockets], wear[day - 1, sockets]
        fitted = np.full(len(kg), np.nan)
        if len(kg) > 2 and np.ptp(modelled) > 1e-6:
            fitted = np.polyval(np.polyfit(modelled, kg, 1), modelled)
        weights = {"weight_kg": kg, "wear": modelled, "fitted_weight_kg": fitted}
        blocks.append({"day": weighing.day, "socket": sockets + 1, **weights})
    return blocks


def _distributions(weibulls: Mapping[str, Weibull], samples: Mapping[str, Array]) -> Blocks:
    return {
        "distributions": [
            {"quantity": name, **asdict(weibull), "samples": len(samples[name])}
            for name, weibull in weibulls.items()
        ],
        "distribution_samples": [
            {"quantity": name, "value": np.array(values)} for name, values in samples.items()
        ],
    }


def _estimates(estimates: Mapping[str, Estimate]) -> list[Columns]:
    return [{"parameter": name, **vars(each)} for name, each in estimates.items()]


def _days(first: date, count: int) -> np.ndarray:
    return np.datetime64(first, "s") + np.arange(count).astype("m8[D]")
