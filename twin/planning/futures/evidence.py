"""What a plant's record says, and the trains to plan for that follow from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from math import isfinite
from typing import Any, NamedTuple

from twin.membranes.events.condition import Condition
from twin.membranes.fit.fitted import FittedPlant, TrainFit
from twin.membranes.measures import MEASURES
from twin.membranes.normalise.power import extra_power_kw
from twin.membranes.state.history import learn_states
from twin.membranes.state.today import FoulingState, states_today
from twin.planning.ages import ages_on
from twin.planning.schedule import DAYS_PER_YEAR, Task, on_stage
from twin.planning.trains import PlannedStage, PlannedTrain

TYPICAL_BURDEN = 0.1  # power is nearly linear in resistance; its slope is taken over this much


def kwh_per_resistance(usual: Mapping[str, Any], hours_a_day: float) -> dict[str, float]:
    """By measure, a day's energy for one more unit of resistance, at a stage's `usual` duty."""
    slopes = {}
    for name, measure in MEASURES.items():
        level = usual.get(measure.column, 0)
        if level > 0:
            kw = extra_power_kw(measure, usual, measure.value_at(TYPICAL_BURDEN, level))
            slopes[name] = float(hours_a_day * kw / (TYPICAL_BURDEN * level**measure.worse))
    return {name: slope for name, slope in slopes.items() if isfinite(slope) and slope > 0}


class StageDesign(NamedTuple):
    """`limits` are the warning and the critical one, by the measure's name."""

    vessels: int
    sockets: int
    limits: Mapping[str, tuple[float, float]]


@dataclass
class StageEvidence:
    """See `PlannedStage`."""

    twin: TrainFit | None = None
    states: dict[str, FoulingState] = field(default_factory=dict)
    cleaned: dict[str, float] = field(default_factory=dict)
    kwh_per_day: dict[str, float] = field(default_factory=dict)
    npd_before_cleanings_bar: float | None = None


@dataclass(frozen=True, eq=False)
class Evidence:
    """`stages` are by train and stage; the work in `past`, in date order, by train."""

    first_day: date
    last_day: date
    twins: Sequence[FittedPlant]
    stages: Mapping[tuple[str, int], StageEvidence]
    past: Mapping[str, Sequence[Task]] = field(default_factory=dict)

    @property
    def days(self) -> int:
        return (self.last_day - self.first_day).days + 1

    @property
    def in_words(self) -> str:
        if self.days < 365:
            return f"a record of {self.days} days; the seasons not yet seen are assumed"
        return f"a record of {self.days / DAYS_PER_YEAR:.1f} years"

    def train(
        self, name: str, design: Sequence[StageDesign], commissioned: date | None
    ) -> PlannedTrain | None:
        """None if no stage has a measure to project."""
        past = [
            task
            for task in self.past.get(name, ())
            if (task.stage or 1) <= len(design)
            and all(
                len(task.layout) == each.sockets
                for number, each in enumerate(design, 1)
                if task.layout and task.stage in (None, number)
            )
        ]
        stages = [
            self._stage(name, number, each, on_stage(past, number), commissioned)
            for number, each in enumerate(design, 1)
        ]
        if not any(stage.twin or stage.states for stage in stages):
            return None
        return PlannedTrain(name, stages, self.first_day, past, commissioned is None)

    def _stage(
        self,
        train: str,
        number: int,
        design: StageDesign,
        past: Sequence[Task],
        commissioned: date | None,
    ) -> PlannedStage:
        known = self.stages.get((train, number), StageEvidence())
        if known.twin:
            ages = tuple(float(age) + 1 for age in known.twin.ages_days)
        else:
            since = min(commissioned or self.first_day, self.first_day)
            ages = ages_on(self.last_day + timedelta(1), (0.0,) * design.sockets, past, since)
        return PlannedStage(
            train,
            number,
            design.vessels,
            ages,
            design.limits,
            past_cleanings=[task.action for task in past if task.kind.mechanism == "cleans"],
            record_days=self.days,
            **vars(known),
        )


def stages_of(condition: Condition) -> list[PlannedStage]:
    """From a train's readings alone: stages of one element, with no twin and no known energy."""
    record, states = condition.record, states_today(learn_states(condition))
    stages = []
    for number in range(1, len(record.stages) + 1):
        trends = condition.of_stage(number)
        cleaned = {name: each.runs[-1].cleaned * each.season[-1] for name, each in trends.items()}
        limits = {name: (each.warning, each.critical) for name, each in MEASURES.items()}
        work = [each for each in condition.events if each.acts_as_cleaning and each.is_on(number)]
        stages.append(
            PlannedStage(
                record.name,
                number,
                vessels=1,
                ages_days=(0.0,),
                limits=limits | {name: each.limits for name, each in trends.items()},
                states={name: each for (stage, name), each in states.items() if stage == number},
                cleaned={name: level for name, level in cleaned.items() if level > 0},
                past_cleanings=[each.action for each in work],
            )
        )
    return stages
