"""The open loop: a train's NPD from its parameters and its events alone, never corrected.

Unlike the replay it can be wrong, so its r-squared and RMSE say how well the model fits.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import ArrayLike

from twin.membranes.actions import OFF_SITE_CLEANING
from twin.membranes.events.record import Event
from twin.membranes.feed_water.fitted import FittedFeed
from twin.membranes.feed_water.severity import regime_kappa
from twin.membranes.fit.fitted import TrainFit
from twin.membranes.fouling import kernel, vessel
from twin.membranes.fouling.history import History
from twin.membranes.layout import parse_layout
from twin.stats.arrays import Array

LEAST_DAYS_TO_SCORE = 14


@dataclass(frozen=True, eq=False)
class OpenLoopRun:
    """By day. The scores are NaN if there are too few readings, or no variation to explain."""

    npd_bar: Array
    kappa: Array
    r_squared: float
    rmse_bar: float


@dataclass(frozen=True, eq=False)
class OpenLoop:
    """One train's history, by day from `first_day`. Each event comes with its delta."""

    first_day: date
    observed_bar: Array
    first_npd_bar: float
    standby: np.ndarray
    events: Sequence[tuple[Event, float]]
    elements: int
    recovery: float
    parameters: Mapping[str, float]
    feed: FittedFeed

    def run(self, **changed: float | None) -> OpenLoopRun:
        """Run it as fitted, or with another alpha, gamma, beta, kappa_low or kappa_high."""
        if unknown := set(changed) - set(self.parameters):
            raise ValueError(f"the twin has no parameter {', '.join(sorted(unknown))}")
        given = {**self.parameters, **{k: v for k, v in changed.items() if v is not None}}
        alpha, gamma, clean = given["alpha"], given["gamma"], given["clean_npd_bar"]
        days = len(self.observed_bar)
        kappa = regime_kappa(self.feed, given["beta"], given["kappa_low"], given["kappa_high"])
        kappa = kappa[-days:]
        shares = vessel.socket_shares(self.recovery, self.elements)
        wear, _ = vessel.grow_to(
            np.ones(self.elements),
            self.first_npd_bar / clean,
            shares,
            alpha,
            gamma,
            self.recovery,
            4,
        )
        later = [(event, delta) for event, delta in self.events if event.day > self.first_day]
        work, modes = schedule(later, self.first_day, days, self.elements)
        modes[np.isfinite(self.observed_bar)] = kernel.RUNNING
        modes[self.standby & (modes == kernel.RUNNING)] = kernel.STANDBY
        modes[0] = kernel.PRESERVED
        vessels = kernel.Vessels(wear, alpha, gamma, clean, self.recovery, shares)
        npd = kernel.project(vessels, kappa[:, None], work, modes=modes).npd_bar[:, 0].astype(float)

        read = np.isfinite(self.observed_bar)
        if read.sum() < LEAST_DAYS_TO_SCORE:
            return OpenLoopRun(npd, kappa, np.nan, np.nan)
        error = float(np.mean((npd[read] - self.observed_bar[read]) ** 2))
        variance = float(self.observed_bar[read].var())
        return OpenLoopRun(
            npd, kappa, 1 - error / variance if variance > 1e-12 else np.nan, error**0.5
        )


def open_loop(history: History, fit: TrainFit, feed: FittedFeed) -> OpenLoop:
    clean = history.clean_npd.value
    return OpenLoop(
        first_day=history.record.first_day,
        observed_bar=history.npd_bar,
        first_npd_bar=clean if history.starts_new else max(history.level(0).value, clean),
        standby=history.record.hours_running == 0,
        events=[(effect.event, effect.applied_delta) for effect in history.effects],
        elements=fit.elements,
        recovery=fit.recovery,
        parameters={name: estimate.value for name, estimate in fit.parameters.items()},
        feed=feed,
    )


def schedule(
    events: Sequence[tuple[Event, ArrayLike]], start: date, days: int, elements: int
) -> tuple[list[kernel.VesselWork], np.ndarray]:
    """Events, each with its delta, as the kernel's work and modes for `days` from `start`."""
    work = []
    modes = np.full(days, kernel.RUNNING, np.int8)
    for event, delta in events:
        day, last = (event.day - start).days, (event.ended - start).days
        modes[max(day, 0) : max(last + 1, 0)] = kernel.PRESERVED
        if event.acts_as_cleaning:
            work.append(kernel.cleaning(day, delta))
        elif event.layout:
            work.append(kernel.permutation(day, parse_layout(event.layout, elements)))
        elif event.replaces:
            work.append(kernel.permutation(day, (None,) * elements))
        elif event.action == OFF_SITE_CLEANING.name:
            work.append(kernel.c3(day, elements))
    return work, modes
