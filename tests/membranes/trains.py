"""Trains as their daily measures, in which a test plants changes of known size and day."""

from dataclasses import replace

import numpy as np

from tests.membranes.plants import FIRST_DAY, day
from twin.membranes.checks.warnings import find_alarms, warnings
from twin.membranes.events.assess import assess
from twin.membranes.events.record import Event, StageRecord, TrainRecord
from twin.membranes.fouling.diagnosis import SALT_SHIFTS, diagnose
from twin.membranes.fouling.shifts import ShiftSizes

DAYS = 365
CLEAN = {"npd": 1.0, "permeability": 3.0, "salt": 0.2}
SHIFTS = {"permeability": ShiftSizes(0.1, 0.1, 3), "salt": SALT_SHIFTS}


def train(*stages, days=DAYS, noise=0.005, seed=0, stops=(), cleaned=(), **given):
    """Each stage gives factors on the clean levels, by measure; None for one that is not read.

    The train stands still on the days `stops`, and on those of its logged cleanings.
    """
    rng, hours = np.random.default_rng(seed), np.full(days, 24.0)
    hours[[*stops, *cleaned]] = 0
    records = tuple(
        StageRecord(
            {
                name: np.where(hours, clean * factor * rng.normal(1, noise, days), np.nan)
                for name, clean in CLEAN.items()
                if (factor := stage.get(name, 1)) is not None
            }
        )
        for stage in stages or [{}]
    )
    orders = tuple(Event(day(each), day(each), "C1") for each in cleaned)
    given = {"orders": orders} | given
    return TrainRecord("A", FIRST_DAY, records, hours, np.zeros(days), **given)


def step(first, factor, end=None, days=DAYS):
    factors = np.ones(days)
    factors[first:end] = factor
    return factors


def ramp(first, last, factor, days=DAYS):
    return np.interp(range(days), [first, last], [1, factor])


def cycles(length, factor, days=DAYS):
    """Reaches `factor` in each run of `length` days, and is then wholly restored."""
    return 1 + (factor - 1) * (np.arange(days) % length) / length


def seasons(phase=0.0, degc=6, days=DAYS):
    """What a yearly swing of temperature does to measures that are not corrected for it."""
    warming = degc * np.sin(2 * np.pi * (np.arange(days) / 365 + phase))
    slopes = {"npd": -0.014, "permeability": 0.03, "salt": 0.04}
    return {name: np.exp(slope * warming) for name, slope in slopes.items()}


def settled(condition, days):
    """The events, and the runs but the first with their levels, that began in the first `days`."""
    events = [event for event in condition.events if condition.record.index(event.day) < days]
    return events, [
        (key, repr(replace(run, end=0)))
        for key, trend in condition.trends.items()
        for run in trend.runs
        if 0 < run.first < days
    ]


def warned(record):
    return warnings_of(assess(record))


def warnings_of(condition):
    return warnings(condition, find_alarms(condition, SHIFTS), diagnose(condition))
