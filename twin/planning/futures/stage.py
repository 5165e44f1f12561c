"""One stage's possible futures, and what planned work makes of them.

Whatever is planned meets the same draws. That holds for cleanings too: the second of the third year
has the same luck in every policy.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twin.membranes.actions import CLEANINGS, cleaning_like
from twin.membranes.forecast.ensemble import UNCHANGED, FoulingChange, TrainDraw, stream
from twin.membranes.fouling import kernel
from twin.membranes.fouling.loops import Floats, Tallies
from twin.membranes.layout import parse_layout
from twin.membranes.measures import MEASURES, NPD, Measure
from twin.planning.ages import Ages, Life
from twin.planning.schedule import DAYS_PER_YEAR, Horizon, Task, Trigger
from twin.planning.trains import GRADES, PlannedStage
from twin.stats.arrays import Array
from twin.stats.estimate import Z90, Estimate

DRAWS_PER_YEAR = 26
LUCKS, LUCK_LOG_SD = 37, 0.25  # how a lumped measure's cleanings differ, and how many are drawn
SHORTEST_SPELL_DAYS, LONGEST_SPELL_DAYS = 30, 365
MOST_REMOVED = 0.99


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

    @cached_property
    def lumped(self) -> list[Measure]:
        known = [measure for name, measure in MEASURES.items() if name in self.stage.residues]
        return [measure for measure in known if not (self.draw and measure is NPD)]

    @property
    def measures(self) -> list[Measure]:
        return [NPD, *self.lumped]

    @cached_property
    def limits(self) -> dict[str, Array]:
        """By grade, each row's limit as the kernel judges it."""

        def level(measure: Measure, grade: int) -> float:
            baseline = self.stage.residues[measure.name].baseline
            limit = measure.limit_value(self.stage.limits[measure.name][grade], baseline)
            return float(1 + measure.burden(limit, baseline))

        return {
            name: np.array([self.stage.limits[NPD.name][n], *(level(m, n) for m in self.lumped)])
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
        steps = kernel.Steps(days, firsts // self._spell_days, year)
        kappa = self._kappa
        if kappa is not None and len(firsts) < len(kappa):
            kappa = np.add.reduceat(kappa, firsts, axis=0)
        return kernel.StageKernel(
            steps, self._deltas, self.stage.sockets, self._vessels, kappa, *self._lumped_and_watches
        )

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
        self, tasks: Sequence[Task], trigger: Trigger | None = None, **kept: Any
    ) -> StageOutcome:
        """Day by day. `kept` says what the kernel is to keep besides its tallies."""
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
        tallies, _, lasting = self.daily.run(jobs, modes=modes, **kept | self.triggered(trigger))
        return StageOutcome(tallies, lasting)

    def triggered(self, trigger: Trigger | None) -> dict[str, Any]:
        """A trigger as the kernel's arguments."""
        if trigger is None:
            return {}
        rises = [
            (1 + m.worse * trigger.shares[m.name]) ** m.worse
            if m.name in trigger.shares
            else kernel.NO_LIMIT
            for m in self.measures
        ]
        rows = self._first_rows[trigger.action] + np.arange(self._turns)
        return {"trigger": rises, "trigger_rows": rows}

    def strain(
        self, outcome: StageOutcome, grade: str = "critical", years: slice = slice(None)
    ) -> Array:
        """Each member's worst level as a multiple of its limit, shaped (measures, members)."""
        return outcome.tallies.worst[years].max(axis=0) / self.limits[grade][:, None]

    def kwh(self, outcome: StageOutcome) -> Array:
        """Fouling's energy, shaped (years, members). It is linear in each resistance."""
        slopes, when_clean = self._energy
        return slopes @ outcome.tallies.level_days - when_clean[:, None]

    def elements_left(self, outcome: StageOutcome, ages_days: Ages, life: Life) -> Array:
        """For each member, the life that the stage's elements have left, in new elements.

        An element's life ends with its years, or when its lasting fouling alone reaches a critical
        limit, whichever is nearer. So a cleaning that ages the membrane has its price.
        """
        used = ((outcome.lasting - 1) * self._life_per_burden).max(axis=0)
        by_age = np.array(ages_days, np.float32)[:, None] / life.days
        return self.stage.vessels * (1 - np.minimum(np.maximum(used, by_age), 1)).sum(axis=0)

    @cached_property
    def _life_per_burden(self) -> Floats:
        clean = self.draw.clean_npd_bar if self.draw else 1
        room = self.limits["critical"] / np.array([clean, *[1] * len(self.lumped)]) - 1
        return (1 / np.maximum(room, 1e-6)).astype(np.float32)[:, None, None]

    @cached_property
    def _energy(self) -> tuple[Array, Array]:
        """kWh for a day at each unit of level, and in each year with clean membranes."""
        stage = self.stage
        slopes = np.array(
            [stage.kwh_per_day.get(NPD.name, 0) if self.draw else 0]
            + [
                stage.kwh_per_day.get(m.name, 0) * stage.residues[m.name].baseline ** m.worse
                for m in self.lumped
            ]
        )
        clean = [self.draw.clean_npd_bar if self.draw else 0, *[1] * len(self.lumped)]
        starts = [self.horizon.index(day) for day in self.horizon.year_starts()]
        return slopes, slopes @ clean * np.diff(starts, append=self.horizon.days)

    @property
    def _turns(self) -> int:
        return self.horizon.years * DRAWS_PER_YEAR

    @cached_property
    def _first_rows(self) -> dict[str, int]:
        return {kind: n * self._turns for n, kind in enumerate(CLEANINGS)}

    @cached_property
    def _kappa(self) -> Floats | None:
        return self.draw.kappa() if self.draw else None

    @cached_property
    def _spell_days(self) -> int:
        """A lumped measure keeps one rate of growth for as long as the stage's runs have been."""
        run_days = self.stage.record_days // (len(self.stage.past_cleanings) + 1)
        return min(max(run_days, SHORTEST_SPELL_DAYS), LONGEST_SPELL_DAYS)

    def _drawn(self, estimate: Estimate, *purpose: str, most: float = np.inf) -> Array:
        """Members across an interval. Stages share these draws, as their errors may be alike."""
        z = stream(self.seed, *purpose).standard_normal(self.members) / Z90
        reach = np.where(z < 0, estimate.value - estimate.low, estimate.high - estimate.value)
        return np.clip(estimate.value + z * reach, 0, most)

    @cached_property
    def _vessels(self) -> kernel.Vessels | None:
        draw, residue = self.draw, self.stage.residues.get(NPD.name)
        if draw is None:
            return None
        lasting = 1 + self._lasting_part(draw.fit.npd_bar) * (draw.wear - 1)
        share = self._drawn(residue.share, NPD.name, "share", most=1) if residue else 0
        return kernel.Vessels(
            draw.wear,
            draw.alpha,
            draw.gamma,
            draw.clean_npd_bar,
            draw.recovery,
            draw.shares,
            lasting,
            share,
        )

    def _lasting_part(self, npd_bar: float | None) -> float:
        """Today's residue, as a share of the vessel's wear at this NPD."""
        residue = self.stage.residues.get(NPD.name)
        if not (residue and self.draw and npd_bar):
            return 0
        worn_bar = max(npd_bar - self.draw.clean_npd_bar, 1e-9)
        return min(residue.lasting_burden * residue.baseline / worn_bar, 1)

    @cached_property
    def _deltas(self) -> Floats:
        deltas = np.zeros((len(CLEANINGS), self._turns, len(self.measures), self.members), "f4")
        if self.draw:
            # The twin measures a cleaning against all the wear; half of today's residue was in it.
            loose = 1 - self._lasting_part(self.stage.npd_before_cleanings_bar) / 2
            for n, kind in enumerate(CLEANINGS):
                deltas[n, :, 0] = np.minimum(self.draw.deltas(kind, self._turns) / loose, 1)
        if self.lumped:
            rng = stream(self.seed, self.stage.train, "cleanings")
            luck = rng.lognormal(0, LUCK_LOG_SD, (LUCKS, self.members))
            turns = np.arange(self._turns) % LUCKS
            for row, measure in enumerate(self.lumped, 1):
                fitted = self.stage.residues[measure.name].removed
                left = 1 - self._drawn(fitted, measure.name, "removed", most=MOST_REMOVED)
                for n, kind in enumerate(CLEANINGS):
                    removed = 1 - np.exp(np.log(left) * self._strength(kind) * luck)
                    removed = np.minimum(removed * self.change.cleaning_effect, 1)
                    deltas[n, :, row] = removed[turns]
        return deltas.reshape(-1, *deltas.shape[2:])

    def _strength(self, kind: str) -> float:
        """How many of the stage's usual cleanings one of this kind is worth, by their defaults."""
        depth = {name: np.log1p(-delta.mean) for name, delta in CLEANINGS.items()}
        usual = [depth[cleaning_like(action)] for action in self.stage.past_cleanings or [""]]
        return float(depth[kind] / np.mean(usual))

    @cached_property
    def _lumped_and_watches(self) -> tuple[list[kernel.Lumped], list[kernel.Watch]]:
        stage, limits = self.stage, self.limits["critical"]
        spells = (self.horizon.days - 1) // self._spell_days + 1
        ages = np.array(stage.ages_days) + 1
        lumped, watches = [], [kernel.Watch(limits[0], False, stage.cleaned.get(NPD.name))]
        for measure, limit in zip(self.lumped, limits[1:], strict=True):
            name, fit = measure.name, stage.residues[measure.name]
            rng = stream(self.seed, stage.train, str(stage.number), name, "growth")
            spread = fit.growth_spread
            by_spell = rng.lognormal(-(spread**2) / 2, spread, (spells, self.members))
            rate = self._drawn(fit.growth_per_day, name, "growth") * self.change.severity
            burden, cleaned = max(fit.burden, 0), None
            lumped.append(
                kernel.Lumped(
                    burden,
                    min(fit.lasting_burden, burden) * ages / ages.mean(),
                    rate * by_spell,
                    self._drawn(fit.share, name, "share", most=1),
                    self._drawn(fit.ageing_per_year, name, "years") / DAYS_PER_YEAR,
                    self._drawn(fit.ageing_per_cleaning, name, "cleanings"),
                )
            )
            if name in stage.cleaned:  # as far below today's level as it was measured to be
                since = (1 + fit.burden) / (1 + measure.burden(stage.cleaned[name], fit.baseline))
                cleaned = float((1 + burden) / since)
            watches.append(kernel.Watch(limit, measure.relative, cleaned))
        return lumped, watches


@cache
def _sources(layout: str | None, sockets: int) -> tuple[int, ...] | None:
    """With no layout, the lead is cleaned off site."""
    work = kernel.permutation(0, parse_layout(layout, sockets)) if layout else kernel.c3(0, sockets)
    return work.sources
