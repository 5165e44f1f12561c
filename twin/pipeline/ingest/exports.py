"""Bring a source's export files into the store, and say what is doubtful about them."""

from itertools import pairwise
from pathlib import Path

from twin.findings.finding import Finding
from twin.pipeline.ingest.ledger import Ledger, find_files, options_of, shortened
from twin.pipeline.ingest.loading import LEDGER, Load
from twin.pipeline.ingest.rework import finish_swap, rework
from twin.pipeline.ingest.set_aside import report, standing_note
from twin.pipeline.job import Job, Result
from twin.plant.base import name_key
from twin.plant.signals import Signal, signals_in
from twin.plant.sources import FileSource
from twin.plant.units import find_unit
from twin.stats.resampling import HOUR
from twin.store.files import read_json, safe_name
from twin.store.readings import source_folder


def ingest_exports(job: Job, source: FileSource) -> Result:
    folder, options = source_folder(job.store, source.name), options_of(job, source)
    workshop = job.store / "rework" / safe_name(source.name)
    finish_swap(folder, workshop)
    ledger = Ledger.load(read_json(folder / LEDGER), options)
    paths = find_files(job, source, source.path, ledger)
    if ledger.options == options:
        load = Load(folder, ledger, paths)
    else:
        load = rework(folder, workshop, ledger, options, paths)
    result = report(source.name, *load.ledger.set_aside(paths))
    result.findings += doubts(job, source, load.ledger, paths)
    result.errors, result.rows = shortened(list(load.errors.values())), load.rows
    return result


def doubts(job: Job, source: FileSource, ledger: Ledger, paths: dict[str, Path]) -> list[Finding]:
    return [
        *_other_units(job, source, ledger),
        *_rivals(source, ledger, paths),
        *_misdated(source, ledger, paths),
    ]


def _other_units(job: Job, source: FileSource, ledger: Ledger) -> list[Finding]:
    """Tags that an export labels with another unit than plant.toml does."""
    examples = {entry.tags: name for name, entry in sorted(ledger.files.items())}
    tags = [(s, tag) for _, s in signals_in(job.plant) if isinstance(s, Signal) for tag in s.tags]
    found = {}
    for key in examples.keys() & ledger.tag_sets.keys():
        for signal, tag in tags:
            stated = find_unit(signal.quantity, ledger.tag_sets[key].get(name_key(tag)) or "")
            if stated not in (None, find_unit(signal.quantity, signal.unit)):
                found[tag, examples[key]] = (
                    f"{examples[key]} gives {tag} in {stated}, but plant.toml says {signal.unit}."
                )
    if not found:
        return []
    others = len({tag for tag, _ in found}) - 1
    message = found[min(found)] + f" The units of {others} more tags differ too." * bool(others)
    advice = "Correct the unit in plant.toml, or export those days again in the unit that it gives."
    return [standing_note(source.name, "unit_mismatch", "warning", message, advice)]


def _rivals(source: FileSource, ledger: Ledger, paths: dict[str, Path]) -> list[Finding]:
    """Files with the same tags over the same span: a corrected export, or else two trains'."""
    entries = ((name, ledger.files[name]) for name in paths if name in ledger.files)
    in_order = sorted(entries, key=lambda each: (each[1].tags, each[1].first, each[0]))
    for (name, one), (other_name, other) in pairwise(in_order):
        span = one.last - one.first
        nameless = "value" in ledger.tag_sets.get(one.tags, ())
        slack = span / 2 if nameless else min(HOUR, span / 10)
        alike = max(other.first - one.first, abs(other.last - one.last)) <= slack
        if one.tags == other.tags and one.digest != other.digest and alike:
            message = (
                f"{name} and {other_name} hold the same tags over the same time, so the one that "
                "was saved later overwrites the other."
            )
            advice = (
                "If it is a correction, remove the older file. If they are of different trains "
                "or tags, head each column with a name of its own."
            )
            return [standing_note(source.name, "rival_files", "warning", message, advice)]
    return []


def _misdated(source: FileSource, ledger: Ledger, paths: dict[str, Path]) -> list[Finding]:
    order = source.date_order
    misdated = (name for name, e in ledger.files.items() if e.date_order not in (None, order))
    gone = [name for name in misdated if name not in paths]
    if not gone or order is None or ledger.options.date_order != order:
        return []
    message = (
        f'Source "{source.name}" holds readings from {len(gone)} removed files, such as '
        f"{gone[0]}, that were read with another `date_order` than today's."
    )
    advice = "If their dates are wrong, put the files back, then set the old order and the new."
    return [standing_note(source.name, "misdated_history", "warning", message, advice)]
