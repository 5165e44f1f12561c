"""An oracle for the optimiser: try every plan of a small problem, cheapest first.

It shares the projection and the ages with the search, but none of its moves or layouts.
"""

from dataclasses import dataclass
from itertools import combinations, permutations, product

import numpy as np

from tests.planning.plants import planner
from twin.planning.ages import follow
from twin.planning.costs import bill
from twin.planning.optimiser.calendars import Calendar
from twin.planning.optimiser.problem import Cleaning, Target, Year
from twin.planning.optimiser.scoring import PlanScorer
from twin.planning.optimiser.search import Search
from twin.planning.optimiser.solve import Problem
from twin.planning.optimiser.trials import Trial
from twin.planning.projection import Futures

CALENDAR = Calendar(("04-15", "07-01", "10-01"), opening="01-10")
SOCKETS, YEARS, CAP, MEMBERS = 3, 2, 2, 40


@dataclass
class SmallProblem:
    """Three sockets with all 34 layouts, two years, up to two cleanings on three dates."""

    problem: Problem
    trial: Trial

    @classmethod
    def drawn(cls, seed):
        rng = np.random.default_rng(seed)
        critical = rng.uniform(1.7, 2.9)
        planning = planner(
            trains=1,
            elements=SOCKETS,
            vessels=int(rng.choice([1, 4, 30])),
            seed=seed,
            wear=rng.uniform(1.5, 3),
            age_years=rng.uniform(2, 5.5),
            limits={"warning_npd_bar": 1, "critical_npd_bar": critical, "element_life_years": 6},
            costs={"permutation_labour": rng.choice([600, 3000]), "C1": rng.choice([250, 400])},
            planning={"horizon_years": YEARS, "max_cleanings_per_year": CAP},
        )
        twice = planning.horizon(2 * YEARS)
        draws = planning._draw(twice.days, members=MEMBERS).trains["RO-01"]
        problem = planning.problem()
        futures = Futures(draws, twice)
        return cls(problem, Trial(problem.trains[0], futures, CALENDAR, problem.prices, 30))

    def searched(self):
        """The cost of the search's plan, which the oracle must accept; None if it finds none."""
        problem = self.problem
        search = Search(PlanScorer([self.trial], problem.horizon, problem.rules))
        plan = search.cheapest(Target(problem.rules.max_risk, problem.rules.max_risk))
        if plan is None:
            return None
        assert self._young(plan) and self._safe(plan + plan[-1:] * YEARS)
        return sum(map(self._cost, plan))

    def enumerated(self):
        """The least cost of any plan within the limits; None if there is none."""
        marks = [*map(str, range(1, SOCKETS + 1)), *"N" * SOCKETS]
        layouts = [None, *sorted({"".join(each) for each in permutations(marks, SOCKETS)})]
        cleanings = [
            tuple(map(Cleaning, slots, kinds))
            for count in range(CAP + 1)
            for slots in combinations(range(len(CALENDAR.slots)), count)
            for kinds in product(("C1", "C2"), repeat=count)
        ]
        costs = {year: self._cost(year) for year in map(Year._make, product(layouts, cleanings))}
        young = {pair: self._young(list(map(Year, pair))) for pair in product(layouts, repeat=2)}
        safe_starts = [year for year in costs if self._safe([year])]
        plans = [(a, b) for a in safe_starts for b in costs if young[a.layout, b.layout]]
        plans.sort(key=lambda plan: costs[plan[0]] + costs[plan[1]])
        return next((costs[a] + costs[b] for a, b in plans if self._safe([a, b, b, b])), None)

    def _tasks(self, plan):
        return CALENDAR.tasks(plan, self.problem.horizon.first_day)

    def _cost(self, year):
        train, prices = self.problem.trains[0], self.problem.prices
        return sum(bill(task, train.vessels, prices).cost for task in self._tasks([year]))

    def _young(self, plan):
        problem = self.problem
        ages = follow(
            problem.trains[0].ages_days, self._tasks(plan), problem.horizon, problem.rules.life
        )
        return ages.days_over == ages.backlog_days == 0

    def _safe(self, years):
        rules, end = self.problem.rules, self.trial.year_steps[YEARS]
        npd_bar = self.trial.run(years).npd_bar
        peaks = (part.max(axis=0, initial=0) for part in (npd_bar[:end], npd_bar[end:]))
        return all((each > rules.critical_bar).sum() <= rules.max_risk * MEMBERS for each in peaks)
