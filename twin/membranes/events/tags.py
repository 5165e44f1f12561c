"""A flow's tag or unit that was changed, which moves every measure at once and is no work."""

from dataclasses import replace

import numpy as np

from twin.membranes.events.record import StageRecord, TrainRecord
from twin.membranes.events.recoveries import LEVEL_READINGS, STOPPED_HOURS, best_sustained
from twin.membranes.measures import MEASURES, PERMEABILITY
from twin.stats.arrays import Array
from twin.stats.levels import LINE_DAYS

LEAST_FACTOR = 2  # by judgement: no train doubles its flow and its permeability overnight
BEYOND_BEST = 1.5  # by judgement: no cleaning does this much better than the elements' best
WORK_DAYS = 1  # a jump this near to known work is that work's


def changed_tags(record: TrainRecord, stage: StageRecord) -> dict[int, float]:
    """The factor by which a stage's permeability jumped, by the first day of each changed tag.

    It doubled or halved while the train ran on; and either its feed flow did the same, which
    normalising would else have taken out, or it is now far better than it ever was.
    """
    flow = stage.values.get(PERMEABILITY.name, np.zeros(0))
    work = [order.day for order in record.orders if order.restores]
    work += [verdict.day for verdict in record.verdicts if verdict.confirmed]
    known = np.array([record.index(day) for day in work])
    found: dict[int, float] = {}
    with np.errstate(all="ignore"):
        jumps = np.abs(np.log(flow[2:] / flow[:-2])) > np.log(LEAST_FACTOR)
        for day in (2 + np.flatnonzero(jumps)).tolist():  # the day between may be of both tags
            factor = _step(flow, day)
            duty = 1.0 if stage.duty is None else _step(stage.duty, day)
            is_beyond = flow[day] > BEYOND_BEST * best_sustained(PERMEABILITY, flow[: day - 1])
            is_lasting = (
                min(np.log([factor, flow[day] / flow[day - 2]]) ** 2) > np.log(LEAST_FACTOR) ** 2
            )
            ran_on = not (record.hours_running[day - 2 : day + 1] < 24 - STOPPED_HOURS).any()
            is_new = day - 1 not in found and not (np.abs(known - day + 1) <= 1 + WORK_DAYS).any()
            with_feed = np.log(duty) / np.log(factor) > 2 / 3
            if is_lasting and ran_on and is_new and (with_feed or (factor > 1 and is_beyond)):
                found[day] = factor
    return found


def spliced(stage: StageRecord, days: list[int]) -> tuple[StageRecord, dict[str, Array]]:
    """The stage as if its tags had not changed on these days, and the factor on each reading.

    What is held against its own past takes the newest tag's scale. NPD keeps the first, as its
    limits are in bar at that tag's reference flow.
    """
    values, scales = {}, {}
    for name, read in stage.values.items():
        scale = np.ones(len(read))
        for day in days:
            scale[:day] *= np.nan_to_num(_step(read, day), nan=1)
        scales[name] = scale if MEASURES[name].relative else scale / scale[:1]
        values[name] = read * scales[name]
        values[name][[day - 1 for day in days]] = np.nan
    return replace(stage, values=values), scales


def _step(values: Array, day: int) -> float:
    """The factor from the last few readings up to two days before a day, to the first few from it,
    without the drift that they show: a scaling stage loses a tenth a day."""
    read = np.flatnonzero(values[: day + LINE_DAYS] > 0)
    sides = read[read < day - 1][-LEVEL_READINGS:], read[read >= day][:LEVEL_READINGS]
    if not all(map(len, sides)):
        return np.nan
    slopes = np.concatenate([np.diff(np.log(values[each])) / np.diff(each) for each in sides])
    slope = np.median(slopes) if len(slopes) else 0
    before, after = (np.median(np.log(values[each]) - slope * each) for each in sides)
    return float(np.exp(after - before))
