"""Trains for the closed loop that scale, by laws that had no say in the model or its tuning.

Nothing grows for an induction time after a cleaning. Operators then switch between a gentle and a
hard duty, and growth jumps with them. One cleaning in seven fails, and each fixes a part of what it
leaves. The readings swing with the year, as those of a membrane that departs from the makers'
correction for temperature. Hydraulics and costs are those of `loop_plants`.
"""

from dataclasses import dataclass

import numpy as np

from tests.benchmarks.loop_plants import DAYS, Runs, Stage, draw_train


@dataclass(frozen=True, eq=False)
class ScalingStage(Stage):
    true_rate: np.ndarray
    induction_days: int
    fixed_share: float

    def runs(self, plans=1):
        return ScalingRuns(self, plans)


class ScalingRuns(Runs):
    ROWS = (*Runs.ROWS, "age")

    def clean(self, plans):
        super().clean(plans)
        fixed = self.stage.fixed_share * self.loose[plans]
        self.hard[plans] += fixed
        self.loose[plans] -= fixed
        self.age[plans] = 0

    def live(self, day):
        self.age += 1
        self.loose += self.stage.true_rate[day] * (self.age > self.stage.induction_days)
        return super().live(day)


def draw_scaling_train(seed, cleaning_price, energy_price):
    rng, stages = np.random.default_rng([seed, 2]), []
    is_hard = np.cumsum(rng.random(DAYS) < 1 / 75) % 2
    year = np.sin(2 * np.pi * (np.arange(DAYS) / 365.25 + rng.random()))
    for stage in draw_train(seed, cleaning_price, energy_price):
        swing = np.exp(np.outer([rng.uniform(0, 0.03), rng.uniform(-0.01, 0.01)], year))
        changed = {
            "rate": np.zeros(DAYS),  # so that the usual laws add nothing
            "hardening": 0.0,
            "hard_share": 0.0,
            "effects": np.where(rng.random(DAYS + 1) < 1 / 7, 0.2, stage.effects),
            "errors": stage.errors * swing,
        }
        stages.append(
            ScalingStage(
                **vars(stage) | changed,
                true_rate=stage.rate.mean() * np.where(is_hard, 2.0, 0.4),
                induction_days=rng.integers(5, 30),
                fixed_share=rng.uniform(0.02, 0.15),
            )
        )
    return stages
