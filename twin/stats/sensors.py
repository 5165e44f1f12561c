"""Checks of hourly readings. NaN marks an hour that is not checked, as with the unit off."""

import numpy as np
from scipy.ndimage import median_filter

SPIKE_WINDOW_HOURS = 7


def stuck(values: np.ndarray, hours: int = 24, flat: np.ndarray | None = None) -> np.ndarray:
    """Mark periods of at least `hours` checked hours with one value. A period bridges stops.

    `flat` says in which hours the value did not move within the hour; by default, all.
    """
    checked = np.flatnonzero(np.isfinite(values))
    marks = np.zeros(len(values), dtype=bool)
    if len(checked):
        level = values[checked] if flat is None else np.where(flat, values, np.nan)[checked]
        period = np.cumsum(np.r_[False, level[1:] != level[:-1]])
        marks[checked] = np.bincount(period)[period] >= hours
    return marks


def spiking(
    values: np.ndarray, share: float = 0.25, least_scale: float = 0.0, day: np.ndarray | None = None
) -> np.ndarray:
    """Mark hours further than `share` from the median of the checked hours around them.

    A median follows a lasting step, so a cleaning is no spike. `least_scale` stands in for
    a median near zero. Given each hour's `day` as a rising number, none is judged by a later day.
    """
    checked = np.flatnonzero(np.isfinite(values))
    marks = np.zeros(len(values), dtype=bool)
    if len(checked) >= SPIKE_WINDOW_HOURS:
        around = median_filter(values[checked], SPIKE_WINDOW_HOURS, mode="mirror")
        if day is not None:
            _mirror_at_midnight(values[checked], day[checked], around)
        marks[checked] = abs(values[checked] - around) > share * np.maximum(
            abs(around), least_scale
        )
    return marks


def _mirror_at_midnight(values: np.ndarray, day: np.ndarray, around: np.ndarray) -> None:
    """Redo the medians of each day's last hours, as if the record ended with that day."""
    half = SPIKE_WINDOW_HOURS // 2
    rows = np.flatnonzero(np.r_[day[half:] != day[:-half], np.zeros(half, dtype=bool)])
    last = np.searchsorted(day, day[rows], side="right")[:, None] - 1
    window = rows[:, None] + np.arange(-half, half + 1)
    around[rows] = np.sort(values[np.minimum(abs(last - abs(last - window)), last)])[:, half]


def episodes(starts: np.ndarray, ends: np.ndarray, bridge: float) -> list[tuple[int, int]]:
    """Group sorted periods that lie at most `bridge` apart. Gives each group's first and last."""
    if not len(starts):
        return []
    breaks = np.flatnonzero(starts[1:] - ends[:-1] > bridge)
    return list(zip([0, *(breaks + 1)], [*breaks, len(starts) - 1], strict=True))
