"""From an empty folder to the Today screen, in a real browser."""

import pytest
from playwright.sync_api import expect

from tests.app.browser import new_page, open_screen, open_tab, serving, settle, visit
from tests.pipeline.setup.exports import ORDERS, as_bytes, small_export
from twin.plant import load_plant

pytestmark = pytest.mark.slow


def set_up(page, url):
    visit(page, url)
    page.get_by_role("button", name="Read the files").wait_for()
    settle(page)
    files = {"export.csv": as_bytes(small_export()), "orders.csv": ORDERS}
    for number, (name, content) in enumerate(files.items()):
        with page.expect_response(lambda response: "upload_file" in response.url):
            file = {"name": name, "mimeType": "text/csv", "buffer": content}
            page.locator("input[type=file]").nth(number).set_input_files(file)
        expect(page.get_by_text(f"{name} would add")).to_be_visible()
    settle(page)
    page.get_by_role("button", name="Read the files").click()
    expect(page.locator(".rt-sketch")).to_contain_text("RO1 brine flow (gpm)")
    expect(page.locator(".rt-callout img")).to_have_count(5)
    expect(page.get_by_text("Is pressure drop in psi?")).to_be_visible()
    settle(page)
    page.get_by_role("button", name="Confirm all").click()
    expect(page.get_by_text("No question is open")).to_be_visible()
    expect(page.locator(".rt-callout.warning")).to_have_count(0)
    settle(page)
    page.get_by_role("button", name="Refresh and open Today").click()
    expect(page.get_by_role("progressbar")).to_be_visible()
    page.get_by_role("heading", name="Today", level=1).wait_for(timeout=600_000)
    settle(page)


def log_a_cleaning_and_undo_it(page, events):
    before, done = events(), page.locator(".rt-notice.done")
    open_screen(page, "Daily round")
    open_tab(page, "Log work")
    page.get_by_role("button", name="Log and refresh").click()
    expect(done).to_contain_text("Logged: C1 cleaning of RO-1")
    assert events() == before + 1
    settle(page)
    page.get_by_role("button", name="Undo").click()
    expect(done).to_contain_text("Taken back: C1 cleaning of RO-1")
    assert events() == before


def test_from_an_empty_folder_through_an_upload_to_today(browser, tmp_path, query):
    with serving(tmp_path) as (url, _):
        page = new_page(browser)
        set_up(page, url)
        expect(page.get_by_test_id("stMain")).to_contain_text("RO-2")
        expect(page.get_by_test_id("stException")).to_have_count(0)
        log_a_cleaning_and_undo_it(page, lambda: len(query(tmp_path, "FROM maintenance_events")))
    assert load_plant(tmp_path).timezone == "America/Los_Angeles"  # the browser's
    days = query(tmp_path, "FROM train_daily WHERE train = 'RO-1' ORDER BY day")
    assert days.recovery.median() == pytest.approx(0.45, rel=0.01)
    assert days.dp_bar.iloc[0] == pytest.approx(20 * 0.06895, rel=0.01)
    assert query(tmp_path, "FROM work_orders ORDER BY 1").asset.tolist() == ["RO-1", "RO-2"]
