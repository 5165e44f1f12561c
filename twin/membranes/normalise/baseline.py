"""A train's baseline: its first steady spell of normal operation, and what it read then."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from twin.membranes.normalise.days import DayGroups
from twin.membranes.normalise.design import Readings, TrainDesign
from twin.stats.arrays import Array

SPELL_DAYS = 7
NORMAL_DAYS = 60  # long enough that commissioning is the lesser part
STEADY_SHARE = 0.1


def steady_period(values: ArrayLike, duty: ArrayLike | None = None) -> NDArray[np.intp]:
    """The positions of the first seven days over which `values` held steady, at a normal `duty`.

    Both have a row a day and one column or several; days with a NaN in `duty`, or else in `values`,
    do not count. Steady is within 10 % of the spell's median, on all days but one. A normal duty is
    as near to the median of the first 60 days. Failing that, their steadiest spell is taken.
    """
    series = _columns(values)
    loads = np.ones((len(series), 1)) if duty is None else _columns(duty)
    days = np.flatnonzero(np.isfinite(series if duty is None else loads).all(axis=1))[:NORMAL_DAYS]
    if len(days) <= SPELL_DAYS:
        return days
    windows = sliding_window_view(series[days], SPELL_DAYS, axis=0)
    with np.errstate(all="ignore"):
        unsteady = np.nan_to_num(abs(windows / np.median(windows, axis=2, keepdims=True) - 1))
        abnormal = abs(loads[days] / np.median(loads[days], axis=0) - 1).max(axis=1)
    off = np.maximum(unsteady.max(axis=1, initial=0), sliding_window_view(abnormal, SPELL_DAYS))
    worst = np.maximum(np.sort(off, axis=1)[:, -2], off[:, 0])
    first = int(np.argmin(np.maximum(worst, STEADY_SHARE)))
    return days[first : first + SPELL_DAYS]


def _columns(values: ArrayLike) -> Array:
    array = np.asarray(values, dtype=float)
    return array[:, None] if array.ndim == 1 else array


@dataclass(frozen=True)
class TrainBaseline:
    """`levels` holds medians, by signal or figure. Days are ISO dates, or None with no readings.

    `settled` is the last day that had a say, and is None while later days may yet change anything.
    """

    levels: dict[str, float]
    first: str | None
    last: str | None
    settled: str | None


class BaselineWindow:
    """Takes each level once, as its median over the baseline, and keeps it.

    Without an end, the baseline is the first week's worth of hours in which that level is known.
    """

    def __init__(self, design: TrainDesign, readings: Readings, days: DayGroups) -> None:
        self.levels: dict[str, float] = {}
        self._days = days
        self._last_used: list[int | None] = []
        flows = [readings[name] for name in ("feed_flow", "permeate_flow") if name in readings]
        others = [readings[name] for name in ("feed_pressure", "dp", "npd") if name in readings]
        duty = flows or others[-1:] or list(readings.values())[:1]
        running = np.isfinite(np.sum(duty, axis=0))

        start = int((days.days < pd.Timestamp(design.baseline_from)).sum())  # 0 for None
        self._end: int | None = None
        is_given = design.baseline_from or design.baseline_to
        if is_given and running[days.of_row >= start].any():
            if design.baseline_to:
                self._end = int((days.days <= pd.Timestamp(design.baseline_to)).sum())
        else:
            daily = np.transpose([days.mean(values) for values in (*duty, *others)])
            loads = daily[:, : len(duty)]
            spell = steady_period(daily, loads if flows else loads * 0 + 1)
            start = spell[0] if len(spell) else 0
            counted = np.flatnonzero(np.isfinite(loads).all(axis=1))
            enough = len(counted) >= NORMAL_DAYS and not is_given
            self._last_used.append(counted[NORMAL_DAYS - 1] if enough else None)
        self._from_row = days.of_row >= start
        self._spell = days.of_row[self._rows(running)]

    def level(self, name: str, values: Array) -> float:
        if name not in self.levels:
            rows = self._rows(np.isfinite(values))
            self.levels[name] = float(np.median(values[rows])) if len(rows) else np.nan
        return self.levels[name]

    def baseline(self) -> TrainBaseline:
        def iso(day: int) -> str:
            return f"{self._days.days[day]:%Y-%m-%d}"

        first, last = map(iso, self._spell[[0, -1]]) if len(self._spell) else (None, None)
        known = [day for day in self._last_used if day is not None]
        settled = iso(max(known)) if len(known) == len(self._last_used) else None
        return TrainBaseline(self.levels, first, last, settled)

    def _rows(self, known: NDArray[np.bool_]) -> NDArray[np.intp]:
        rows, day = np.flatnonzero(known & self._from_row), self._days.of_row
        if self._end is not None and len(within := rows[day[rows] < self._end]):
            self._last_used.append(self._end - 1 if self._end < len(self._days.days) else None)
            return within
        rows = rows[: SPELL_DAYS * 24]
        self._last_used.append(day[rows[-1]] if len(rows) == SPELL_DAYS * 24 else None)
        return rows


class SettledWindow:
    """Stands in for a `BaselineWindow` when only later days are worked on."""

    def __init__(self, baseline: TrainBaseline) -> None:
        self._baseline, self.levels = baseline, dict(baseline.levels)

    def level(self, name: str, values: Array) -> float:
        return self.levels[name]

    def baseline(self) -> TrainBaseline:
        return self._baseline


Window = BaselineWindow | SettledWindow
