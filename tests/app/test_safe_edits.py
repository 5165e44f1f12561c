"""Set-up and the daily round in a real browser: double clicks, two users, and a phone."""

from datetime import date

import pytest
from playwright.sync_api import expect

from tests.app.browser import new_page, open_tab, serving, settle, visit
from tests.pipeline.setup.exports import as_bytes, small_export
from tests.pipeline.setup.test_trial import NEXT_YEAR, later
from twin.pipeline.fit.decisions import log_work, read_decisions, read_work
from twin.pipeline.refresh import refresh
from twin.pipeline.setup.files import start_from_uploads
from twin.plant import load_plant
from twin.store.lock import editor_lock, writer_lock

ORDERS = b"""Work order,Asset,Description,Started
1,Skid 1,CIP with caustic,01/10/2024
2,Big blue,CIP with caustic,02/04/2024
"""


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    """The tests take turns on it. RO-2 and RO-3 are cleaned with no order."""
    folder, frame = tmp_path_factory.mktemp("edits"), small_export((1, 2, 3), days=90)
    frame.loc["2024-02-20":, ["RO2 DP", "RO3 DP"]] -= 4
    frame["RO1 panel pressure"] = frame.pop("RO1 XA") * 0.15  # a second gauge, in bar
    uploads = [("a.csv", as_bytes(frame))], [("o.csv", ORDERS)]
    start_from_uploads(folder, "North", "America/Chicago", *uploads)
    assert not refresh(folder).failures
    return folder


@pytest.fixture(scope="module")
def url(plant):
    with serving(plant) as (address, _):
        yield address


@pytest.fixture(scope="module")
def users(browser):
    return new_page(browser), new_page(browser)


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def told(page, text, tone="done"):
    expect(page.locator(f".rt-notice.{tone}".rstrip(".")).filter(has_text=text)).to_be_visible()
    settle(page)


def click_twice(target, plant):
    """Two single clicks, as of an impatient user. The first one's work waits for the folder, so
    both reach the server while it is under way, however busy the machine is."""
    clicks = """async button => {
        for (const wait of [30, 1500]) {
            button.click();
            await new Promise(done => setTimeout(done, wait));
        }
    }"""
    with editor_lock(plant):
        target.evaluate(clicks)


def choose(page, label, option):
    page.get_by_role("combobox", name=label).first.click()
    page.get_by_role("option", name=option, exact=True).click()
    settle(page)


def fill(page, label, text):
    page.get_by_label(label, exact=True).fill(text)


def shows(page, label, text):
    field = page.get_by_label(label, exact=True)
    expect(field.first).to_have_value(text)
    settle(page)
    expect(field).to_have_value(text)


def upload(page, name, content):
    file = {"name": name, "mimeType": "text/csv", "buffer": content}
    page.locator("input[type=file]").first.set_input_files(file)


def test_set_up_acts_once_can_be_undone_and_keeps_two_users_changes(plant, url, users):
    (ana, ben), settings = users, plant / "plant.toml"
    visit(ana, url, "setup")
    expect(ana.get_by_text("Which comes first in the dates of cmms?")).to_be_visible()
    button(ana, "Confirm").first.dblclick(delay=150)
    told(ana, "Answered: Which comes first in the dates of cmms? Month first.")
    expect(ana.get_by_text("Is pressure drop in psi?")).to_be_visible()

    before = settings.read_bytes()
    open_tab(ana, "Signals")
    ana.get_by_test_id("stPopoverButton").click()
    click_twice(button(ana, "Remove this train from plant.toml"), plant)
    told(ana, "Removed RO-1")
    assert [train.name for train in load_plant(plant).trains] == ["RO-2", "RO-3"]
    click_twice(button(ana, "Undo"), plant)
    told(ana, "Undone")
    assert settings.read_bytes() == before

    for page, vessels in ((ana, "60"), (ben, "70")):
        visit(page, url, "setup", tab="Signals")
        fill(page, "Vessels", vessels)
    fill(ben, "Permeate flow above, gpm", "123.456")
    choose(ana, "Feed pressure", "RO1 panel pressure")
    shows(ana, "Feed pressure above, psi", "27")
    choose(ana, "Unit of feed pressure", "bar")
    open_tab(ana, "Plant")
    told(ana, "Your changes to RO-1 are not saved", "unsaved")
    button(ben, "Save").click()
    told(ben, "Saved RO-1")
    button(ana, "Keep them").click()
    told(ana, "someone else has changed the same in RO-1, to 70", "error")
    button(ana, "Keep them").click()
    told(ana, "Saved your changes to RO-1")
    train = load_plant(plant).trains[0]
    assert (train.vessels, train.signals.permeate_flow.running_above) == (60, 123.456)
    assert (train.signals.feed_pressure.unit, train.signals.feed_pressure.running_above) == (
        "bar",
        27,
    )
    button(ben, "Undo").click()
    told(ben, "Nothing was undone", "error")

    ana.get_by_role("radio", name="US").click()
    fill(ana, "Warning NPD, psi", "40")
    fill(ana, "Price of a kWh", "0.0875")
    button(ana, "Save").click()
    told(ana, "Saved. It counts")
    assert load_plant(plant).limits.warning_npd_bar == pytest.approx(2.7579, abs=1e-4)
    shows(ana, "Warning NPD, psi", "40")
    shows(ana, "Price of a kWh", "0.0875")
    fill(ana, "Price of a kWh", "")
    ana.keyboard.press("Tab")
    told(ana, "Not saved yet", "unsaved")
    expect(ana.locator(".rt-notice.done")).to_have_count(0)
    button(ana, "Save").click()
    told(ana, "Saved. It counts")
    assert load_plant(plant).costs.energy_per_kwh is None

    open_tab(ben, "Sources")
    ben.get_by_role("combobox", name="Other names").nth(2).click()
    ben.get_by_role("option", name="Big blue").click()
    ben.keyboard.press("Escape")
    told(ben, "Not saved yet", "unsaved")
    ben.get_by_role("button", name="Refresh and open Today").dblclick()
    ben.get_by_role("heading", name="Today", level=1).wait_for()
    assert load_plant(plant).trains[2].aliases == ("Big blue",)


def test_the_daily_round_asks_first_and_calls_nothing_wrong_a_success(plant, url, users, query):
    page, uploaded = users[0], plant / "uploads/historian"
    visit(page, url, "daily_round")
    upload(page, "ahead.csv", b"Time,RO1 DP\n" + NEXT_YEAR + b",20\n")
    told(page, "would lie in the future", "warning")
    expect(button(page, "Add anyway")).to_be_visible()
    page.get_by_role("button", name="Remove ahead.csv").click()
    upload(page, "april.csv", later(10, "2024-04-01", date_format="%m/%d/%Y %H:%M"))
    expect(page.get_by_role("radio", name="Month first: 1 Apr 2024 to 10 Apr")).to_be_checked()
    settle(page)
    assert [path.name for path in uploaded.iterdir()] == ["a.csv"]
    click_twice(button(page, "Add as shown"), plant)
    told(page, "The data now ends on 10 Apr 2024")
    assert sorted(path.name for path in uploaded.iterdir()) == ["a.csv", "april.csv"]

    open_tab(page, "Log work")
    log, refusals = button(page, "Log and refresh"), []
    page.once("dialog", lambda dialog: (refusals.append(dialog.message), dialog.accept()))
    for typed in ("20240231", "21000101", "20240228"):
        page.get_by_role("spinbutton", name="year").click()
        page.keyboard.type(typed)
        if typed == "20240228":
            with writer_lock(plant):  # as the scheduler's refresh would hold it
                log.dblclick()
                told(page, "It is saved, and counts from the next refresh", "")
        else:
            log.click()
        if typed == "21000101":
            told(page, "2100-01-01 is not a day on which work", "error")
    assert "no such day" in refusals[0]
    assert [work.day for work in read_work(plant)] == [date(2024, 2, 28)]

    (uploaded / "broken.csv").write_text("soup,price\nleek,4\n")
    open_tab(page, "Detected cleanings")
    page.get_by_role("button", name="Refresh now").click()
    told(page, "broken.csv", "error")
    expect(page.locator(".rt-notice.done")).to_have_count(0)
    (uploaded / "broken.csv").unlink()
    visit(page, url, "daily_round", tab="Detected cleanings")
    told(page, "broken.csv", "error")
    button(page, "Dismiss").click()
    expect(page.locator(".rt-notice.error")).to_have_count(0)


def test_cleanings_are_decided_and_trains_set_up_on_a_phone(plant, url, users):
    page = users[1]
    page.set_viewport_size({"width": 360, "height": 700})

    def all_fit():
        boxes = page.locator("[data-testid=stMain] :is(.stButton, .stSelectbox, .rt-heading)")
        ends = boxes.evaluate_all("all => all.map(e => e.getBoundingClientRect().toJSON())")
        return ends and all(
            box["right"] <= 360 and box["width"] > 50 for box in ends if box["width"]
        )

    visit(page, url, "daily_round", tab="Detected cleanings")
    expect(button(page, "It was a C1").nth(1)).to_be_visible()
    assert all_fit()
    button(page, "It was a C1").first.dblclick(delay=150)
    told(page, "saved")
    assert len(read_decisions(plant)) == 1
    for tab in ("Questions", "Signals"):
        visit(page, url, "setup", tab=tab)
        assert all_fit()
    log_work(plant, "RO-1", date(2024, 1, 3), "C2")
    fill(page, "Name", "East")
    button(page, "Save").click()
    told(page, "Saved East")
    expect(page.locator(".rt-notice.done")).to_be_in_viewport()
    visit(page, url, "daily_round", tab="Log work")
    expect(page.get_by_text("of East on 3 Jan 2024")).to_be_visible()
