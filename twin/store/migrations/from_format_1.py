"""Format 1 to 2: give each reading and record the load that it came from.

Format 1 listed the files that it had read, with their tags and spans, but not whose each reading
was. A reading is put down to the last saved file that could have held it. That guess is made
exact when the file is next read; the months themselves are not rewritten.
"""

import json
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from connectors.exports import SetAside
from twin.plant.base import name_key
from twin.store.files import DamagedFileError, read_json, read_parquet
from twin.store.layers import Layer, Loads, Origins, micros_of
from twin.store.ledger import UNKNOWN, Ledger, Load, Seen
from twin.store.months import months_in, series_in, span_of, write_origins
from twin.store.names import Names
from twin.store.records import RecordArchive
from twin.store.results import read_results
from twin.store.transaction import delete_with, finish_transaction, transaction

_OLD_LEDGER = "files.json"
_KEPT = ("digest", "saved", "first", "last", "wall_clock", "date_order", "zero_is_bad", "tags")
_QUERY = "the query"


def migrate(store: Path) -> None:
    for workshop in sorted(store.glob("rework/*")):  # a change of settings that was cut short
        folder = store / "readings" / workshop.name
        if (workshop / "replaced").exists() and not folder.exists():
            (workshop / "fresh").rename(folder)
    shutil.rmtree(store / "rework", ignore_errors=True)
    for folder in sorted(store.glob("readings/*/")):
        finish_transaction(folder)
        if (ledger := ledger_of_readings(folder)) is not None:
            with transaction(folder) as staging:
                for month, path in months_in(folder).items():
                    _note_origins(staging, month, path, ledger)
                ledger.write(staging)
                delete_with(staging, _OLD_LEDGER)
    for path in sorted(store.glob("records/*.parquet")):
        finish_transaction(path.with_suffix(""))
        archive_of_records(path.with_suffix("")).commit()
        path.unlink()
    with suppress(DamagedFileError):  # results are derived, and must not bar the way
        Names(dict.fromkeys(read_results(store, "sources")["source"].to_pylist())).write(store)


def ledger_of_readings(folder: Path) -> Ledger | None:
    content = read_json(folder / _OLD_LEDGER)
    if content is None:
        return None
    ledger = _ledger(content)
    for load in ledger.loads.values():
        load.guessed = True
    return ledger


def archive_of_records(folder: Path) -> RecordArchive:
    """The archive that `folder` is to hold, with nothing committed."""
    archive, path = RecordArchive(folder), folder.with_name(f"{folder.name}.parquet")
    if archive.ledger.loads or not path.exists():
        return archive
    table = read_parquet(path)
    content, rows = json.loads(table.schema.metadata[b"ledger"]), table.to_pandas()
    ledger = archive.ledger = _ledger(content)
    by_load: dict[int, list[int]] = {}
    for (origin, saved), of_load in rows.groupby(["origin", "saved"]) if len(rows) else ():
        if content["files"].get(origin, {}).get("saved") == saved:
            number = ledger.files[origin].load
        else:  # a file's earlier content, or a query's result
            names = [] if origin == _QUERY else [origin]
            number = ledger.add(Load(names, origin, saved=int(saved)))
        by_load.setdefault(number, []).extend(of_load.index)
    for number, index in by_load.items():
        archive.add(rows.loc[index].drop(columns=["origin", "saved"]), number)
        ledger.loads[number].rows = len(index)
    return archive


def _ledger(content: dict[str, Any]) -> Ledger:
    ledger = Ledger(
        zone=content["options"]["timezone"],
        tag_sets=content.get("tag_sets", {}),
        month_sizes=content.get("month_sizes", {}),
    )
    numbers: dict[str, int] = {}
    for name, entry in sorted(content["files"].items(), key=lambda f: (f[1]["saved"], f[0])):
        if entry["digest"] not in numbers:  # else the same file, moved or copied
            load = Load(**{key: entry[key] for key in _KEPT if key in entry})
            load.set_aside = [SetAside(*row) for row in entry["set_aside"]]
            load.set_aside_count = entry["set_aside_count"]
            numbers[entry["digest"]] = ledger.add(load)
        number = numbers[entry["digest"]]
        ledger.loads[number].names.append(name)
        ledger.loads[number].file = name
        ledger.files[name] = Seen(number, *map(int, entry["stamp"].split()))
    return ledger


def _note_origins(staging: Path, month: str, path: Path, ledger: Ledger) -> None:
    start, end = span_of(month)
    loads = [(n, ledger.loads[n]) for n in ledger.in_order()]
    loads = [(n, load) for n, load in loads if load.first < end and start <= load.last]
    origins, layers = Origins({}), {}
    for tag, rows in series_in(path):
        times, codes = micros_of(rows), origins.layer(rows, Loads({UNKNOWN})).codes
        for number, load in loads:
            if name_key(tag) in ledger.tags_of(load):
                first, last = np.searchsorted(times, [load.first, load.last + 1])
                codes[first:last] = origins.code(Loads({number}))
        for code, count in enumerate(np.bincount(codes).tolist()):
            (number,) = origins.sets[code]
            if count and number == UNKNOWN:
                _stretch(ledger, int(times[0]), int(times[-1]))
            elif count:
                ledger.loads[number].rows += count
        layers[tag] = Layer(rows, codes)
    write_origins(staging, month, layers, origins)


def _stretch(ledger: Ledger, first: int, last: int) -> None:
    """Readings that no listed file can have held are from files that were since overwritten."""
    wall_clock = any(load.wall_clock for load in ledger.loads.values())
    load = ledger.loads.setdefault(UNKNOWN, Load(first=first, last=last, wall_clock=wall_clock))
    load.first, load.last = min(load.first, first), max(load.last, last)
