"""A unit of the pipeline, and the order that follows from what each one reads and writes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from graphlib import TopologicalSorter
from pkgutil import resolve_name
from typing import Literal

from twin.pipeline.job import WHOLE_PLANT, Job, Result
from twin.plant import Plant


@dataclass(frozen=True)
class Step:
    """Idempotent work, done once for each source, for each train, or for the plant.

    `function` takes a job and a subject. Given as "module:name", it is imported only when it runs,
    which keeps the command line and Airflow's parser quick.

    `reads` and `writes` name tables, or "readings" (the raw record) and "hours" (its hourly
    cache); every step may write findings. `files` are patterns, in the plant's folder, of what
    else it reads. Raise `revision` whenever the same inputs would give other results.
    """

    name: str
    function: str | Callable[[Job, str], Result]
    over: Literal["source", "train", "plant"] = "plant"
    reads: tuple[str, ...] = ()
    writes: tuple[str, ...] = ()
    files: tuple[str, ...] = ()
    revision: int = 1

    def run(self, job: Job, subject: str) -> Result:
        function = resolve_name(self.function) if isinstance(self.function, str) else self.function
        return function(job, subject)

    def subjects(self, plant: Plant) -> list[str]:
        if self.over == "source":
            return [source.name for source in plant.sources]
        if self.over == "train":
            return [train.name for train in plant.trains]
        return [WHOLE_PLANT]


def upstream(step: Step, steps: Sequence[Step]) -> list[Step]:
    """The other steps that write what this one reads."""
    return [each for each in steps if each != step and set(each.writes) & set(step.reads)]


def in_order(steps: Sequence[Step]) -> tuple[Step, ...]:
    """Each step after those upstream of it. Raises graphlib.CycleError if that cannot be."""
    return tuple(TopologicalSorter({step: upstream(step, steps) for step in steps}).static_order())
