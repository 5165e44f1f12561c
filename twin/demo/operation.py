"""Simulated operation, hour by hour: what runs, what has failed, and what the town asks for."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd
from scipy.signal import lfilter

TIMEZONE = "America/Los_Angeles"
FAILED, STOPPED, RUNNING, CLEANING = 1, 2, 5, 12  # the state tags' codes
TRAIN_PERMEATE_M3H = 590.0
TRAIN_FAILURES_PER_YEAR, TRAIN_REPAIR_HOURS = 3, 10.0
PUMP_FAILURES_PER_YEAR, PUMP_REPAIR_HOURS = 6, 48.0
WORK_STARTS_HOUR, WORK_ENDS_HOUR = 7, 19
HOURS_PER_YEAR = 8766


class TrainDays(Protocol):
    """`state` is by day and train: "running", "standby", or the work under way."""

    @property
    def days(self) -> pd.DatetimeIndex: ...
    @property
    def trains(self) -> list[str]: ...
    @property
    def state(self) -> np.ndarray: ...


@dataclass(frozen=True)
class PlantedOperation:
    """Arrays by hour, and by train or pump."""

    hours: pd.DatetimeIndex  # in the plant's time zone
    day: np.ndarray  # each hour's position in `TrainDays.days`
    pumps: list[str]
    train_state: np.ndarray
    pump_state: np.ndarray
    demand_m3h: np.ndarray
    failures: pd.DataFrame  # asset, started, ended (the first hour back in service)


def pumps_required(count: int) -> int:
    return max(1, count - 1)


def wander(rng: np.random.Generator, steps: int, memory: float) -> np.ndarray:
    """Noise of unit spread that forgets its past over about `memory` steps."""
    keep = np.exp(-1 / memory)
    return lfilter([np.sqrt(1 - keep**2)], [1, -keep], rng.standard_normal(steps))


def season(days: pd.DatetimeIndex, peak_day_of_year: int) -> np.ndarray:
    return np.cos(2 * np.pi * (days.day_of_year.to_numpy() - peak_day_of_year) / 365.25)


def simulate_operation(
    membranes: TrainDays, pumps: list[str], train_m3h: float, rng: np.random.Generator
) -> PlantedOperation:
    days = membranes.days
    hours = pd.date_range(
        days[0], days[-1] + pd.Timedelta(days=1), freq="h", tz=TIMEZONE, inclusive="left"
    )
    day = days.get_indexer(hours.tz_localize(None).normalize())

    pump_state = _pump_states(len(hours), len(pumps), rng)
    train_state = _planned_states(membranes, day, hours.hour.to_numpy())
    if pumps:
        # Short of a pump, the plant sheds trains in proportion.
        on_duty = (pump_state == RUNNING).sum(axis=1)
        fed = on_duty / pumps_required(len(pumps)) * len(membranes.trains)
        starved = np.arange(len(membranes.trains)) >= fed[:, None]
        train_state[starved & (train_state == RUNNING)] = STOPPED
    for state in train_state.T:
        _fail_train(state, rng)

    weekend = days.day_of_week.to_numpy() >= 5
    load = 0.88 + 0.07 * season(days, 220) - 0.035 * weekend + 0.015 * wander(rng, len(days), 4)
    return PlantedOperation(
        hours=hours,
        day=day,
        pumps=pumps,
        train_state=train_state,
        pump_state=pump_state,
        demand_m3h=load[day] * train_m3h * len(membranes.trains),
        failures=_failures(hours, membranes.trains + pumps, np.hstack([train_state, pump_state])),
    )


def _planned_states(membranes: TrainDays, day: np.ndarray, hour: np.ndarray) -> np.ndarray:
    state = np.where(membranes.state == "running", RUNNING, STOPPED).astype(np.int8)[day]
    cleaned = np.isin(membranes.state, ["C1", "C2"])
    since_yesterday = cleaned & np.roll(cleaned, 1, axis=0)
    until_tomorrow = cleaned & np.roll(cleaned, -1, axis=0)
    begun = (hour >= WORK_STARTS_HOUR)[:, None] | since_yesterday[day]
    unfinished = (hour < WORK_ENDS_HOUR)[:, None] | until_tomorrow[day]
    state[cleaned[day] & begun & unfinished] = CLEANING
    return state


def _repair_hours(mean: float, rng: np.random.Generator) -> int:
    return int(rng.geometric(1 / mean))


def _fail_train(state: np.ndarray, rng: np.random.Generator) -> None:
    """Only a running train fails, and planned work takes over from a repair."""
    for hour in np.flatnonzero(rng.random(len(state)) < TRAIN_FAILURES_PER_YEAR / HOURS_PER_YEAR):
        repair = state[hour : hour + _repair_hours(TRAIN_REPAIR_HOURS, rng)]
        repair[np.logical_and.accumulate(repair == RUNNING)] = FAILED


def _pump_states(hours: int, pumps: int, rng: np.random.Generator) -> np.ndarray:
    """The duty rotates weekly, and the spare takes over from a pump that fails."""
    state = np.full((hours, pumps), STOPPED, dtype=np.int8)
    trips = (rng.random((hours, pumps)) < PUMP_FAILURES_PER_YEAR / HOURS_PER_YEAR).tolist()
    back_at = [0] * pumps
    for hour in range(hours):
        wanted = pumps_required(pumps)
        for turn in range(pumps):
            pump = (turn + hour // 168) % pumps
            if hour >= back_at[pump] and wanted and trips[hour][pump]:
                back_at[pump] = hour + _repair_hours(PUMP_REPAIR_HOURS, rng)
            if hour < back_at[pump]:
                state[hour, pump] = FAILED
            elif wanted:
                state[hour, pump] = RUNNING
                wanted -= 1
    return state


def _failures(hours: pd.DatetimeIndex, assets: list[str], states: np.ndarray) -> pd.DataFrame:
    rows = []
    for asset, state in zip(assets, states.T, strict=True):
        edges = np.flatnonzero(np.diff(state == FAILED, prepend=False, append=False))
        for first, after in edges.reshape(-1, 2):
            rows.append((asset, hours[first], hours[after] if after < len(hours) else pd.NaT))
    return pd.DataFrame(rows, columns=["asset", "started", "ended"])
