"""Choose among recoveries and pHs: the cheapest that the limits and the evidence allow."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.stats.arrays import Array

STEP = 0.005  # of recovery: operators set no finer
TRIAL, LEAST_TRIAL = 0.03, 0.0175  # a smaller step up would teach nothing
NEAR_THE_EDGE = 0.0125  # a trial is advised only to a train that already runs at the record's end
BRIEF_DAYS = 20
FURTHEST = 0.12  # from today's recovery
LEAST_SAVING = 0.005  # of the cost: less is not worth an operator's change
FLAT = 0.003  # of the cost: savings this near are taken as equal
PH_STEPS = np.arange(-5, 4) / 10  # a trial of less acid is kept smaller than one of more
PH_RANGE = (6.0, 8.5)  # lower, carbon dioxide sours the permeate; higher, acid has no say
THE_RECORD, UNCERTAINTY, COST = "the record", "uncertainty", "cost"


def recoveries_on_record(recovery: Array, days: Array) -> tuple[float, float]:
    """The lowest and the highest, from stretches of so many days, but for brief visits."""
    by_day = np.sort(recovery.repeat(days.astype(int)))
    brief = min(BRIEF_DAYS, (len(by_day) - 1) // 2)
    return float(by_day[brief]), float(by_day[-1 - brief])


def recoveries_about(current: float, on_record: tuple[float, float]) -> Array:
    """Today's, and half points from somewhat under the record to somewhat over it."""
    reach = TRIAL + 2 * STEP
    low = max(min(current, on_record[0]) - reach, current - FURTHEST, 0.1)
    high = min(max(current, on_record[1]) + reach, current + FURTHEST, 0.97)
    steps = np.arange(np.ceil(low / STEP), np.floor(high / STEP) + 1) * STEP
    return np.sort(np.append(steps[abs(steps - current) > 0.6 * STEP].round(3), current))


class Room(NamedTuple):
    """What the chemistry allows. Arrays are by feed pH, of which `now` is today's position."""

    feed_ph: Array
    now: int
    minerals: NDArray[np.str_]  # the one that sets the highest recovery, or ""
    max_recovery: Array
    acid_per_m3: Array  # the cost of the acid, less today's
    allows_trial: bool  # whether the analysis can judge the common scales


NO_ROOM = Room(np.array([np.nan]), 0, np.array([""]), np.ones(1), np.zeros(1), False)


class Pick(NamedTuple):
    """Positions among the pHs and the recoveries."""

    ph: int
    recovery: int


@dataclass(frozen=True)
class SetPointOptions:
    """`cost` is shaped (recoveries, draws). `beyond` marks the recoveries that pass a design limit,
    by its name. `is_scaling` is whether the last stage has been diagnosed with scale of late."""

    recovery: Array
    current: float
    cost: Array
    feed_m3: Array
    on_record: tuple[float, float]
    beyond: Mapping[str, NDArray[np.bool_]]
    room: Room = NO_ROOM
    is_scaling: bool = False

    @cached_property
    def today(self) -> Pick:
        return Pick(self.room.now, int(abs(self.recovery - self.current).argmin()))

    @cached_property
    def saving(self) -> Array:
        """Shaped (pHs, recoveries, draws)."""
        acid = self.room.acid_per_m3[:, None] * self.feed_m3
        return np.asarray(self.cost[self.today.recovery] - self.cost - acid[..., None])

    @cached_property
    def is_on_record(self) -> NDArray[np.bool_]:
        low, high = min(self.on_record[0], self.current), max(self.on_record[1], self.current)
        return (self.recovery >= low - STEP / 2) & (self.recovery <= high + STEP / 2)

    @property
    def is_past_limit(self) -> bool:
        return bool(self.current > self.room.max_recovery[self.room.now] + STEP / 2)

    @cached_property
    def limit(self) -> NDArray[np.str_]:
        """The mineral or design limit that rules each out, or "". Shaped (pHs, recoveries)."""
        found = np.where(
            self.recovery > self.room.max_recovery[:, None], self.room.minerals[:, None], ""
        )
        for name, marks in self.beyond.items():
            found = np.where(marks & (found == ""), name, found)
        return found

    @cached_property
    def has_evidence(self) -> NDArray[np.bool_]:
        """On record, or a trial's step beyond its end."""
        known = self.recovery[self.is_on_record]
        low, high = known[0], known[-1]
        up = self.room.allows_trial and high - self.current <= NEAR_THE_EDGE
        down = self.room.minerals[0] != "" and (
            self.current - low <= NEAR_THE_EDGE or self.room.max_recovery[self.room.now] < low
        )
        reach = TRIAL + STEP / 4
        return (self.recovery >= low - down * reach) & (self.recovery <= high + up * reach)

    def best(self) -> Pick:
        """The greatest saving that is clear; else today's. A train that scales past a limit is
        brought inside it, or a trial's step nearer, whatever that saves."""
        mean = np.nan_to_num(self.saving.mean(axis=-1), nan=-np.inf)
        allowed = (self.limit == "") & self.has_evidence
        if self.is_past_limit and not allowed.any():
            runs = self.has_evidence & ~np.any([*self.beyond.values(), self.recovery < 0], axis=0)
            allowed[self.room.now, runs.argmax()] = runs.any()
        is_short = (self.recovery > self.current) & (self.recovery < self.current + LEAST_TRIAL)
        allowed &= self.is_on_record | ~is_short
        worth = mean > LEAST_SAVING * self.cost[self.today.recovery].mean()
        clear = allowed & worth & (np.quantile(self.saving, 0.05, axis=-1) > 0)
        if not clear.any() and self.is_past_limit and self.is_scaling:
            # The record cannot price this, so the step is no larger than the limit asks.
            clear = allowed & (self.recovery >= self._highest(allowed)[:, None])
        if not clear.any():
            return self.today
        # Near its least the cost is flat, and the lower recovery has the fewer surprises.
        clear &= mean >= mean[clear].max() - FLAT * self.cost[self.today.recovery].mean()
        recovery = clear.any(axis=0).argmax()
        steps = abs(np.arange(len(clear)) - self.room.now)
        return Pick(int(np.where(clear[:, recovery], steps, np.inf).argmin()), int(recovery))

    def _highest(self, allowed: NDArray[np.bool_]) -> Array:
        return np.where(allowed & (self.recovery <= self.current), self.recovery, 0).max(axis=1)

    def limited_by(self, pick: Pick) -> str:
        """What keeps the recovery from going further the way that would pay."""
        mean, i = self.saving[pick.ph].mean(axis=-1), pick.recovery
        above, below = min(i + 1, len(mean) - 1), max(i - 1, 0)
        if self.limit[pick.ph, i] or (self.is_past_limit and self.limit[pick.ph, above]):
            return str(self.limit[pick.ph, i] or self.limit[pick.ph, above])
        if pick == self.today and not self.is_on_record[above] and mean[above] > mean[i]:
            barred = self.limit[pick.ph, i:][self.recovery[i:] < self.current + LEAST_TRIAL + STEP]
            if (barred != "").any():
                return str(barred[barred != ""][0])
        flat = FLAT * self.cost[self.today.recovery].mean()
        for step, further in ((above, mean[i:]), (below, mean[: i + 1])):
            if mean[step] > mean[i] and further.max() > mean[i] + flat:
                stop = str(self.limit[pick.ph, step])
                return stop or (THE_RECORD if not self.has_evidence[step] else UNCERTAINTY)
        return COST
