"""Make one stage's record ready for the twin: spikes out, events complete, effects measured."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from twin.membranes import defaults
from twin.membranes.events import detection
from twin.membranes.events.assess import find_events, in_order
from twin.membranes.events.detection import break_days
from twin.membranes.events.record import Event, Record
from twin.membranes.fit.calibration import fit_clean_npd
from twin.membranes.fouling.history import Effect, History
from twin.stats.arrays import Array
from twin.stats.estimate import Z90, Estimate
from twin.stats.levels import (
    UNKNOWN,
    Noise,
    find_held,
    find_spikes,
    level_at,
    levels_across,
    lowest_sustained,
    measure_noise,
)

OTHER_ELEMENTS_SHARE = 0.05
SETTLING_DAYS, LEAST_SETTLED_READINGS = 2, 4  # the effect of a cleaning can take days to show
MOST_DELTA_SD = 1.0


def build_history(record: Record, events: Sequence[Event] | None = None) -> History | None:
    """Measure the train's events on this stage; None if it has no NPD.

    If they are not given, they are those that its orders and its NPD alone show.
    """
    npd = np.where(record.npd_bar > 0, record.npd_bar, np.nan)
    if not np.isfinite(npd).any():
        return None
    read = np.isfinite(npd).sum()
    noise = measure_noise(npd)
    if (held := find_held(npd, noise)).any():
        npd[held] = np.nan
        noise = measure_noise(npd)
    events = find_events(record.as_train()) if events is None else events
    events = sorted((event for event in events if event.is_on(record.stage)), key=in_order)
    spikes = find_spikes(npd, noise, break_days(record, events))
    believed = _without_transitions(record, np.where(spikes, np.nan, npd), events, noise)
    if not np.isfinite(believed).any():
        return None
    first = int(np.isfinite(believed).argmax())
    record, believed = record.between(record.day(first), record.last_day), believed[first:]

    breaks = break_days(record, events)
    measured = [_measure(record, believed, event, events, breaks, noise) for event in events]
    starts_new = record.as_train().starts_new
    clean = _clean_npd(record, believed, breaks, noise, starts_new)
    if (renewed := _of_new_elements(measured)) and record.clean_npd_bar is None:
        # Elements of another make have another clean NPD, and those in service matter most.
        starts_new &= abs(renewed.value / clean.value - 1) < OTHER_ELEMENTS_SHARE
        clean = clean if starts_new else renewed
    ignored = int(read - np.isfinite(believed).sum())
    history = History(
        record, believed, ignored, noise, tuple(measured), clean, starts_new, _recovery(record)
    )
    clean = fit_clean_npd(history)
    effects = tuple(_with_delta(effect, clean, starts_new) for effect in measured)
    return replace(history, clean_npd=clean, effects=effects)


def _without_transitions(
    record: Record, npd_bar: Array, events: Sequence[Event], noise: Noise
) -> Array:
    """Drop the readings that are neither before an event nor after it."""
    npd_bar = npd_bar.copy()
    breaks = break_days(record, events)
    for event in events:
        day, last = record.index(event.day), record.index(event.ended)
        if event.restores and day >= 0:
            end = min((each for each in breaks if each > day), default=len(npd_bar))
            npd_bar[day : _settled(npd_bar[:end], day, last, event.acts_as_cleaning, noise)] = (
                np.nan
            )
    return npd_bar


def _settled(npd_bar: Array, day: int, last: int, cleans: bool, noise: Noise) -> int:
    """The first day that shows the whole effect of the work on the days `day` to `last`."""
    read = day + 1 + np.flatnonzero(np.isfinite(npd_bar[day + 1 :]))
    before = level_at(npd_bar, day, 0, day, noise).value
    done = day
    if len(during := read[read <= last]):
        # An order may stay open while the train runs: the work was done at the largest fall.
        falls = -np.diff(np.log(npd_bar[read[: len(during) + 1]]), prepend=np.log(before))
        if falls.max() > 4 * noise.share:
            done = read[falls.argmax()] - 1
    read = read[read > done]
    if cleans and np.count_nonzero(read > done + SETTLING_DAYS) >= LEAST_SETTLED_READINGS:
        resumed = read[0] if read[0] <= last + 1 else max(last, done) + 1
        read = read[read >= min(resumed + SETTLING_DAYS, read[-LEAST_SETTLED_READINGS])]
    while len(read) > LEAST_SETTLED_READINGS and read[0] <= last + detection.LATE_EFFECT_DAYS:
        later = level_at(npd_bar, read[0], read[2], len(npd_bar), noise)
        error = 2.5 * np.hypot(noise.share * later.value, later.sd)
        if not npd_bar[read[0]] - later.value > max(error, 0.1 * (before - later.value)):
            break
        read = read[1:]
    return int(read[0]) if len(read) else day + 1


def _clean_npd(
    record: Record, npd_bar: Array, breaks: list[int], noise: Noise, starts_new: bool
) -> Estimate:
    if record.clean_npd_bar:
        return Estimate.normal(record.clean_npd_bar, 0, "set in plant.toml", rests_on="setting")
    if starts_new:
        end = min((each for each in breaks if each > 0), default=len(npd_bar))
        basis = "the first readings after commissioning"
        return Estimate.normal(*level_at(npd_bar, 0, 0, end, noise), basis)
    lowest = lowest_sustained(npd_bar)
    # Used elements are never clean, so the truth may lie well below, but hardly above.
    basis = "assumed: the lowest sustained NPD, as the record starts mid-life"
    return Estimate(lowest, 0.6 * lowest, lowest * (1 + 2 * noise.share), basis, "assumption")


def _of_new_elements(effects: Sequence[Effect]) -> Estimate | None:
    last = next((each for each in reversed(effects) if each.shows_new_elements), None)
    if last is None:
        return None
    return Estimate.normal(
        *last.after, f"the first readings after the replacement of {last.event.day}"
    )


def _measure(
    record: Record,
    npd_bar: Array,
    event: Event,
    events: Sequence[Event],
    breaks: list[int],
    noise: Noise,
) -> Effect:
    day, last = record.index(event.day), record.index(event.ended)
    first = max((each for each in breaks if each < day), default=0)
    end = min((each for each in breaks if each > day), default=len(npd_bar))
    resumed = max(day, 0) + int(np.isfinite(npd_bar[max(day, 0) : max(end, 1)]).argmax()) - 1
    before, after, fall_sd = levels_across(
        npd_bar, (day - 1, first, day), (min(last, max(resumed, day)), day, end), noise
    )
    same_day = [each for each in events if each.day == event.day and each.restores]
    if event.restores and len(same_day) > 1:  # their effects cannot be told apart
        before = before if event == same_day[0] else UNKNOWN
        after = after if event == same_day[-1] else UNKNOWN
    return replace(Effect.unmeasured(event), before=before, after=after, fall_sd_bar=fall_sd)


def _with_delta(effect: Effect, clean: Estimate, starts_new: bool) -> Effect:
    if not effect.is_measured_cleaning:
        return effect
    delta = float(effect.delta_given(clean.value))
    sd = effect.fall_sd_bar / max(effect.before.value - clean.value, 1e-9)
    if sd > MOST_DELTA_SD:
        return replace(effect, applied_delta=delta)
    # In a record that starts mid-life, the error of the clean NPD counts for more than noise.
    least, most = (delta, delta) if starts_new else effect.delta_given([clean.low, clean.high])
    low, high = np.clip([least - Z90 * sd, most + Z90 * sd], 0, 1).tolist()
    return replace(effect, delta=delta, delta_sd=sd, applied_delta=delta, delta_range=(low, high))


def _recovery(record: Record) -> Array:
    """By day, with no gaps: as measured, else as designed, else the default."""
    sound = np.flatnonzero((record.recovery > 0.02) & (record.recovery < 0.98))
    if not len(sound):
        return np.full(len(record.recovery), record.design_recovery or defaults.RECOVERY)
    return np.interp(np.arange(len(record.recovery)), sound, record.recovery[sound])
