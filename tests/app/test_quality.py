"""Typing in a profile of vessels, as an operator would."""

from datetime import date

from tests.app.conftest import ODD_TRAIN


def test_a_typed_profile_is_judged_at_once_and_can_be_taken_back(draw, odd_copy):
    screen = draw(odd_copy, "quality", tab="Vessels", train=ODD_TRAIN)
    assert "No vessel has been read yet" in screen.text
    screen.widget("date_input", "Day").set_value(date(2025, 12, 1))
    screen.widget("text_area", "Readings").set_value("400 1,250")
    assert '"1,250", of vessel 2, is not a conductivity' in screen.click("Save and refresh").text
    screen.widget("text_area", "Readings").set_value("A1=400 A2=410 <b>=1250 A4=390")
    assert (
        f"{ODD_TRAIN} 1 <B> Suspect 1 Dec 2025 1,250 405" in screen.click("Save and refresh").text
    )
    assert "No vessel has been read yet" in screen.click("Undo").text
