"""Turn a daily indicator into episodes, looking only backwards, so that a start never moves."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import pandas as pd

from twin.stats.arrays import Array


@dataclass(frozen=True)
class Episode:
    """`values` holds the indicator on the episode's days."""

    values: pd.Series
    is_open: bool

    @property
    def started(self) -> date:
        return self.values.index[0].date()

    @property
    def ended(self) -> date | None:
        return None if self.is_open else self.values.index[-1].date()

    @property
    def level(self) -> float:
        """The worst level that held for three days running; one wild day does not set it."""
        return float(self.values.rolling(min(3, len(self.values))).median().max())

    def of(self, other: pd.Series) -> pd.Series:
        """Another daily series, over this episode."""
        return other.loc[self.values.index[0] : self.values.index[-1]].dropna()


def find_episodes(
    values: pd.Series, threshold: float | pd.Series, confirm_days: int, clear_days: int
) -> list[Episode]:
    """Spells in which `values` stands at or above `threshold`.

    One opens after `confirm_days` running, and closes after `clear_days` running below half the
    threshold, so a value that hovers gives one episode. Days with no value count for neither.
    """
    ratios = (values / threshold).dropna()
    values = values.loc[ratios.index]
    return [
        Episode(values.iloc[first:end], is_open=end is None)
        for first, end in spans_above(ratios.to_numpy(), confirm_days, clear_days)
    ]


def spans_above(ratios: Array, confirm: int, clear: int) -> Iterator[tuple[int, int | None]]:
    """The episodes of ratios to a threshold: each one's first position, and that after its last or
    None if it is open."""
    first, run = None, 0
    for position, ratio in enumerate(ratios.tolist()):
        run = run + 1 if (ratio >= 1 if first is None else ratio < 0.5) else 0
        if first is None and run == confirm:
            first, run = position - run + 1, 0
        elif first is not None and run == clear:
            yield first, position - run + 1
            first, run = None, 0
    if first is not None:
        yield first, None


def robust_sd(values: pd.Series) -> float:
    """A standard deviation from the median absolute deviation, which outliers leave alone."""
    values = values.dropna()
    return float(1.4826 * (values - values.median()).abs().median()) if len(values) else 0.0
