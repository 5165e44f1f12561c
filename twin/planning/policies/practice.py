"""The plant's own past practice, as a plan to hold others against."""

from collections.abc import Iterable, Sequence
from datetime import timedelta
from math import ceil

from twin.planning.schedule import DAYS_PER_YEAR, Horizon, WorkPlan, years_after
from twin.planning.trains import PlannedTrain

NEARLY_A_YEAR = 0.95


def most_cleanings_a_year(trains: Iterable[PlannedTrain]) -> int:
    """Those of the stage that has been cleaned most, over the whole record."""
    stages = [stage for train in trains for stage in train.stages]
    rates = (len(x.past_cleanings) / max(x.record_days / DAYS_PER_YEAR, 1) for x in stages)
    return ceil(max(rates, default=0))


def past_practice(trains: Sequence[PlannedTrain], horizon: Horizon) -> WorkPlan | None:
    """The work of the last whole years on record, again and again on the same days of the year.

    None if the record is shorter than a year, or holds no work.
    """
    on_record = horizon.first_day - min(train.recorded_from for train in trains)
    years = int(on_record / timedelta(DAYS_PER_YEAR) + 1 - NEARLY_A_YEAR)
    years = min(years, horizon.years)
    if not years:
        return None
    since = years_after(horizon.first_day, -years)
    schedule = {
        train.name: [
            task._replace(day=day)
            for later in range(years, horizon.years + years, years)
            for task in train.past
            if task.day >= since and (day := years_after(task.day, later)) in horizon
        ]
        for train in trains
    }
    span = f"{years} years" if years > 1 else "year"
    plan = WorkPlan(schedule, description=f"The work of the last {span}, repeated")
    return plan if any(schedule.values()) else None
