"""The times that a figure was past an absolute limit. One reading is enough to make one."""

import pandas as pd

from twin.findings.episodes import Episode
from twin.quality.limits import Bound

CLEAR_DAYS = 3  # inside the limit for this long, an excursion is over
APART_DAYS = 14  # another within this long is the same trouble


def excursions(values: pd.Series, bound: Bound) -> list[Episode]:
    """`values` is by day, and may be as sparse as a lab's: only a reading ends an excursion.

    Each holds the values of its days past the limit.
    """
    values = values.dropna()
    is_past = bound.is_passed_by(values)
    past, readings_inside = values[is_past], (~is_past).cumsum()[is_past]
    is_new = (past.index.to_series().diff().dt.days > APART_DAYS) & (readings_inside.diff() > 0)
    return [
        Episode(days, is_open=(values.index[-1] - days.index[-1]).days < CLEAR_DAYS)
        for _, days in past.groupby(is_new.cumsum())
    ]


def days_of(episode: Episode) -> str:
    count = len(episode.values)
    return f"on {episode.started}" if count == 1 else f"on {count} days from {episode.started}"
