"""Find the plan of least total cost for stages that share one: a descent from a few even plans."""

import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache, cached_property
from itertools import repeat
from math import inf
from typing import NamedTuple

import numpy as np

from twin.membranes.actions import CLEANINGS
from twin.planning.futures.scenario import Rules
from twin.planning.optimiser.calendars import CleaningRule, Plan, Year
from twin.planning.optimiser.moves import Draft, Move, Moves, Openings
from twin.planning.optimiser.trials import Layouts, Trial
from twin.planning.schedule import DAYS_PER_YEAR

# Money is weighed against a `stake`: the stages' elements, and a year of monthly cleanings.
LEAST_GAIN = 2e-4  # a smaller one would only fit the plan to these draws
PENALTIES = (3, 300)  # for twice the stress allowed: first mild, so as to pass through risky plans
CROSSING, YEAR_PAST = 2, 6  # if no plan is safe: for a sure crossing, and a year past a limit
WITHIN_REACH = 1.3  # of the stress allowed; what the mild penalty leaves above it is hopeless
STARTS = 2


class DraftScore(NamedTuple):
    """`stress` is the worst level, over its limit, of the members on the edge of the risk allowed.
    Unlike a count of crossings it answers to every small change, so it steers the search."""

    total_cost: float
    stress: float
    risk: float
    days_past: float
    triggered: float


class Scorer:
    """Scores drafts on the worst of the stages, and the cost of all, remembering each."""

    def __init__(self, trials: Sequence[Trial], risk: float) -> None:
        self.trials, self.risk = trials, min(risk, 0.6)
        self.layouts, self._scored = cache(self._layouts), cache(self._score)
        prices = trials[0].scenario.prices
        cleanings = 12 * max(prices.work[kind] for kind in CLEANINGS)
        self.stake = 1 + sum(
            t.stage.elements * (prices.element + (prices.labour + cleanings) / t.train.elements)
            for t in trials
        )
        self._ages = cache(
            lambda layouts: tuple(
                map(max, zip(*(t.ages_after(layouts) for t in trials), strict=True))
            )
        )

    def plan(self, draft: Draft) -> Plan:
        return tuple(map(Year, self.layouts(draft.openings), draft.cleanings, repeat(draft.rule)))

    def score(self, draft: Draft) -> DraftScore:
        return self._scored(self.plan(draft))

    def _layouts(self, openings: Openings) -> Layouts:
        if not openings:
            return ()
        earlier, last = self.layouts(openings[:-1]), openings[-1]
        return *earlier, last.layout(self._ages(earlier)) if last else None

    def _score(self, plan: Plan) -> DraftScore:
        total = stress = risk = days_past = triggered = 0.0
        for trial in self.trials:
            tried = trial.run(plan)
            worst_first = np.sort(tried.strain.max(axis=0))[::-1]
            edge = self.risk * len(worst_first)
            near_edge = worst_first[int(edge / 2) : int(edge * 3 / 2) + 1]
            total += tried.total_cost
            stress = max(stress, float(near_edge.sum()) / len(near_edge))
            risk = max(risk, np.count_nonzero(worst_first > 1) / len(worst_first))
            days_past += tried.days_past / len(self.trials)
            triggered = max(triggered, tried.most_triggered)
        return DraftScore(total, stress, risk, days_past, triggered)


class Search:
    """Only drafts that keep to the rules on age, as far as any can, are ever scored."""

    def __init__(self, scorer: Scorer, rules: Rules, by_rule: Sequence[CleaningRule] = ()) -> None:
        self.scorer, self.rules = scorer, rules
        self.seen: dict[Draft, DraftScore] = {}
        first = scorer.trials[0]
        slots = len(first.calendar.slots)
        self.moves = Moves(
            first.futures.horizon.years,
            first.stage.sockets,
            slots,
            min(rules.max_cleanings, slots),
            may_open=bool(first.calendar.opening),
            rules=by_rule if rules.max_cleanings else (),
        )
        self.days_over = cache(self._days_over)
        self.least_days_over = min(self.days_over(each[-1]) for each in self.moves.programmes())

    def solve(self, most_stress: float, start: Draft | None = None, fine: bool = True) -> Draft:
        """The cheapest draft found within the stress or, if none is, the best compromise.

        Unless `fine`, cleanings change only in all years together.
        """
        moves = self.moves.coarse() + self.moves.of_single_years() * fine
        draft = start or self._first_draft(most_stress)
        for penalty in PENALTIES:
            draft = self.descend(draft, self.penalised(most_stress, penalty), moves)
            if not 1 < self.seen[draft].stress / most_stress < WITHIN_REACH:
                break
        within = [each for each, score in self.seen.items() if score.stress <= most_stress]
        if not within:
            return self.descend(self._best(self.seen, self.compromise), self.compromise, moves)
        best = self._best(within, lambda score: score.total_cost)
        if best != draft:
            best = self.descend(best, self.penalised(most_stress, inf), moves)
        return best

    def penalised(self, most_stress: float, penalty: float) -> Callable[[DraftScore], float]:
        def merit(score: DraftScore) -> float:
            excess = score.stress / most_stress - 1
            return score.total_cost + (penalty * self.scorer.stake * excess if excess > 0 else 0)

        return merit

    def descend(
        self, draft: Draft, merit: Callable[[DraftScore], float], moves: Sequence[Move]
    ) -> Draft:
        """Make each decision in turn, until none gains any more."""
        least, idle, turn = merit(self._score(draft)), 0, 0
        while idle < len(moves):
            choices = list(moves[turn % len(moves)](draft))
            idle, turn = idle + 1, turn + 1
            if not choices:
                continue
            choice = self._best([draft, *choices], merit)
            if merit(self.seen[choice]) < least - LEAST_GAIN * self.scorer.stake:
                draft, least, idle = choice, merit(self.seen[choice]), 0
        return draft

    def allows(self, draft: Draft) -> bool:
        if self.days_over(draft.openings) > self.least_days_over:
            return False
        most = self.rules.max_triggered or self.rules.max_cleanings
        return not draft.rule or self.scorer.score(draft).triggered <= most

    def reprogrammed(
        self, draft: Draft, merit: Callable[[DraftScore], float], starts: int = 1
    ) -> Draft:
        """The best openings for a draft's cleanings, from its own and from each rhythm's."""
        drafts = [
            self._best([draft._replace(openings=x) for x in (*rhythm[:3], rhythm[-1])], merit)
            for rhythm in self._rhythms
        ]
        drafts = sorted(dict.fromkeys([draft, *drafts]), key=lambda each: merit(self._score(each)))
        ends = [self.descend(each, merit, self.moves.of_openings()) for each in drafts[:starts]]
        return self._best(ends, merit)

    @cached_property
    def _rhythms(self) -> list[list[Openings]]:
        young = (
            [each for each in rhythm if self.days_over(each) <= self.least_days_over]
            for rhythm in self.moves.programmes()
        )
        return list(filter(None, young))

    def _first_draft(self, most_stress: float) -> Draft:
        """Cleanings for the leanest programme of openings; then the best programme under them."""
        moves, merit = self.moves, self.penalised(most_stress, PENALTIES[0])
        lean = min(
            (rhythm[0] for rhythm in self._rhythms),
            key=lambda openings: sum(each.new_elements + 0.1 for each in openings if each),
        )
        even = [
            Draft(lean, moves.even(count, kind, phase))
            for count in range(moves.cap + 1)
            for kind in CLEANINGS
            for phase in (0, 0.5)
        ]
        cleaned = self.descend(self._best(even, merit), merit, moves.of_all_years())
        # Trying every rule again after each change of openings would take most of the time.
        tried = [each for each in self.seen if each.rule]
        kept = [
            min(tried, key=lambda each: own(self.seen[each])).rule
            for own in (merit, self.compromise)
            if tried
        ]
        self.moves = replace(moves, rules=list(dict.fromkeys(filter(None, kept))))
        return self.reprogrammed(cleaned, merit, STARTS)

    def _best(self, drafts: Iterable[Draft], merit: Callable[[DraftScore], float]) -> Draft:
        """A rule that would clean too often gives way to the fullest calendar."""
        drafts = list(drafts)
        allowed = list(filter(self.allows, drafts))
        allowed = allowed or [
            Draft(drafts[0].openings, self.moves.even(self.moves.cap, [*CLEANINGS][-1]))
        ]
        return min(allowed, key=lambda draft: merit(self._score(draft)))

    def _score(self, draft: Draft) -> DraftScore:
        if draft not in self.seen:
            self.seen[draft] = self.scorer.score(draft)
        return self.seen[draft]

    def compromise(self, score: DraftScore) -> float:
        danger = CROSSING * score.risk + YEAR_PAST * score.days_past / DAYS_PER_YEAR
        return score.total_cost + self.scorer.stake * danger

    def _days_over(self, openings: Openings) -> int:
        """Element-days past life, within the horizon and, if that counts, after it. Without end
        for a first opening that comes too soon."""
        layouts, rules = self.scorer.layouts(openings), self.rules
        if layouts[0] and any(x.stage.number in x.calendar.resting for x in self.scorer.trials):
            return sys.maxsize
        each = [trial.ageing(layouts, rules.life) for trial in self.scorer.trials]
        return round(sum(ages.days_over + ages.backlog_days * rules.sustainable for ages in each))
