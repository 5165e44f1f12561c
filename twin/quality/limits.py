"""An absolute limit, and the figures of the permeate that can have one."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple

if TYPE_CHECKING:  # the settings import this, and must load quickly
    import pandas as pd

_SAMPLE = "Check the meter against a sample. If it is right, "
_INTEGRITY = _SAMPLE + "probe the vessels for a leaking seal or a damaged element."


@dataclass(frozen=True)
class Bound:
    """A limit that a figure must not go `above`, or not `below`."""

    value: float
    side: Literal["above", "below"]

    def is_passed_by(self, values: "pd.Series") -> "pd.Series":
        return values > self.value if self.side == "above" else values < self.value

    def worst_day(self, values: "pd.Series") -> "pd.Timestamp":
        return values.idxmax() if self.side == "above" else values.idxmin()


def figure(value: float) -> str:
    """Three significant figures, never with an exponent for a large one."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


class QualityFigure(NamedTuple):
    """`column` of `train_daily` is the day's mean, and `worst` its worst hour."""

    column: str
    words: str
    unit: str
    kind: str  # of its findings
    advice: str

    @property
    def worst(self) -> str:
        return f"worst_{self.column}"

    def amount(self, value: float) -> str:
        return f"{figure(value)} {self.unit}" if self.unit else f"{value:.2f}"


CONDUCTIVITY = QualityFigure(
    "permeate_us_cm",
    "permeate conductivity",
    "µS/cm",
    "permeate_quality",
    _SAMPLE + "look at the train's salt passage. If that has risen, probe the vessels. If not, "
    "the feed is warmer or saltier, or the flux is low: raise the flow or lower the recovery.",
)
LOG_REMOVAL = QualityFigure(
    "log_removal", "log removal by conductivity", "", "log_removal", _INTEGRITY
)
TOC_LOG_REMOVAL = QualityFigure(
    "toc_log_removal", "log removal by TOC", "", "log_removal", _INTEGRITY
)
FIGURES = (CONDUCTIVITY, LOG_REMOVAL, TOC_LOG_REMOVAL)
Bounds = Mapping[QualityFigure, Bound]
