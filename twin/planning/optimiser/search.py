"""Find the cheapest plan that meets a target, for trains that share one plan.

First the cleanings are set at their cap and given their best dates. Under those, the permutations
are searched. Then, from the cheapest that works, cleanings are moved, weakened and dropped.
"""

from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import chain, combinations, groupby
from math import inf

from twin.planning.optimiser.layouts import drop_oldest
from twin.planning.optimiser.problem import Cleaning, Plan, Target, Year
from twin.planning.optimiser.programmes import layouts_after, programmes, socket_ages
from twin.planning.optimiser.scoring import PlanScorer
from twin.planning.schedule import CLEANINGS

Cleanings = tuple[Cleaning, ...]
NEAR_MISS = 1.15  # the stress up to which moving work about may still save a plan
AS_SAFE = 0.01  # where no plan meets a limit, plans this close to the safest count as its equals
LEAST_GAIN = 0.005  # in stress; a smaller one is not worth turning to another plan for
A_CENT = 0.01
WORK_PER_RESCUE = 1e8  # in steps of one socket in one member: about a tenth of a second
LEAST_EFFORT, MOST_EFFORT = 60, 400


class Search:
    """`effort`, the plans that a rescue may try, is greater where a plan is quick to try.

    Give `cleanings` if another search has already found the best dates on this calendar.
    """

    def __init__(
        self, scorer: PlanScorer, thoroughness: float = 1.0, cleanings: Cleanings | None = None
    ) -> None:
        self.scorer = scorer
        affordable = WORK_PER_RESCUE / sum(trial.size for trial in scorer.trials)
        self.effort = int(thoroughness * min(max(affordable, LEAST_EFFORT), MOST_EFFORT))
        self.breadth = self.effort // 100  # how many runners-up are followed as well
        self.slots = range(len(scorer.trials[0].calendar.slots))
        self.cap = min(scorer.rules.max_cleanings, len(self.slots))
        self.sockets = len(scorer.trials[0].train.ages_days)
        self.cleanings = self._best_cleanings() if cleanings is None else cleanings

    def safest(self, wanted: Target) -> Plan:
        """All-new elements every year, rearranged if that misses the target."""
        return self._rescue(self._steady(self.sockets, self.cleanings), wanted, inf)

    def within_reach(self, wanted: Target) -> Target:
        """The target wanted or, where even the safest plan misses it, what that plan achieves."""
        best, most = self.scorer.score(self.safest(wanted)), self.scorer.rules.max_risk

        def reach(risk: float, aim: float) -> float:
            return aim if risk <= aim else min(risk + AS_SAFE, most if risk <= most else inf)

        # Where every plan crosses the limit, the safest spends the least time above it.
        certain = best.risk > max(wanted.risk, 1 - AS_SAFE - 1e-9)
        return Target(
            risk=reach(best.risk, wanted.risk),
            risk_after=reach(best.risk_after, wanted.risk_after),
            exposure=best.exposure + AS_SAFE if certain else wanted.exposure,
            days_over=max(best.days_over, wanted.days_over),
        )

    def cheapest(self, target: Target, most_cost: float = inf) -> Plan | None:
        """The cheapest plan found for the target; permutations must cost under `most_cost`."""
        scorer = self.scorer

        def to_beat() -> float:
            best = scorer.cheapest(target)
            return min(scorer.cost(best) if best else inf, most_cost)

        for count in range(self.sockets + 1):
            if target.met_by(scorer.score(self._steady(count, self.cleanings))):
                break
        found = programmes(scorer, self.cleanings, target, to_beat())
        for cost, equals in groupby(sorted(found, key=self.fixed_cost), self.fixed_cost):
            if cost >= to_beat():
                break
            for plan in sorted(equals, key=lambda p: self._rank(p, target))[: self.breadth + 1]:
                if scorer.score(plan).stress < NEAR_MISS:
                    plan = self._rescue(plan, target, scorer.cost(plan))
                if target.met_by(scorer.score(plan)):
                    self._trim(plan, target)
        if best := scorer.cheapest(target):
            self._trim(best, target)
        return scorer.cheapest(target)

    def explore(self, days_over: float) -> None:
        """Let the scorer see dearer and safer plans than a search for the cheapest ever tries."""
        pace = self.scorer.rules.life.steady_pace(self.sockets)
        steady = [self._steady(count, self.cleanings) for count in range(self.sockets + 1)]
        most_cost = self.fixed_cost(steady[min(2 * pace, self.sockets)])
        found = programmes(self.scorer, self.cleanings, Target(0, 0, 1, days_over), most_cost)
        for plan in (*steady, *found):
            self.scorer.score(plan)

    def _best_cleanings(self) -> Cleanings:
        """The most cleanings allowed, in the slots and of the kinds that suit every year best."""
        pace = self.scorer.rules.life.steady_pace(self.sockets)
        layouts = [year.layout for year in self._steady(pace, ())]

        def stress(cleanings: Cleanings) -> float:
            return self.scorer.score(tuple(Year(layout, cleanings) for layout in layouts)).stress

        spread = [(2 * n + 1) * len(self.slots) // (2 * self.cap) for n in range(self.cap)]
        best = min(
            (tuple(Cleaning(slot, kind) for slot in spread) for kind in CLEANINGS), key=stress
        )
        for _ in range(3):
            for n in range(self.cap):
                best = min([best, *self._moved(best, n, reach=len(self.slots))], key=stress)
        return best

    def _steady(self, count: int, cleanings: Cleanings) -> Plan:
        """Replace the `count` oldest elements every year."""
        plan: Plan = ()
        may_open = count and self.scorer.trials[0].calendar.opening
        for _ in range(self.scorer.horizon.years):
            layout = drop_oldest(socket_ages(self.scorer, plan), count) if may_open else None
            plan += (Year(layout, cleanings),)
        return plan

    def fixed_cost(self, plan: Plan) -> float:
        """The cost of a plan's permutations."""
        return self.scorer.cost([Year(year.layout) for year in plan])

    def _rank(self, plan: Plan, target: Target) -> tuple[bool, float]:
        score = self.scorer.score(plan)
        return not target.met_by(score), score.stress

    def _trim(self, plan: Plan, target: Target) -> None:
        """Take savings, the most harmless first, for as long as the target can still be met."""
        scorer = self.scorer
        bare = tuple(Year(year.layout) for year in plan)
        if target.met_by(scorer.score(bare)):
            return
        while True:
            now = scorer.score(plan)

            def harm(
                other: Plan, now_stress: float = now.stress, now_cost: float = now.cost
            ) -> float:
                score = scorer.score(other)
                return (score.stress - now_stress) / (now_cost - score.cost)

            cheaper = [each for each in self._economies(plan) if scorer.cost(each) < now.cost]
            cheaper.sort(key=harm)
            if safe := [each for each in cheaper if target.met_by(scorer.score(each))]:
                plan = self._together(plan, safe, target)
                continue
            nearest = sorted(cheaper, key=lambda each: scorer.score(each).stress)
            tries = dict.fromkeys(cheaper[:1] + nearest[: self.breadth])
            rescued = (self._rescue(each, target, now.cost - A_CENT) for each in tries)
            saved = next((each for each in rescued if target.met_by(scorer.score(each))), None)
            if saved is None:
                return
            plan = saved

    def _together(self, plan: Plan, safe: list[Plan], target: Target) -> Plan:
        """Combine savings that are safe alone and lie in different years, while they stay safe."""
        merged = safe[0]
        for other in safe[1 : len(plan)]:
            both = tuple(
                theirs if ours == old else ours
                for old, ours, theirs in zip(plan, merged, other, strict=True)
            )
            if not target.met_by(self.scorer.score(both)):
                break
            merged = both
        return merged

    def _rescue(self, plan: Plan, target: Target, most_cost: float) -> Plan:
        """Rearrange a plan, within a cost, until it meets the target or the effort is spent.

        The least stressed plan so far is always the one varied, so dead ends are backed out of.
        """
        scorer, tried = self.scorer, {plan: None}
        queue: list[tuple[int, int, Iterator[Plan]]] = []
        while not target.met_by(score := scorer.score(plan)):
            variations = (
                other
                for other in chain(self._shifts(plan), self._swaps(plan))
                if scorer.cost(other) <= most_cost
                and other not in tried
                and scorer.days_over(tuple(year.layout for year in other)) <= target.days_over
            )
            heappush(queue, (round(score.stress / LEAST_GAIN), len(tried), variations))
            while queue and (plan := next(queue[0][-1], ())) == ():
                heappop(queue)
            if not queue or len(tried) > self.effort:
                return min(tried, key=lambda each: scorer.score(each).stress)
            tried[plan] = None
        return plan

    def _moved(self, cleanings: Cleanings, n: int, reach: int) -> Iterator[Cleanings]:
        """The `n`th cleaning in another slot, at most `reach` away."""
        others, (slot, kind) = cleanings[:n] + cleanings[n + 1 :], cleanings[n]
        for free in self._free(others):
            if 0 < abs(free - slot) <= reach:
                yield _with(others, Cleaning(free, kind))

    def _free(self, cleanings: Cleanings) -> list[int]:
        taken = {slot for slot, _ in cleanings}
        return [slot for slot in self.slots if slot not in taken] if len(taken) < self.cap else []

    def _shifts(self, plan: Plan) -> Iterator[Plan]:
        for y, year in enumerate(plan):
            for n in range(len(year.cleanings)):
                for cleanings in self._moved(year.cleanings, n, reach=1):
                    yield _cleaned(plan, y, cleanings)

    def _swaps(self, plan: Plan) -> Iterator[Plan]:
        """Other layouts, layouts in other years, and each cleaning anywhere else."""
        for y, year in enumerate(plan):
            for layout in layouts_after(self.scorer, plan[:y]) if year.layout else ():
                yield _laid_out(plan, y, layout)
        for y, z in combinations(range(len(plan)), 2):
            yield _laid_out(_laid_out(plan, y, plan[z].layout), z, plan[y].layout)
        for without, (_, kind) in _removals(plan):
            for y, year in enumerate(without):
                for slot in self._free(year.cleanings):
                    yield _cleaned(without, y, _with(year.cleanings, Cleaning(slot, kind)))
        for once in _other_kinds(plan):
            yield once
            yield from _other_kinds(once)

    def _economies(self, plan: Plan) -> Iterator[Plan]:
        yield from _other_kinds(plan)
        strongest = self.cleanings[0].kind if self.cleanings else CLEANINGS[-1]
        for without, _ in _removals(plan):
            yield without
            yield tuple(
                Year(year.layout, tuple(Cleaning(slot, strongest) for slot, _ in year.cleanings))
                for year in without
            )


def _with(cleanings: Cleanings, another: Cleaning) -> Cleanings:
    return tuple(sorted((*cleanings, another)))


def _cleaned(plan: Plan, y: int, cleanings: Cleanings) -> Plan:
    return (*plan[:y], Year(plan[y].layout, cleanings), *plan[y + 1 :])


def _laid_out(plan: Plan, y: int, layout: str | None) -> Plan:
    return (*plan[:y], Year(layout, plan[y].cleanings), *plan[y + 1 :])


def _removals(plan: Plan) -> Iterator[tuple[Plan, Cleaning]]:
    for y, (_, cleanings) in enumerate(plan):
        for n, cleaning in enumerate(cleanings):
            yield _cleaned(plan, y, cleanings[:n] + cleanings[n + 1 :]), cleaning


def _other_kinds(plan: Plan) -> Iterator[Plan]:
    for y, (_, cleanings) in enumerate(plan):
        for n, (slot, kind) in enumerate(cleanings):
            other = Cleaning(slot, CLEANINGS[1 - CLEANINGS.index(kind)])
            yield _cleaned(plan, y, (*cleanings[:n], other, *cleanings[n + 1 :]))
