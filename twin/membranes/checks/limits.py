"""The episodes in which one measure of one stage is past a limit, or has shifted for the worse."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.ndimage import maximum_filter1d

from twin.findings.episodes import spans_above
from twin.findings.finding import Severity
from twin.membranes.events.condition import SURE_READINGS, Trend
from twin.membranes.events.season import SEASON_DAYS, YEAR_DAYS
from twin.membranes.fouling.shifts import (
    CLEAR_READINGS,
    NEW_NORMAL_DAYS,
    Shift,
    ShiftSizes,
    find_shifts,
    worst_held,
)
from twin.stats.rolling import recent_median

EPISODES_APART_DAYS = 14  # by judgement: an operator takes a return within that for the same


@dataclass(frozen=True)
class Alarm:
    """The days `first` to `last`. `words` follow the measure's name, and end no sentence. `onset`
    is how a shift began, with no figure that later readings could outdate."""

    trend: Trend
    first: int
    last: int
    is_open: bool
    severity: Severity
    value: float
    threshold: float
    words: str
    sudden: bool = False
    onset: str = ""

    def as_open(self) -> "Alarm":
        """With its last reading's figures."""
        value, words = reading_now(self.trend)
        return replace(
            self,
            is_open=True,
            value=value,
            words=f"{self.onset}, and {words}" if self.onset else words,
        )

    def overlaps(self, other: "Alarm") -> bool:
        ends = [np.inf if each.is_open else each.last for each in (self, other)]
        return max(self.first, other.first) <= min(ends)


def alarms(trend: Trend, sizes: ShiftSizes | None) -> list[Alarm]:
    """One for each episode, in order of time. A shift that goes on past a limit is still one."""
    found = _past_limits(trend)
    shifts = [_shifted(trend, each) for each in find_shifts(trend, sizes)] if sizes else []
    for shift in [*_over_earlier_years(trend), *shifts]:
        # A second fault on top of the first is a warning of its own.
        episodes = [each for each in found if each.overlaps(shift) and not each.sudden]
        found = [each for each in found if each not in episodes]
        found.append(_as_one(shift, episodes))
    return sorted(found, key=lambda each: each.first)


def reading_now(trend: Trend) -> tuple[float, str]:
    """The last reading as its limits are stated, and in words."""
    last = int(np.flatnonzero(np.isfinite(trend.values))[-1])
    value = (trend.change if trend.measure.relative else trend.values)[last]
    return float(value), f"is {_reading(trend, last)}"


def limit_words(trend: Trend, day: int, severity: Severity = "warning") -> str:
    """As in "the warning limit of 15 %, eased to 24 % for the season"."""
    limit = trend.limits[severity == "critical"]
    if not trend.measure.relative:
        return f"the {severity} limit of {limit:g} {trend.measure.unit}"
    allowed = trend.allowed("critical" if severity == "critical" else "warning")[day]
    eased = f", eased to {100 * allowed:.0f} % for the season" if allowed > limit + 0.005 else ""
    return f"the {severity} limit of {100 * limit:.0f} %{eased}"


def _reading(trend: Trend, day: int) -> str:
    """As in "2.64 L/m²/h/bar, 12 % below its first level of 3"."""
    measure, change = trend.measure, trend.change[day]
    side = "above" if measure.worse * change > 0 else "below"
    level = "last cleaned" if any(0 < each <= day for each in trend.resets) else "first"
    against = f"{100 * abs(change):.0f} % {side} its {level} level of {trend.cleaned[day]:.3g}"
    return f"{trend.values[day]:#.3g} {measure.unit}, {against}"


def _as_one(shift: Alarm, episodes: list[Alarm]) -> Alarm:
    if not episodes:
        return shift
    every = [shift, *episodes]
    worst = max(episodes, key=lambda each: (each.is_open, each.severity == "critical", each.value))
    is_open = any(each.is_open for each in every)
    # A sudden fault is told by its step, and fouling by its limit.
    is_fault = shift.sudden and shift.trend.measure.ages
    told = shift if is_fault or (is_open and not worst.is_open) else worst
    return replace(
        told.as_open() if is_open and not told.is_open else told,
        first=min(each.first for each in every),
        last=max(each.last for each in every),
        is_open=is_open,
        severity=worst.severity if worst.is_open or not is_open else "warning",
    )


def _shifted(trend: Trend, shift: Shift) -> Alarm:
    measure, bar = trend.measure, f"(threshold {100 * shift.threshold:.0f} %)"
    how = f"{'stepped' if shift.sudden else 'drifted'} {'up' if measure.worse > 0 else 'down'}"
    level = shift.before * (1 + measure.worse * shift.change)
    words = f"{how} by {100 * shift.change:.0f} %, from {shift.before:.3g} to {level:.3g} "
    words += f"{measure.unit} {bar}"
    words += f", which after {NEW_NORMAL_DAYS} days was taken as the new normal" * shift.accepted
    onset = f"{how} from {shift.before:.3g} {measure.unit} {bar}"
    if shift.is_open:
        now = measure.change(trend.values[np.isfinite(trend.values)][-1], shift.before)
        onset += ", may have come back" * bool(now < shift.threshold / 2)
    span, sizes = (shift.first, shift.last), (shift.change, shift.threshold)
    alarm = Alarm(trend, *span, False, "warning", *sizes, words, shift.sudden, onset)
    return alarm.as_open() if shift.is_open else alarm


def _over_earlier_years(trend: Trend) -> Iterator[Alarm]:
    """With no temperature a slow rise passes for the season, or is lost from cleaning to cleaning.
    So salt passage is also held against the worst of the same season in these elements' best year,
    with the ageing since."""
    measure, limits = trend.measure, trend.limits
    if not (measure.ages and trend.uncorrected.any()):
        return
    for first, end in pairwise([*trend.renewals, len(trend.values)]):
        values = trend.values[first:end]
        days, calm = np.flatnonzero(np.isfinite(values)), np.zeros(end - first)
        calm[days] = np.nan_to_num(recent_median(values[days], SURE_READINGS, CLEAR_READINGS))
        season, then = maximum_filter1d(calm, 2 * SEASON_DAYS + 1), np.full(len(calm), np.nan)
        for ago in range(YEAR_DAYS, len(calm), YEAR_DAYS):
            aged = np.where(season > 0, season * measure.aged(ago), np.nan)
            then[ago:] = np.fmin(then[ago:], aged[:-ago])
        days = days[np.isfinite(then[days]) & trend.uncorrected[first + days]]
        rise = measure.change(values[days], then[days])
        for start, stop in spans_above(rise / limits[0], SURE_READINGS, SURE_READINGS):
            is_open = stop is None and end == len(trend.values)
            value = float(rise[-1]) if is_open else worst_held(rise[start:stop])
            is_critical = bool(
                worst_held(rise[-CLEAR_READINGS:] if is_open else rise[start:stop]) >= limits[1]
            )
            words = (
                f"{'is' if is_open else 'went to'} {1 + value:.1f} times what it was in the same "
                f"season of an earlier year, ageing apart (threshold {1 + limits[0]:g} times)"
            )
            span = first + int(days[start]), first + int(days[:stop][-1])
            yield Alarm(
                trend,
                *span,
                is_open,
                "critical" if is_critical else "warning",
                value,
                limits[0],
                words,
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
    change = trend.measure.change(trend.values, trend.cleaned * trend.season)
    calm = np.convolve(change[days] < trend.limits[0] / 2, np.ones(CLEAR_READINGS))
    return np.union1d(days[calm[: len(days)] == CLEAR_READINGS], trend.resets)


def _past(trend: Trend, first: int, last: int, is_open: bool, severity: Severity) -> Alarm:
    measure, limit = trend.measure, trend.limits[severity == "critical"]
    figures = trend.change if measure.relative else trend.values
    days = first + np.flatnonzero(np.isfinite(figures[first : None if is_open else last + 1]))
    over = days[measure.is_past(trend.values[days], getattr(trend, severity)[days])]
    past = "past" if measure.relative else "over"
    if is_open:
        value, words = reading_now(trend)
        past = past if days[-1] in over else "having been " + past
        words += f", {past} {limit_words(trend, over[-1], severity)}"
    else:
        value = max(worst_held(figures[days]), figures[over].min())
        day = over[np.abs(figures[over] - value).argmin()]
        value = float(figures[day])
        words = f"reached {_reading(trend, day)}, {past} {limit_words(trend, day, severity)}"
    return Alarm(trend, first, last, is_open, severity, value, limit, words)
