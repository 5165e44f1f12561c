"""A unit's failures, from its failed state or else from corrective work orders."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from twin.reliability.design import Floats
from twin.reliability.timeline import Timeline, UnitState, to_days, to_times

_SAME_EVENT_DAYS = 1.0
_LONGEST_REPAIR_HOURS = 8760
_KNOWN = tuple(state for state in UnitState if state != UnitState.UNKNOWN)


@dataclass(frozen=True)
class UnitHistory:
    """`repaired` is NaN where the end of a repair was not seen."""

    asset: str
    timeline: Timeline
    failed: Floats
    repaired: Floats
    origin: Literal["state", "work_order"]
    running_assumed: bool = False
    assumed_repairs: int = 0  # how many of the finished ones have a length that was assumed

    @property
    def untimed(self) -> Floats:
        """The failures whose downtime is not in the timeline."""
        unknown = np.isnan(self.repaired) & (self.timeline.at(self.failed) != UnitState.FAILED)
        return self.failed[unknown]


def from_states(asset: str, timeline: Timeline) -> UnitHistory:
    """Each failed spell is one failure, even if a gap in the record splits it."""
    known = np.flatnonzero(timeline.states != UnitState.UNKNOWN)
    change = np.diff((timeline.states[known] == UnitState.FAILED).astype(int), prepend=0, append=0)
    first, last = known[np.flatnonzero(change == 1)], known[np.flatnonzero(change == -1) - 1]
    ends = timeline.edges[last + 1]
    repaired = np.where(timeline.at(ends) == UnitState.UNKNOWN, np.nan, ends)
    return UnitHistory(asset, timeline, timeline.edges[first], repaired, "state")


def from_orders(
    asset: str, timeline: Timeline, orders: pd.DataFrame, running_assumed: bool = False
) -> UnitHistory:
    """Failures from corrective orders with `work_order`, `started`, `finished` and `open`.

    Orders that overlap are one failure. One with no record of the unit in the day before it is left
    out, as the running time that goes with it is unknown.
    """
    check_order_times(orders)
    orders = orders.sort_values("started")
    started, finished = to_days(orders["started"]), to_days(orders["finished"])
    # An order left open on a unit that has since run, or been repaired, is no repair under way.
    running_until = (
        [] if running_assumed else timeline.edges[1:][timeline.states == UnitState.RUNNING]
    )
    last_life = np.nanmax(np.concatenate([[-np.inf], running_until, finished]))
    under_way = orders["open"].to_numpy(dtype=bool) & (started + _SAME_EVENT_DAYS > last_life)
    finished = np.where(finished > started, finished, np.where(under_way, np.inf, np.nan))
    failed, ended = _merge(started, finished)
    record_end = timeline.edges.max(initial=-np.inf)
    known_before = timeline.days_before(failed - _SAME_EVENT_DAYS, _KNOWN)
    seen = (timeline.days_before(failed + 1e-6, _KNOWN) > known_before) & (failed <= record_end)
    failed, ended = failed[seen], ended[seen]
    timed = ~np.isnan(ended)
    timeline = timeline.marked(
        failed[timed], np.minimum(ended[timed], record_end), UnitState.FAILED
    )
    repaired = np.where(ended <= record_end, ended, np.nan)
    guessed = finished[orders["assumed"].to_numpy(dtype=bool)] if "assumed" in orders else []
    assumed = int(np.isin(repaired, guessed).sum())
    return UnitHistory(asset, timeline, failed, repaired, "work_order", running_assumed, assumed)


def with_repair_times(orders: pd.DataFrame, midnight: pd.Series, hours: pd.Series) -> pd.DataFrame:
    """Give a length to finished repairs whose dates give none, and mark those `assumed`.

    It is their `downtime_hours`, else their `labour_hours` up to a day. Failing both, a repair that
    starts and finishes at once takes `hours`, and one with no finish stays of unknown length.
    `midnight` ends the day of each start: a repair of one day is moved to stay within it.
    """
    at_once = orders["finished"] == orders["started"]
    lacking = (orders["category"] == "corrective") & ~orders["open"]
    lacking &= at_once | orders["finished"].isna()
    booked = orders["labour_hours"].where(orders["labour_hours"] > 0).clip(upper=24)
    booked = orders["downtime_hours"].where(orders["downtime_hours"] > 0).fillna(booked)
    taken = booked.fillna(hours.where(at_once)).where(lacking).astype(float)
    length = pd.to_timedelta(taken.clip(upper=_LONGEST_REPAIR_HOURS), unit="h").dt.round("s")
    runs_over = at_once & (taken <= 24) & (orders["started"] + length > midnight)
    started = orders["started"].mask(runs_over, midnight - length)
    return orders.assign(
        started=started,
        finished=(started + length).fillna(orders["finished"]),
        assumed=taken.notna() & booked.isna(),
    )


def with_planned_work(unit: UnitHistory, orders: pd.DataFrame) -> UnitHistory:
    """Count a stop as planned downtime while a planned order on the unit is under way."""
    check_order_times(orders)
    spans = np.array([to_days(orders["started"]), to_days(orders["finished"])])
    starts, ends = spans[:, np.isfinite(spans).all(axis=0)]
    return replace(
        unit, timeline=unit.timeline.marked(starts, ends, UnitState.PLANNED, [UnitState.STOPPED])
    )


def check_order_times(orders: pd.DataFrame) -> None:
    backwards = to_days(orders["finished"]) < to_days(orders["started"])
    if backwards.any():
        order = orders.iloc[backwards.argmax()]
        started, finished = to_times(to_days([order["started"], order["finished"]]))
        raise ValueError(
            f"Work order {order['work_order']} finishes ({finished:%Y-%m-%d %H:%M} UTC) before it "
            f"starts ({started:%Y-%m-%d %H:%M} UTC). Correct its dates."
        )


def logged_span(times: Floats, record: tuple[float, float] | None) -> tuple[float, float]:
    """The time that a log of work orders covers, given when its orders began and ended.

    It reaches to each end of the historian's record, unless the silence there is longer than
    chance allows: a month, and five times the usual pause.
    """
    first, last = float(np.nanmin(times)), float(np.nanmax(times))
    if record is None:
        return first, last
    pauses = len(times) - 1
    allowed = max(30.0, 5 * (last - first) / pauses) if pauses > 1 else np.inf
    return (
        min(first, record[0]) if first - record[0] <= allowed else first,
        max(last, record[1]) if record[1] - last <= allowed else last,
    )


def _merge(started: Floats, finished: Floats) -> tuple[Floats, Floats]:
    """Join orders that overlap; one of unknown length (NaN) reaches for a day."""
    if not len(started):
        return started, finished
    reach = np.where(np.isnan(finished), started + _SAME_EVENT_DAYS - 1e-6, finished)
    new = np.concatenate([[True], started[1:] > np.maximum.accumulate(reach)[:-1]])
    return started[new], np.fmax.reduceat(finished, np.flatnonzero(new))
