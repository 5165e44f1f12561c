"""What a subsystem really lost, and the decision grid that turns it into advice."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from twin.reliability.analysis import DAYS_PER_YEAR
from twin.reliability.design import Floats, Subsystem
from twin.reliability.history import UnitHistory
from twin.reliability.timeline import Timeline, UnitState, side_by_side, to_times

Lines = tuple[float, float]

ADVICE = {
    "operate to failure": "Failures are few and soon mended: repair them as they come.",
    "upgrade skills": "Failures are many but soon mended: train operators to prevent and fix them.",
    "condition-based": "Failures are few but long: watch condition, and act before they come.",
    "design out": "Failures are many and long: find the cause and change the design.",
    "time-based": "Failures are middling in number or length: service at fixed intervals.",
}
_CORNERS = {
    (-1, -1): "operate to failure",
    (1, -1): "upgrade skills",
    (-1, 1): "condition-based",
    (1, 1): "design out",
}


def downtime(units: Sequence[UnitHistory], spares: int, cuts: Floats) -> pd.DataFrame:
    """Failures and time lost between each of the `cuts` and the next."""
    edges, states = side_by_side([unit.timeline for unit in units], cuts)
    failed, planned = (
        (states == UnitState.FAILED).sum(axis=0),
        (states == UnitState.PLANNED).sum(axis=0),
    )
    known = states != UnitState.UNKNOWN

    def days(weight: np.ndarray) -> Floats:
        return _total_between(cuts, edges, weight)

    observed = days(known.all(axis=0))
    down = days(known.all(axis=0) & (failed > spares))
    # Where no failure has a length, a share of 100 % would only show the gap in the record.
    failures = np.histogram(np.concatenate([unit.failed for unit in units]), cuts)[0]
    untimed = np.histogram(np.concatenate([unit.untimed for unit in units]), cuts)[0]
    is_told = (observed > 0) & ((untimed == 0) | (untimed < failures))
    return pd.DataFrame(
        {
            "days_observed": observed,
            "unit_days": days(known.sum(axis=0)),
            "failures": failures,
            "failed_hours": 24 * days(failed),
            "planned_hours": 24 * days(planned),
            "short_hours": 24 * days(failed + planned > spares),
            "observed_availability": 1 - down / np.where(is_told, observed, np.nan),
        }
    ).round(dict.fromkeys(("failed_hours", "planned_hours", "short_hours"), 4))


def observed_availability(groups: Sequence[tuple[Sequence[Timeline], int]]) -> float:
    """Share of the time, with every unit's state known, in which no group of units had more
    failed than it has spares."""
    edges, states = side_by_side([timeline for timelines, _ in groups for timeline in timelines])
    rows = np.split(states, np.cumsum([len(timelines) for timelines, _ in groups])[:-1])
    up = np.all(
        [
            (own == UnitState.FAILED).sum(axis=0) <= g[1]
            for own, g in zip(rows, groups, strict=True)
        ],
        axis=0,
    )
    observed = np.diff(edges) * (states != UnitState.UNKNOWN).all(axis=0)
    return min(float(observed @ up / observed.sum()), 1.0) if observed.any() else math.nan


def available_share(groups: Sequence[tuple[Sequence[Timeline], Subsystem]], cuts: Floats) -> Floats:
    """Mean share of full output that failures and planned work left, between the `cuts`.

    The tightest group sets it. A unit whose state is unknown counts as available, unless all are.
    """
    edges, states = side_by_side([line for timelines, _ in groups for line in timelines], cuts)
    out = np.isin(states, [UnitState.FAILED, UnitState.PLANNED])
    rows = np.split(out, np.cumsum([len(timelines) for timelines, _ in groups])[:-1])
    share = np.min(
        [group[1].capacity(own.sum(axis=0)) for own, group in zip(rows, groups, strict=True)],
        axis=0,
    )
    known = (states != UnitState.UNKNOWN).any(axis=0)
    observed = _total_between(cuts, edges, known)
    return _total_between(cuts, edges, share * known) / np.where(observed > 0, observed, np.nan)


def failure_list(units: Sequence[UnitHistory], spares: int) -> pd.DataFrame:
    """Each failure, and whether too few units were left at any time while it lasted."""
    edges, states = side_by_side([unit.timeline for unit in units])
    short = np.isin(states, [UnitState.FAILED, UnitState.PLANNED]).sum(axis=0) > spares
    frames = []
    for unit, own in zip(units, states, strict=True):
        cutting = short & (own == UnitState.FAILED)
        cut = _total_between(np.append(unit.failed, np.inf), edges, cutting) > 0
        columns = {
            "asset": unit.asset,
            "started": to_times(unit.failed),
            "ended": to_times(unit.repaired),
            "downtime_hours": np.round(24 * (unit.repaired - unit.failed), 6),
            "cut_production": cut | (spares == 0),
            "origin": unit.origin,
        }
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True)


def grid_point(
    downtime_hours: Floats, unit_days: float, frequency_lines: Lines, downtime_lines: Lines
) -> dict[str, object]:
    """Where failures with these downtimes (NaN if unknown) fall on the decision grid."""
    frequency = len(downtime_hours) / unit_days * DAYS_PER_YEAR
    timed = downtime_hours[~np.isnan(downtime_hours)]
    median = float(np.median(timed)) if len(timed) else math.nan
    chosen = None
    if len(timed) or not len(downtime_hours):
        chosen = strategy(frequency, median if len(timed) else 0.0, frequency_lines, downtime_lines)
    return {
        "failures": len(downtime_hours),
        "failures_per_unit_year": frequency,
        "median_downtime_hours": median,
        "strategy": chosen,
        "advice": ADVICE[chosen] if chosen else "No repair time is on record, so none is advised.",
    }


def strategy(frequency: float, hours: float, frequency_lines: Lines, downtime_lines: Lines) -> str:
    """The four corners of the three-by-three grid have their own; the rest is time-based."""

    def band(value: float, lines: Lines) -> int:
        return -1 if value < lines[0] else int(value >= lines[1])

    corner = band(frequency, frequency_lines), band(hours, downtime_lines)
    return _CORNERS.get(corner, "time-based")


def _total_between(cuts: Floats, edges: Floats, weight: np.ndarray) -> Floats:
    """The integral of a step function from each cut to the next."""
    if not len(edges):
        return np.zeros(len(cuts) - 1)
    total = np.concatenate([[0.0], np.cumsum(np.diff(edges) * weight)])
    return np.diff(np.interp(cuts, edges, total))
