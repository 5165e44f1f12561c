"""A unit of the pipeline, and the order that follows from what each one reads and writes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from graphlib import TopologicalSorter
from importlib.metadata import version
from pkgutil import resolve_name
from typing import Literal

from twin.pipeline.job import WHOLE_PLANT, Job, Result
from twin.plant import Plant
from twin.stats.checkpoints import Checkpoints
from twin.store.results import part_name, read_checkpoints, write_checkpoints

RELEASE = version("ro-twin")

# What a step can read or write besides tables.
READINGS = "readings"  # the raw record
HOURS = "hours"  # its hourly cache
OUTSIDE = "outside"  # the plant's own files and servers
CLOCK = "clock"

Over = Literal["source", "train", "plant"]


@dataclass(frozen=True)
class Step:
    """Idempotent work, done once for each source, for each train, or for the plant.

    `function` takes a job and a subject. Given as "module:name", it is imported only when it runs,
    which keeps the command line and Airflow's parser quick.

    `reads` and `writes` name tables, or the things above; every step may write findings. `files`
    are patterns, in the plant's folder, of what else it reads. A step is skipped while all of that,
    the settings and its `revision` are unchanged, so raise `revision` whenever the same inputs
    would give other results. If a `gate` finds the settings wrong, the run stops unpublished.
    """

    name: str
    function: str | Callable[[Job, str], Result]
    over: Over = "plant"
    reads: tuple[str, ...] = (OUTSIDE,)
    writes: tuple[str, ...] = ()
    files: tuple[str, ...] = ()
    revision: int = 1
    gate: bool = False

    def run(self, job: Job, subject: str) -> Result:
        function = resolve_name(self.function) if isinstance(self.function, str) else self.function
        readable = None if OUTSIDE in self.reads else self.reads
        kept = self.checkpoints(job, subject)
        result = function(replace(job, readable=readable, checkpoints=kept), subject)
        if kept.used.keys() != kept.known.keys():
            write_checkpoints(job.store, part_name(self.name, subject), self.version, kept.used)
        if self.writes and (undeclared := result.tables.keys() - set(self.writes)):
            raise LookupError(f"the step {self.name} does not declare that it writes {undeclared}")
        return result

    @property
    def version(self) -> str:
        return f"{RELEASE}/{self.revision}"

    def checkpoints(self, job: Job, subject: str) -> Checkpoints:
        return Checkpoints(read_checkpoints(job.store, part_name(self.name, subject), self.version))

    def subjects(self, plant: Plant) -> list[str]:
        return subjects_of(plant, self.over)


def subjects_of(plant: Plant, over: Over) -> list[str]:
    if over == "source":
        return [source.name for source in plant.sources]
    return [train.name for train in plant.trains] if over == "train" else [WHOLE_PLANT]


def upstream(step: Step, steps: Sequence[Step]) -> list[Step]:
    """The other steps that write what this one reads."""
    return [each for each in steps if each != step and set(each.writes) & set(step.reads)]


def in_order(steps: Sequence[Step]) -> tuple[Step, ...]:
    """Each step after those upstream of it. Raises graphlib.CycleError if that cannot be."""
    return tuple(TopologicalSorter({step: upstream(step, steps) for step in steps}).static_order())
