"""The compiled loops of the projection kernel. `kernel.py` prepares and checks their arrays.

They work in single precision, with the members side by side on each array's last axis, so that the
processor advances eight or more at once, and they release the GIL. They are plain loops
throughout, as array expressions take several times longer to compile. They import no constant, as
numba's cache would miss a change made elsewhere. That cache also holds the names of the classes
below, so give `simulate` another name too if one of them is renamed.

Arrays by measure have the vessel's NPD, in bar, in row 0. The other rows are lumped measures, as
multiples of the clean resistance.
"""

from functools import partial
from typing import Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from twin.stats.compiled import compiled

Floats = NDArray[np.float32]
Ints = NDArray[np.int64]
f32 = np.float32

RUNNING, STANDBY, PRESERVED = 0, 1, 2
NEW, RETURNED = -1, -2  # in a job's sources: a new element; the lead, back from cleaning off site
NO_CLEANING = -1
EXACT_EVERY = 32  # steps; between them the rates of growth are updated, not worked out afresh


class StageState(NamedTuple):
    """An element's lasting wear is `offset[0] + share[0] * wear`, which spares a daily update. For
    a lumped measure it is `lasting + offset`."""

    wear: Floats  # (sockets, members)
    level: Floats  # (measures, members)
    cleaned: Floats  # the level after the last cleaning that worked, as all planned ones do
    after: Floats  # and after the last of all
    lasting: Floats  # the level that no cleaning gets below
    offset: Floats  # (measures, sockets, members)
    in_run: Floats  # (members,): 1 until the first work


class Terms(NamedTuple):
    kappa: Floats  # (steps, members), summed over a step's days; no rows if there is no vessel
    decay: Floats  # (sockets, members)
    pull: Floats  # (members,)
    bar_per_wear: Floats  # (sockets, members)
    present_run: Floats  # (first steps, measures, members): levels to follow, or 0 for none
    growth: Floats  # (periods, measures, members), a day
    feedback: Floats  # (measures, 4): of the loose part on its growth, then thin, thick and least
    share: Floats  # (measures, members): of the growth, that lasts
    hardening: Floats  # of the loose part, a day
    ageing: Floats  # a day
    harm: Floats  # of one cleaning
    deltas: Floats  # (cleanings, measures, members)
    limit: Floats  # (measures,)
    relative: NDArray[np.bool_]
    most_wear: np.float32
    returned_wear: np.float32


class Steps(NamedTuple):
    """For each step: its length, and its row in `Terms.growth` and in the tallies."""

    days: Floats
    period: Ints
    year: Ints


class Rule(NamedTuple):
    """Clean a member, by `rows` of the deltas in turn, as soon as any measure is `rise` times its
    cleaned level; or is at `most`, and at `least_rise` times the last; or once its loose fouling,
    times `weight` and summed, is 1, of which `regrown` has come since the last cleaning."""

    rows: Ints
    rise: Floats
    most: Floats
    weight: Floats
    least_rise: np.float32
    regrown: np.float32


class Scratch(NamedTuple):
    rows: Floats  # (4, members)
    delta: Floats  # (measures, members)
    rate: Floats  # (sockets, members)
    behind: Floats


class Tallies(NamedTuple):
    npd_bar: Floats  # (steps, members)
    socket_wear: Floats  # (kept steps, sockets, members)
    levels: Floats  # (rows, measures, members); the steps are shared evenly among the rows
    lasting: Floats  # the same, of the lasting part
    worst: Floats  # (years, measures, members): the highest level, as its limit is judged
    level_days: Floats  # the sum of the level over the days, counted up to twice its limit
    days_past: Floats  # (members,), summed over the measures
    triggered: Floats  # (steps,): how many members were cleaned on the trigger
    counts: Ints  # (members,): how often
    first_due: Ints  # and in which step first; past the last if never


# Nothing here allocates, so numba need not count references. That option is private, and the two
# functions below are tricks, but each pays: see `python -m tests.benchmarks.bench_kernel`.
_OPTIONS: dict[str, Any] = {"fastmath": True, "no_cfunc_wrapper": True, "_nrt": False}
_outer: Any = partial(compiled, **_OPTIONS)
_INNER_OPTIONS: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True, "error_model": "numpy"}
_inner: Any = numba.njit(**_INNER_OPTIONS)  # called only from compiled code, so quicker to compile


# The C library's logarithm and exponential cannot be vectorised. These two can, and are right to
# 3e-6: a float's exponent bits hold the whole part, and a least-squares polynomial gives the rest.
@_inner
def _log2(base: Any) -> Any:
    bits = f32(base).view(np.int32)
    whole = np.int32(np.int32(bits - 0x3F3504F3) >> 23)
    m = np.int32(bits - np.int32(whole << 23)).view(f32) - f32(1)  # 1 + m is in [0.707, 1.414)
    series = f32(-0.2052983) * m + f32(0.3220855)
    series = (
        ((series * m + f32(-0.3677040)) * m + f32(0.4793244)) * m + f32(-0.7211225)
    ) * m + f32(1.4427158)
    return f32(whole) + series * m


@_inner
def _exp2(y: Any) -> Any:
    rounded = np.rint(y)
    r = y - rounded
    rest = (
        ((f32(0.0096722) * r + f32(0.0559220)) * r + f32(0.2402223)) * r + f32(0.6931210)
    ) * r + f32(1)
    return np.int32(f32(rest).view(np.int32) + np.int32(np.int32(rounded) << 23)).view(f32)


@_inner
def _set_rates(wear: Floats, decay: Floats, pull: Floats, running: Any, scratch: Scratch) -> None:
    """`vessel.growth`, and the sum of the wear behind each element, on which it rests."""
    sockets, members = wear.shape
    rate, behind = scratch.rate, scratch.behind
    tail = sockets - 1
    for m in range(members):
        rate[tail, m], behind[tail, m] = decay[tail, m], 0
    for count in range(1, sockets):
        i, share = tail - count, f32(1) / f32(count)
        for m in range(members):
            behind[i, m] = behind[i + 1, m] + wear[i + 1, m]
            rate[i, m] = _log2(behind[i, m] * share) * pull[m] * running
        for m in range(members):
            rate[i, m] = decay[i, m] * _exp2(rate[i, m])


@_inner
def _grow(
    wear: Floats,
    severity: Floats,
    pull: Floats,
    running: Any,
    most: Any,
    rate: Floats,
    behind: Floats,
    trailing: Floats,
) -> None:
    """Add a step's wear, from the tail forward, and bring each rate up to date.

    A rate goes as `behind` to the power `pull`. The Padé approximant of that power takes one
    division, and its error is of the third order in the step's change.
    """
    sockets, members = wear.shape
    tail, one = sockets - 1, f32(1)
    for m in range(members):
        trailing[m] = min(max(wear[tail, m] + severity[m] * rate[tail, m], one), most)
        wear[tail, m] = trailing[m]
    for count in range(1, sockets):
        i = tail - count
        for m in range(members):
            wear[i, m] = min(max(wear[i, m] + severity[m] * rate[i, m], one), most)
        for m in range(members):
            now, was = trailing[m], behind[i, m]
            change = pull[m] * running * (now - was)
            rate[i, m] *= max(now + was + change, one) / max(now + was - change, was)
            behind[i, m], trailing[m] = now, now + wear[i, m]


@_inner
def _sum_npd(wear: Floats, bar_per_wear: Floats, npd_bar: Floats) -> None:
    for m in range(len(npd_bar)):
        npd_bar[m] = 0
    for i in range(len(wear)):
        for m in range(len(npd_bar)):
            npd_bar[m] += bar_per_wear[i, m] * wear[i, m]


@_inner
def _sum_vessel(state: StageState, terms: Terms) -> None:
    level, lasting = state.level[0], state.lasting[0]
    _sum_npd(state.wear, terms.bar_per_wear, level)
    _sum_npd(state.offset[0], terms.bar_per_wear, lasting)
    for m in range(len(level)):
        lasting[m] += terms.share[0, m] * level[m]


@_inner
def _clean(state: StageState, terms: Terms, delta: Floats, done: Floats) -> None:
    """Remove the share `delta` of the loose fouling, in the members for which `done` is 1."""
    wear, level, cleaned, after, lasting, offset, in_run = state
    share, harm, one = terms.share, terms.harm, f32(1)
    for i in range(len(wear)):
        for m in range(len(done)):
            before = wear[i, m]
            floor = min(max(offset[0, i, m] + share[0, m] * before, one), before)
            wear[i, m] = max(before - done[m] * delta[0, m] * (before - floor), one)
            offset[0, i, m] = floor - share[0, m] * wear[i, m]
    _sum_vessel(state, terms)
    for m in range(len(done)):
        in_run[m] *= one - done[m]
    for k in range(1, len(level)):
        for m in range(len(done)):
            level[k, m] += done[m] * (harm[k, m] - delta[k, m] * (level[k, m] - lasting[k, m]))
            lasting[k, m] += done[m] * harm[k, m]
    for k in range(len(level)):
        for m in range(len(done)):
            cleaned[k, m] += done[m] * (level[k, m] - cleaned[k, m])
            after[k, m] += done[m] * (level[k, m] - after[k, m])


@_inner
def _move(values: Floats, sources: Ints, before: Floats) -> None:
    for i in range(len(values)):
        for m in range(values.shape[1]):
            before[i, m] = values[i, m]
    for i in range(len(values)):
        for m in range(values.shape[1]):
            values[i, m] = before[max(sources[i], 0), m]


@_inner
def _rearrange(state: StageState, terms: Terms, sources: Ints, scratch: Scratch) -> None:
    """Each element takes its lasting fouling with it. One that is put in has none that is loose."""
    wear, level, cleaned, after, lasting, offset, _ = state
    sockets, members = wear.shape
    share, change, one = terms.share, scratch.rows[0], f32(1)
    _move(wear, sources, scratch.rate)
    for k in range(len(level)):
        _move(offset[k], sources, scratch.rate)
    kept = one
    for i in range(sockets):
        if sources[i] < 0:
            kept -= one / f32(sockets)
            new = sources[i] == NEW
            for m in range(members):
                floor = one if new else max(offset[0, i, m] + share[0, m] * wear[i, m], one)
                wear[i, m] = one if new else max(floor, terms.returned_wear)
                offset[0, i, m] = floor - share[0, m] * wear[i, m]
    _sum_vessel(state, terms)
    for k in range(1, len(level)):
        for m in range(members):
            change[m] = 0
        for i in range(sockets):
            for m in range(members):
                if sources[i] == NEW:
                    offset[k, i, m] = one - lasting[k, m]
                change[m] += offset[k, i, m] / f32(sockets)
        for i in range(sockets):
            for m in range(members):
                offset[k, i, m] -= change[m]
        for m in range(members):
            level[k, m] = lasting[k, m] + change[m] + kept * (level[k, m] - lasting[k, m])
            lasting[k, m] += change[m]
    for k in range(len(level)):
        for m in range(members):
            cleaned[k, m] = min(cleaned[k, m], level[k, m])
            after[k, m] = min(after[k, m], level[k, m])


@_inner
def _mark_due(state: StageState, rule: Rule, first: int, scratch: Scratch) -> None:
    """Leaves 1 in the last row of `scratch` for each member that is due."""
    level, cleaned, after, lasting = state.level, state.cleaned, state.after, state.lasting
    loose, regrown, due = scratch.rows[1], scratch.rows[2], scratch.rows[3]
    for m in range(len(due)):
        loose[m] = regrown[m] = due[m] = 0
    for k in range(first, len(level)):
        rise, most, weight = rule.rise[k], rule.most[k], rule.weight[k]
        for m in range(len(due)):
            limit = min(rise * cleaned[k, m], max(most, rule.least_rise * after[k, m]))
            due[m] = max(due[m], f32(level[k, m] >= limit))
        for m in range(len(due)):
            loose[m] += weight * (level[k, m] - lasting[k, m])
            regrown[m] += weight * (level[k, m] - after[k, m])
    for m in range(len(due)):
        due[m] = max(due[m], f32(loose[m] >= 1) * f32(regrown[m] >= rule.regrown))


@_inner
def _foul_vessel(
    state: StageState, terms: Terms, step: int, share: Any, running: Any, scratch: Scratch
) -> None:
    """By this `share` of the step's kappa; or, in the present run, up to its level."""
    level, lasting, rate = state.level[0], state.lasting[0], scratch.rate
    before, severity = scratch.rows[0], scratch.rows[1]
    for m in range(len(level)):
        severity[m] = terms.kappa[step, m] * share
    if step < len(terms.present_run) and terms.present_run[step, 0, 0]:
        _sum_npd(rate, terms.bar_per_wear, before)
        for m in range(len(level)):
            if state.in_run[m]:
                severity[m] = (terms.present_run[step, 0, m] - level[m]) / before[m]
    pull, most = terms.pull, terms.most_wear
    _grow(state.wear, severity, pull, running, most, rate, scratch.behind, scratch.rows[2])
    _sum_npd(state.wear, terms.bar_per_wear, before)
    for m in range(len(level)):
        lasting[m] += terms.share[0, m] * (before[m] - level[m])
        level[m] = before[m]


@_inner
def _foul_lumped(
    state: StageState, terms: Terms, step: int, period: int, days: Any, ageing_days: Any, grown: Any
) -> None:
    """By the equations of `state/deposit.py`; or, in the present run, up to its level."""
    one = f32(1)
    for k in range(1, len(state.level)):
        level, lasting, growth = state.level[k], state.lasting[k], terms.growth[period, k]
        share, hardening, ageing = terms.share[k], terms.hardening[k], terms.ageing[k]
        feedback, thin = terms.feedback[k, 0], terms.feedback[k, 1]
        thick, least = terms.feedback[k, 2], terms.feedback[k, 3]
        for m in range(len(level)):
            loose = level[m] - lasting[m]
            factor = max(one + feedback * (loose - thin) / (loose + thick), least)
            grown[m] = days * growth[m] * factor
        if step < len(terms.present_run) and terms.present_run[step, k, 0]:
            for m in range(len(level)):
                if state.in_run[m]:
                    grown[m] = terms.present_run[step, k, m] - level[m] - ageing_days * ageing[m]
        for m in range(len(level)):
            loose = level[m] - lasting[m]
            hardened = share[m] * max(grown[m], f32(0)) + days * hardening[m] * loose
            lasting[m] += hardened + ageing_days * ageing[m]
            level[m] = lasting[m] + max(loose + grown[m] - hardened, f32(0))


@_outer
def simulate(
    state: StageState,
    terms: Terms,
    steps: Steps,
    modes: NDArray[np.int8],
    jobs: Ints,
    rule: Rule,
    kept_steps: Ints,
    out: Tallies,
    scratch: Scratch,
) -> None:
    """A row of `jobs` is a step, a row of `deltas` or NO_CLEANING, and each socket's source."""
    wear, level, cleaned, _, lasting, _, in_run = state
    measures, members = level.shape
    worst, level_days, days_past = out.worst, out.level_days, out.days_past
    first = 0 if len(terms.kappa) else 1
    judged, delta, done, one = scratch.rows[0], scratch.delta, scratch.rows[3], f32(1)
    job = kept = 0
    stale, was_running = True, one
    _sum_vessel(state, terms)
    for step in range(len(modes)):
        days = running_days = steps.days[step]
        while job < len(jobs) and jobs[job, 0] == step:
            if jobs[job, 1] == NO_CLEANING:
                _rearrange(state, terms, jobs[job, 2:], scratch)
            else:
                for m in range(members):
                    done[m] = one
                _clean(state, terms, terms.deltas[jobs[job, 1]], done)
            running_days = days - one
            job, stale = job + 1, True
        if modes[step] == PRESERVED or running_days < days:
            for m in range(members):
                in_run[m] = 0

        if modes[step] != PRESERVED and running_days > 0:
            if len(rule.rows):
                _mark_due(state, rule, first, scratch)
                for m in range(members):
                    if done[m]:
                        row = rule.rows[out.counts[m] % len(rule.rows)]
                        for k in range(measures):
                            delta[k, m] = terms.deltas[row, k, m]
                        out.first_due[m] = min(out.first_due[m], step)
                        out.counts[m] += 1
                        out.triggered[step] += 1
                if out.triggered[step]:
                    _clean(state, terms, delta, done)
                    stale = True
            if first == 0:
                running = f32(modes[step] == RUNNING)
                if stale or running != was_running or step % EXACT_EVERY == 0:
                    _set_rates(wear, terms.decay, terms.pull, running, scratch)
                stale, was_running = False, running
                _foul_vessel(state, terms, step, running_days / days, running, scratch)
            _foul_lumped(state, terms, step, steps.period[step], running_days, days, judged)

        year = steps.year[step]
        for k in range(first, measures):
            limit = terms.limit[k]
            if terms.relative[k]:
                for m in range(members):
                    judged[m] = max(level[k, m] / cleaned[k, m], lasting[k, m])
            else:
                for m in range(members):
                    judged[m] = level[k, m]
            for m in range(members):
                worst[year, k, m] = max(worst[year, k, m], judged[m])
                days_past[m] += days * f32(judged[m] > limit)
            for m in range(members):
                level_days[year, k, m] += days * min(level[k, m], limit + limit)
        if len(out.levels):
            row = step * len(out.levels) // len(modes)
            for k in range(measures):
                for m in range(members):
                    out.levels[row, k, m], out.lasting[row, k, m] = level[k, m], lasting[k, m]
        if len(out.npd_bar):
            for m in range(members):
                out.npd_bar[step, m] = level[0, m]
        if kept < len(kept_steps) and kept_steps[kept] == step:
            for i in range(len(wear)):
                for m in range(members):
                    out.socket_wear[kept, i, m] = wear[i, m]
            kept += 1
