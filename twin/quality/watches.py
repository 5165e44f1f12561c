"""Any other signal or lab result: its limits, and whether it moved when the membranes did."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import pandas as pd

from twin.findings.episodes import Episode, robust_sd
from twin.findings.finding import Finding
from twin.quality.excursions import days_of, excursions
from twin.quality.limits import Bound, figure

# Damage shows some days after its cause, and its first day is an estimate.
BEFORE_FAULT, AFTER_FAULT = pd.Timedelta(days=21), pd.Timedelta(days=7)
USUAL_FROM = pd.Timedelta(days=730)
LEAST_USUAL_READINGS = 20
# Round figures, set so that a watch which is often past its limit is not blamed for everything.
SELDOM_SHARE, LEAST_RUN_SHARE, FAR_SDS = 0.05, 0.15, 5


@dataclass(frozen=True, eq=False)
class WatchRecord:
    """`daily` has `value`, `low` and `high` by day. `asset` is a train, or the plant."""

    name: str
    unit: str
    asset: str
    bounds: tuple[Bound, ...]
    daily: pd.DataFrame

    def worst(self, bound: Bound) -> pd.Series:
        return self.daily["high" if bound.side == "above" else "low"].dropna()

    def amount(self, value: float) -> str:
        return f"{figure(value)} {self.unit}".strip()


def watch_findings(watch: WatchRecord, advice: str = "") -> Iterator[Finding]:
    for bound in watch.bounds:
        for episode in excursions(watch.worst(bound), bound):
            message = f"{_passed(watch, bound, episode)}."
            if episode.is_open and (episode.started != (last := watch.daily.index[-1].date())):
                message += f" It read {watch.amount(watch.daily['value'].iloc[-1])} on {last}."
            yield Finding(
                watch.asset,
                "watch",
                "warning",
                episode.started,
                episode.ended,
                message,
                advice or "Check the reading against a sample or a gauge, then look upstream.",
                float(episode.values[bound.worst_day(episode.values)]),
                bound.value,
                f"{watch.name} {bound.side}",
            )


def moved_with(watch: WatchRecord, first: date, last: date, sudden: bool) -> str:
    """What the watch did around a sudden fault's onset, or over a run, that it seldom did in the
    two years before. Empty if nothing. It shows that the two came together, not that one caused
    the other."""
    start, end = pd.Timestamp(first), pd.Timestamp(last)
    if sudden:
        start, end = start - BEFORE_FAULT, min(end, start + AFTER_FAULT)
    earlier = slice(start - USUAL_FROM, start - pd.Timedelta(days=1))
    usual = watch.daily["value"][earlier].dropna()
    usually = f" (usually {watch.amount(usual.median())})" if len(usual) else ""
    for bound in watch.bounds:
        values = watch.worst(bound)
        is_past = bound.is_passed_by(values)
        now, before = is_past[start:end], is_past[earlier].mean() if len(usual) else 0
        stands_out = (
            before <= SELDOM_SHARE if sudden else now.mean() >= max(LEAST_RUN_SHARE, 2 * before)
        )
        if now.any() and stands_out:
            return f"{_passed(watch, bound, Episode(values[start:end][now], False))}{usually}."
    values = watch.daily["value"][start:end].dropna()
    if len(usual) < LEAST_USUAL_READINGS or values.empty:
        return ""
    off = values - usual.median()
    level = values[off.abs().idxmax()] if sudden else values.median()
    is_far = abs(level - usual.median()) > FAR_SDS * robust_sd(usual)
    if not is_far or usual.min() <= level <= usual.max():
        return ""
    when = f"on {off.abs().idxmax().date()}" if sudden else "over these days"
    return f"{watch.name} read {watch.amount(level)} {when}{usually}."


def _passed(watch: WatchRecord, bound: Bound, episode: Episode) -> str:
    worst = watch.amount(episode.values[bound.worst_day(episode.values)])
    return (
        f"{watch.name} was {bound.side} its limit of {watch.amount(bound.value)} "
        f"{days_of(episode)}, {'at' if len(episode.values) == 1 else 'at worst'} {worst}"
    )
