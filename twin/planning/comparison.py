"""Run several policies through one ensemble, keeping only bands and risks."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pandas as pd

from twin.membranes.forecast.ensemble import Ensemble
from twin.membranes.fouling.kernel import Run
from twin.planning import risk
from twin.planning.ages import ages_on
from twin.planning.projection import Futures, PlannedTrain, band, quantiles, threads
from twin.planning.schedule import OPENINGS, Horizon, Schedule, Task

SOCKET_STEP_DAYS = 30
Columns = dict[str, Any]


def compare(
    ensemble: Ensemble,
    trains: Sequence[PlannedTrain],
    schedules: Mapping[str, Schedule],
    horizon: Horizon,
    limits_bar: Mapping[str, float],
    *,
    bands: bool = True,
) -> dict[str, pd.DataFrame]:
    """Rows of `policy_risk` and, with `bands`, of `projections` and `socket_projections`.

    Risks are those of the true NPD. The band is that of the NPD as it will be measured.
    """
    socket_days = np.append(np.arange(0, ensemble.days - 1, SOCKET_STEP_DAYS), ensemble.days - 1)
    dates = np.datetime64(horizon.first_day, "s") + np.arange(ensemble.days).astype("m8[D]")

    def one_train(train: PlannedTrain) -> list[tuple[str, str, str, Columns]]:
        futures = Futures(ensemble.trains[train.name], horizon)
        noise_bar = futures.draw.noise_bar() if bands else 0
        blocks = []
        for policy, schedule in schedules.items():
            tasks = schedule[train.name]
            run = futures.run(tasks, socket_days if bands else ())
            tables = {"policy_risk": _risks(run, limits_bar)}
            if bands:
                tables["projections"] = {"day": dates, **band(run.npd_bar + noise_bar)}
                tables["socket_projections"] = {
                    "day": dates[socket_days].repeat(futures.sockets),
                    **_sockets(run, futures, train, tasks, socket_days),
                }
            blocks += [(table, policy, train.name, columns) for table, columns in tables.items()]
        return blocks

    with ThreadPoolExecutor(threads()) as pool:
        blocks = [block for each in pool.map(one_train, trains) for block in each]
    return {
        table: _stack([block[1:] for block in blocks if block[0] == table], ensemble.method)
        for table in dict.fromkeys(block[0] for block in blocks)
    }


def _risks(run: Run, limits_bar: Mapping[str, float]) -> Columns:
    limits = np.array(list(limits_bar.values()))
    chance = risk.probability(run.npd_bar, limits)
    low, high = risk.interval(chance, run.npd_bar.shape[1])
    return {
        "limit_name": list(limits_bar),
        "limit_bar": limits,
        "envelope_share": risk.envelope_share(run.npd_bar, limits),
        "probability": chance,
        "probability_low": low,
        "probability_high": high,
    }


def _sockets(
    run: Run, futures: Futures, train: PlannedTrain, tasks: Sequence[Task], days: np.ndarray
) -> Columns:
    low, median, high = quantiles(np.sort(run.socket_wear))
    bar_per_wear = futures.draw.clean_npd_bar * futures.draw.shares
    horizon, openings = futures.horizon, [task for task in tasks if task.action in OPENINGS]
    ages = [ages_on(horizon.day(day), train.ages_days, openings, horizon) for day in days.tolist()]
    return {
        "socket": np.tile(np.arange(futures.sockets) + 1, len(days)),
        "wear_p05": low.ravel(),
        "wear_p50": median.ravel(),
        "wear_p95": high.ravel(),
        "npd_bar": (run.socket_wear.mean(axis=2) * bar_per_wear).ravel(),
        "age_days": np.ravel(ages),
    }


def _stack(blocks: Sequence[tuple[str, str, Columns]], method: str) -> pd.DataFrame:
    policies, trains, parts = zip(*blocks, strict=True)
    lengths = [len(next(iter(part.values()))) for part in parts]
    labels = pd.DataFrame({"policy": policies, "method": method, "train": trains})
    frame = labels.iloc[np.arange(len(parts)).repeat(lengths)].reset_index(drop=True)
    for name in parts[0]:
        column = np.concatenate([part[name] for part in parts])
        # Single precision, rounded so that 1.3 is not shown as 1.2999999523.
        frame[name] = column.astype(float).round(5) if column.dtype == np.float32 else column
    return frame
