"""Try plans on one stage's draws quickly, in steps of many days."""

from bisect import bisect_left
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from twin.planning.ages import Ageing, Ages, Life, ages_on, follow
from twin.planning.futures.projection import elements_at_start, expected_tasks, rule_at_prices
from twin.planning.futures.scenario import Scenario
from twin.planning.futures.stage import Futures, StageOutcome
from twin.planning.optimiser.calendars import Calendar, CleaningRule, Plan, Year
from twin.planning.pricing.costs import bill, mean_price
from twin.planning.schedule import MAKERS_TRIGGER, Task, Trigger, falling_in, years_after
from twin.planning.trains import PlannedTrain
from twin.stats.arrays import Array

HARD_FUTURES = 0.95  # a rule must keep to the cap where it is needed most, not only in the mean
STEPS_A_RUN = 5  # between two of a rule's cleanings: they then come a tenth late in the mean
INSIDE = 0.85  # of a warning limit: room for the readings' error
Layouts = tuple[str | None, ...]


class Tried(NamedTuple):
    """`strain` is each member's worst level as a multiple of its critical limit, by year.
    `most_triggered` is a rule's cleanings a year: in its busiest year, or in its hard futures."""

    total_cost: float
    days_past: float
    strain: Array
    most_triggered: float
    outcome: StageOutcome


class Trial:
    """One stage on one calendar, through all the years that `futures` covers.

    Every day that could hold work begins a step, so `step_days=1` is the daily model.
    """

    def __init__(
        self,
        scenario: Scenario,
        train: PlannedTrain,
        futures: Futures,
        calendar: Calendar,
        step_days: int,
    ) -> None:
        self.scenario, self.train, self.futures, self.calendar = scenario, train, futures, calendar
        self.stage, horizon = futures.stage, futures.horizon
        years = range(1, horizon.years + 1)
        month_days = list(filter(None, (*calendar.slots, calendar.opening)))
        days = {(on, y): falling_in(on, horizon.first_day, y) for on in month_days for y in years}
        edges = sorted(map(horizon.index, {*horizon.year_starts(), horizon.end, *days.values()}))
        firsts = [
            first + (end - first) * n // steps
            for first, end in pairwise(edges)
            for steps in [-((first - end) // step_days)]
            for n in range(steps)
        ]
        self._steps = {key: bisect_left(firsts, horizon.index(day)) for key, day in days.items()}
        self._kernel = futures.in_steps(np.array(firsts))
        self._critical = futures.limits["critical"][:, None].astype(np.float32)
        # The search asks for the same years and layouts again and again.
        self._cost, self._jobs = cache(self._cost_in), cache(self._jobs_in)
        self._opening, self.ageing = cache(self._opening_in), cache(self._ageing)
        self._bill = cache(lambda task: bill(task, train, scenario.prices))
        self._years = np.searchsorted(firsts, [horizon.index(day) for day in horizon.year_starts()])
        self._triggered = cache(lambda rule: futures.triggered(rule and self.trigger(rule, True)))
        self._step_days = min(step_days, horizon.days / len(firsts))
        self._in_steps_of = cache(lambda days: Trial(scenario, train, futures, calendar, days))
        self._finer: dict[CleaningRule | None, Trial] = {}
        self._kept: set[CleaningRule | None] = set()
        self._at_start = elements_at_start(futures, scenario.rules.life)

    def tasks(self, plan: Sequence[Year]) -> list[Task]:
        return self.calendar.tasks(plan, self.futures.horizon.first_day, self.stage.number)

    def run(self, plan: Plan) -> Tried:
        """A rule is looked at once a step, so one that cleans often is tried in shorter steps."""
        if (rule := plan[0].rule) in self._finer:
            return self._finer[rule].run(plan)
        tried, rules = self._run(plan), self.scenario.rules
        # Longer steps only ever count too few, so a rule that is over the cap stays over it.
        is_allowed = tried.most_triggered <= (rules.max_triggered or rules.max_cleanings + 1)
        needed = 365 / max(STEPS_A_RUN * tried.outcome.tallies.counts.mean() / len(plan), 1)
        if rule and is_allowed and rule not in self._kept and max(needed, 2) < self._step_days:
            self._finer[rule] = self._in_steps_of(2 ** int(np.log2(max(needed, 2))))
            return self.run(plan)
        self._kept.add(rule)
        return tried

    def _run(self, plan: Plan) -> Tried:
        futures, prices, life = self.futures, self.scenario.prices, self.scenario.rules.life
        jobs = np.concatenate([self._jobs(number, year) for number, year in enumerate(plan, 1)])
        rule = plan[0].rule
        tallies, _, lasting = self._kernel.run(jobs, **self._triggered(rule))
        outcome = StageOutcome(tallies, lasting)
        ages = self.ageing(tuple(year.layout for year in plan), life).at_end
        energy = (prices.energy_per_kwh or 0) * futures.kwh(outcome).sum()
        used = self._at_start * futures.members - futures.elements_left(outcome, ages, life).sum()
        work = sum(self._cost(number, year) for number, year in enumerate(plan, 1))
        most = 0.0
        if rule:
            work += tallies.counts.mean() * mean_price(self._cleaning(rule), self.train, prices)
            most = np.add.reduceat(tallies.triggered, self._years).max() / futures.members
            most = max(most, np.quantile(tallies.counts, HARD_FUTURES) / len(plan))
        return Tried(
            work + float(energy + prices.element * used) / futures.members,
            float(tallies.days_past.sum()) / futures.members,
            (tallies.worst / self._critical).max(axis=1),
            most,
            outcome,
        )

    def as_projected(self, plan: Plan, tried: Tried) -> tuple[list[Task], float]:
        """Of a daily trial: its tasks and its total, with a rule's cleanings on likely days."""
        if not (rule := plan[0].rule):
            return self.tasks(plan), tried.total_cost
        cleaning = self._cleaning(rule)
        expected = expected_tasks(self.futures, tried.outcome, cleaning)
        dated = sum(due.cost + due.downtime_cost for due in map(self._bill, expected))
        mean = tried.outcome.tallies.counts.mean() * mean_price(
            cleaning, self.train, self.scenario.prices
        )
        return [*self.tasks(plan), *expected], tried.total_cost - mean + dated

    def trigger(self, rule: CleaningRule, at_prices: bool = False) -> Trigger:
        """As a policy gives it or, `at_prices`, with the cheapest day worked out. A share stays
        inside its warning limit, before which the advice would clean anyway."""
        shares = {}
        for measure in self.futures.measures if rule.times else ():
            if measure.name in MAKERS_TRIGGER and rule.times:
                most = INSIDE * self.stage.limits[measure.name][0] if measure.relative else np.inf
                shares[measure.name] = max(
                    round(min(rule.times * MAKERS_TRIGGER[measure.name], most), 3), 0.01
                )
        given = Trigger(rule.action, shares)
        return (
            rule_at_prices(given, self.futures, self.train, self.scenario.prices)
            if at_prices
            else given
        )

    def _cleaning(self, rule: CleaningRule) -> Task:
        own = self.stage.number if self.calendar.several_stages else None
        return Task(self.futures.horizon.first_day, rule.action, stage=own)

    def ages_after(self, layouts: Layouts) -> Ages:
        """Once these first years have passed."""
        start, tasks = self.futures.horizon.first_day, self._openings(layouts)
        return ages_on(years_after(start, len(layouts)), self.stage.ages_days, tasks, start)

    def _ageing(self, layouts: Layouts, life: Life) -> Ageing:
        return follow(self.stage.ages_days, self._openings(layouts), self.futures.horizon, life)

    def _openings(self, layouts: Layouts) -> list[Task]:
        return [task for n, layout in enumerate(layouts, 1) for task in self._opening(n, layout)]

    def _opening_in(self, number: int, layout: str | None) -> list[Task]:
        return self.calendar.year_tasks(Year(layout), number, self.futures.horizon.first_day)

    def _cost_in(self, number: int, year: Year) -> float:
        start, work = (
            self.futures.horizon.first_day,
            self.calendar.work(year, self.stage.number, number),
        )
        bills = (self._bill(x._replace(day=falling_in(on, start, number))) for on, x in work)
        return sum(due.cost + due.downtime_cost for due in bills)

    def _jobs_in(self, number: int, year: Year) -> np.ndarray:
        work = [
            (self._steps[on, number], task)
            for on, task in self.calendar.work(year, self.stage.number, number)
        ]
        return np.ravel(self.futures.jobs(number, sorted(work, key=itemgetter(0)))).astype(np.int64)
