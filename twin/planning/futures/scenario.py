"""A plant to plan for: its trains and twins, prices and rules, and how its futures are drawn."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from twin.membranes.feed_water.samplers import WINDOWS
from twin.membranes.fit import ensemble
from twin.membranes.fit.fitted import FittedPlant
from twin.planning.ages import Life
from twin.planning.futures.stage import Futures
from twin.planning.pricing.costs import Prices
from twin.planning.schedule import Horizon
from twin.planning.trains import PlannedStage, PlannedTrain

SEED_STRIDE = 1_000_003  # keeps other streams' draws apart from those of any likely `seed`


@dataclass(frozen=True)
class Rules:
    """The plant's limits. `sustainable` asks that a plan leaves no backlog of old elements.
    `max_triggered`, if given, takes the place of `max_cleanings` for a stage cleaned by a rule.
    No dated cleaning comes within `rest_days` of the last real work."""

    max_risk: float
    life: Life
    max_cleanings: int
    one_at_a_time: bool = True
    sustainable: bool = True
    max_triggered: int | None = None
    rest_days: int = 0


@dataclass(frozen=True, eq=False)
class Scenario:
    trains: Sequence[PlannedTrain]
    twins: Sequence[FittedPlant]
    horizon: Horizon
    prices: Prices
    rules: Rules
    members: int
    seed: int
    method: str = ensemble.METHODS[0]
    window: tuple[int, int] = WINDOWS[1]
    change: ensemble.FoulingChange = ensemble.UNCHANGED

    def apart(self, stream: int, members: int, horizons: int = 1) -> "Scenario":
        """The same plant with draws of its own, over so many horizons."""
        longer = replace(self.horizon, years=horizons * self.horizon.years)
        return replace(self, horizon=longer, members=members, seed=self.seed + stream * SEED_STRIDE)


class Draws:
    """A scenario's feed water and parameters. A stage's arrays by day are made when asked for."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, horizon = scenario, scenario.horizon
        self.twins = {
            draw.fit: draw
            for twin in scenario.twins
            for draw in ensemble.draw(
                twin,
                scenario.method,
                horizon.first_day,
                horizon.days,
                scenario.members,
                scenario.seed,
                window=scenario.window,
                what_if=scenario.change,
            ).trains.values()
        }

    def of(self, stage: PlannedStage) -> Futures:
        plant, draw = self.scenario, self.twins[stage.twin] if stage.twin else None
        return Futures(stage, plant.horizon, plant.members, plant.seed, draw, plant.change)
