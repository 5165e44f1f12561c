"""The page for twenty plants, against one plant's Today. The target is twice its processor time.

"First" is with nothing cached, as just after every plant has been refreshed. "Again" is any later
visit. Times are the server's. The plants are copies of the seawater demo.
"""

import json
import logging
import os
import shutil
import sys
import time
from datetime import date
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from unittest.mock import Mock, patch

from streamlit.components.v2.component_manager import BidiComponentManager
from streamlit.testing.v1 import AppTest

from app import access
from tests.app.conftest import _script
from twin.demo import build_demo
from twin.pipeline.refresh import refresh

PLANTS, ROUNDS = 20, 3


def copies(demo, into):
    """Under names that no cache has seen."""
    folders = {f"plant-{number}": into / f"plant-{number}" for number in range(PLANTS)}
    for folder in folders.values():
        shutil.copytree(demo, folder, copy_function=os.link)
    return folders


def cpu_seconds(screen):
    app, started = AppTest.from_function(_script, args=[screen]), time.process_time()
    app.run(timeout=300)
    assert not app.exception and "rt-table" in "".join(e.proto.body for e in app.get("html"))
    return time.process_time() - started


def main(demo=None):
    logging.disable(logging.WARNING)
    rounds = []
    no_search = patch.object(BidiComponentManager, "discover_and_register_components", Mock())
    with TemporaryDirectory(dir=demo and Path(demo).parent) as scratch, no_search:
        if demo is None:
            build_demo(demo := Path(scratch, "demo"), date(2025, 12, 31))
            refresh(demo)
        for number in range(1 + ROUNDS):  # the first imports the screens
            folders = copies(demo, Path(scratch, str(number)))
            os.environ[access.FOLDERS] = json.dumps(folders, default=str)
            rounds.append([cpu_seconds(name) for name in ("today", "plants") * 2])
    today, plants, today_again, plants_again = map(median, zip(*rounds[1:], strict=True))
    for name, one, all_ in (("First", today, plants), ("Again", today_again, plants_again)):
        print(f"{name}: Today {one:.2f} s, {PLANTS} plants {all_:.2f} s: {all_ / one:.1f} x")


if __name__ == "__main__":
    main(*sys.argv[1:])
