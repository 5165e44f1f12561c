"""A train's hours: when it ran, which readings are suspect, and the sound readings that remain."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from twin.membranes.normalise.days import DayGroups
from twin.membranes.normalise.hydraulics import FLOWS, IDLE_RECOVERY, hydraulics, is_idle
from twin.membranes.normalise.recycle import at_the_membranes
from twin.membranes.normalise.tds import as_conductivities
from twin.pipeline.feeds import feeds, local_days
from twin.pipeline.job import Job
from twin.pipeline.normalise.design import design_of
from twin.pipeline.normalise.flushes import in_service
from twin.pipeline.signals import Hours, read_hours, running_share, share_above, state_shares
from twin.plant import Signal, Train
from twin.stats import sensors
from twin.stats.arrays import Array

READY_FIGURES = ("npd", "recovery")  # worked out elsewhere, so they may rightly stay constant
# Below these, a share of the reading is too small a change to call a spike.
LEAST_SPIKE_SCALE = {
    "temperature": 20.0,
    "permeate_pressure": 4.0,
    "permeate_conductivity": 20.0,
    "permeate_tds": 12.0,
}
VENTED_BAR = 0.3  # a permeate at less may really read 0
FAULTS = ("stuck", "out_of_range", "spiking")


@dataclass(frozen=True)
class SignalCheck:
    """A signal by hour. Only the hours in which the train `ran` are checked for `faults`."""

    values: Array
    ran: np.ndarray
    faults: dict[str, np.ndarray]

    @property
    def suspect(self) -> np.ndarray:
        return np.any([np.zeros_like(self.ran), *self.faults.values()], axis=0)

    def with_fault(self, kind: str, marks: np.ndarray) -> "SignalCheck":
        return replace(self, faults=self.faults | {kind: self.faults.get(kind, False) | marks})

    def by_day(self, days: DayGroups) -> dict[str, Array]:
        """The columns of signal_daily."""
        read, suspect = np.isfinite(self.values), self.suspect
        marks = {"read": read, "checked": read & self.ran}
        marks |= {kind: self.faults.get(kind, np.zeros_like(read)) for kind in FAULTS}
        return {f"hours_{name}": days.count(marked) for name, marked in marks.items()} | {
            "suspect_value": days.last(np.where(suspect, self.values, np.nan)),
            "suspect_at_end": days.last(np.where(marks["checked"], suspect, np.nan)),
        }


@dataclass(frozen=True)
class TrainHours:
    days: DayGroups
    ran: np.ndarray  # in service, and not on a day that `exclude` leaves out
    totals: dict[str, Array]  # what adds up over a day: hours in each state, and permeate
    sound: dict[str, Array]  # by signal; NaN unless the train ran and the reading is believed
    checks: dict[str, SignalCheck]


def step_hours(job: Job, tags: list[str]) -> int:
    """The time between readings of the slowest source that holds any of these tags."""
    return max((feed.step_hours for feed in feeds(job, tags)), default=1)


def stuck_after_hours(job: Job, tags: list[str]) -> int:
    """A source that logs seldom must repeat itself as many times as an hourly one."""
    return job.plant.sensors.stuck_hours * step_hours(job, tags)


def train_hours(job: Job, train: Train, edges: np.ndarray) -> TrainHours:
    days = DayGroups(local_days(job, edges[:-1]))
    raw = read_hours(job, train.measured, edges)
    design = replace(design_of(job.plant, train), flow_imbalance_share=np.inf)
    with np.errstate(all="ignore"):
        meters = {name: hours.mean for name, hours in raw.items()}
        design, meters = as_conductivities(design, meters)
        means = hydraulics(design, at_the_membranes(design, meters)).values
    running = running_share(job, train, edges)
    if running is None:
        running = _running_by_readings(raw, means)
    raw, running, ran = in_service(job, train, edges, days, raw, running)
    ran = ran & ~_excluded(train, days.days)[days.of_row]

    totals = {"hours_running": running}
    if "permeate_flow" in means:
        totals["permeate_m3"] = np.where(running == 0, 0, np.maximum(means["permeate_flow"], 0))
    checks = _checks(job, train, raw, ran, days)
    sound = {name: np.where(ran & ~c.suspect, c.values, np.nan) for name, c in checks.items()}
    if state := train.signals.state:
        shares = state_shares(job, state, edges)
        known = np.sum(list(shares.values()), axis=0) > 0
        totals["hours_cleaning"] = np.where(known, shares["cleaning"], np.nan)
        totals["hours_failed"] = np.where(known, shares["failed"], np.nan)
        checks["state"] = SignalCheck(np.where(known, 0.0, np.nan), known, {})
    return TrainHours(days, ran, totals, sound, checks)


def _excluded(train: Train, days: pd.DatetimeIndex) -> np.ndarray:
    marks = np.zeros(len(days), dtype=bool)
    for period in train.exclude:
        ends = (pd.Timestamp(day) if day else None for day in (period.first, period.last))
        marks[days.slice_indexer(*ends)] = True
    return marks


def _running_by_readings(raw: dict[str, Hours], means: dict[str, Array]) -> np.ndarray:
    """With no state and no threshold: a train runs while it has a pressure drop and makes water."""
    if "npd" in raw:
        return share_above(raw["npd"], 0)
    flows = [name for name in FLOWS if name in raw] or [n for n in raw if n.endswith(FLOWS)]
    shares = [share_above(raw[flow], IDLE_RECOVERY * raw[flow].high.clip(0)) for flow in flows]
    return np.where(is_idle(means), 0, np.fmin.reduce(shares))


def _checks(
    job: Job, train: Train, raw: dict[str, Hours], ran: np.ndarray, days: DayGroups
) -> dict[str, SignalCheck]:
    share, signals = job.plant.sensors.spike_share, train.measured
    stopped = np.any([h.low <= 0 for n, h in raw.items() if n.endswith(FLOWS)], axis=0)
    outside = {
        name: ran & (h.outside(signals[name].valid_range) | _blank(name, signals[name], h, stopped))
        for name, h in raw.items()
    }
    usable = {name: np.where(ran & ~outside[name], h.mean, np.nan) for name, h in raw.items()}
    jumps = {
        name: sensors.spiking(values, share, _least_spike_scale(name), days.of_row)
        for name, values in usable.items()
    }
    alone = np.sum(list(jumps.values()), axis=0) == 1  # a real upset moves several signals

    checks = {}
    for name, hours in raw.items():
        faults = {"out_of_range": outside[name], "spiking": jumps[name] & alone}
        if name not in READY_FIGURES and not signals[name].may_be_constant:
            after = stuck_after_hours(job, list(signals[name].tags))
            faults["stuck"] = sensors.stuck(usable[name], after, hours.low == hours.high)
        furthest = np.where(hours.high > signals[name].valid_range[1], hours.high, hours.low)
        checks[name] = SignalCheck(np.where(outside[name], furthest, hours.mean), ran, faults)
    return checks


def _blank(name: str, signal: Signal, hours: Hours, stopped: np.ndarray) -> np.ndarray:
    """The hours with an exact zero, which logs store for no reading: no running train gives one.

    A zero in part of an hour is real if a flow `stopped` in it too. Setting `min` overrules this.
    """
    if name.endswith("recycle_flow") or signal.min is not None:
        return np.zeros(len(hours.low), dtype=bool)
    zero = signal.to_standard(0.0)
    blank = (hours.low == zero) & ((hours.high == zero) | ~stopped)
    if name.endswith("permeate_pressure"):
        last_read = pd.Series(hours.mean).mask(stopped | (hours.low == zero)).ffill()
        return blank & (last_read > VENTED_BAR).to_numpy()
    return blank


def _least_spike_scale(name: str) -> float:
    return next((scale for end, scale in LEAST_SPIKE_SCALE.items() if name.endswith(end)), 0.2)
