"""A fair backtest of the forecasts, and of the warnings that they gave.

A forecast assumes no more maintenance, so every method is scored up to the next that was done.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np

from twin.membranes.events.condition import Condition
from twin.membranes.state.history import StateHistory
from twin.membranes.state.trace import Indices

HORIZONS = (7, 30, 90)
ORIGINS_APART_DAYS = 21
FRESH_DAYS = 7
ALARM_DAYS, GRACE_DAYS = 30, 30


@dataclass(frozen=True)
class Score:
    method: str
    horizon_days: int
    origins: int
    days_scored: int
    mae: float
    coverage: float | None


@dataclass(frozen=True)
class WarningScore:
    """Counts of runs between cleanings. An alarm is a forecast of a crossing within 30 days."""

    crossings: int
    foretold: int
    lead_days: float | None
    alarms: int
    false_alarms: int
    forestalled: int


def origin_days(first_day: date, days: int) -> Indices:
    """Every third Sunday of the calendar, so that new or older data moves none of them."""
    return np.arange(-first_day.toordinal() % ORIGINS_APART_DAYS, days, ORIGINS_APART_DAYS)


def score_forecasts(
    history: StateHistory, condition: Condition, origins: Indices | None = None
) -> Iterator[Score]:
    """The twin's and persistence's, on the same readings, for each horizon that has any."""
    record, forecaster = condition.record, history.forecaster
    origins = origin_days(record.first_day, record.days) if origins is None else origins
    read = forecaster.trace.days[forecaster.last_reading(origins)]
    usable = forecaster.can_forecast(origins) & (origins - read <= FRESH_DAYS)
    origins, read = origins[usable], read[usable]

    ahead = np.arange(1, max(HORIZONS) + 1)
    days = origins[:, None] + ahead
    ends = np.full(len(origins), record.days)
    for event in condition.events:
        if event.restores and event.is_on(history.trend.stage):
            first, last = record.index(event.day), record.index(event.ended)
            ends = np.where(last >= read, np.minimum(ends, first), ends)
    came = np.take(history.readings, days, mode="clip")
    low, middle, high = forecaster.band(origins, ahead)
    held, last_reading = (low <= came) & (came <= high), history.readings[read, None]
    for horizon in HORIZONS:
        scored = (came > 0) & (days < ends[:, None]) & (ahead <= horizon)
        scored &= (origins + horizon < record.days)[:, None]
        if scored.any():
            counts = horizon, int(scored.any(axis=1).sum()), int(scored.sum())
            yield Score("twin", *counts, np.abs(middle - came)[scored].mean(), held[scored].mean())
            yield Score("persistence", *counts, np.abs(last_reading - came)[scored].mean(), None)


def score_warnings(history: StateHistory) -> WarningScore:
    """From the forecast of every day with a reading. A run that began past the limit is left out.

    An alarm is false if the run went on, within the limit, for 60 days after it.
    """
    trend, forecaster = history.trend, history.forecaster
    days = np.flatnonzero(np.isfinite(trend.values))
    expected = forecaster.median(days, [ALARM_DAYS])[:, 0]
    alarmed = trend.measure.is_past(expected, trend.warning[days])
    over = trend.measure.is_past(trend.values[days], trend.warning[days])
    past, patience = trend.past("warning")[days], ALARM_DAYS + GRACE_DAYS
    crossings = alarms = false = forestalled = 0
    leads = []
    for run in trend.runs:
        own = np.flatnonzero((run.first <= days) & (days < run.end))
        if not len(own) or over[own[0]]:
            continue
        crossed = past[own].any()
        end = days[own[-1]] + 1
        if crossed:  # on the first of the readings that confirm it
            end = days[own[np.flatnonzero(~over[own[: past[own].argmax()]])[-1] + 1]]
        notice = end - days[own[alarmed[own]]]
        notice = notice[notice > 0]
        crossings += int(crossed)
        alarms += len(notice) > 0
        if crossed and (notice <= patience).any():
            leads.append(notice[notice <= patience].max())
        if (notice > patience).any():
            false += 1
        elif len(notice) and not crossed and run is not trend.runs[-1]:
            forestalled += 1
    lead = float(np.median(leads)) if leads else None
    return WarningScore(crossings, len(leads), lead, alarms, false, forestalled)
