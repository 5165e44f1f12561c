"""Project a train's possible futures under dated work, and reduce them to bands."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from twin.membranes.fit.fitted import TrainFit
from twin.membranes.forecast.ensemble import TrainDraw
from twin.membranes.fouling import kernel
from twin.membranes.layout import parse_layout
from twin.planning.ages import Ages
from twin.planning.schedule import CLEANINGS, Horizon, Task

DRAWS_PER_YEAR = 26
MOST_THREADS = 8  # each holds one train's ensemble in memory
BAND = (0.05, 0.5, 0.95)


def threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MOST_THREADS)


@dataclass(frozen=True)
class PlannedTrain:
    """What costs and ages rest on. `ages_days` are those on the horizon's first day."""

    name: str
    vessels: int
    ages_days: Ages
    npd_bar: float = 0.0

    @classmethod
    def of(cls, fit: TrainFit, vessels: int) -> "PlannedTrain":
        return cls(fit.name, vessels, tuple(float(age) + 1 for age in fit.ages_days), fit.npd_bar)

    @property
    def elements(self) -> int:
        return self.vessels * len(self.ages_days)


class Futures:
    """One train's random draws over a horizon. Whatever work is planned meets the same ones.

    That holds for cleanings too: the second of the third year has the same luck in every policy.
    """

    def __init__(self, draw: TrainDraw, horizon: Horizon) -> None:
        self.draw, self.horizon = draw, horizon
        self.sockets = len(draw.shares)
        self.vessels = kernel.Vessels(
            draw.wear, draw.alpha, draw.gamma, draw.clean_npd_bar, draw.recovery, draw.shares
        )
        self.kappa = draw.kappa()
        count = horizon.years * DRAWS_PER_YEAR
        self._deltas = {kind: draw.deltas(kind, count).astype(np.float32) for kind in CLEANINGS}

    def work(self, tasks: Sequence[Task]) -> list[kernel.Work]:
        """Tasks, in date order and from whole years, as the kernel takes them."""
        work, cleaned = [], Counter[int]()
        for task in tasks:
            day = self.horizon.index(task.day)
            if task.action in CLEANINGS:
                year = self.horizon.year_of(task.day) - 1
                row = year * DRAWS_PER_YEAR + cleaned[year] % DRAWS_PER_YEAR
                work.append(kernel.cleaning(day, self._deltas[task.action][row]))
                cleaned[year] += 1
            elif task.layout is not None:
                work.append(kernel.permutation(day, parse_layout(task.layout, self.sockets)))
            elif task.action == "C3":
                work.append(kernel.c3(day, self.sockets))
        return work

    def run(self, tasks: Sequence[Task], socket_days: ArrayLike = ()) -> kernel.Run:
        modes = np.full(len(self.kappa), kernel.RUNNING)
        for task in tasks:
            day = self.horizon.index(task.day)
            modes[day : day + task.days] = kernel.PRESERVED
        return kernel.project(
            self.vessels, self.kappa, self.work(tasks), modes=modes, socket_days=socket_days
        )


def quantiles(ordered: NDArray, shares: Sequence[float] = BAND) -> list[NDArray]:
    """Quantiles along the last axis, which is already sorted. Sorting once beats `np.quantile`."""
    last = ordered.shape[-1] - 1
    found = []
    for share in shares:
        below, between = divmod(share * last, 1)
        low, high = ordered[..., int(below)], ordered[..., min(int(below) + 1, last)]
        found.append(low + between * (high - low))
    return found


def band(npd_bar: NDArray) -> dict[str, NDArray]:
    """The columns of `projections`, from an ensemble shaped (days, members)."""
    ordered = np.sort(npd_bar, axis=1)
    names = ("min_bar", "p05_bar", "p50_bar", "p95_bar", "max_bar")
    columns = dict(zip(names, quantiles(ordered, (0, *BAND, 1)), strict=True))
    return {"mean_bar": npd_bar.mean(axis=1), **columns}
