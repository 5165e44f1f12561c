"""From the files, folders and patterns that a person names, to sources that read just those."""

import glob
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

from connectors import work_orders
from connectors.errors import SourceError
from connectors.exports import Options, read_records
from twin.errors import SettingsError
from twin.pipeline.ingest.ledger import is_litter
from twin.plant.settings import SETTINGS_FILE


def files_named(paths: Iterable[Path], option: str) -> list[Path]:
    found = []
    for path in paths:
        if not (own := [path] if path.is_file() else _matching(path)):
            raise SettingsError(
                f"{option}: there is no file {'in ' * path.is_dir()}{path}. "
                "Give the path of an export, or of a folder of them."
            )
        found += [each.absolute() for each in own]
    return list(dict.fromkeys(found))


def _matching(pattern: Path) -> list[Path]:
    paths = pattern.iterdir() if pattern.is_dir() else map(Path, glob.glob(str(pattern)))  # noqa: PTH207
    wanted = (path for path in paths if not is_litter(path.name) and path.name != SETTINGS_FILE)
    return sorted(path for path in wanted if path.is_file())


def patterns_for(paths: Sequence[Path], folder: Path, open_ended: bool) -> list[str]:
    """Paths for plant.toml. If `open_ended`, they take in later files of the same folder too."""
    by_folder = defaultdict(list)
    for path in paths:
        by_folder[path.parent].append(path)
    patterns = []
    for parent, own in by_folder.items():
        wide = [f"*{own[0].suffix}", "*"] if open_ended else []
        exact = (
            each for each in wide if _matching(Path(glob.escape(str(parent)), each)) == sorted(own)
        )
        names = [*exact][:1] or [glob.escape(path.name) for path in own]
        parent, home = parent.resolve(), folder.resolve()
        place = parent.relative_to(home) if parent.is_relative_to(home) else parent
        patterns += [(Path(glob.escape(str(place))) / name).as_posix() for name in names]
    return patterns


def assets_in(path: Path, name: str, options: Options) -> list[str]:
    """What a work order list calls the plant's equipment."""
    records = read_records(path, work_orders.SPELLINGS, work_orders.REQUIRED, options, name)
    return sorted({*records.text("asset"), *records.text("location")} - {""})


def is_work_order_list(path: Path) -> bool:
    """A log sheet may have dates, trains and remarks too, but it has no order numbers."""
    if path.stat().st_size > 20 * 2**20:
        return False
    try:
        records = read_records(path, work_orders.SPELLINGS, work_orders.REQUIRED, Options())
    except SourceError:
        return False
    return "work_order" in records and "description" in records
