"""Each asset's history, put together from its state signal and its work orders."""

from datetime import timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from twin.errors import UserError
from twin.pipeline import signals
from twin.pipeline.job import Job
from twin.plant import Plant, Pump, Signal, Train
from twin.plant.base import name_key
from twin.plant.reliability import SubsystemSettings
from twin.plant.sources import WorkOrderSource
from twin.reliability import history
from twin.reliability.history import UnitHistory
from twin.reliability.timeline import Timeline, UnitState, to_days

_NO_RECORD = Timeline(np.empty(0), np.empty(0, dtype=np.int8))


class AssetRecords:
    """Loads each asset's history once for all of a run's steps."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._units: dict[str, UnitHistory] = {}
        self.orders = self._done_orders()

    @classmethod
    def of(cls, job: Job) -> "AssetRecords":
        return job.once(cls, lambda: cls(job))

    def key(self, name: str) -> str:
        """One spelling for an asset, whichever of its names is used."""
        asset = self._job.plant.asset_named(name)
        return name_key(asset.name if asset else name)

    def records_failures(self, name: str) -> bool:
        """Whether anything would have shown that this asset failed."""
        return self.unit(name).origin == "state" or self._has_types

    def unit(self, name: str) -> UnitHistory:
        key = self.key(name)
        if key not in self._units:
            try:
                self._units[key] = self._read(name, self.orders[self.orders["key"] == key])
            except ValueError as error:
                raise UserError(f"{name}: {error}") from error
        return self._units[key]

    @cached_property
    def logged_span(self) -> tuple[float, float]:
        """The time that the work orders cover. There must be some."""
        hours = to_days(signals.hourly(self._job, {}).index)
        record = (hours[0], hours[-1] + 1 / 24) if len(hours) else None
        start, end = history.logged_span(to_days(self.orders["started"]), record)
        end = np.nanmax([end, *to_days(self.orders["finished"])])
        return start, float(np.nanmin([end, *to_days([self._job.cutoff])]))

    @cached_property
    def _has_types(self) -> bool:
        return bool(self.orders["category"].fillna("other").ne("other").any())

    def _read(self, name: str, orders: pd.DataFrame) -> UnitHistory:
        asset = self._job.plant.asset_named(name)
        name = asset.name if asset else name
        timeline = self._observed(asset) if asset else None
        corrective = orders["category"] == "corrective"
        if timeline and asset and asset.signals.state and asset.signals.state.failed:
            unit = history.from_states(name, timeline)
        elif self.orders.empty:
            unit = history.from_orders(name, timeline or _NO_RECORD, orders)
        else:
            span = self.logged_span
            known = (
                timeline.within(*span) if timeline else Timeline.constant(*span, UnitState.RUNNING)
            )
            unit = history.from_orders(name, known, orders[corrective], timeline is None)
        planned = ~corrective & ((orders["category"] == "preventive") | orders["action"].notna())
        return history.with_planned_work(unit, orders[planned])

    def _observed(self, asset: Train | Pump) -> Timeline | None:
        """What the asset's signals say it was doing; None if they say nothing."""
        if asset.signals.state:
            spells = signals.spells(self._job, asset.signals.state)
        elif any(map(_shows_running, asset.signals.measured.values())):
            spells = self._inferred_spells(asset)
        else:
            return None
        timeline = Timeline.from_spells(spells)
        return timeline if (timeline.states != UnitState.UNKNOWN).any() else None

    def _inferred_spells(self, asset: Train | Pump) -> pd.DataFrame:
        hours = signals.hourly(self._job, asset.signals.measured)
        observed = hours.drop(columns="day").notna().any(axis="columns")
        ran = signals.running_hours(self._job, asset, hours)
        starts = hours.index[observed]
        state = np.where(ran[observed], "running", "stopped")
        return pd.DataFrame(
            {"started": starts, "ended": starts + pd.Timedelta("1h"), "state": state}
        )

    def _done_orders(self) -> pd.DataFrame:
        orders = self._job.table("work_orders")
        logged = any(isinstance(source, WorkOrderSource) for source in self._job.plant.sources)
        orders = orders[orders["done"].eq(True) & orders["started"].notna() & logged]
        keys = {name: self.key(name) for name in orders["asset"].dropna().unique()}
        orders = orders.assign(key=orders["asset"].map(keys), open=orders["under_way"].eq(True))
        plant = self._job.plant
        hours = {self.key(a): same_day_hours(plant, b) for b in plant.subsystems for a in b.assets}
        days = orders["started"].dt.tz_convert(plant.zone).dt.date
        midnight = {day: self._job.start_of(day + timedelta(days=1)) for day in set(days)}
        ends = pd.to_datetime(days.map(midnight), utc=True)
        return history.with_repair_times(orders, ends, orders["key"].map(hours).astype(float))


def same_day_hours(plant: Plant, block: SubsystemSettings) -> float:
    """How long a repair within a day is taken to last, if no hours are booked to it."""
    given = block.repairs_per_day
    return min(24 / given, 24) if given else plant.ramd.same_day_repair_hours


def _shows_running(signal: Signal) -> bool:
    return signal.running_above is not None or signal.quantity in ("flow", "speed")
