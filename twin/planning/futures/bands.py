"""Reduce a stage's projected ensemble to the columns of its tables."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from twin.membranes.measures import NPD
from twin.planning.ages import after_task, older
from twin.planning.futures import risk
from twin.planning.futures.stage import Futures, StageOutcome, quantiles
from twin.planning.futures.terms import BAND
from twin.planning.schedule import Horizon, Task
from twin.planning.trains import GRADES
from twin.stats.columns import Columns

SOCKET_STEP_DAYS = 30
LEVEL_STEP_DAYS = 4


def band(npd_bar: NDArray) -> dict[str, NDArray]:
    """The columns of `projections`, from an ensemble shaped (days, members). Sorts it in place."""
    npd_bar.sort(axis=1)
    names = ("min_bar", "p05_bar", "p50_bar", "p95_bar", "max_bar")
    columns = dict(zip(names, quantiles(npd_bar, (0, *BAND, 1)), strict=True))
    return {"mean_bar": npd_bar.mean(axis=1), **columns}


def dates(horizon: Horizon, days: NDArray) -> NDArray:
    return np.datetime64(horizon.first_day, "s") + days.astype("m8[D]")


def socket_days(horizon: Horizon) -> NDArray:
    return np.append(np.arange(0, horizon.days - 1, SOCKET_STEP_DAYS), horizon.days - 1)


def npd_risks(futures: Futures, outcome: StageOutcome) -> Columns:
    limits = np.array(futures.stage.limits[NPD.name])
    chance = np.array([(futures.strain(outcome, grade)[0] > 1).mean() for grade in GRADES])
    low, high = risk.interval(chance, futures.members)
    return {
        "limit_name": np.array(GRADES),
        "limit_bar": limits,
        "envelope_share": risk.envelope_share(outcome.tallies.npd_bar, limits),
        "probability": chance,
        "probability_low": low,
        "probability_high": high,
    }


def sockets(futures: Futures, outcome: StageOutcome, tasks: Sequence[Task]) -> Columns:
    assert futures.draw
    horizon, wear = futures.horizon, outcome.tallies.socket_wear
    days, ages, since = socket_days(horizon), futures.stage.ages_days, 0
    by_day = np.add.outer(days, ages)
    for task in tasks:
        if task.kind.opens_vessels:
            day = horizon.index(task.day)
            ages, since = after_task(older(ages, day - since), task), day
            by_day[days >= day] = np.add.outer(days[days >= day] - day, ages)
    wear.sort()
    low, median, high = quantiles(wear)
    bar_per_wear = futures.draw.clean_npd_bar * futures.draw.shares
    return {
        "day": dates(horizon, days).repeat(len(ages)),
        "socket": np.tile(np.arange(len(ages)) + 1, len(days)),
        "wear_p05": low.ravel(),
        "wear_p50": median.ravel(),
        "wear_p95": high.ravel(),
        "npd_bar": (wear.mean(axis=2) * bar_per_wear).ravel(),
        "age_days": by_day.ravel(),
    }


def lumped_measures(futures: Futures, outcome: StageOutcome) -> Columns:
    """Each lumped measure's band in its own unit, every few days."""
    levels, days = outcome.tallies.levels, futures.horizon.days
    last_days = -(-np.arange(1, len(levels) + 1) * days // len(levels)) - 1
    values = [futures.as_read(n, levels[:, n], last_days) for n in range(1, len(futures.measures))]
    low, median, high = quantiles(np.sort(np.concatenate(values)))
    return {
        "measure": np.repeat([measure.name for measure in futures.lumped], len(levels)),
        "day": np.tile(dates(futures.horizon, last_days), len(values)),
        "p05": low,
        "p50": median,
        "p95": high,
    }
