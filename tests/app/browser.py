"""The real app in a process of its own, and Chromium to drive it."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from urllib.parse import urlencode
from urllib.request import ProxyHandler, build_opener

from playwright.sync_api import TimeoutError as BrowserTimeout
from playwright.sync_api import expect, sync_playwright

from tests.support import free_port, need

PATIENCE_SECONDS = 120
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
TABS = {
    "today": [None],
    "train": [
        "Condition", "Energy", "Cleanings", "Past forecasts", "NPD and forecast", "Vessel", "Model",
        "Feed water",
    ],
    "quality": ["Permeate", "Watches", "Vessels"],
    "daily_round": ["Add an export", "Log work", "Detected cleanings", "Exclude a period"],
    "what_if": ["Run it otherwise", "Take it out", "Most water", "New elements"],
    "chemistry": ["Set-points", "Scaling", "What drives fouling", "Lab results"],
    "planning": [
        "Plan in force", "Choose a plan", "Edit a policy", "Compare policies", "Optimiser",
    ],
    "month": ["Monthly report", "Budget", "Recipes"],
    "reliability": [
        "Overview", "Curves", "What if", "Rate sweeps", "Decision grid", "Year by year",
    ],
    "pumps": ["On the curve", "Deviations", "Vibration"],
    "demand": ["Next two weeks", "Windows for maintenance", "History"],
    "findings": ["Findings", "Coverage", "Sources and runs"],
    "query": [None],
    "setup": [
        "Questions", "Signals", "Plant", "Sources", "Missing and left over", "Add files",
        "Earlier versions",
    ],
}  # fmt: skip
EVERY_TAB = [(screen, tab) for screen, tabs in TABS.items() for tab in tabs]


def is_healthy(url):
    try:
        return (
            build_opener(ProxyHandler({})).open(f"{url}/_stcore/health", timeout=20).status == 200
        )
    except OSError:
        return False


@contextmanager
def serving(folder, *flags, port=None, env=None):
    """Give the app's address and its process."""
    port = port or free_port()
    url = f"http://127.0.0.1:{port}"
    command = [sys.executable, "-m", "twin", "app", str(folder), "--port", str(port), *flags]
    with subprocess.Popen(command, env=os.environ | (env or {})) as process:
        try:
            deadline = time.monotonic() + PATIENCE_SECONDS
            while not is_healthy(url):
                assert process.poll() is None and time.monotonic() < deadline, "it did not start"
                time.sleep(0.2)
            yield url, process
        finally:
            process.terminate()
            try:
                process.wait(30)
            finally:
                process.kill()


@contextmanager
def chromium():
    expect.set_options(timeout=1000 * PATIENCE_SECONDS)
    path = need("chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=QUIET)
        yield browser
        browser.close()


def new_page(browser, **options):
    """West of Greenwich, where a date taken for UTC midnight would show as the day before."""
    size = {"width": 1366, "height": 768}
    page = browser.new_page(viewport=size, timezone_id="America/Los_Angeles", **options)
    page.set_default_timeout(1000 * PATIENCE_SECONDS)
    return page


def settle(page):
    """Wait until the script has ended and every chart is drawn."""
    page.wait_for_function(
        """() => document.querySelector('[data-test-script-state=notRunning] .rt-masthead')
            && !document.querySelector('[data-stale=true], [data-testid=stSkeleton]')
            && [...document.querySelectorAll('[data-testid=stVegaLiteChart]')]
                .every(chart => chart.querySelector('canvas, svg.marks'))"""
    )


def tiles(page):
    """Each headline figure, by its label."""
    pairs = page.locator(".rt-tile").evaluate_all(
        "all => all.map(t => ['.rt-label', '.rt-value'].map(s => t.querySelector(s).textContent))"
    )
    return dict(pairs)


def choose_policy(page, name):
    page.get_by_role("combobox").first.click()
    page.get_by_role("option", name=name).click()
    page.locator(f"[class*='st-key-grid-{name}']").wait_for()
    settle(page)


def edit_layout(page, row, text):
    """Type in the policy grid, which is a canvas: a cell is found by its pixels."""
    grid = page.get_by_test_id("stDataFrame").first.bounding_box()
    box = page.locator("#portal textarea")
    # A click that comes while the grid is being drawn again is lost.
    for _ in range(30):
        page.mouse.dblclick(grid["x"] + 320, grid["y"] + 35 + 28 * row + 14, delay=30)
        with suppress(BrowserTimeout):
            box.wait_for(timeout=3000)
            break
    box.fill(text)
    # The grid takes the text in at its next frame, which no person outruns.
    page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done, 200)))")
    box.press("Enter")


def open_screen(page, title):
    page.get_by_test_id("stTopNavLink").get_by_text(title, exact=True).click()
    page.get_by_role("heading", name=title, exact=True, level=1).wait_for()
    settle(page)


def open_tab(page, tab):
    page.get_by_role("tab", name=tab, exact=True).click()
    page.get_by_role("tabpanel", name=tab, exact=True).locator(
        ".rt-heading, .rt-notice"
    ).first.wait_for()
    settle(page)


def visit(page, url, screen="today", **parameters):
    query = urlencode({name: value for name, value in parameters.items() if value})
    page.goto(f"{url}/{'' if screen == 'today' else screen}?{query}")
    settle(page)
