"""Install ro-twin as a user would, open both demos in a browser, and set a plant up from an export.

`python -m tests.system.install [git] [wheel]` does so from a git URL (so from the last commit) and
from a built wheel, each in a clean environment outside the checkout. It needs the package index
and Chromium, and takes several minutes, which is why it is not among the tests.
"""

import os
import subprocess
import sys
import venv
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

from tests.app.browser import chromium, new_page
from tests.app.test_first_answer import set_up
from tests.pipeline.setup.exports import small_export
from tests.support import ROOT, free_port
from tests.system.plants import small_plant
from tests.system.processes import listening, running, wait_for
from tests.system.scheduler import environment, scheduler


def install(requirement, folder):
    venv.create(folder, with_pip=True)
    pip = [folder / "bin/pip", "install", "--quiet", "--constraint", ROOT / "constraints.txt"]
    subprocess.run([*pip, requirement], check=True, cwd=folder)
    return folder / "bin/rotwin"


@contextmanager
def page_of(command, folder):
    """Run a command that serves the app. Gives a page, the address and the seconds until then."""
    port, log, started = free_port(), folder / "app.log", perf_counter()
    with running([*command, f"--port={port}"], log, cwd=folder) as process:

        def serving():
            assert process.poll() is None, log.read_text()
            return listening(process)

        assert wait_for(serving, "the app") == {("127.0.0.1", port)}
        seconds = perf_counter() - started
        with chromium() as browser:
            yield (page := new_page(browser)), f"http://127.0.0.1:{port}", seconds
            assert page.get_by_test_id("stException").count() == 0


def check_demos(rotwin, folder, way):
    for kind, train in {"seawater": "RO-07", "brackish": "RO-3"}.items():
        with page_of([rotwin, "demo", kind, "--kind", kind], folder) as (page, url, seconds):
            page.goto(url)
            page.get_by_text(train).first.wait_for(state="attached")
        subprocess.run([rotwin, "report", kind], check=True, cwd=folder)
        print(f"{way}: the {kind} demo served after {seconds:.0f} s")


def check_own_export(rotwin, folder, way):
    small_export().to_csv(folder / "export.csv")
    for command in ("init typed --from export.csv --timezone Europe/Madrid", "refresh typed"):
        subprocess.run([rotwin, *command.split()], check=True, cwd=folder)
    (folder / "empty").mkdir()
    started = perf_counter()
    with page_of([rotwin, "app", "empty"], folder) as (page, url, _):
        set_up(page, url)
        page.get_by_text("RO-2").first.wait_for(state="attached")
    print(f"{way}: init ran, and an upload reached Today in {perf_counter() - started:.0f} s")


def check_airflow(rotwin, folder):
    plant = small_plant(folder / "north")
    with scheduler([plant], folder / "airflow", environment(), [rotwin], preload="") as airflow:
        airflow.unpause("north_daily")
        assert Path(airflow.dags()["north_daily"]["fileloc"]).is_relative_to(folder)
        assert airflow.ended("north_daily")["state"] == "success"
        assert listening(airflow.process) == {("127.0.0.1", airflow.port)}


def from_git(root):
    rotwin = install(f"git+{ROOT.as_uri()}", root / "env")
    check_demos(rotwin, root / "env", "From a git URL")
    check_own_export(rotwin, root / "env", "From a git URL")


def from_wheel(root):
    build = [sys.executable, "-m", "build", "--wheel", "--outdir", root, ROOT]
    subprocess.run(build, check=True, stdout=subprocess.DEVNULL)
    (wheel,) = root.glob("*.whl")
    rotwin = install(f"{wheel}[airflow]", root / "env")
    check_demos(rotwin, root / "env", "From a wheel")
    check_own_export(rotwin, root / "env", "From a wheel")
    check_airflow(rotwin, root / "env")
    print("From a wheel: Airflow ran the daily DAG")


WAYS = {"git": from_git, "wheel": from_wheel}

if __name__ == "__main__":
    os.environ.pop("PYTHONPATH", None)
    for way in sys.argv[1:] or WAYS:
        with TemporaryDirectory(prefix="rotwin-install-") as name:
            WAYS[way](Path(name).resolve())
