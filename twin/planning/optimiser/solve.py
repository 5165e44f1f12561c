"""Plan one group of trains: search, check on fresh draws, and try each limit looser."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from twin.membranes.forecast.ensemble import Ensemble
from twin.planning import risk
from twin.planning.costs import Prices
from twin.planning.optimiser.calendars import Calendar, make_calendars, month_days_from
from twin.planning.optimiser.problem import Plan, Rules, Target, Year
from twin.planning.optimiser.scoring import PlanScorer
from twin.planning.optimiser.search import AS_SAFE, Search
from twin.planning.optimiser.trials import Trial
from twin.planning.projection import Futures, PlannedTrain
from twin.planning.schedule import Horizon

STEP_DAYS = 14
RELAXED_THOROUGHNESS = 0.2
MOST_TIGHTENINGS = 4
FRONTIER_RISKS = (0.0, 0.01, 0.02, 0.05, 0.075, 0.1, 0.125, 0.15, 0.2, 0.3, 0.5, 0.75, 1.0)
EXTRA_LIFE_YEARS = 2


@dataclass(frozen=True)
class Problem:
    """`published` are a refresh's draws. `search` and `fresh` cover two horizons."""

    trains: Sequence[PlannedTrain]
    horizon: Horizon
    rules: Rules
    prices: Prices
    published: Ensemble
    search: Ensemble
    fresh: Ensemble

    def calendars(self, rules: Rules) -> dict[str, Calendar]:
        return make_calendars(self.trains, self.horizon.first_day, rules, self.prices)


class Checked(NamedTuple):
    """A plan with, for each of its trains, the chance of crossing on fresh draws."""

    plan: Plan
    risk: tuple[float, ...]
    risk_after: tuple[float, ...]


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
    trains: Sequence[PlannedTrain]
    chosen: Checked
    published_risk: tuple[float, ...]
    frontier: list[Checked]  # one for each of FRONTIER_RISKS
    relaxed: list[Relaxed]


def looser_rules(rules: Rules) -> Iterator[tuple[str, str, str, Rules]]:
    """Each limit's name, its setting, a looser setting, and the rules with that one."""
    cap, life, doubled = rules.max_cleanings, rules.life, min(max(2 * rules.max_risk, 0.01), 1)
    longer, any_month = life.years + EXTRA_LIFE_YEARS, replace(life, months=range(1, 13))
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


STEPS_PER_GROUP = 9  # the search, the check, six limits and the frontier


class GroupSolver:
    def __init__(
        self, problem: Problem, trains: Sequence[PlannedTrain], on_step: Callable[[str], None]
    ) -> None:
        self.problem, self.trains, self.on_step = problem, trains, on_step
        self.calendars = problem.calendars(problem.rules)
        self.twice = replace(problem.horizon, years=2 * problem.horizon.years)
        self.futures = [Futures(problem.search.trains[t.name], self.twice) for t in trains]
        # The fresh draws are the largest, so only one train's are held at a time.
        self.fresh = lru_cache(1)(lambda name: Futures(problem.fresh.trains[name], self.twice))
        self.check, self.published = cache(self._check), cache(self._published)

    def solve(self, workers: int = 1) -> Solution:
        """`workers` threads try the looser limits; their number changes no result."""
        rules = self.problem.rules
        search = Search(self._scorer(rules, self.calendars))
        plan, wanted = self._confirmed(search)

        def relax(limit: tuple[str, str, str, Rules]) -> Relaxed:
            limit_name, setting, relaxed_to, looser = limit
            self.on_step("relaxing")  # first, so that no queued search starts after a stop
            gains = self._relax(search, plan, wanted, looser)
            return Relaxed(limit_name, setting, relaxed_to, *gains)

        # Only a looser max_risk tries new plans in `search`; each other limit has its own.
        with ThreadPoolExecutor(workers) as pool:
            relaxed = list(pool.map(relax, looser_rules(rules)))
        frontier = [self.check(each) for each in self._frontier(search, plan)]
        self.on_step("checking")
        return Solution(self.trains, self.check(plan), self.published(plan), frontier, relaxed)

    def _confirmed(self, search: Search) -> tuple[Plan, Target]:
        """Search, and aim lower for as long as other draws show the plan to be too risky."""
        most = self.problem.rules.max_risk
        shown = _shown_within(most, self.problem.fresh.members)
        wanted, plan = Target(shown, shown), None
        for attempt in range(MOST_TIGHTENINGS + 1):
            previous, plan = plan, _cheapest(search, wanted)
            if attempt == 0:
                self.on_step("searching")
            checked, score = self.check(plan), search.scorer.score(plan)
            excess = max(max(checked.risk) - shown, max(self.published(plan)) - most)
            excess_after = max(checked.risk_after) - shown
            if max(excess, excess_after) <= 0 or plan == previous or attempt == MOST_TIGHTENINGS:
                break
            step = (attempt + 1) / self.problem.search.members
            if excess > 0:
                wanted = wanted._replace(risk=max(min(score.risk - excess, wanted.risk) - step, 0))
            if excess_after > 0:
                lower = min(score.risk_after - excess_after, wanted.risk_after) - step
                wanted = wanted._replace(risk_after=max(lower, 0))
        assert plan is not None
        if self._worst_risk(plan) > most:
            plan = self._last_resort(search, plan, wanted)
        self.on_step("checking")
        return plan, wanted

    def _last_resort(self, search: Search, plan: Plan, wanted: Target) -> Plan:
        """A risky plan with all its cleanings back, or the safest plan if that does better."""
        cleaned = tuple(Year(year.layout, search.cleanings) for year in plan)
        plan, safest = min(plan, cleaned, key=self._worst_risk), search.safest(wanted)
        now, least = self._worst_risk(plan), self._worst_risk(safest)
        limit = self.problem.rules.max_risk
        return safest if now > limit and (least <= limit or least < now - AS_SAFE) else plan

    def _worst_risk(self, plan: Plan) -> float:
        _, risks, risks_after = self.check(plan)
        return max(*risks, *risks_after, *self.published(plan))

    def _relax(
        self, base: Search, plan: Plan, wanted: Target, rules: Rules
    ) -> tuple[float, float, bool]:
        """The last three fields of `Relaxed` under looser rules, on the search's draws."""
        before, score = self.problem.rules, base.scorer.score(plan)
        if rules.max_risk != before.max_risk:
            more = rules.max_risk - before.max_risk
            search, looser = base, Target(wanted.risk + more, wanted.risk_after + more)
        else:
            calendars = self._calendars_under(rules, base, plan)
            scorer, cleanings = self._scorer(rules, calendars), None
            if all(calendars[t.name].slots == self.calendars[t.name].slots for t in self.trains):
                scorer.score(plan)  # the plan to beat
                if rules.max_cleanings == before.max_cleanings:
                    cleanings = base.cleanings
            search, looser = Search(scorer, RELAXED_THOROUGHNESS, cleanings), wanted
        if self._worst_risk(plan) <= before.max_risk and not score.days_over:
            # The plan may have passed its check a little short of what was wanted.
            looser = Target(max(looser.risk, score.risk), max(looser.risk_after, score.risk_after))
            # A search that knows the plan trims its cleanings, and tries only cheaper permutations.
            known = plan in search.scorer.scores
            found = search.cheapest(looser, base.fixed_cost(plan) if known else score.cost) or plan
            return max(score.cost - search.scorer.cost(found), 0), 0.0, False
        # Savings between plans that miss different limits by different amounts would mean nothing.
        safest = search.scorer.score(search.safest(looser))
        was, most = base.scorer.score(base.safest(wanted)), rules.max_risk
        if (checked := self._worst_risk(plan)) > before.max_risk:
            most -= max(checked - max(was.risk, was.risk_after), 0)  # the search's draws flatter
        return 0.0, max(was.risk - safest.risk, 0), Target(most, most).met_by(safest)

    def _calendars_under(self, rules: Rules, base: Search, plan: Plan) -> Mapping[str, Calendar]:
        """With any month allowed, the group takes the season that suits its plan best."""
        problem = self.problem
        if set(rules.life.months) == set(problem.rules.life.months):
            return problem.calendars(rules)
        options = [self.calendars]
        for month_day in month_days_from(problem.horizon.first_day)[30::61]:
            one_month = replace(rules, life=replace(rules.life, months=[int(month_day[:2])]))
            options.append(problem.calendars(one_month))

        def merit(calendars: Mapping[str, Calendar]) -> tuple[bool, float]:
            score = self._scorer(rules, calendars).score(plan)
            return score.days_over > base.scorer.score(plan).days_over, score.stress

        may_open = self.calendars[self.trains[0].name].opening
        return min(options, key=merit) if may_open else options[1]

    def _frontier(self, search: Search, chosen: Plan) -> list[Plan]:
        scorer = search.scorer
        days_over = scorer.score(chosen).days_over
        cheapest = scorer.cheapest(Target(1, 1, days_over=days_over)) or chosen
        scorer.score(tuple(Year(year.layout) for year in cheapest))
        search.explore(days_over)
        lowest = search.within_reach(Target(0, 0))
        return [
            scorer.cheapest(Target(max(r, lowest.risk), max(r, lowest.risk_after), 1, days_over))
            or chosen
            for r in FRONTIER_RISKS
        ]

    def _scorer(self, rules: Rules, calendars: Mapping[str, Calendar]) -> PlanScorer:
        trials = [
            Trial(train, futures, calendars[train.name], self.problem.prices, STEP_DAYS)
            for train, futures in zip(self.trains, self.futures, strict=True)
        ]
        return PlanScorer(trials, self.problem.horizon, rules)

    def _npd_bar(self, futures: Futures, years: Plan) -> np.ndarray:
        calendar = self.calendars[futures.draw.fit.name]
        return futures.run(calendar.tasks(years, self.problem.horizon.first_day)).npd_bar

    def _check(self, plan: Plan) -> Checked:
        days, limit_bar = self.problem.horizon.days, self.problem.rules.critical_bar
        years = plan + plan[-1:] * len(plan)
        risks = [
            [float(risk.probability(part, limit_bar)) for part in np.split(npd_bar, [days])]
            for npd_bar in (self._npd_bar(self.fresh(t.name), years) for t in self.trains)
        ]
        return Checked(plan, *zip(*risks, strict=True))

    def _published(self, plan: Plan) -> tuple[float, ...]:
        problem = self.problem
        each = (Futures(problem.published.trains[t.name], problem.horizon) for t in self.trains)
        limit_bar = problem.rules.critical_bar
        return tuple(float(risk.probability(self._npd_bar(f, plan), limit_bar)) for f in each)


def _cheapest(search: Search, wanted: Target) -> Plan:
    plan = search.cheapest(search.within_reach(wanted))
    assert plan is not None  # the safest plan meets what is within reach
    return plan


def _shown_within(max_risk: float, members: int) -> float:
    """The highest observed risk whose whole interval lies within `max_risk`."""

    def excess(share: float) -> float:
        return float(risk.interval(share, members)[1]) - max_risk

    return 0.0 if excess(0) >= 0 else float(brentq(excess, 0, 1))
