"""From the store's tables to the records that the twin is fitted to."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import pandas as pd

from twin.membranes.events.record import Event, Record, StageRecord, TrainRecord, Verdict, Weighing
from twin.membranes.measures import MEASURES
from twin.pipeline.fit.decisions import read_decisions
from twin.pipeline.fit.orders import logged_work
from twin.pipeline.job import Job
from twin.plant.assets import Train
from twin.plant.decisions import Decision


@dataclass(frozen=True, eq=False)
class Inputs:
    """What earlier steps stored, read once. `last_day` is the plant's."""

    job: Job
    daily: pd.DataFrame
    inspections: pd.DataFrame
    decisions: Sequence[Decision]
    last_day: date

    @classmethod
    def read(cls, job: Job, decisions: Sequence[Decision], train: str | None = None) -> "Inputs":
        daily = job.table("train_daily", train)
        last_day = daily["day"].max().date() if len(daily) else date.min
        if job.until:  # a train whose step failed may still hold later days
            last_day = min(last_day, job.until)
        return cls(job, daily, job.table("inspections"), decisions, last_day)

    def record(self, train: Train, logged: Sequence[Event] = ()) -> Record | None:
        """None if the train has no day on record."""
        own = self.daily[self.daily["train"] == train.name].set_index("day")
        days = pd.date_range(own.index.min(), self.last_day) if len(own) else []
        if not len(days):
            return None
        own = own.reindex(days)
        columns = ("npd_bar", "hours_running", "hours_cleaning", "recovery")
        npd, running, cleaning, recovery = (own[name].to_numpy(dtype=float) for name in columns)
        record = Record(
            train.name,
            train.elements,
            days[0].date(),
            npd,
            running,
            cleaning,
            recovery,
            orders=tuple(logged),
            verdicts=_verdicts(self.job, train, self.decisions),
            weighings=self._weighings(train),
            commissioned=train.commissioned,
            design_recovery=train.recovery,
            clean_npd_bar=train.clean_npd_bar,
            alpha=train.model.alpha,
            gamma=train.model.gamma,
        )
        return record.between(record.first_day, self.last_day)

    def _weighings(self, train: Train) -> tuple[Weighing, ...]:
        own = self.inspections[self.inspections["train"] == train.name]
        if own.empty:
            return ()
        weights = own.groupby(["date", "socket"])["weight_kg"].mean().unstack()
        weights = weights.reindex(columns=range(1, train.elements + 1))
        return tuple(Weighing(day.date(), kg.to_numpy(float)) for day, kg in weights.iterrows())


def train_record(job: Job, train: Train) -> TrainRecord | None:
    """None if the train has no day on record.

    A step that calls this reads train_daily, stage_measures, work_orders and cleanings.toml.
    """
    orders, decisions = logged_work(job, train), read_decisions(job.folder)
    daily = job.table("train_daily", train.name).set_index("day")
    if job.until:  # a train whose step failed may still hold later days
        daily = daily.loc[: pd.Timestamp(job.until)]
    if daily.empty:
        return None
    days = pd.date_range(daily.index[0], daily.index[-1])
    measured = job.table("stage_measures", train.name).set_index("day")
    stages = []
    for number in range(1, len(train.stages) + 1):
        own = measured[measured["stage"] == number].reindex(days)
        values = {name: own[m.column].to_numpy(float) for name, m in MEASURES.items()}
        limits = {name: job.plant.limits_of(train, number, m) for name, m in MEASURES.items()}
        stages.append(StageRecord(values, limits))
    first, last, period = days[0].date(), days[-1].date(), train.baseline
    record = TrainRecord(
        train.name,
        first,
        tuple(stages),
        daily["hours_running"].reindex(days).to_numpy(float),
        daily["hours_cleaning"].reindex(days).to_numpy(float),
        tuple(orders),
        _verdicts(job, train, decisions),
        (period.first or first, period.last or date.max) if period else None,
        has_temperature=bool({"temperature", "npd"} & train.signals.measured.keys()),
    )
    return record.until(last)


def _verdicts(job: Job, train: Train, decisions: Sequence[Decision]) -> tuple[Verdict, ...]:
    own = [each for each in decisions if job.plant.asset_named(each.train) == train]
    latest = {each.day: each for each in own}.values()
    return tuple(Verdict(each.day, each.decision == "confirm", each.action) for each in latest)


def stored_events(rows: pd.DataFrame) -> list[Event]:
    """Events as they stand in `maintenance_events`."""
    return [
        Event(
            row.day.date(),
            row.ended.date(),
            row.action,
            row.layout if isinstance(row.layout, str) else None,
            row.origin,
            stage=None if pd.isna(row.stage) else int(row.stage),
            chemistry=row.chemistry if isinstance(row.chemistry, str) else None,
        )
        for row in rows.itertuples()
    ]
