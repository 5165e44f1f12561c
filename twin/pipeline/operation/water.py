"""What a what-if does to scaling, to the permeate's boron, and to the days between cleanings."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from twin.chemistry.drivers.effects import DRIVERS
from twin.chemistry.set_points.costs import growth_factor, stresses
from twin.findings.finding import listed
from twin.operation.answer import SideEffect, TrainAnswer
from twin.operation.model import TrainModel
from twin.physics import boron, sheets
from twin.physics.chemistry import MINERALS, Concentrating, speciate
from twin.physics.train import Operation
from twin.pipeline.chemistry.asked import Read, Scaling, published_feed, scaling_of
from twin.pipeline.chemistry.feed import AnalysedFeed
from twin.pipeline.chemistry.growth import Growth
from twin.pipeline.chemistry.points import dosed_acid
from twin.pipeline.operation.models import new_element
from twin.plant import Plant, Train

LONGEST_CYCLE_DAYS = 1400  # the simulator tries no longer; such a stage needs no cleaning
MOVED = (0.03, 0.03, 1.0)  # of each driver: a smaller change is not remarked on


@dataclass(frozen=True)
class TrainWater:
    """On a past day, the laws of growth are left out: they were learnt from later days too."""

    plant: Plant
    train: Train
    model: TrainModel
    read: Read
    as_of: pd.Timestamp | None

    @cached_property
    def feed(self) -> AnalysedFeed | None:
        return published_feed(self.plant, self.train, self.read, self.as_of)

    @cached_property
    def growth(self) -> Growth | None:
        if self.as_of and self.as_of < self.read("operating_points", self.train.name)["day"].max():
            return None
        rng = np.random.default_rng(self.plant.seed)
        return Growth.of(self.train.name, self.model.now, self.read, rng)

    @cached_property
    def today(self) -> Scaling | None:
        return scaling_of(self.feed) if self.feed else None

    @cached_property
    def _untold(self) -> set[str]:
        rows, laws = (
            self.read(name, self.train.name) for name in ("fouling_drivers", "growth_laws")
        )
        return set(rows.loc[rows["effect"].isna() & rows["stage"].isin(laws["stage"]), "driver"])

    def added_to(self, answer: TrainAnswer) -> TrainAnswer:
        effects, warnings = [*self._cleanings(answer.run)], [*self._unlearnt(answer.run)]
        if self.feed and self.today:
            asked, duty = answer.asked, answer.run.duty
            # Each is a change from today, so that with none the two columns agree.
            moved = float(duty.recovery - self.model.now.duty.recovery)
            recovery = asked.recovery or self.today.day["recovery"].iloc[0] + moved
            changes = asked.ph, asked.temperature_c, asked.feed_conductivity_us_cm
            then = scaling_of(self.feed, float(recovery), *changes)
            effects += [*self._scaling(self.today, then), *self._boron(answer, self.today, then)]
            warnings += then.past_limits()
        elif answer.asked.ph is not None:
            warnings.append(
                f"{self.train.name} has no analysis of its feed, so the pH is not used."
            )
        known = tuple(each for each in effects if np.isfinite(each.then))
        return replace(answer, effects=known, warnings=(*answer.warnings, *warnings))

    def growth_factors(self, run: Operation) -> dict[int, float]:
        """On the usual growth at this duty, by stage, where the record shows that it follows
        concentration."""
        if not (growth := self.growth):
            return {}
        rows = self.read("fouling_drivers", self.train.name)
        told = rows[(rows["driver"] == "wall_concentration") & (rows["effect_low"] > 0)]
        factors = [*map(growth_factor, growth.laws, stresses(self.model.now), stresses(run))]
        return {stage: float(np.median(factors[stage - 1])) for stage in told["stage"]}

    def _scaling(self, now: Scaling, then: Scaling) -> Iterator[SideEffect]:
        indices = zip(MINERALS, now.found.wall_index[0], then.found.wall_index[0], strict=True)
        for (mineral, *both), limit in zip(indices, now.feed.limits, strict=True):
            words = f"{mineral.replace('_', ' ').capitalize()} SI at the wall (limit {limit:.2f})"
            yield SideEffect(f"{mineral}_wall_index", words, "", *both)
        highest = [np.nan if each.highest()[0] == "" else each.highest()[1] for each in (now, then)]
        yield SideEffect("max_recovery", "Highest safe recovery", "share", highest[0], highest[1])
        yield SideEffect("feed_ph", "Feed pH", "", now.feed_ph, then.feed_ph)
        if then.dose_meq_l:
            words, mg_l = then.dose()
            yield SideEffect("dose_change_mg_l", f"Change in {words}", "mg/L", 0, mg_l)

    def _boron(self, answer: TrainAnswer, now: Scaling, then: Scaling) -> Iterator[SideEffect]:
        """From the data sheet. The upper end has boron's passage aged as far as the salt's."""
        names = [stage.element for stage in self.train.stages]
        asked, fitted = answer.asked, list(names)
        for s in range(len(names)):
            if asked.element and asked.stage in (None, s + 1):
                fitted[s] = asked.element.name
        before = self._permeate_boron(self.model.now, now, names)
        after = self._permeate_boron(answer.run, then, fitted)
        yield SideEffect(
            "permeate_boron_mg_l", "Permeate boron", "mg/L", before[0], after[0], *after
        )

    def _permeate_boron(
        self, run: Operation, scaling: Scaling, names: list[str | None]
    ) -> tuple[float, float]:
        by_name = {each.name.casefold(): each for each in self.plant.elements}
        elements = [by_name.get((name or "").casefold()) for name in names]
        water, day = scaling.analysis, scaling.day.iloc[0]
        new, aged = [], []
        for element, salt_lmh in zip(elements, run.membranes.salt_permeability_lmh, strict=True):
            if not (element and element.boron_rejection and water.get("B") and scaling.feed_ph > 0):
                return np.nan, np.nan
            sheet = new_element(element).sheet
            new.append(boron.boron_permeability_lmh(sheet, element.boron_rejection))
            aged.append(new[-1] * max(float(salt_lmh) / sheets.permeabilities(sheet)[1], 1))
        mean_factor = day["strength"] * -np.log1p(-day["recovery"]) / day["recovery"]
        at_wall = Concentrating(mean_factor, day["temperature_c"], scaling.feed_ph)
        borate = speciate(water, [at_wall], dosed_acid(self.plant)[0])["borate_share"].iloc[0]
        fed = water["B"] * day["strength"]
        return tuple(boron.permeate_boron_mg_l(run, fed, borate, bb) for bb in (new, aged))  # type: ignore[return-value]

    def _cleanings(self, run: Operation) -> Iterator[SideEffect]:
        if not (growth := self.growth):
            return
        count, now, then = len(growth.laws), stresses(self.model.now), stresses(run)
        for s in np.flatnonzero(growth.learnt).tolist():
            before, after = (
                growth.cycles[s].at("days", growth_factor(growth.laws[s], now[s], each[s]))
                for each in (now, then)
            )
            today, (low, asked, high) = np.median(before), np.quantile(after, [0.05, 0.5, 0.95])
            if min(today, asked) < LONGEST_CYCLE_DAYS:
                words = f"{f'Stage {s + 1} days' if count > 1 else 'Days'} between cleanings"
                yield SideEffect("days_between_cleanings", words, "", today, asked, low, high, s)

    def _unlearnt(self, run: Operation) -> Iterator[str]:
        if not (self.growth and any(self.growth.learnt)):
            return
        moves = abs(
            np.array(stresses(run)[-1], float) - np.array(stresses(self.model.now)[-1], float)
        )
        if words := [
            driver.words
            for (name, driver), move, least in zip(DRIVERS.items(), moves, MOVED, strict=True)
            if move > least and name in self._untold
        ]:
            yield (
                f"The record cannot tell how fouling depends on {listed(words)}, so the days "
                "between cleanings rest partly on an assumed effect."
            )
