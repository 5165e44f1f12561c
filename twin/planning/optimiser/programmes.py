"""Search the years and layouts of permutations, where nearly all of the money goes.

This is a beam search through the years, with the cleanings held fixed.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from twin.planning.ages import Ages, ages_on, follow, older
from twin.planning.optimiser.layouts import sensible_layouts
from twin.planning.optimiser.problem import Cleaning, Plan, Target, Year
from twin.planning.optimiser.scoring import PlanScorer
from twin.planning.schedule import Horizon, years_after

BEAM_WIDTH = 16
USUAL_COUNTS = (0, 1, 2, 3)  # new elements in one permutation; those that age calls for are added


@dataclass(frozen=True, eq=False)
class _Start:
    """A plan's first years. `due` elements must still go for their age; lower `wear` is better."""

    years: Plan
    cost: float = 0.0
    due: int = 0
    wear: float = 0.0
    states: Sequence[tuple[NDArray | None, NDArray]] = ()  # each train's wear and peak NPD


def programmes(
    scorer: PlanScorer, cleanings: tuple[Cleaning, ...], target: Target, most_cost: float
) -> list[Plan]:
    """Promising plans within the age limits that spend at most `most_cost` on permutations."""
    beam = [_Start((), states=[(None, np.zeros(1))] * len(scorer.trials))]
    for _ in range(scorer.horizon.years):
        steps = [
            step
            for start in beam
            for step in _next_years(scorer, start, cleanings, target, most_cost)
        ]
        beam = _best(steps)
    return [start.years for start in beam]


def socket_ages(scorer: PlanScorer, years: Plan) -> Ages:
    """Each socket's greatest age, over the trains, once these first years have passed."""
    horizon = scorer.horizon
    day = years_after(horizon.first_day, len(years))
    bare = [Year(year.layout) for year in years]
    each = [
        ages_on(day, trial.train.ages_days, trial.calendar.tasks(bare, horizon.first_day), horizon)
        for trial in scorer.trials
    ]
    return tuple(map(max, zip(*each, strict=True)))


def layouts_after(scorer: PlanScorer, years: Plan, due: int = 0) -> list[str | None]:
    """The choices for the next year, the first being no permutation."""
    if scorer.trials[0].calendar.opening is None:
        return [None]
    ages = socket_ages(scorer, years)
    counts = sorted({min(count, len(ages)) for count in (*USUAL_COUNTS, due, len(ages))})
    return [None, *sensible_layouts(ages, counts)]


def _next_years(
    scorer: PlanScorer,
    start: _Start,
    cleanings: tuple[Cleaning, ...],
    target: Target,
    most_cost: float,
) -> Iterator[_Start]:
    element_cost = sum(trial.train.vessels * trial.prices.element for trial in scorer.trials)
    for layout in layouts_after(scorer, start.years, start.due):
        cost = start.cost + scorer.year_cost(Year(layout))
        if cost > most_cost:
            continue
        years = (*start.years, Year(layout, cleanings))
        days_over, due = _age_debt(scorer, years)
        if days_over > target.days_over or cost + due * element_cost > most_cost:
            continue
        states, wear = [], 0.0
        for trial, (before, peaks) in zip(scorer.trials, start.states, strict=True):
            run = trial.run(years[-1:], len(start.years), before)
            peaks = np.maximum(peaks, run.npd_bar.max(axis=0))
            states.append((run.wear, peaks))
            # What the next years inherit, and a steep price for having come too near the limit.
            inherited = float(run.npd_bar[-1].mean()) / scorer.rules.critical_bar
            wear = max(wear, inherited + 3 * max(scorer.stress(peaks) - 0.97, 0))
        yield _Start(years, cost, due, wear, states)


def _age_debt(scorer: PlanScorer, years: Plan) -> tuple[float, int]:
    """Element-days past life so far, and how many elements the remaining years must replace."""
    horizon, rules = scorer.horizon, scorer.rules
    layouts = tuple(year.layout for year in years)
    if len(years) == horizon.years:
        return scorer.days_over(layouts), 0
    passed = Horizon(horizon.first_day, len(years))
    days_over, due = 0.0, 0
    for trial in scorer.trials:
        tasks = trial.calendar.tasks(list(map(Year, layouts)), horizon.first_day)
        days_over += follow(trial.train.ages_days, tasks, passed, rules.life).days_over
        ages = ages_on(passed.end, trial.train.ages_days, tasks, horizon)
        at_end = sorted(older(ages, horizon.days - passed.days), reverse=True)
        count = sum(age > rules.life.days for age in at_end)
        while (
            rules.sustainable
            and count < len(ages)
            and rules.life.backlog_days(at_end[count:] + [0.0] * count, horizon.end)
        ):
            count += 1
        due = max(due, count)
    return round(days_over), due if trial.calendar.opening else 0


def _best(starts: list[_Start]) -> list[_Start]:
    """Those that no other beats on cost, due and wear at once; then the least beaten."""
    marks = np.array([(start.cost, start.due, start.wear) for start in starts]).reshape(-1, 3)
    ours, theirs = marks[:, None], marks[None]
    beaten_by = ((theirs <= ours).all(axis=2) & (theirs < ours).any(axis=2)).sum(axis=1)
    order = np.lexsort((marks[:, 0], beaten_by))
    return [starts[n] for n in order[: max(BEAM_WIDTH, np.count_nonzero(beaten_by == 0))]]
