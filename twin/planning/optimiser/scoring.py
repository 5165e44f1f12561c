"""Score plans for trains that share one plan, and remember every score."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from twin.planning.ages import follow
from twin.planning.optimiser.problem import Plan, Rules, Score, Target, Year
from twin.planning.optimiser.trials import Trial
from twin.planning.schedule import Horizon

# The calmer of the two horizons still counts a little, so that work in it is placed well too.
CALMER_WEIGHT = 0.1


class PlanScorer:
    """`trials` cover two horizons: in the second, the plan's last year is repeated."""

    def __init__(self, trials: Sequence[Trial], horizon: Horizon, rules: Rules) -> None:
        self.trials, self.horizon, self.rules = trials, horizon, rules
        self.scores: dict[Plan, Score] = {}
        self.year_cost = cache(self._year_cost)
        self.days_over = cache(self._days_over)

    def cost(self, plan: Sequence[Year]) -> float:
        return sum(map(self.year_cost, plan))

    def score(self, plan: Plan) -> Score:
        if plan not in self.scores:
            risk, risk_after, exposure, stress = map(
                max, zip(*(self._measure(trial, plan) for trial in self.trials), strict=True)
            )
            days_over = self.days_over(tuple(year.layout for year in plan))
            self.scores[plan] = Score(
                self.cost(plan), risk, risk_after, exposure, days_over, stress
            )
        return self.scores[plan]

    def cheapest(self, target: Target) -> Plan | None:
        """The cheapest plan so far that meets the target; of equals, the least stressed."""
        met = (plan for plan, score in self.scores.items() if target.met_by(score))
        return min(met, key=lambda p: (self.scores[p].cost, self.scores[p].stress), default=None)

    def stress(self, peaks_bar: NDArray) -> float:
        edge = min(self.rules.max_risk, 0.6) * len(peaks_bar)
        worst_first = np.sort(peaks_bar)[::-1]
        near_edge = worst_first[int(edge / 2) : int(edge * 3 / 2) + 1]
        return float(near_edge.sum()) / len(near_edge) / self.rules.critical_bar

    def _measure(self, trial: Trial, plan: Plan) -> tuple[float, float, float, float]:
        limit_bar, end = self.rules.critical_bar, trial.year_steps[len(plan)]
        npd_bar = trial.run(plan + plan[-1:] * len(plan) * self.rules.sustainable).npd_bar
        peaks, peaks_after = npd_bar[:end].max(axis=0), npd_bar[end:].max(axis=0, initial=0)
        crossed = np.flatnonzero(peaks > limit_bar)
        days_above = trial.step_days[:end] @ (npd_bar[:end, crossed] > limit_bar).sum(axis=1)
        calmer, worse = sorted([self.stress(peaks), self.stress(peaks_after)])
        return (
            len(crossed) / len(peaks),
            float(np.count_nonzero(peaks_after > limit_bar) / len(peaks)),
            float(days_above) / self.horizon.days / len(peaks),
            worse + CALMER_WEIGHT * (calmer - worse) * self.rules.sustainable,
        )

    def _year_cost(self, year: Year) -> float:
        return sum(trial.cost(year) for trial in self.trials)

    def _days_over(self, layouts: tuple[str | None, ...]) -> float:
        total = 0.0
        for trial in self.trials:
            tasks = trial.calendar.tasks(list(map(Year, layouts)), self.horizon.first_day)
            ages = follow(trial.train.ages_days, tasks, self.horizon, self.rules.life)
            total += ages.days_over + ages.backlog_days * self.rules.sustainable
        return round(total)
