"""How fast the demo's screens draw in Chromium, from the click until every chart is there.

The baseline is the same click on a plant with nothing to show: what Streamlit, the browser and
Playwright cost by themselves. CPU is that of all three, and suffers less from a busy machine.
"""

import sys
import time
from datetime import date
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import psutil

from app.shell import SCREENS
from tests.app import browser as web
from twin.demo import build_demo
from twin.pipeline.refresh import refresh

ROUNDS = 3
LAYOUTS = ("2345678N", "345678NN", "45678NNN", "5678NNNN")


def cpu_seconds():
    return sum(sum(child.cpu_times()[:2]) for child in psutil.Process().children(recursive=True))


def timed(action):
    cpu, wall = cpu_seconds(), time.perf_counter()
    action()
    return time.perf_counter() - wall, cpu_seconds() - cpu


def draw_times(page):
    """Medians for each screen and tab, after a round that warms them."""
    times = {}
    for _ in range(1 + ROUNDS):
        for title in reversed(SCREENS.values()):
            times.setdefault(title, []).append(timed(partial(web.open_screen, page, title)))
            for tab in page.get_by_role("tab").all_inner_texts()[1:]:
                took = timed(partial(web.open_tab, page, tab))
                times.setdefault(f"{title}, {tab}", []).append(took)
    return {name: medians(runs[1:]) for name, runs in times.items()}


def edit_times(page):
    """From typing a layout that was never projected until its figures and charts are drawn."""

    def until_drawn(layout):
        page.locator(".rt-vessel", has_text=layout).wait_for()
        web.settle(page)

    web.open_screen(page, "Planning")
    web.open_tab(page, "Edit a policy")
    web.choose_policy(page, "policy-02")
    times = []
    for layout in LAYOUTS:
        web.edit_layout(page, 0, layout)
        times.append(timed(partial(until_drawn, layout)))
    return medians(times[1:])


def medians(runs):
    return tuple(map(median, zip(*runs, strict=True)))


def main(demo=None):
    with TemporaryDirectory() as scratch, web.chromium() as browser:
        empty, page = Path(scratch), web.new_page(browser)
        (empty / "plant.toml").write_text('name = "Empty"')
        if demo is None:
            build_demo(demo := empty / "demo", date(2025, 12, 31))
            refresh(demo)
        with web.serving(empty) as (url, _):
            web.visit(page, url)
            base_wall, base_cpu = medians(draw_times(page).values())
        with web.serving(demo) as (url, _):
            web.visit(page, url)
            screens, edit = draw_times(page), edit_times(page)

    def show(name, wall, cpu):
        print(f"{name:44}{wall:5.2f} s, {wall / base_wall:4.1f} x baseline; CPU {cpu:.2f} s")

    show("Baseline: an empty screen", base_wall, base_cpu)
    for name, took in screens.items():
        show(f"  {name}", *took)
    show("Median screen (target: about 1 s)", *medians(screens.values()))
    show("Slowest screen", *max(screens.values()))
    show("An edited policy (target: about 2 s)", *edit)


if __name__ == "__main__":
    main(*sys.argv[1:])
