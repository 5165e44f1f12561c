"""Trains for the closed loop whose laws the advice's filter does not contain.

Growth is S-shaped, and now and then a part of the deposit sloughs off. Residue grows with the
square of the thickness, each cleaning works less well than the last, and errors have heavy tails.
Feeds, hydraulics and costs are those of `loop_plants`.
"""

from dataclasses import dataclass

import numpy as np

from tests.benchmarks.loop_plants import DAYS, Runs, Stage, draw_train


@dataclass(frozen=True, eq=False)
class OtherStage(Stage):
    """Growth is fastest at the thickness `steepest`. `kept` is by day: what does not slough."""

    true_rate: np.ndarray
    steepest: float
    compaction: float
    kept: np.ndarray

    def runs(self, plans=1):
        return OtherRuns(self, plans)


class OtherRuns(Runs):
    def live(self, day):
        stage = self.stage
        pace = 0.4 + 1.2 * np.exp(-((2 * (self.loose / stage.steepest - 1)) ** 2))
        grown = stage.true_rate[day] * pace
        compacted = np.minimum(stage.compaction * self.loose, 1) * grown
        self.loose[:] = stage.kept[day] * self.loose + grown - compacted
        self.hard += compacted
        return super().live(day)


def draw_other_train(seed, cleaning_price, energy_price):
    rng, stages = np.random.default_rng([seed, 1]), []
    for stage in draw_train(seed, cleaning_price, energy_price):
        tails = np.sqrt(1 / rng.chisquare(3, (2, DAYS)))  # Student's t, with the same variance
        changed = {
            "rate": np.zeros(DAYS),  # so that the usual laws add nothing
            "hardening": 0.0,
            "hard_share": 0.0,
            "effects": np.maximum(stage.effects * 0.996 ** np.arange(DAYS + 1), 0.3),
            "errors": stage.errors**tails,
        }
        stages.append(
            OtherStage(
                **vars(stage) | changed,
                true_rate=stage.rate,
                steepest=rng.uniform(0.04, 0.15),
                compaction=rng.uniform(0.1, 1),
                kept=np.where(rng.random(DAYS) < 2 / 365, rng.uniform(0.6, 0.9, DAYS), 1),
            )
        )
    return stages
