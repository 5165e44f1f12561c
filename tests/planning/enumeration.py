"""An oracle for the optimiser: try every plan of a small problem that could be the best.

It shares the projection and the ages with the search, but none of its moves or layouts.
"""

from dataclasses import dataclass
from itertools import combinations, permutations, product

import numpy as np

from tests.planning.plants import planner, residue, with_evidence
from twin.planning.ages import follow
from twin.planning.futures.projection import elements_at_start
from twin.planning.futures.scenario import Draws
from twin.planning.optimiser.calendars import Calendar, Year
from twin.planning.optimiser.search import Scorer, Search
from twin.planning.optimiser.trials import Trial
from twin.planning.pricing.accounts import counts, ledger

CALENDAR = Calendar(("04-15", "07-01", "10-01"), opening="01-10")
YEARS, CAP, MEMBERS = 2, 2, 32


@dataclass
class SmallProblem:
    """A short vessel with all its layouts, two years, up to two cleanings on three dates."""

    trial: Trial

    @classmethod
    def drawn(cls, seed, sockets=2):
        rng = np.random.default_rng(seed)
        critical = rng.uniform(1.7, 2.9)
        planning = planner(
            trains=1,
            elements=sockets,
            vessels=int(rng.choice([1, 4, 30])),
            seed=seed,
            wear=rng.uniform(1.5, 3),
            age_years=rng.uniform(2, 5.5),
            limits={"warning_npd_bar": 1, "critical_npd_bar": critical, "element_life_years": 6},
            costs={
                "permutation_labour": rng.choice([600, 3000]),
                "C1": rng.choice([250, 400]),
                "energy_per_kwh": rng.choice([0, 0.1]),
            },
            planning={"horizon_years": YEARS, "max_cleanings_per_year": CAP, "members": MEMBERS},
        )
        residues = {"npd": residue(0.65, 0.004, share=0.1, usual_loose=1.0)}
        scenario = with_evidence(planning, states=residues, kwh_per_day={"npd": 80}).scenario()
        (train,) = scenario.trains
        return cls(Trial(scenario, train, Draws(scenario).of(train.stages[0]), CALENDAR, 120))

    def searched(self):
        """The total cost of the search's plan; None if the oracle does not accept it."""
        rules = self.trial.scenario.rules
        scorer = Scorer([self.trial], rules.max_risk)
        plan = scorer.plan(Search(scorer, rules).solve(1))
        return self._total(plan) if self._young(plan) else None

    def enumerated(self):
        """The least total cost of any plan within the limits; None if there is none."""
        sockets = self.trial.stage.sockets
        marks = [*map(str, range(1, sockets + 1)), *"N" * sockets]
        layouts = [None, *sorted({"".join(each) for each in permutations(marks, sockets)})]
        cleanings = [
            tuple(zip(slots, kinds, strict=True))
            for count in range(CAP + 1)
            for slots in combinations(range(len(CALENDAR.slots)), count)
            for kinds in product(("C1", "C2"), repeat=count)
        ]
        young = [pair for pair in product(layouts, repeat=2) if self._young(list(map(Year, pair)))]
        best = None
        for floor, pair in sorted((self._floor(pair), n) for n, pair in enumerate(young)):
            if best is not None and floor >= best:
                break
            for both in product(cleanings, repeat=2):
                spent = sum(self.trial.scenario.prices.work[kind] for _, kind in both[0] + both[1])
                if best is not None and floor + spent >= best:
                    continue
                total = self._total(tuple(map(Year, young[pair], both)))
                best = total if best is None or (total is not None and total < best) else best
        return best

    def _floor(self, layouts):
        """No cleanings can bring these openings below their cost and the years used up."""
        scenario, stage = self.trial.scenario, self.trial.stage
        work = {stage.train: self.trial.tasks(list(map(Year, layouts)))}
        cost = counts(ledger(work, scenario.trains, scenario.prices))["cost"]
        left = 1 - np.array(self._ages(list(map(Year, layouts))).at_end) / scenario.rules.life.days
        at_start = elements_at_start(self.trial.futures, scenario.rules.life)
        return cost + (at_start - left.sum() * stage.vessels) * scenario.prices.element

    def _ages(self, plan):
        scenario, ages = self.trial.scenario, self.trial.stage.ages_days
        return follow(ages, self.trial.tasks(plan), scenario.horizon, scenario.rules.life)

    def _young(self, plan):
        return self._ages(plan).days_over == self._ages(plan).backlog_days == 0

    def _total(self, plan):
        """None if the second to fifth worst of the 32 members are, in the mean, past the limit."""
        tried = self.trial.run(plan)
        return tried.total_cost if np.sort(tried.strain.max(axis=0))[-5:-1].mean() <= 1 else None
