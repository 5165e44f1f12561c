"""A stage's state, as the kernel's terms for an ensemble of futures.

The state sets the level and the rate of every measure. Where a stage has a twin of its vessels,
that shares the NPD among the sockets, and gives the feed's blooms their place in the year.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from twin.membranes.actions import CLEANINGS, cleaning_like
from twin.membranes.fit.ensemble import FoulingChange, TrainDraw, stream
from twin.membranes.fouling import kernel, vessel
from twin.membranes.fouling.loops import Floats
from twin.membranes.measures import MEASURES, NPD, Measure
from twin.membranes.state.deposit import LEAST_FACTOR, THICK, THIN, growth_factor
from twin.membranes.state.today import PERIOD_DAYS, RUN_DAYS, FoulingState
from twin.planning.schedule import DAYS_PER_YEAR
from twin.planning.trains import PlannedStage
from twin.stats.arrays import Array
from twin.stats.estimate import Z90, Estimate

BAND = (0.05, 0.5, 0.95)
CLEANING_LOG_SD = 0.25  # of a lumped measure's cleanings: C2's at Carlsbad scatter by 0.29
CLEANING_DRAWS = 37  # a prime, so that no yearly plan meets the same ones each year
MOST_REMOVED = 0.99


@dataclass(frozen=True, eq=False)
class StageTerms:
    """For `days` ahead. If `calm`, members differ only by what is not known of the stage: all meet
    the mean feed, and cleanings of the mean effect. If `typical` too, all have the best estimates.
    """

    stage: PlannedStage
    days: int
    members: int
    seed: int
    draw: TrainDraw | None
    change: FoulingChange
    calm: bool = False
    typical: bool = False

    @cached_property
    def states(self) -> Mapping[str, FoulingState]:
        return {name: x.from_clean(MEASURES[name].worse) for name, x in self.stage.states.items()}

    @cached_property
    def measures(self) -> list[Measure]:
        """In the kernel's rows: the vessels' NPD, then those that are lumped over the stage."""
        known = [measure for name, measure in MEASURES.items() if name in self.states]
        return [NPD, *(measure for measure in known if not (self.draw and measure is NPD))]

    def row(self, measure: Measure) -> int | None:
        rows = [n for n, each in enumerate(self.measures) if each == measure and (n or self.draw)]
        return rows[0] if rows else None

    def drawn(self, estimate: Estimate, *purpose: str, most: float = np.inf) -> Array:
        """Members across an interval. Stages share these draws, as their errors may be alike."""
        z = stream(self.seed, *purpose).standard_normal(self.members) / Z90 * (not self.typical)
        reach = np.where(z < 0, estimate.value - estimate.low, estimate.high - estimate.value)
        return np.clip(estimate.value + z * reach, 0, most)

    @cached_property
    def vessels(self) -> kernel.Vessels | None:
        draw, state = self.draw, self.states.get(NPD.name)
        if draw is None:
            return None
        wear, npd_bar = draw.wear, draw.fit.npd_bar
        if state and self.run_forecasts[0] is not None:
            npd_bar = state.baseline * (1 + state.burden)
            level = np.full(len(wear), npd_bar / draw.clean_npd_bar)
            wear, _ = vessel.grow_to(
                wear, level, draw.shares, draw.alpha, draw.gamma, draw.recovery
            )
        alpha, gamma = draw.alpha, draw.gamma
        if self.typical:
            wear, alpha, gamma = (np.mean(each, axis=0) for each in (wear, alpha, gamma))
        lasting = 1 + self._lasting_part(npd_bar) * (wear - 1)
        share = self.drawn(state.share, NPD.name, "share", most=1) if state else 0
        clean = draw.clean_npd_bar
        return kernel.Vessels(wear, alpha, gamma, clean, draw.recovery, draw.shares, lasting, share)

    @cached_property
    def kappa(self) -> Floats | None:
        """The feed's severity by day and member."""
        if self.draw is None:
            return None
        kappa = self._at_the_states_rate(self.draw)
        if self.calm:
            return np.outer(kappa.mean(axis=1), kappa.mean(axis=0) / max(kappa.mean(), 1e-12))
        return kappa

    def _at_the_states_rate(self, draw: TrainDraw) -> Floats:
        kappa, state = draw.kappa(), self.states.get(NPD.name)
        if state is None or not draw.uncertain:
            return kappa
        np.maximum(kappa, 0, out=kappa)
        usual = state.baseline * (1 + state.lasting_burden + state.usual_loose) / draw.clean_npd_bar
        known = draw.fit.parameters["alpha"].value, draw.fit.parameters["gamma"].value
        wear, _ = vessel.grow_to(draw.fit.wear, usual, draw.fit.shares, *known, draw.fit.recovery)
        per_kappa = vessel.growth(wear, *known, draw.fit.recovery) @ draw.fit.shares
        grown_bar = draw.clean_npd_bar * per_kappa * np.median(kappa.mean(axis=0))
        wanted_bar = state.baseline * state.growth_per_day.value * self.change.severity
        scale = wanted_bar / max(grown_bar, 1e-12)
        # A quiet record does not rule out what other plants meet, which the twin leans on.
        unseen = np.maximum(2 * self._shares("unseen") - 1, 0) * max(1 - scale, 0)
        kappa *= (scale + unseen).astype(np.float32)
        return kappa

    @cached_property
    def lumped(self) -> list[kernel.Lumped]:
        stage, ages = self.stage, np.array(self.stage.ages_days) + 1
        lumped = []
        for name, state in ((m.name, self.states[m.name]) for m in self.measures[1:]):
            rng = stream(self.seed, stage.train, str(stage.number), name, "growth")
            spread, periods = state.growth_spread * (not self.calm), -(-self.days // PERIOD_DAYS)
            by_period = rng.lognormal(-(spread**2) / 2, spread, (periods, self.members))
            rate = self.drawn(state.growth_per_day, name, "growth") * self.change.severity
            share = self.drawn(state.share, name, "share", most=1)
            lumped.append(
                kernel.Lumped(
                    state.burden,
                    state.lasting_burden * ages / ages.mean(),
                    rate * by_period / growth_factor(state.usual_loose, state.feedback),
                    share * (1 - state.hardened),
                    self.drawn(state.ageing_per_year, name, "years") / DAYS_PER_YEAR,
                    self.drawn(state.ageing_per_cleaning, name, "cleanings"),
                    share * state.hardened * state.growth_per_day.value / state.usual_loose,
                    (state.feedback, THIN, THICK, LEAST_FACTOR),
                )
            )
        return lumped

    def deltas(self, kind: str, turns: int) -> Floats:
        """What so many cleanings remove of the loose fouling: (turns, measures, members)."""
        deltas = np.zeros((turns, len(self.measures), self.members), np.float32)
        if self.draw:
            # The twin measures a cleaning against all the wear; half of today's residue was in it.
            loose = 1 - self._lasting_part(self.stage.npd_before_cleanings_bar) / 2
            mean = self.draw.fit.parameters[f"delta_{kind}"].value * self.change.cleaning_effect
            drawn = mean if self.typical else self.draw.deltas(kind, turns)
            drawn = np.mean(drawn, axis=0) if self.calm and not self.typical else drawn
            deltas[:, 0] = np.minimum(drawn / loose, 1)
        rng = stream(self.seed, self.stage.train, "cleanings")
        scatter = CLEANING_LOG_SD * (not self.calm)
        strength = self._strength(kind) * rng.lognormal(0, scatter, (CLEANING_DRAWS, self.members))
        for row, measure in enumerate(self.measures[1:], 1):
            fitted = self.states[measure.name].removed
            left = 1 - self.drawn(fitted, measure.name, "removed", most=MOST_REMOVED)
            removed = np.minimum((1 - left**strength) * self.change.cleaning_effect, 1)
            deltas[:, row] = removed[np.arange(turns) % CLEANING_DRAWS]
        return deltas

    @cached_property
    def run_forecasts(self) -> list[Array | None]:
        """By row, the band of the present run's readings. The published samplers have none."""
        states = [self.states.get(measure.name) for measure in self.measures]
        bands = [state.run_forecast if state else None for state in states]
        return [bands[0] if self.draw and self.draw.uncertain else None, *bands[1:]]

    @cached_property
    def ranks(self) -> Array:
        """Where each member lies in the present run's band: -1 at its best edge, 0 at its median
        and 1 at its worst. They spread as its errors do, by Laplace's law, and those from which
        the band is read lie right on it. The worst are those with the worst feed."""
        last = self.members - 1
        share = np.clip(np.arange(self.members) / max(last, 1), 0.002, 0.998) - 0.5
        ranks = -np.sign(share) * np.log10(1 - 2 * np.abs(share))
        for edge in (0, 2, 1):
            ranks[[int(np.floor(BAND[edge] * last)), int(np.ceil(BAND[edge] * last))]] = edge - 1
        order: NDArray = stream(self.seed, self.stage.train, "ranks").permutation(self.members)
        if self.kappa is not None:
            order = self.kappa[:RUN_DAYS].sum(axis=0).argsort(kind="stable").argsort()
        return ranks[order] * (not self.calm)

    def _shares(self, purpose: str) -> Array:
        """Evenly from 0 to 1, in an order that all stages share."""
        return (stream(self.seed, purpose).permutation(self.members) + 0.5) / self.members

    def _lasting_part(self, npd_bar: float | None) -> float:
        """Today's residue, as a share of the vessel's wear at this NPD."""
        state = self.states.get(NPD.name)
        if not (state and self.draw and npd_bar):
            return 0
        worn_bar = max(npd_bar - self.draw.clean_npd_bar, 1e-9)
        return min(state.lasting_burden * state.baseline / worn_bar, 1)

    def _strength(self, kind: str) -> float:
        """How many of the stage's usual cleanings one of this kind is worth, by their defaults."""
        depth = {name: np.log1p(-delta.mean) for name, delta in CLEANINGS.items()}
        usual = [depth[cleaning_like(action)] for action in self.stage.past_cleanings or [""]]
        return float(depth[kind] / np.mean(usual))
