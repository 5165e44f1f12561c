"""The likely cause of each run between cleanings, and of each sudden fault.

A run's changes, as logs by stage and measure, are a vector. Its cause is the pattern of `causes.py`
with the greatest cosine to it. A pattern suggests a cause; it proves none.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from twin.findings.finding import listed
from twin.membranes.events.condition import Condition, Trend
from twin.membranes.fouling import causes
from twin.membranes.fouling.causes import CAUSES, Cause
from twin.membranes.fouling.shifts import NEW_NORMAL_DAYS, Shift, ShiftSizes, find_shifts, mended_on
from twin.membranes.measures import MEASURES, NPD, PERMEABILITY, SALT
from twin.stats.levels import edge_levels

SALT_SHIFTS = ShiftSizes(step=0.2, drift=0.2, step_readings=2)  # the defaults of `[thresholds]`
# The rest are set by judgement, and scored by `make bench AREAS=diagnosis`.
FAULT_DAYS = 10  # damage may take this long to show in full
# The change that it takes to tell anything. Each measure is weighed in this unit.
TELLING = {PERMEABILITY.name: 0.03, NPD.name: 0.06, SALT.name: 0.08}
NOISE_SDS = 3
RECENT_WORK_READINGS = 3  # a fault this soon after work came with it
LEAST_LIKENESS, LEAST_LEAD = 0.8, 0.01  # the best cosine, and its lead over the next
ELSEWHERE = 0.1  # of a cause's strength, at the other end of the train
SCALING_DAYS, SCALING_LOSS = 21, 0.12  # organics do not take flow this fast

Changes = Mapping[tuple[int, str], float]


@dataclass(frozen=True)
class Diagnosis:
    """Of the days `first` to `last` of the record. `stage` is None for all.

    A foulant's is open in the present run only. A leak's or oxidation's stays open, across
    cleanings, until the readings show it mended. `confidence`, from 0 to 1, says how clearly the
    pattern shows; it is no probability.
    """

    first: int
    last: int
    is_open: bool
    stage: int | None
    cause: Cause
    confidence: float
    evidence: str
    sudden: bool = False

    @property
    def advice(self) -> str:
        return self.cause.advice if self.confidence or self.sudden else "Nothing to act on yet."


def diagnose(condition: Condition, salt_shifts: ShiftSizes = SALT_SHIFTS) -> list[Diagnosis]:
    """The sudden faults, and then the runs, each in order of time."""
    if not condition.trends:
        return []
    faults = _faults(condition, salt_shifts)
    days = condition.record.days
    work = sorted({run.first for trend in condition.trends.values() for run in trend.runs})
    # A run's changes are summed over its stretches, so that a fault's own step stays out of them.
    onsets = [(f.first - FAULT_DAYS // 2, min(f.first + FAULT_DAYS, f.last + 1)) for f in faults]
    cuts = {*work, *(day for onset in onsets for day in onset), *(f.last + 1 for f in faults)}
    firsts = np.array(sorted(day for day in cuts if 0 <= day < days))
    counted = np.array([not any(a <= day < b for a, b in onsets) for day in firsts])
    moves = {key: _moves(trend, firsts) for key, trend in condition.trends.items()}

    runs = []
    for first, end in pairwise([*work, days]):
        own = counted & (firsts >= first) & (firsts < end)
        changes = {
            key: _beyond_noise(np.nansum(each[own]), condition.trends[key], end - 1)
            for key, each in moves.items()
            if np.isfinite(each[own]).any()
        }
        stage, cause, confidence, evidence = _of_run(condition, changes, first, end)
        run = Diagnosis(first, end - 1, end == days, stage, cause, confidence, evidence)
        if cause == causes.OXIDATION and end < days:
            salts = (key for key in changes if key[1] == SALT.name)
            salt = condition.trends[worst := max(salts, key=changes.__getitem__)]
            before = next(each.after.value for each in salt.runs if each.first <= first < each.end)
            if (rise := np.expm1(changes[worst])) >= salt_shifts.drift:
                run = _until_mended(run, salt, before, rise, end)
        runs.append(run)
    return [*faults, *runs]


def _until_mended(
    fault: Diagnosis, salt: Trend, before: float, rise: float, since: int
) -> Diagnosis:
    mended = mended_on(salt, fault.first, before, rise, since)
    read = np.flatnonzero(np.isfinite(salt.values[:mended]))
    return replace(fault, last=max(int(read[-1]), fault.last), is_open=mended is None)


def _moves(trend: Trend, firsts: np.ndarray) -> np.ndarray:
    """For each stretch, the log of the factor by which it worsened, the season apart."""
    levels = edge_levels(trend.values / trend.season, firsts.tolist(), trend.noise_by_day)
    starts, finishes = (np.array([level.value for level in side]) for side in levels)
    return trend.measure.worse * np.log(finishes / starts)


def _beyond_noise(change: float, trend: Trend, day: int) -> float:
    return float(change) if abs(change) > NOISE_SDS * trend.noise_by_day.share[day] else 0.0


def _of_run(
    condition: Condition, changes: Changes, first: int, end: int
) -> tuple[int | None, Cause, float, str]:
    stages = len(condition.record.stages)
    keys = [key for key in changes if key[1] in TELLING]
    seen = np.array([changes[key] / TELLING[key[1]] for key in keys])
    if not keys or seen.max() < 1:
        return None, causes.UNKNOWN, 0.0, "No measure has worsened by enough to tell a cause."
    evidence = f"Over {end - first} days, {in_words(changes, stages)}."

    # A gain in flow points to damage. A gain in anything else is no evidence against fouling.
    seen = np.where([name == PERMEABILITY.name for _, name in keys], seen, np.maximum(seen, 0))
    likeness = {
        cause.name: _likeness(seen, _expected(cause, keys, stages))
        for cause in CAUSES.values()
        if cause.pattern
    }
    best, second = sorted(likeness, key=likeness.__getitem__, reverse=True)[:2]
    cause, lead = CAUSES[best], likeness[best] - likeness[second]
    worst = keys[int(seen.argmax())][0]
    flow = condition.trends.get((worst, PERMEABILITY.name))
    gains_flow = any(changes.get((stage, PERMEABILITY.name), 0) < -0.01 for stage, _ in keys)

    may_be_scale = stages == 1 and likeness[causes.ORGANICS.name] > likeness[best] - LEAST_LEAD
    if may_be_scale and flow and _steepest_loss(flow, first, end) > SCALING_LOSS:
        cause, confidence = causes.SCALE, 0.5
        evidence += " Scale takes flow that fast, and organics seldom do."
    elif likeness[best] < LEAST_LIKENESS or (cause == causes.OXIDATION and not gains_flow):
        cause, confidence, evidence = causes.UNKNOWN, 0.1, f"{evidence} That fits no usual cause."
    elif lead < LEAST_LEAD:
        alike = listed(
            CAUSES[name].words for name in likeness if likeness[best] - likeness[name] < LEAST_LEAD
        )
        cause, confidence = causes.UNKNOWN, 0.1
        evidence += f" It takes all three measures to tell apart {alike}."
    else:
        size = min(0.4 + seen.max() / 8, 0.9)
        confidence = size * min(0.5 + 5 * lead, 1) * likeness[best] ** 2
    everywhere = cause.where == "all" and sum(seen > seen.max() / 2) > 1
    stage = None if stages == 1 or (everywhere and cause != causes.UNKNOWN) else worst
    return stage, cause, round(float(confidence), 2), evidence


def _expected(cause: Cause, keys: Sequence[tuple[int, str]], stages: int) -> np.ndarray:
    def strength(stage: int) -> float:
        if stages == 1 or cause.where == "all":
            return 1
        nearness = (stage - 1 if cause.where == "last" else stages - stage) / (stages - 1)
        return ELSEWHERE + (1 - ELSEWHERE) * nearness**2

    return np.array([strength(s) * cause.pattern.get(name, 0) / TELLING[name] for s, name in keys])


def _likeness(seen: np.ndarray, expected: np.ndarray) -> float:
    """The cosine of the angle between two patterns, so that their size does not count."""
    return float(seen @ expected / max(np.linalg.norm(seen) * np.linalg.norm(expected), 1e-12))


def _steepest_loss(flow: Trend, first: int, end: int) -> float:
    days = first + np.flatnonzero(np.isfinite(flow.values[first:end]))
    if len(days) < 3:
        return 0.0
    logs = np.log(flow.values[days] / flow.season[days])
    calm = np.median([logs[:-2], logs[1:-1], logs[2:]], axis=0)
    earlier = np.searchsorted(days[1:-1], days[1:-1] - SCALING_DAYS)
    return float((calm[earlier] - calm).max())


def in_words(changes: Changes, stages: int) -> str:
    """As in "in stage 2 permeability fell 18 % and NPD was level"."""

    def told(name: str, change: float) -> str:
        measure = MEASURES[name]
        share = np.expm1(measure.worse * change)
        if abs(change) < TELLING.get(name, 0.05) / 1.5:
            return f"{measure.words} was level"
        return f"{measure.words} {'rose' if share > 0 else 'fell'} {100 * abs(share):.0f} %"

    clauses = []
    for stage in sorted({stage for stage, _ in changes}):
        own = sorted(
            (key for key in changes if key[0] == stage), key=lambda key: -abs(changes[key])
        )
        words = [told(name, changes[stage, name]) for _, name in own]
        is_level = len(words) > 1 and all(each.endswith("level") for each in words)
        clauses.append(
            f"in stage {stage} " * (stages > 1) + ("all was level" if is_level else listed(words))
        )
    return "; ".join(clauses)


def _faults(condition: Condition, sizes: ShiftSizes) -> list[Diagnosis]:
    """Sudden rises in salt passage. Those of several stages at one time are one fault."""
    steps = [
        (shift, trend)
        for (_, name), trend in condition.trends.items()
        if name == SALT.name
        for shift in find_shifts(trend, sizes)
        if shift.sudden
    ]
    groups: list[list[tuple[Shift, Trend]]] = []
    for step in sorted(steps, key=lambda each: each[0].first):
        if groups and step[0].first - groups[-1][0][0].first <= FAULT_DAYS:
            groups[-1].append(step)
        else:
            groups.append([step])
    return [fault for group in groups if (fault := _fault(condition, group))]


def _fault(condition: Condition, steps: Sequence[tuple[Shift, Trend]]) -> Diagnosis | None:
    """None if permeability fell with it: that is fouling, and its run tells of it."""
    first, stages = steps[0][0].first, len(condition.record.stages)
    changes = {}
    for shift, salt in steps:
        changes[salt.stage, SALT.name] = _sudden_change(salt, first, shift.last, shift.before)
        if flow := condition.trends.get((salt.stage, PERMEABILITY.name)):
            changes[salt.stage, PERMEABILITY.name] = _sudden_change(flow, first, shift.last)
    changes = {key: change for key, change in changes.items() if np.isfinite(change)}
    shift, salt = max(steps, key=lambda each: changes.get((each[1].stage, SALT.name), 0))
    flow = condition.trends.get((salt.stage, PERMEABILITY.name))
    lost = changes.get((salt.stage, PERMEABILITY.name), np.nan)
    noise = flow.noise_by_day.share[first] if flow else np.inf
    least = max(TELLING[PERMEABILITY.name], NOISE_SDS * noise)
    if lost > max(2 * least, np.log1p(shift.change) / 3):
        return None

    evidence = f"Within days, {in_words(changes, stages)}."
    last, is_open = max(s.last for s, _ in steps), any(s.is_open for s, _ in steps)
    stage = salt.stage if stages > 1 else None
    fault = Diagnosis(first, last, is_open, stage, causes.SEAL_LEAK, 0.7, evidence, sudden=True)
    rise = np.fmax(np.expm1(changes.get((salt.stage, SALT.name), np.nan)), shift.threshold)
    damage = _until_mended(fault, salt, shift.before, rise, shift.first)
    is_lasting = damage.is_open or damage.last - first >= NEW_NORMAL_DAYS
    is_lasting = is_lasting or _was_replaced(salt, damage.last)
    if flow and _gain_by_work(flow, first) > shift.change / 2:
        evidence += " It came with a cleaning, which may have done harm, or uncovered it."
        return replace(fault, cause=causes.UNKNOWN, confidence=0.1, evidence=evidence)
    if lost < -least and is_lasting:
        return replace(damage, cause=causes.OXIDATION, confidence=0.8)
    if len({trend.stage for _, trend in steps}) > 1 or lost < -least:
        evidence += " One seal does not do that; a meter on the feed, or the feed's pH, may."
        return replace(fault, stage=None, cause=causes.UNKNOWN, confidence=0.1, evidence=evidence)
    return damage if np.isfinite(lost) else replace(damage, confidence=0.4)


def _sudden_change(trend: Trend, first: int, last: int, before: float = np.nan) -> float:
    """The log of the factor by which a measure worsened in the first days of a fault. Across a
    cleaning, that is against what the cleaning before it left."""
    since, until = max(first - FAULT_DAYS // 2, 0), min(first + FAULT_DAYS, last + 1)
    days = np.flatnonzero(np.isfinite(trend.values))
    early, late = days[days < since][-5:], days[(days >= first) & (days < until)][-3:]
    if not len(early) or not len(late):
        return np.nan
    after = float(np.median(trend.values[late]))
    if np.isnan(before):
        before = np.median(trend.values[early])
        for earlier, run in pairwise(trend.runs):
            if early[-1] < run.first <= late[-1]:
                before, after = earlier.cleaned, run.after.value
                # A cleaning restores only part, so a shortfall tells nothing.
                return min(float(trend.measure.worse * np.log(after / before)), 0)
    return float(trend.measure.worse * np.log(after / before))


def _gain_by_work(flow: Trend, day: int) -> float:
    """The share by which work raised the permeability, if it was just before a day's reading."""
    earlier = np.flatnonzero(np.isfinite(flow.values[:day]))[-RECENT_WORK_READINGS:]
    recent = [run for run in flow.runs[1:] if earlier.min(initial=day) < run.first <= day]
    return max((run.after.value / run.before.value - 1 for run in recent), default=0.0)


def _was_replaced(trend: Trend, last: int) -> bool:
    """Whether new elements came next after a day's reading."""
    later = last + 1 + np.flatnonzero(np.isfinite(trend.values[last + 1 :]))
    until = later[0] if len(later) else len(trend.values)
    return any(last < day <= until for day in trend.renewals)
