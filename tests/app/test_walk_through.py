"""The demo in Chromium, as its users go through it. Figures are held against the warehouse."""

import io
import tomllib
from urllib.parse import urlsplit

import pandas as pd
import psutil
import pytest
from playwright.sync_api import expect

from app.shell import SCREENS
from app.words import with_days
from tests.app import browser as web
from tests.app.conftest import MARKUP
from tests.support import copy_plant

pytestmark = pytest.mark.xdist_group("app walk-through")
PSI_A_BAR = 14.503774
SKETCH = ".rt-sketch"
LATEST = "SELECT arg_max(npd_bar, day) FROM train_daily WHERE train = ?"


@pytest.fixture(scope="module")
def demo(refreshed, tmp_path_factory):
    folder = copy_plant(refreshed("demo"), tmp_path_factory.mktemp("app") / "demo")
    for path in sorted((folder / "policies").glob("*.toml"))[2:]:
        path.unlink()  # saving a policy projects them all again
    return folder


@pytest.fixture(scope="module")
def server(demo):
    with web.serving(demo) as started:
        yield started


@pytest.fixture(scope="module")
def window(browser):
    return web.new_page(browser)


@pytest.fixture
def page(window, server):
    """On Today. Whatever the test does, nothing may fail or be fetched from elsewhere."""
    hosts, errors = set(), []
    listeners = {
        "request": lambda request: hosts.add(urlsplit(request.url).netloc),
        "pageerror": lambda error: errors.append(error),
    }
    for event, listener in listeners.items():
        window.on(event, listener)
    if window.url == "about:blank":  # loading the app anew for each test would double their time
        web.visit(window, server[0])
    window.keyboard.press("Escape")
    window.get_by_test_id("stButtonGroup").get_by_text("Metric").click()
    window.wait_for_url(lambda url: "units=US" not in url)
    web.settle(window)
    web.open_screen(window, "Today")
    expect(window.locator(".rt-fleet")).to_contain_text(" bar")
    yield window
    for event, listener in listeners.items():
        window.remove_listener(event, listener)
    assert hosts <= {"", urlsplit(server[0]).netloc} and not errors


def downloaded(page, title):
    with page.expect_download() as download:
        page.locator(f"[class*='st-key-download-{title.replace(' ', '-')}'] button").click()
    assert download.value.suggested_filename.startswith("simulated-")
    return pd.read_csv(io.BytesIO(download.value.path().read_bytes()))


def test_every_screen_and_tab_opens(page, server):
    for name, title in SCREENS.items():
        web.open_screen(page, title)
        assert page.get_by_role("tab").all_inner_texts() == list(filter(None, web.TABS[name]))
        for tab in web.TABS[name]:
            if tab:
                web.open_tab(page, tab)
            faults = "[data-testid=stException], [data-testid=stAlert], .rt-notice.error"
            assert page.locator(faults).all_inner_texts() == [], (name, tab)
            assert page.get_by_text("Simulated data", exact=True).is_visible()
            overflow = "main => main.scrollWidth - main.clientWidth"
            assert page.get_by_test_id("stMain").evaluate(overflow) == 0, (name, tab)
    sockets = psutil.Process(server[1].pid).net_connections()
    assert {end.ip for each in sockets for end in (each.laddr, each.raddr) if end} == {"127.0.0.1"}


def test_find_the_most_urgent_train(page, demo, query):
    work = query(demo, "FROM next_work ORDER BY rank")
    assert page.inner_text(".rt-first .rt-value") == work.train[0]
    assert with_days(work.reason[0]) in page.inner_text(".rt-first")
    listed = page.locator(".rt-fleet tbody th a").all_inner_texts()
    assert len(listed) == 14 and listed == list(work.train)
    plant = query(demo, "FROM ramd_indices WHERE subsystem = 'plant'").availability[0]
    shown = web.tiles(page)["Plant availability"].removesuffix(" %")
    assert float(shown) == pytest.approx(100 * plant, abs=0.005)

    page.locator(".rt-fleet").get_by_role("link", name=listed[-1]).click()
    page.get_by_role("heading", name=f"NPD of {listed[-1]}").wait_for()
    web.settle(page)
    assert f"NPD {query(demo, LATEST, listed[-1]).iloc[0, 0]:.2f} bar" in page.inner_text(SKETCH)
    chart = page.get_by_test_id("stVegaLiteChart").first
    chart.scroll_into_view_if_needed()
    box = chart.bounding_box()
    for y in range(5, 140, 4):  # down through the forecast, until a tooltip shows
        page.mouse.move(box["x"] + 0.87 * box["width"], box["y"] + y)
        if page.locator("#vg-tooltip-element.visible").count():
            break
    expect(page.locator("#vg-tooltip-element")).to_contain_text("NPD (bar)")


def test_switch_units(page, demo, query):
    train = page.locator(".rt-fleet tbody th a").all_inner_texts()[1]
    npd_psi = PSI_A_BAR * query(demo, LATEST, train).iloc[0, 0]
    page.get_by_test_id("stButtonGroup").get_by_text("US").click()
    expect(page.locator(".rt-fleet")).to_contain_text(" psi")
    web.open_screen(page, "Train")
    page.get_by_role("combobox").first.fill(train)
    page.get_by_role("option", name=train).click()
    page.get_by_role("heading", name=f"NPD of {train}").wait_for()
    web.settle(page)
    assert f"NPD {npd_psi:.1f} psi" in page.inner_text(SKETCH)
    measured = downloaded(page, "NPD of").query("series == 'Measured'").dropna(subset="npd_psi")
    assert measured.npd_psi.iloc[-1] == pytest.approx(npd_psi)

    page.reload()  # the address holds the choice, and passes it on to the next screen
    web.settle(page)
    web.open_screen(page, "Today")
    expect(page.locator(".rt-fleet")).to_contain_text(" psi")


def test_edit_project_and_save_a_policy(page, demo, query):
    web.open_screen(page, "Planning")
    web.open_tab(page, "Edit a policy")
    web.choose_policy(page, "policy-02")
    published = query(demo, "FROM policy_summary WHERE policy = 'policy-02'").iloc[0]
    figures = page.locator(".rt-tiles")
    expect(figures).to_contain_text(f"{published.cost:,.0f}")
    expect(figures).to_contain_text(f"{published.cleanings} cleanings")
    web.settle(page)

    actions = tomllib.loads((demo / "policies/policy-02.toml").read_text())["actions"]
    row = next(n for n, action in enumerate(actions) if "layout" in action)
    web.edit_layout(page, row, "22345678")
    expect(page.locator(".rt-notice.error")).to_contain_text(f"Row {row + 1}, layout")
    expect(page.get_by_role("button", name="Save as")).to_be_disabled()
    web.settle(page)
    web.edit_layout(page, row, "5678NNNN")
    expect(page.locator(".rt-vessel", has_text="5678NNNN")).to_contain_text("from 5")
    web.settle(page)
    shown, schedule = web.tiles(page), downloaded(page, "Work schedule")

    page.get_by_role("button", name="Save as").click()
    page.get_by_label("Name", exact=True).fill("four new")
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.locator(".rt-notice.done")).to_contain_text("policies/four new.toml")
    saved = query(demo, "FROM policy_summary WHERE policy = 'four new'").iloc[0]
    assert saved.cost > published.cost and schedule.cost.sum() == saved.cost
    assert shown["Work over 5 years"] == f"{saved.cost:,.0f}"
    assert shown["Risk of a critical limit, worst train"] == f"{100 * saved.risk:.0f} %"
    page.keyboard.press("Escape")
    web.open_tab(page, "Compare policies")
    expect(page.get_by_role("row", name="four new")).to_contain_text(f"{saved.cost:,.0f}")

    web.open_tab(page, "Edit a policy")
    expect(figures).to_contain_text(f"{saved.cost:,.0f}")
    page.get_by_role("button", name="Undo edits").click()
    expect(figures).to_contain_text(f"{published.cost:,.0f}")


def test_acknowledge_a_finding(page, demo, query):
    waiting = "FROM findings WHERE ended IS NULL AND severity != 'info' AND acknowledged_at IS NULL"
    before = query(demo, waiting)
    cards = page.locator(".rt-finding")
    assert cards.count() == len(before) > 0
    web.open_screen(page, "Findings and data")
    first = cards.first.inner_text()
    page.get_by_role("button", name="Acknowledge").filter(has_not_text="Acknowledged").first.click()
    page.get_by_label("Note (optional)").fill(MARKUP)
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.locator(".rt-notice.done")).to_contain_text("is acknowledged")
    (seen,) = query(demo, "FROM findings WHERE acknowledged_at IS NOT NULL").itertuples()
    assert seen.note == MARKUP and with_days(seen.message) in first
    page.get_by_test_id("stButtonGroup").get_by_text("Acknowledged").click()
    expect(cards).to_have_count(1)
    expect(cards).to_contain_text(MARKUP)
    web.open_screen(page, "Today")
    expect(cards).to_have_count(len(before) - 1)


def test_run_a_query(page, demo, query):
    web.open_screen(page, "Query")
    sql = "SELECT train, count(npd_bar) AS days, '=1+1' AS t FROM train_daily GROUP BY 1 ORDER BY 1"
    box, run = page.get_by_label("SQL", exact=True), page.get_by_role("button", name="Run")
    box.fill(sql)
    run.click()
    page.get_by_text("14 rows.").wait_for()
    web.settle(page)
    rows = downloaded(page, "Result")
    assert list(rows.days) == list(query(demo, sql).days) and set(rows.t) == {"'=1+1"}
    box.fill(f"FROM read_text('{demo / 'plant.toml'}')")
    run.click()
    expect(page.locator(".rt-notice.error")).to_contain_text("cannot read or write files")
