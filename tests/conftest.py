import os
import shutil
from datetime import date
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import settings
from typer.testing import CliRunner

from tests.support import SHARED, copy_plant

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

DEMO_END = date(2025, 12, 31)
SLOW_FIXTURES = {"refreshed", "browser", "draw"}


def _shared():
    return SHARED if (SHARED / "plants").is_dir() else pytest.skip("../shared is absent")


@pytest.fixture(scope="session")
def shared():
    return _shared()


@pytest.fixture
def plant_copy(tmp_path):
    return lambda name: copy_plant(_shared() / "plants" / name, tmp_path / name)


@pytest.fixture(scope="session")
def rotwin():
    from twin.cli.main import rotwin as command

    def run(*arguments):
        return CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)

    return run


@pytest.fixture(scope="session")
def query():
    from twin.store.warehouse import query

    return lambda folder, sql, *params: query(folder, sql, params)


@pytest.fixture(scope="session")
def refreshed(tmp_path_factory, rotwin, pytestconfig):
    """A plant refreshed once for all workers. Copy it before changing it."""
    root = tmp_path_factory.getbasetemp()
    root = (root.parent if "PYTEST_XDIST_WORKER" in os.environ else root) / "refreshed"
    root = pytestconfig.getoption("--keep-plants") or root
    root.mkdir(parents=True, exist_ok=True)

    def folder_of(name):
        folder, done = root / name, root / f"{name}.done"
        with FileLock(root / f"{name}.lock"):
            if not done.exists():
                shutil.rmtree(folder, ignore_errors=True)
                if name == "demo":
                    from twin.demo import build_demo

                    build_demo(folder, DEMO_END)
                elif name == "demo-brackish":
                    from twin.demo.brackish import build_brackish_demo

                    build_brackish_demo(folder, DEMO_END)
                else:
                    copy_plant(_shared() / "plants" / name, folder)
                result = rotwin("refresh", folder)
                assert result.exit_code == 0, result.stderr
                done.touch()
        return folder

    return folder_of


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.parent.name == "system" or SLOW_FIXTURES.intersection(item.fixturenames):
            item.add_marker("slow")


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail the run if a test is skipped")
    parser.addoption(
        "--keep-plants", type=Path, help="keep the refreshed plants in this folder between runs"
    )


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if session.config.getoption("--no-skips") and reporter and reporter.stats.get("skipped"):
        reporter.write_line("\nA test was skipped, and --no-skips forbids that.", red=True)
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
