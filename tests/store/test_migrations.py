"""A migration that is killed at any point. The oracle is the same one, left undisturbed."""

import json
import shutil
import tarfile
from contextlib import suppress
from itertools import count
from math import inf
from pathlib import Path
from unittest.mock import patch

import pytest

from tests.system.plants import files
from twin.store.layout import FORMAT_VERSION
from twin.store.lock import writer_lock
from twin.store.migrations import MIGRATIONS


class Killed(BaseException):
    pass


def migrate(folder, dying_at=inf):
    """Dies before that rename or deletion, and tidies nothing after. Gives how many there were."""
    changes = count(1)

    def mortal(change):
        def changed(*arguments, **options):
            if next(changes) >= dying_at:
                raise Killed
            return change(*arguments, **options)

        return changed

    with (
        patch.multiple(
            Path, **{n: mortal(getattr(Path, n)) for n in ("replace", "unlink", "rmdir")}
        ),
        patch("shutil.rmtree", mortal(shutil.rmtree)),
        patch("os.fsync"),
        suppress(Killed),
        writer_lock(folder),
    ):
        pass
    return next(changes) - 1


def stored(folder):
    found = files(folder / "store").items()
    return {
        path.relative_to(folder): content for path, content in found if path.suffix != ".partial"
    }


@pytest.fixture
def old(tmp_path):
    with tarfile.open(Path(__file__).with_name("format-1-released.tar.xz")) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)  # from Python 3.11.4
        archive.extractall(tmp_path)
    for derived in ("cache", "runs"):
        shutil.rmtree(tmp_path / "plant/store" / derived)
    return tmp_path / "plant"


def test_every_earlier_format_has_a_migration():
    assert list(MIGRATIONS) == list(range(1, FORMAT_VERSION))


@pytest.mark.slow
def test_a_migration_killed_anywhere_is_completed_by_the_next_writer(old, tmp_path):
    whole = shutil.copytree(old, tmp_path / "whole")
    changes, expected, before = migrate(whole), stored(whole), stored(old)
    months = [path for path in before if path.match("readings/*/*.parquet")]
    assert changes > 50 and months and all(expected[path] == before[path] for path in months)

    for point in range(1, changes + 1):
        folder = shutil.copytree(old, tmp_path / "killed")
        migrate(folder, point)
        version = json.loads((folder / "store/format.json").read_text())["version"]
        assert version > 1 or stored(folder) == before  # the release before must keep out
        migrate(folder)
        assert stored(folder) == expected, point
        shutil.rmtree(folder)
