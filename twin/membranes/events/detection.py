"""Cleanings that nobody logged: from the cleaning state, and from lasting falls in NPD."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np
from scipy.ndimage import median_filter

from twin.membranes.events.record import Event, Record, Verdict
from twin.stats.arrays import Array
from twin.stats.levels import LINE_DAYS, Noise, fit_lines, runs

SAME_JOB_DAYS = 3
LATE_EFFECT_DAYS = 5
LEAST_CLEANING_HOURS, LEAST_C2_HOURS = 2, 30
LEAST_FALL_SHARE = 0.025
FALL_SDS = 5
SIDE_READINGS, LEAST_SIDE_READINGS = 8, 4
LONGEST_BLIND_DAYS = 21
ROUND_TRIP_DAYS = 30


def from_state(record: Record, known: Sequence[Event]) -> list[Event]:
    """Spells in the cleaning state with no work order. One of well over a day had a soak."""
    hours = np.nan_to_num(record.hours_cleaning)
    spells: list[tuple[int, int]] = []
    for first, end in runs(hours > 0):
        joined = bool(spells) and first - spells[-1][1] < SAME_JOB_DAYS
        spells.append((spells.pop()[0] if joined else first, end))
    events = []
    for first, end in spells:
        total = hours[first:end].sum()
        day, ended = record.day(first), record.day(end - 1)
        logged = any(event.is_near(day, ended, SAME_JOB_DAYS) for event in known)
        if total >= LEAST_CLEANING_HOURS and not logged:
            action = "C2" if total >= LEAST_C2_HOURS else "C1"
            evidence = f"{total:.0f} hours in the cleaning state"
            events.append(Event(day, ended, action, origin="detected", evidence=evidence))
    return events


def from_falls(record: Record, npd_bar: Array, known: Sequence[Event], noise: Noise) -> list[Event]:
    """Sudden, lasting falls in an NPD that is free of spikes.

    A fall is the step between a line through the readings before and one through those after,
    so a slow decline has none. A step that undoes or is undone by another is an excursion.
    """
    days = np.flatnonzero(np.isfinite(npd_bar))
    if len(days) < 2 * LEAST_SIDE_READINGS:
        return []
    restoring = [event for event in known if event.restores]
    stretch = np.searchsorted(sorted(record.index(e.day) for e in restoring), days, "right")
    blind = np.cumsum(np.nan_to_num(record.hours_running, nan=24) > 0)[days]
    found: list[Event] = []
    for skipped in (0, 2):  # a fall may take days
        falls = _falls(days, npd_bar[days], stretch, noise, skipped)
        apart = np.roll(days, -1 - skipped) - days
        falls[np.roll(blind, -1 - skipped) - blind > LONGEST_BLIND_DAYS] = 0
        limit = _least_fall(falls, noise) * np.sqrt(1 + np.clip(apart - 1, 0, 21) / 14)
        for at in sorted(np.flatnonzero(falls > limit), key=lambda each: -falls[each]):
            day, ended = _stop_between(record, days[at], days[at + 1 + skipped])
            nearby = np.abs(days - days[at]) <= ROUND_TRIP_DAYS
            if falls[nearby].min() < -0.6 * falls[at]:
                continue
            first, last = record.day(days[at]), record.day(days[at + 1 + skipped])
            if not any(e.is_near(first, last, LATE_EFFECT_DAYS) for e in (*restoring, *found)):
                evidence = f"a lasting fall in NPD of {falls[at]:.0%}".replace("%", " %")
                found.append(Event(day, ended, "correction", origin="detected", evidence=evidence))
    return found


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
            event = next(iter(meant), Event(day, day, "C1", None, "detected", "a person's word"))
            action = verdict.action or ("C1" if event.action == "correction" else event.action)
            events.append(replace(event, action=action, confirmed=True))
    return events


def _falls(
    days: np.ndarray, values: Array, stretch: np.ndarray, noise: Noise, skipped: int
) -> Array:
    """After each reading, the share by which the NPD steps down; 0 where it cannot be told."""
    here = np.arange(len(days))
    there = np.minimum(here + 1 + skipped, len(days) - 1)
    sides = []
    for edge, direction in ((here, -1), (there, 1)):
        wanted = edge[:, None] + direction * np.arange(SIDE_READINGS)
        index = np.clip(wanted, 0, len(days) - 1)
        offsets = days[index] - days[edge, None]
        used = (index == wanted) & (stretch[index] == stretch[:, None])
        used &= np.abs(offsets) <= LINE_DAYS
        level, slope = fit_lines(offsets.astype(float), values[index], used, noise)
        sides.append((level, slope, used.sum(axis=1) >= LEAST_SIDE_READINGS))
    (before, slope_before, enough_before), (after, slope_after, enough_after) = sides
    decline = np.minimum((slope_before + slope_after) / 2, 0) * (days[there] - days)
    told = enough_before & enough_after
    return np.where(told, (before + decline - after) / np.where(told, before, 1), 0)


def _least_fall(falls: Array, noise: Noise) -> Array:
    """The step that this train's own restlessness, overall and at the time, does not explain."""
    telling = np.abs(falls) > 1e-9
    if telling.sum() < 10:
        return np.full(len(falls), max(LEAST_FALL_SHARE, FALL_SDS * noise.share))
    sizes = np.abs(falls[telling] - np.median(falls[telling]))
    local = np.maximum(median_filter(np.pad(sizes, 30, "symmetric"), 61)[30:-30], np.median(sizes))
    sd = 1.4826 * np.interp(np.arange(len(falls)), np.flatnonzero(telling), local)
    return np.maximum(FALL_SDS * sd, LEAST_FALL_SHARE)


def _stop_between(record: Record, before: int, after: int) -> tuple[date, date]:
    """The stop in which a fall came about, or else the days between its two readings."""
    stopped = before + np.flatnonzero(record.hours_running[before : after + 1] < 20)
    if len(stopped):
        return record.day(stopped[0]), record.day(stopped[-1])
    return record.day(before + 1), record.day(max(after - 1, before + 1))
