"""The plant's signals by hour and its states as spells, whichever sources hold their tags."""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from twin.pipeline.feeds import Feed, feeds, instants, local_days, micros
from twin.pipeline.job import Job
from twin.plant import Pump, Signal, State, Train
from twin.plant.base import name_key
from twin.stats.resampling import HOUR, share_within


class Hours(NamedTuple):
    """A signal in its standard unit: each hour's time-weighted mean, and its extremes."""

    mean: np.ndarray
    low: np.ndarray
    high: np.ndarray

    def outside(self, valid_range: tuple[float, float]) -> np.ndarray:
        return (self.low < valid_range[0]) | (self.high > valid_range[1])


def last_day(job: Job) -> date | None:
    """The last of the plant's days with a reading."""
    lasts = [feed.pulse[1][-1] for feed in feeds(job)]
    return local_days(job, np.array(lasts)).max().date() if lasts else None


def hour_edges(job: Job, sources: list[Feed], since: date | None = None) -> np.ndarray:
    """The edges of every hour in the whole days that these sources span, in microseconds."""
    if not sources:
        return np.zeros(1, dtype=np.int64)
    days = local_days(job, np.array([[f.pulse[0][0], f.pulse[1][-1]] for f in sources]).ravel())
    first = days.min() if since is None else max(days.min(), pd.Timestamp(since))
    start, end = (micros(job.start_of(day)) for day in (first, days.max() + pd.Timedelta(days=1)))
    return np.arange(sources[0].hours.floor(start), end + 1, HOUR)


def read_hours(job: Job, signals: Mapping[str, Signal], edges: np.ndarray) -> dict[str, Hours]:
    """Signals by hour, not yet checked. Where sources overlap, the later in plant.toml wins."""
    tags = sorted({name_key(tag) for signal in signals.values() for tag in signal.tags})
    by_tag = {tag: np.full((3, len(edges) - 1), np.nan) for tag in tags}
    for feed in feeds(job, tags):
        for tag, values in feed.statistics([t for t in tags if t in feed.tags], edges).items():
            by_tag[tag] = np.where(np.isnan(values), by_tag[tag], values)
    return {
        name: Hours(*signal.to_standard(np.sum([by_tag[name_key(t)] for t in signal.tags], axis=0)))
        for name, signal in signals.items()
    }


def hourly(job: Job, signals: Mapping[str, Signal]) -> pd.DataFrame:
    """A column a signal, NaN where missing, bad or out of range, and the plant's `day`.

    The index is the start of each hour, in UTC, over all the days of the plant's record.
    """
    edges = hour_edges(job, feeds(job))
    columns = {
        name: np.where(hours.outside(signals[name].valid_range), np.nan, hours.mean)
        for name, hours in read_hours(job, signals, edges).items()
    }
    return pd.DataFrame({**columns, "day": local_days(job, edges[:-1])}, index=instants(edges[:-1]))


def spells(job: Job, state: State) -> pd.DataFrame:
    """The spells of a state tag, end to end: running, cleaning, failed, stopped or unknown.

    A state is carried forward. It is unknown after a bad reading, and while its source is silent.
    """
    times, states = state_timeline(job, state)
    return pd.DataFrame(
        {"started": instants(times[:-1]), "ended": instants(times[1:]), "state": states}
    )


def state_shares(job: Job, state: State, edges: np.ndarray) -> dict[str, np.ndarray]:
    """The share of each hour spent in each known state."""
    times, states = state_timeline(job, state)
    return {
        name: share_within(times[:-1][states == name], times[1:][states == name], edges)
        for name in ("running", "cleaning", "failed", "stopped")
    }


def measured(asset: Train | Pump) -> dict[str, Signal]:
    """A unit's signals by name, with those of its stages."""
    return asset.measured if isinstance(asset, Train) else asset.signals.measured


def running_share(job: Job, asset: Train | Pump, edges: np.ndarray) -> np.ndarray | None:
    """The share of each hour that a unit ran, by its state and its `running_above` thresholds.

    NaN where that is unknown; None if the settings give no way to tell.
    """
    shares = []
    if asset.signals.state:
        in_state = state_shares(job, asset.signals.state, edges)
        shares.append(np.where(sum(in_state.values()) > 0, in_state["running"], np.nan))
    tests = {n: s for n, s in measured(asset).items() if s.running_above is not None}
    for name, hours in read_hours(job, tests, edges).items():
        shares.append(share_above(hours, tests[name].to_standard(tests[name].running_above or 0)))
    if not shares:
        return None
    return np.where((np.array(shares) == 0).any(axis=0), 0, np.min(shares, axis=0))


def running_hours(job: Job, asset: Train | Pump, hours: pd.DataFrame) -> pd.Series:
    """For each row of `hourly`, whether the unit ran throughout that hour.

    With no state and no `running_above`, a unit runs while all its flows and speeds are positive.
    """
    starts = hours.index.as_unit("us").asi8
    edges = np.r_[starts, starts[-1] + HOUR] if len(starts) else np.zeros(1, dtype=np.int64)
    share = running_share(job, asset, edges)
    if share is None:
        moving = {n: s for n, s in measured(asset).items() if s.quantity in ("flow", "speed")}
        lows = [each.low for each in read_hours(job, moving, edges).values()]
        share = np.all(np.array(lows) > 0, axis=0) if lows else np.ones(len(starts))
    return pd.Series(share >= 1, index=hours.index)


def share_above(hours: Hours, threshold: float | np.ndarray) -> np.ndarray:
    """The share of each hour above a threshold; exact for a signal that is either on or off."""
    crossing = (hours.mean - hours.low) / np.where(
        hours.high > hours.low, hours.high - hours.low, 1
    )
    return np.select([hours.low > threshold, hours.high <= threshold], [1.0, 0.0], crossing)


def state_timeline(job: Job, state: State) -> tuple[np.ndarray, np.ndarray]:
    """The times at which the state changes, and the state between each and the next."""
    tag, meanings = name_key(state.tag), state.meanings | {None: "unknown"}
    sources = [(feed, *feed.changes_of(tag)) for feed in feeds(job, [tag])]
    cuts = [np.r_[changes, *feed.unbroken] for feed, changes, _ in sources]
    times = np.unique(np.concatenate([np.zeros(0, dtype=np.int64), *cuts]))
    states = np.full(len(times), "unknown", dtype=object)
    for feed, changes, codes in sources:
        named = np.array([meanings.get(code, "stopped") for code in (None, *codes)], dtype=object)
        now = named[np.searchsorted(changes, times, side="right")]
        alive = (
            np.searchsorted(np.column_stack(feed.unbroken).ravel(), times, side="right") % 2 == 1
        )
        states = np.where(alive & (now != "unknown"), now, states)
    changed = states != np.r_[["unknown"], states[:-1]][: len(states)]
    return times[changed], states[changed][:-1]
