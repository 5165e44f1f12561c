"""Plan one group of stages: search, check on fresh draws, and try each limit looser."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from math import inf
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from twin.membranes.actions import CLEANINGS
from twin.planning.futures import risk
from twin.planning.futures.scenario import Draws, Rules, Scenario
from twin.planning.optimiser.calendars import (
    Calendar,
    CleaningRule,
    Plan,
    make_calendars,
    month_days_from,
)
from twin.planning.optimiser.moves import Draft
from twin.planning.optimiser.search import PENALTIES, WITHIN_REACH, Scorer, Search
from twin.planning.optimiser.trials import Trial
from twin.planning.schedule import Task, Trigger
from twin.planning.trains import PlannedStage, PlannedTrain
from twin.stats.arrays import Array

SEARCH_MEMBERS, FRESH_MEMBERS = 128, 992  # the kernel is quickest on multiples of 32
SEARCH_STEP_DAYS, FRESH_STEP_DAYS = 31, 7
MOST_AIMS = 4
FRONTIER_STRESSES = (0.7, 0.8, 0.9, 1.1, 1.25, inf)  # as multiples of the chosen plan's
EXTRA_LIFE_YEARS = 2
RULES = [CleaningRule(kind, times) for kind in CLEANINGS for times in (None, 0.4, 0.7, 1, 1.5, 2.5)]
STEPS_PER_GROUP = 8  # the search, six limits and the frontier


class Problem:
    """`published` are a refresh's draws. `fresh` cover a second horizon as well."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.published = scenario, Draws(scenario)
        self.search = Draws(scenario.apart(1, SEARCH_MEMBERS))
        self.fresh = Draws(scenario.apart(2, FRESH_MEMBERS, horizons=2))
        self.calendars_under = cache(self._calendars_under)
        self.calendars = self.calendars_under(scenario.rules)

    def _calendars_under(self, rules: Rules) -> dict[str, Calendar]:
        plant = self.scenario
        return make_calendars(plant.trains, plant.horizon.first_day, rules, plant.prices)


class Checked(NamedTuple):
    """One stage under a plan, with each member's worst level as a multiple of its limit.

    `after` is in a second horizon, through which the last year's work is repeated.
    """

    tasks: list[Task]
    total_cost: float
    rule: Trigger | None
    published: Array
    fresh: Array
    after: Array


class Relaxed(NamedTuple):
    """What a looser limit would save or, if no plan meets the limits, how much it would help."""

    limit_name: str
    setting: str
    relaxed_to: str
    saving: float = 0.0
    risk_cut: float = 0.0
    rescues: bool = False


@dataclass(frozen=True)
class Solution:
    """`chosen`, and each of the `others` that were checked, has an entry for each stage."""

    stages: Sequence[PlannedStage]
    chosen: Sequence[Checked]
    others: Sequence[Sequence[Checked]]
    relaxed: Sequence[Relaxed]


def looser_rules(rules: Rules) -> Iterator[tuple[str, str, str, Rules]]:
    """Each limit's name, its setting, a looser setting, and the rules with that one."""
    cap, life, doubled = rules.max_cleanings, rules.life, min(max(2 * rules.max_risk, 0.01), 1)
    longer, any_month = life.years + EXTRA_LIFE_YEARS, replace(life, months=tuple(range(1, 13)))
    months = ", ".join(map(str, life.months)) or "none"
    yield "max_risk", f"{rules.max_risk:g}", f"{doubled:g}", replace(rules, max_risk=doubled)
    yield "max_cleanings_per_year", str(cap), str(cap + 1), replace(rules, max_cleanings=cap + 1)
    yield (
        "element_life_years",
        f"{life.years:g}",
        f"{longer:g}",
        replace(rules, life=replace(life, years=longer)),
    )
    yield "permutation_months", months, "any month", replace(rules, life=any_month)
    yield "cip_system", "one train at a time", "any number", replace(rules, one_at_a_time=False)
    yield "end_state", "sustainable", "run down", replace(rules, sustainable=False)


class GroupSolver:
    """A train's stages are planned apart, so each gets an equal part of the risk allowed."""

    def __init__(
        self,
        problem: Problem,
        group: Sequence[tuple[PlannedTrain, PlannedStage]],
        on_step: Callable[[], None],
    ) -> None:
        self.problem, self.group, self.on_step = problem, group, on_step
        self.rules, self.parts = problem.scenario.rules, len(group[0][0].stages)
        self.futures = [problem.search.of(stage) for _, stage in group]
        self.published = self._trials(problem.published, 1)
        self.fresh = self._trials(problem.fresh, FRESH_STEP_DAYS)
        self.checked: dict[Plan, list[Checked]] = {}
        self.search = Search(self._scorer(problem.calendars), self.rules, RULES)

    def solve(self) -> Solution:
        draft = self._confirmed()
        relaxed = []
        for limit_name, setting, relaxed_to, looser in looser_rules(self.rules):
            self.on_step()
            relaxed.append(Relaxed(limit_name, setting, relaxed_to, *self._relax(draft, looser)))
        self.on_step()
        self._check_frontier(draft)
        self.on_step()
        stages = [stage for _, stage in self.group]
        return Solution(stages, self._check(draft), list(self.checked.values()), relaxed)

    def _confirmed(self) -> Draft:
        """Search, and correct the aim by what other draws show, until the plan holds on them."""
        search, aim, found = self.search, 1.0, []
        draft = search.solve(aim, fine=False)
        for _ in range(MOST_AIMS):
            found.append(draft)
            aim = min(self._stress_allowed(draft, self.rules), aim if found[1:] else inf)
            draft = search.solve(aim, draft)
            hopeless = search.seen[draft].stress > aim
            if hopeless or self._overshoot(draft, self.rules) <= 1 or draft == found[-1]:
                break
        safe = [each for each in (*found, draft) if self._overshoot(each, self.rules) <= 1]
        return min(safe, key=lambda each: search.seen[each].total_cost, default=draft)

    def _overshoot(self, draft: Draft, rules: Rules) -> float:
        """Above 1 unless the risk is within the rules: on the refresh's draws and, with its whole
        interval, on the fresh ones."""
        most = rules.max_risk / self.parts
        shown = _shown_within(rules.max_risk, FRESH_MEMBERS) / self.parts
        if most >= 1:
            return 0.0
        return max(
            float(np.quantile(strain, 1 - share, method="higher"))
            for each in self._check(draft)
            for strain, share in ((each.fresh, shown), (each.published, most))
        )

    def _stress_allowed(self, draft: Draft, rules: Rules) -> float:
        """The search's stress at which plans like this one would just hold on the other draws."""
        overshoot = self._overshoot(draft, rules)
        return self.search.scorer.score(draft).stress / overshoot if overshoot else inf

    def _relax(self, draft: Draft, rules: Rules) -> tuple[float, float, bool]:
        """The last three fields of `Relaxed` under looser rules, on the search's draws."""
        base, aim = self.search, self._stress_allowed(draft, rules)
        scorer = self._scorer_under(rules, draft)
        search, before = Search(scorer, rules, base.moves.rules), base.seen[draft]
        start = _on_calendar(draft, base.moves.slots, search.moves.slots)
        if (
            self._overshoot(draft, self.rules) <= 1
            and not base.least_days_over
            and search.allows(start)
        ):
            # Try first the decisions that this limit bears on; the rest only if one changes.
            merit = search.penalised(aim, PENALTIES[0])
            if (rules.life, rules.sustainable) != (self.rules.life, self.rules.sustainable):
                alike = [each for each in base.seen if each.openings == draft.openings]
                safest = min(alike, key=lambda each: base.seen[each].stress)
                found = search.reprogrammed(safest, merit)
                found = start if found.openings == start.openings else found
            elif rules.max_risk != self.rules.max_risk:
                found = search.descend(start, merit, search.moves.coarse())
            else:
                found = search.descend(start, merit, search.moves.of_all_years())
            if found == start:
                return 0.0, 0.0, False
            after = search.seen[search.solve(aim, found, fine=False)]
            return max(before.total_cost - after.total_cost, 0) * (after.stress <= aim), 0.0, False
        if search.allows(start) and before.stress > aim:
            found = search.descend(start, search.compromise, search.moves.coarse())
        else:
            found = search.solve(aim, start if search.allows(start) else None, fine=False)
        after = search.seen[found]
        # Savings between plans that miss different limits by different amounts would mean nothing.
        rescues = after.stress <= aim and not search.least_days_over
        return 0.0, max(before.risk - after.risk, 0), rescues

    def _scorer_under(self, rules: Rules, draft: Draft) -> Scorer:
        """With any month allowed, the group takes the season that suits its plan best."""
        problem, base = self.problem, self.search.scorer
        if rules.one_at_a_time != self.rules.one_at_a_time:
            return self._scorer(problem.calendars_under(rules))
        if set(rules.life.months) == set(self.rules.life.months):
            return base
        scorers = [base] if self.search.moves.may_open else []
        for month_day in month_days_from(problem.scenario.horizon.first_day)[45::91]:
            one_month = replace(rules, life=replace(rules.life, months=(int(month_day[:2]),)))
            scorers.append(self._scorer(problem.calendars_under(one_month)))
        merit = self.search.penalised(self._stress_allowed(draft, rules), PENALTIES[0])
        return min(
            scorers,
            key=lambda each: (
                Search(each, rules).days_over(draft.openings),
                merit(each.score(draft)),
            ),
        )

    def _check_frontier(self, chosen: Draft) -> None:
        """Check, of the plans seen and some safer and cheaper ones, the best at each stress."""
        search = self.search
        stress = search.seen[chosen].stress or 1
        coarse = search.moves.coarse()
        for times in (FRONTIER_STRESSES[1], inf) if stress < WITHIN_REACH else ():
            search.descend(chosen, search.penalised(times * stress, PENALTIES[0]), coarse)
        for times in FRONTIER_STRESSES:
            merit = search.penalised(times * stress, PENALTIES[-1])
            self._check(min(search.seen, key=lambda draft: merit(search.seen[draft])))

    def _check(self, draft: Draft) -> list[Checked]:
        plan = self.search.scorer.plan(draft)
        if plan not in self.checked:
            self.checked[plan] = []
            for published, fresh in zip(self.published, self.fresh, strict=True):
                tried, longer = published.run(plan), fresh.run(plan + plan[-1:] * len(plan)).strain
                strains = tried.strain, longer[: len(plan)], longer[len(plan) :]
                rule = published.trigger(plan[0].rule) if plan[0].rule else None
                worst = (each.max(axis=0) for each in strains)
                self.checked[plan].append(
                    Checked(*published.as_projected(plan, tried), rule, *worst)
                )
        return self.checked[plan]

    def _scorer(self, calendars: Mapping[str, Calendar]) -> Scorer:
        trials = [
            Trial(self.problem.scenario, train, futures, calendars[train.name], SEARCH_STEP_DAYS)
            for (train, _), futures in zip(self.group, self.futures, strict=True)
        ]
        return Scorer(trials, self.rules.max_risk / self.parts)

    def _trials(self, draws: Draws, step_days: int) -> list[Trial]:
        calendars = self.problem.calendars
        return [
            Trial(draws.scenario, train, draws.of(stage), calendars[train.name], step_days)
            for train, stage in self.group
        ]


def _on_calendar(draft: Draft, slots: int, other_slots: int) -> Draft:
    """The same work, about as far through the year, on a calendar with as many slots or more."""
    moved = (
        tuple((slot * other_slots // slots, kind) for slot, kind in year)
        for year in draft.cleanings
    )
    return draft._replace(cleanings=tuple(moved))


def _shown_within(max_risk: float, members: int) -> float:
    """The highest observed risk whose whole interval lies within `max_risk`."""

    def excess(share: float) -> float:
        return float(risk.interval(share, members)[1]) - max_risk

    return 0.0 if excess(0) >= 0 else float(brentq(excess, 0, 1))
