"""The forward model against a plain march, and the What if screen's slider against an empty screen.

Give a refreshed plant's folder to time the slider on it; else the brackish demo is built.
"""

import sys
import time
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from tests.app import browser as web
from tests.benchmarks.bench_app import medians, timed
from tests.physics import plain
from tests.physics.test_train import plain_train
from twin.demo.brackish import build_brackish_demo
from twin.physics.train import operate
from twin.pipeline.refresh import refresh

ROUNDS = 7


def seconds_each(work, cases):
    work()
    start = time.process_time()
    work()
    return (time.process_time() - start) / cases


def solving():
    flows = np.linspace(70, 110, 2000)
    few = flows[::50]
    base = seconds_each(lambda: [plain.solve([12, 6], q, 0.75, 2000) for q in few], len(few))
    many, one = (plain_train([12, 6], q, 0.75, 2000) for q in (flows, 90.0))
    arrays = seconds_each(lambda: operate(*many), len(flows))
    single = seconds_each(lambda: [operate(*one) for _ in range(200)], 200)
    print(f"Baseline: a plain march under SciPy's brentq {1e3 * base:7.3f} ms a train")
    for name, took in (
        ("2,000 duties at once (target: 100 x)", arrays),
        ("One duty a call", single),
    ):
        print(f"{name:44} {1e3 * took:7.3f} ms, {base / took:.0f} x as fast")


def slider(folder):
    def move(page):
        tile = page.locator(".rt-tile .rt-value").first
        before = tile.inner_text()
        page.keyboard.press("PageUp" if float(before.replace(",", "")) <= start else "PageDown")
        web.expect(tile).not_to_have_text(before)
        web.settle(page)

    with TemporaryDirectory() as scratch, web.chromium() as browser:
        empty, page = Path(scratch), web.new_page(browser)
        (empty / "plant.toml").write_text('name = "Empty"')
        if folder is None:
            build_brackish_demo(folder := empty / "demo", date(2025, 12, 31))
            refresh(folder)
        with web.serving(empty) as (url, _):
            web.visit(page, url)
            titles = ["What if", "Today"] * (ROUNDS // 2 + 1)
            base = medians([timed(lambda t=t: web.open_screen(page, t)) for t in titles][1:])
        with web.serving(folder) as (url, _):
            web.visit(page, url, "what_if")
            start = float(page.locator(".rt-tile .rt-value").first.inner_text().replace(",", ""))
            page.get_by_role("slider").first.focus()
            moved = medians([timed(lambda: move(page)) for _ in range(ROUNDS + 1)][1:])
    print(f"Baseline: an empty screen     {base[0]:5.2f} s; CPU {base[1]:.2f} s")
    ratios = f"{moved[0] / base[0]:.1f} x; CPU {moved[1]:.2f} s, {moved[1] / base[1]:.1f} x"
    print(f"A slider (target: under 2 x)  {moved[0]:5.2f} s, {ratios}")


def main(folder=None):
    solving()
    slider(folder)


if __name__ == "__main__":
    main(*sys.argv[1:])
