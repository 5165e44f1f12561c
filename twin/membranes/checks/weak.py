"""Logged cleanings that did too little."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta

import numpy as np
import pandas as pd

from twin.findings.finding import Finding
from twin.membranes.actions import CLEANINGS
from twin.membranes.events.condition import Condition
from twin.membranes.events.record import Event
from twin.membranes.events.recoveries import best_sustained
from twin.membranes.measures import NPD, PERMEABILITY

LEAST_CLEANINGS = 3  # the fewest whose median one odd cleaning does not set
SETTLING_DAYS, OPEN_DAYS = 7, 30  # before a cleaning is judged; until its warning closes
LEAST_FLOW_LOSS, LEAST_NPD_RISE = 0.1, 0.05  # to win back: the makers' trigger, and a third of it
ADVICE = (
    "Check the cleaning log: chemical strength, pH, temperature, flow and soak time. If it was "
    "done right, the foulant resists this recipe: have an element examined before repeating it."
)

Weakness = tuple[str, float, float]  # in words, the share removed, and the least that would do


def weak_cleanings(
    events: pd.DataFrame, conditions: Sequence[Condition], share: float, today: date
) -> list[Finding]:
    """Those that won back under `share` of the lost permeability; or, where little of that was
    lost, surely removed under `share` of the NPD that earlier ones of their kind did.

    `events` has the columns of maintenance_events, for all trains.
    """
    by_npd, findings = dict(_by_npd(events, share)), []
    for condition in conditions:
        name, seen = condition.record.name, set()
        for event in condition.events:
            is_settled = event.ended + timedelta(SETTLING_DAYS) <= today
            if event.origin != "logged" or event.action not in CLEANINGS or not is_settled:
                continue
            helped, weakness = _by_flow(condition, event, share)
            if weakness is None and _had_npd_to_remove(condition, event):
                weakness = by_npd.get((name, event.day))
            if helped or weakness is None or event.day in seen:
                continue
            seen.add(event.day)
            later = (e.day for e in condition.events if e.restores and e.day > event.ended)
            ended = min([event.ended + timedelta(OPEN_DAYS), *later])
            words, value, threshold = weakness
            findings.append(
                Finding(
                    name,
                    "weak_cleaning",
                    "warning",
                    event.day,
                    ended if ended <= today else None,
                    f"The {event.action} cleaning {words}.",
                    ADVICE,
                    value,
                    threshold,
                )
            )
    return findings


def _by_flow(condition: Condition, event: Event, share: float) -> tuple[bool, Weakness | None]:
    """Whether it gave any stage its flow back, and else what the worst one was left with."""
    outcomes = []
    for (stage, name), trend in condition.trends.items():
        for number, run in enumerate(trend.runs):
            if name == PERMEABILITY.name and run.event == event:
                cleaned = trend.runs[number - 1].cleaned * trend.season[run.first - 1]
                lost, won = cleaned - run.before.value, run.after.value - run.before.value
                if np.isfinite(lost + won):
                    outcomes.append((lost / cleaned, won / max(lost, 1e-9), stage, run))
    least = PERMEABILITY.least_recovery or 0
    if any(part >= share and lost * part > least for lost, part, *_ in outcomes):
        return True, None
    if not outcomes:
        return False, None
    lost, part, stage, run = max(outcomes, key=lambda each: each[0])
    if lost < LEAST_FLOW_LOSS or run.worked:
        return False, None
    where = f" of stage {stage}" * (len(condition.record.stages) > 1)
    words = (
        f"won back {100 * max(part, 0):.0f} % of the lost permeability{where} "
        f"({run.before.value:.3g} to {run.after.value:.3g} {PERMEABILITY.unit}; threshold "
        f"{100 * share:.0f} %)"
    )
    return False, (words, part, share) if part < share else None


def _had_npd_to_remove(condition: Condition, event: Event) -> bool:
    return any(
        not NPD.change(run.before.value, best_sustained(NPD, trend.values)) < LEAST_NPD_RISE
        for trend in condition.trends.values()
        for run in trend.runs
        if trend.measure == NPD and run.event == event
    )


def _by_npd(events: pd.DataFrame, share: float) -> Iterator[tuple[tuple[str, date], Weakness]]:
    logged = events[events["origin"] == "logged"].dropna(subset="delta").sort_values("day")
    for action, default in CLEANINGS.items():
        own = logged[logged["action"] == action]
        deltas, counts = own["delta"].to_numpy(), own["day"].searchsorted(own["day"])
        published = default.scale * np.log(2) ** (1 / default.shape)
        for event, count in zip(own.itertuples(), counts, strict=True):
            usual = np.median(deltas[:count]) if count >= LEAST_CLEANINGS else published
            # With little wear to remove, delta is mostly noise, and its interval says so.
            if event.delta >= share * usual or event.delta_high >= usual * (1 + share) / 2:
                continue
            is_own = count >= LEAST_CLEANINGS
            basis = f"median of {count} earlier ones" if is_own else "published for Carlsbad"
            words = (
                f"removed {100 * max(event.delta, 0):.0f} % of the fouling (NPD "
                f"{event.npd_before_bar:.2f} to {event.npd_after_bar:.2f} bar), against a usual "
                f"{100 * usual:.0f} % ({basis}; threshold {100 * share * usual:.0f} %)"
            )
            yield (event.train, event.day.date()), (words, float(event.delta), share * float(usual))
