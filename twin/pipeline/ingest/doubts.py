"""What is doubtful about a source's exports."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from twin.findings.finding import Finding
from twin.pipeline.feeds import local_days
from twin.pipeline.ingest.ledger import Survey
from twin.pipeline.ingest.set_aside import doubtful_shape, standing_note
from twin.pipeline.job import Job
from twin.plant import Plant
from twin.plant.base import name_key
from twin.plant.signals import Signal, signals_in
from twin.plant.sources import FileSource
from twin.plant.units import find_unit
from twin.store.ledger import Ledger, Replaced

# Historians revise a few of their newest values between two exports. More of one tag is news.
_MANY_READINGS, _LARGE_SHARE = 24, 0.1


def doubts(job: Job, source: FileSource, survey: Survey) -> list[Finding]:
    return [
        *_other_units(job, source, survey.ledger),
        *_replaced(job, source, survey.ledger),
        *_misdated(source, survey),
        *doubtful_shape(source.name, survey.notes()),
    ]


def other_units(plant: Plant, stated: Mapping[str, str | None]) -> dict[str, tuple[str, str]]:
    """By tag, the unit that a file states and plant.toml's, where they differ. `stated` is by
    `name_key`."""
    found = {}
    for _, signal in signals_in(plant):
        for tag in signal.tags:
            if isinstance(signal, Signal):
                its = find_unit(signal.quantity, stated.get(name_key(tag)) or "")
                if its and its != find_unit(signal.quantity, signal.unit):
                    found[tag] = its, signal.unit
    return found


def _other_units(job: Job, source: FileSource, ledger: Ledger) -> list[Finding]:
    """Tags that an export labels with another unit than plant.toml does."""
    loads = sorted((ledger.loads[number] for number in ledger.in_order()), key=lambda x: x.file)
    examples = {load.tags: load.file for load in loads if load.digest}
    found = {
        (tag, examples[key]): f"{examples[key]} gives {tag} in {its}, but plant.toml says {ours}."
        for key in examples.keys() & ledger.tag_sets.keys()
        for tag, (its, ours) in other_units(job.plant, ledger.tag_sets[key]).items()
    }
    if not found:
        return []
    others = len({tag for tag, _ in found}) - 1
    message = found[min(found)] + f" The units of {others} more tags differ too." * bool(others)
    advice = "Correct the unit in plant.toml, or export those days again in the unit that it gives."
    return [standing_note(source.name, "unit_mismatch", "warning", message, advice)]


def _replaced(job: Job, source: FileSource, ledger: Ledger) -> list[Finding]:
    """One finding, which is a new one whenever another export replaces many readings."""
    by_load: dict[int, list[Replaced]] = defaultdict(list)
    for month in sorted(ledger.replaced):
        for each in ledger.replaced[month]:
            by_load[each.by].append(each)
    replacing = [n for n in ledger.in_order() if n in by_load and ledger.loads[n].names]
    if not replacing:
        return []
    large = [number for number in replacing if _is_large(ledger, number, by_load[number])]
    number = (large or replacing)[-1]
    load, found = ledger.loads[number], by_load[number]
    most, count = max(found, key=lambda each: each.readings), sum(each.readings for each in found)
    other = ledger.loads.get(most.of)
    whose = other.file if other and other.file else "the store"
    whose = "its own earlier version" if whose == load.file else whose
    span = min(each.first for each in found), max(each.last for each in found)
    days = " to ".join(dict.fromkeys(local_days(job, np.array(span)).strftime("%Y-%m-%d")))
    message = (
        f"{load.file} gave other values for {count:,} reading{'s' * (count > 1)} of {whose} "
        f"({most.tag}, {days}), and counts because it was saved later."
    )
    if more := len(replacing) - 1:
        message += f" {more:,} more export{'s' * (more > 1)} replaced readings too."
    advice = (
        "If it is a correction, acknowledge this. If not, the earlier values come back with "
        f'`rotwin forget` --file "{load.file}". If the files are of different trains, set '
        'train_by = "file" on the source; if of different tags, head each column with its own.'
    )
    note = standing_note(source.name, "rival_files", "info", message, advice, count)
    if large:
        note = replace(note, severity="warning", topic=f"export {load.digest[:8]}")
    return [note]


def _is_large(ledger: Ledger, number: int, found: list[Replaced]) -> bool:
    load, by_tag = ledger.loads[number], Counter[str]()
    for each in found:
        by_tag[each.tag] += each.of_that_tag
    rows_of_a_tag = load.rows / max(len(ledger.tags_of(load)), 1)
    return max(by_tag.values()) >= min(_MANY_READINGS, _LARGE_SHARE * rows_of_a_tag)


def _misdated(source: FileSource, survey: Survey) -> list[Finding]:
    ledger, order = survey.ledger, source.date_order
    loads = (ledger.loads[n] for n in ledger.in_order() if n not in survey.present)
    gone = sorted({x.file for x in loads if x.digest and x.date_order not in (None, order)})
    if not gone or order is None:
        return []
    message = (
        f'Source "{source.name}" holds readings from {len(gone)} removed or overwritten files, '
        f"such as {gone[0]}, that were read with another `date_order` than today's."
    )
    advice = "If their dates are wrong, put the files back, or withdraw them with `rotwin forget`."
    return [standing_note(source.name, "misdated_history", "warning", message, advice)]
