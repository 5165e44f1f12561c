"""The real server on a small plant: through a refresh, behind sign-in, and with odd text."""

import subprocess
import sys

from playwright.sync_api import expect

from tests.app import browser as web
from tests.app.conftest import FORMULA, MARKUP, ODD_DAYS, ODD_TRAIN, write_odd_readings
from tests.app.provider import provider
from tests.app.test_access import SIGN_IN
from tests.support import free_port

FAULTS = "[data-testid=stException], .rt-notice.error"


def test_it_serves_through_a_refresh_and_then_shows_the_new_day(browser, odd_copy, query):
    def last_day():
        day = query(odd_copy, "FROM plant_info").last_day[0]
        return f"{day.day} {day:%b %Y}"

    with web.serving(odd_copy) as (url, _):
        left_open, busy = web.new_page(browser), web.new_page(browser)
        web.visit(left_open, url)
        web.visit(busy, url)
        before = last_day()
        assert web.tiles(left_open)["Data up to"] == before
        write_odd_readings(odd_copy, ODD_DAYS + 2)
        with subprocess.Popen([sys.executable, "-m", "twin", "refresh", odd_copy]) as refresh:
            while refresh.poll() is None:
                for title in ("Findings and data", "Today"):
                    web.open_screen(busy, title)
                    assert busy.locator(FAULTS).all_inner_texts() == []
                    busy.wait_for_timeout(300)  # leaves the refresh some of the machine
        assert refresh.returncode == 0 and last_day() != before
        for page in (left_open, busy):
            expect(page.locator(".rt-tile", has_text="Data up to")).to_contain_text(last_day())
            page.close()


def test_sign_in_then_users_text_stays_text_in_a_read_only_app(browser, odd_plant):
    port = free_port()
    with provider("bo@plant.example") as metadata:
        settings = SIGN_IN | {
            "ROTWIN_OIDC_METADATA_URL": metadata,
            "ROTWIN_OIDC_REDIRECT_URI": f"http://127.0.0.1:{port}/oauth2callback",
        }
        flags = ("--read-only", "--units", "us")
        with web.serving(odd_plant, *flags, port=port, env=settings) as (url, _):
            page = web.new_page(browser)
            page.goto(f"{url}/query")
            page.get_by_text("Sign in to see the plant.").wait_for()
            assert page.locator(".rt-masthead, textarea").count() == 0
            page.get_by_role("button", name="Sign in").click()
            web.settle(page)
            assert page.inner_text(".rt-plant") == MARKUP
            assert "psi" in page.inner_text(".rt-first")
            with page.expect_download() as report:
                page.get_by_role("button", name="Report").click()
            assert "limit of 44 psi" in report.value.path().read_text("utf-8")

            page.get_by_role("link", name=ODD_TRAIN).first.click()
            page.get_by_role("heading", name=f"NPD of {ODD_TRAIN}").wait_for()
            web.open_screen(page, "Planning")
            web.open_tab(page, "Edit a policy")
            expect(page.get_by_role("button", name="Save as")).to_be_disabled()
            web.open_tab(page, "Compare policies")
            expect(page.get_by_role("cell", name=f"{FORMULA} {MARKUP}")).to_be_visible()
            web.open_screen(page, "Reliability")
            expect(page.locator(".rt-block b")).to_have_text(MARKUP)
            web.open_tab(page, "What if")
            assert page.locator(f"{FAULTS}, img[src=x], .katex").count() == 0

            page.get_by_role("button", name="Sign out").click()
            page.get_by_text("Sign in to see the plant.").wait_for()
            page.close()
