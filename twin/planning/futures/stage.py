"""The simulator: one stage's state and any work in, its futures out. See docs/model.md.

Whatever is planned meets the same draws. That holds for cleanings too: the second of the third year
works as well in every policy.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twin.membranes.actions import CLEANINGS
from twin.membranes.fit.ensemble import UNCHANGED, FoulingChange, TrainDraw, stream
from twin.membranes.fouling import kernel
from twin.membranes.fouling.loops import Floats, Tallies
from twin.membranes.layout import parse_layout
from twin.membranes.measures import NPD, Measure
from twin.membranes.state.response import yearly
from twin.membranes.state.today import PERIOD_DAYS, RUN_DAYS
from twin.planning.ages import Ages, Life
from twin.planning.futures.terms import BAND, StageTerms
from twin.planning.schedule import Horizon, Task, Trigger
from twin.planning.trains import GRADES, PlannedStage
from twin.stats.arrays import Array

DRAWS_PER_YEAR = 26
# What the last cleaning could not take is no reason for another at once.
LEAST_RISE = 1.05  # over the cleaned level, before an absolute limit calls for one
FORECAST_DAYS = 365


@dataclass(frozen=True, eq=False)
class StageOutcome:
    """A stage under one plan. `lasting` is each element's level at the end, by measure."""

    tallies: Tallies
    lasting: Floats


@dataclass(frozen=True, eq=False)
class Futures:
    """Arrays by measure are in the kernel's rows: the vessels' NPD, then the `lumped` measures."""

    stage: PlannedStage
    horizon: Horizon
    members: int
    seed: int
    draw: TrainDraw | None = None
    change: FoulingChange = UNCHANGED
    is_calm: bool = False

    @cached_property
    def terms(self) -> StageTerms:
        drawn = self.members, self.seed, self.draw, self.change, self.is_calm
        return StageTerms(self.stage, self.horizon.days, *drawn)

    @cached_property
    def calm(self) -> "Futures":
        """Futures that differ only by what is not known of the stage, not by chance to come."""
        return replace(self, is_calm=True)

    def first_years(self, years: int) -> "Futures":
        """The same futures, cut short."""
        short = replace(self, horizon=replace(self.horizon, years=min(years, self.horizon.years)))
        vars(short).update(terms=self.terms, _deltas=self._deltas, _first_rows=self._first_rows)
        return short if short.horizon != self.horizon else self

    @property
    def measures(self) -> list[Measure]:
        return self.terms.measures

    @property
    def lumped(self) -> list[Measure]:
        return self.measures[1:]

    @cached_property
    def limits(self) -> dict[str, Array]:
        """By grade, each row's limit as the kernel judges it."""

        def level(row: int, measure: Measure, grade: int) -> float:
            limit = self.stage.limits[measure.name][grade]
            return self.level_at(row, float(measure.limit_value(limit, self._baselines[row])))

        return {
            name: np.array([level(row, measure, n) for row, measure in enumerate(self.measures)])
            for n, name in enumerate(GRADES)
        }

    @cached_property
    def daily(self) -> kernel.StageKernel:
        return self.in_steps(np.arange(self.horizon.days))

    def in_steps(self, firsts: NDArray[np.int64]) -> kernel.StageKernel:
        """The kernel for steps that begin on these days, among them the first of every year."""
        years = [self.horizon.index(day) for day in self.horizon.year_starts()]
        days = np.diff(firsts, append=self.horizon.days).astype(np.float32)
        year = np.searchsorted(years, firsts, side="right") - 1
        steps, terms = kernel.Steps(days, firsts // PERIOD_DAYS, year), self.terms
        kappa = None if terms.kappa is None else terms.kappa[: self.horizon.days]
        if kappa is not None and len(firsts) < len(kappa):
            kappa = np.add.reduceat(kappa, firsts, axis=0)
        lasts = np.append(firsts[1:], self.horizon.days) - 1
        present_run = self._present_run[lasts[lasts < RUN_DAYS]]
        parts = terms.vessels, kappa, terms.lumped, self._watches, present_run
        return kernel.StageKernel(steps, self._deltas, self.stage.sockets, *parts)

    def jobs(self, year: int, work: Iterable[tuple[int, Task]]) -> list[tuple[int, ...]]:
        """One year's tasks, in order and each with its step, as the kernel takes them."""
        jobs, sockets, turn = [], self.stage.sockets, 0
        for step, task in work:
            if task.action in CLEANINGS:
                row = (year - 1) * DRAWS_PER_YEAR + turn % DRAWS_PER_YEAR
                jobs.append(kernel.job(step, sockets, self._first_rows[task.action] + row))
                turn += 1
            elif task.kind.opens_vessels:
                sources = _sources(task.layout_in(sockets), sockets)
                jobs.append(kernel.job(step, sockets, kernel.NO_CLEANING, sources))
        return jobs

    def run(
        self, tasks: Sequence[Task], trigger: Trigger | None = None, skip: int = 0, **kept: Any
    ) -> StageOutcome:
        """Day by day. The first `skip` jobs only stop the stage, so that it meets the same draws
        afterwards as with them. `kept` says what the kernel is to keep besides its tallies."""
        modes = np.full(self.horizon.days, kernel.RUNNING, np.int8)
        for task in tasks:
            if task.days:
                day = self.horizon.index(task.day)
                modes[day : day + task.days] = kernel.PRESERVED
        jobs = [
            job
            for year, own in groupby(tasks, lambda task: self.horizon.year_of(task.day))
            for job in self.jobs(year, ((self.horizon.index(task.day), task) for task in own))
        ]
        jobs[:skip] = [
            kernel.job(job[0], self.stage.sockets, kernel.NO_CLEANING) for job in jobs[:skip]
        ]
        tallies, _, lasting = self.daily.run(jobs, modes=modes, **kept | self.triggered(trigger))
        return StageOutcome(tallies, lasting)

    def triggered(self, trigger: Trigger | None) -> dict[str, Any]:
        """A trigger as the kernel's arguments."""
        if trigger is None:
            return {}
        rises, most = np.full((2, len(self.measures)), kernel.NO_LIMIT, np.float32)
        for row, measure in enumerate(self.measures):
            if measure.name in trigger.shares:
                rises[row] = (1 + measure.worse * trigger.shares[measure.name]) ** measure.worse
            if measure == NPD and np.isfinite(trigger.npd_bar):
                most[row] = self.level_at(row, trigger.npd_bar)
        rows = self._first_rows[trigger.action] + np.arange(self._turns)
        weight = (self.kwh_per_level / trigger.loose_kwh).astype(np.float32)
        least = np.float32(LEAST_RISE), np.float32(trigger.regrown)
        return {"rule": kernel.Rule(rows, rises, most, weight, *least)}

    @cached_property
    def untouched(self) -> StageOutcome:
        """With no work, and every day's levels kept."""
        return self.run([], level_rows=self.horizon.days)

    def forecast(self, measure: Measure, days: int = FORECAST_DAYS) -> Array:
        """The 5th, 50th and 95th percentile of a measure's readings with no work, in its unit,
        shaped (3, days). NaN if it cannot be forecast."""
        if (row := self.terms.row(measure)) is None:
            return np.full((3, days), np.nan)
        readings = self.as_read(row, self.untouched.tallies.levels[:days, row])
        return np.array(quantiles(np.sort(readings, axis=1)))

    def as_read(self, row: int, levels: Floats, days: NDArray | None = None) -> Array:
        """The kernel's levels on these days, by default the first, as the measure will read."""
        days = np.arange(len(levels)) if days is None else days
        values = self.value_at(row, levels)
        if self.terms.run_forecasts[row] is None:
            return values + self._noise_bar[days] if self.draw and not row else values
        if row not in self._departures:
            self._departures[row] = self._departure(row)
        return values * self._departures[row][days]

    def value_at(self, row: int, levels: NDArray) -> Array:
        """The kernel's levels in the measure's unit."""
        measure = self.measures[row]
        return measure.value_at(levels - 1, self._baselines[row]) if row else levels

    def level_at(self, row: int, value: float) -> float:
        return float(1 + self.measures[row].burden(value, self._baselines[row])) if row else value

    def removable_kwh(self, action: str) -> Array:
        """The energy a day that a cleaning would take away, with no earlier work, shaped (days,
        members). Never more than all fouling takes, which counts from the baseline."""
        tallies, deltas = self.untouched.tallies, self._deltas[self._first_rows[action]]
        kwh, whole = np.zeros((2, self.horizon.days, self.members))
        for row in np.flatnonzero(self.kwh_per_level).tolist():
            name, level = self.measures[row].name, tallies.levels[:, row]
            loose, clean = level - tallies.lasting[:, row], self._clean[row]
            if state := self.stage.states.get(name):
                errors = stream(self.seed, name, "loose").standard_normal(self.members)
                clean = self.level_at(row, state.baseline)
                loose = np.maximum(loose + clean * state.loose_sd * errors, 0)
            kwh += self.kwh_per_level[row] * deltas[row] * loose
            whole += self.kwh_per_level[row] * (level - clean)
        return np.minimum(kwh, np.maximum(whole, 0))

    def strain(
        self, outcome: StageOutcome, grade: str = "critical", years: slice = slice(None)
    ) -> Array:
        """Each member's worst level as a multiple of its limit, shaped (measures, members)."""
        return outcome.tallies.worst[years].max(axis=0) / self.limits[grade][:, None]

    def kwh(self, outcome: StageOutcome) -> Array:
        """Fouling's energy, shaped (years, members). It is linear in each resistance."""
        starts = [self.horizon.index(day) for day in self.horizon.year_starts()]
        when_clean = self.kwh_per_level @ self._clean * np.diff(starts, append=self.horizon.days)
        return self.kwh_per_level @ outcome.tallies.level_days - when_clean[:, None]

    def lasting_kwh(self, outcome: StageOutcome) -> Array:
        """By member, the energy a day of the lasting fouling at the end."""
        return (self.kwh_per_level * self._clean) @ (outcome.lasting.mean(axis=1) - 1)

    def elements_left(self, outcome: StageOutcome, ages_days: Ages, life: Life) -> Array:
        """For each member, the life that the stage's elements have left, in new elements.

        An element's life ends with its years, or when its lasting fouling alone reaches a critical
        limit, whichever is nearer. So a cleaning that ages the membrane has its price.
        """
        used = ((outcome.lasting - 1) * self._life_per_burden).max(axis=0)
        by_age = np.array(ages_days, np.float32)[:, None] / life.days
        return self.stage.vessels * (1 - np.minimum(np.maximum(used, by_age), 1)).sum(axis=0)

    @cached_property
    def kwh_per_level(self) -> Array:
        """By row, a day's energy for each unit of the kernel's level."""
        slopes = [self.stage.kwh_per_day.get(measure.name, 0) for measure in self.measures]
        units = [b**m.worse for m, b in zip(self.lumped, self._baselines[1:], strict=True)]
        return np.multiply(slopes, [bool(self.draw), *units])

    @cached_property
    def _baselines(self) -> list[float]:
        return [1.0, *(self.terms.states[measure.name].baseline for measure in self.lumped)]

    @cached_property
    def _clean(self) -> Array:
        return np.array([self.draw.clean_npd_bar if self.draw else 1, *[1] * len(self.lumped)])

    @cached_property
    def room(self) -> Array:
        """By row, how far the level may rise from clean to its critical limit."""
        return np.maximum(self.limits["critical"] - self._clean, 1e-6)

    @cached_property
    def _life_per_burden(self) -> Floats:
        return (self._clean / self.room).astype(np.float32)[:, None, None]

    @property
    def _turns(self) -> int:
        return self.horizon.years * DRAWS_PER_YEAR

    @cached_property
    def _first_rows(self) -> dict[str, int]:
        return {kind: n * self._turns for n, kind in enumerate(CLEANINGS)}

    @cached_property
    def _deltas(self) -> Floats:
        return np.concatenate([self.terms.deltas(kind, self._turns) for kind in CLEANINGS])

    @cached_property
    def _noise_bar(self) -> Floats:
        assert self.draw
        return self.draw.noise_bar()

    def _now(self, row: int) -> float:
        state = self.terms.states[self.measures[row].name]
        return (1 + state.burden) * (1 if row else state.baseline)

    @cached_property
    def _watches(self) -> list[kernel.Watch]:
        """Each cleaned level lies as far below today's as the readings show."""
        watches = []
        for row, (measure, limit) in enumerate(
            zip(self.measures, self.limits["critical"], strict=True)
        ):
            cleaned, band = self.stage.cleaned.get(measure.name), self.terms.run_forecasts[row]
            state = self.stage.states.get(measure.name)
            regrown = state.regrown * (1 if row else state.baseline) if state else 0
            if cleaned and state and (row or band is not None):
                today = (
                    measure.value_at(state.burden, state.baseline) if band is None else band[1, 0]
                )
                cleaned = self._now(row) / float(1 + measure.burden(today, cleaned))
            watches.append(kernel.Watch(limit, measure.relative, cleaned, regrown))
        return watches

    def _season(self, row: int, days: int) -> Array:
        """The response to expect, as a factor on 1 + burden, from today: (days + 1, 1)."""
        state = self.terms.states[self.measures[row].name]
        dates = yearly(self.horizon.first_day.toordinal() + np.arange(-1, days))
        return np.exp((dates - dates[0]) @ [[state.wave_sin], [state.wave_cos]])

    @cached_property
    def _run_readings(self) -> dict[int, Array]:
        """By row, each member's readings in the present run, as resistances, from today on."""
        readings, ranks = {}, self.terms.ranks
        for row, band in enumerate(self.terms.run_forecasts):
            if band is not None:
                worse, season = self.measures[row].worse, self._season(row, RUN_DAYS)
                best, middle, worst = band[::worse, :, None] ** worse
                own = middle * np.where(ranks < 0, middle / best, worst / middle) ** ranks
                readings[row] = own * (own / own[0] / season) ** (self.change.severity - 1)
        return readings

    @cached_property
    def _present_run(self) -> Floats:
        """What of those readings' change is not the season's is fouling."""
        levels = np.zeros((RUN_DAYS, len(self.measures), self.members), np.float32)
        for row, readings in self._run_readings.items():
            fouled = readings / self._season(row, RUN_DAYS)
            levels[:, row] = self._now(row) * fouled[1:] / fouled[0]
        return levels

    @cached_property
    def _departures(self) -> dict[int, Array]:
        return {}

    def _departure(self, row: int) -> Array:
        """By day and member, a reading over its fouling's level: the season, and slow errors."""
        fouled = self.value_at(row, self.untouched.tallies.levels[:RUN_DAYS, row])
        worse, season = self.measures[row].worse, self._season(row, self.horizon.days)[RUN_DAYS:]
        first = self._run_readings[row][1:] ** worse / fouled
        return np.concatenate([first, first[-1] * (season[1:] / season[0]) ** worse])


def quantiles(ordered: NDArray, shares: Sequence[float] = BAND) -> list[NDArray]:
    """Quantiles along the last axis, which is already sorted. Sorting once beats `np.quantile`."""
    last = ordered.shape[-1] - 1
    found = []
    for share in shares:
        below, between = divmod(share * last, 1)
        low, high = ordered[..., int(below)], ordered[..., min(int(below) + 1, last)]
        found.append(low + between * (high - low))
    return found


@cache
def _sources(layout: str | None, sockets: int) -> tuple[int, ...] | None:
    """With no layout, the lead is cleaned off site."""
    work = kernel.permutation(0, parse_layout(layout, sockets)) if layout else kernel.c3(0, sockets)
    return work.sources
