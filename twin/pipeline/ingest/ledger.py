"""Find a source's files, and tell which of them its ledger has yet to read."""

import glob
import hashlib
import json
import os
import posixpath
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from fnmatch import fnmatch
from pathlib import Path

from connectors.errors import SourceError
from connectors.exports import REVISION, Options, SetAside, limits
from connectors.exports.cells import EmptyFile
from connectors.exports.sheet_reader import Tally
from connectors.exports.sheets import explained, is_litter
from twin.pipeline.job import Job
from twin.plant.settings import SETTINGS_FILE
from twin.plant.sources import BaseSource
from twin.store.layout import STORE, WAREHOUSE, uploads_of
from twin.store.ledger import Ledger, Load, Seen

MOST_ERRORS = 10
Stamp = tuple[int, int, int]  # a file's size, and when its content and its entry last changed
_FROM_TALLY = {"rows", "first", "last", "wall_clock", "date_order", "zero_is_bad", "notes"}
_FROM_TALLY |= {"set_aside", "set_aside_count"}


@dataclass
class Due:
    """A content to read: a new one, or that of the load `old` once more."""

    load: Load
    old: int | None = None
    stamps: dict[str, Stamp] = field(default_factory=dict)  # of the files that hold it

    @property
    def name(self) -> str:
        return self.load.file


class Survey:
    """The files as they are now, held against the ledger, which learns of those that have moved.

    A load is known by its content, so it keeps its place among the others whatever becomes of the
    file's name or time.
    """

    def __init__(
        self, ledger: Ledger, paths: dict[str, Path], options: Options, revision: object = REVISION
    ) -> None:
        self.ledger, self.paths, self.options = ledger, paths, options
        self.errors: list[str] = []
        settings = {k: v for k, v in asdict(options).items() if v and k != "timezone"}
        recipe = json.dumps([revision, settings], sort_keys=True).encode()
        self._read_with = hashlib.sha256(recipe).hexdigest()[:8]
        found = self._contents()
        known = {load.digest: n for n, load in ledger.loads.items() if load.digest}
        self.present = {known[digest] for digest in found if digest in known}
        before = {name: ledger.loads.get(seen.load) for name, seen in ledger.files.items()}
        due = []
        for digest, stamps in found.items():
            # Whatever its clock says, a file's content is later than what it has overwritten.
            overwritten = {
                name: load.saved + 1
                for name in stamps
                if (load := before.get(name)) and load.digest not in found
            }
            if digest not in known:
                first = min(stamps, key=lambda name: (stamps[name][1], name))
                saved = max([stamps[first][1], *overwritten.values()])
                names = sorted(stamps, key=lambda name: name != first)
                due.append(Due(Load(names, first, digest, saved), None, stamps))
            elif again := self._recognise(known[digest], stamps, overwritten):
                due.append(again)
        for number, load in ledger.loads.items():
            load.gone |= load.forgotten and number not in self.present
        self.due = sorted(due, key=lambda each: (each.load.saved, each.name))

    def record(self, due: Due, tally: Tally) -> int:
        """Note a content as read, under the ledger's next number, which is returned."""
        ledger, found = self.ledger, {key: getattr(tally, key) for key in _FROM_TALLY}
        load = replace(due.load, read_with=self._read_with, zone=self.options.timezone, **found)
        load.tags = ledger.tag_set(tally.units) if tally.units else ""
        load.guessed, load.former = False, []
        if load.first > load.last:
            load.first, load.last = 0, -1
        if due.old is not None and due.load.read_with == self._read_with:
            load.former = [*due.load.former, due.old]
        number = ledger.add(load)
        for name in load.names:
            if name in due.stamps:
                ledger.files[name] = Seen(number, *due.stamps[name])
            elif name in ledger.files and ledger.files[name].load == due.old:
                ledger.files[name] = ledger.files[name]._replace(load=number)
        self.present.discard(due.old)
        self.present.add(number)
        return number

    def misread_alike(self, due: Due) -> set[int]:
        """The loads whose files are gone, and were read as this one no longer is."""
        if due.load.read_with == self._read_with:
            return set()
        alike = (n for n, load in self.ledger.loads.items() if load.read_with == due.load.read_with)
        return {number for number in alike if number not in self.present and number != due.old}

    def counting(self) -> list[Load]:
        """The loads that count and whose files are still there to be mended."""
        loads = (self.ledger.loads[number] for number in self.present)
        return sorted((load for load in loads if not load.forgotten), key=lambda load: load.file)

    def set_aside(self) -> tuple[list[SetAside], int]:
        rows = [row for load in self.counting() for row in load.set_aside]
        return rows, sum(load.set_aside_count for load in self.counting())

    def notes(self) -> list[str]:
        return [note for load in self.counting() for note in load.notes]

    def date_order(self, own_order: Callable[[str], str | None]) -> str | None:
        """The order of day and month, if some files prove one and none the other."""
        again = {due.old for due in self.due}
        loads = self.ledger.loads.items()
        orders = {load.date_order for n, load in loads if n not in again and not load.forgotten}
        for due in self.due:
            with suppress(SourceError):  # reported when the file is read
                orders.add(own_order(due.name))
        orders.discard(None)
        orders = orders or {due.load.date_order for due in self.due if due.load.date_order}
        return orders.pop() if len(orders) == 1 else None

    def _contents(self) -> dict[str, dict[str, Stamp]]:
        """By digest, the files that hold each content."""
        found: dict[str, dict[str, Stamp]] = {}
        for name, path in self.paths.items():
            try:
                with explained(name):
                    digest, stamp = _content_of(name, path, self.ledger)
            except SourceError as error:
                self.errors.append(str(error))
            else:
                found.setdefault(digest, {})[name] = stamp
        return found

    def _recognise(
        self, number: int, stamps: dict[str, Stamp], overwritten: dict[str, int]
    ) -> Due | None:
        ledger, load = self.ledger, self.ledger.loads[number]
        modified = {stamp[1] for stamp in stamps.values()}
        if load.gone:
            seen = (ledger.files[name] for name in load.names if name in ledger.files)
            if modified.isdisjoint([load.saved, *(s.modified for s in seen if s.load == number)]):
                load.forgotten, load.saved = False, max(load.saved, *modified)  # saved anew
            load.gone = False
        if put_back := [saved for name, saved in overwritten.items() if name in load.names]:
            load.saved = max(load.saved, *put_back)
        load.names = [*load.names, *(name for name in stamps if name not in load.names)]
        ledger.files |= {name: Seen(number, *stamp) for name, stamp in stamps.items()}
        if load.file not in stamps:
            load.file = min(stamps)
            if load.set_aside or load.notes or not load.tags:  # they name the file, as records do
                load.zone = ""
        stale = (load.read_with, load.zone) != (self._read_with, self.options.timezone)
        return Due(load, number, stamps) if stale and not load.forgotten else None


def options_of(job: Job, source: BaseSource) -> Options:
    settings = source.model_dump(include=set(Options.__dataclass_fields__))
    return replace(Options(**settings), timezone=source.timezone or job.plant.timezone)


def find_files(job: Job, source: BaseSource, pattern: str, ledger: Ledger) -> dict[str, Path]:
    """The files that a source's `path` names, and those uploaded to it.

    A pattern may run dry once it has matched.
    """
    pattern, uploads = pattern.replace("\\", "/"), uploads_of(source.name)
    uploaded = {f"{uploads}/{path.name}": path for path in sorted((job.folder / uploads).glob("*"))}
    uploaded = {name: path for name, path in uploaded.items() if not is_litter(name)}
    literal = job.folder / pattern
    if literal.is_file():
        return {posixpath.normpath(pattern): literal} | uploaded
    if literal.is_dir():
        pattern = f"{glob.escape(pattern)}/*"
    names = glob.glob(_any_case(pattern), root_dir=job.folder, recursive=True)  # noqa: PTH207
    own = (STORE, WAREHOUSE, SETTINGS_FILE)
    names = sorted(posixpath.normpath(name.replace(os.sep, "/")) for name in names)
    wanted = (name for name in names if not is_litter(name) and name.partition("/")[0] not in own)
    others = tuple(f"{uploads_of(each.name)}/" for each in job.plant.sources)
    wanted = (name for name in wanted if not name.startswith(others))
    found = {name: path for name in wanted if (path := job.folder / name).is_file()} | uploaded
    is_pattern = any(mark in pattern for mark in "*?[")
    if not found and not (is_pattern and has_matched(pattern, ledger)):
        problem = "no file matches" if is_pattern else "there is no file"
        raise SourceError(
            f'{SETTINGS_FILE}, source "{source.name}": {problem} {job.folder / pattern}. '
            "Put the export there, or correct `path`, which starts from the plant's folder."
        )
    return found


def has_matched(pattern: str, ledger: Ledger) -> bool:
    """Whether a source's `path` names a file that the ledger has read."""
    pattern = posixpath.normpath(pattern.replace("\\", "/")).lower()
    patterns = pattern.replace("**/", "*"), glob.escape(pattern), f"{glob.escape(pattern)}/*"
    return any(fnmatch(name.lower(), each) for name in ledger.files for each in patterns)


def empty_file(name: str, error: SourceError, paths: dict[str, Path]) -> Tally | None:
    """An export may be empty on a quiet day. Among other files, that is no reason to fail."""
    if isinstance(error, EmptyFile) and len(paths) > 1:
        return Tally(set_aside=[SetAside(name, 1, "the file is empty", "")], set_aside_count=1)
    return None


def shortened(errors: list[str]) -> list[str]:
    more = len(errors) - MOST_ERRORS
    return errors if more <= 1 else [*errors[:MOST_ERRORS], f"There are {more} more like these."]


def _any_case(pattern: str) -> str:
    """*.csv also finds EXPORT.CSV, as it does on Windows."""
    stem, star, suffix = pattern.rpartition("*.")
    if not star or not suffix.replace(".", "").isalnum():
        return pattern
    return stem + star + "".join(f"[{c.lower()}{c.upper()}]" if c.isalpha() else c for c in suffix)


def _content_of(name: str, path: Path, ledger: Ledger) -> tuple[str, Stamp]:
    status, seen = path.stat(), ledger.files.get(name)
    stamp = status.st_size, status.st_mtime_ns, status.st_ctime_ns
    if seen and seen[1:] == stamp and (load := ledger.loads.get(seen.load)) and load.digest:
        return load.digest, stamp
    limits.check(name, "bytes in a file", status.st_size, limits.FILE_BYTES)
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest(), stamp
