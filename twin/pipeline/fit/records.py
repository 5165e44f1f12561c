"""From the store's tables to the records that the twin is fitted to."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from twin.membranes.events.assess import assess
from twin.membranes.events.condition import Condition
from twin.membranes.events.record import (
    Event,
    Record,
    StageRecord,
    TrainRecord,
    Verdict,
    Weighing,
    on_stage,
)
from twin.membranes.fit.effects import build_history
from twin.membranes.fouling.diagnosis import SALT_SHIFTS, Diagnosis, diagnose
from twin.membranes.fouling.history import History
from twin.membranes.fouling.shifts import ShiftSizes
from twin.membranes.measures import MEASURES
from twin.pipeline.fit import EVENTS
from twin.pipeline.fit.citing import cited
from twin.pipeline.fit.daily import DailyRows, daily_rows
from twin.pipeline.fit.decisions import events_logged_by_hand, read_decisions
from twin.pipeline.fit.orders import logged_work
from twin.pipeline.job import Job
from twin.plant.assets import Train
from twin.plant.decisions import Decision
from twin.stats.arrays import Array
from twin.store.tables.stages import MEASURED

HOURS = ("hours_running", "hours_cleaning")
TWINNED = ("npd_bar", "recovery")
TEMPERATURE = "temperature_c"


@dataclass(frozen=True, eq=False)
class Inputs:
    """What earlier steps stored, for one train or for all. Each table is read when first needed."""

    job: Job
    decisions: Sequence[Decision]
    train: str | None = None

    @cached_property
    def daily(self) -> dict[str, DailyRows]:
        return daily_rows(self.job, "train_daily", (*HOURS, *TWINNED, TEMPERATURE), self.train)

    @cached_property
    def measured(self) -> dict[str, DailyRows]:
        return daily_rows(self.job, "stage_measures", (*MEASURED, *_watched()), self.train)

    @cached_property
    def last_day(self) -> date:
        return max((rows.last_day for rows in self.daily.values()), default=date.min)

    def train_record(self, train: Train, logged: Sequence[Event]) -> TrainRecord | None:
        """None if the train has no day on record."""
        if (daily := self.daily.get(train.name)) is None:
            return None
        stages = []
        for number in range(1, len(train.stages) + 1):
            duty, *own = self._of_stage(train, number, _watched())
            values = dict(zip(MEASURES, own, strict=True))
            limits = {n: self.job.plant.limits_of(train, number, m) for n, m in MEASURES.items()}
            stages.append(StageRecord(values, limits, duty))
        first, period = daily.first_day, train.baseline
        running, cleaning, temperature = daily.by_day((*HOURS, TEMPERATURE), first, self.last_day)
        record = TrainRecord(
            train.name,
            first,
            tuple(stages),
            running,
            cleaning,
            tuple(logged),
            self.verdicts(train),
            (period.first or first, period.last or date.max) if period else None,
            has_temperature=_has_temperature(train, daily),
            commissioned=train.commissioned,
            temperature_c=temperature,
        )
        return record.until(self.last_day)

    def record(self, train: Train, logged: Sequence[Event] = (), stage: int = 1) -> Record | None:
        """For the twin of one stage's vessels. None if the train has no day on record."""
        if (daily := self.daily.get(train.name)) is None:
            return None
        first, is_whole = daily.first_day, len(train.stages) == 1
        running, cleaning, npd, recovery = daily.by_day((*HOURS, *TWINNED), first, self.last_day)
        if not is_whole:
            npd, recovery = self._of_stage(train, stage, TWINNED)
        vessels = train.stages[stage - 1]
        record = Record(
            train.name,
            vessels.elements,
            first,
            npd,
            running,
            cleaning,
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
            has_temperature=_has_temperature(train, daily),
            temperature_c=daily.by_day([TEMPERATURE], first, self.last_day)[0],
        )
        return record.between(record.first_day, self.last_day)

    def _of_stage(self, train: Train, stage: int, columns: Sequence[str]) -> Array:
        """Shaped (columns, days)."""
        first = self.daily[train.name].first_day
        if own := self.measured.get(train.name):
            return own.by_day(columns, first, self.last_day, stage)
        return np.full((len(columns), (self.last_day - first).days + 1), np.nan)

    def verdicts(self, train: Train) -> tuple[Verdict, ...]:
        own = [each for each in self.decisions if self.job.plant.asset_named(each.train) == train]
        latest = {each.day: each for each in own}.values()
        return tuple(Verdict(each.day, each.decision == "confirm", each.action) for each in latest)

    def _weighings(self, train: Train, stage: int) -> tuple[Weighing, ...]:
        """A weighing names no stage, and is of the first."""
        weighed = self.job.once(Weighing, lambda: _weights_kg(self.job)) if stage == 1 else {}
        sockets = range(1, train.stages[0].elements + 1)
        return tuple(
            Weighing(day, np.array([kg.get(socket, np.nan) for socket in sockets]))
            for day, kg in weighed.get(train.name, {}).items()
        )


def _has_temperature(train: Train, daily: DailyRows) -> bool:
    return bool(train.signals.npd or np.isfinite(daily.columns[TEMPERATURE]).any())


def _watched() -> list[str]:
    """The columns of a stage's duty and then of its measures."""
    return ["feed_m3h", *(measure.column for measure in MEASURES.values())]


def _weights_kg(job: Job) -> dict[str, dict[date, dict[int, float]]]:
    """By train, day and socket."""
    means = job.table("inspections").groupby(["train", "date", "socket"])["weight_kg"].mean()
    weights: dict[str, dict[date, dict[int, float]]] = {}
    for (train, day, socket), kg in means.items():
        weights.setdefault(train, {}).setdefault(day.date(), {})[socket] = kg
    return weights


def train_record(job: Job, train: Train) -> TrainRecord | None:
    """Its step reads train_daily, stage_measures, work_orders and cleanings.toml."""
    inputs = Inputs(job, read_decisions(job.folder), train.name)
    return inputs.train_record(train, all_logged(job, train))


def condition_of(job: Job, train: Train) -> Condition | None:
    """`assess` of the `train_record`, unless the step `events` has made it in this run."""

    def assessed() -> Condition | None:
        record = train_record(job, train)
        return assess(record, EVENTS.checkpoints(job, train.name)) if record else None

    return job.once_for(train.name, Condition, assessed)


def diagnoses_of(job: Job, condition: Condition) -> list[Diagnosis]:
    """Of the train's `condition_of`, with what its watches and vessels show. Its step reads
    watch_daily and vessel_profiles."""

    def diagnosed() -> list[Diagnosis]:
        return cited(job, condition.record, diagnose(condition, salt_shifts(job)))

    return job.once_for(condition.record.name, Diagnosis, diagnosed)


def history_of(job: Job, record: Record) -> History | None:
    """One stage's record with its `orders` taken as all of its events."""

    def built() -> History | None:
        return build_history(replace(record, orders=()), record.orders)

    return job.once_for(record.name, (History, record.stage), built)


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
            recipe=None if pd.isna(row.recipe) else row.recipe,
        )
        for row in rows.itertuples()
    ]
