"""When a cleaning is due, and when one did too little."""

from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from twin.findings.episodes import find_episodes
from twin.findings.finding import Finding

# Column of train_daily: its name for operators, and the direction in which it worsens.
INDICATORS = {
    "npd_bar": ("NPD", 1),
    "normalised_permeate_m3h": ("normalised permeate flow", -1),
    "normalised_salt_passage": ("normalised salt passage", 1),
}
# Medians of the Weibull fits to Carlsbad's cleanings, until a plant has its own.
_USUAL_DELTA = {"C1": 0.21, "C2": 0.38}
_MIN_CLEANINGS = 3
_SETTLING_DAYS = 7
_WEAK_OPEN_DAYS = 30


@dataclass(frozen=True)
class NearLimit:
    """A limit that the outlook expects a train to reach soon. `days_p95` may be NaN."""

    name: str
    limit_bar: float
    days_p05: float
    days_p50: float
    days_p95: float


def cleaning_due(
    train: str, daily: pd.DataFrame, work: pd.DataFrame, triggers: dict[str, float]
) -> list[Finding]:
    """Information, from the day that a maker's trigger is passed until the next cleaning.

    `daily` has the columns of `triggers`, by day. `work` has the `day` and `ended` of whatever
    restored the train.
    """
    findings, names, limits = [], list(triggers), np.array(list(triggers.values()))
    days, values = daily.index, daily[names].to_numpy(float)
    starts, stops = [pd.NaT, *work["ended"]], [*work["day"], pd.NaT]
    for start, stop in zip(starts, stops, strict=True):
        cycle = ~(days <= start) & ~(days >= stop)
        changes = np.column_stack(list(map(_worsening, values[cycle].T, names)))
        if not (changes >= limits).any():
            continue
        shares = pd.DataFrame(changes / limits, days[cycle], names)
        for episode in find_episodes(shares.max(axis=1), 1.0, confirm_days=5, clear_days=7):
            level = shares.loc[episode.values.index].rolling(3, min_periods=2).median()
            ended = episode.ended or (None if pd.isna(stop) else stop.date())
            worst = level.max()
            passed = [name for name in names if worst[name] >= 1] or [str(worst.idxmax())]
            words = " and ".join(
                f"{INDICATORS[name][0]} {'went' if ended else 'has gone'} "
                f"{'up' if INDICATORS[name][1] > 0 else 'down'} by "
                f"{worst[name] * triggers[name] * 100:.0f} % (trigger {triggers[name] * 100:.0f} %)"
                for name in passed
            )
            since = "the start of the record" if pd.isna(start) else f"the work of {start:%Y-%m-%d}"
            findings.append(
                Finding(
                    train,
                    "cleaning_due",
                    "info",
                    episode.started,
                    ended,
                    f"Since {since}, {words}.",
                    "Membrane makers advise cleaning at this point. Plan one, on days of low "
                    "demand if it can wait for them.",
                    float(worst[passed[0]] * triggers[passed[0]]),
                    triggers[passed[0]],
                )
            )
    return findings


def with_outlook(
    train: str,
    findings: list[Finding],
    near: NearLimit,
    restored: date,
    today: date,
    lead_days: int,
) -> list[Finding]:
    """Raise the open `cleaning_due` to a warning, or open one if no trigger has been passed.

    Past outlooks are not kept, so a new one dates from `restored`, the train's last work.
    """
    closed = [finding for finding in findings if finding.ended]
    due = next((finding for finding in findings if not finding.ended), None)
    span = f"{near.days_p05:.0f} days or more"
    if np.isfinite(near.days_p95):
        span = f"{near.days_p05:.0f} to {near.days_p95:.0f}"
    message = (
        f"NPD is expected to reach the {near.name} limit of {near.limit_bar:g} bar in about "
        f"{near.days_p50:.0f} days (90 % interval: {span}; threshold {lead_days} days)."
    )
    if near.days_p50 < 1:
        message = f"NPD has come up to the {near.name} limit of {near.limit_bar:g} bar."
    when = f"by {today + timedelta(int(near.days_p05))}" if near.days_p05 >= 2 else "now"
    advice = (
        f"Clean the train {when} to stay under the limit. If its last cleanings gained little, "
        "plan to replace the lead elements."
    )
    started = max([restored, *(each.ended + timedelta(1) for each in closed if each.ended)])
    warning = Finding(
        train,
        "cleaning_due",
        "warning",
        min(started, today),
        None,
        message,
        advice,
        near.days_p50,
        lead_days,
    )
    if due:
        warning = replace(warning, started=due.started, message=f"{message} {due.message}")
    return [*closed, warning]


def weak_cleanings(events: pd.DataFrame, share: float, today: date) -> list[Finding]:
    """Logged cleanings that surely removed under `share` of what earlier ones of their kind did.

    `events` has the columns of maintenance_events, for all trains.
    """
    events = events.sort_values("day")
    logged = events[(events["origin"] == "logged") & events["action"].isin(_USUAL_DELTA)]
    logged = logged.dropna(subset="delta")
    findings = []
    for event in logged.itertuples():
        settled = event.ended + pd.Timedelta(days=_SETTLING_DAYS)
        earlier = logged["delta"][(logged["action"] == event.action) & (logged["day"] < event.day)]
        own = len(earlier) >= _MIN_CLEANINGS
        usual = earlier.median() if own else _USUAL_DELTA[event.action]
        # With little wear to remove, delta is mostly noise, and its interval says so.
        unsure = event.delta_high >= usual * (1 + share) / 2
        if event.delta >= share * usual or unsure or settled.date() > today:
            continue
        later = events["day"][(events["train"] == event.train) & (events["day"] > event.ended)]
        ended = min([event.ended + pd.Timedelta(days=_WEAK_OPEN_DAYS), *later]).date()
        basis = f"median of {len(earlier)} earlier ones" if own else "published for Carlsbad"
        findings.append(
            Finding(
                event.train,
                "weak_cleaning",
                "warning",
                event.day.date(),
                ended if ended <= today else None,
                f"The {event.action} cleaning removed {max(event.delta, 0) * 100:.0f} % of the "
                f"fouling (NPD {event.npd_before_bar:.2f} to {event.npd_after_bar:.2f} bar), "
                f"against a usual {usual * 100:.0f} % ({basis}; threshold "
                f"{share * usual * 100:.0f} %).",
                "Check the cleaning log: chemical strength, pH, temperature, flow and soak time. "
                "If it was done right, the foulant resists this recipe: have an element examined "
                "before repeating it.",
                float(event.delta),
                float(share * usual),
            )
        )
    return findings


def _worsening(values: np.ndarray, name: str) -> np.ndarray:
    """The change from the best level of the first days, as a cleaning can take days to show."""
    known, direction = np.flatnonzero(values > 0), INDICATORS[name][1]
    changes = np.full(len(values), np.nan)
    if len(known) >= 3:
        levels = np.median(sliding_window_view(values[known[:_SETTLING_DAYS]], 3), axis=1)
        best = direction * np.minimum.accumulate(direction * levels)
        best = best[np.minimum(np.arange(len(known) - 2), len(best) - 1)]
        changes[known[2:]] = direction * (values[known[2:]] / best - 1)
    return changes
