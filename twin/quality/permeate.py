"""The permeate's conductivity and the membranes' log removal, against absolute limits."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from twin.findings.finding import Finding
from twin.quality.excursions import days_of, excursions
from twin.quality.limits import Bounds
from twin.stats.arrays import Array


def log_removal(feed: Array, permeate: Array) -> Array:
    """log10(feed / permeate), of any one solute. NaN unless both are above zero."""
    with np.errstate(all="ignore"):
        return np.where((feed > 0) & (permeate > 0), np.log10(feed / permeate), np.nan)


def days_past(daily: pd.DataFrame, bounds: Bounds) -> pd.Series:
    """For each of a train's days, 1 if an hour was past any limit, 0 if none, NaN if unjudged."""
    judged = [
        bound.is_passed_by(daily[each.worst]).astype(float).where(daily[each.worst].notna())
        for each, bound in bounds.items()
    ]
    return pd.concat([pd.Series(np.nan, daily.index), *judged], axis=1).max(axis=1)


def quality_findings(train: str, daily: pd.DataFrame, bounds: Bounds) -> Iterator[Finding]:
    """A warning for an hour past a limit, and critical for a whole day's mean. `daily` is the
    train's rows of `train_daily`, by day."""
    for each, bound in bounds.items():
        means, hours = daily[each.column].dropna(), daily[each.worst]
        for episode in excursions(hours, bound):
            day = bound.worst_day(episode.values)
            whole_days = int(bound.is_passed_by(episode.of(means)).sum())
            message = (
                f"The {each.words} was {bound.side} its limit of {each.amount(bound.value)} "
                f"{days_of(episode)}{'' if whole_days else ', but only in some hours'}. "
                f"The worst hour read {each.amount(hours[day])}"
            )
            message += f", on {day.date()}." if len(episode.values) > 1 else "."
            if episode.is_open:
                message += f" The last day's mean is {each.amount(means.iloc[-1])}."
            yield Finding(
                train,
                each.kind,
                "critical" if whole_days else "warning",
                episode.started,
                episode.ended,
                message,
                each.advice,
                float(hours[day]),
                bound.value,
                each.column,
            )
