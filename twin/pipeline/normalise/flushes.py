"""Units that stop to flush in most hours. Their hourly means are of the minutes in service."""

import numpy as np

from twin.membranes.normalise.days import DayGroups
from twin.pipeline.feeds import feeds
from twin.pipeline.job import Job
from twin.pipeline.signals import Hours, state_timeline
from twin.plant import Signal, Train
from twin.plant.base import name_key
from twin.stats.resampling import HOUR, LEAST_COVERAGE, held_at, hourly_statistics

SETTLING = HOUR // 30  # two minutes, in which the permeate line clears after a flush
LEAST_BROKEN_HOURS = 4  # fewer in a day are ordinary starts and stops
Series = tuple[np.ndarray, np.ndarray]


def in_service(
    job: Job,
    train: Train,
    edges: np.ndarray,
    days: DayGroups,
    raw: dict[str, Hours],
    running: np.ndarray,
) -> tuple[dict[str, Hours], np.ndarray, np.ndarray]:
    """The signals by hour, the share of each hour in service, and the hours that count.

    An hour counts if the train ran throughout. On a day with more broken hours than whole ones,
    the raw readings are condensed again, over the time in service alone.
    """
    whole, broken = running >= 1, (running >= LEAST_COVERAGE) & (running < 1)
    flushing = days.count(broken) >= np.maximum(days.count(whole), LEAST_BROKEN_HOURS)
    redone = broken & flushing[days.of_row]
    if not redone.any():
        return raw, running, whole

    raw = {name: Hours(*np.array(hours)) for name, hours in raw.items()}
    running, counted = running.copy(), whole.copy()
    months = edges[:-1].astype("datetime64[us]").astype("datetime64[M]")
    for month in np.unique(months[redone]):
        rows = np.flatnonzero(redone & (months == month))
        span = edges[rows[0] : rows[-1] + 2]
        series, hold, linear = _series(job, train, span)
        times = np.unique(np.concatenate([span, *(t for t, _ in series.values())]))
        values = {
            n: _signal_at(series, signal, times, hold, linear)
            for n, signal in train.measured.items()
        }
        on = _is_on(job, train, times, values, span)
        last_off = np.maximum.accumulate(
            np.where(on, times[0] - SETTLING - HOUR, np.r_[times[1:], 0])
        )
        settled = on & (times >= last_off + SETTLING)

        at = rows - rows[0]
        running[rows] = hourly_statistics(times, on.astype(float), span, HOUR)[0, at]
        counted[rows] = True
        for name, each in values.items():
            found = hourly_statistics(times, np.where(settled, each, np.nan), span, HOUR)[:, at]
            for into, statistic in zip(raw[name], found, strict=True):
                into[rows] = statistic
    return raw, running, counted


def _series(job: Job, train: Train, span: np.ndarray) -> tuple[dict[str, Series], int, set[str]]:
    """Each tag's raw readings around these hours, how long one lasts, and the tags in lines."""
    tags = {name_key(tag) for signal in train.measured.values() for tag in signal.tags}
    sources = feeds(job, sorted(tags))
    hold = int(max(feed.hold_hours for feed in sources) * HOUR)
    linear = {tag for feed in sources for tag in feed.hours.linear}
    start, end = span[0] - hold, span[-1] + (hold if linear else 0)
    first, last = np.array([start, end]).astype("datetime64[us]").astype("datetime64[M]")
    pieces: dict[str, list[Series]] = {tag: [(span[:0], np.zeros(0))] for tag in tags}
    for feed in sources:
        for month in np.arange(first, last + 1):
            for tag, (times, values) in feed.hours.series(str(month), tags):
                within = (times >= start) & (times < end)
                pieces[tag].append((times[within], values[within]))
    found = {}
    for tag, parts in pieces.items():
        times, values = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(times, kind="stable")  # of two at one time, the later source's holds
        found[tag] = times[order], values[order]
    return found, hold, linear


def _signal_at(
    series: dict[str, Series], signal: Signal, times: np.ndarray, hold: int, linear: set[str]
) -> np.ndarray:
    parts = [held_at(*series[t], times, hold, t in linear) for t in map(name_key, signal.tags)]
    return signal.to_standard(np.sum(parts, axis=0))


def _is_on(
    job: Job, train: Train, times: np.ndarray, values: dict[str, np.ndarray], span: np.ndarray
) -> np.ndarray:
    """By the state and the thresholds; with neither, while each flow is over half its mean."""
    tests = [
        values[name] > signal.to_standard(signal.running_above)
        for name, signal in train.measured.items()
        if signal.running_above is not None
    ]
    if train.signals.state:
        changes, states = state_timeline(job, train.signals.state)
        running = np.r_[False, states == "running", False]
        tests.append(running[np.searchsorted(changes, times, side="right")])
    if not tests:
        hour = np.clip(np.searchsorted(span, times, side="right") - 1, 0, len(span) - 2)
        tests = [
            values[name] > hourly_statistics(times, values[name], span, HOUR)[0, hour] / 2
            for name, signal in train.measured.items()
            if signal.quantity == "flow"
        ]
    return np.all([np.ones(len(times), dtype=bool), *tests], axis=0)
