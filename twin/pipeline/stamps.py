"""What each step's results were made from, so that it can be skipped while none of that changes."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from datetime import date
from hashlib import sha256
from pathlib import Path

from twin.pipeline.job import Job
from twin.pipeline.step import CLOCK, HOURS, OUTSIDE, READINGS, Step
from twin.plant import Plant
from twin.store.files import DamagedFileError, content_digest, read_json, write_json
from twin.store.readings import readings_stamp
from twin.store.results import part_name, result_files, stamp_path


@dataclass(frozen=True)
class Stamp:
    """`inputs` is None for results that must be made again. `last_day` is that of the data of a
    step that is run on demand."""

    inputs: str | None = None
    outputs: str = ""
    rows: int = 0
    last_day: str = str(date.max)


def inputs_of(job: Job, step: Step) -> str | None:
    """A digest of all that the step reads. None if that cannot be known without running it."""
    if {CLOCK, OUTSIDE} & set(step.reads):
        return None
    return digest_of(job, [step], job.until, [_of_input(job, name) for name in step.reads])


def digest_of(job: Job, steps: Sequence[Step], *read: object) -> str:
    """Of what was read, with the settings, and the steps' versions and files."""
    files = sorted(
        {path for step in steps for each in step.files for path in job.folder.glob(each)}
    )
    settings = job.once(Plant, lambda: _of_settings(job.plant))
    return _digest([step.version for step in steps], settings, _by_content(files), read)


def read_stamp(job: Job, step: Step, subject: str) -> Stamp:
    try:
        return Stamp(**read_json(stamp_path(job.store, part_name(step.name, subject)), {}))
    except (DamagedFileError, TypeError):
        return Stamp()


def standing_stamp(job: Job, step: Step, subject: str, inputs: str | None) -> Stamp | None:
    """The stamp of results that were made from these inputs and are still whole, if any."""
    if inputs is None:
        return None
    stamp = read_stamp(job, step, subject)
    return (
        stamp if stamp.inputs == inputs and stamp.outputs == _outputs(job, step, subject) else None
    )


def write_stamp(
    job: Job, step: Step, subject: str, inputs: str | None, rows: int, day: date
) -> None:
    stamp = Stamp(inputs, _outputs(job, step, subject), rows, str(day))
    write_json(stamp_path(job.store, part_name(step.name, subject)), asdict(stamp))


def _of_settings(plant: Plant) -> str:
    """A default that is spelt out can mean something else, so both forms count."""
    return _digest(plant, plant.model_dump(exclude_unset=True, warnings=False))


def _outputs(job: Job, step: Step, subject: str) -> str:
    part = part_name(step.name, subject)
    tables = (*step.writes, "findings")
    cached = _of_input(job, HOURS) if HOURS in tables else ""
    files = (path for table in tables for path in result_files(job.store, table, part))
    return _digest(cached, _by_content(files))


def _of_input(job: Job, name: str) -> str:
    if name == READINGS:
        return _digest([readings_stamp(job.store, s.name) for s in job.plant.reading_sources])
    if name == HOURS:
        return _of_input(job, READINGS) + _by_time(job.store / "cache" / "sources")
    return _by_content(result_files(job.store, name))


def _by_content(paths: Iterable[Path]) -> str:
    """So that a step which runs again to the same results does not wake those after it."""
    return _digest([(path.name, content_digest(path)) for path in paths if path.is_file()])


def _by_time(folder: Path) -> str:
    """For files that are too large to read each day."""
    found = ((path.relative_to(folder), path.stat()) for path in sorted(folder.rglob("*.parquet")))
    return _digest([(str(name), stat.st_size, stat.st_mtime_ns) for name, stat in found])


def _digest(*parts: object) -> str:
    return sha256(repr(parts).encode()).hexdigest()[:32]
