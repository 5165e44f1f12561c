"""The projection kernel: one stage run forward through planned work, for a whole ensemble.

NPD follows the elements of one vessel, by the equations of `vessel.py` (van Rooij 2022, section
6.1). Any other measure is lumped over the stage. In both, a share of the growth is residue, which
only new elements remove. Run stages on threads to use more cores.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from twin.membranes.fouling import loops
from twin.membranes.fouling.loops import (
    NEW,
    NO_CLEANING,
    PRESERVED,
    RETURNED,
    RUNNING,
    STANDBY,
    Floats,
    Ints,
    Rule,
    Steps,
    f32,
)
from twin.membranes.fouling.vessel import MOST_WEAR, WEAR_AFTER_C3

__all__ = ["NEW", "NO_CLEANING", "PRESERVED", "RUNNING", "STANDBY", "Rule", "Steps"]
NO_LIMIT = 1e30
NO_FEEDBACK = (0.0, 0.0, 1.0, 0.0)
_NONE = np.empty(0, f32)
NO_RULE = Rule(np.empty(0, np.int64), _NONE, _NONE, _NONE, f32(1), f32(0))


@dataclass(frozen=True)
class Vessels:
    """One stage's vessels on the eve of a projection.

    `wear` and its lasting part are (sockets,) or (members, sockets). `shares` is each socket's
    share of the clean NPD, summing to 1. The rest are each a number or (members,).
    """

    wear: ArrayLike
    alpha: ArrayLike
    gamma: ArrayLike
    clean_npd_bar: ArrayLike
    recovery: float
    shares: ArrayLike
    lasting_wear: ArrayLike = 1.0
    residue_share: ArrayLike = 0.0


@dataclass(frozen=True)
class Lumped:
    """A measure of the whole stage, as its burden: 0 when new.

    `lasting` is the part that no cleaning removes, by socket; the stage's is their mean. `growth`
    is a day's, shaped (periods, members), and `feedback` has the terms of its factor, as in
    `state/deposit.py`. The rest are each a number or (members,).
    """

    burden: ArrayLike
    lasting: ArrayLike
    growth: ArrayLike
    residue_share: ArrayLike = 0.0
    ageing_per_day: ArrayLike = 0.0
    ageing_per_cleaning: ArrayLike = 0.0
    hardening: ArrayLike = 0.0
    feedback: tuple[float, float, float, float] = NO_FEEDBACK


class Watch(NamedTuple):
    """How a measure is judged, in bar for the vessel's NPD, else as 1 + burden.

    A `relative` limit is a multiple of the `cleaned` level (None: the level at the start). It is
    also passed once the lasting fouling alone is that multiple of the clean resistance. `regrown`
    is how far the level has risen since the last cleaning, whether that worked or not.
    """

    limit: float = NO_LIMIT
    relative: bool = False
    cleaned: float | None = None
    regrown: float = 0.0


class VesselWork(NamedTuple):
    """Maintenance on one day, counted from 0. Build it with `cleaning`, `permutation` or `c3`."""

    day: int
    delta: ArrayLike = 0.0
    sources: tuple[int, ...] | None = None


class VesselRun(NamedTuple):
    """`npd_bar` is (days, members); `wear`, at the end, (members, sockets); `socket_wear`
    (socket days, sockets, members)."""

    npd_bar: Floats
    wear: Floats
    socket_wear: Floats


def cleaning(day: int, delta: ArrayLike) -> VesselWork:
    """Remove the share `delta`, a number or (members,), of every element's loose wear."""
    return VesselWork(day, delta=delta)


def permutation(day: int, sources: Sequence[int | None]) -> VesselWork:
    """Give each socket the element from socket `sources[i]` (from 0); None or NEW is a new one."""
    return VesselWork(day, sources=tuple(NEW if source is None else source for source in sources))


def c3(day: int, sockets: int) -> VesselWork:
    """Clean the lead element off site and return it at the tail."""
    return VesselWork(day, sources=(*range(1, sockets), RETURNED))


def job(step: int, sockets: int, row: int, sources: Sequence[int] | None = None) -> tuple[int, ...]:
    """Work as `StageKernel.run` takes it: the cleaning in this row of the deltas, or a layout."""
    if sources is None:
        return step, row, *range(sockets)
    # Compiled code checks no bounds.
    if len(sources) != sockets or not all(RETURNED <= source < sockets for source in sources):
        raise ValueError(f"{sources} is no layout for a vessel of {sockets} sockets")
    return step, NO_CLEANING, *sources


class StageKernel:
    """One stage's ensemble, ready to be run through any number of plans.

    Measures are in rows: the vessel's NPD first, whether or not there are `vessels`, then those
    that are `lumped`. `deltas` is (cleanings, measures, members): what each would remove of the
    loose fouling. `kappa` is (steps, members): the feed's severity, summed over each step.
    Until its first work, a member follows `present_run` instead: (first steps, measures, members).
    """

    def __init__(
        self,
        steps: Steps,
        deltas: ArrayLike,
        sockets: int,
        vessels: Vessels | None = None,
        kappa: ArrayLike | None = None,
        lumped: Sequence[Lumped] = (),
        watches: Sequence[Watch] = (Watch(),),
        present_run: ArrayLike | None = None,
    ) -> None:
        deltas = np.require(deltas, f32, ["C", "W"])  # one signature, so one entry in the cache
        measures, members = deltas.shape[1:]
        kappa = np.require(np.empty((0, members)) if kappa is None else kappa, f32, ["C", "W"])
        wanted = (len(steps.days) if vessels else 0, members)
        present_run = np.empty((0, measures, members)) if present_run is None else present_run
        present_run = np.require(present_run, f32, ["C", "W"])
        agree = kappa.shape == wanted and present_run.shape[1:] == (measures, members)
        if not (agree and measures == len(watches) == 1 + len(lumped)):
            raise ValueError("the steps, members and measures of the arrays do not agree")

        def rows(*values: ArrayLike) -> Floats:
            return np.array([np.broadcast_to(each, members) for each in values], f32)

        def by_socket(values: ArrayLike) -> Floats:
            return np.broadcast_to(values, (members, sockets)).T.astype(f32, order="C")

        own = vessels or Vessels(1, 1, 0, 1, 0, 1 / sockets)
        wear = by_socket(own.wear)
        bar_per_wear = by_socket(np.reshape(own.clean_npd_bar, (-1, 1)) * np.asarray(own.shares))
        share = rows(own.residue_share, *(each.residue_share for each in lumped))
        growth = np.zeros((steps.period.max(initial=0) + 1, measures, members), f32)
        level = rows((wear * bar_per_wear).sum(axis=0), *(np.add(1, x.burden) for x in lumped))
        offset = np.array([by_socket(own.lasting_wear), *(by_socket(x.lasting) for x in lumped)])
        lasting = 1 + offset.mean(axis=1)
        lasting[0] = 1
        offset[0] -= share[0] * wear
        for row, each in enumerate(lumped, 1):
            growth[:, row] = np.asarray(each.growth)[: len(growth)]
            offset[row] -= lasting[row] - 1
        cleaned = rows(*(w.cleaned or now for w, now in zip(watches, level, strict=True)))
        after, in_run = level - rows(*(watch.regrown for watch in watches)), np.ones(members, f32)
        self.steps, self.sockets, self.members = steps, sockets, members
        self._start = loops.StageState(wear, level, cleaned, after, lasting, offset, in_run)
        self._terms = loops.Terms(
            kappa=kappa,
            decay=by_socket(np.reshape(own.alpha, (-1, 1)) ** np.arange(sockets)),
            pull=rows(np.multiply(own.gamma, own.recovery))[0],
            bar_per_wear=bar_per_wear,
            present_run=present_run,
            growth=growth,
            feedback=np.array([NO_FEEDBACK, *(each.feedback for each in lumped)], f32),
            share=share,
            hardening=rows(0, *(each.hardening for each in lumped)),
            ageing=rows(0, *(each.ageing_per_day for each in lumped)),
            harm=rows(0, *(each.ageing_per_cleaning for each in lumped)),
            deltas=deltas,
            limit=np.array([watch.limit for watch in watches], f32),
            relative=np.array([watch.relative for watch in watches]),
            most_wear=f32(MOST_WEAR),
            returned_wear=f32(WEAR_AFTER_C3),
        )

    def run(
        self,
        jobs: ArrayLike,
        *,
        modes: ArrayLike | None = None,
        rule: Rule = NO_RULE,
        keep_npd: bool = False,
        socket_steps: ArrayLike = (),
        level_rows: int = 0,
    ) -> tuple[loops.Tallies, Floats, Floats]:
        """The tallies and, at the end, each element's wear and its lasting level in each measure.

        `jobs` are rows from `job`, in the order of their steps; each takes its step's first day.
        A member is also cleaned whenever the `rule` says. Values are those at the end of a step.
        """
        count, members, sockets = len(self.steps.days), self.members, self.sockets
        cleanings, measures, _ = self._terms.deltas.shape
        work = np.asarray(jobs, np.int64).reshape(-1, 2 + sockets)
        step_modes = np.zeros(count, np.int8) if modes is None else np.array(modes, np.int8)
        kept = np.array(socket_steps, np.int64)
        if step_modes.shape != (count,):
            raise ValueError(f"modes must have one entry for each of the {count} days")
        if len(kept) and not (np.diff(kept, prepend=-1, append=count) > 0).all():
            raise ValueError(f"socket_days must rise, and lie within the {count} days")
        if len(work) and work[:, 1].max() >= cleanings:
            raise ValueError("a cleaning has no row of deltas")
        if len(rule.rows) and (rule.rows.max() >= cleanings or len(rule.rise) != measures):
            raise ValueError("a trigger needs rows of deltas, and a rise for each measure")

        by_year = (self.steps.year[-1] + 1 if count else 0, measures, members)
        out = loops.Tallies(
            npd_bar=np.empty((count * keep_npd, members), f32),
            socket_wear=np.empty((len(kept), sockets, members), f32),
            levels=np.empty((level_rows, measures, members), f32),
            lasting=np.empty((level_rows, measures, members), f32),
            worst=np.zeros(by_year, f32),
            level_days=np.zeros(by_year, f32),
            days_past=np.zeros(members, f32),
            triggered=np.zeros(count, f32),
            counts=np.zeros(members, np.int64),
            first_due=np.full(members, count, np.int64),
        )
        state = loops.StageState(*(each.copy() for each in self._start))
        scratch = loops.Scratch(
            *(np.zeros((n, members), f32) for n in (4, measures, sockets, sockets))
        )
        loops.simulate(state, self._terms, self.steps, step_modes, work, rule, kept, out, scratch)
        lasting = state.offset
        lasting[0] += self._terms.share[0] * state.wear
        lasting[1:] += state.lasting[1:, None]
        return out, state.wear, lasting


def daily(days: int) -> Steps:
    """Steps of one day, all in one period and one year."""
    first: Ints = np.zeros(days, np.int64)
    return Steps(np.ones(days, f32), first, first)


def project(
    vessels: Vessels,
    kappa: ArrayLike,
    work: Sequence[VesselWork] = (),
    *,
    modes: ArrayLike | None = None,
    socket_days: ArrayLike = (),
) -> VesselRun:
    """Run the vessels alone through `kappa`, the feed-water severity shaped (days, members).

    A day with work adds no wear; work on one day is done in the order given, and work outside the
    days is ignored. `modes` marks each day RUNNING (the default), STANDBY (no recovery, so
    trailing elements do not pull) or PRESERVED (no wear). Each socket's wear is kept for the
    rising `socket_days`. Values are those at the end of each day.
    """
    (days, members), sockets = np.shape(kappa), np.size(vessels.shares)
    due = sorted((each for each in work if 0 <= each.day < days), key=lambda each: each.day)
    deltas = np.empty((len(due), 1, members), f32)
    for row, each in enumerate(due):
        deltas[row] = each.delta
    jobs = [job(each.day, sockets, row, each.sources) for row, each in enumerate(due)]
    stage = StageKernel(daily(days), deltas, sockets, vessels, kappa)
    out, wear, _ = stage.run(jobs, modes=modes, keep_npd=True, socket_steps=socket_days)
    return VesselRun(out.npd_bar, wear.T, out.socket_wear)
