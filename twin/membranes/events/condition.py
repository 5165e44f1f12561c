"""A train's condition: what was done to it, and each measure's trend in that light."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from twin.membranes.events.detection import Sign
from twin.membranes.events.record import Event, TrainRecord
from twin.membranes.measures import Measure
from twin.stats.arrays import Array
from twin.stats.levels import Level, Noise, NoiseByDay

SURE_READINGS = 5  # noise puts that many running on one side of a limit once in 32 times


@dataclass(frozen=True)
class Run:
    """One measure of one stage, from one piece of work to the next: days `first` to before `end`.

    `event` is the work that began it (None for the record's first run), and `before` and `after`
    are the levels either side of that work, NaN where no reading tells. `worked` is the same for
    all of a stage's measures. `cleaned` is the level after the last work that worked, unless damage
    had raised that, and `baseline` that of these elements in their first steady period.
    """

    first: int
    end: int
    event: Event | None
    before: Level
    after: Level
    worked: bool
    cleaned: float
    baseline: float


@dataclass(frozen=True, eq=False)
class Trend:
    """One measure of one stage. Arrays are by day of the record; the runs cover every day.

    `values` holds the believed readings: no brief spike, held value or day of work, and each times
    `scale`, which is 1 unless a tag has changed. `season` is the factor by which the water's
    temperature has moved the measure since `cleaned` was taken: 1 unless it went `uncorrected`.
    `limits` are the warning and critical limit, as set, and `season_margin` a further share by
    which they are eased.
    """

    stage: int
    measure: Measure
    values: Array
    noise_by_day: NoiseByDay
    runs: tuple[Run, ...]
    season: Array
    limits: tuple[float, float]
    uncorrected: NDArray[np.bool_]
    scale: Array
    season_margin: Array | float = 0.0

    @property
    def noise(self) -> Noise:
        """As it is known on the last day."""
        return self.noise_by_day.on(-1)

    @property
    def cleaned(self) -> Array:
        return self._by_day([run.cleaned for run in self.runs])

    @property
    def baseline(self) -> Array:
        return self._by_day([run.baseline for run in self.runs])

    @property
    def change(self) -> Array:
        """The share by which each reading is worse than the cleaned level: its one percentage."""
        return self.measure.change(self.values, self.cleaned)

    @property
    def resets(self) -> list[int]:
        """The days of the work from which `cleaned` counts."""
        return [r.first for r in self.runs if r.worked and not abs(r.after.value - r.cleaned) > 0]

    @property
    def renewals(self) -> list[int]:
        """The first day of each set of elements."""
        return [run.first for run in self.runs if not run.event or run.event.replaces]

    @property
    def eased_season(self) -> Array:
        """The season is only estimated, so it may ease a limit but never tighten one."""
        return np.where(self.measure.worse * (self.season - 1) > 0, self.season, 1)

    def allowed(self, grade: Literal["warning", "critical"] = "warning") -> Array:
        """The `change` at which a limit is passed, on each day."""
        return self.measure.change(getattr(self, grade), self.cleaned)

    @property
    def warning(self) -> Array:
        """The warning limit in the measure's unit, with the season allowed for."""
        return self.measure.limit_value(self.limits[0], self.cleaned * self._excused)

    @property
    def critical(self) -> Array:
        return self.measure.limit_value(self.limits[1], self.cleaned * self._excused)

    def past(self, grade: Literal["warning", "critical"] = "warning") -> NDArray[np.bool_]:
        """The days on which a limit is surely passed: two readings running in one run are past it,
        and clear of the noise; or five running are."""
        days = np.flatnonzero(np.isfinite(self.values))
        beyond = self.measure.change(self.values[days], getattr(self, grade)[days])
        position = np.arange(len(days))
        run = np.searchsorted([each.first for each in self.runs], days, "right")
        begins = np.diff(run, prepend=-1) > 0
        restart = np.where(~(beyond >= 0), position + 1, np.where(begins, position, 0))
        streak = position + 1 - np.maximum.accumulate(restart)
        clear = beyond + np.roll(beyond, 1) >= 2 * self.noise_by_day.share[days]
        confirmed = np.maximum.accumulate(np.where((streak > 1) & clear, position, -1))
        past = np.zeros(len(self.values), bool)
        past[days] = (streak >= SURE_READINGS) | (confirmed > position - streak)
        return past

    @property
    def _excused(self) -> Array:
        return self.eased_season * (1 + self.measure.worse * self.season_margin)

    def _by_day(self, levels: list[float]) -> Array:
        return np.repeat(levels, [run.end - run.first for run in self.runs])


@dataclass(frozen=True, eq=False)
class Condition:
    """`trends` has, by stage and measure's name, each measure that has a reading.

    `events` are in order of time. `unwitnessed` are the doubtful orders that no recovery bears out,
    and `false_signs` the recoveries that were no cleaning. `changed_tags` has the factor by which
    permeability jumped at each, by stage and day.
    """

    record: TrainRecord
    events: tuple[Event, ...]
    trends: Mapping[tuple[int, str], Trend]
    unwitnessed: tuple[Event, ...] = ()
    false_signs: tuple[Sign, ...] = ()
    changed_tags: Mapping[tuple[int, int], float] = field(default_factory=dict)

    def of_stage(self, stage: int) -> dict[str, Trend]:
        return {name: each for (number, name), each in self.trends.items() if number == stage}

    def span(self, run: Run) -> tuple[date, date | None]:
        """A run's first and last day; None while it goes on."""
        ended = None if run.end == self.record.days else self.record.day(run.end - 1)
        return self.record.day(run.first), ended
