"""What planning knows of each train and its stages."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

from twin.membranes.fit.fitted import TrainFit
from twin.membranes.measures import MEASURES, NPD
from twin.membranes.state.today import FoulingState
from twin.planning.ages import Ages
from twin.planning.schedule import Task

GRADES = ("warning", "critical")


@dataclass(frozen=True, eq=False)
class PlannedStage:
    """A stage on the horizon's first day. Its mappings are by the measure's name.

    NPD follows the `twin` of its vessels, if it has one; any other measure with an entry in
    `states` is lumped. `limits` are one for each of GRADES, as set. `cleaned` is the level after
    the last cleaning that worked. `kwh_per_day` is what one more unit of resistance takes: a bar of
    NPD, or the reciprocal of permeability. `npd_before_cleanings_bar` is the mean on record.
    """

    train: str
    number: int
    vessels: int
    ages_days: Ages
    limits: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    twin: TrainFit | None = None
    states: Mapping[str, FoulingState] = field(default_factory=dict)
    cleaned: Mapping[str, float] = field(default_factory=dict)
    kwh_per_day: Mapping[str, float] = field(default_factory=dict)
    past_cleanings: Sequence[str] = ()
    npd_before_cleanings_bar: float | None = None
    record_days: int = 0

    @cached_property
    def sockets(self) -> int:
        return len(self.ages_days)

    @cached_property
    def elements(self) -> int:
        return self.vessels * self.sockets

    @cached_property
    def limit_used(self) -> float:
        """How near the stage is to a critical limit today: 1 is at it."""
        used = [self.twin.npd_bar / self.limits[NPD.name][1] if self.twin else 0]
        for name in self.states.keys() & self.cleaned.keys():
            measure, fit = MEASURES[name], self.states[name]
            if measure.relative:
                today = measure.change(
                    measure.value_at(fit.burden, fit.baseline), self.cleaned[name]
                )
                used.append(float(today) / self.limits[name][1])
        return max(self.worn_out, *used)

    @cached_property
    def worn_out(self) -> float:
        """How near to a critical limit the lasting fouling alone has come: 1 is at it."""
        return max(
            (
                float(measure.change(measure.value_at(fit.lasting_burden, 1), 1))
                / self.limits[name][1]
                for name, fit in self.states.items()
                if (measure := MEASURES[name]).relative
            ),
            default=0.0,
        )


@dataclass(frozen=True, eq=False)
class PlannedTrain:
    """`past` is the work on its record, which begins on `recorded_from`."""

    name: str
    stages: Sequence[PlannedStage]
    recorded_from: date
    past: Sequence[Task] = ()
    ages_are_lower_bounds: bool = False

    @cached_property
    def elements(self) -> int:
        return sum(stage.elements for stage in self.stages)

    def stages_of(self, task: Task) -> Sequence[PlannedStage]:
        return self.stages if task.stage is None else self.stages[task.stage - 1 : task.stage]

    def as_published(self) -> "PlannedTrain":
        """As van Rooij (2022) models it: NPD alone, and cleanings that leave no residue."""
        return replace(self, stages=[replace(stage, states={}) for stage in self.stages])
