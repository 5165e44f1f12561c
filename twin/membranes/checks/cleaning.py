"""When a cleaning is due."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from twin.findings.episodes import spans_above
from twin.findings.finding import Finding
from twin.membranes.checks.limits import Alarm, reading_now
from twin.membranes.events.condition import Condition, Run, Trend
from twin.membranes.events.record import TrainRecord
from twin.membranes.fouling.shifts import worst_held
from twin.membranes.measures import Measure
from twin.stats.arrays import Array
from twin.stats.pooling import counted
from twin.stats.rolling import recent_median

SETTLING_READINGS = 7  # a cleaning can take days to show
CONFIRM_READINGS, CLEAR_READINGS = 5, 7  # by judgement: a working week to open, a whole to close


@dataclass(frozen=True)
class NearLimit:
    """A warning limit that is forecast to be reached soon, and the `action` that it calls for.

    `stage` is None in a train of one, and `days_p95` NaN beyond the forecast's horizon.
    """

    measure: Measure
    stage: int | None
    limit: float
    action: str
    days_p05: float
    days_p50: float
    days_p95: float


def cleanings_due(
    condition: Condition, triggers: Mapping[str, float], alarms: Sequence[Alarm] = ()
) -> list[Finding]:
    """Information, from the day that a maker's trigger is passed until the next cleaning.

    `triggers` are shares, by a measure's name. A train has one such finding at a time, and a
    share that has an alarm is not told again as a reason to clean.
    """
    record, found = condition.record, []
    for stage in range(1, len(record.stages) + 1):
        trends = [each for name, each in condition.of_stage(stage).items() if name in triggers]
        if not trends:
            continue
        values = np.array([_as_fouled(trend) for trend in trends])
        for alarm in alarms:
            if alarm.trend in trends and alarm.trend.measure.relative:
                values[
                    trends.index(alarm.trend),
                    alarm.first : None if alarm.is_open else alarm.last + 1,
                ] = np.nan
        for run in trends[0].runs:
            found += _due(record, run, trends, values[:, run.first : run.end], triggers)
    kept: list[Finding] = []
    for each in sorted(found, key=lambda finding: finding.started or date.min):
        if not kept or (kept[-1].ended or date.max) < (each.started or date.min):
            kept.append(each)
        elif kept[-1].ended and not each.ended:
            kept[-1] = replace(each, started=kept[-1].started)
    return kept


def _as_fouled(trend: Trend) -> Array:
    """Without the season and the ageing that makers allow for, as no cleaning undoes either."""
    return trend.values / trend.eased_season / trend.measure.aged(np.arange(len(trend.values)))


def _due(
    record: TrainRecord,
    run: Run,
    trends: Sequence[Trend],
    values: Array,
    triggers: Mapping[str, float],
) -> list[Finding]:
    measures = [trend.measure for trend in trends]
    noise = np.array([trend.noise_by_day.share[run.first] for trend in trends])
    limits = np.maximum([triggers[measure.name] for measure in measures], 3 * noise)
    changes = np.array([_worsening(row, m.worse) for row, m in zip(values, measures, strict=True)])
    shares = np.fmax.reduce(changes / limits[:, None])
    if np.count_nonzero(shares >= 1) < CONFIRM_READINGS:
        return []
    read = np.flatnonzero(~np.isnan(shares))
    since = f"the work of {run.event.ended}" if run.event else "the start of the record"
    where = f" in stage {trends[0].stage}" * (len(record.stages) > 1)
    findings = []
    for first, end in spans_above(shares[read], CONFIRM_READINGS, CLEAR_READINGS):
        days = read[first:end]
        last = run.end if end is None else run.first + days[-1]
        ended, during = record.day(last) if last < record.days else None, changes[:, days]
        worst = np.array([worst_held(np.nan_to_num(row)) for row in during])
        passed = np.flatnonzero(worst >= limits).tolist() or [int((worst / limits).argmax())]
        if not ended:  # what has come back since is no longer the reason
            now = np.nan_to_num(np.fmax.reduce(during[:, -CLEAR_READINGS:], axis=1)) / limits
            passed = [n for n in passed if now[n] >= 0.5] or [int(now.argmax())]
        words = " and ".join(
            _trigger_words(trends[n], worst[n], limits[n], not ended) for n in passed
        )
        lead = trends[passed[0]]
        value = worst[passed[0]] if ended else lead.change[np.isfinite(lead.values)][-1]
        findings.append(
            Finding(
                record.name,
                "cleaning_due",
                "info",
                record.day(run.first + days[0]),
                ended,
                f"Since {since},{where} {words}.",
                "Membrane makers advise cleaning at this point. The plan in force weighs that "
                "against its price and the limits.",
                float(value),
                float(limits[passed[0]]),
            )
        )
    return findings


def _trigger_words(trend: Trend, worst: float, trigger: float, is_open: bool) -> str:
    measure, bar = trend.measure, f"{100 * trigger:.0f} %"
    if is_open:
        return f"{measure.words} has passed its trigger of {bar} (it {reading_now(trend)[1]})"
    way = "up" if measure.worse > 0 else "down"
    return f"{measure.words} went {way} by {100 * worst:.0f} % (trigger {bar})"


def with_forecast(
    train: str,
    findings: list[Finding],
    near: NearLimit,
    restored: date,
    today: date,
    lead_days: int,
) -> list[Finding]:
    """Raise the open `cleaning_due` to a warning, or open one if no trigger has been passed.

    Past forecasts are not kept, so a new one dates from `restored`, the train's last work.
    """
    closed = [finding for finding in findings if finding.ended]
    due = next((finding for finding in findings if not finding.ended), None)
    span = f"{near.days_p05:.0f} days or more"
    if np.isfinite(near.days_p95):
        span = f"{near.days_p05:.0f} to {near.days_p95:.0f}"
    what = f"in stage {near.stage}, " * bool(near.stage) + near.measure.words
    limit = f"the warning limit of {near.limit:.3g} {near.measure.unit}"
    message = (
        f"{what} is expected to reach {limit} in about {counted(round(near.days_p50), 'day')} "
        f"(90 % interval: {span}; threshold {lead_days} days)."
    )
    if near.days_p50 < 1:
        message = f"{what} has reached {limit}."
    message = message[0].upper() + message[1:]
    started = max([restored, *(each.ended + timedelta(1) for each in closed if each.ended)])
    warning = Finding(
        train,
        "cleaning_due",
        "warning",
        min(started, today),
        None,
        message,
        near.action,
        near.days_p50,
        lead_days,
    )
    if due:
        warning = replace(warning, started=due.started, message=f"{message} {due.message}")
    return [*closed, warning]


def _worsening(values: Array, direction: int) -> Array:
    """The change from the best level of the first days, as a cleaning can take days to show."""
    known = np.flatnonzero(values > 0)
    changes = np.full(len(values), np.nan)
    if len(known) >= 3:
        levels = recent_median(values[known[:SETTLING_READINGS]], 3, least=3)[2:]
        best = direction * np.minimum.accumulate(direction * levels)
        best = best[np.minimum(np.arange(len(known) - 2), len(best) - 1)]
        changes[known[2:]] = direction * (values[known[2:]] / best - 1)
    return changes
