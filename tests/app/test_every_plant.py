"""Every screen and tab, on every kind of plant."""

import re

import pytest

from app.screens import hints
from app.shell import SCREENS
from tests.app.browser import TABS
from tests.support import SHARED
from twin.plant import load_plant

PLANTS = sorted(path.parent.name for path in SHARED.glob("plants/*/plant.toml")) or ["simulated"]
METRIC = re.compile(r"(\d |\()(bar|m³|m3|mm/s|kg|°C|m\))(?![a-z])")


def every_tab(draw, folder, **address):
    for name in SCREENS:
        first = draw(folder, name, **address)
        yield name, first
        for tab in first.app.tabs[1:]:
            yield f"{name}, {tab.label}", draw(folder, name, tab=tab.label, **address)


def assert_sound(place, screen):
    assert "rt-notice error" not in screen.html, f"{place}: {screen.text}"
    assert not re.search(r"\b(nan|NaN|NaT|None|inf)\b(?! is)|<NA>", screen.text), (
        place,
        screen.text,
    )
    assert len(screen.downloads) >= len(screen.charts), place
    for layer in (layer for chart in screen.charts for layer in chart["layer"]):
        encoding = layer["encoding"]
        assert all(encoding[axis]["title"] for axis in "xy" if axis in encoding), place
        assert encoding["tooltip"] or layer["mark"]["type"] == "text", place


@pytest.mark.parametrize("name", PLANTS)
def test_no_screen_fails_on_an_acceptance_plant(draw, refreshed, name):
    for place, screen in every_tab(draw, refreshed(name)):
        assert_sound(place, screen)
        assert ("Simulated data" in screen.text) == load_plant(refreshed(name)).simulated, place


def test_us_units_leave_nothing_metric(draw, refreshed):
    places = []
    for place, screen in every_tab(draw, refreshed("demo"), units="US"):
        places.append(place)
        assert_sound(place, screen)
        if place != "query":  # SQL sees the stored units
            headers = [text.partition("\n")[0] for text in screen.downloads.values()]
            assert not METRIC.search(f"{screen.text} {screen.charts}"), place
            assert not re.search(r"_(bar|m3h?|m3_per_day|kg|mm_s|m)\b", " ".join(headers)), place
    assert len(places) == sum(map(len, TABS.values()))


@pytest.mark.parametrize("name", [name for name in SCREENS if name != "setup"])
def test_a_plant_not_yet_refreshed_says_how_to_refresh(draw, tmp_path, name):
    (tmp_path / "plant.toml").write_text('name = "New"')
    assert f'rotwin refresh "{tmp_path}"' in draw(tmp_path, name).text


def test_an_empty_screen_says_what_to_add_and_that_is_valid(draw, rotwin, tmp_path):
    settings = 'name = "New"\ntimezone = "UTC"\n'
    (tmp_path / "plant.toml").write_text(settings)
    assert rotwin("refresh", tmp_path).exit_code == 0
    for place, screen in every_tab(draw, tmp_path):
        assert_sound(place, screen)
    needs = {
        "today": "[[trains]]",
        "train": "[[trains]]",
        "planning": "[[trains]]",
        "reliability": "[[subsystems]]",
        "pumps": "[[pumps]]",
        "demand": "[production]",
    }
    for name, block in needs.items():
        assert block in draw(tmp_path, name).text
    blocks = (hints.SOURCE, hints.TRAINS, hints.PUMPS, hints.SUBSYSTEMS, hints.PRODUCTION)
    (tmp_path / "plant.toml").write_text("\n".join([settings, *blocks]))
    assert load_plant(tmp_path).pumps


def test_assets_with_no_readings_leave_every_screen_standing(draw, rotwin, odd_copy):
    (odd_copy / "npd.csv").write_text("day,a,b,c\n2020-01-01,1,1,I/O Timeout\n")
    with (odd_copy / "plant.toml").open("a") as settings:
        settings.write('[[trains]]\nname = "C"\nelements = 7\n')
        settings.write('signals.npd = { tag = "c", unit = "bar" }\n')
    rotwin("refresh", odd_copy)
    with (odd_copy / "plant.toml").open("a") as settings:
        settings.write(f"{hints.PUMPS}\n{hints.PRODUCTION}")
    for place, screen in every_tab(draw, odd_copy, train="C"):
        assert_sound(place, screen)


def test_a_mistake_in_the_settings_does_not_hide_what_is_published(draw, odd_copy):
    (odd_copy / "plant.toml").write_text("name = ")
    for place, screen in every_tab(draw, odd_copy):
        assert "Refreshes will fail until this is mended" in screen.text, place
    assert "Needs work now B" in draw(odd_copy, "today").text


def test_a_damaged_warehouse_gets_a_message(draw, odd_copy):
    (odd_copy / "warehouse.duckdb").write_text("not a database")
    assert "`rotwin refresh` on the folder to build it again" in draw(odd_copy, "today").text
