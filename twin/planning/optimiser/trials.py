"""Try plans on one train's draws quickly, in steps of up to two weeks instead of a day."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from twin.membranes.fouling import kernel
from twin.planning.costs import Prices, bill
from twin.planning.optimiser.calendars import Calendar
from twin.planning.optimiser.problem import Year
from twin.planning.projection import Futures, PlannedTrain
from twin.planning.schedule import Task, falling_in, years_after


class Trial:
    """One train on one calendar, through all the years that `futures` covers.

    Every day that could hold work is a step of its own, so `step_days=1` is the daily model.
    """

    def __init__(
        self,
        train: PlannedTrain,
        futures: Futures,
        calendar: Calendar,
        prices: Prices,
        step_days: int,
    ) -> None:
        self.train, self.futures, self.calendar, self.prices = train, futures, calendar, prices
        horizon = futures.horizon
        start, years = horizon.first_day, range(1, horizon.years + 1)
        year_edges = [0, *(horizon.index(years_after(start, year)) for year in years)]
        month_days = filter(None, (*calendar.slots, calendar.opening))
        work_days = [horizon.index(falling_in(on, start, y)) for on in month_days for y in years]
        edges = sorted({*year_edges, *work_days, *(day + 1 for day in work_days)})
        firsts = [
            first + (end - first) * n // steps
            for first, end in pairwise(edges)
            for steps in [-((first - end) // step_days)]
            for n in range(steps)
        ]
        self._step_of = {day: step for step, day in enumerate([*firsts, horizon.days])}
        self._kappa = np.add.reduceat(futures.kappa, firsts, axis=0)
        self.year_steps = [self._step_of[day] for day in year_edges]
        self.step_days = np.diff([*firsts, horizon.days])
        self.size = self._kappa.size * futures.sockets
        self._work: dict[tuple[int, int, Year], list[kernel.Work]] = {}

    def cost(self, year: Year) -> float:
        day = self.futures.horizon.first_day
        tasks = (Task(day, action, layout) for _, action, layout in self.calendar.work(year))
        return sum(bill(task, self.train.vessels, self.prices).cost for task in tasks)

    def run(self, years: Sequence[Year], done: int = 0, wear: NDArray | None = None) -> kernel.Run:
        """Run these years, after `done` others that left the elements with this `wear`."""
        first, end = self.year_steps[done], self.year_steps[done + len(years)]
        work = [job for n, year in enumerate(years, done) for job in self._jobs(n, year, first)]
        return kernel.project(self.futures.vessels, self._kappa[first:end], work, wear=wear)

    def _jobs(self, done: int, year: Year, first_step: int) -> list[kernel.Work]:
        key = done, first_step, year
        if key not in self._work:
            tasks = self.calendar.year_tasks(year, done + 1, self.futures.horizon.first_day)
            self._work[key] = [
                job._replace(day=self._step_of[job.day] - first_step)
                for job in self.futures.work(tasks)
            ]
        return self._work[key]
