"""A source's loads: what each export, or a live connection, brought, and which of them wins."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from connectors.exports import SetAside
from twin.plant.base import name_key
from twin.store.files import DamagedFileError, atomic, read_json

LEDGER = "ledger.json"
UNKNOWN = 0  # the load of rows that nothing is known of, and the first of a live source


@dataclass
class Load:
    """One content of a file, under whatever names. With no `names`, a live source's rows."""

    names: list[str] = field(default_factory=list)  # all it has had, from the plant's folder
    file: str = ""  # the last of them
    digest: str = ""  # empty if no file can give these rows again
    saved: int = 0  # its modification time when first seen: the highest wins
    read_with: str = ""  # stands for the reader's revision and its settings, but for the zone
    zone: str = ""  # that it was read in; empty if it should be read again
    forgotten: bool = False
    gone: bool = False  # whether the file has been missed since it was forgotten
    guessed: bool = False  # its rows were told only by their tags and times, as in format 1
    former: list[int] = field(default_factory=list)  # its numbers when read in other zones
    rows: int = 0
    first: int = 0  # the span of its readings, in UTC microseconds
    last: int = -1
    wall_clock: bool = False  # whether their times depend on the zone
    date_order: str | None = None
    zero_is_bad: bool = False
    tags: str = ""  # its key in `Ledger.tag_sets`
    set_aside: list[SetAside] = field(default_factory=list)
    set_aside_count: int = 0
    notes: list[str] = field(default_factory=list)


class Seen(NamedTuple):
    """What was last found under a file's name. The stamp spares hashing it again."""

    load: int
    size: int
    modified: int
    changed: int


class Replaced(NamedTuple):
    """The good readings of one load, in one month, to which a later one gave other values."""

    by: int
    of: int
    readings: int
    tag: str  # the tag with most of them
    of_that_tag: int
    first: int
    last: int


_BLANK = vars(Load())


@dataclass
class Ledger:
    zone: str | None = None  # in which the stored wall-clock times stand
    loads: dict[int, Load] = field(default_factory=dict)
    last_number: int = UNKNOWN
    files: dict[str, Seen] = field(default_factory=dict)
    tag_sets: dict[str, dict[str, str | None]] = field(default_factory=dict)  # tags and units
    month_sizes: dict[str, int] = field(default_factory=dict)
    replaced: dict[str, list[Replaced]] = field(default_factory=dict)  # by month

    @classmethod
    def read(cls, folder: Path) -> "Ledger":
        content = read_json(folder / LEDGER)
        if content is None:
            return cls()
        try:
            ledger = cls(**content)
            ledger.loads = {int(number): Load(**load) for number, load in content["loads"].items()}
            ledger.files = {name: Seen(*seen) for name, seen in content["files"].items()}
            ledger.replaced = {m: [Replaced(*r) for r in rs] for m, rs in ledger.replaced.items()}
            for load in ledger.loads.values():
                load.set_aside = [SetAside(*row) for row in load.set_aside]
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise DamagedFileError(folder / LEDGER, repr(error)) from None
        return ledger

    def text(self) -> str:
        """Not indented, and without defaults, which is quick with years of daily files."""
        loads = {
            number: {key: value for key, value in vars(load).items() if value != _BLANK[key]}
            for number, load in self.loads.items()
        }
        in_use = sorted({load.tags for load in self.loads.values()} & self.tag_sets.keys())
        tag_sets = {key: self.tag_sets[key] for key in in_use}
        return json.dumps(vars(self) | {"loads": loads, "tag_sets": tag_sets})

    def write(self, folder: Path) -> None:
        with atomic(folder / LEDGER) as partial:
            partial.write_text(self.text(), encoding="utf-8")

    def add(self, load: Load) -> int:
        self.last_number += 1
        self.loads[self.last_number] = load
        return self.last_number

    def in_order(self) -> list[int]:
        """The loads that count, each hiding those before it."""
        counting = ((n, load) for n, load in self.loads.items() if not load.forgotten)
        return [n for *_, n in sorted((load.saved, load.names[:1], n) for n, load in counting)]

    def versions(self) -> dict[str, list[int]]:
        """For each name that a file has had, the loads that it held: the one seen last, last."""
        found: dict[str, list[int]] = {}
        for number, load in sorted(self.loads.items(), key=lambda each: (each[1].saved, each[0])):
            for name in load.names:
                found.setdefault(name, []).append(number)
        for name, seen in self.files.items():
            found.get(name, []).sort(key=seen.load.__eq__)
        return found

    def listed(self) -> Iterator[tuple[int, int, Load]]:
        """Each file's load once, with its number and its version under its last name."""
        for name, numbers in self.versions().items():
            for version, number in enumerate(numbers, 1):
                if (load := self.loads[number]).file == name:
                    yield number, version, load

    def after_all(self) -> int:
        """A `saved` with which a load hides all that there are."""
        return max((load.saved for load in self.loads.values()), default=0) + 1

    def tag_set(self, units: Mapping[str, str | None]) -> str:
        """The key of a list of tags. Years of daily files share one, which is kept once."""
        tags = {name_key(tag): units[tag] for tag in sorted(units, key=name_key)}
        key = hashlib.sha256(json.dumps(tags).encode()).hexdigest()[:12]
        self.tag_sets[key] = tags
        return key

    def tags_of(self, load: Load) -> dict[str, Any]:
        return self.tag_sets.get(load.tags, {})
