"""From a train's record to its condition. A pure function, so a backtest can repeat it."""

import numpy as np

from twin.membranes.events.course import Condition, Course, Run
from twin.membranes.events.orders import merge_orders
from twin.membranes.events.record import TrainRecord
from twin.membranes.measures import MEASURES
from twin.stats.levels import UNKNOWN, find_spikes, level_at, measure_noise


def assess(record: TrainRecord) -> Condition:
    events = merge_orders(order for order in record.orders if not order.doubtful)
    courses = {}
    for number, stage in enumerate(record.stages, 1):
        work = {record.index(e.day): e for e in events if e.restores and e.is_on(number)}
        firsts = [0, *sorted(day for day in work if 0 < day < record.days)]
        for name, measure in MEASURES.items():
            values = stage.values.get(name, np.array([]))
            if not (values > 0).any():
                continue
            values = np.where(values > 0, values, np.nan)
            noise = measure_noise(values)
            values[find_spikes(values, noise, firsts)] = np.nan
            runs: list[Run] = []
            for first, end in zip(firsts, [*firsts[1:], record.days], strict=True):
                after = level_at(values, first, first, end, noise)
                before = (
                    level_at(values, first - 1, runs[-1].first, first, noise) if runs else UNKNOWN
                )
                baseline = runs[0].baseline if runs else after.value
                event = work.get(first)
                runs.append(Run(first, end, event, before, after, True, after.value, baseline))
            limits = stage.limits.get(name, (measure.warning, measure.critical))
            season = np.ones(record.days)
            courses[number, name] = Course(
                number, measure, values, noise, tuple(runs), season, limits
            )
    return Condition(record, tuple(events), courses)
