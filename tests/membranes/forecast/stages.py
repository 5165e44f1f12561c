"""Small made-up records of stages, by day."""

from datetime import date, timedelta

import numpy as np

from twin.membranes.events.assess import assess
from twin.membranes.events.record import Event, StageRecord, TrainRecord

FIRST_DAY = date(2022, 1, 1)


def day(index):
    return FIRST_DAY + timedelta(int(index))


def noisy(values, share=0.003, seed=0):
    return values * np.exp(share * np.random.default_rng(seed).standard_normal(len(values)))


def work(index, action="C1", **more):
    return Event(day(index), day(index), action, **more)


def condition_of(*stages, orders=(), limits=None, **more):
    """Each stage maps a measure's name to its values."""
    days = len(next(iter(stages[0].values())))
    records = tuple(StageRecord(values, limits or {}) for values in stages)
    hours = np.full(days, 24.0)
    return assess(TrainRecord("A", FIRST_DAY, records, hours, 0 * hours, tuple(orders), **more))
