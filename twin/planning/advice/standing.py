"""Where one measure of one stage stands against its limits."""

from dataclasses import dataclass
from datetime import date
from typing import Literal, get_args

import numpy as np

from twin.membranes.checks.limits import limit_words
from twin.membranes.events.condition import Condition, Trend
from twin.planning.futures.outlook import days_to_limit
from twin.stats.arrays import Array

Status = Literal["due", "ahead", "unknown", "possible", "clear"]  # the most urgent first

STALE_DAYS = 7
LEVEL_READINGS = 3
MONTH_DAYS = 30


@dataclass(frozen=True, eq=False)
class LimitStatus:
    """One measure of one stage against its warning limit, on a given day.

    `days` are those on which the band and the median of its forecast pass that limit, if they
    do. `depth` is 0 at the warning limit and 1 at the critical one. `change` is against the last
    cleaned level, and `fouled` the same without the season. `awaiting` is the day of work whose
    effect no reading has shown yet; `failed` that of recent work which left it past the limit.
    """

    trend: Trend
    status: Status
    days: Array
    horizon_days: int
    value: float
    warning: float
    depth: float
    change: float
    fouled: float
    limit: str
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


def limit_status(
    trend: Trend, band: Array | None, horizon: int, condition: Condition, as_of: date
) -> LimitStatus:
    """`band` is the measure's forecast, if it has one, which holds for `horizon` days."""
    record = condition.record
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
    days = np.full(3, np.nan) if band is None else days_to_limit(band, measure, warning)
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
        trend=trend,
        status=status,
        days=days,
        horizon_days=horizon,
        value=value,
        warning=float(warning),
        depth=float((np.median(trend.values[latest]) - warning) / (critical - warning)),
        change=float(trend.change[last]),
        fouled=float(measure.change(value, trend.cleaned[last] * trend.season[last])),
        limit=limit_words(trend, last),
        last_reading=record.day(last),
        silent_days=int(today - last),
        awaiting=max(awaiting, default=None),
        failed=logged if has_failed else None,
    )
