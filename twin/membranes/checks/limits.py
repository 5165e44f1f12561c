"""The episodes in which one measure of one stage is past a limit, or has shifted for the worse."""

from dataclasses import dataclass, replace

import numpy as np

from twin.findings.finding import Severity
from twin.membranes.events.condition import Trend
from twin.membranes.fouling.shifts import (
    CLEAR_READINGS,
    NEW_NORMAL_DAYS,
    Shift,
    ShiftSizes,
    find_shifts,
    worst_held,
)

EPISODES_APART_DAYS = 14


@dataclass(frozen=True)
class Alarm:
    """The days `first` to `last`. `words` follow the measure's name, and end no sentence."""

    trend: Trend
    first: int
    last: int
    is_open: bool
    severity: Severity
    value: float
    threshold: float
    words: str
    sudden: bool = False

    def overlaps(self, other: "Alarm") -> bool:
        ends = [np.inf if each.is_open else each.last for each in (self, other)]
        return max(self.first, other.first) <= min(ends)


def alarms(trend: Trend, sizes: ShiftSizes | None, has_temperature: bool = True) -> list[Alarm]:
    """One for each episode, in order of time. A shift that goes on past a limit is still one."""
    found = _past_limits(trend)
    shifts = find_shifts(trend, sizes, has_temperature) if sizes else []
    for shift in (_shifted(trend, each) for each in shifts):
        episodes = [episode for episode in found if episode.overlaps(shift)]
        found = [episode for episode in found if not episode.overlaps(shift)]
        found.append(_as_one(shift, episodes))
    return sorted(found, key=lambda each: each.first)


def _as_one(shift: Alarm, episodes: list[Alarm]) -> Alarm:
    if not episodes:
        return shift
    every = [shift, *episodes]
    worst = max(episodes, key=lambda each: (each.is_open, each.severity == "critical", each.value))
    is_open = any(each.is_open for each in every)
    # A sudden fault is told by its step, and fouling by its limit.
    is_fault = shift.sudden and shift.trend.measure.ages
    return replace(
        shift if is_fault or (is_open and not worst.is_open) else worst,
        first=min(each.first for each in every),
        last=max(each.last for each in every),
        is_open=is_open,
        severity=worst.severity if worst.is_open or not is_open else "warning",
    )


def _shifted(trend: Trend, shift: Shift) -> Alarm:
    measure = trend.measure
    how = f"{'stepped' if shift.sudden else 'drifted'} {'up' if measure.worse > 0 else 'down'}"
    level = shift.before * (1 + measure.worse * shift.change)
    words = (
        f"{how} by {100 * shift.change:.0f} %, from {shift.before:.3g} to {level:.3g} "
        f"{measure.unit} (threshold {100 * shift.threshold:.0f} %)"
    )
    words += f", which after {NEW_NORMAL_DAYS} days was taken as the new normal" * shift.accepted
    return Alarm(
        trend,
        shift.first,
        shift.last,
        shift.is_open,
        "warning",
        shift.change,
        shift.threshold,
        words,
        shift.sudden,
    )


def _past_limits(trend: Trend) -> list[Alarm]:
    """An episode is graded by its peak once it has closed, and until then by where it stands."""
    past = trend.past("warning")
    if not past.any():
        return []
    days = np.flatnonzero(np.isfinite(trend.values))
    over = days[trend.measure.is_past(trend.values[days], trend.warning[days])]
    cleared = _cleared(trend, days, over)
    critical, found = trend.past("critical"), []
    for episode in np.split(
        over, 1 + np.flatnonzero(np.diff(np.searchsorted(cleared, over, "right")))
    ):
        confirmed = episode[past[episode]]
        if not len(confirmed):
            continue
        if trend.measure.relative:  # a stray reading long before does not date it
            episode = episode[episode >= confirmed[0] - EPISODES_APART_DAYS / 2]
        first, last = int(episode[0]), int(episode[-1])
        is_open = not (cleared > last).any()
        is_critical = critical[days[-1]] if is_open else critical[first : last + 1].any()
        found.append(_past(trend, first, last, is_open, "critical" if is_critical else "warning"))
    return found


def _cleared(trend: Trend, days: np.ndarray, over: np.ndarray) -> np.ndarray:
    """The days that end an episode, so that a measure that hovers at its limit gives only one.

    For a share, those are work that worked, and a few readings within half of the limit.
    """
    if not trend.measure.relative:
        lasts = over[np.diff(over, append=np.iinfo(int).max) > EPISODES_APART_DAYS]
        return lasts[lasts < days[-1]] + 1
    calm = np.convolve(trend.change[days] < trend.limits[0] / 2, np.ones(CLEAR_READINGS))
    worked = [run.first for run in trend.runs if run.worked]
    return np.union1d(days[calm[: len(days)] == CLEAR_READINGS], worked)


def _past(trend: Trend, first: int, last: int, is_open: bool, severity: Severity) -> Alarm:
    measure, limit = trend.measure, trend.limits[severity == "critical"]
    figures = trend.change if measure.relative else trend.values
    figures = figures[first : None if is_open else last + 1]
    figures = figures[np.isfinite(figures)]
    now = is_open and figures[-1] >= limit
    least_over = figures[figures >= limit].min(initial=figures.max())
    value = float(figures[-1] if now else max(worst_held(figures), least_over))
    if measure.relative:
        was_cleaned = any(run.event and run.worked and run.first <= first for run in trend.runs)
        level = f"its {'last cleaned' if was_cleaned else 'first'} level"
        season = ", the season apart" * bool((trend.season[first : last + 1] != 1).any())
        side = "above" if measure.worse > 0 else "below"
        words = (
            f"{'is' if now else 'went'} {100 * value:.0f} % {side} {level} of "
            f"{trend.cleaned[first]:.3g} {measure.unit}{season}, past the {severity} limit of "
            f"{100 * limit:.0f} %"
        )
    else:
        side = "over" if measure.worse > 0 else "under"
        words = (
            f"{'is' if now else 'reached'} {value:.2f} {measure.unit}, {side} the {severity} "
            f"limit of {limit:g} {measure.unit}"
        )
    return Alarm(trend, first, last, is_open, severity, value, limit, words)
