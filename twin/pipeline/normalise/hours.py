"""A train's hours: when it ran, which readings are suspect, and the sound readings that remain."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from twin.pipeline.feeds import feeds, local_days
from twin.pipeline.job import Job
from twin.pipeline.signals import Hours, read_hours, running_share, share_above, state_shares
from twin.plant import Train
from twin.plant.signals import PressureDrop
from twin.stats import sensors

FLOWS = ("feed_flow", "permeate_flow", "concentrate_flow")
READY_FIGURES = ("npd", "recovery")  # worked out elsewhere, so they may rightly stay constant
IDLE_DP_BAR = 0.05
IDLE_RECOVERY = 0.05
# Below these, a share of the reading is too small a change to call a spike.
LEAST_SPIKE_SCALE = {"temperature": 20.0, "permeate_pressure": 4.0, "permeate_conductivity": 20.0}


@dataclass(frozen=True)
class TrainHours:
    days: pd.DatetimeIndex
    totals: pd.DataFrame  # what adds up over a day: hours in each state, and permeate
    sound: pd.DataFrame  # a column a signal; NaN unless the train ran and the reading is believed
    checks: dict[str, pd.DataFrame]  # for each signal: read, checked, each fault, and the value


def stuck_after_hours(job: Job, tags: list[str]) -> int:
    """A source that logs seldom must repeat itself as many times as an hourly one."""
    step_hours = max((feed.step_hours for feed in feeds(job, tags)), default=1)
    return job.plant.sensors.stuck_hours * step_hours


def train_hours(job: Job, train: Train, edges: np.ndarray) -> TrainHours:
    raw = read_hours(job, train.signals.measured, edges)
    means = _completed(pd.DataFrame({name: hours.mean for name, hours in raw.items()}))
    running = running_share(job, train, edges)
    if running is None:
        running = _running_by_readings(raw, means)

    totals = pd.DataFrame({"hours_running": running})
    if "permeate_flow" in means:
        totals["permeate_m3"] = means["permeate_flow"].clip(lower=0).where(running != 0, 0)
    checks = _checks(job, train, raw, running >= 1)
    if state := train.signals.state:
        shares = state_shares(job, state, edges)
        known = np.sum(list(shares.values()), axis=0) > 0
        totals["hours_cleaning"] = np.where(known, shares["cleaning"], np.nan)
        totals["hours_failed"] = np.where(known, shares["failed"], np.nan)
        checks["state"] = _check_table(np.where(known, 0.0, np.nan), known)

    sound = pd.DataFrame(
        {name: checks[name]["value"].mask(checks[name]["suspect"]) for name in raw}
    )
    if "flows" in checks:
        sound.loc[checks["flows"]["suspect"], list(FLOWS)] = np.nan
    sound = _completed(sound)
    if "dp" in sound and "dp" not in raw:
        outside = Hours(*[sound["dp"].to_numpy()] * 3).outside(PressureDrop.plausible)
        checks["dp"] = _check_table(sound["dp"].to_numpy(), running >= 1, out_of_range=outside)
        sound["dp"] = sound["dp"].mask(outside)
    return TrainHours(local_days(job, edges[:-1]), totals, sound, checks)


def _completed(signals: pd.DataFrame) -> pd.DataFrame:
    """Add the pressures and the flow that follow from the others."""
    s = signals.copy()
    if "dp" not in s and {"feed_pressure", "concentrate_pressure"} <= set(s):
        s["dp"] = s["feed_pressure"] - s["concentrate_pressure"]
    if "feed_pressure" not in s and {"dp", "concentrate_pressure"} <= set(s):
        s["feed_pressure"] = s["concentrate_pressure"] + s["dp"]
    match [flow for flow in FLOWS if flow not in s]:
        case ["feed_flow"]:
            s["feed_flow"] = s["permeate_flow"] + s["concentrate_flow"]
        case ["permeate_flow"]:
            s["permeate_flow"] = s["feed_flow"] - s["concentrate_flow"]
        case ["concentrate_flow"]:
            s["concentrate_flow"] = s["feed_flow"] - s["permeate_flow"]
    return s


def _running_by_readings(raw: dict[str, Hours], means: pd.DataFrame) -> np.ndarray:
    """With no state and no threshold: a train runs while it has a pressure drop and makes water."""
    if "npd" in raw:
        return share_above(raw["npd"], 0)
    shares = [share_above(raw[flow], 0) for flow in FLOWS if flow in raw]
    making_water = means["permeate_flow"] > IDLE_RECOVERY * means["feed_flow"]
    # A negative drop with water flowing is a sensor fault, to be reported, and not a stop.
    idle = (means["dp"].abs() < IDLE_DP_BAR) | (means["permeate_flow"].notna() & ~making_water)
    return np.where(idle, 0, np.min(shares, axis=0))


def _checks(
    job: Job, train: Train, raw: dict[str, Hours], ran: np.ndarray
) -> dict[str, pd.DataFrame]:
    settings, signals = job.plant.sensors, train.signals.measured
    outside = {name: ran & hours.outside(signals[name].valid_range) for name, hours in raw.items()}
    usable = {name: np.where(ran & ~outside[name], h.mean, np.nan) for name, h in raw.items()}
    jumps = {
        name: sensors.spiking(values, settings.spike_share, LEAST_SPIKE_SCALE.get(name, 0.2))
        for name, values in usable.items()
    }
    alone = np.sum(list(jumps.values()), axis=0) == 1  # a real upset moves several signals

    checks = {}
    for name, hours in raw.items():
        stuck = np.zeros_like(ran)
        if name not in READY_FIGURES and not signals[name].may_be_constant:
            after = stuck_after_hours(job, list(signals[name].tags))
            stuck = sensors.stuck(usable[name], after, hours.low == hours.high)
        checks[name] = _check_table(
            np.where(outside[name], _furthest(hours, signals[name].valid_range), hours.mean),
            ran,
            stuck=stuck,
            out_of_range=outside[name],
            spiking=jumps[name] & alone,
        )
    if all(flow in raw for flow in FLOWS):
        lost = sensors.flow_imbalance(
            *(checks[flow]["value"].mask(checks[flow]["suspect"]).to_numpy() for flow in FLOWS)
        )
        checks["flows"] = _check_table(
            lost, ran, out_of_range=abs(lost) > settings.flow_imbalance_share
        )
    return checks


def _furthest(hours: Hours, valid_range: tuple[float, float]) -> np.ndarray:
    return np.where(hours.high > valid_range[1], hours.high, hours.low)


def _check_table(values: np.ndarray, ran: np.ndarray, **faults: np.ndarray) -> pd.DataFrame:
    read = np.isfinite(values)
    marks = {
        kind: faults.get(kind, np.zeros_like(read)) for kind in ("stuck", "out_of_range", "spiking")
    }
    suspect = np.any(list(marks.values()), axis=0)
    value = np.where(ran, values, np.nan)
    return pd.DataFrame(
        {"read": read, "checked": read & ran, **marks, "suspect": suspect, "value": value}
    )
