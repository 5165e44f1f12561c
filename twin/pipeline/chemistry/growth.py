"""What is stored of how a train's fouling responds to its duty."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from twin.chemistry.drivers.law import GrowthLaw
from twin.chemistry.drivers.regression import assumed_law
from twin.chemistry.set_points.costs import Cycles, stresses
from twin.physics.train import Operation
from twin.pipeline.chemistry.asked import Read


@dataclass(frozen=True)
class Growth:
    """By stage. The law of a stage that is not `learnt` is the prior's."""

    laws: list[GrowthLaw]
    cycles: list[Cycles]
    learnt: list[bool]
    loses_recovery: bool

    @classmethod
    def of(cls, train: str, now: Operation, read: Read, rng: np.random.Generator) -> Self | None:
        """None unless the simulator has a cycle for each stage."""
        cycles = dict(iter(read("cleaning_cycles", train).groupby("stage")))
        if len(cycles) != len(now.elements):
            return None
        rows = read("growth_laws", train).set_index("stage")
        laws = [
            GrowthLaw(*(np.array(rows.at[stage, name], float) for name in GrowthLaw._fields))
            if stage in rows.index
            else assumed_law(stress, rng)
            for stage, stress in enumerate(stresses(now), 1)
        ]
        return cls(
            laws,
            [Cycles(*own[list(Cycles._fields)].to_numpy().T) for own in cycles.values()],
            [stage in rows.index for stage in cycles],
            bool(rows["loses_recovery"].any()),
        )
