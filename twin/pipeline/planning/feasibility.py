"""Whether an edited policy's work can be done: within the horizon, and one job at a time."""

from collections.abc import Iterator
from datetime import date, timedelta
from itertools import combinations
from typing import Any

from twin.errors import SettingsError
from twin.planning.schedule import Horizon, Task, falling_in
from twin.plant import Plant
from twin.plant.policies import Policy

MOST_TOLD = 3
Fault = tuple[tuple[Any, ...], str]  # what tells it from others, and its words


def check_edit(edited: Policy, before: Policy, plant: Plant, horizon: Horizon) -> None:
    """Refuse what the edit brought in. A saved policy may rightly reach past today's horizon."""
    known = {key for key, _ in _faults(before, plant, horizon)}
    new = dict.fromkeys(text for key, text in _faults(edited, plant, horizon) if key not in known)
    if new:
        more = [f"And {len(new) - MOST_TOLD} more."] * (len(new) > MOST_TOLD)
        raise SettingsError("\n".join([*list(new)[:MOST_TOLD], *more]))


def _faults(policy: Policy, plant: Plant, horizon: Horizon) -> Iterator[Fault]:
    yield from _past_the_horizon(policy, horizon)
    for train, tasks in policy.schedule(plant.trains, horizon).items():
        for first, second in combinations(tasks, 2):
            days = first.days or getattr(plant.planning.days_offline, first.action, 0)
            stages = {first.stage, second.stage}
            if (second.day - first.day).days < max(days, 1) and (None in stages or len(stages) < 2):
                key = (train, first.day, first.action, second.day, second.action)
                yield key, _overlap(train, first, second, days)


def _past_the_horizon(policy: Policy, horizon: Horizon) -> Iterator[Fault]:
    start, last = policy.starts or horizon.first_day, horizon.end - timedelta(days=1)
    if start > last:
        yield (start,), f"It starts after the horizon ends, on {_day(last)}. Start it earlier."
        return
    for action in policy.actions:
        for year in action.years or (1,):
            if action.on and min(falling_in(on, start, year) for on in action.on) > last:
                yield (
                    (action.action, year),
                    f"The {action.action} in year {year} lies past the horizon, which ends on "
                    f"{_day(last)}, so it would count for nothing. Choose an earlier year, or "
                    "raise horizon_years under [planning].",
                )


def _overlap(train: str, first: Task, second: Task, days: float) -> str:
    if first.day == second.day:
        clash = f"a {first.action} and a {second.action} at once on {_day(first.day)}"
    else:
        clash = (
            f"a {second.action} on {_day(second.day)}, during the {days:g} days of the "
            f"{first.action} that begins on {_day(first.day)}"
        )
    return f"{train} would get {clash}. Move one of the two."


def _day(day: date) -> str:
    return f"{day.day} {day:%b %Y}"
