"""A train as it is, beside the train as asked."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from twin.operation import limits
from twin.operation.asked import Asked
from twin.operation.figures import RunningPrices, bands, figures
from twin.operation.limits import DesignGuides
from twin.operation.model import TrainModel
from twin.physics.train import Operation, Stop
from twin.stats.arrays import Array


class SideEffect(NamedTuple):
    """What a duty does besides: to scaling, to boron or to cleanings. NaN where it is not known."""

    name: str
    words: str
    unit: str
    now: float
    then: float
    low: float = np.nan
    high: float = np.nan
    stage: int = -1  # a row of `figures`


@dataclass(frozen=True, eq=False)
class TrainAnswer:
    """`now`, `then` and `band` hold `figures`, whose last row is the whole train's."""

    model: TrainModel
    asked: Asked
    run: Operation
    prices: RunningPrices
    warnings: tuple[str, ...] = ()
    effects: tuple[SideEffect, ...] = ()

    @cached_property
    def now(self) -> dict[str, Array]:
        return figures(self.model.now, self.model.record, self.prices)

    @cached_property
    def then(self) -> dict[str, Array]:
        return figures(self.run, self.model.record, self.prices)

    @cached_property
    def band(self) -> dict[str, Array]:
        members = self.model.members(self.asked, self.run)
        return bands(figures(members, self.model.record, self.prices))

    def frame(self) -> pd.DataFrame:
        """A row for each stage, and a last one for the whole train, whose `stage` is null."""
        stages = pd.array([*range(1, len(self.run.elements) + 1), None], "Int64")
        columns = {"train": self.model.name, "stage": stages, "as_of": self.model.day} | self.then
        for name, (low, high) in self.band.items():
            columns |= {f"{name}_now": self.now[name], f"{name}_low": low, f"{name}_high": high}
        for each in self.effects:
            ends = {"": each.then, "_now": each.now, "_low": each.low, "_high": each.high}
            for end, value in ends.items():
                if np.isfinite(value):
                    column = columns.setdefault(each.name + end, np.full(len(stages), np.nan))
                    column[each.stage] = value
        return pd.DataFrame(columns | {"warnings": " ".join(self.warnings)})

    def curve(self, name: str, values: Array) -> pd.DataFrame:
        """The whole train's figures as one field of `Asked` goes through `values`; NaN where it
        cannot run."""
        changed: dict[str, Any] = {name: values}
        run = self.model.run(replace(self.asked, **changed))
        can_run = limits.stops(self.model, run) == Stop.NONE
        found = figures(run, self.model.record, self.prices)
        columns = {column: np.where(can_run, own[-1], np.nan) for column, own in found.items()}
        return pd.DataFrame(columns | {name: values})


def answer(
    model: TrainModel, asked: Asked, prices: RunningPrices, guides: DesignGuides
) -> TrainAnswer:
    """Raises CannotRun, with what stops the duty."""
    asked, run = limits.solved(model, asked)
    warnings = (
        *limits.beyond_the_record(model, run),
        *limits.beyond_the_guides(model, run, guides),
        *_assumed(model, asked),
    )
    return TrainAnswer(model, asked, run, prices, warnings)


def _assumed(model: TrainModel, asked: Asked) -> Iterator[str]:
    if not model.has_temperature and (asked.temperature_c is not None or asked.element):
        yield f"{model.name} has no temperature signal, so today's water is taken to be 25 degC."
    if asked.element:
        yield (
            f"{asked.element.name} is known by its data sheet alone, whose salt is sodium "
            "chloride. Other salts mostly pass less."
        )


def evidence(model: TrainModel) -> str:
    """How the model did on this train's own changes of set-point."""
    scores = model.learnt.scores
    if "feed_pressure_bar" not in scores:
        return (
            f"{model.name}'s record has no change of flow or recovery to score the model on, so "
            "the intervals rest on defaults."
        )
    words = {"feed_pressure_bar": "feed pressure", "permeate_conductivity_us_cm": "conductivity"}
    parts = [
        f"{100 * scores[name].error:.1f} % in {said} "
        f"({100 * scores[name].error_if_held:.1f} % by holding the last reading)"
        for name, said in words.items()
        if name in scores
    ]
    count = scores["feed_pressure_bar"].changes
    return (
        f"On {count} change{'s' * (count > 1)} of set-point in {model.name}'s record, each "
        f"foreseen from the day before, the median error was {' and '.join(parts)}."
    )
