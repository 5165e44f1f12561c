"""Each thing done on the daily round says what changed, and undoing it restores the tables."""

from datetime import date, timedelta

import pytest

from tests.app.conftest import ODD_DAYS
from tests.app.test_screens import alter
from twin.pipeline.fit.decisions import read_decisions

LAST = date(2025, 7, 22) + timedelta(ODD_DAYS - 1)
DAILY = "SELECT train, day, npd_bar FROM train_daily ORDER BY ALL"
EVENTS = "SELECT train, day, action FROM maintenance_events ORDER BY ALL"


def upload(screen, name, text):
    screen.app.file_uploader[0].set_value([(name, text.encode(), "text/csv")])
    return screen.click("Add and refresh")


def test_an_export_is_added_and_withdrawn(draw, odd_copy, query):
    before = query(odd_copy, DAILY)
    text = f"day,a,b\n{LAST},1.5,3.1\n{LAST + timedelta(1)},1.6,3.2\n"
    screen = upload(draw(odd_copy, "daily_round"), "../../new.csv", text)
    assert "The data now ends on 19 Dec 2025. 2 train-days more measured." in screen.text
    assert (odd_copy / "uploads/historian/new.csv").read_text() == text
    assert list(query(odd_copy, DAILY).npd_bar[-2:]) == pytest.approx([3.1, 3.2])
    assert "new.csv is withdrawn. The data now ends on 18 Dec" in screen.click("Withdraw").text
    assert query(odd_copy, DAILY).equals(before)
    assert "counts again" in screen.click("Restore").text
    assert len(query(odd_copy, DAILY)) == len(before) + 2


def test_an_export_that_cannot_be_read_is_not_kept(draw, odd_copy):
    screen = upload(draw(odd_copy, "daily_round"), "menu.csv", "soup,price\nleek,4\n")
    assert "Nothing was added. uploads/historian/menu.csv" in screen.text
    assert not list(odd_copy.glob("uploads/*/*"))


def test_a_list_of_orders_goes_to_its_own_source(draw, odd_copy, query):
    screen = draw(odd_copy, "daily_round")
    screen.widget("selectbox", "Source").set_value("cmms")
    upload(screen, "orders.csv", "work_order,asset,started,action\n7,B,2025-10-01,C2\n")
    assert list(query(odd_copy, EVENTS).action) == ["C1", "C2"]
    screen.click("Withdraw")
    assert list(query(odd_copy, EVENTS).action) == ["C1"]


def test_work_is_logged_and_taken_back(draw, odd_copy, query):
    before = query(odd_copy, EVENTS)
    screen = draw(odd_copy, "daily_round", tab="Log work").set("selectbox", "Train", "B")
    screen.set("date_input", "Day", date(2025, 10, 1)).click("Log and refresh")
    assert "Logged: C1 cleaning of B on 1 Oct 2025. 1 job more on record." in screen.text
    assert len(query(odd_copy, EVENTS)) == len(before) + 1
    assert "is logged already" in screen.click("Log and refresh").text
    assert "1 job less on record" in screen.click("Undo").text
    assert query(odd_copy, EVENTS).equals(before)


@pytest.mark.parametrize(
    ("button", "decided"), [("It was a C2", ("confirm", "C2")), ("No cleaning", ("dismiss", None))]
)
def test_a_detected_cleaning_is_decided_and_reopened(draw, odd_copy, button, decided):
    alter(odd_copy, "UPDATE maintenance_events SET origin = 'detected'")
    screen = draw(odd_copy, "daily_round", tab="Detected cleanings").click(button)
    (saved,) = read_decisions(odd_copy)
    assert (saved.train, saved.decision, saved.action) == ("B", *decided)
    assert "None is waiting" in screen.text
    assert "None is waiting" not in screen.click("Undo").text
    assert not read_decisions(odd_copy)


def test_a_period_is_excluded_and_taken_in_again(draw, odd_copy, query):
    before = query(odd_copy, DAILY)
    screen = draw(odd_copy, "daily_round", tab="Exclude a period")
    screen.widget("selectbox", "Train").set_value("B")
    screen.widget("date_input", "From").set_value(date(2025, 9, 1))
    screen.widget("date_input", "To").set_value(date(2025, 9, 10))
    assert "10 train-days less measured" in screen.click("Exclude and refresh").text
    assert query(odd_copy, DAILY).npd_bar.count() == before.npd_bar.count() - 10
    assert "Taken in again: B, 1 Sep 2025 to 10 Sep 2025" in screen.click("Undo").text
    assert query(odd_copy, DAILY).equals(before)
