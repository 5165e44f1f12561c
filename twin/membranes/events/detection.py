"""Work that nobody logged: from the cleaning state, and from recoveries in the measures."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from twin.membranes.actions import CORRECTION, REPLACEMENT, SOAKED_CLEANING, STANDARD_CLEANING
from twin.membranes.events.record import Event, Record, TrainRecord, Verdict
from twin.membranes.events.recoveries import (
    MOST_DRIFT,
    SAME_JOB_DAYS,
    STOPPED_HOURS,
    DailySeries,
    Recovery,
    are_one_job,
    find_recoveries,
)
from twin.membranes.measures import NPD, PERMEABILITY, SALT, Measure
from twin.stats.arrays import runs
from twin.stats.checkpoints import Checkpoints

# Set by judgement, as those of `recoveries.py` are.
LATE_EFFECT_DAYS = 5  # between an order's date and its effect
RECENT_DAYS = 180  # over which a stage's best level is looked for
LEAST_CLEANING_HOURS, LEAST_SOAK_HOURS = 2, 30  # in the cleaning state; less than two is a flush
# Permeability belies a fall in NPD if it fell on by the first share, or had lost the second and
# regained none of it.
FURTHER_LOSS, UNRESTORED_LOSS = 0.03, 0.1
DAMAGING_SALT_RISE = 0.2  # the default of `salt_step`
NEW_SALT_FALL, NEW_SALT_BEYOND_BEST = 3, 2  # factors on salt passage that no descaling gives

Series = Mapping[tuple[int, str], DailySeries]


@dataclass(frozen=True)
class Sign:
    """A recovery in one measure of one stage. `objection` says why it was no cleaning, if so."""

    stage: int
    measure: Measure
    recovery: Recovery
    objection: str = ""

    @property
    def words(self) -> str:
        """With no stage's number."""
        worse, share = self.measure.worse, self.recovery.share
        size = share if worse > 0 else share / (1 - share)
        way = "fall" if worse > 0 else "rise"
        return f"a lasting {way} in {self.measure.words} of {100 * size:.0f} %"

    def is_near(self, event: Event, record: TrainRecord) -> bool:
        first, last = record.day(self.recovery.before), record.day(self.recovery.after)
        return event.is_on(self.stage) and event.is_near(first, last, LATE_EFFECT_DAYS)


def from_state(record: TrainRecord, known: Sequence[Event]) -> list[Event]:
    """Periods in the cleaning state with no work order. One of well over a day had a soak."""
    hours = np.nan_to_num(record.hours_cleaning)
    periods: list[tuple[int, int]] = []
    for first, end in runs(hours > 0):
        joined = bool(periods) and first - periods[-1][1] < SAME_JOB_DAYS
        periods.append((periods.pop()[0] if joined else first, end))
    events = []
    for first, end in periods:
        total = hours[first:end].sum()
        day, ended = record.day(first), record.day(end - 1)
        logged = any(event.is_near(day, ended, SAME_JOB_DAYS) for event in known)
        if total >= LEAST_CLEANING_HOURS and not logged:
            action = (SOAKED_CLEANING if total >= LEAST_SOAK_HOURS else STANDARD_CLEANING).name
            evidence = f"{total:.0f} hours in the cleaning state"
            events.append(Event(day, ended, action, origin="detected", evidence=evidence))
    return events


def find_signs(
    record: TrainRecord, series: Series, known: Sequence[Event], checkpoints: Checkpoints
) -> list[Sign]:
    """Every recovery in a measure, explained or not."""
    signs = []
    for number in range(1, len(record.stages) + 1):
        own = {name: each for (stage, name), each in series.items() if stage == number}
        breaks = break_days(record, [event for event in known if event.is_on(number)])
        found = [
            Sign(number, each.measure, recovery)
            for each in own.values()
            for recovery in find_recoveries(each, breaks, checkpoints)
            if not each.measure.ages or _is_as_new(each, recovery)
        ]
        for sign in found:
            earlier = [*breaks, *(each.recovery.after for each in found)]
            since = max((day for day in earlier if day < sign.recovery.before), default=0)
            signs.append(replace(sign, objection=_objection(record, own, sign, since)))
    return signs


def from_salt(record: TrainRecord, signs: Sequence[Sign], known: Sequence[Event]) -> list[Event]:
    """New elements, where salt passage shows them and no order opened the vessels."""
    opened = [event for event in known if event.mechanism in ("replaces", "rearranges")]
    salt = [s for s in signs if s.measure.ages and not s.objection]
    events: list[Event] = []
    for job in _jobs([s for s in salt if not any(s.is_near(e, record) for e in opened)]):
        whole = len({sign.stage for sign in job}) == len(record.stages)
        events += _as_events(record, job, REPLACEMENT.name, whole)
    return events


def from_signs(
    record: TrainRecord, series: Series, signs: Sequence[Sign], known: Sequence[Event]
) -> list[Event]:
    """One event for the unexplained recoveries of each job, on the stages that show it."""
    restoring = [event for event in known if event.restores]
    unexplained = [
        sign
        for sign in signs
        if not (sign.objection or sign.measure.ages)
        and not any(sign.is_near(event, record) for event in restoring)
    ]
    events: list[Event] = []
    for job in _jobs(unexplained):
        day, ended = _stop_between(record, job[0].recovery)
        logged = any(event.is_near(day, ended, LATE_EFFECT_DAYS) for event in restoring)
        whole = len(record.stages) == 1 or (not logged and _is_of_all_stages(record, series, job))
        events += _as_events(record, job, CORRECTION.name, whole)
    return events


def _jobs(signs: Sequence[Sign]) -> list[list[Sign]]:
    """Signs of the same days together, the largest first."""
    jobs: list[list[Sign]] = []
    for sign in sorted(signs, key=lambda each: -each.recovery.share):
        job = next((job for job in jobs if are_one_job(job[0].recovery, sign.recovery)), None)
        jobs.append([sign]) if job is None else job.append(sign)
    return jobs


def _as_events(record: TrainRecord, job: list[Sign], action: str, whole: bool) -> Iterator[Event]:
    day, ended = _stop_between(record, job[0].recovery)
    for stage in [None] if whole else sorted({sign.stage for sign in job}):
        evidence = " and ".join(
            sign.words + f" in stage {sign.stage}" * (len(record.stages) > 1)
            for sign in job
            if stage in (None, sign.stage)
        )
        yield Event(day, ended, action, None, "detected", evidence, stage=stage)


def apply_verdicts(
    detected: Sequence[Event], logged: Sequence[Event], verdicts: Sequence[Verdict]
) -> list[Event]:
    """Apply people's verdicts. A confirmed cleaning stands even if it is not detected."""
    events = list(detected)
    for verdict in verdicts:
        day = verdict.day
        meant = [event for event in events if event.is_near(day, day, SAME_JOB_DAYS)]
        events = [event for event in events if event not in meant]
        has_order = any(e.restores and e.is_near(day, day, SAME_JOB_DAYS) for e in logged)
        if verdict.confirmed and not has_order:
            unseen = Event(day, day, CORRECTION.name, origin="detected", evidence="a person's word")
            event = next(iter(meant), unseen)
            named = STANDARD_CLEANING.name if event.action == CORRECTION.name else event.action
            action = verdict.action or named
            events.append(replace(event, action=action, confirmed=True))
    return events


def break_days(record: TrainRecord | Record, events: Sequence[Event]) -> list[int]:
    """The days on which a measure steps: at an event, or at a recovery that a person dismissed."""
    days = {event.day for event in events if event.restores}
    days |= {verdict.day for verdict in record.verdicts if not verdict.confirmed}
    return sorted(record.index(day) for day in days)


def _is_of_all_stages(record: TrainRecord, series: Series, job: Sequence[Sign]) -> bool:
    """A later stage is often cleaned alone. The first is taken to have been only if another kept
    a loss that a cleaning would have shown on, and that cannot be the season's."""
    before, after, _ = job[0].recovery
    shown, kept = {sign.stage for sign in job}, set()
    for (stage, _), each in series.items():
        if least := each.measure.least_recovery:
            gain = each.gain_across(before, after)
            lost = each.short_of_best(before - RECENT_DAYS, before, each.level_from(after))
            telling = max(least, 3 * each.noise.share[before])
            if gain > telling:
                shown.add(stage)
            elif not record.uncorrected[before] and lost > 2 * telling:
                kept.add(stage)
    return len(shown) > 1 or (shown == {1} and not kept - shown)


def _objection(
    record: TrainRecord, stage: Mapping[str, DailySeries], sign: Sign, since: int
) -> str:
    """What speaks against a cleaning. `since` is the day of the stage's last work."""
    before, after, share = sign.recovery
    own, gain = stage[sign.measure.name], -np.log1p(-share)
    if record.uncorrected[before] and not record.uncorrected[: after + 2][-1]:
        return "the thermometer came back then"
    if sign.measure.ages and after - before == 1 and not own.has_stop(before, after):
        return "the train did not stop"
    if sign.measure == NPD and (flow := stage.get(PERMEABILITY.name)):
        regained = flow.gain_across(before, after)
        lost = flow.short_of_best(since, before, flow.level_from(after))
        is_unrestored = regained <= 0 and lost > (
            MOST_DRIFT if record.uncorrected[before] else UNRESTORED_LOSS
        )
        if is_unrestored or regained < -max(FURTHER_LOSS, 3 * flow.noise.share[before]):
            return "permeability went on falling"
    can_compare = sign.measure == NPD and record.starts_new
    if can_compare and own.short_of_best(0, before, own.level_from(after)) < -gain / 2:
        return "it is now lower than when the elements were new"
    if sign.measure == PERMEABILITY and (salt := stage.get(SALT.name)):
        rise = -salt.gain_across(before, after)
        if rise > max(2 * gain, DAMAGING_SALT_RISE) and not own.was_stopped(before, after):
            return "salt passage rose with it"
    return ""


def _is_as_new(salt: DailySeries, recovery: Recovery) -> bool:
    """A mended leak or a descaled stage only returns to a level that it had lately."""
    before, after, share = recovery
    beyond_best = -salt.short_of_best(before - RECENT_DAYS, before, salt.level_from(after))
    return share > 1 - 1 / NEW_SALT_FALL and beyond_best > np.log(NEW_SALT_BEYOND_BEST)


def _stop_between(record: TrainRecord, recovery: Recovery) -> tuple[date, date]:
    """The stop in which a recovery came about, or else the days between its two readings."""
    before, after, _ = recovery
    stopped = before + np.flatnonzero(record.hours_running[before : after + 1] < 24 - STOPPED_HOURS)
    if len(stopped):
        return record.day(stopped[0]), record.day(stopped[-1])
    return record.day(before + 1), record.day(max(after - 1, before + 1))
