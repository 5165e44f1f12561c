"""From the store's tables to the records that the twin is fitted to."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import pandas as pd

from twin.membranes.events.assess import assess
from twin.membranes.events.course import Condition
from twin.membranes.events.record import (
    Event,
    Record,
    StageRecord,
    TrainRecord,
    Verdict,
    Weighing,
    on_stage,
)
from twin.membranes.fouling.diagnosis import SALT_SHIFTS
from twin.membranes.fouling.shifts import ShiftSizes
from twin.membranes.measures import MEASURES
from twin.pipeline.fit.decisions import events_logged_by_hand, read_decisions
from twin.pipeline.fit.orders import logged_work
from twin.pipeline.job import Job
from twin.plant.assets import Train
from twin.plant.decisions import Decision
from twin.stats.arrays import Array


@dataclass(frozen=True, eq=False)
class Inputs:
    """What earlier steps stored, for one train or for all. Each table is read when first needed."""

    job: Job
    decisions: Sequence[Decision]
    train: str | None = None

    @cached_property
    def daily(self) -> dict[str, pd.DataFrame]:
        return self._by_train("train_daily")

    @cached_property
    def measured(self) -> dict[str, pd.DataFrame]:
        return self._by_train("stage_measures")

    @cached_property
    def inspections(self) -> pd.DataFrame:
        return self.job.table("inspections")

    @cached_property
    def last_day(self) -> date:
        return max((rows.index[-1].date() for rows in self.daily.values()), default=date.min)

    def train_record(self, train: Train, logged: Sequence[Event]) -> TrainRecord | None:
        """None if the train has no day on record."""
        if (daily := self._days(train)) is None:
            return None
        stages, columns = [], ["feed_m3h", *(measure.column for measure in MEASURES.values())]
        for number in range(1, len(train.stages) + 1):
            duty, *own = self._of_stage(train, number, daily.index, columns)
            values = dict(zip(MEASURES, own, strict=True))
            limits = {n: self.job.plant.limits_of(train, number, m) for n, m in MEASURES.items()}
            stages.append(StageRecord(values, limits, duty))
        first, period = daily.index[0].date(), train.baseline
        record = TrainRecord(
            train.name,
            first,
            tuple(stages),
            daily["hours_running"].to_numpy(float),
            daily["hours_cleaning"].to_numpy(float),
            tuple(logged),
            self.verdicts(train),
            (period.first or first, period.last or date.max) if period else None,
            has_temperature=bool({"temperature", "npd"} & train.signals.measured.keys()),
            commissioned=train.commissioned,
        )
        return record.until(self.last_day)

    def record(self, train: Train, logged: Sequence[Event] = (), stage: int = 1) -> Record | None:
        """For the twin of one stage's vessels. None if the train has no day on record."""
        if (daily := self._days(train)) is None:
            return None
        columns, is_whole = ["npd_bar", "recovery"], len(train.stages) == 1
        npd, recovery = (
            daily[columns].to_numpy(float).T
            if is_whole
            else self._of_stage(train, stage, daily.index, columns)
        )
        vessels = train.stages[stage - 1]
        record = Record(
            train.name,
            vessels.elements,
            daily.index[0].date(),
            npd,
            daily["hours_running"].to_numpy(float),
            daily["hours_cleaning"].to_numpy(float),
            recovery,
            orders=tuple(logged if is_whole else on_stage(stage, vessels.elements, logged)),
            verdicts=self.verdicts(train),
            weighings=self._weighings(train, stage),
            commissioned=train.commissioned,
            design_recovery=train.recovery if is_whole else None,
            clean_npd_bar=vessels.clean_npd_bar,
            alpha=train.model.alpha,
            gamma=train.model.gamma,
            stage=stage,
            feed_water=train.feed_water,
        )
        return record.between(record.first_day, self.last_day)

    def _by_train(self, table: str) -> dict[str, pd.DataFrame]:
        rows = self.job.table(table, self.train).set_index("day")
        if self.job.until:  # a train whose step failed may still hold later days
            rows = rows[rows.index <= pd.Timestamp(self.job.until)]
        return {str(name): own for name, own in rows.groupby("train")}

    def _days(self, train: Train) -> pd.DataFrame | None:
        own = self.daily.get(train.name)
        return None if own is None else own.reindex(pd.date_range(own.index[0], self.last_day))

    def _of_stage(self, train: Train, stage: int, days: pd.Index, columns: list[str]) -> Array:
        """Shaped (columns, days)."""
        own = self.measured.get(train.name, pd.DataFrame(columns=["stage"]))
        return own[own["stage"] == stage].reindex(days, columns=columns).to_numpy(float).T

    def verdicts(self, train: Train) -> tuple[Verdict, ...]:
        own = [each for each in self.decisions if self.job.plant.asset_named(each.train) == train]
        latest = {each.day: each for each in own}.values()
        return tuple(Verdict(each.day, each.decision == "confirm", each.action) for each in latest)

    def _weighings(self, train: Train, stage: int) -> tuple[Weighing, ...]:
        """A weighing that names no stage is of the first."""
        rows = self.inspections
        stages = rows["stage"].fillna(1) if "stage" in rows else 1
        own = rows[(rows["train"] == train.name) & (stages == stage)]
        if own.empty:
            return ()
        weights = own.groupby(["date", "socket"])["weight_kg"].mean().unstack()
        weights = weights.reindex(columns=range(1, train.stages[stage - 1].elements + 1))
        return tuple(Weighing(day.date(), kg.to_numpy(float)) for day, kg in weights.iterrows())


def train_record(job: Job, train: Train) -> TrainRecord | None:
    """Its step reads train_daily, stage_measures, work_orders and cleanings.toml."""
    inputs = Inputs(job, read_decisions(job.folder), train.name)
    return inputs.train_record(train, all_logged(job, train))


def condition_of(job: Job, train: Train) -> Condition | None:
    """`assess` of the `train_record`, unless the step `events` has left that in this run's memo."""
    if (key := (Condition, train.name)) not in job.memo:
        record = train_record(job, train)
        job.memo[key] = assess(record) if record else None
    return job.memo[key]


def salt_shifts(job: Job) -> ShiftSizes:
    given = job.plant.thresholds
    return replace(SALT_SHIFTS, step=given.salt_step, drift=given.salt_drift)


def all_logged(job: Job, train: Train) -> list[Event]:
    """The work orders, and the work that people logged by hand."""
    events = [*logged_work(job, train), *events_logged_by_hand(job.folder, job.plant, train)]
    return [event for event in events if event.day <= (job.until or date.max)]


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
            chemistry=None if pd.isna(row.chemistry) else row.chemistry,
        )
        for row in rows.itertuples()
    ]
