"""Whether each work order was carried out, and when: from its status and from its dates."""

from collections.abc import Mapping
from functools import cache

import pandas as pd

from connectors.work_orders import state_of
from twin.pipeline.ingest.records import Kept

# How far past a list's last day a finish is believed, and how long past its planned finish an
# unfinished order is still taken to be under way.
_GRACE, _SURE_GRACE = pd.Timedelta(days=31), pd.Timedelta(days=366)
_CLOCKS_DIFFER = pd.Timedelta(days=1)
_NO_CLOCK = pd.Timestamp("2000-01-01", tz="UTC")  # a query's rows, and some archives, have no time


def progress(kept: Kept, statuses: Mapping[str, str], corrective: pd.Series) -> pd.DataFrame:
    """`started`, `finished`, `cancelled`, `done` and `under_way` for each of the rows."""
    rows = kept.rows
    state = rows["status"].map(cache(lambda status: state_of(status, statuses) or ""))
    state = state.mask(rows["withdrawn"], "cancelled")
    start, finish = kept.instants("started"), _finish(kept)
    planned, planned_finish = kept.instants("planned_start"), kept.instants("planned_finish")
    sure_finish = finish.notna() & rows["finish_kind"].isin(["actual", "done"])

    # An actual time proves work, whatever the status. A planned date counts only if the export
    # has no other, and no status speaks against it.
    proven = (start.notna() & (rows["start_kind"] == "actual")) | (
        finish.notna() & (rows["finish_kind"] == "actual")
    )
    only_plans = (rows["start_kind"] == "none") & ~rows["finish_kind"].isin(["actual", "done"])
    undated = start.isna() & planned.isna() & (state == "") & (rows["finish_kind"] != "done")
    done = state.isin(["done", "under_way"]) | proven | undated
    done |= (state == "") & (start.notna() | finish.notna() | only_plans)
    done |= (state == "open") & (rows["labour_hours"] > 0) & start.notna()
    done &= state != "cancelled"

    # A bare date beside the day of completion is when the work was asked for, or the unit failed.
    start = start.mask((rows["start_kind"] == "date") & sure_finish & ~corrective)
    finish = finish.mask(done & ~state.isin(["done", ""]) & ~sure_finish)
    when = start.fillna(finish).fillna(planned).fillna(planned_finish)
    done &= ~(when > pd.Timestamp.now("UTC") + _CLOCKS_DIFFER)
    # A due date that was still ahead when the list was saved does not turn into work by passing.
    saved = pd.to_datetime(rows.get("saved", 0), utc=True)  # a file on trial has none
    is_due = only_plans & (state == "") & (when > saved + _CLOCKS_DIFFER) & (saved > _NO_CLOCK)
    done &= ~is_due
    last_day = start.fillna(finish.where(sure_finish)).fillna(planned).where(done).max()
    grace = (sure_finish | (state == "done")).map({True: _SURE_GRACE, False: _GRACE})
    finish = finish.mask((finish - last_day > grace) & start.fillna(planned).notna())
    by_plan = start.isna() & finish.isna()
    is_plan_sound = state.isin(["done", ""]) & ~(planned_finish - last_day > _GRACE)

    that_day = (_days(planned, kept) == _days(finish, kept)) & (planned <= finish)
    started = start.fillna(planned.where(that_day | finish.isna() | ~done)).fillna(finish)
    started = started.fillna(planned_finish)
    finished = finish.fillna(planned_finish.where(by_plan & (is_plan_sound | ~done)))
    finished = finished.mask(~done & (finished < started))
    # A finish may seem the earlier if it has no time of day.
    is_bare = finished.dt.tz_convert(kept.timezone).dt.tz_localize(None) == _days(started, kept)
    finished = finished.mask(is_bare, started)

    due = kept.instants("finished").fillna(planned_finish)
    # In a log that records no finish at all, a missing one does not mean unfinished work.
    unfinished = (state != "done") & ((state != "") | due.notna() | finished.notna().any())
    return pd.DataFrame(
        {
            "started": started,
            "finished": finished,
            "cancelled": state == "cancelled",
            "done": done,
            "under_way": done & finished.isna() & unfinished & ~(last_day - due > _GRACE),
        }
    )


def _finish(kept: Kept) -> pd.Series:
    """In the hour that the clocks repeat, a finish before its start is of the second pass."""
    finish = kept.instants("finished")
    second = kept.instants("finished", second_pass=True)
    return finish.mask(finish < kept.instants("started"), second).fillna(finish)


def _days(times: pd.Series, kept: Kept) -> pd.Series:
    return times.dt.tz_convert(kept.timezone).dt.tz_localize(None).dt.normalize()
