"""Where one measure of one stage stands against its limits, and how long it can be left."""

from dataclasses import dataclass
from datetime import date
from typing import Literal, get_args

import numpy as np

from twin.membranes.events.condition import Condition, Trend
from twin.membranes.forecast.prospects import Prospect
from twin.stats.arrays import Array

Status = Literal["due", "ahead", "unknown", "possible", "clear"]  # the most urgent first

STALE_DAYS = 7
LEVEL_READINGS = 3
MONTH_DAYS = 30
MARGIN_SDS = 3  # of the readings' error, kept between a stage and its limit
MOST_MARGIN = 1 / 3  # of the way from the limit back to the cleaned level
PACE_DAYS = 7
MOST_MARGIN_DAYS = 7  # for the forecast's error: the likeliest day is too late half the time


@dataclass(frozen=True, eq=False)
class LimitStatus:
    """One measure of one stage against its warning limit, on a given day.

    `days` are the 5th, 50th and 95th percentile to that limit, however far the record supports
    them. `depth` is 0 at the warning limit and 1 at the critical one. `change` is against the last
    cleaned level, and `allowed` is the change at the limit. `awaiting` is the day of work whose
    effect no reading has shown yet; `failed` that of recent work which left it past the limit.
    """

    prospect: Prospect
    status: Status
    days: Array
    horizon_days: int
    value: float
    warning: float
    depth: float
    change: float
    allowed: float
    last_reading: date
    silent_days: int
    awaiting: date | None
    failed: date | None

    @property
    def supported_days(self) -> Array:
        """`days`, NaN beyond the horizon."""
        return np.where(self.days <= self.horizon_days, self.days, np.nan)

    @property
    def urgency(self) -> tuple[float, ...]:
        """Least for the most urgent."""
        days = np.nan_to_num(self.days[int(self.status == "ahead")], posinf=np.inf)
        return get_args(Status).index(self.status), days, -np.nan_to_num(self.depth, nan=-np.inf)


def limit_status(prospect: Prospect, condition: Condition, as_of: date) -> LimitStatus:
    trend, record = prospect.trend, condition.record
    measure, today = trend.measure, record.index(as_of)
    read = np.flatnonzero(np.isfinite(trend.values))
    last = read[-1]
    run = next(each for each in reversed(trend.runs) if each.first <= last)
    latest = read[read >= run.first][-LEVEL_READINGS:]
    warning, critical = trend.warning[last], trend.critical[last]
    value = float(trend.values[last])
    awaiting = [
        event.day
        for event in condition.events
        if event.restores and event.is_on(trend.stage) and record.index(event.day) > last
    ]
    usual_gap = np.median(np.diff(read[-10:])) if len(read) > 1 else 1
    is_stale = today - last > max(STALE_DAYS, 2 * usual_gap)
    horizon, days = prospect.against_limit.horizon_days, prospect.days_to_limit(today)
    past, earlier = trend.past("warning"), read[read < run.first]
    stayed = measure.is_past(trend.values, trend.warning)[read[read >= run.first]].all()
    # A recovery that fell short of the limit does not start the count of readings again.
    is_due = past[last] or (stayed and not run.worked and past[earlier[-1:]].any())
    logged = run.event.day if run.event and run.event.origin == "logged" else None
    has_failed = is_due and stayed and today - run.first <= MONTH_DAYS
    status: Status
    if is_due and not awaiting:
        status, days = "due", np.zeros(3)
    elif awaiting or is_stale or np.isnan(days[1]):
        status, days = "unknown", np.full(3, np.nan)
    else:
        if measure.is_past(value, warning):  # one reading, which the next may or may not confirm
            days[0] = 0
        status = "ahead" if days[1] <= horizon else "possible" if days[0] <= horizon else "clear"
    return LimitStatus(
        prospect=prospect,
        status=status,
        days=days,
        horizon_days=horizon,
        value=value,
        warning=float(warning),
        depth=float((np.median(trend.values[latest]) - warning) / (critical - warning)),
        change=float(trend.change[last]),
        allowed=float(measure.change(warning, trend.cleaned[last] * trend.season[last])),
        last_reading=record.day(last),
        silent_days=int(today - last),
        awaiting=max(awaiting, default=None),
        failed=logged if has_failed else None,
    )


def safe_days(standing: LimitStatus, today: int) -> float:
    """For which the true level should stay inside the limit, and not only its readings. Both the
    present level and the cleaned one, from which a limit may count, are read with an error."""
    if standing.status == "due":
        return 0.0
    prospect, trend = standing.prospect, standing.prospect.trend
    measure, limit = trend.measure, prospect.limit[-1]
    error = trend.noise.share * np.sqrt(1 + measure.relative)
    room = np.fmax(measure.change(limit, trend.runs[-1].cleaned), 0)
    margin = float(min(MARGIN_SDS * error, MOST_MARGIN * room))
    soonest, likeliest, _ = prospect.days_to_limit(today, margin)
    forecast = max(soonest, likeliest - MOST_MARGIN_DAYS) - 1
    return min(forecast, _days_at_this_pace(trend, limit * (1 - measure.worse * margin), today))


def _days_at_this_pace(trend: Trend, limit: float, today: int) -> float:
    """A forecast is slow to believe an upset. So if the last week's readings clearly worsen, and
    would pass the limit within another, their line is believed instead."""
    days = np.arange(max(trend.runs[-1].first, today - PACE_DAYS + 1), len(trend.values))
    days = days[np.isfinite(trend.values[days])]
    if len(days) < LEVEL_READINGS:
        return np.inf
    beyond = trend.measure.change(trend.values[days] / trend.season[days], limit)
    centred = days - days.mean()
    spread = centred @ centred
    pace = centred @ beyond / spread
    if not pace > MARGIN_SDS * trend.noise.share / np.sqrt(spread):
        return np.inf
    left = days.mean() - beyond.mean() / pace - today
    return max(left - 1, 0) if left <= PACE_DAYS else np.inf
